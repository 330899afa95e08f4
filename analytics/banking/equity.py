"""Compute the change in the value of equity when all yields shift alike (Wondrak, eq. 7)."""

from dataclasses import replace

import numpy as np

from ...schemas import terms
from ...schemas.arrays import Floats
from ..market.snapshot import Market
from ..measures.durations import PositionFigures
from ..numerics.ratios import ratio
from ..pricing.chunks import Chunk


def equity_change(chunk: Chunk, figures: PositionFigures, shift: float, shifted: Market) -> Floats:
    """Return the change in value [position, (estimate, exact)] when all yields shift alike.

    Each position is revalued in the same way as its duration is defined.
    The estimate is -value x modified duration x shift. For the exact change, payments are
    discounted at the position's own yield plus the shift, and a floater is one payment at its
    next reset. A position without a yield is revalued in the market `shifted`, whose zero rates
    have all moved by the decimal `shift`.
    """
    value = figures.pv
    rate, exact = figures.ytm_pct / 100, np.zeros(len(value))
    has_yield = np.isfinite(rate) & ~chunk.has_pricer & (not chunk.is_rate_dependent)
    if has_yield.any():
        flows, periods = chunk.flows[0], chunk.book.fixed.yield_frequency
        before, after = (
            periods * np.log(np.maximum(1 + (np.nan_to_num(rate) + move) / periods, 1e-2))
            for move in (0, shift)
        )
        if flows.leg.projection or flows.leg.schedule is None:
            years = np.nan_to_num(ratio(figures.macaulay, value)) * has_yield
            exact = value * np.exp((before - after) * years)
        else:
            cash, times = flows.bought_cash, np.maximum(flows.times, 0)
            exponents = times * -after[:, None]
            exact = np.einsum("pf,pf->p", np.exp(exponents, out=exponents), cash)
            if flows.leg.settlement or (chunk.book[terms.CONVENTION] >= 0).any():
                invoice = np.einsum("pf,pf->p", np.exp(times * -before[:, None]), cash)
                exact = np.nan_to_num(ratio(exact, invoice)) * value
            else:
                exact *= chunk.market.curve_fx[chunk.book.curve]
    if chunk.prices or (~has_yield & ((value != 0) | (figures.dv01 != 0))).any():
        exact = np.where(has_yield, exact, replace(chunk, market=shifted).values())
    return np.column_stack([-figures.duration * shift, exact - value])
