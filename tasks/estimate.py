"""The stage `estimate`: volatilities and principal components."""

from ..analytics import pipeline
from ..analytics.market.history import MarketHistory
from ..analytics.scenarios.scenario_sets import ScenarioSets, Timeline
from .run.batch import Batch
from .runtime.stage import stage


@stage("estimate")
def estimate(batch: Batch, history: MarketHistory, day: int) -> ScenarioSets:
    """Estimate the volatilities, correlations and principal components of the risk factors."""
    return pipeline.estimate(Timeline(history, batch.settings), day)
