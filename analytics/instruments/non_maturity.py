"""Positions without a maturity, which run off by their product's replicating profile."""

import numpy as np
import polars as pl

from ...schemas import terms
from ...schemas.arrays import Bools, Days, Floats
from ...schemas.messages.message import Message
from ...schemas.tenors import tenor_years
from ..conventions.cycles import Cycle
from ..conventions.dates import DAYS_PER_YEAR, month_of, tenor_offsets
from ..conventions.schedules import Schedule
from ..market.snapshot import Market
from ..numerics.sums import sum_by, sums_to_end
from ..portfolio.dated_terms import DatedTerms
from ..portfolio.payments import Leg, Payments
from ..portfolio.portfolio import Portfolio
from ..pricers.rejections import reject
from .definition import Instrument, Rule


def profile_repayments(book: Portfolio, rows: Bools, today: int) -> DatedTerms:
    """Return the shares that `rows` repay by their product's profile, counted from today.

    Each anniversary is a date too, even if nothing is repaid on it, so that interest is paid at
    least once a year.
    """
    days: list[Days] = [np.empty(0, dtype=int)]
    shares: list[Floats] = [np.empty(0)]
    for profile in filter(None, book.profiles):
        years = [f"{year + 1}Y" for year in range(int(tenor_years(list(profile)[-1])))]
        rungs, rung = np.unique(tenor_offsets(today, (*profile, *years)), return_inverse=True)
        days.append(today + rungs)
        shares.append(sum_by(rung[: len(profile)], np.array([*profile.values()]), len(rungs)))
    count = np.zeros(len(book.profiles) + 1, dtype=int)
    count[np.flatnonzero([*map(len, book.profiles)])] = [*map(len, days[1:])]
    first = np.cumsum(count) - count
    return DatedTerms(
        first[book.product],
        count[book.product] * rows,
        np.concatenate(days),
        np.concatenate(shares),
    )


def _expand(book: Portfolio, market: Market) -> Payments:
    """Return a leg that repays each share of the profile, with the interest since the last date."""
    profile = book.dated["profile"]
    reject(
        profile.count == 0,
        terms.PRODUCT,
        Message("product_without_profile", key="NAME"),
    )
    reject(np.isnan(book.fixed.rate), terms.RATE, Message("non_maturity_rate_needed"))
    end, shares = profile.padded(int(book.origin[0]))  # All are resolved on one day.
    start, repaid = np.column_stack([book.origin, end[:, :-1]]), shares * book.notional[:, None]
    outstanding = sums_to_end(repaid)
    schedule = Schedule(
        start=start,
        end=end,
        pay=end,
        fraction=(end - start) / DAYS_PER_YEAR,
        is_live=end > start,
        is_regular=np.zeros(end.shape, dtype=bool),
        cycle=Cycle(month_of(book.maturity), book.roll_day, np.full(len(book), 12)),
        day_count=book.fixed.day_count,
        calendar=book.calendar,
        calendars=book.calendars,
    )
    interest = outstanding * book.fixed.rate[:, None] * schedule.fraction
    accrued = outstanding[schedule.running(market.today)] * book.fixed.rate
    accrued *= schedule.elapsed(market.today)
    return Payments([Leg(book.curve, end, repaid, interest, schedule=schedule, accrued=accrued)])


NON_MATURITY = Instrument(
    "non_maturity",
    _expand,
    requires=(terms.PRODUCT,),
    accepts=(terms.RATE, terms.PRICE, terms.SPREAD, terms.NON_ACCRUAL),
    defaults={
        terms.FREQUENCY: pl.lit(1),
        terms.DAY_COUNT: pl.lit("ACT/365F"),
        terms.MATURITY: pl.when(~terms.IS_PERPETUAL).then(terms.MATURITY.value),
    },
    rules=(
        Rule(
            terms.MATURITY,
            terms.MATURITY.is_given,
            Message("non_maturity_with_maturity"),
        ),
    ),
    is_fixed=True,
    has_profile=True,
)
