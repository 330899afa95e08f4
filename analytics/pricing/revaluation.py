"""P&L of a ladder under factor moves, in full, and its first two derivatives."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import astuple
from functools import cached_property, partial

import numpy as np
import scipy

from ...schemas.arrays import Bools, Floats, Ints
from ..conventions.units import BASIS_POINT
from ..market.snapshot import Market
from ..numerics.parallel import in_threads
from ..numerics.sums import sum_by
from ..pricers.claims import Claims
from ..pricers.compression import compress
from ..pricers.pricer import Pricer
from .gamma import Gamma
from .ladder import CashflowLadder

_BLOCK_CELLS, _BATCH_CELLS = 2**16, 2**20
_THREAD_CELLS, _THREAD_SCENARIOS = 2**22, 512
_THREADS_ABOVE_OPTIONS = 20_000

_Block = tuple[Ints, Floats, Ints, Floats]
"""Of some claims: their factors, loadings [factor, claim], columns and values [claim, column]."""


class Revaluation:
    """A ladder in one market. Results have one entry for each of its columns."""

    def __init__(
        self,
        ladder: CashflowLadder,
        market: Market,
        compressed: tuple[Claims, Floats] | None = None,
    ) -> None:
        self.ladder, self.market, self._columns = ladder, market, ladder.columns
        units = ladder.claims.unit_values(market)
        self._of_claims: Floats = units @ ladder.amounts
        self._claims, self._values = compressed or compress(
            ladder.claims, ladder.amounts, market, units
        )
        self._loadings = self._claims.loadings(market)
        self._curves = self._claims.curve * 128 + self._claims.index
        self.prices = [pricer.priced(market) for pricer in ladder.pricers]

    @cached_property
    def values(self) -> Floats:
        return sum((of.by_owner(of.values, self._columns) for of in self.prices), self._of_claims)

    def plus(self, other: Revaluation, ladder: CashflowLadder) -> Revaluation:
        """Of `ladder`, which is the sum of these two's; nothing is compressed again."""
        columns = zip(astuple(self._claims), astuple(other._claims), strict=True)
        both = Claims(*map(np.concatenate, columns)), np.vstack([self._values, other._values])
        return Revaluation(ladder, self.market, both)

    @cached_property
    def on_key_rates(self) -> Revaluation:
        """The same, with the key rates for its factors."""
        if self.market.factors is self.market.history.factors:
            return self
        return Revaluation(self.ladder, self.market.on_key_rates(), (self._claims, self._values))

    def pnl(self, moves: Floats) -> Floats:
        """Return the P&L [scenario, column] under factor moves x [scenario, factor].

        It is the sum of PV * (exp(L x) - 1) over the claims, plus the P&L of the pricers.
        """
        pnl = _claims_pnl(self._by_curve, self._columns, moves)
        for prices in self.prices:
            pnl += prices.pnl(moves, self._columns)
        return pnl

    def pricer_gains(self, jobs: list[tuple[Market, list[int]]]) -> list[Floats]:
        """Return the gain by column for each job: a shocked market, and the pricers to revalue."""
        today = [prices.values for prices in self.prices]
        gains = partial(_gains, self.ladder.pricers, today, self._columns)
        is_large = sum(prices.cost_in_options for prices in self.prices) > _THREADS_ABOVE_OPTIONS
        return [*(in_threads if is_large else map)(gains, jobs)]

    @cached_property
    def delta(self) -> Floats:
        """[column, factor]: dPV/dx."""
        loadings, values = self._replicated
        return sum((prices.delta(self._columns) for prices in self.prices), values.T @ loadings)

    @property
    def dv01(self) -> Floats:
        """The loss if all zero rates rise by one basis point."""
        return -BASIS_POINT * self.delta[:, self.market.factors.rates].sum(axis=1)

    @cached_property
    def gamma(self) -> Gamma:
        loadings, values = self._replicated
        factors, matrices = [np.flatnonzero(own) for own in self.is_exposed], []
        for own, held in zip(factors, values.T, strict=True):
            rows = np.flatnonzero(held)
            part = loadings[rows[:, None], own]
            matrices.append((part.T * held[rows]) @ part)
        for prices in self.prices:
            matrices = [a + b for a, b in zip(matrices, prices.gamma(factors), strict=True)]
        return Gamma(factors, matrices)

    @cached_property
    def is_exposed(self) -> Bools:
        """[column, factor]: whether a move of the factor can change the column's value."""
        is_exposed = np.abs(self._values).T @ np.abs(self._loadings) > 0
        for prices in self.prices:
            is_exposed |= prices.is_exposed(self._columns)
        return is_exposed

    def claims_where(self, holds: Callable[[Claims], Bools]) -> Iterator[tuple[Claims, Floats]]:
        """Some of the claims, those that replicate options too, with their values by column."""
        chosen = np.flatnonzero(holds(self.ladder.claims))
        step = _BATCH_CELLS // max(self._columns, 1) + 1
        for rows in (chosen[first : first + step] for first in range(0, len(chosen), step)):
            claims, values = self.ladder.claims.take(rows), self.ladder.amounts[rows]
            values *= claims.unit_values(self.market)[:, None]
            yield claims, values
        for prices in self.prices:
            if (found := prices.replication()) and len(rows := np.flatnonzero(holds(found[0]))):
                yield (
                    found[0].take(rows),
                    self._by_column(found[1][:, rows], prices.owner, len(rows)),
                )

    def vega(self) -> Floats:
        """[column, factor]: the gain when one quoted volatility rises by one unit."""
        none = np.zeros((self._columns, self.market.factors.count))
        return sum((prices.vega(self._columns) for prices in self.prices), none)

    @cached_property
    def _by_curve(self) -> list[_Block]:
        """Claims on the same curves touch few of the factors, and few of the columns."""
        blocks = []
        for pair in np.unique(self._curves):
            loadings, values = (
                self._loadings[self._curves == pair],
                self._values[self._curves == pair],
            )
            factors, columns = (np.flatnonzero(of.any(axis=0)) for of in (loadings, values))
            blocks.append((factors, loadings[:, factors].T, columns, values[:, columns]))
        return blocks

    @cached_property
    def _replicated(self) -> tuple[Floats, Floats]:
        """Loadings and values of all claims, with those that replicate the pricers' items."""
        loadings, values = [self._loadings], [self._values]
        for prices in self.prices:
            if replication := prices.replication():
                claims, held = replication
                by_column = self._by_column(held, prices.owner, len(claims))
                claims, sums = compress(claims, by_column, self.market, np.ones(len(claims)))
                loadings.append(claims.loadings(self.market))
                values.append(sums)
        return np.vstack(loadings), np.vstack(values)

    def _by_column(self, held: scipy.sparse.csr_array, owner: Ints, claims: int) -> Floats:
        """Values [item, claim] as [claim, column]."""
        entries = held.tocoo()
        cells = entries.col.astype(np.int64) * self._columns + owner[entries.row]
        sums = sum_by(cells, entries.data.astype(float, copy=False), claims * self._columns)
        return sums.reshape(-1, self._columns)


def _claims_pnl(blocks: list[_Block], columns: int, moves: Floats) -> Floats:
    pnl, every = np.zeros((len(moves), columns)), range(len(moves))

    def add(rows: range) -> None:
        for factors, loadings, held, values in blocks:
            step = max(64, _BLOCK_CELLS // len(values))
            for first in rows[::step]:
                these = slice(first, min(first + step, rows.stop))
                change = moves[these, factors] @ loadings
                pnl[these, held] += np.expm1(change, out=change) @ values

    is_large = len(moves) * sum(len(block[3]) for block in blocks) > _THREAD_CELLS
    step = _THREAD_SCENARIOS if is_large else len(moves) + 1
    list(in_threads(add, (every[first : first + step] for first in every[::step])))
    return pnl


def _gains(
    pricers: tuple[Pricer, ...], today: list[Floats], columns: int, job: tuple[Market, list[int]]
) -> Floats:
    shocked, numbers = job
    prices = ((pricers[number].priced(shocked), today[number]) for number in numbers)
    gains = (of.by_owner(of.values - before, columns) for of, before in prices)
    return sum(gains, np.zeros(columns))
