"""Generate fresh scenarios, to check an optimum on scenarios that it was not fitted to."""

import copy

import numpy as np

from ..numerics.quantiles import ENOUGH_BEYOND, scenarios_needed
from ..parameters.parameters import MAX_SCENARIOS
from ..parameters.risk_measures import RiskMeasure
from ..scenarios.models.definition import Scenarios
from ..scenarios.models.registry import MODELS
from ..scenarios.scenario_sets import ScenarioSets

_PIECES = 4


def fresh_scenarios(sets: ScenarioSets, figure: RiskMeasure, round_number: int) -> Scenarios:
    """Return new scenarios for a forecast. Each `round_number` gives different ones.

    A model that draws its scenarios at random draws them again with another seed.

    A historical model has only one history, so its fresh scenarios are bootstrapped. Each joins
    four of the model's moves over a quarter of the horizon, picked at random, and each factor is
    scaled to the model's volatility over the whole horizon.
    """
    model, estimates, parameters = MODELS[figure.model], sets.estimates, sets.parameters
    enough = min(scenarios_needed(figure.confidence, ENOUGH_BEYOND), MAX_SCENARIOS)
    seed, size = parameters.zp.seed + 1 + round_number, max(parameters.zp.scenarios, enough)
    zp = parameters.zp.model_copy(update={"seed": seed, "scenarios": size})
    used = sets.of(figure)
    if not (model.has_own_windows or model.choose):
        reseeded = copy.copy(estimates)
        reseeded.parameters = parameters.model_copy(update={"zp": zp})
        drawn = model.scenarios(reseeded, figure.horizon_days)
        if not np.array_equal(used.moves, drawn.moves):
            return drawn
    count = min(_PIECES, figure.horizon_days)
    shorter = sets.of(figure._replace(horizon_days=figure.horizon_days // count))
    pieces = estimates.as_spreads(shorter.shared_moves)
    generator = np.random.default_rng([zp.seed, estimates.market.today % 2**32])
    paths = pieces[generator.integers(len(pieces), size=(count, zp.scenarios))].sum(axis=0)
    wanted = estimates.as_spreads(used.shared_moves)
    paths = (paths - paths.mean(axis=0)) / np.maximum(paths.std(axis=0), 1e-300)
    return Scenarios(
        estimates.from_spreads(wanted.mean(axis=0) + paths * wanted.std(axis=0)), zp.scenarios
    )
