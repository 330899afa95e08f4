"""Floating coupons: a term rate set in advance, or an overnight rate."""

import numpy as np

from ...schemas import terms
from ..conventions.schedules import build_schedule
from ..market.snapshot import Market
from ..portfolio.payments import Leg
from ..portfolio.portfolio import Portfolio
from .balances import Balances, balances_of, depends_on_rates
from .business_days import with_compounded_margin
from .definition import Defaults, first_given
from .index_periods import IndexPeriods
from .off_cycle import with_off_cycle
from .overnight_rates import overnight_periods
from .resets import periods_paid_together, reset_periods, resets_against_payments
from .term_rates import term_periods

OBSERVATION_TERMS = (terms.LOOKBACK, terms.OBSERVATION_SHIFT, terms.AVERAGING)
FLOATING_TERMS = (
    terms.MARGIN,
    terms.FIXING,
    terms.INDEX,
    terms.PAYMENT_LAG,
    terms.RESET_FREQUENCY,
    *OBSERVATION_TERMS,
)
FLOATING_PERIODS = (terms.FLOAT_FREQUENCY, terms.FLOAT_DAY_COUNT)
FLOATING_DEFAULTS: Defaults = {
    terms.FLOAT_FREQUENCY: first_given(terms.FLOAT_FREQUENCY, terms.FREQUENCY),
    terms.FLOAT_DAY_COUNT: first_given(terms.FLOAT_DAY_COUNT, terms.DAY_COUNT),
}


def index_periods(book: Portfolio, market: Market, is_option: bool = False) -> IndexPeriods:
    """Return the floating periods of a chunk, with the fixed and projected parts of each rate."""
    resets = resets_against_payments(book)[0]
    schedule = (
        periods_paid_together(book)
        if resets > 0
        else build_schedule(book.floating, adjust_accrual=True)
    )
    if book.floating.is_overnight.any():
        return with_compounded_margin(overnight_periods(book, market, schedule), book, market.today)
    observed = reset_periods(book, schedule) if resets < 0 else schedule
    return term_periods(book, market, schedule, observed, is_option)


def floating_balances(book: Portfolio, market: Market, index: IndexPeriods) -> Balances:
    """Return the balances of a floating leg.

    Annuities and capitalised interest use the coupons that today's curve projects, and scenarios do
    not change them.
    """
    schedule, rates = index.schedule, None
    if depends_on_rates(book).any():
        rates = (index.known + index.projection.cash(market)) / np.maximum(schedule.fraction, 1e-9)
        # Rates that were paid before the book was held are not looked up.
        rates = np.where(
            schedule.pay > book.held_on, rates, rates[schedule.running(book.held_on)][:, None]
        )
        rates = np.fmax(rates + book.floating.margin[:, None], book[terms.FLOOR][:, None])
        rates = np.fmin(rates, book[terms.CAP][:, None])
    return balances_of(book, book.floating, schedule, rates)


def floating_leg(book: Portfolio, market: Market) -> Leg:
    """Return the floating leg, with its principal, of a chunk that has no cap or floor."""
    index = index_periods(book, market)
    balances = floating_balances(book, market, index)
    return with_principal(coupons(book, market, index, balances), index, balances, market.today)


def coupons(book: Portfolio, market: Market, index: IndexPeriods, balances: Balances) -> Leg:
    """Return the periods of a floating leg: coupon = balance x (index + margin) x year fraction."""
    schedule, today, margin = index.schedule, market.today, book.floating.margin[:, None]
    outstanding, so_far = balances.outstanding, balances.steps.mean_until(today, balances.by_step)
    accrued = np.einsum("pf,pf->p", so_far * (schedule.pay > today), index.accrued)
    return Leg(
        book.curve,
        schedule.pay,
        principal=balances.repaid,
        interest=outstanding * (margin * schedule.fraction + index.known),
        projection=index.projection.scaled(outstanding),
        schedule=schedule,
        accrued=accrued + margin[:, 0] * schedule.accrued(today, so_far),
        is_estimated=index.is_estimated,
        earning=balances.earning,
    )


def with_principal(leg: Leg, index: IndexPeriods, balances: Balances, today: int) -> Leg:
    """Add the repayments between payment dates, and the repricing dates, to a leg of `coupons`."""
    schedule, first = index.schedule, index.is_projected.argmax(axis=1)
    reset = np.maximum(schedule.start[np.arange(len(first)), first], today + 1)
    reset = np.where(index.is_projected.any(axis=1), reset, schedule.pay[:, -1])
    return with_off_cycle(leg, balances.off_cycle).repriced_on(reset, today)
