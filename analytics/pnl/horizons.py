"""Compute the P&L of a forecast date's book over each horizon that has ended."""

from collections.abc import Iterable

import polars as pl

from ...schemas.results.pnl import HorizonRows
from ...schemas.results.result_builder import Results
from ...schemas.results.table import Scope
from ..market.quote_reads import add_reads
from ..portfolio.parts import desks_without_positions
from ..pricing.priced_portfolio import PricedPortfolio
from ..scenarios.scenario_sets import Timeline
from .explanation import add_pnl


def add_horizons(
    results: Results,
    priced: PricedPortfolio,
    timeline: Timeline,
    horizons_days: Iterable[int],
    labels: pl.DataFrame | None = None,
) -> None:
    """Add the P&L over each horizon, in business days, that the market history covers.

    The portfolio is priced in the timeline's market of its date. Given the `labels` of its
    holdings, each position's P&L over one day is added too.
    """
    today, history = priced.market.today, priced.market.history
    estimates = timeline.on(today).estimates
    results.withhold(today, desks_without_positions(priced.parts), Scope.HORIZON)
    for horizon_days in horizons_days:
        if (end := history.business_day(today, horizon_days)) is not None:
            add_pnl(
                results, priced, estimates, horizon_days, end, labels if horizon_days == 1 else None
            )
            results.add(HorizonRows(as_of=today, horizon_days=horizon_days, end_date=end))
    add_reads(results, today, history.reads)
