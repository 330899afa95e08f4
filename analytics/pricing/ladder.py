"""A book reduced to what revaluation needs: amounts of claims by column, and its pricers.

Fixed payments add up into a ladder by curve and day, so fifty years are 18,000 claims however
many positions there are. Ladders of parts of a book add up.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...schemas.arrays import Bools, Floats, Ints
from ..conventions.dates import MONTH_END, by_day_of_month, places_for
from ..instruments.registry import INSTRUMENTS
from ..market.snapshot import Market
from ..numerics.distinct import distinct, distinct_places
from ..numerics.sums import sum_by
from ..portfolio.portfolio import Portfolio
from ..pricers.claims import MAX_OFFSET_DAYS, Claims, fixed_keys
from ..pricers.pricer import Pricer, join_pricers
from ..pricers.rejections import Rejection
from .chunks import Chunk, expand
from .exercises import expand_after_exercises

_MERGE_ABOVE = 4_000_000


@dataclass(frozen=True)
class CashflowLadder:
    """Amounts [claim, column]. A column is one of the book's groups."""

    keys: Ints
    amounts: Floats
    pricers: tuple[Pricer, ...] = ()

    @cached_property
    def claims(self) -> Claims:
        return Claims.of(self.keys)

    @property
    def columns(self) -> int:
        return self.amounts.shape[1]

    def __add__(self, other: "CashflowLadder") -> "CashflowLadder":
        return add_ladders([self, other])

    def values(self, market: Market) -> Floats:
        """By column, in any market of the same date; NaN for a column that needs what it lacks."""
        units = self.claims.unit_values(market)
        is_missing = np.isnan(units)
        values = np.where(is_missing, 0, units) @ self.amounts
        values[self.amounts[is_missing].any(axis=0)] = np.nan
        for prices in (pricer.priced(market) for pricer in self.pricers):
            values += prices.by_owner(prices.values, len(values))
        return values


def add_ladders(parts: list[CashflowLadder]) -> CashflowLadder:
    """Their sum; all must have the same columns."""
    if len(parts) == 1:
        return parts[0]
    keys = distinct(*(part.keys for part in parts))
    amounts, is_new = np.zeros((len(keys), parts[0].columns)), np.ones(len(keys), dtype=bool)
    for part in parts:
        rows = np.searchsorted(keys, part.keys)
        amounts[rows] = part.amounts if is_new[rows].all() else amounts[rows] + part.amounts
        is_new[rows] = False
    return CashflowLadder(
        keys, amounts, join_pricers([pricer for part in parts for pricer in part.pricers])
    )


class Collected(NamedTuple):
    """What a `LadderBuilder` holds, without the columns that are empty."""

    days: int
    fixed: dict[int, tuple[Ints, Floats]]
    """By curve, the columns in use and their amounts [column, day]."""
    loose: list[tuple[Ints, Ints, Floats]]
    summed: list[CashflowLadder]
    pricers: list[Pricer]


