"""Measure interest rate risk in the banking book (IRRBB) under the Basel and EU rules."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...schemas.arrays import Floats, Texts
from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ..conventions.dates import DAYS_PER_YEAR
from ..parameters.banking import BASEL_SCENARIOS, Irrbb
from ..portfolio.desks import TOTAL
from ..pricing.revaluation import Revaluation
from .shocks import BaselShocks, last_claim_day
from .sums import BankingSums

OUTLIER_PCT = {"eve": 15, "nii": 5}
"""The threshold of each outlier test, in percent of Tier 1 capital."""
_EU_GAIN_WEIGHT = 0.5
_NARROW_BAND = ("EUR", "DKK")
"""The euro, and the one currency that ERM II holds within a narrower band than 15%."""


class WorstLoss(NamedTuple):
    """Each desk's largest loss in Basel's shocks, and the shock that causes it."""

    loss: Floats
    loss_pct: Floats
    """The loss in percent of Tier 1 capital, or NaN if the settings give none."""
    scenario: Texts


def value_changes(revaluation: Revaluation, shocks: BaselShocks) -> Floats:
    """Return the change in value [group, currency, scenario], shocking one currency at a time.

    It is zero for a currency that has no shock sizes.
    """
    market, ladder = revaluation.market, revaluation.ladder
    claims, factors = ladder.claims, market.factors
    exponent = shocks.shifts(claims.curve, claims.pay) * claims.pay
    if (rows := claims.ratios).size:
        for days, sign in ((claims.start[rows], 1), (claims.end[rows], -1)):
            exponent[:, rows] += sign * days * shocks.shifts(claims.index[rows], days)
    change = np.expm1(exponent / -DAYS_PER_YEAR) * claims.unit_values(market)
    changes = np.zeros((ladder.columns, len(factors.currencies), len(BASEL_SCENARIOS)))
    replicating = [(prices.replication() or (None,))[0] for prices in revaluation.prices]
    places, jobs = [], []
    for currency in np.flatnonzero(shocks.has_sizes).tolist():
        in_currency = np.where(factors.curve_currency[claims.curve] == currency, change, 0)
        changes[:, currency] = (in_currency @ ladder.amounts).T
        exposed = [
            n
            for n, pricer_claims in enumerate(replicating)
            if pricer_claims and (factors.curve_currency[pricer_claims.curve] == currency).any()
        ]
        if exposed:
            last = last_claim_day(revaluation.prices[n] for n in exposed)
            for scenario, shocked in enumerate(shocks.markets(currency, last)):
                places.append((currency, scenario))
                jobs.append((shocked, exposed))
    for place, gains in zip(places, revaluation.pricer_gains(jobs), strict=True):
        changes[:, *place] += gains
    return changes


def group_changes(revaluation: Revaluation, sums: BankingSums, shocks: BaselShocks) -> Floats:
    """Return the change in economic value [group, currency, scenario] under the shocks' rules.

    Beyond `value_changes`, it has the rules' discounting and each shock's effect on behaviour.
    """
    if sums.risk_free_ladder is not None:
        revaluation = Revaluation(sums.risk_free_ladder, revaluation.market)
    changes = value_changes(revaluation, shocks)
    return changes if sums.shock_correction is None else changes + sums.shock_correction


def gain_weight(settings: Irrbb) -> float:
    """Return the share of a gain in one currency that offsets losses in others."""
    return _EU_GAIN_WEIGHT if settings.rules == "eu" else 0


def worst_loss(changes: Floats, settings: Irrbb) -> WorstLoss:
    """Return each desk's worst loss over all currencies, from changes [desk, currency, scenario].

    Gains in one currency offset nothing under Basel's rules, and half as much under the EU's.
    """
    losses = -(np.minimum(changes, 0) + gain_weight(settings) * np.maximum(changes, 0)).sum(axis=1)
    loss = np.maximum(losses.max(axis=1), 0)
    names = np.array([*BASEL_SCENARIOS, None], dtype=object)
    scenario = names[np.where(loss > 0, losses.argmax(axis=1), -1)]
    return WorstLoss(loss, 100 * loss / (settings.tier1_capital or np.nan), scenario)


def narrow_band_warnings(
    changes: Sequence[Floats], currencies: Sequence[str], settings: Irrbb
) -> Iterator[DataWarning]:
    """Warn if the EU would let a gain count for more than half, which is not applied here.

    `changes` holds the whole bank's [currency, scenario] for each outlier test.
    """
    if settings.rules != "eu" or not set(_NARROW_BAND) <= set(currencies):
        return
    pair = [currencies.index(name) for name in _NARROW_BAND]
    worst = ((worst_loss(test[None], settings).scenario[0], test[pair]) for test in changes)
    if any(name and of_pair[:, BASEL_SCENARIOS.index(name)].prod() < 0 for name, of_pair in worst):
        message = Message("irrbb_narrow_band_offset")
        yield DataWarning("eu_rules", message, TOTAL)
