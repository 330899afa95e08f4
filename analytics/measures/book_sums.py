"""Summarise a date's book as sums, so that a what-if can add trades without valuing it again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...schemas.arrays import Bools, Floats, Ints
from ..market.snapshot import Market
from ..parameters.risk_measures import headline
from ..portfolio.groups import Groups
from ..portfolio.portfolio import Portfolio
from ..pricers.pricer import Pricer, Prices
from .durations import Money
from .forecasts import Forecaster
from .position_statistics import PortfolioWithFigures

S = TypeVar("S", bound=PortfolioWithFigures)


class SumsInsufficient(Exception):
    """The stored sums cannot give this figure, so the book's positions have to be valued."""


class BookSums(NamedTuple):
    """A book's values and sensitivities as plain arrays, with one entry for each group.

    An array by risk factor has the pillars' columns first, followed by those of the key rates.
    """

    desk: NDArray[np.str_]
    currency: Ints
    segment: Ints
    values: Floats
    money: Floats
    gap: Floats
    delta: Floats
    vega: Floats
    is_exposed: Bools
    key_rate_gamma: Floats
    """Each group's gamma matrix among the factors that it is exposed to, flattened and joined."""
    zp_pnl: Floats
    var_pnl: Floats
    marks: Floats
    """A fingerprint [(ZP, VaR), ...] of the scenarios behind `zp_pnl` and `var_pnl`."""


def book_sums(valued: PortfolioWithFigures, forecaster: Forecaster) -> BookSums | None:
    """Return the sums of a whole book, or None if ZP ages the book, which needs its positions."""
    if forecaster.parameters.zp.ageing:
        return None
    groups, both = valued.groups, (valued.revaluation, valued.revaluation.on_key_rates)
    heads = [headline(forecaster.parameters, name) for name in ("zp", "var")]
    return BookSums(
        desk=groups.desks.names[groups.desk].astype(str),
        currency=groups.currency,
        segment=groups.segment,
        values=both[0].values,
        money=np.array(valued.money),
        gap=valued.gap,
        delta=np.hstack([revaluation.delta for revaluation in both]),
        vega=np.hstack([revaluation.vega() for revaluation in both]),
        is_exposed=np.hstack([revaluation.is_exposed for revaluation in both]),
        key_rate_gamma=np.concatenate([[], *(matrix.ravel() for matrix in both[1].gamma.matrices)]),
        zp_pnl=forecaster.pnl(heads[0]),
        var_pnl=forecaster.pnl(heads[1]),
        marks=np.array([_fingerprint(forecaster.scenarios.of(head).moves) for head in heads]),
    )


def with_groups_of(sums: BookSums, trades: Portfolio) -> Portfolio:
    """Return the trades with the book's groups appended to their own groups.

    The trades' desks must include those of the book.
    """
    traded, desk = trades.groups, [trades.groups.desks.index[name] for name in sums.desk.tolist()]
    columns = (traded.desk, np.array(desk, dtype=int)), (traded.currency, sums.currency)
    groups = Groups(traded.desks, *map(np.concatenate, (*columns, (traded.segment, sums.segment))))
    return replace(trades, groups=groups)


def as_valued(sums: BookSums, empty: S) -> S:
    """Return the book as a valued portfolio that is backed by its sums.

    `empty` is the valuation of no positions, in the groups that `with_groups_of` gives. The result
    raises `SumsInsufficient` in another market, or in other scenarios than the headline ones.
    """
    if sums.delta.shape[1] != empty.market.factors.count + empty.market.history.factors.count:
        raise SumsInsufficient
    first = len(empty.groups) - len(sums.values)
    pricer = _Summed(first + np.arange(len(sums.values)), sums, empty.market.levels)
    return replace(
        empty,
        ladder=replace(empty.ladder, pricers=(pricer,)),
        money=Money(*(_zero_padded(first, figure) for figure in sums.money)),
        gap=_zero_padded(first, sums.gap),
    )


def _fingerprint(moves: Floats) -> Floats:
    """Return a short fingerprint of a scenario set: its size, and a weighted sum of its moves."""
    return np.append(len(moves), np.cos(np.arange(len(moves))) @ moves)


def _zero_padded(count: int, rows: NDArray) -> NDArray:
    """Return the rows preceded by `count` rows of zeros."""
    return np.concatenate([np.zeros((count, *rows.shape[1:]), rows.dtype), rows])


@dataclass(frozen=True)
class _Summed(Pricer):
    sums: BookSums
    levels: object

    def priced(self, market: Market) -> Prices:
        if market.levels is not self.levels:
            raise SumsInsufficient
        return _SummedPrices(self, market)


class _SummedPrices(Prices):
    def __init__(self, pricer: _Summed, market: Market) -> None:
        super().__init__(pricer, market)
        self._sums, count = pricer.sums, market.factors.count
        self._is_on_key_rates = market.factors is market.history.factors
        self._factors = slice(-count, None) if self._is_on_key_rates else slice(count)

    @property
    def values(self) -> Floats:
        return self._sums.values

    def pnl(self, moves: Floats, columns: int) -> Floats:
        sums, mark = self._sums, _fingerprint(moves)
        for known, pnl in zip(sums.marks, (sums.zp_pnl, sums.var_pnl), strict=True):
            if known.shape == mark.shape and np.allclose(known, mark, rtol=1e-9, atol=1e-12):
                return self._by_column(pnl.T, columns).T
        raise SumsInsufficient

    def delta(self, columns: int) -> Floats:
        return self._by_column(self._sums.delta[:, self._factors], columns)

    def vega(self, columns: int) -> Floats:
        return self._by_column(self._sums.vega[:, self._factors], columns)

    def is_exposed(self, columns: int) -> Bools:
        return self._by_column(self._sums.is_exposed[:, self._factors], columns)

    def gamma(self, factors: Sequence[Ints]) -> list[Floats]:
        if not self._is_on_key_rates:
            raise SumsInsufficient
        sizes = [len(exposed) for exposed in factors]
        first = len(factors) - len(self.owner)
        stored = np.split(self._sums.key_rate_gamma, np.cumsum(np.square(sizes[first:]))[:-1])
        flat = [*(np.zeros(size**2) for size in sizes[:first]), *stored]
        return [matrix.reshape(size, size) for matrix, size in zip(flat, sizes, strict=True)]

    def _by_column(self, by_group: NDArray, columns: int) -> NDArray:
        return _zero_padded(columns - len(by_group), by_group)
