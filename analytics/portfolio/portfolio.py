"""Positions as numpy columns, in the engine's units: decimals, and days since 1970."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from ...schemas import terms
from ...schemas.arrays import NO_DATE, Bools, Days, Floats, Ints
from ...schemas.term import A, Term
from ..conventions.rate_indices import RateIndex
from ..conventions.schedules import ScheduleTerms
from .dated_terms import DatedTerms
from .groups import Groups
from .legs import FixedTerms, FloatingTerms

BULLET, LINEAR, ANNUITY = map(terms.AMORTISATION.words.index, ("bullet", "linear", "annuity"))
_MEMO_ENTRIES = 48
R = TypeVar("R")


@dataclass(frozen=True)
class Portfolio:
    """One entry a position in each array; `portfolio[term]` is a column of the position file.

    The built-in names, such as desk and curve, are codes in the fields below. Absent values are
    as the term declares them, and -1 for a code.
    """

    groups: Groups
    types: tuple[str, ...]
    adjustments: tuple[tuple[str, str], ...]
    """Each a calendar and a roll."""
    calendars: tuple[str, ...]
    indices: tuple[RateIndex, ...]
    profiles: tuple[Mapping[str, float], ...]
    """For each product, the share of its balance that runs off at each tenor."""
    held_on: int
    """The day for which it is resolved; what it is paid afterwards stays with it as cash."""
    columns: Mapping[str, NDArray[Any]]
    dated: Mapping[str, DatedTerms]
    """Those that any position has of: `repayments` as sizes, `rates`, `calls` per unit, `steps`
    by months from the start, and `profile` as shares of the notional."""
    memo: dict[Hashable, Any] | None
    """For a small book that is valued on many dates; see `remembered`."""

    row: Ints
    """Where the position stands in the frame that it came from."""
    group: Ints
    type: Ints
    product: Ints
    origin: Days
    """The day on which `notional` is outstanding: `as_of`, or for a tenor the day held."""
    contract_end: Days
    """The maturity of one whose `maturity` here is the earlier end of its fixed rate."""
    tenors: Ints
    """[position, (start, maturity, expiry), (months, days)]; zero where a date is given."""
    roll_day: Ints
    adjustment: Ints
    calendar: Ints
    index: Ints
    is_par: Bools
    curve: Ints
    forward_curve: Ints
    counter_curve: Ints
    volatility: Ints
    prepayment: Floats
    """The share of the balance that is prepaid in a year."""
    withdrawal: Floats
    """The share of the balance that is withdrawn overnight."""
    exercised: Floats
    """The share of customers who use their right to repay when that pays."""
    is_valued: Bools
    """False for own funds and fixed assets, which only run off and earn."""
    peers: Ints
    """Equal for one type, product, currency and side, where the rules ask for that."""
    renewal_margin: Floats
    """Of recent contracts of its kind, where the rules renew it at that; else NaN."""

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, term: Term[A]) -> A:
        return cast(A, self.columns[term.name])

    def with_terms(self, changes: Mapping[Term[Any], NDArray[Any]], **more: Any) -> "Portfolio":
        """With other values for these terms, and for the fields that `more` names."""
        changed = {term.name: values for term, values in changes.items()}
        return replace(self, columns={**self.columns, **changed}, **more)

    @property
    def notional(self) -> Floats:
        return self[terms.NOTIONAL]

    @property
    def start(self) -> Days:
        return self[terms.START]

    @property
    def maturity(self) -> Days:
        return self[terms.MATURITY]

    @property
    def expiry(self) -> Days:
        return self[terms.EXPIRY]

    @property
    def spread(self) -> Floats:
        return self[terms.SPREAD]

    @property
    def desk(self) -> Ints:
        return self.groups.desk[self.group]

    @property
    def segment(self) -> Ints:
        return self.groups.segment[self.group]

    @cached_property
    def fixed(self) -> FixedTerms:
        return FixedTerms(**self._schedule(terms.FREQUENCY, terms.DAY_COUNT), rate=self[terms.RATE])

    @cached_property
    def floating(self) -> FloatingTerms:
        return FloatingTerms(
            **self._schedule(terms.FLOAT_FREQUENCY, terms.FLOAT_DAY_COUNT),
            index=self.index,
            indices=self.indices,
            curve=self.forward_curve,
            margin=self[terms.MARGIN],
            fixing=self[terms.FIXING],
            lookback_days=self[terms.LOOKBACK],
            is_shifted=self[terms.OBSERVATION_SHIFT] != terms.OBSERVATION_SHIFT.absent,
            is_simple=self[terms.AVERAGING] != terms.AVERAGING.absent,
        )

    @property
    def shortest_periods(self) -> ScheduleTerms:
        """The schedule of whichever leg pays more often."""
        return replace(
            self.fixed, frequency=np.maximum(self.fixed.frequency, self[terms.FLOAT_FREQUENCY])
        )

    def take(self, rows: Ints | Bools | slice) -> "Portfolio":
        """Some of the positions."""
        count = len(self.row[rows])
        return self._each(lambda column: _take(column, rows, count))

    def compact(self) -> "Portfolio":
        """The same, with no memory for a term that all its positions have in common."""
        return self._each(_compact)

    def remembered(self, name: Hashable, work_out: Callable[[], R]) -> R:
        """What follows from the terms and from `name`, and so not from the day held.

        With a memo, it is worked out once for positions whose terms are all as before, and must
        not be changed.
        """
        if self.memo is None:
            return work_out()
        arrays = (
            *self.columns.values(),
            *(getattr(self, of) for of in _ARRAYS if of != "renewal_margin"),
            *(of for own in self.dated.values() for of in vars(own).values()),
        )
        key = name, *((of[:1] if _is_constant(of) else of).tobytes() for of in arrays)
        found = self.memo.pop(key, None) or work_out()
        self.memo[key] = found  # The last to be used is the last to go.
        if len(self.memo) > _MEMO_ENTRIES:
            del self.memo[next(iter(self.memo))]
        return found

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickling would write a constant column out in full."""
        short = self._each(lambda column: column[:1] if _is_constant(column) else column)
        return _unpickled, (vars(short),)

    def _each(self, change: Callable[[NDArray[Any]], NDArray[Any]]) -> "Portfolio":
        return replace(
            self,
            columns={name: change(column) for name, column in self.columns.items()},
            dated={
                name: replace(own, first=change(own.first), count=change(own.count))
                for name, own in self.dated.items()
            },
            **{name: change(getattr(self, name)) for name in _ARRAYS},
        )

    def where(self, holds: Bools) -> "Portfolio":
        """As `take`, without a copy if it holds for all."""
        return self if holds.all() else self.take(holds)

    def ungrouped(self) -> "Portfolio":
        """The same positions, each a group of its own."""
        old = self.groups
        groups = Groups(old.desks, self.desk, old.currency[self.group], self.segment)
        return replace(self, groups=groups, group=np.arange(len(self)))

    def _schedule(self, frequency: Term[Ints], day_count: Term[Ints]) -> dict[str, Any]:
        of_fixed_leg = self[terms.FREQUENCY]
        schedule = ScheduleTerms(
            origin=self.origin,
            start=self.start,
            maturity=self.maturity,
            first_coupon=self[terms.FIRST_COUPON],
            last_coupon=self[terms.LAST_COUPON],
            # A floating leg that pays more often than the fixed one has no long period.
            has_stubs=(self[frequency] <= of_fixed_leg) | (of_fixed_leg == 0),
            roll_day=self.roll_day,
            frequency=self[frequency],
            day_count=self[day_count],
            adjustment=self.adjustment,
            adjustments=self.adjustments,
            payment_lag_days=self[terms.PAYMENT_LAG],
            calendar=self.calendar,
            calendars=self.calendars,
            goes_on=self[terms.FIXED_UNTIL] != NO_DATE,
        )
        return vars(schedule)


