"""Full revaluation of a ladder under factor moves, and its first two derivatives."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from ...schemas.arrays import Bools, Floats, Ints
from ..conventions.units import BASIS_POINT
from ..market.snapshot import Market
from ..numerics.parallel import in_threads
from ..numerics.sums import scale_rows, sum_by, summing_matrix
from ..pricers.claims import Claims
from ..pricers.compression import compress, joined_claims
from ..pricers.nonlinearity import Nonlinearity
from .extrapolated_prices import pnl_of
from .gamma import Gamma
from .ladder import CashflowLadder

_BLOCK_CELLS = 2**16
_THREAD_CELLS, _THREAD_SCENARIOS = 2**22, 512
_THREADS_ABOVE_OPTIONS = 20_000


class _Block(NamedTuple):
    """The claims on one pair of curves, which touch few of the factors and few of the columns."""

    factors: Ints
    loadings: Floats
    """[claim, factor], among those factors."""
    columns: Ints
    values: Floats
    """The present values [column, claim], among those columns."""
    nonlinearity: Nonlinearity


class Revaluation:
    """A ladder in one market. Results have one entry for each of its columns."""

    def __init__(
        self,
        ladder: CashflowLadder,
        market: Market,
        compressed: tuple[Claims, scipy.sparse.csr_array] | None = None,
    ) -> None:
        self.ladder, self.market, self._columns = ladder, market, ladder.columns
        units = ladder.claims.unit_values(market)
        self._claim_values: Floats = units @ ladder.amounts
        self._claims, self._values = compressed or compress(
            ladder.claims, scale_rows(ladder.amounts, units), market
        )
        self._loadings = self._claims.loadings(market)
        self.prices = [pricer.priced(market) for pricer in ladder.pricers]

    @cached_property
    def values(self) -> Floats:
        return sum(
            (prices.by_owner(prices.values, self._columns) for prices in self.prices),
            self._claim_values,
        )

    def plus(self, other: Revaluation, ladder: CashflowLadder) -> Revaluation:
        """Return the revaluation of `ladder`, the sum of both ladders, without recompressing."""
        both = joined_claims([(self._claims, self._values), (other._claims, other._values)])
        return Revaluation(ladder, self.market, both)

    @cached_property
    def on_key_rates(self) -> Revaluation:
        """Return this revaluation with the key rates as its factors."""
        if self.market.factors is self.market.history.factors:
            return self
        return Revaluation(self.ladder, self.market.on_key_rates(), (self._claims, self._values))

    def pnl(self, moves: Floats) -> Floats:
        """Return the P&L [scenario, column] under factor moves x [scenario, factor].

        It is the sum of PV * (exp(L x) - 1) over the claims, plus the P&L of the pricers.
        """
        pnl = self._claims_pnl(moves)
        for prices in self.prices:
            pnl += pnl_of(prices, moves, self._columns)
        return pnl

    def pricer_gains(self, jobs: list[tuple[Market, list[int]]]) -> list[Floats]:
        """Return the gain by column for each job: a shocked market, and the pricers to revalue."""
        today, known = [prices.values for prices in self.prices], dict[tuple[int, int], Floats]()
        for number, pricer in enumerate(self.ladder.pricers):
            wanted = [job for job, (_, numbers) in enumerate(jobs) if number in numbers]
            if (values := pricer.values_in([jobs[job][0] for job in wanted])) is not None:
                known |= {(job, number): row for job, row in zip(wanted, values, strict=True)}

        def gains(job: int) -> Floats:
            (shocked, numbers), total = jobs[job], np.zeros(self._columns)
            for number in numbers:
                if (values := known.get((job, number))) is None:
                    values = self.ladder.pricers[number].priced(shocked).values
                total += self.prices[number].by_owner(values - today[number], self._columns)
            return total

        is_large = sum(prices.cost_in_options for prices in self.prices) > _THREADS_ABOVE_OPTIONS
        return [*(in_threads if is_large else map)(gains, range(len(jobs)))]

    @cached_property
    def delta(self) -> Floats:
        """Return the derivatives dPV/dx [column, factor]."""
        _, loadings, values = self._replicated
        return sum((prices.delta(self._columns) for prices in self.prices), values.T @ loadings)

    @property
    def dv01(self) -> Floats:
        """Return each column's loss if all zero rates rise by one basis point."""
        return -BASIS_POINT * self.delta[:, self.market.factors.rates].sum(axis=1)

    @cached_property
    def gamma(self) -> Gamma:
        """Return each column's second derivatives by the factors that it is exposed to."""
        claims, loadings, values = self._replicated
        nonlinearity = Nonlinearity(claims, self.market)
        factors, matrices = [np.flatnonzero(exposed) for exposed in self.is_exposed], []
        by_column = scipy.sparse.csc_array(values)
        for exposed, (start, end) in zip(factors, pairwise(by_column.indptr), strict=True):
            part = loadings[by_column.indices[start:end, None], exposed]
            matrices.append((part.T * by_column.data[start:end]) @ part)
            if nonlinearity:
                held = sum_by(by_column.indices[start:end], by_column.data[start:end], len(claims))
                matrices[-1] += nonlinearity.gamma(held, exposed)
        for prices in self.prices:
            matrices = [a + b for a, b in zip(matrices, prices.gamma(factors), strict=True)]
        return Gamma(factors, matrices)

    @cached_property
    def is_exposed(self) -> Bools:
        """Return [column, factor] whether a move of the factor can change the column's value."""
        is_exposed = abs(self._values).T @ np.abs(self._loadings) > 0
        for prices in self.prices:
            is_exposed |= prices.is_exposed(self._columns)
        return is_exposed

    def claims_where(
        self, holds: Callable[[Claims], Bools]
    ) -> Iterator[tuple[Claims, scipy.sparse.csr_array]]:
        """Yield some of the claims, including those that replicate options, with their values.

        The values are [claim, column].
        """
        if len(rows := np.flatnonzero(holds(self.ladder.claims))):
            claims = self.ladder.claims.take(rows)
            yield claims, scale_rows(self.ladder.amounts[rows], claims.unit_values(self.market))
        for claims, values in self.replications():
            if len(rows := np.flatnonzero(holds(claims))):
                yield claims.take(rows), values[rows]

    def replications(self) -> Iterator[tuple[Claims, scipy.sparse.csr_array]]:
        """Yield the claims that replicate each pricer's items, with values [claim, column]."""
        for prices in self.prices:
            if replication := prices.replication():
                claims, by_item = replication
                by_column = summing_matrix(prices.owner, self._columns) @ by_item
                yield claims, scipy.sparse.csr_array(by_column.T)

    def vega(self) -> Floats:
        """Return the gain [column, factor] if one quoted volatility rises by one unit."""
        none = np.zeros((self._columns, self.market.factors.count))
        return sum((prices.vega(self._columns) for prices in self.prices), none)

    def _claims_pnl(self, moves: Floats) -> Floats:
        """Return the claims' P&L [scenario, column], with each column contiguous in memory."""
        blocks, every = self._blocks, range(len(moves))
        pnl = np.zeros((self._columns, len(moves)))

        def add(scenarios: range) -> None:
            for factors, loadings, columns, values, nonlinearity in blocks:
                step = max(64, _BLOCK_CELLS // len(loadings))
                for first in scenarios[::step]:
                    these = slice(first, min(first + step, scenarios.stop))
                    change = loadings @ moves[these, factors].T
                    change = nonlinearity.corrected(np.expm1(change, out=change), moves[these])
                    pnl[columns, these] += values @ change

        is_large = len(moves) * len(self._claims) > _THREAD_CELLS
        step = _THREAD_SCENARIOS if is_large else len(moves) + 1
        list(in_threads(add, (every[first : first + step] for first in every[::step])))
        return pnl.T

    @cached_property
    def _blocks(self) -> list[_Block]:
        blocks, curves = [], self._claims.curve * 128 + self._claims.index
        for pair in np.unique(curves):
            rows = np.flatnonzero(curves == pair)
            loadings, values = self._loadings[rows], self._values[rows].toarray()
            factors, columns = (np.flatnonzero(part.any(axis=0)) for part in (loadings, values))
            rest = Nonlinearity(self._claims.take(rows), self.market)
            blocks.append(_Block(factors, loadings[:, factors], columns, values.T[columns], rest))
        return blocks

    @cached_property
    def _replicated(self) -> tuple[Claims, Floats, scipy.sparse.csr_array]:
        """Return all claims, also those that replicate options, with their loadings and values."""
        parts = [compress(claims, values, self.market) for claims, values in self.replications()]
        if not parts:
            return self._claims, self._loadings, self._values
        claims, values = joined_claims([(self._claims, self._values), *parts])
        return claims, claims.loadings(self.market), values
