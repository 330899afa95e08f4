"""The stage `measure`: gap, duration, ZP, VaR and the other figures of each desk."""

from ..analytics import pipeline
from ..analytics.measures.book_sums import BookSums, book_sums
from ..analytics.numerics.memory import return_freed_memory
from ..analytics.scenarios.scenario_sets import ScenarioSets
from ..analytics.valuation import Valuation
from ..schemas.results.result_builder import Results
from .runtime.executor import Executor
from .runtime.stage import stage


@stage("measure")
def measure(
    results: Results,
    positions: pipeline.DatePositions,
    valuation: Valuation,
    scenarios: ScenarioSets,
    executor: Executor,
) -> BookSums | None:
    """Add the date's figures to `results`, and return the sums that make a later what-if quick."""
    return_freed_memory()
    forecaster = pipeline.measure(results, positions, valuation, scenarios, executor.map)
    return book_sums(valuation, forecaster)