class LadderBuilder:
    """Collects the chunks of a book into its ladder.

    What a book was paid since the day on which it is held stays with it, as cash due today.
    """

    def __init__(self, parts: list[Portfolio], market: Market) -> None:
        self._columns = len(parts[0].groups)
        last = max(int(book.maturity.max(initial=market.today)) for book in parts)
        # A payment can roll some days past maturity.
        self._today, self._days = market.today, min(last - market.today, MAX_OFFSET_DAYS) + 32
        self._fixed: dict[int, Floats] = {}
        """By curve, [column, day], as `by_day_of_month` lays the days out. A column that stays
        empty takes no memory."""
        self._used: dict[int, Bools] = {}
        self._loose: list[tuple[Ints, Ints, Floats]] = []
        self._summed: list[CashflowLadder] = []
        self._pricers: list[Pricer] = []

    def add(self, chunk: Chunk) -> None:
        group = chunk.book.group
        for flows in chunk.flows:
            self._add_fixed(flows.leg.curve, group, flows.days, flows.due)
            position, keys, amounts = flows.projected
            self._add_loose(keys, group[position], amounts)
            if chunk.book.held_on < chunk.market.today:
                is_paid = ~flows.is_due & (flows.leg.pay > chunk.book.held_on)
                self.add_cash(flows.leg.curve, group, (flows.cash * is_paid).sum(axis=1))
        self._pricers += [pricer.owned_by(group) for pricer in chunk.payments.pricers]

    def add_cash(self, curve: Ints, group: Ints, amounts: Floats) -> None:
        self._add_loose(fixed_keys(curve, np.zeros_like(curve)), group, amounts)

    def collected(self) -> Collected:
        """For another builder of the same book to `merge`."""
        used = {curve: np.flatnonzero(is_used) for curve, is_used in self._used.items()}
        return Collected(
            self._days,
            {curve: (columns, self._fixed[curve][columns]) for curve, columns in used.items()},
            self._loose,
            self._summed,
            self._pricers,
        )

    def merge(self, other: Collected) -> None:
        """Take in what was collected from another part of the same book."""
        if other.days > self._days:
            mine, self._days = self.collected(), other.days
            self._fixed, self._used = {}, {}
            self._merge_fixed(mine)
        self._merge_fixed(other)
        self._pricers += other.pricers
        self._summed += other.summed
        for entries in other.loose:
            self._add_loose(*entries)

    def _merge_fixed(self, other: Collected) -> None:
        for curve, (columns, rows) in other.fixed.items():
            for column, row in zip(columns, rows, strict=True):
                own = self._ladder(curve, column)[column].reshape(MONTH_END, -1)
                own[:, : len(row) // MONTH_END] += row.reshape(MONTH_END, -1)

    @property
    def _places(self) -> Ints:
        return by_day_of_month(self._today, self._days)

    def ladder(self) -> CashflowLadder:
        self._sum_loose()
        parts = []
        for curve, ladder in self._fixed.items():
            used = np.flatnonzero(self._used[curve])
            days = np.flatnonzero(np.take(ladder[used].any(axis=0), self._places))
            parts.append(
                CashflowLadder(fixed_keys(curve, days), np.zeros((len(days), self._columns)))
            )
            parts[-1].amounts[:, used] = ladder[used].take(self._places[days], axis=1).T
        empty = CashflowLadder(np.empty(0, dtype=np.int64), np.empty((0, self._columns)))
        summed = add_ladders([*parts, *self._summed] or [empty])
        return replace(summed, pricers=join_pricers(self._pricers))

    def _ladder(self, curve: int, columns: Ints | np.intp) -> Floats:
        if curve not in self._fixed:
            self._fixed[curve] = np.zeros((self._columns, places_for(self._days)))
            self._used[curve] = np.zeros(self._columns, dtype=bool)
        self._used[curve][columns] = True
        return self._fixed[curve]

    def _add_fixed(self, curves: Ints, group: Ints, days: Ints, amounts: Floats) -> None:
        if days.size < self._days // 4 or days.max() >= self._days:
            # Too few payments to be worth a ladder with a rung for every day.
            rows, periods = np.nonzero(amounts)
            keys = fixed_keys(curves[rows], days[rows, periods])
            return self._add_loose(keys, group[rows], amounts[rows, periods])
        present = np.flatnonzero(np.bincount(curves))
        for curve in map(int, present):
            rows = slice(None) if len(present) == 1 else curves == curve
            ladder, cells = self._ladder(curve, group[rows]), self._places.take(days[rows])
            cells += group[rows, None] * ladder.shape[1]
            np.add.at(ladder.ravel(), cells.ravel(), amounts[rows].ravel())

    def _add_loose(self, keys: Ints, group: Ints, amounts: Floats) -> None:
        if len(keys):
            self._loose.append((keys, group, amounts))
        if sum(len(keys) for keys, _, _ in self._loose) > _MERGE_ABOVE:
            self._sum_loose()

    def _sum_loose(self) -> None:
        if self._loose:
            keys, group, amounts = map(np.concatenate, zip(*self._loose, strict=True))
            keys, row = distinct_places(keys)
            sums = sum_by(row * self._columns + group, amounts, len(keys) * self._columns)
            summed = CashflowLadder(keys, sums.reshape(-1, self._columns))
            self._loose, self._summed = [], [add_ladders([*self._summed, summed])]


def ladder_of(
    parts: list[Portfolio], market: Market, rejections: list[Rejection]
) -> CashflowLadder:
    """The ladder of a resolved book on the market's date, which may be later than its own."""
    ladders = LadderBuilder(parts, market)
    for book in parts:
        for chunk in expand_after_exercises(book, market, rejections):
            ladders.add(chunk)
        if book.held_on < market.today:
            _settle(book, market, ladders, rejections)
    return ladders.ladder()


def _settle(
    book: Portfolio, market: Market, ladders: LadderBuilder, rejections: list[Rejection]
) -> None:
    """What expired on the way is paid in cash, at its value in the market of that day."""
    for number, name in enumerate(book.types):
        settlement = INSTRUMENTS[name].settlement
        if settlement is None or not (book.type == number).any():
            continue
        held = book.take(book.type == number)
        days = settlement(held)
        for day in np.unique(days[(days >= book.held_on) & (days < market.today)]):
            then = market.on(int(day))
            for chunk in expand(held.take(days == day), then, rejections):
                value = chunk.pricer_values()
                for flows in chunk.flows:
                    is_paid = (flows.leg.pay > book.held_on) | flows.leg.is_margined
                    value += (flows.cash * is_paid).sum(axis=1) * then.curve_fx[flows.leg.curve]
                counter = chunk.book.counter_curve
                curve = np.where(counter < 0, chunk.book.curve, counter)
                ladders.add_cash(curve, chunk.book.group, value / then.curve_fx[curve])
