"""How much the bank can lose, and which strategies are dominated (Benke et al., fig. 3, 4)."""

from collections.abc import Mapping

import numpy as np

from ...schemas.arrays import Bools, Floats
from ..market.snapshot import Market
from ..parameters.banking import CLOSING_TENORS, Banking, Strategy
from .closing_trades import ParTrades, reference_discounts

STANDING_STRATEGIES = {"keep_open": Strategy(), "close_all": Strategy(close_pct=100)}


def structural_result(given: Banking, income: float, transformation: float) -> float:
    """Margins, own funds and fixed assets, the transformation result and fees, less costs."""
    planned = given.planned_transformation_result
    change = 0 if planned is None else planned - transformation
    return income + change + given.fee_income - given.operating_costs


def dominated(gain: Floats, loss: Floats, tolerance: float = 0) -> Bools:
    """Whether another strategy gains at least as much, loses no more, and is better in one."""
    more, less = gain[:, None] - gain, loss - loss[:, None]
    is_no_worse = (more >= -tolerance) & (less >= -tolerance)
    return np.any(is_no_worse & ((more > tolerance) | (less > tolerance)), axis=0)


def strategy_notionals(strategies: Mapping[str, Strategy], closing: Floats) -> Floats:
    """[strategy, currency, trade], given the closing trades [currency, trade]."""
    notionals = np.array([closing * given.close_pct / 100 for given in strategies.values()])
    for number, given in enumerate(strategies.values()):
        for tenor, notional in given.trades.items():
            notionals[number, 0, CLOSING_TENORS.index(tenor)] += notional
    return notionals


def trade_gains(trades: ParTrades, notionals: Floats, market: Market, shocked: Market) -> Floats:
    """What each strategy's trades gain when the market moves. They cost their notional today."""
    discounts = reference_discounts(shocked, trades.ends)
    prices = np.einsum("ctp,cp->ct", trades.payments(trades.rates), discounts)
    gains = (prices - 1) * (shocked.fx / market.fx)[:, None]
    return np.where(notionals == 0, 0, notionals * gains).sum(axis=(1, 2))
