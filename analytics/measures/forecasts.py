"""Compute ZP, VaR and expected shortfall of a priced portfolio from each model's scenarios."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from ...schemas.arrays import Bools, Floats, Ints
from ..conventions.dates import add_weekdays
from ..numerics.quantiles import Tail, loss_tail, scenarios_needed
from ..numerics.sums import dense_columns
from ..parameters.risk_measures import RiskMeasure, headline
from ..pricers.rejections import Rejection
from ..pricing.ladder import ladder_of
from ..pricing.priced_portfolio import PricedPortfolio, rejected_groups
from ..pricing.revaluation import Revaluation
from ..scenarios.models.definition import Formula
from ..scenarios.models.registry import MODELS
from ..scenarios.scenario_sets import ScenarioSets

_BLOCK_CELLS, _BLOCK_COLUMNS = 2**20, 64
_MOST_CACHED_CELLS = 2**23
"""A larger P&L is cached only for a headline figure, which many tables need."""

_Key = tuple[int, bool, str | None]


@dataclass(frozen=True)
class Outlook:
    """The book to which the scenarios are applied, and its carry: the gain if nothing moves."""

    revaluation: Revaluation
    carry: Floats
    is_lost: Bools
    """Whether each group has a position that cannot be valued at the horizon."""

    def pnl(self, moves: Floats) -> Floats:
        """Return the P&L [scenario, group] under factor moves [scenario, factor], with carry."""
        pnl = self.revaluation.pnl(moves)
        pnl += self.carry
        return pnl


class Forecaster:
    """Computes forecasts for any sums of a portfolio's groups, such as its desks."""

    def __init__(self, priced: PricedPortfolio, scenarios: ScenarioSets) -> None:
        """Take `priced` as the whole book, unless `scenarios` are already tied to a whole book."""
        self.priced = priced
        self.scenarios = scenarios if scenarios.whole_book else scenarios.for_book(priced.total_pnl)
        self.estimates, self.parameters = scenarios.estimates, scenarios.parameters
        self._outlooks: dict[int, Outlook] = {}
        self._pnl: dict[_Key, Floats] = {}

    def is_aged(self, measure: RiskMeasure) -> bool:
        """Return whether the forecast values the book at the end of its horizon, not today."""
        return measure.measure == "zp" and self.parameters.zp.ageing

    def outlook(self, measure: RiskMeasure) -> Outlook:
        """Return the book to which a forecast's scenarios are applied.

        With `ageing`, that is the book at the horizon, in today's market by time to maturity.
        """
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
        """Return the P&L [scenario, group] by full revaluation.

        With a `risk_class`, only the factors of that class move.
        """
        scenarios = self.scenarios.of(measure)
        # The id is a safe key, because `self.scenarios` keeps each set of scenarios alive.
        key = id(scenarios), self.is_aged(measure), risk_class
        if key in self._pnl:
            return self._pnl[key]
        market, moves = self.estimates.market, scenarios.moves
        pnl = self.outlook(measure).pnl(market.part(moves, risk_class) if risk_class else moves)
        is_headline = measure == headline(self.parameters, measure.measure) and not risk_class
        if is_headline or pnl.size <= _MOST_CACHED_CELLS:
            self._pnl[key] = pnl
        return pnl

    def windows(
        self, measure: RiskMeasure, sums: scipy.sparse.csr_array
    ) -> Iterator[tuple[Bools, slice]]:
        """Yield sets of columns of `sums` [group, column], each with the scenarios that it uses.

        A column uses the scenarios that move all the factors to which it is exposed.
        """
        return self.scenarios.of(measure).windows(abs(sums).T @ self.is_exposed > 0)

    def sample_sizes(self, measure: RiskMeasure, sums: scipy.sparse.csr_array) -> Ints:
        """Return the number of scenarios behind each column's figure; 0 if it has no risk."""
        is_exposed = abs(sums).T @ self.is_exposed > 0
        return self.scenarios.of(measure).sample_sizes(is_exposed) * is_exposed.any(axis=1)

    def is_beyond_sample(self, measure: RiskMeasure, sums: scipy.sparse.csr_array) -> Bools:
        """Return for each column whether less than one scenario lies beyond the confidence."""
        sizes = self.sample_sizes(measure, sums)
        return (sizes > 0) & (sizes < scenarios_needed(measure.confidence))

    @property
    def is_exposed(self) -> Bools:
        """Whether each group is exposed to each risk factor, as [group, factor]."""
        return self.priced.revaluation.is_exposed

    @cached_property
    def lacks_history(self) -> Bools:
        """Whether a group is exposed to a factor with too short a history, as [group, factor]."""
        return self.is_exposed & ~self.estimates.is_usable

    def tail(
        self, measure: RiskMeasure, sums: scipy.sparse.csr_array, risk_class: str | None = None
    ) -> Tail:
        """Return the forecast loss for each column of `sums` [group, column], or NaN for none.

        There is none without enough history, or if the scenarios are too few for the confidence.
        With a `risk_class`, only that class of factors moves.
        """
        outlook = self.outlook(measure)
        has_none = (self.lacks_history.any(axis=1) | outlook.is_lost) @ abs(sums) > 0
        if formula := MODELS[measure.model].formula:
            tail = self._by_formula(formula, measure, sums, risk_class)
        else:
            tail = self._by_scenarios(measure, sums, risk_class)
            has_none |= self.is_beyond_sample(measure, sums)
        return Tail(*(np.where(has_none, np.nan, values) for values in tail))

    def _by_scenarios(
        self, measure: RiskMeasure, sums: scipy.sparse.csr_array, risk_class: str | None
    ) -> Tail:
        """Rank the scenario losses of a block of columns at a time, which bounds the memory."""
        scenarios, pnl = self.scenarios.of(measure), self.pnl(measure, risk_class)
        to_losses, by_group = scipy.sparse.csr_array(-sums.T), np.ascontiguousarray(pnl.T)
        tail, step = np.empty((len(Tail._fields), sums.shape[1])), _BLOCK_CELLS // len(pnl) + 1
        for has_window, rows in self.windows(measure, sums):
            columns = np.flatnonzero(has_window)
            independent = scenarios.independent * len(pnl[rows]) / len(pnl)
            for block in _blocks(columns, step):
                losses = (to_losses[block] @ by_group)[:, rows]
                tail[:, block] = loss_tail(losses, measure.confidence, independent)
        return Tail(*tail)

    def _by_formula(
        self,
        formula: Formula,
        measure: RiskMeasure,
        sums: scipy.sparse.csr_array,
        risk_class: str | None,
    ) -> Tail:
        """Apply a formula to each column's delta and gamma, among the factors that it depends on.

        Both are first restated in independent standard normal draws. Columns with equally many
        factors then go through the formula together, whichever series they hold.
        """
        outlook, factors = self.outlook(measure), self.estimates.factors
        revaluation, root = outlook.revaluation, np.sqrt(measure.horizon_days) * self.estimates.root
        root = self.estimates.market.part(root.T, risk_class).T if risk_class else root
        reach = np.add.reduceat(abs(sums).T @ revaluation.is_exposed, factors.first_of, axis=1)
        patterns, pattern_of = np.unique(reach > 0, axis=0, return_inverse=True)
        is_used, deltas = patterns[:, factors.block_of], sums.T @ revaluation.delta
        roots = [_root_among(root, used) for used in is_used]

        def in_draws(column: int, weights: Floats) -> tuple[Floats, Floats]:
            used, small = np.flatnonzero(is_used[pattern_of[column]]), roots[pattern_of[column]]
            gamma = revaluation.gamma.summed(weights, used)
            return deltas[column, used] @ small, small.T @ gamma @ small

        losses, sizes = np.zeros((2, sums.shape[1])), is_used.sum(axis=1)[pattern_of]
        for size in np.unique(sizes[sizes > 0]).tolist():
            for block in _blocks(np.flatnonzero(sizes == size), _BLOCK_COLUMNS):
                derivatives = map(in_draws, block.tolist(), dense_columns(sums[:, block]))
                delta, gamma = map(np.array, zip(*derivatives, strict=True))
                losses[:, block] = formula(delta, gamma, np.eye(size), measure.confidence)
        quantile, shortfall = losses - outlook.carry @ sums
        return Tail(quantile, shortfall, np.full(len(quantile), np.nan))


def _root_among(root: Floats, is_used: Bools) -> Floats:
    """Return a root of the covariance of some factors, with only as many draws as factors."""
    return root if is_used.all() else np.transpose(np.linalg.qr(root[is_used].T, mode="r"))


def _blocks(columns: Ints, size: int) -> list[Ints]:
    return np.split(columns, range(size, len(columns), size))
