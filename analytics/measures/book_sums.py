"""A date's book as the sums that a what-if adds its trades to, so that it is not valued again."""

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
from .position_statistics import SurveyedPortfolio

S = TypeVar("S", bound=SurveyedPortfolio)


class NotSummed(Exception):
    """A figure is wanted that only the book's positions can give."""


class BookSums(NamedTuple):
    """Plain arrays by group. Those by factor are on the pillars, and then on the key rates."""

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
    """Each group's matrix among the factors that it is exposed to, end to end."""
    zp_pnl: Floats
    var_pnl: Floats
    marks: Floats
    """[(ZP, VaR), ...], by which their scenarios are known again."""


def book_sums(valued: SurveyedPortfolio, forecaster: Forecaster) -> BookSums | None:
    """Of a whole book. None where ZP lets time pass, for which sums are not enough."""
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
        delta=np.hstack([of.delta for of in both]),
        vega=np.hstack([of.vega() for of in both]),
        is_exposed=np.hstack([of.is_exposed for of in both]),
        key_rate_gamma=np.concatenate([[], *(of.ravel() for of in both[1].gamma.matrices)]),
        zp_pnl=forecaster.pnl(heads[0]),
        var_pnl=forecaster.pnl(heads[1]),
        marks=np.array([_mark(forecaster.scenarios.of(head).moves) for head in heads]),
    )


def with_groups_of(sums: BookSums, trades: Portfolio) -> Portfolio:
    """The trades, with the book's groups behind their own. Their desks must include the book's."""
    own, desk = trades.groups, [trades.groups.desks.index[name] for name in sums.desk.tolist()]
    columns = (own.desk, np.array(desk, dtype=int)), (own.currency, sums.currency)
    groups = Groups(own.desks, *map(np.concatenate, (*columns, (own.segment, sums.segment))))
    return replace(trades, groups=groups)


def as_valued(sums: BookSums, nothing: S) -> S:
    """The book, from the valuation of no position in the groups that `with_groups_of` gives.

    It raises `NotSummed` in another market, or in other scenarios than the headline ones.
    """
    if sums.delta.shape[1] != nothing.market.factors.count + nothing.market.history.factors.count:
        raise NotSummed
    first = len(nothing.groups) - len(sums.values)
    pricer = _Summed(first + np.arange(len(sums.values)), sums, nothing.market.levels)
    return replace(
        nothing,
        ladder=replace(nothing.ladder, pricers=(pricer,)),
        money=Money(*(_behind(first, of) for of in sums.money)),
        gap=_behind(first, sums.gap),
    )


def _mark(moves: Floats) -> Floats:
    return np.append(len(moves), np.cos(np.arange(len(moves))) @ moves)


def _behind(count: int, rows: NDArray) -> NDArray:
    return np.concatenate([np.zeros((count, *rows.shape[1:]), rows.dtype), rows])


@dataclass(frozen=True)
class _Summed(Pricer):
    sums: BookSums
    levels: object

    def priced(self, market: Market) -> Prices:
        if market.levels is not self.levels:
            raise NotSummed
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
        sums, mark = self._sums, _mark(moves)
        for known, pnl in zip(sums.marks, (sums.zp_pnl, sums.var_pnl), strict=True):
            if known.shape == mark.shape and np.allclose(known, mark, rtol=1e-9, atol=1e-12):
                return self._by_column(pnl.T, columns).T
        raise NotSummed

    def delta(self, columns: int) -> Floats:
        return self._by_column(self._sums.delta[:, self._factors], columns)

    def vega(self, columns: int) -> Floats:
        return self._by_column(self._sums.vega[:, self._factors], columns)

    def is_exposed(self, columns: int) -> Bools:
        return self._by_column(self._sums.is_exposed[:, self._factors], columns)

    def gamma(self, factors: Sequence[Ints]) -> list[Floats]:
        if not self._is_on_key_rates:
            raise NotSummed
        sizes = [len(own) for own in factors]
        first = len(factors) - len(self.owner)
        stored = np.split(self._sums.key_rate_gamma, np.cumsum(np.square(sizes[first:]))[:-1])
        flat = [*(np.zeros(size**2) for size in sizes[:first]), *stored]
        return [of.reshape(size, size) for of, size in zip(flat, sizes, strict=True)]

    def _by_column(self, by_group: NDArray, columns: int) -> NDArray:
        return _behind(columns - len(by_group), by_group)
