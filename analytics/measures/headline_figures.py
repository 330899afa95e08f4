"""Compute the headline figures of any groups of positions, such as desks or issuers."""

from collections.abc import Sequence
from typing import NamedTuple

import scipy

from ...schemas.arrays import Floats, Ints
from ..parameters.risk_measures import headline
from ..portfolio.parts import regrouped
from ..portfolio.portfolio import Portfolio
from ..pricers.rejections import Rejection
from ..pricing.ladder import ladder_of
from ..pricing.priced_portfolio import PricedPortfolio
from ..scenarios.scenario_sets import ScenarioSets
from .forecasts import Forecaster


class HeadlineFigures(NamedTuple):
    """The value, DV01 and headline forecasts of some sums of groups. NaN means no figure."""

    pv: Floats
    dv01: Floats
    zp: Floats
    var: Floats
    es: Floats


def headline_figures(forecaster: Forecaster, sums: scipy.sparse.csr_array) -> HeadlineFigures:
    """Return the figures of each column of `sums` [group, column]."""
    revaluation, parameters = forecaster.priced.revaluation, forecaster.parameters
    zp, var = (forecaster.tail(headline(parameters, name), sums) for name in ("zp", "var"))
    pv, dv01 = revaluation.values @ sums, revaluation.dv01 @ sums
    return HeadlineFigures(pv, dv01, zp.quantile, var.quantile, var.shortfall)


def forecaster_by_group(
    parts: Sequence[Portfolio], group_of_row: Ints, count: int, scenarios: ScenarioSets
) -> Forecaster:
    """Return a forecaster for resolved positions in `count` new groups.

    `group_of_row` is indexed by `Portfolio.row`. A position whose group is negative is left out.
    """
    parts, rejections = regrouped(parts, group_of_row, count), list[Rejection]()
    ladder = ladder_of(parts, scenarios.market, rejections)
    parts = [part.without(rejections) for part in parts]
    return Forecaster(PricedPortfolio(scenarios.market, parts, ladder, rejections), scenarios)
