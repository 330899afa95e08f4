"""Fixed-rate bonds that the issuer may call, or the holder may put."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...schemas import terms
from ...schemas.arrays import Bools, Floats
from ...schemas.messages.message import Message
from ..market.snapshot import Market
from ..portfolio.behaviour import after_prepayment
from ..portfolio.payments import Payments
from ..portfolio.portfolio import Portfolio
from ..pricers.optionlets import Optionlets, summands
from .definition import Instrument, Rule, european, first_given, one_of
from .early_exercise import (
    LAST_EXERCISE_RULES,
    LATTICE_TERMS,
    NOT_PLAIN,
    SEVERAL_DATES,
    calls_of,
    right_to_end,
)
from .fixed_leg import COMPOUNDS, fixed_leg, payout_legs
from .fixed_rate import COUPON_TERMS, PRICE_TERMS
from .loan_terms import ACCOUNTING_TERMS, FIXED_LEG_DEFAULTS, FIXED_LEG_RULES
from .redemption import OFF_PAR, REDEMPTION_DEFAULTS, as_redeemed
from .settlement import SETTLEMENT_TERMS


def _expand(book: Portfolio, market: Market) -> Payments:
    """Return the bond, less a receiver swaption on its payments after the call date.

    The call gains c A + D(maturity) - K D(call) = A (c - S), where A is the annuity after the call
    date less accrual, and S = (K D(call) - D(maturity))/A is the forward yield.
    """
    bond = fixed_leg(book, market.today, adjust_accrual=False)
    schedule = bond.schedule
    assert schedule is not None
    rows = np.flatnonzero(book.expiry >= market.today)
    option_index = np.arange(len(rows))
    curve, call, pay = book.curve[rows], book.expiry[rows], schedule.pay[rows]
    after_call = schedule.fraction[rows] * (pay > call[:, None])
    option = Optionlets(
        rows,
        size=-book.notional[rows],
        is_call=np.zeros(len(rows), dtype=bool),
        strike=book.fixed.rate[rows],
        expiry=call,
        annuity=[
            summands(option_index[:, None], curve[:, None], pay, after_call),
            summands(option_index, curve, call, -schedule.elapsed(book.expiry)[rows]),
        ],
        underlying=[
            summands(option_index, curve, call, book[terms.STRIKE_PRICE][rows] / 100),
            summands(option_index, curve, pay[:, -1], -1.0),
        ],
        repricing=[(curve, call, 1.0), (curve, pay[:, -1], -1.0)],
    )
    return Payments([bond], european(book, market, option))


def with_right_to_end(
    book: Portfolio, market: Market, adjust_accrual: bool, share: Floats | float = 1.0
) -> Payments:
    """Return a fixed leg with its call or put, each of which is valued on its own lattice.

    The holder has sold a call, or bought a put. `share` is the part of the balance for which the
    right is exercised when that is profitable.
    """
    leg, is_call = fixed_leg(book, market.today, adjust_accrual), ~is_put(book)
    leg = as_redeemed(leg, book, market, has_right=True)
    size = np.where(is_call, -1, 1) * book.notional * share
    unit = book.notional_divisor[:, None]
    left = after_prepayment(leg, book, market.today)
    unit_leg = replace(left, principal=left.principal / unit, interest=left.interest / unit)
    unit_leg = replace(unit_leg, premium=None if left.premium is None else left.premium / unit)
    calls = calls_of(book, leg, market.today, book.expiry)
    rights = right_to_end(book, market, [unit_leg], calls, is_call, size)
    return Payments([leg, *payout_legs(book)], rights)


def is_put(book: Portfolio) -> Bools:
    """Return whether each right is a put, which the holder exercises."""
    return book[terms.OPTION_TYPE] == terms.OPTION_TYPE.words.index("put")


CALLABLE_BOND = Instrument(
    "callable_bond",
    _expand,
    requires=(*COUPON_TERMS, terms.EXPIRY, terms.VOLATILITY),
    accepts=(
        *PRICE_TERMS,
        *SETTLEMENT_TERMS,
        terms.STRIKE_PRICE,
        terms.OPTION_TYPE,
        terms.EXERCISE,
        terms.POOL_FACTOR,
        terms.REDEMPTION,
        terms.COMPOUNDING,
        *ACCOUNTING_TERMS,
    ),
    defaults=REDEMPTION_DEFAULTS
    | {terms.STRIKE_PRICE: first_given(terms.STRIKE_PRICE, otherwise=100)},
    rules=(
        one_of(terms.OPTION_TYPE, "call"),
        Rule(
            terms.FREQUENCY,
            terms.FREQUENCY.value == 0,
            Message("callable_bond_without_coupons"),
        ),
    ),
    is_security=True,
    has_option_on_swap=True,
    with_own_rights=partial(with_right_to_end, adjust_accrual=False),
    variants=tuple(
        ("callable_bond/bermudan", holds)
        for holds in (
            *NOT_PLAIN,
            terms.OPTION_TYPE.value == "put",
            OFF_PAR,
            terms.IS_PERPETUAL,
            *COMPOUNDS,
        )
    ),
)


BERMUDAN_BOND = replace(
    CALLABLE_BOND,
    expand=partial(with_right_to_end, adjust_accrual=False),
    accepts=(*CALLABLE_BOND.accepts, *LATTICE_TERMS),
    defaults={**CALLABLE_BOND.defaults, **FIXED_LEG_DEFAULTS, **SEVERAL_DATES},
    rules=(
        one_of(terms.OPTION_TYPE, "call", "put"),
        *CALLABLE_BOND.rules[1:],
        *FIXED_LEG_RULES,
        *LAST_EXERCISE_RULES,
    ),
    variants=(),
)
