"""Bounds on a right with several dates, from the European option of each date.

They come from the quoted volatilities by a closed formula, and share nothing with the model.
"""

import numpy as np

from ....schemas.arrays import Floats
from ...conventions.dates import DAYS_PER_YEAR
from ...market.snapshot import Market
from ...numerics.option_formulas import option_greeks
from ...numerics.sums import sum_by
from ..claims import Claims
from ..volatility_terms import volatility_terms
from .contracts import Contracts


def european_bounds(contracts: Contracts, market: Market) -> Floats:
    """Return the best European option and the sum of them all, as [2, contract].

    Each is A x option(F, K), where A is the annuity of what that date's exercise gives, K the
    contract's rate, and F the rate at which the exercise would be worth nothing.
    """
    count, dates = contracts.expiry_days.shape
    units = Claims.of(contracts.keys.ravel()).unit_values(market).reshape(contracts.keys.shape)
    row, number = np.nonzero(np.arange(dates) < contracts.exercises[:, None])

    def sum_by_exercise(amounts: Floats) -> Floats:
        values = np.where(amounts == 0, 0, amounts * units).ravel()
        first, size = (dates + 1) * np.arange(count)[:, None], count * (dates + 1)
        steps = sum_by((first + contracts.since).ravel(), values, size)
        steps -= sum_by((first + np.minimum(contracts.until, dates)).ravel(), values, size)
        return np.cumsum(steps.reshape(count, -1), axis=1)[row, number]

    value, annuity = sum_by_exercise(contracts.amount), sum_by_exercise(contracts.accrual)
    annuity = np.maximum(annuity, 1e-9)
    strike = contracts.strike[row]
    series = contracts.series[row]
    days, forward = contracts.expiry_days[row, number], strike - value / annuity
    smiles = market.smiles(series, days, contracts.years[row, number])
    deviation = smiles.at(np.where(smiles.is_absolute, strike, strike - forward))
    deviation *= np.sqrt(days / DAYS_PER_YEAR)
    _, shift, is_black = volatility_terms(market, series)
    shifted, sign = (forward + shift, strike + shift), -contracts.sign[row]
    europeans = np.zeros((count, dates))
    europeans[row, number] = annuity * option_greeks(*shifted, deviation, sign, is_black).price
    return np.stack([europeans.max(axis=1), europeans.sum(axis=1)])
