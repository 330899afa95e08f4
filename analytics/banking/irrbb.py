"""Interest rate risk in the banking book, as Basel's supervisors measure it."""

from typing import NamedTuple

import numpy as np

from ...schemas.arrays import Floats, Texts
from ..conventions.dates import DAYS_PER_YEAR
from ..numerics.parallel import Mapper, in_threads
from ..parameters.banking import BASEL_SCENARIOS, Irrbb
from ..portfolio.groups import Groups
from ..pricing.revaluation import Revaluation
from .shocks import BaselShocks
from .sums import LedgerSums

OUTLIER_PCT = {"eve": 15, "nii": 5}
"""Of Tier 1 capital."""
_EU_GAIN_WEIGHT = 0.5


class WorstLoss(NamedTuple):
    """One entry a desk."""

    loss: Floats
    loss_pct: Floats
    """Of Tier 1; NaN without one."""
    scenario: Texts


def value_changes(
    revaluation: Revaluation, shocks: BaselShocks, mapper: Mapper = in_threads
) -> Floats:
    """[group, currency, scenario], with one currency shocked at a time; zero if it has no sizes."""
    market, ladder = revaluation.market, revaluation.ladder
    claims, factors = ladder.claims, market.factors
    exponent = shocks.shifts(claims.curve, claims.pay) * claims.pay
    if (rows := claims.ratios).size:
        for days, sign in ((claims.start[rows], 1), (claims.end[rows], -1)):
            exponent[:, rows] += sign * days * shocks.shifts(claims.index[rows], days)
    change = np.expm1(exponent / -DAYS_PER_YEAR) * claims.unit_values(market)
    changes = np.zeros((ladder.columns, len(factors.currencies), len(BASEL_SCENARIOS)))
    held = [(prices.replication() or (None,))[0] for prices in revaluation.prices]
    places, jobs = [], []
    for currency in np.flatnonzero(shocks.has_sizes).tolist():
        own = np.where(factors.curve_currency[claims.curve] == currency, change, 0)
        changes[:, currency] = (own @ ladder.amounts).T
        exposed = {
            n: of
            for n, of in enumerate(held)
            if of and (factors.curve_currency[of.curve] == currency).any()
        }
        if exposed:
            last = max(int(np.max([of.pay, of.start, of.end])) for of in exposed.values())
            for scenario, shocked in enumerate(shocks.markets(currency, last)):
                places.append((currency, scenario))
                jobs.append((shocked, [*exposed]))
    for place, gains in zip(places, revaluation.pricer_gains(jobs, mapper), strict=True):
        changes[:, *place] += gains
    return changes


def group_changes(
    revaluation: Revaluation,
    groups: Groups,
    sums: LedgerSums,
    shocks: BaselShocks,
    mapper: Mapper = in_threads,
) -> Floats:
    """As `value_changes`, with what each shock does to customers' behaviour."""
    changes = value_changes(revaluation, shocks, mapper)
    if sums.behaviour_value is not None:
        changes[np.arange(len(changes)), groups.currency] += sums.behaviour_value
    return changes


def gain_weight(given: Irrbb) -> float:
    """The share of a currency's gain that counts."""
    return _EU_GAIN_WEIGHT if given.rules == "eu" else 0


def worst_loss(changes: Floats, given: Irrbb) -> WorstLoss:
    """From [desk, currency, scenario]: the largest loss over all currencies, and its scenario.

    Gains in one currency offset nothing under Basel's rules, and half as much under the EU's.
    """
    losses = -(np.minimum(changes, 0) + gain_weight(given) * np.maximum(changes, 0)).sum(axis=1)
    loss = np.maximum(losses.max(axis=1), 0)
    names = np.array([*BASEL_SCENARIOS, None], dtype=object)
    scenario = names[np.where(loss > 0, losses.argmax(axis=1), -1)]
    return WorstLoss(loss, 100 * loss / (given.tier1_capital or np.nan), scenario)
