"""Compute the P&L of a forecast date's book over each horizon that has ended."""

from collections.abc import Iterable

from ...schemas.results.pnl import CarriedRows, HorizonRows
from ...schemas.results.result_builder import Results
from ...schemas.results.table import Scope
from ..market.quote_reads import add_reads
from ..measures.forecasts import Forecaster
from ..parameters.risk_measures import headline
from ..portfolio.parts import desks_without_positions
from ..pricing.priced_portfolio import PricedPortfolio
from ..scenarios.scenario_sets import ScenarioSets, Timeline
from .explanation import add_pnl


def add_horizons(
    results: Results, priced: PricedPortfolio, timeline: Timeline, horizons_days: Iterable[int]
) -> None:
    """Add the P&L over each horizon, in business days, that the market history covers.

    The portfolio is priced in the timeline's market of its date.
    """
    today, history = priced.market.today, priced.market.history
    estimates = timeline.on(today).estimates
    results.withhold(today, desks_without_positions(priced.parts), Scope.HORIZON)
    for horizon_days in horizons_days:
        end = history.business_day(today, horizon_days)
        if end is None:
            continue
        aged = add_pnl(results, priced, estimates, horizon_days, end)
        results.add(HorizonRows(as_of=today, horizon_days=horizon_days, end_date=end))
        if horizon_days == 1 and aged:
            later = timeline.on(end)
            _add_carried(results, PricedPortfolio(later.market, priced.parts, aged, []), later)
            history.reads.merge(later.market.history.reads)
    add_reads(results, today, history.reads)


def _add_carried(results: Results, carried: PricedPortfolio, scenarios: ScenarioSets) -> None:
    """Add the headline figures of the unchanged book one business day later.

    They give the part of a figure's change that is due to the market.
    """
    forecaster, to_desks = Forecaster(carried, scenarios), carried.groups.to_desks
    zp, var = (forecaster.tail(headline(scenarios.parameters, n), to_desks) for n in ("zp", "var"))
    rows = CarriedRows(
        as_of=carried.parts[0].held_on,
        desk=carried.groups.desks.names,
        end_date=carried.market.today,
        pv=carried.revaluation.values @ to_desks,
        dv01=carried.revaluation.dv01 @ to_desks,
        zp=zp.quantile,
        var=var.quantile,
        es=var.shortfall,
    )
    results.add(rows)
