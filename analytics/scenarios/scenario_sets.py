"""The scenarios of a date, which are built once and shared by all books measured on it."""

from collections.abc import Callable
from copy import copy
from functools import lru_cache

import numpy as np

from ...schemas.arrays import Floats
from ..market.history import MarketHistory
from ..market.snapshot import Market
from ..parameters.parameters import Parameters
from ..parameters.risk_measures import RiskMeasure
from .estimation import Estimates
from .models.definition import Model, Scenarios
from .models.registry import MODELS


class ScenarioSets:
    """The scenarios of each model and horizon on one date, built on first use."""

    def __init__(self, estimates: Estimates) -> None:
        self.estimates = estimates
        self.whole_book: Callable[[Floats], Floats] | None = None
        """TOTAL's P&L as a function of factor moves, for models that select scenarios by it."""
        self._made: dict[tuple[str, int], Scenarios] = {}
        self._chosen: dict[RiskMeasure, Scenarios] = {}

    @classmethod
    def on(cls, history: MarketHistory, parameters: Parameters, day: int) -> "ScenarioSets":
        """Return the scenario sets of a day, with a new record of the quotes that are read."""
        return cls(Estimates(Market.of(history.recorded(), day), parameters))

    @property
    def market(self) -> Market:
        return self.estimates.market

    @property
    def parameters(self) -> Parameters:
        return self.estimates.parameters

    def for_book(self, whole_book: Callable[[Floats], Floats]) -> "ScenarioSets":
        """Return a copy in which the scenarios that depend on the book are chosen for this one."""
        sets = copy(self)
        sets.whole_book, sets._chosen = whole_book, {}
        return sets

    def of(self, measure: RiskMeasure) -> Scenarios:
        """Return the scenarios from which a forecast is computed."""
        if MODELS[measure.model].choose is None:
            return self._all_of(measure)
        if measure not in self._chosen:
            self._chosen[measure] = self.after_trades(measure, lambda moves: 0)
        return self._chosen[measure]

    def after_trades(
        self, measure: RiskMeasure, pnl: Callable[[Floats], Floats | float]
    ) -> Scenarios:
        """Return a forecast's scenarios for the whole book plus some trades.

        `pnl` returns the trades' P&L for given factor moves.
        """
        choose, scenarios = MODELS[measure.model].choose, self._all_of(measure)
        if choose is None or not len(self.estimates.moves):
            return scenarios
        assert self.whole_book
        losses = -self.whole_book(scenarios.moves) - pnl(scenarios.moves)
        return choose(scenarios, losses, measure.confidence)

    def _all_of(self, measure: RiskMeasure) -> Scenarios:
        """Return all scenarios of a forecast's model and horizon, before any are chosen."""
        key = measure.model, measure.horizon_days
        if key not in self._made:
            self._made[key] = self._make(MODELS[measure.model], measure.horizon_days)
        return self._made[key]

    def _make(self, model: Model, horizon_days: int) -> Scenarios:
        """Build a model's scenarios, with a separate window for each series if it allows that."""
        estimates = self.estimates
        if not len(estimates.moves):
            # With no usable history nothing moves, and only books without risk get a figure.
            return Scenarios(np.zeros((2, estimates.factors.count)), 2)
        first = estimates.past.first[estimates.factors.block_of]
        rows = np.unique(first[estimates.is_usable]).tolist()
        if len(rows) == 1 or not model.has_own_windows:
            return model.scenarios(estimates, horizon_days)
        parts = [model.scenarios(estimates.since(row), horizon_days) for row in rows]
        moves, counts = np.zeros(parts[0].moves.shape), np.full(len(first), len(parts[0].moves))
        for row, part in zip(rows, parts, strict=True):
            in_part = (first == row) & estimates.is_usable
            moves[-len(part.moves) :, in_part] = part.moves[:, in_part]
            counts[in_part] = len(part.moves)
        return Scenarios(moves, parts[0].independent, counts, days=parts[0].days)


class Timeline:
    """The scenario sets of any date in a history, with a cache of the last few."""

    def __init__(self, history: MarketHistory, parameters: Parameters) -> None:
        self.parameters = parameters
        self.on = lru_cache(maxsize=4)(lambda day: ScenarioSets.on(history, parameters, day))
