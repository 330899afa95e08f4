"""Inflation-linked bonds: real amounts times the index ratio, on a real curve."""

from dataclasses import replace

from ...schemas import terms
from ..market.snapshot import Market
from ..portfolio.payments import Payments
from ..portfolio.portfolio import Portfolio
from .fixed_leg import fixed_leg, start_needed
from .fixed_rate import BOND, COUPON_TERMS, PRICE_TERMS
from .redemption import as_redeemed
from .settlement import SETTLEMENT_TERMS


def _expand(book: Portfolio, market: Market) -> Payments:
    indexed = book.with_terms({terms.NOTIONAL: book.notional * book[terms.INDEX_RATIO]})
    leg = fixed_leg(indexed, market.today, adjust_accrual=False)
    return Payments([as_redeemed(leg, indexed, market)])


INFLATION_BOND = replace(
    BOND,
    name="inflation_bond",
    expand=_expand,
    requires=(*COUPON_TERMS, terms.INDEX_RATIO),
    accepts=(*PRICE_TERMS, *SETTLEMENT_TERMS, terms.REDEMPTION, terms.COMPOUNDING),
    rules=(start_needed(terms.FREQUENCY),),
    is_prepayable=False,
    is_real=True,
)
