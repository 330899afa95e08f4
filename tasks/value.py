"""The stage `value`: each position's payments and present value."""

from ..analytics import pipeline
from ..analytics.numerics.memory import return_freed_memory
from ..analytics.scenarios.scenario_sets import ScenarioSets
from ..analytics.valuation import Valuation
from .runtime.executor import Executor
from .runtime.stage import stage


@stage("value")
def value(
    positions: pipeline.DatePositions, scenarios: ScenarioSets, executor: Executor
) -> Valuation:
    """Value the positions in the date's market, and add their payments up by desk."""
    return_freed_memory()
    return pipeline.value(positions, scenarios, executor.map)
