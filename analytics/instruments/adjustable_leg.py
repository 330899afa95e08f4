"""The payments of a rate that follows its index along a curve, within its caps and floors."""

from dataclasses import replace

import numpy as np

from ...schemas import terms
from ...schemas.arrays import NO_DATE, Bools, Floats
from ..conventions.schedules import Schedule, adjust, build_schedule, years_between
from ..market.snapshot import Market
from ..portfolio.payments import Payments
from ..portfolio.portfolio import Portfolio
from ..pricers.optionlets import Optionlets
from .balances import balances_of
from .caps import caplets
from .definition import european
from .floating_leg import coupons, with_principal
from .following_rates import daily_periods, elapsed_years, tenor_periods
from .index_periods import IndexPeriods
from .overnight_rates import overnight_periods
from .rate_bounds import Bounds, Path, by_period, paying
from .reset_terms import (
    Method,
    has_periodic_caps,
    methods,
    reset_dates,
    resets_less_often,
)
from .resets import latest_resets, periods_paid_together, resets_against_payments
from .term_rates import term_periods


class AdjustableLeg:
    """The floating leg of a chunk whose positions share a `Method`, in any market of one day.

    `rate_before` is the last rate of a fixed period that is still running on `as_of`.
    """

    def __init__(self, book: Portfolio, today: int, rate_before: Floats | None = None) -> None:
        self._fee, self._book = book.servicing_fee, _floating_stage(book, rate_before is not None)
        self._before = np.full(len(book), np.nan) if rate_before is None else rate_before
        self._method = methods(self._book)[0]
        self._schedule, self._observed = _periods(self._book)
        self._is_reset, is_first = _resets(self._book, self._observed, rate_before is not None)
        self._bounds, self._elapsed = (
            Bounds.of(book, is_first),
            elapsed_years(self._schedule, today),
        )

    def payments(self, market: Market) -> Payments:
        """Return the leg and its options.

        The bounds apply to the curve's forward rates. With a volatility, the lifetime bounds are
        options too.
        """
        book, schedule, index = self._book, self._schedule, self._index_periods(market)
        margin, bounds = book.floating.margin, self._bounds
        free = (index.known + index.projection.cash(market)) / np.maximum(schedule.fraction, 1e-9)
        free += margin[:, None]
        if self._method == Method.DAILY:
            bounds = _on_remaining_days(bounds, index, margin, self._elapsed)
        path = by_period(free, self._is_reset, self._before, bounds)
        balances = balances_of(book, book.floating, schedule, path.rates + self._fee[:, None])

        # Without periodic caps, the options are the whole effect of the bounds on what is to come.
        is_open = ((book.volatility >= 0) & ~has_periodic_caps(book))[:, None] & index.is_projected
        if is_open.any():
            own = np.arange(free.shape[1])
            path = Path(np.where(is_open, free, path.rates), np.where(is_open, own, path.source))
        bounded = paying(index, path, margin, market)
        if self._method != Method.DAILY:
            bounded = replace(bounded, accrued=index.accrued + (path.rates - free) * self._elapsed)
        leg = coupons(book, market, bounded, balances)
        options = _options(book, index, balances.outstanding, bounds, free, is_open)
        legs = [with_principal(leg, index, balances, market.today)]
        return Payments(legs, european(book, market, *options))

    def _index_periods(self, market: Market) -> IndexPeriods:
        """Return the index of each period, before any bound."""
        book, schedule, observed = self._book, self._schedule, self._observed
        match self._method:
            case Method.TERM:
                return term_periods(book, market, schedule, observed, is_option=False)
            case Method.TENOR:
                return tenor_periods(book, market, schedule, observed)
            case Method.OVERNIGHT:
                return overnight_periods(book, market, schedule)
            case _:
                return daily_periods(book, market, schedule)


