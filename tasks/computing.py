"""Tasks that take one date through the engine."""

from ..analytics import engine
from ..analytics.holdings.preparing import Holdings
from ..analytics.market.history import MarketHistory
from ..analytics.measures.book_sums import BookSums, book_sums
from ..analytics.numerics.allocation import return_freed_memory
from ..analytics.numerics.parallel import Mapper
from ..analytics.parameters.parameters import Parameters
from ..analytics.scenarios.sets import ScenarioSets
from ..analytics.valuation import Valuation, value_book
from ..schemas.results.collecting import Results
from ..schemas.results.table import Tables
from .batch import Batch
from .one_day import DayInput, checked_tables
from .step import retried_step, step


@step
def estimate(history: MarketHistory, parameters: Parameters, day: int) -> ScenarioSets:
    """The date's market, with the volatilities and correlations of its factors."""
    return ScenarioSets.on(history, parameters, day)


@step
def value(holdings: Holdings, scenarios: ScenarioSets, mapper: Mapper) -> Valuation:
    """The positions in the date's market."""
    return_freed_memory()
    return value_book(
        holdings.parts, scenarios.market, scenarios.parameters, mapper, in_detail=True
    )


@step
def measure(
    given: DayInput, holdings: Holdings, valued: Valuation, scenarios: ScenarioSets, mapper: Mapper
) -> tuple[Results, BookSums | None]:
    """Every figure of the date, and its book as a what-if needs it."""
    return_freed_memory()
    results = given.results(Results())
    forecaster = engine.measure(results, holdings, valued, scenarios, given.coverage, mapper=mapper)
    return results, book_sums(valued, forecaster)


@retried_step
def check_limits(batch: Batch, results: Results) -> Tables:
    """The date's tables with their limits checked, validated for the store."""
    return_freed_memory()
    return checked_tables(results, batch.limits)
