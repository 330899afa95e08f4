"""Bounds on a right with several dates, from the European option of each date.

They come from the quoted volatilities by a closed formula, and share nothing with the model.
"""

import numpy as np

from ....schemas.arrays import Floats
from ...conventions.dates import DAYS_PER_YEAR
from ...market.snapshot import Market
from ...numerics.option_formulas import option_greeks
from ..volatility_terms import volatility_terms
from .contracts import Contracts


def european_bounds(contracts: Contracts, market: Market) -> Floats:
    """Return the best European option and the sum of them all, as [2, contract].

    Each is A x option(F, K), where A is the annuity of what that date's exercise gives, K the
    contract's rate, and F the rate at which the exercise would be worth nothing.
    """
    units, (row, number) = contracts.unit_values(market), np.nonzero(contracts.is_exercise)
    value, annuity = (
        contracts.by_exercise(np.where(amounts == 0, 0, amounts * units))[row, number]
        for amounts in (contracts.amount, contracts.accrual)
    )
    annuity = np.maximum(annuity, 1e-9)
    strike = contracts.strike[row]
    series = contracts.series[row]
    days, forward = contracts.expiry_days[row, number], strike - value / annuity
    smiles = market.smiles(series, days, contracts.years[row, number])
    deviation = smiles.at(np.where(smiles.is_absolute, strike, strike - forward))
    deviation *= np.sqrt(days / DAYS_PER_YEAR)
    _, shift, is_black = volatility_terms(market, series)
    shifted, sign = (forward + shift, strike + shift), -contracts.sign[row]
    europeans = np.zeros(contracts.expiry_days.shape)
    europeans[row, number] = annuity * option_greeks(*shifted, deviation, sign, is_black).price
    return np.stack([europeans.max(axis=1), europeans.sum(axis=1)])
