"""The stages that turn one date's positions and market history into result tables.

    estimate -> value -> measure -> check limits

The night wraps each stage in a Prefect task. The backfill, `replay` and `measure_risk` call
`compute_date`, which runs the first three in order. Limits are checked on any number of dates.
"""

import polars as pl

from ..schemas.results.inputs import RejectionRows
from ..schemas.results.result_builder import Results
from ..schemas.results.risk import DeskRows, LimitRows
from ..schemas.results.table import Tables
from ..schemas.results.validation import validate_results
from .conventions.dates import to_day
from .limits.limit_checks import LimitBook
from .limits.slice_limits import unheld_slices
from .measurement import DatePositions, add_measures
from .measures.forecasts import Forecaster
from .numerics.parallel import Mapper, in_threads
from .scenarios.scenario_sets import ScenarioSets, Timeline
from .valuation import Valuation, value_book


def estimate(timeline: Timeline, day: int) -> ScenarioSets:
    """Estimate the volatilities, correlations and principal components of a date's market."""
    scenarios = timeline.on(day)
    scenarios.estimates.compute()
    return scenarios


def value(
    positions: DatePositions, scenarios: ScenarioSets, map_parts: Mapper = in_threads
) -> Valuation:
    """Value each position in the date's market, and add the payments up into cash-flow ladders.

    `map_parts` applies a function to each part of the book, as `map` would.
    """
    parts = positions.holdings.parts
    return value_book(parts, scenarios.market, scenarios.parameters, map_parts)


def measure(
    results: Results,
    positions: DatePositions,
    valuation: Valuation,
    scenarios: ScenarioSets,
    map_parts: Mapper = in_threads,
    in_detail: bool = True,
) -> Forecaster:
    """Add each desk's gap, duration, ZP, VaR and other figures to `results`.

    Without `in_detail`, the figures of single positions and the P&L distribution are left out.
    The forecaster that is returned holds the P&L of each scenario.
    """
    return add_measures(results, positions, valuation, scenarios, in_detail, map_parts)


def check_limits(results: Results, limits: LimitBook) -> Tables:
    """Compare the figures with their limits, and return all tables validated for storing."""
    dates = results.frames()[DeskRows].select(pl.col("as_of").unique())
    results.add_frame(RejectionRows, limits.rejected.join(dates, how="cross"))
    checks = limits.check(tables := results.frames())
    results.add_frame(LimitRows, checks)
    for as_of, warning in unheld_slices(checks, tables):
        results.warn(to_day(as_of), warning)
    return validate_results(results.frames())


def compute_date(
    results: Results, positions: DatePositions, timeline: Timeline, in_detail: bool = True
) -> Valuation:
    """Estimate, value and measure one date. Its figures are added to `results`."""
    scenarios = estimate(timeline, positions.day)
    valuation = value(positions, scenarios)
    measure(results, positions, valuation, scenarios, in_detail=in_detail)
    return valuation
