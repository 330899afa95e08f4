"""Warn of problems with positions that show only once they have been valued."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from ...schemas import terms
from ...schemas.arrays import Bools
from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ...schemas.position_warnings import on_desks
from ..holdings.preparation import Holdings
from ..instruments.registry import has_trait
from ..market.factors.volatilities import VolatilityBlock
from ..market.volatility.surfaces import Surface
from ..portfolio.desks import TOTAL
from ..portfolio.portfolio import Portfolio
from .far_fixings import far_fixings
from .position_statistics import PortfolioWithFigures

_DISTRESSED_SPREAD, _DISTRESSED_PRICE = 0.5, 0.95


def valuation_warnings(holdings: Holdings, valued: PortfolioWithFigures) -> Iterator[DataWarning]:
    """Warn of estimated or odd fixings, unsuitable volatility quotes, and distressed prices."""
    if estimated := np.count_nonzero(valued.figures.estimated_fixings):
        message = Message("positions_use_estimated_fixing", count=estimated)
        is_estimated = np.zeros(len(holdings.labels), dtype=bool)
        is_estimated[valued.rows] = valued.figures.estimated_fixings > 0
        whole_bank = holdings.labels.with_columns(desk=pl.lit(TOTAL))
        yield from on_desks(whole_bank, is_estimated, "estimated_fixings", message)
    yield from _volatility_warnings(holdings, valued)
    yield from far_fixings(holdings, valued)
    is_distressed = np.zeros(len(holdings.labels), dtype=bool)
    for book in valued.parts:
        is_low = book[terms.PRICE] < _DISTRESSED_PRICE
        is_distressed[book.row] = is_low & (book.spread > _DISTRESSED_SPREAD)
    message = Message("prices_are_distressed")
    yield from on_desks(holdings.labels, is_distressed, "distressed_price", message)


def _volatility_warnings(holdings: Holdings, valued: PortfolioWithFigures) -> Iterator[DataWarning]:
    """Warn of options whose volatility series has doubtful quotes, or is quoted only for caps."""
    market = valued.market
    for number, place in enumerate(market.factors.volatilities):
        block, level = market.factors.blocks[place], market.levels[place]
        if not (isinstance(level, Surface) and isinstance(block, VolatilityBlock)):
            continue
        is_on, labels = holdings.column(lambda book: book.volatility) == number, holdings.labels
        if doubt := level.cubes[0][0].doubt:
            message = Message("options_on_doubtful_volatility", series=block.name, detail=doubt)
            yield from on_desks(labels, is_on, "volatility_quotes", message)
        if block.quotes_caps:
            message = Message("swap_options_on_cap_volatility", series=block.name)
            is_unfit = is_on & holdings.column(_is_on_swap)
            yield from on_desks(labels, is_unfit, "volatility_quotes", message)


def _is_on_swap(book: Portfolio) -> Bools:
    return has_trait(book, lambda instrument: instrument.has_option_on_swap)