def _floating_stage(book: Portfolio, is_after_fixed_period: bool) -> Portfolio:
    """Return the positions as floaters that start when their fixed rate, if any, ends."""
    until, rate = book[terms.FIXED_UNTIL], book[terms.RATE]
    fixing = np.where(rate != 0, rate - book.floating.margin, book.floating.fixing)
    changes = {
        terms.START: np.maximum(book.start, until),
        terms.FIXING: np.full(len(book), np.nan) if is_after_fixed_period else fixing,
        terms.FREQUENCY: book[terms.FLOAT_FREQUENCY],
    }
    for term in (terms.FIRST_COUPON, terms.LAST_COUPON, terms.CAPITALISE_UNTIL):
        changes[term] = np.where(book[term] > until, book[term], NO_DATE)
    # Each rate depends on the one before it, so all rates since `as_of` are looked up.
    return book.with_terms(changes, held_on=int(book.origin.min()))


def _periods(book: Portfolio) -> tuple[Schedule, Schedule]:
    """Return the interest periods, and for each the reset period whose rate it earns."""
    if resets_against_payments(book)[0] > 0:
        schedule = periods_paid_together(book)
    else:
        schedule = build_schedule(book.floating, adjust_accrual=True)
    observed, is_longer = schedule, resets_less_often(book)[:, None]
    if is_longer.any():
        start, end = (
            np.where(is_longer, reset_dates(book, latest_resets(book, schedule), later), own)
            for later, own in enumerate((schedule.start, schedule.end))
        )
        years = years_between(book.floating, start, end)
        years = np.where(is_longer, years, schedule.fraction)
        observed = replace(schedule, start=start, end=end, fraction=years)
    return schedule, observed


def _resets(
    book: Portfolio, observed: Schedule, is_after_fixed_period: bool
) -> tuple[Bools, Bools]:
    """Return which periods take a new rate, and which of them is the contract's first reset."""
    earns = observed.is_live & (observed.fraction > 0)
    fixed_on = np.maximum.accumulate(np.where(earns, observed.start, NO_DATE), axis=1)
    earlier = np.column_stack([np.full(len(book), NO_DATE), fixed_on[:, :-1]])
    is_reset = fixed_on > earlier
    if is_after_fixed_period:
        return is_reset, earlier == NO_DATE
    start = np.where(book[terms.FIXED_UNTIL] == NO_DATE, adjust(book.start, book.floating), NO_DATE)
    return is_reset, (earlier != NO_DATE) & (earlier <= start[:, None])


def _on_remaining_days(
    bounds: Bounds, index: IndexPeriods, margin: Floats, elapsed: Floats
) -> Bounds:
    """Return bounds on each period's mean rate, where they apply only to the days to come."""
    fraction = np.maximum(index.schedule.fraction, 1e-9)
    past = (index.accrued + margin[:, None] * elapsed) / fraction
    ahead = np.maximum(1 - elapsed / fraction, 1e-300)
    return bounds._replace(floor=past + bounds.floor * ahead, cap=past + bounds.cap * ahead)


def _options(
    book: Portfolio,
    index: IndexPeriods,
    outstanding: Floats,
    bounds: Bounds,
    free: Floats,
    is_open: Bools,
) -> list[Optionlets]:
    """Return the lifetime cap that the holder has sold, and the floor that it has bought.

    Where the payments stand at a bound already, only the time value is missing. By put-call parity
    that is the value of the opposite option.
    """
    has_volatility, options = (book.volatility >= 0)[:, None], []
    if not has_volatility.any():
        return options
    for bound, is_cap, sign in ((bounds.cap, True, -1), (bounds.floor, False, 1)):
        is_opposite = ~is_open & (sign * (bound - free) > 0)
        for holds, is_call in ((~is_opposite, is_cap), (is_opposite, not is_cap)):
            if (holds := holds & has_volatility & np.isfinite(bound)).any():
                strike = np.where(holds, bound - book.floating.margin[:, None], np.nan)
                options.append(caplets(book, index, sign * outstanding, strike, is_call)[1])
    return options
