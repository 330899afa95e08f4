"""Swaptions, valued as physically settled."""

from dataclasses import replace

import numpy as np

from ...schemas import terms
from ...schemas.messages.message import Message
from ..conventions.schedules import adjust, build_schedule
from ..market.snapshot import Market
from ..portfolio.payments import Payments
from ..portfolio.portfolio import Portfolio
from ..pricers.optionlets import Optionlets, summands
from ..pricers.rejections import reject
from .caps import ONE_STRIKE, RATE_STRIKE, is_call
from .definition import Instrument, european, one_of
from .early_exercise import (
    LAST_EXERCISE_RULES,
    LATTICE_TERMS,
    NOT_PLAIN,
    SEVERAL_DATES,
    calls_of,
    right_to_end,
)
from .fixed_leg import fixed_leg
from .floating_leg import FLOATING_DEFAULTS, coupons, floating_balances, index_periods
from .loan_terms import REPAYMENT_DEFAULTS, REPAYMENT_RULES
from .money_market import ONE_PERIOD
from .swap import with_repayments_of


def _expand(book: Portfolio, market: Market) -> Payments:
    """Return European swaptions on the forward swap rate B/A.

    A is the fixed leg's annuity, and B is the value of the floating leg.
    """
    reject(book.start < book.expiry, terms.START, Message("swaption_starts_before_expiry"))
    fixed = build_schedule(book.fixed, adjust_accrual=True)
    floating = index_periods(book, market, is_option=True)
    option_index = np.arange(len(book))
    curve, pay, projection = book.curve[:, None], floating.schedule.pay, floating.projection
    period = (projection.curve[:, None], projection.start, projection.end)
    option = Optionlets(
        option_index,
        size=book.notional,
        is_call=is_call(book),
        strike=book[terms.STRIKE_RATE],
        expiry=book.expiry,
        annuity=[summands(option_index[:, None], curve, fixed.pay, fixed.fraction)],
        underlying=[
            summands(option_index[:, None], curve, pay, projection.amount, period),
            summands(option_index[:, None], curve, pay, floating.known),
        ],
        repricing=[(book.curve, book.start, 1.0), (book.curve, book.maturity, -1.0)],
    )
    return Payments(pricers=european(book, market, option))


SWAPTION = Instrument(
    "swaption",
    _expand,
    requires=(
        *(terms.EXPIRY, terms.MATURITY, terms.STRIKE_RATE, terms.OPTION_TYPE, terms.VOLATILITY),
        *(terms.FREQUENCY, terms.DAY_COUNT),
    ),
    accepts=(terms.RATE, terms.EXERCISE, terms.INDEX, terms.PAYMENT_LAG),
    defaults=ONE_PERIOD | FLOATING_DEFAULTS | RATE_STRIKE,
    rules=(one_of(terms.OPTION_TYPE, "payer", "receiver"), ONE_STRIKE),
    par_term=terms.STRIKE_RATE,
    is_derivative=True,
    is_swap=True,
    has_option_on_swap=True,
    settlement=lambda book: book.expiry,
    variants=tuple(("swaption/bermudan", holds) for holds in NOT_PLAIN),
)


def _bermudan(book: Portfolio, market: Market) -> Payments:
    """Return swaptions that are valued on a lattice, as a right to enter the rest of the swap.

    Without a notice period, each exercise is as long before its period as `expiry_date` is before
    the first period.
    """
    reject(book.start < book.expiry, terms.START, Message("swaption_starts_before_expiry"))
    size = np.where(book.notional == 0, 1, np.abs(book.notional))
    swap = book.with_terms({terms.NOTIONAL: size, terms.RATE: book[terms.STRIKE_RATE]})
    fixed = fixed_leg(swap, market.today, adjust_accrual=True)
    # No exercise includes the running period, so its rate need not be known.
    paid = with_repayments_of(fixed, swap).with_terms({terms.FIXING: np.zeros(len(book))})
    index = index_periods(paid, market, is_option=True)
    floating = coupons(paid, market, index, floating_balances(paid, market, index))
    unit = 1 / size[:, None]
    assert floating.projection
    legs = [
        replace(fixed, principal=fixed.principal * unit, interest=fixed.interest * unit),
        replace(
            floating, interest=floating.interest * unit, projection=floating.projection.scaled(unit)
        ),
    ]
    start = adjust(book.start, book.fixed)
    lead = np.where(book[terms.NOTICE] > 0, 0, start - book.expiry)
    calls = calls_of(book, fixed, market.today, start, lead)
    return Payments(pricers=right_to_end(book, market, legs, calls, ~is_call(book), book.notional))


BERMUDAN_SWAPTION = replace(
    SWAPTION,
    expand=_bermudan,
    accepts=(*SWAPTION.accepts, *LATTICE_TERMS),
    defaults={**SWAPTION.defaults, **REPAYMENT_DEFAULTS, **SEVERAL_DATES},
    rules=(*SWAPTION.rules, *REPAYMENT_RULES, *LAST_EXERCISE_RULES),
    settlement=None,
    with_own_rights=_bermudan,
    variants=(),
)
