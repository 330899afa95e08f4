"""Caps and floors: one option on the index for each period."""

from functools import partial

import numpy as np
import polars as pl

from ...schemas import terms
from ...schemas.arrays import Bools, Floats
from ...schemas.messages.message import Message
from ..market.snapshot import Market
from ..portfolio.payments import Leg, Payments
from ..portfolio.portfolio import Portfolio
from ..pricers.optionlets import Optionlets, summands
from .balances import balances_of
from .dated_changes import rates_by_period
from .definition import EXPIRES_AT_MATURITY, Defaults, Instrument, Rule, european, one_of
from .fixed_leg import start_needed
from .floating_leg import FLOATING_DEFAULTS, FLOATING_PERIODS, OBSERVATION_TERMS, index_periods
from .index_periods import IndexPeriods
from .loan_terms import RATE_STEP_RULES, REPAYMENT_DEFAULTS, REPAYMENT_TERMS
from .resets import resets_against_payments

RATE_STRIKE: Defaults = {
    terms.STRIKE_RATE: pl.coalesce(
        terms.STRIKE_RATE.value, terms.RATE.value, pl.when(terms.IS_PAR.value).then(0.0)
    )
}
"""An option's strike may be given in `rate_pct`, where `par` means at the money."""
ONE_STRIKE = Rule(
    terms.STRIKE_RATE,
    (terms.STRIKE_RATE.value != terms.RATE.value.replace(0.0, None))
    | (terms.IS_PAR.value & (terms.STRIKE_RATE.value != 0)),
    Message("term_strike_given_twice"),
)
NO_ANNUITY = Rule(
    terms.AMORTISATION,
    terms.AMORTISATION.value == "annuity",
    Message("term_annuity_without_rate"),
)


def is_call(book: Portfolio) -> Bools:
    """Return whether each option is a call or a payer."""
    rights = [terms.OPTION_TYPE.words.index(word) for word in ("call", "payer")]
    return np.isin(book[terms.OPTION_TYPE], rights)


def caplets(
    book: Portfolio, index: IndexPeriods, outstanding: Floats, strike: Floats, is_cap: bool
) -> tuple[Floats, Optionlets]:
    """Return the annual payoff of the periods that are fixed, and the options on the others.

    The payoff is N max(+-(L - K), 0). `strike` is [position, period or 1]; a period whose strike is
    NaN has neither a payoff nor an option.
    """
    schedule, strike = index.schedule, np.broadcast_to(strike, outstanding.shape)
    has_option, excess = np.isfinite(strike), (index.fixed_rates() - strike) * (1 if is_cap else -1)
    fixed = np.where(has_option & ~index.is_projected, outstanding * np.maximum(excess, 0), 0.0)
    cells = np.nonzero(has_option & index.is_projected & (schedule.fraction > 0))
    position, option_index = cells[0], np.arange(len(cells[0]))
    projection, pay = index.projection, schedule.pay[cells]
    start, end = projection.start[cells], projection.end[cells]
    curve, forward_curve = book.curve[position], book.floating.curve[position]
    is_longer = resets_against_payments(book)[0] < 0
    first, last = (schedule.start[cells], schedule.end[cells]) if is_longer else (start, end)
    projected = [
        summands(option_index, curve, pay, amount[cells], (forward_curve, one[cells], other[cells]))
        for one, other, amount in projection.parts()
    ]
    return fixed, Optionlets(
        position,
        size=outstanding[cells],
        is_call=np.full(len(option_index), is_cap),
        strike=strike[cells],
        expiry=index.fixed_on[cells],
        annuity=[summands(option_index, curve, pay, schedule.fraction[cells])],
        underlying=[*projected, summands(option_index, curve, pay, index.known[cells])],
        repricing=[(curve, first, 1.0), (curve, last, -1.0)],
        compounding=(start, (schedule.end - schedule.start)[cells])
        if book.floating.is_overnight.any()
        else None,
    )


def _expand(book: Portfolio, market: Market, is_cap: bool) -> Payments:
    index = index_periods(book, market)
    schedule = index.schedule
    outstanding = balances_of(book, book.floating, schedule).outstanding
    strikes = rates_by_period(book, book.floating, schedule, book[terms.STRIKE_RATE])
    fixed, options = caplets(book, index, outstanding, strikes, is_cap)
    due = Leg(
        book.curve,
        schedule.pay,
        principal=np.zeros(fixed.shape),
        interest=fixed * schedule.fraction,
        accrued=schedule.accrued(market.today, fixed),
        is_estimated=index.is_estimated,
    )
    return Payments([due], european(book, market, options))


CAP, FLOOR = (
    Instrument(
        name,
        partial(_expand, is_cap=is_cap),
        requires=(terms.MATURITY, terms.STRIKE_RATE, terms.VOLATILITY, *FLOATING_PERIODS),
        accepts=(
            terms.RATE,
            terms.FIXING,
            terms.INDEX,
            terms.PAYMENT_LAG,
            *REPAYMENT_TERMS,
            terms.RATE_STEPS,
            terms.RESET_FREQUENCY,
            *OBSERVATION_TERMS,
            terms.EXERCISE,
            terms.OPTION_TYPE,
        ),
        defaults=FLOATING_DEFAULTS | REPAYMENT_DEFAULTS | RATE_STRIKE | EXPIRES_AT_MATURITY,
        rules=(
            ONE_STRIKE,
            one_of(terms.OPTION_TYPE, *option_types),
            NO_ANNUITY,
            *RATE_STEP_RULES,
            start_needed(terms.FLOAT_FREQUENCY),
        ),
        par_term=terms.STRIKE_RATE,
        is_derivative=True,
        pays_interest=True,
    )
    for name, is_cap, option_types in (
        ("cap", True, ("call", "payer")),
        ("floor", False, ("put", "receiver")),
    )
)
