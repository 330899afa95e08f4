"""Warn of forecasts whose scenarios are too few for their confidence or their horizon."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
import scipy

from ...schemas.data_warnings import Check, DataWarning
from ...schemas.messages.message import Message
from ..numerics.quantiles import ENOUGH_BEYOND, scenarios_needed
from ..parameters.risk_measures import RiskMeasure, headline
from ..scenarios.models.registry import MODELS
from ..scenarios.models.stressed import STRESSED
from .forecasts import Forecaster

SAMPLE_CHECKS: tuple[Check, ...] = ("few_scenarios", "long_horizon")
_FEWEST_PERIODS = 10


def desk_sample_warnings(
    forecaster: Forecaster, measures: Iterable[RiskMeasure]
) -> Iterator[DataWarning]:
    """Warn of each desk's small samples. A warning for all desks with risk is given only once."""
    groups = forecaster.priced.groups
    has_risk = forecaster.is_exposed.any(axis=1) @ groups.to_desks > 0
    # A formula needs scenarios only for its contributions, which only a headline has.
    sampled = [
        measure
        for measure in measures
        if not MODELS[measure.model].formula
        or measure == headline(forecaster.parameters, measure.measure)
    ]
    for check, message, desks in _merged_warnings(forecaster, sampled, groups.to_desks):
        is_general = len(desks) == np.count_nonzero(has_risk)
        for desk in [None] if is_general else groups.desks.names[list(desks)]:
            yield DataWarning(check, message, desk)


def sample_warnings(forecaster: Forecaster, measure: RiskMeasure) -> list[str]:
    """Return the warnings on one forecast for all of the forecaster's positions together."""
    if MODELS[measure.model].formula:
        return []
    whole = scipy.sparse.csr_array(np.ones((len(forecaster.priced.groups), 1)))
    return [message for _, message, _ in _merged_warnings(forecaster, [measure], whole)]


def _merged_warnings(
    forecaster: Forecaster, measures: Iterable[RiskMeasure], sums: scipy.sparse.csr_array
) -> Iterator[tuple[Check, str, tuple[int, ...]]]:
    """Yield each warning with its columns of `sums`. Models that share a warning are joined."""
    alike: dict[tuple[Check, str, tuple[int, ...]], dict[str, tuple[RiskMeasure, int]]] = {}
    # Columns that lack history get the warning short_history instead.
    lacks_history = forecaster.lacks_history.any(axis=1) @ sums > 0
    for measure in measures:
        sizes = forecaster.sample_sizes(measure, sums) * ~lacks_history
        for size in np.unique(sizes[sizes > 0]).tolist():
            columns = tuple(np.flatnonzero(sizes == size).tolist())
            for check, without_models in _warnings_for_size(forecaster, measure, size, []):
                by_model = alike.setdefault((check, without_models, columns), {})
                by_model[measure.model] = measure, size
    for (check, _, columns), by_model in alike.items():
        measure, size = next(iter(by_model.values()))
        messages = dict(_warnings_for_size(forecaster, measure, size, [*by_model]))
        yield check, messages[check], columns


def _warnings_for_size(
    forecaster: Forecaster, measure: RiskMeasure, size: int, models: list[str]
) -> Iterator[tuple[Check, Message]]:
    """Yield each check's warning, if any, on a forecast from `size` scenarios, naming `models`."""
    label = "ZP" if measure.measure == "zp" else "VaR"
    name = Message("sample_forecast_name", count=measure.horizon_days, measure=label)
    figure = Message(
        "sample_forecast_figure", name=name, confidence_pct=100 * measure.confidence, models=models
    )
    least, enough = (scenarios_needed(measure.confidence, n) for n in (1, ENOUGH_BEYOND))
    if MODELS[measure.model].formula:
        if size < least:
            message = Message(
                "sample_too_small_for_contributions", figure=figure, least=least, size=size
            )
            yield "few_scenarios", message
        return
    if size < least:
        message = Message("sample_too_small_for_confidence", figure=figure, least=least, size=size)
        yield "few_scenarios", message
        return
    # The window of `stressed` is one year by definition.
    if size < enough and measure.model != STRESSED.name:
        message = Message("sample_thin_in_tail", figure=figure, size=size, enough=enough)
        yield "few_scenarios", message
    overlap_days = forecaster.scenarios.of(measure).overlap_days
    if (window_days := size + overlap_days - 1) < _FEWEST_PERIODS * overlap_days:
        message = Message("sample_few_periods", name=name, models=models, days=window_days)
        yield "long_horizon", message
