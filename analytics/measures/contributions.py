"""Break a headline figure down into the contributions of desks and of risk factors.

A contribution is a mean loss over the scenarios that make the figure, so contributions add up.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from ...schemas.arrays import Bools, Floats, Texts
from ...schemas.results.result_builder import Results
from ...schemas.results.risk import ContributionRows
from ...schemas.results.table import Text
from ..numerics.quantiles import quantile_weights, shortfall_weights
from ..numerics.sums import summing_matrix
from ..parameters.risk_measures import RiskMeasure, headline
from .forecasts import Forecaster

_Weigh = Callable[[Floats, float, Floats], Floats]


@dataclass(frozen=True)
class Selection:
    """The scenario weights [desk, scenario] under which each desk's mean loss is its figure."""

    measure: str
    forecast: RiskMeasure
    values: Floats
    weights: Floats

    def of_total(self) -> "Selection":
        """Return the selection in which every desk has TOTAL's weights, to find shares of TOTAL."""
        values, weights = (np.broadcast_to(a[0], a.shape) for a in (self.values, self.weights))
        return replace(self, measure=f"total_{self.measure}", values=values, weights=weights)


def headline_selections(forecaster: Forecaster, sums: scipy.sparse.csr_array) -> list[Selection]:
    """Return the selections of ZP, VaR and ES for each column of `sums` [group, column]."""
    forecasts = (headline(forecaster.parameters, name) for name in ("zp", "var"))
    return [each for forecast in forecasts for each in _select(forecaster, forecast, sums)]


def _select(
    forecaster: Forecaster, forecast: RiskMeasure, sums: scipy.sparse.csr_array
) -> list[Selection]:
    """Return the weights of the scenarios around the quantile.

    For VaR, a second selection has the weights of its expected shortfall.
    """
    losses, tail = -sums.T @ forecaster.pnl(forecast).T, forecaster.tail(forecast, sums)
    # A formula needs no scenarios for the figure itself, but it does for the contributions.
    is_beyond_sample = forecaster.is_beyond_sample(forecast, sums)

    def selection(name: str, values: Floats, weigh: _Weigh) -> Selection:
        values, weights = np.where(is_beyond_sample, np.nan, values), np.zeros(losses.shape)
        for desks, rows in forecaster.windows(forecast, sums):
            targets = np.nan_to_num(values[desks])
            weights[desks, rows] = weigh(losses[desks, rows], forecast.confidence, targets)
        return Selection(name, forecast, values, weights)

    selections = [selection(forecast.measure, tail.quantile, quantile_weights)]
    if forecast.measure == "var":
        selections.append(selection("es", tail.shortfall, shortfall_weights))
    return selections


def add_contributions(results: Results, forecaster: Forecaster, selection: Selection) -> None:
    """Add the contributions of risk factors and of child desks to each desk's figure.

    A factor contributes -delta x its mean move, and what the factors leave is the non-linear rest.
    A child desk contributes its mean loss in its parent's scenarios.
    """
    groups, factors = forecaster.priced.groups, forecaster.estimates.factors
    desks, today, forecast = groups.desks, forecaster.priced.market.today, selection.forecast
    has_figure = np.isfinite(selection.values)
    delta = groups.to_desks.T @ forecaster.outlook(forecast).revaluation.delta
    linear = -delta * (selection.weights @ forecaster.scenarios.of(forecast).moves)

    def add(
        where: Bools, desk: Texts, kind: Text, name: Text | None, tenor: Texts | None, loss: Floats
    ) -> None:
        rows = ContributionRows(
            as_of=today,
            desk=desk,
            measure=selection.measure,
            kind=kind,
            name=name,
            tenor=tenor,
            contribution=loss,
        )
        results.add(rows, where)

    is_held = has_figure[:, None] & (delta != 0)
    add(is_held, desks.names[:, None], factors.kind, factors.name, factors.tenor, linear)
    add(has_figure, desks.names, "non_linear", None, None, selection.values - linear.sum(axis=1))
    by_group = forecaster.pnl(forecast).T
    child = desks.has_parent
    parent = np.array([desks.index[name] for name in desks.parents[child]], dtype=int)
    of_child = -np.vecdot(selection.weights[parent], (groups.to_desks.T @ by_group)[child])
    add(has_figure[parent], desks.parents[child], "desk", desks.names[child], None, of_child)
    # A parent may hold positions itself, beside those of its children.
    holders = np.intersect1d(groups.desk, parent)
    pnl = summing_matrix(groups.desk, len(desks))[holders] @ by_group
    names, direct = desks.names[holders], -np.vecdot(selection.weights[holders], pnl)
    add(has_figure[holders], names, "desk", names, None, direct)
