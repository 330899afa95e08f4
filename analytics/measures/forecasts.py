"""ZP, VaR and expected shortfall of a priced portfolio, from the scenarios of each model."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...schemas.arrays import Bools, Floats, Ints
from ..conventions.dates import add_weekdays
from ..numerics.quantiles import Tail, loss_tail, scenarios_needed
from ..parameters.risk_measures import RiskMeasure
from ..pricers.rejections import Rejection
from ..pricing.ladder import ladder_of
from ..pricing.priced_portfolio import PricedPortfolio, rejected_groups
from ..pricing.revaluation import Revaluation
from ..scenarios.models.definition import Formula, Scenarios
from ..scenarios.models.registry import MODELS
from ..scenarios.scenario_sets import ScenarioSets

_Key = tuple[int, bool, str | None]


@dataclass(frozen=True)
class Outlook:
    """The book as scenarios meet it, and what it gains by then if nothing moves."""

    revaluation: Revaluation
    carry: Floats
    is_lost: Bools
    """Groups with a position that cannot be valued at the horizon."""

    def pnl(self, moves: Floats) -> Floats:
        """[scenario, group] under factor moves [scenario, factor]."""
        return self.revaluation.pnl(moves) + self.carry


class Forecaster:
    """Forecasts for any sums of a portfolio's groups, such as its desks."""

    def __init__(self, priced: PricedPortfolio, scenarios: ScenarioSets) -> None:
        """Unless `scenarios` are for a whole book already, `priced` is that book."""
        self.priced = priced
        self.scenarios = (
            scenarios if scenarios.whole_book else scenarios.for_book(lambda: priced.revaluation)
        )
        self.estimates, self.parameters = scenarios.estimates, scenarios.parameters
        self._outlooks: dict[int, Outlook] = {}
        self._pnl: dict[_Key, tuple[Scenarios, Floats]] = {}

    def is_aged(self, measure: RiskMeasure) -> bool:
        """Whether the forecast lets its horizon's time pass."""
        return measure.measure == "zp" and self.parameters.zp.ageing

    def outlook(self, measure: RiskMeasure) -> Outlook:
        """With `ageing`, the book at the horizon, in today's market by time to maturity."""
        days = measure.horizon_days if self.is_aged(measure) else 0
        if days not in self._outlooks:
            now = later = self.priced.revaluation
            rejections: list[Rejection] = []
            if days:
                market = now.market.rolled(add_weekdays(now.market.today, days))
                later = Revaluation(ladder_of(self.priced.parts, market, rejections), market)
            is_lost = rejected_groups(self.priced.parts, rejections)
            self._outlooks[days] = Outlook(later, later.values - now.values, is_lost)
        return self._outlooks[days]

    def pnl(self, measure: RiskMeasure, risk_class: str | None = None) -> Floats:
        """[scenario, group], by full revaluation. With a `risk_class`, only its factors move."""
        scenarios = self.scenarios.of(measure)
        key = id(scenarios), self.is_aged(measure), risk_class
        if key not in self._pnl:
            market, moves = self.estimates.market, scenarios.moves
            moves = market.part(moves, risk_class) if risk_class else moves
            self._pnl[key] = scenarios, self.outlook(measure).pnl(moves)
        return self._pnl[key][1]

    def windows(self, measure: RiskMeasure, sums: Floats) -> Iterator[tuple[Bools, slice]]:
        """Columns of `sums` [group, column], and the scenarios that move all that they hold."""
        return self.scenarios.of(measure).windows(np.abs(sums.T) @ self.is_exposed > 0)

    def sample_sizes(self, measure: RiskMeasure, sums: Floats) -> Ints:
        """Return the number of scenarios behind each column's figure; 0 if it has no risk."""
        is_exposed = np.abs(sums.T) @ self.is_exposed > 0
        return self.scenarios.of(measure).sample_sizes(is_exposed) * is_exposed.any(axis=1)

    def is_beyond_sample(self, measure: RiskMeasure, sums: Floats) -> Bools:
        """Return for each column whether less than one scenario lies beyond the confidence."""
        sizes = self.sample_sizes(measure, sums)
        return (sizes > 0) & (sizes < scenarios_needed(measure.confidence))

    @property
    def is_exposed(self) -> Bools:
        """[group, factor]."""
        return self.priced.revaluation.is_exposed

    @cached_property
    def lacks_history(self) -> Bools:
        """[group, factor]: exposed to a factor whose past is too short."""
        if self.estimates.is_usable.all():
            return np.zeros((len(self.priced.groups), self.estimates.factors.count), dtype=bool)
        return self.is_exposed & ~self.estimates.is_usable

    def tail(self, measure: RiskMeasure, sums: Floats, risk_class: str | None = None) -> Tail:
        """The loss for each column of `sums` [group, column]; NaN where there is none.

        There is none without enough history, or if the scenarios are too few for the confidence.
        With a `risk_class`, only that class of factors moves.
        """
        outlook = self.outlook(measure)
        has_none = (self.lacks_history.any(axis=1) | outlook.is_lost) @ np.abs(sums) > 0
        if formula := MODELS[measure.model].formula:
            tail = self._by_formula(formula, measure, sums, risk_class)
        else:
            scenarios, pnl = self.scenarios.of(measure), self.pnl(measure, risk_class)
            tail = Tail(*np.empty((len(Tail._fields), sums.shape[1])))
            for columns, rows in self.windows(measure, sums):
                independent = scenarios.independent * len(pnl[rows]) / len(pnl)
                found = loss_tail(-sums.T[columns] @ pnl[rows].T, measure.confidence, independent)
                for whole, part in zip(tail, found, strict=True):
                    whole[columns] = part
            has_none |= self.is_beyond_sample(measure, sums)
        return Tail(*(np.where(has_none, np.nan, values) for values in tail))

    def _by_formula(
        self, formula: Formula, measure: RiskMeasure, sums: Floats, risk_class: str | None
    ) -> Tail:
        """Columns that depend on the same series are done together, among those factors alone."""
        outlook, factors = self.outlook(measure), self.estimates.factors
        revaluation, root = outlook.revaluation, np.sqrt(measure.horizon_days) * self.estimates.root
        root = self.estimates.market.part(root.T, risk_class).T if risk_class else root
        reach = np.add.reduceat(np.abs(sums.T) @ revaluation.is_exposed, factors.first_of, axis=1)
        patterns, pattern_of = np.unique(reach > 0, axis=0, return_inverse=True)
        losses = np.zeros((2, sums.shape[1]))
        for number, pattern in enumerate(patterns):
            own, weights = np.flatnonzero(pattern[factors.block_of]), sums.T[pattern_of == number]
            if own.size:
                # The same covariance, from as few draws as there are factors.
                small = root if pattern.all() else np.transpose(np.linalg.qr(root[own].T, mode="r"))
                gamma = np.array([revaluation.gamma.summed(row, own) for row in weights])
                delta = weights @ revaluation.delta[:, own]
                losses[:, pattern_of == number] = formula(delta, gamma, small, measure.confidence)
        quantile, shortfall = losses - outlook.carry @ sums
        return Tail(quantile, shortfall, np.full(len(quantile), np.nan))
