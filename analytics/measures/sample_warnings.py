"""Warnings on forecasts whose scenarios are too few for their confidence or their horizon."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
import scipy

from ...schemas.data_warnings import Check, DataWarning
from ..numerics.quantiles import ENOUGH_BEYOND, scenarios_needed
from ..parameters.risk_measures import RiskMeasure, headline
from ..scenarios.models.registry import MODELS
from ..scenarios.models.stressed import STRESSED
from .forecasts import Forecaster

SAMPLE_CHECKS: tuple[Check, ...] = ("few_scenarios", "long_horizon")
_FEWEST_PERIODS = 10
_MODELS = "{models}"
"""Stands in a message for the models to which it applies."""


def desk_sample_warnings(
    forecaster: Forecaster, measures: Iterable[RiskMeasure]
) -> Iterator[DataWarning]:
    """Warn of each desk's thin samples; what holds for all desks with risk is said only once."""
    groups = forecaster.priced.groups
    has_risk = forecaster.is_exposed.any(axis=1) @ groups.to_desks > 0
    # A formula needs scenarios only for its contributions, which only a headline has.
    sampled = [
        measure
        for measure in measures
        if not MODELS[measure.model].formula
        or measure == headline(forecaster.parameters, measure.measure)
    ]
    for (check, message), desks in _findings(forecaster, sampled, groups.to_desks):
        is_general = len(desks) == np.count_nonzero(has_risk)
        for desk in [None] if is_general else groups.desks.names[list(desks)]:
            yield DataWarning(check, message, desk)


def sample_warnings(forecaster: Forecaster, measure: RiskMeasure) -> list[str]:
    """Return the warnings on one forecast for all of the forecaster's positions together."""
    if MODELS[measure.model].formula:
        return []
    whole = scipy.sparse.csr_array(np.ones((len(forecaster.priced.groups), 1)))
    return [message for (_, message), _ in _findings(forecaster, [measure], whole)]


def _findings(
    forecaster: Forecaster, measures: Iterable[RiskMeasure], sums: scipy.sparse.csr_array
) -> Iterator[tuple[tuple[Check, str], tuple[int, ...]]]:
    """Yield each warning with its columns of `sums`. Models that share a warning are joined."""
    models = defaultdict[tuple[Check, str, tuple[int, ...]], dict[str, None]](dict)
    # Those have the warning short_history.
    lacks_history = forecaster.lacks_history.any(axis=1) @ sums > 0
    for measure in measures:
        sizes = forecaster.sample_sizes(measure, sums) * ~lacks_history
        for size in np.unique(sizes[sizes > 0]).tolist():
            columns = tuple(np.flatnonzero(sizes == size).tolist())
            for check, message in _doubts(forecaster, measure, size):
                models[check, message, columns][measure.model] = None
    for (check, message, columns), names in models.items():
        yield (check, message.replace(_MODELS, ", ".join(names))), columns


def _doubts(forecaster: Forecaster, measure: RiskMeasure, size: int) -> Iterator[tuple[Check, str]]:
    """Yield what must be said of a forecast from `size` scenarios."""
    name = f"{measure.horizon_days}-day {'ZP' if measure.measure == 'zp' else 'VaR'}"
    figure = f"{name} at {100 * measure.confidence:.10g}% from {_MODELS}"
    least, enough = (scenarios_needed(measure.confidence, n) for n in (1, ENOUGH_BEYOND))
    if MODELS[measure.model].formula:
        if size < least:
            message = (
                f"the {figure} has no contributions: they need at least {least:,} scenarios, "
                f"and zp.scenarios is {size:,}"
            )
            yield "few_scenarios", message
        return
    if size < least:
        message = (
            f"there is no {figure}: that confidence needs at least {least:,} scenarios, and there "
            f"are {size:,}; lower it, or use more history or more scenarios"
        )
        yield "few_scenarios", message
        return
    # The window of `stressed` is one year by definition.
    if size < enough and measure.model != STRESSED.name:
        message = (
            f"the {figure} is uncertain: fewer than five of its {size:,} scenarios lie beyond it, "
            f"and it takes {enough:,} to have five"
        )
        yield "few_scenarios", message
    overlap_days = forecaster.scenarios.of(measure).overlap_days
    if (window_days := size + overlap_days - 1) < _FEWEST_PERIODS * overlap_days:
        message = (
            f"the {name} from {_MODELS} is uncertain: its window of {window_days:,} days holds "
            "fewer than ten periods of that length that do not overlap"
        )
        yield "long_horizon", message
