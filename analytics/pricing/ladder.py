"""A book reduced to what revaluation needs: amounts of claims by column, and its pricers.

Fixed payments add up into a ladder by curve and day, so fifty years are 18,000 claims however
many positions there are. Only the pairs of claim and column that hold an amount are stored.
Ladders of parts of a book add up.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
import scipy

from ...schemas.arrays import Floats, Ints
from ..instruments.registry import INSTRUMENTS
from ..market.snapshot import Market
from ..numerics.distinct import distinct
from ..portfolio.portfolio import Portfolio
from ..pricers.claims import Claims, fixed_keys
from ..pricers.pricer import Pricer, join_pricers
from ..pricers.rejections import Rejection
from .chunks import Chunk, expand
from .day_table import DayTable
from .exercises import expand_after_exercises


@dataclass(frozen=True)
class CashflowLadder:
    """The amounts that each column holds of each claim. A column is one of the book's groups."""

    keys: Ints
    """The key of each claim, in rising order."""
    amounts: scipy.sparse.csr_array
    """[claim, column], without stored zeros."""
    pricers: tuple[Pricer, ...] = ()

    @cached_property
    def claims(self) -> Claims:
        return Claims.of(self.keys)

    @property
    def columns(self) -> int:
        return self.amounts.shape[1]

    def __add__(self, other: CashflowLadder) -> CashflowLadder:
        """Return the sum of two ladders that have the same columns."""
        keys = distinct(self.keys, other.keys)
        amounts = self._amounts_among(keys) + other._amounts_among(keys)
        return CashflowLadder(keys, amounts, join_pricers([*self.pricers, *other.pricers]))

    def values(self, market: Market) -> Floats:
        """Return each column's value in any market of the same date; NaN if data is missing."""
        values = self.claims.unit_values(market) @ self.amounts
        for prices in (pricer.priced(market) for pricer in self.pricers):
            values += prices.by_owner(prices.values, len(values))
        return values

    def _amounts_among(self, keys: Ints) -> scipy.sparse.csr_array:
        """Return the amounts with one row for each of `keys`, which include the ladder's own."""
        row_starts = np.append(np.searchsorted(self.keys, keys), len(self.keys))
        entries = self.amounts.data, self.amounts.indices, self.amounts.indptr[row_starts]
        return scipy.sparse.csr_array(entries, (len(keys), self.columns))


class LadderSum:
    """A running sum of ladders. Their pricers are joined only at the end, as that copies them."""

    def __init__(self) -> None:
        self._claims: CashflowLadder | None = None
        self._pricers: list[Pricer] = []

    def add(self, ladder: CashflowLadder) -> None:
        claims = replace(ladder, pricers=())
        self._claims = claims if self._claims is None else self._claims + claims
        self._pricers += ladder.pricers

    def ladder(self) -> CashflowLadder:
        """Return the sum of the ladders, of which there must be at least one."""
        assert self._claims is not None
        return replace(self._claims, pricers=join_pricers(self._pricers))


class Collector(Protocol):
    """Something that takes in the payments of a book."""

    def add(self, chunk: Chunk) -> None:
        """Take a chunk's future payments and its pricers."""

    def add_cash(self, book: Portfolio, curve: Ints, amounts: Floats) -> None:
        """Take an amount that is due today for each position, in the currency of its curve."""


