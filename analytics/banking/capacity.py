"""Compute the loss that a bank can bear, and compare strategies (Benke et al., fig. 3, 4)."""

from collections.abc import Mapping

import numpy as np

from ...schemas.arrays import Bools, Floats
from ..market.snapshot import Market
from ..parameters.banking import CLOSING_TENORS, Banking, Strategy
from .closing_trades import ParTrades, reference_discounts

DEFAULT_STRATEGIES = {"keep_open": Strategy(), "close_all": Strategy(close_pct=100)}


def structural_result(settings: Banking, income: float, transformation: float) -> float:
    """Return the structural result: net interest income plus fees, less operating costs.

    The income consists of margins, own funds and fixed assets, and the transformation result. A
    planned transformation result replaces the actual one.
    """
    planned = settings.planned_transformation_result
    change = 0 if planned is None else planned - transformation
    return income + change + settings.fee_income - settings.operating_costs


def dominated(gain: Floats, loss: Floats, tolerance: float = 0) -> Bools:
    """Return for each strategy whether another one dominates it.

    That one gains at least as much, loses no more, and is better in one of the two.
    """
    more, less = gain[:, None] - gain, loss - loss[:, None]
    is_no_worse = (more >= -tolerance) & (less >= -tolerance)
    return np.any(is_no_worse & ((more > tolerance) | (less > tolerance)), axis=0)


def strategy_notionals(strategies: Mapping[str, Strategy], closing: Floats) -> Floats:
    """Return the notionals [strategy, currency, trade], given closing trades [currency, trade]."""
    notionals = np.array([closing * strategy.close_pct / 100 for strategy in strategies.values()])
    for number, strategy in enumerate(strategies.values()):
        for tenor, notional in strategy.trades.items():
            notionals[number, 0, CLOSING_TENORS.index(tenor)] += notional
    return notionals


def trade_gains(trades: ParTrades, notionals: Floats, market: Market, shocked: Market) -> Floats:
    """Return each strategy's gain on its trades in a shocked market. They cost par today."""
    discounts = reference_discounts(shocked, trades.ends)
    prices = np.einsum("ctp,cp->ct", trades.payments(trades.rates), discounts)
    gains = (prices - 1) * (shocked.fx / market.fx)[:, None]
    return np.where(notionals == 0, 0, notionals * gains).sum(axis=(1, 2))
