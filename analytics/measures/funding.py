"""Compute each desk's funding ratio and hedge ratio: its assets against its liabilities."""

import numpy as np

from ...schemas.arrays import Bools
from ...schemas.results.funds import FundingRows
from ...schemas.results.result_builder import Results
from ..conventions.units import BASIS_POINT
from ..instruments.registry import has_trait
from ..numerics.ratios import ratio
from ..numerics.sums import sum_by
from ..portfolio.groups import OWN_FUNDS
from ..portfolio.portfolio import Portfolio
from .durations import NEGLIGIBLE_SHARE
from .position_statistics import PortfolioWithFigures


def is_liability(book: Portfolio) -> Bools:
    """Return whether each position is a liability: a negative notional, and no derivative."""
    return (book.notional < 0) & ~has_trait(book, lambda instrument: instrument.is_derivative)


def add_funding(results: Results, valued: PortfolioWithFigures) -> None:
    """Add each desk's assets A and liabilities L, without own funds, and their ratios.

    The funding ratio is A / L, and the hedge ratio is DV01(A) / DV01(L). Derivatives count among
    the assets at their net value, so that a swap which hedges the liabilities raises the latter.
    """
    groups, figures = valued.groups, valued.figures
    cell = np.zeros(1 + max(int(part.row.max(initial=0)) for part in valued.parts), dtype=int)
    for part in valued.parts:
        cell[part.row] = 2 * part.group + is_liability(part)
    cell, to_desks = cell[valued.rows], groups.to_desks_where(groups.segment != OWN_FUNDS)
    value, dv01, gross = (
        sum_by(cell, figure, 2 * len(groups)).reshape(-1, 2).T @ to_desks
        for figure in (figures.pv, figures.dv01, figures.gross)
    )
    negligible = NEGLIGIBLE_SHARE * gross[1]
    rows = FundingRows(
        as_of=valued.market.today,
        desk=groups.desks.names,
        assets=value[0],
        liabilities=-value[1],
        asset_dv01=dv01[0],
        liability_dv01=-dv01[1],
        funding_ratio_pct=100 * ratio(value[0], -value[1], negligible),
        hedge_ratio_pct=100 * ratio(dv01[0], -dv01[1], negligible * BASIS_POINT),
    )
    results.add(rows)
