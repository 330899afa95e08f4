"""The stage `check limits`: compare the figures with their limits."""

from ..analytics import pipeline
from ..analytics.numerics.memory import return_freed_memory
from ..schemas.results.result_builder import Results
from ..schemas.results.table import Tables
from .run.batch import Batch
from .runtime.stage import stage


@stage("check limits", retried=True)
def check_limits(batch: Batch, results: Results) -> Tables:
    """Check each limit that is in force, and return all of the date's tables, ready to store."""
    return_freed_memory()
    return pipeline.check_limits(results, batch.limits)
