"""Positions as numpy columns, in the engine's units: decimals, and days since 1970."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from ...schemas import terms
from ...schemas.arrays import Bools, Days, Floats, Ints, Texts
from ...schemas.term import A, Term
from ..conventions.compounding import times_a_year
from ..conventions.rate_indices import RateIndex
from ..conventions.schedules import ScheduleTerms
from ..parameters.products import Product
from ..pricers.rejections import Rejection, is_rejected
from .dated_terms import DatedTerms
from .groups import Groups
from .legs import FixedTerms, FloatingTerms

BULLET, LINEAR, ANNUITY = map(terms.AMORTISATION.words.index, ("bullet", "linear", "annuity"))


@dataclass(frozen=True)
class Portfolio:
    """A set of positions, stored as arrays with one entry for each position.

    `portfolio[term]` returns a column of the position file. Built-in names, such as desk and curve,
    are stored as integer codes in the fields below. A missing value is the term's `absent` value,
    or -1 for a code.
    """

    groups: Groups
    types: tuple[str, ...]
    adjustments: tuple[tuple[str, str], ...]
    """The pairs of calendar and roll convention that `adjustment` refers to."""
    calendars: tuple[str, ...]
    indices: tuple[RateIndex, ...]
    profiles: tuple[Mapping[str, float], ...]
    """For each product, the share of its balance that runs off at each tenor."""
    products: tuple[Product, ...]
    """The settings that `product` refers to."""
    held_on: int
    """The day for which the portfolio is resolved. Later payments stay in it as cash."""
    columns: Mapping[str, NDArray[Any]]
    dated: Mapping[str, DatedTerms]
    """The dated terms that any position has, by name.

    `repayments` are amounts without the notional's sign, `rates` are decimals, `calls` are prices
    per unit, `steps` are dated in months from the start, and `profile` holds shares of the
    notional.
    """

    row: Ints
    """The position's row number in the frame that it came from."""
    group: Ints
    type: Ints
    product: Ints
    product_name: Texts
    """As the settings spell it, or else as the row does; None for no product."""
    origin: Days
    """The day on which `notional` is outstanding: `as_of`, or `held_on` if dates are tenors."""
    contract_end: Days
    """The contractual maturity, where `maturity` is the earlier end of the fixed rate."""
    is_perpetual: Bools
    """Whether it is never repaid, so that `maturity` is only the last coupon that is listed."""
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
    """The share of the balance that is prepaid in a year, where that does not depend on rates."""
    withdrawal: Floats
    """The share of the balance that is withdrawn overnight."""
    exercised: Floats
    """The share of customers who use their right to repay when that pays."""
    reference_curve: Ints
    """The curve of the reference rate to which its prepayment or its customer's rate responds, or
    -1. It stays when the position is discounted on another curve."""
    reference_rate: Floats
    """That zero rate on `held_on`."""
    reference_move: Floats
    """How far that rate has moved since, in the market in which the payments are projected."""
    index_spread: Floats
    """How far its index lies above the curve that the index follows, as of `held_on`."""
    is_valued: Bools
    """False for own funds and fixed assets that count only for run-off and income."""
    peers: Ints
    """A key that is equal for one type, product, currency and side. Zero unless EU rules apply."""
    renewal_margin: Floats
    """The margin of similar recent contracts, if the rules renew at that margin; else NaN."""

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, term: Term[A]) -> A:
        return cast(A, self.columns[term.name])

    def with_terms(self, changes: Mapping[Term[Any], NDArray[Any]], **more: Any) -> "Portfolio":
        """Return a copy with new values for these terms, and for the fields named in `more`."""
        changed = {term.name: values for term, values in changes.items()}
        return replace(self, columns={**self.columns, **changed}, **more)

    def dated_terms(self, name: str) -> DatedTerms:
        """Return the dated terms of this name, which are empty if no position has any."""
        if name in self.dated:
            return self.dated[name]
        return DatedTerms.of(np.zeros(len(self), dtype=int), np.empty(0, dtype=int), np.empty(0))

    def by_product(self, holds: Bools) -> Iterator[tuple[Product, Ints]]:
        """Yield each product's settings with those of its positions for which `holds` is true."""
        for number in np.unique(self.product[holds & (self.product >= 0)]).tolist():
            yield self.products[number], np.flatnonzero(holds & (self.product == number))

    @property
    def responds(self) -> Bools:
        """Return whether each position's customers respond to a reference rate."""
        return self.reference_curve >= 0

    @property
    def is_prepaid(self) -> Bools:
        """Return whether each position is prepaid, at a constant rate or by incentive."""
        return (self.prepayment > 0) | (self.responds & ~self.has_profile)

    @property
    def has_profile(self) -> Bools:
        """Return whether each position of a resolved book runs off by its product's profile."""
        return self.dated_terms("profile").count > 0

    @property
    def customer_rate(self) -> Floats:
        """Return the rate that each borrower pays on `as_of`; NaN if the row does not tell."""
        gross = self[terms.GROSS_RATE]
        return np.where(gross != 0, gross, self.stated_rate)

    @property
    def servicing_fee(self) -> Floats:
        """Return the part of a pass-through's gross rate that is not passed on."""
        return np.nan_to_num(self.customer_rate - self.stated_rate)

    @property
    def stated_rate(self) -> Floats:
        """Return the rate on `as_of`. A floating one follows from its fixing, or else is NaN."""
        rate, floating = self[terms.RATE], self[terms.FIXING] + self[terms.MARGIN]
        floor, cap = np.nan_to_num(self[terms.FLOOR], nan=-1), np.nan_to_num(self[terms.CAP], nan=9)
        is_fixed = (self.index < 0) | (self[terms.FIXED_UNTIL] > self.origin)
        return np.where(is_fixed | (rate != 0), rate, np.clip(floating, floor, cap))

    @property
    def notional(self) -> Floats:
        return self[terms.NOTIONAL]

    @property
    def notional_divisor(self) -> Floats:
        """Return the notionals with zero as infinity, so that an amount per unit of it is zero."""
        return np.where(self.notional == 0, np.inf, self.notional)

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
        return FixedTerms(
            **self._schedule(terms.FREQUENCY, terms.DAY_COUNT),
            rate=self[terms.RATE],
            compounding=times_a_year(
                self[terms.COMPOUNDING], self[terms.FREQUENCY], self[terms.DAY_COUNT]
            ),
        )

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
        """Return the schedule terms of whichever leg pays more often."""
        return replace(
            self.fixed, frequency=np.maximum(self.fixed.frequency, self[terms.FLOAT_FREQUENCY])
        )

    def take(self, rows: Ints | Bools | slice) -> "Portfolio":
        """Return the selected positions."""
        count = len(self.row[rows])
        return self._map_arrays(lambda column: _take(column, rows, count))

    def compact(self) -> "Portfolio":
        """Return the same portfolio with each constant column stored as a single value."""
        return self._map_arrays(_compact)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle each constant column as a single value, which numpy would write out in full."""
        short = self._map_arrays(lambda column: column[:1] if _is_constant(column) else column)
        return _unpickled, (vars(short),)

    def _map_arrays(self, change: Callable[[NDArray[Any]], NDArray[Any]]) -> "Portfolio":
        """Return a copy with `change` applied to every array that has one entry a position."""
        return replace(
            self,
            columns={name: change(column) for name, column in self.columns.items()},
            dated={
                name: replace(dated, first=change(dated.first), count=change(dated.count))
                for name, dated in self.dated.items()
            },
            **{name: change(getattr(self, name)) for name in _ARRAYS},
        )

    def where(self, holds: Bools) -> "Portfolio":
        """Return the positions for which `holds` is true, without a copy if that is all of them."""
        return self if holds.all() else self.take(holds)

    def without(self, rejections: list[Rejection]) -> "Portfolio":
        """Return the positions that are not rejected."""
        return self.where(~is_rejected(self.row, rejections))

    def ungrouped(self) -> "Portfolio":
        """Return the same positions, each in a group of its own."""
        old = self.groups
        groups = Groups(old.desks, self.desk, old.currency[self.group], self.segment)
        return replace(self, groups=groups, group=np.arange(len(self)))

    def _schedule(self, frequency: Term[Ints], day_count: Term[Ints]) -> dict[str, Any]:
        fixed_frequency = self[terms.FREQUENCY]
        schedule = ScheduleTerms(
            origin=self.origin,
            start=self.start,
            maturity=self.maturity,
            first_coupon=self[terms.FIRST_COUPON],
            last_coupon=self[terms.LAST_COUPON],
            # A floating leg that pays more often than the fixed one has no long period.
            has_stubs=(self[frequency] <= fixed_frequency) | (fixed_frequency == 0),
            roll_day=self.roll_day,
            frequency=self[frequency],
            day_count=self[day_count],
            adjustment=self.adjustment,
            adjustments=self.adjustments,
            payment_lag_days=self[terms.PAYMENT_LAG],
            calendar=self.calendar,
            calendars=self.calendars,
            goes_on=self[terms.FIXED_UNTIL] == self.maturity,
            delay_days=self[terms.PAYMENT_DELAY],
        )
        return vars(schedule)


_FIELDS = [field.name for field in fields(Portfolio)]
_ARRAYS = _FIELDS[_FIELDS.index("row") :]


def _unpickled(short: dict[str, Any]) -> Portfolio:
    count = len(short["row"])
    return Portfolio(**short)._map_arrays(
        lambda column: column if len(column) == count else _repeated(column, count)
    )


def _is_constant(column: NDArray[Any]) -> bool:
    """Return whether a column is a single broadcast value, as one that no position fills is."""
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