class LadderBuilder:
    """Collects the chunks of one part of a book into its ladder."""

    def __init__(self, book: Portfolio, market: Market) -> None:
        self._columns = len(book.groups)
        self._table = DayTable([book], market, lambda book: book.group)
        self._by_day = np.zeros(self._table.shape)
        self._listed: list[tuple[Ints, Ints, Floats]] = [
            (np.empty(0, dtype=np.int64), np.empty(0, dtype=int), np.empty(0))
        ]
        """The claim's key, the group and the amount of each payment that is not in the table."""
        self._pricers: list[Pricer] = []

    def add(self, chunk: Chunk) -> None:
        """Add a chunk's payments and pricers to the groups of its positions."""
        group = chunk.book.group
        for flows in chunk.flows:
            payments = self._table.split(flows, group)
            np.add.at(self._by_day.ravel(), payments.cells.ravel(), payments.amounts.ravel())
            position, keys, amounts = payments.listed
            self._listed.append((keys, group[position], amounts))
        self._pricers += [pricer.owned_by(group) for pricer in chunk.payments.pricers]

    def add_cash(self, book: Portfolio, curve: Ints, amounts: Floats) -> None:
        """Add amounts that are due today, each in the currency of its curve."""
        self._listed.append((fixed_keys(curve, np.zeros_like(curve)), book.group, amounts))

    def ladder(self) -> CashflowLadder:
        """Return the ladder of all that was added."""
        keys, group, amounts = map(np.concatenate, zip(*self._listed, strict=True))
        keys, claim = np.unique_inverse(keys)
        sums = scipy.sparse.csr_array((amounts, (claim, group)), (len(keys), self._columns))
        sums.eliminate_zeros()
        listed = CashflowLadder(keys, sums, join_pricers(self._pricers))
        return listed + self._table_ladder() if self._by_day.size else listed

    def _table_ladder(self) -> CashflowLadder:
        """Return the ladder of the payments in the table, which is read by curve, day and group."""
        table, parts = self._table, []
        for curve in distinct(table.curve).tolist():
            rows = np.flatnonzero(table.curve == curve)
            by_day = self._by_day[rows].T
            is_paid, group = by_day != 0, np.broadcast_to(table.owner[rows], by_day.shape)
            days = np.flatnonzero(counts := is_paid.sum(axis=1))
            parts.append((fixed_keys(curve, days), counts[days], group[is_paid], by_day[is_paid]))
        keys, counts, group, amounts = map(np.concatenate, zip(*parts, strict=True))
        entries = amounts, group, np.append(0, counts.cumsum())
        return CashflowLadder(keys, scipy.sparse.csr_array(entries, (len(keys), self._columns)))


def ladder_of(
    parts: list[Portfolio], market: Market, rejections: list[Rejection]
) -> CashflowLadder:
    """Return the ladder of a resolved book on the market's date, which may be after its own."""
    total = LadderSum()
    for book in parts:
        collect(book, market, rejections, builder := LadderBuilder(book, market))
        total.add(builder.ladder())
    return total.ladder()


def collect(
    book: Portfolio, market: Market, rejections: list[Rejection], collector: Collector
) -> None:
    """Hand a resolved book's payments to a collector.

    Those that the book has received since its `held_on` date count as cash that is due today.
    """
    is_aged = book.held_on < market.today
    for chunk in expand_after_exercises(book, market, rejections):
        collector.add(chunk)
        for flows in chunk.flows if is_aged else ():
            is_paid = ~flows.is_due & (flows.leg.pay > book.held_on)
            collector.add_cash(chunk.book, flows.leg.curve, (flows.cash * is_paid).sum(axis=1))
    if is_aged:
        _settle(book, market, collector, rejections)


def _settle(
    book: Portfolio, market: Market, collector: Collector, rejections: list[Rejection]
) -> None:
    """Add what expired since the book's date as cash, at its value on its settlement day."""
    for number, name in enumerate(book.types):
        settlement = INSTRUMENTS[name].settlement
        if settlement is None or not (book.type == number).any():
            continue
        positions = book.take(book.type == number)
        days = settlement(positions)
        for day in np.unique(days[(days >= book.held_on) & (days < market.today)]):
            then = market.on(int(day))
            for chunk in expand(positions.take(days == day), then, rejections):
                value = chunk.pricer_values()
                for flows in chunk.flows:
                    is_paid = (flows.leg.pay > book.held_on) | flows.leg.is_margined
                    value += (flows.cash * is_paid).sum(axis=1) * then.curve_fx[flows.leg.curve]
                counter = chunk.book.counter_curve
                curve = np.where(counter < 0, chunk.book.curve, counter)
                collector.add_cash(chunk.book, curve, value / then.curve_fx[curve])
