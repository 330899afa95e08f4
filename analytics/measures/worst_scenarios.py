"""List the scenarios in which each desk loses most, with the dates in history that they replay."""

import numpy as np

from ...schemas.arrays import Floats
from ...schemas.results.result_builder import Results
from ...schemas.results.risk import WorstScenarioRows
from ..numerics.quantiles import ROUNDING_NOISE
from ..parameters.risk_measures import RiskMeasure
from .forecasts import Forecaster

WORST_COUNT = 25


def add_worst_scenarios(
    results: Results, forecaster: Forecaster, forecast: RiskMeasure, figures: Floats
) -> None:
    """Add each desk's worst scenarios of a forecast. A desk without a figure or a risk has none."""
    groups, scenarios = forecaster.priced.groups, forecaster.scenarios.of(forecast)
    pnl = groups.to_desks.T @ forecaster.pnl(forecast).T
    has_risk = np.isfinite(figures) & (np.ptp(pnl, axis=1) > ROUNDING_NOISE)
    for in_window, rows in forecaster.windows(forecast, groups.to_desks):
        sample = pnl[desks := in_window & has_risk, rows]
        count = min(WORST_COUNT, sample.shape[1])
        worst = np.sort(np.argpartition(sample, count - 1, axis=1)[:, :count], axis=1)
        order = np.argsort(np.take_along_axis(sample, worst, axis=1), axis=1, kind="stable")
        worst = np.take_along_axis(worst, order, axis=1)
        found = WorstScenarioRows(
            as_of=forecaster.priced.market.today,
            desk=groups.desks.names[desks, None],
            measure=forecast.measure,
            rank=np.arange(1, count + 1),
            scenario_date=None if scenarios.days is None else scenarios.days[rows][worst],
            pnl=np.take_along_axis(sample, worst, axis=1),
        )
        results.add(found)
