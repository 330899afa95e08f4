"""Principal that is repaid at another price than par, or never."""

from dataclasses import replace

import numpy as np
import polars as pl

from ...schemas import terms
from ...schemas.messages.message import Message
from ..market.snapshot import Market
from ..portfolio.payments import Leg
from ..portfolio.portfolio import Portfolio
from ..pricers.rejections import reject
from .definition import Defaults, Rule
from .perpetuals import HAS_NO_END, Tail

_PRICE = terms.REDEMPTION.value
OFF_PAR = (_PRICE.fill_null(0) != 0) & (_PRICE != 100)
REDEMPTION_DEFAULTS: Defaults = {terms.REDEMPTION: pl.when(OFF_PAR & ~HAS_NO_END).then(_PRICE)}
REDEMPTION_AFTER_FIXED_RATE = Rule(
    terms.REDEMPTION, OFF_PAR & terms.FIXED_UNTIL.is_given, Message("redemption_after_fixed_rate")
)


def as_redeemed(leg: Leg, book: Portfolio, market: Market, has_right: bool = False) -> Leg:
    """Return the leg with its repayments at `redemption_price`, and with perpetuals' later coupons.

    Principal stays at par, and what is paid beyond it is a premium within the interest. `has_right`
    says that the leg can be ended early.
    """
    excess = np.nan_to_num(book[terms.REDEMPTION] - 1)
    has_tail = book.is_perpetual & (book[terms.FIXED_UNTIL] != book.maturity)
    if not (excess.any() or has_tail.any()):
        return leg
    premium = excess[:, None] * leg.principal * (leg.principal * book.notional[:, None] > 0)
    if (rows := np.flatnonzero(has_tail)).size:
        coupons = leg.interest + (leg.projection.cash(market) if leg.projection else 0)
        tail = Tail(book.take(rows), market, leg.pay[rows], coupons[rows], leg.principal[rows, -1])
        if has_right or leg.projection:
            premium[rows] = tail.as_one_payment()
        else:
            has_tail[rows] = tail.is_too_long
            reject(has_tail, terms.MATURITY, Message("perpetual_rate_too_low"))
            premium[rows] = tail.as_three_payments()
    return replace(leg, interest=leg.interest + premium, premium=premium)
