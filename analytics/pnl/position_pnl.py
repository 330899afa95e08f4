"""Compute what each position earns in one day. The positions of a desk add up to its P&L."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from ...schemas.arrays import Floats, Ints
from ..conventions.dates import to_date
from ..market.snapshot import Market
from ..numerics.parallel import in_threads
from ..numerics.sums import sum_by
from ..portfolio.portfolio import Portfolio
from ..pricers.claims import Claims
from ..pricers.rejections import Rejection, is_rejected
from ..pricing.chunks import Chunk
from ..pricing.ladder import collect
from ..pricing.priced_portfolio import PricedPortfolio


class _Values:
    """Values each position's payments in several markets of one day, as a ladder would."""

    def __init__(self, markets: Sequence[Market], book: Portfolio) -> None:
        self._markets, self._order, self._rows = markets, np.argsort(book.row), np.sort(book.row)
        self.values = np.zeros((len(markets), len(book)))

    def add(self, chunk: Chunk) -> None:
        count, places = len(chunk.book), self._places(chunk.book)
        for values, market in zip(self.values, self._markets, strict=True):
            for flows in chunk.flows:
                curve, (position, keys, amounts) = flows.leg.curve, flows.projected
                fixed = np.vecdot(flows.due, market.discount(curve[:, None], flows.days))
                floating = sum_by(position, amounts * Claims.of(keys).unit_values(market), count)
                values[places] += fixed * market.curve_fx[curve] + floating
            for prices in (
                pricer.priced(market) for pricer in chunk.payments.pricers if len(pricer)
            ):
                values[places] += prices.by_owner(prices.values, count)

    def add_cash(self, book: Portfolio, curve: Ints, amounts: Floats) -> None:
        for values, market in zip(self.values, self._markets, strict=True):
            values[self._places(book)] += amounts * market.curve_fx[curve]

    def _places(self, book: Portfolio) -> Ints:
        return self._order[np.searchsorted(self._rows, book.row)]


def position_pnl(
    priced: PricedPortfolio, labels: pl.DataFrame, moved: Market, end: Market
) -> pl.DataFrame:
    """Return the rows of `PositionPnlRows`, given the market's move and the market at the end."""

    def pnl_of(book: Portfolio) -> Floats:
        today, later = _Values([priced.market, moved], book), _Values([end], book)
        lost: list[Rejection] = []
        collect(book, priced.market, [], today)
        collect(book, end, lost, later)
        realised = np.where(is_rejected(book.row, lost), np.nan, later.values[0])
        return np.stack([today.values[1], realised]) - today.values[0]

    pnl = np.zeros((2, len(labels)))
    for book, part_pnl in zip(priced.parts, in_threads(pnl_of, priced.parts), strict=True):
        pnl[:, book.row] = part_pnl
    return labels.select(
        "desk",
        "position_id",
        as_of=pl.lit(to_date(priced.market.today)),
        end_date=pl.lit(to_date(end.today)),
        hypothetical=pl.Series(pnl[0] + 0.0, nan_to_null=True),
        realised=pl.Series(pnl[1] + 0.0, nan_to_null=True),
    ).filter(pl.Series(~is_rejected(np.arange(len(labels)), priced.rejections)))