_FIELDS = [field.name for field in fields(Portfolio)]
_ARRAYS = _FIELDS[_FIELDS.index("row") :]


def _unpickled(short: dict[str, Any]) -> Portfolio:
    count = len(short["row"])
    return Portfolio(**short)._each(lambda of: of if len(of) == count else _repeated(of, count))


def _is_constant(column: NDArray[Any]) -> bool:
    """Whether it is the same for all, as where none fills it. Such a column is one value,
    and takes no memory.
    """
    return column.strides[0] == 0 and len(column) > 0


def _repeated(column: NDArray[Any], count: int) -> NDArray[Any]:
    return np.broadcast_to(column[0], (count, *column.shape[1:]))


def _compact(column: NDArray[Any]) -> NDArray[Any]:
    if len(column) < 2 or _is_constant(column) or column.dtype == object:
        return column
    is_same = column == column[0]
    if column.dtype.kind == "f" and np.isnan(column[0]).all():
        is_same = np.isnan(column)
    return _repeated(column[:1].copy(), len(column)) if is_same.all() else column


def _take(column: NDArray[Any], rows: Ints | Bools | slice, count: int) -> NDArray[Any]:
    if _is_constant(column) and count > 1:
        return column[:count] if count <= len(column) else _repeated(column, count)
    return column[rows]
