"""The right to end a leg early, on its coupon dates or on those of a call schedule."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl

from ...schemas import terms
from ...schemas.arrays import NO_DATE, Bools, Days, Floats, Ints
from ...schemas.messages.message import Message
from ...schemas.schedules import SCHEDULE
from ..conventions.schedules import adjust
from ..market.snapshot import Market
from ..numerics.searching import search_rows
from ..numerics.sums import sums_to_end
from ..portfolio.payments import Leg
from ..portfolio.portfolio import Portfolio
from ..pricers.bermudan.contracts import Contracts
from ..pricers.bermudan.individual import Bermudans
from ..pricers.claims import claim_keys, fixed_keys
from ..pricers.pricer import Pricer
from ..pricers.volatility_terms import series_of
from .definition import Defaults, Rule
from .loan_terms import REPAYMENT_TERMS

BERMUDAN = terms.EXERCISE.words.index("bermudan")
IS_BERMUDAN = terms.EXERCISE.value == "bermudan"
LATTICE_TERMS = (*REPAYMENT_TERMS, terms.RATE_STEPS, terms.NOTICE, terms.LAST_EXERCISE)
"""The further terms that an option accepts if it is valued on a lattice."""
NOT_PLAIN = (
    IS_BERMUDAN | (terms.NOTICE.value > 0) | terms.RATE_STEPS.is_given,
    terms.LAST_EXERCISE.is_given,
    terms.AMORTISATION.value != "bullet",
    (terms.INSTALMENT.value != 0)
    | (terms.RESIDUAL.value != 0)
    | (terms.INITIAL_REPAYMENT.value != 0),
    pl.col(SCHEDULE).is_not_null(),
)
"""The conditions of which any one makes an option more than a single exercise into a bullet."""
LAST_EXERCISE_RULES = (
    Rule(
        terms.LAST_EXERCISE,
        terms.LAST_EXERCISE.value < terms.EXPIRY.value,
        Message("term_last_exercise_before_first"),
    ),
    Rule(
        terms.LAST_EXERCISE,
        (terms.LAST_EXERCISE.value > terms.EXPIRY.value) & (terms.EXERCISE.value == "european"),
        Message("term_last_exercise_of_european"),
    ),
)
SEVERAL_DATES: Defaults = {
    terms.EXERCISE: terms.EXERCISE.value.fill_null(
        pl.when(terms.LAST_EXERCISE.is_given).then(pl.lit("bermudan"))
    )
}
"""A right with a `last_exercise_date` is Bermudan unless `exercise` says otherwise."""
_NEVER = 2**20
_ROLL_DAYS = 4


def roll_days(book: Portfolio) -> Ints:
    """Return how many days a business-day adjustment may move each position's coupon dates."""
    return _ROLL_DAYS * (book.adjustment >= 0)


class Calls(NamedTuple):
    """The exercise dates, decision dates and prices of each position's right.

    Arrays are [position, exercise], earliest first. Shorter rows are padded with the day `_NEVER`.
    """

    day: Days
    decided: Days
    price: Floats

    @property
    def exercises(self) -> Ints:
        return (self.day < _NEVER).sum(axis=1)


def calls_of(
    book: Portfolio, leg: Leg, today: int, first: Days, lead_days: Days | int = 0
) -> Calls:
    """Return the exercises that can still be decided today or later.

    They fall on `first`, on each later coupon date for a Bermudan, and on the dates of a call
    schedule, up to `last_exercise_date`. Each is decided its notice period plus `lead_days`
    earlier.
    """
    schedule, slack = leg.schedule, roll_days(book)[:, None]
    assert schedule is not None
    is_later = (schedule.end > first[:, None] + slack) & (book[terms.EXERCISE] == BERMUDAN)[:, None]
    days = [first[:, None], np.where(is_later & schedule.is_live, schedule.end, _NEVER)]
    dated, prices = book.dated_terms("calls").padded(NO_DATE)
    days = np.sort(np.hstack([*days, np.where(dated >= first[:, None], dated, _NEVER)]), axis=1)
    notice = (book[terms.NOTICE] + lead_days)[:, None]
    is_repaid = np.abs(leg.principal) > 1e-9 * np.abs(leg.principal).max(axis=1, keepdims=True)
    last = np.where(is_repaid, schedule.end, 0).max(axis=1, keepdims=True)
    is_open = (days - notice >= today) & (days < last - slack)
    # A swaption's last date is given as its expiry_date is, which lies before the swap's start.
    until = (book[terms.LAST_EXERCISE] + first - book.expiry)[:, None] + slack
    is_open &= (days <= until) | (book[terms.LAST_EXERCISE] == NO_DATE)[:, None]
    is_open &= np.diff(days, axis=1, prepend=-_NEVER) > slack
    days = np.sort(np.where(is_open, days, _NEVER), axis=1)[:, : max(is_open.sum(axis=1).max(), 1)]
    stated_price = book[terms.STRIKE_PRICE][:, None] / 100
    price = np.where(stated_price > 0, stated_price, 1.0) + 0 * days
    for call_day, call_price in zip(dated.T, prices.T, strict=True):
        has_begun = (call_day[:, None] <= days + slack) & (call_day[:, None] != NO_DATE)
        price = np.where(has_begun, call_price[:, None], price)
    return Calls(days, days - notice, price)


def right_to_end(
    book: Portfolio, market: Market, legs: list[Leg], calls: Calls, is_call: Bools, size: Floats
) -> list[Pricer]:
    """Return the pricer for the rights to end these legs early, if any right is still open.

    `legs` are for one unit of notional: the fixed leg and, for a swap, the floating leg that is
    paid against it. Whoever ends a bond pays the call price on its balance, with accrued interest.
    In a swap the floating leg takes the place of that price.
    """
    rows = np.flatnonzero((calls.exercises > 0) & (book.volatility >= 0) & (size != 0))
    if not rows.size:
        return []
    fixed, today, curve = legs[0], market.today, book.curve[:, None]
    schedule, is_open = fixed.schedule, calls.day < _NEVER
    assert schedule is not None
    day, number = np.where(is_open, calls.day, today), np.arange(calls.day.shape[1])
    position = np.arange(len(book))[:, None]

    def calls_before(days: Days) -> Ints:
        """Return the number of calls before each day, as [position, period]."""
        return search_rows(calls.day, position, days)

    def after_each_call(by_period: Floats, until: Ints) -> Floats:
        sums = np.zeros((len(book), len(number) + 1))
        np.add.at(sums, (position, until), by_period)
        return sums_to_end(sums)[:, 1:]

    is_swap, slack = len(legs) > 1, roll_days(book)[:, None]
    until = calls_before(schedule.start + slack + 1 if is_swap else schedule.end - slack)
    outstanding = sums_to_end(fixed.principal)
    balance, accrual = after_each_call(fixed.principal, until), outstanding * schedule.fraction
    life = after_each_call(fixed.principal * schedule.end, until) / np.maximum(balance, 1e-12) - day
    received = fixed.interest + fixed.principal * (not is_swap)
    entries = [
        _Entries.fixed(curve, fixed.pay - today, received, accrual, fixed.principal, 0, until)
    ]
    only_own_call = number, (number + 1) * is_open
    if is_swap:
        entries += _floating(legs[1], curve, today, lambda start: calls_before(start + slack + 1))
        entries += _floating_stub(legs, curve, today, day, slack, only_own_call)
        entries.append(_Entries.fixed(curve, day - today, 0.0, 0.0, -balance, *only_own_call))
    else:
        ended = (schedule.end[:, None, :] <= (day + slack)[:, :, None]).sum(axis=2)
        cells = position, np.minimum(ended, until.shape[1] - 1)
        flat = position.repeat(len(number)), cells[1].ravel()
        share = schedule.share_before(flat, day.ravel()).reshape(day.shape)
        share *= day > schedule.start[cells] + slack
        earned = book.fixed.accrued_share(share, schedule.fraction[cells])
        paid = np.maximum(adjust(day, book.fixed) - today, 0)
        price = calls.price * balance + earned * fixed.coupons[cells]
        accrued = share * accrual[cells]
        entries.append(_Entries.fixed(curve, paid, -price, -accrued, -balance, *only_own_call))
    columns = [np.hstack(column)[rows] for column in zip(*entries, strict=True)]
    is_there = (columns[-1] > columns[-2]) & (np.abs(columns[1:4]).sum(axis=0) > 1e-12)
    order = np.argsort(~is_there, axis=1, kind="stable")[:, : is_there.sum(axis=1).max()]
    columns = [np.take_along_axis(column * is_there, order, axis=1) for column in columns]
    is_after = until > 0
    strike = (fixed.coupons * is_after).sum(axis=1) / np.maximum(
        (accrual * is_after).sum(axis=1), 1e-12
    )
    contracts = Contracts(
        np.where(is_call, 1.0, -1.0)[rows],
        strike[rows],
        book.curve[rows],
        series_of(market, book.volatility[rows]),
        calls.exercises[rows],
        ((calls.decided - today) * is_open)[rows],
        (np.rint(np.maximum(life, 0) / 30.4375) / 12 * is_open)[rows],
        *columns,
        set_apart=np.zeros(columns[0].shape),
    )
    return [Bermudans(rows, size[rows], book.spread[rows], contracts)]


def first_call(contracts: Contracts) -> tuple[Floats, Ints, Ints]:
    """Return what the first exercise of each bond's or loan's right exchanges, for one unit.

    That is the price with accrued interest, the days until it is paid, and the days until the first
    payment that it cancels. `right_to_end` puts the prices after the payments.
    """
    is_exchanged = (contracts.since == 0) & (contracts.until > 0)
    price = (
        np.arange(len(contracts)),
        is_exchanged.shape[1] - 1 - is_exchanged[:, ::-1].argmax(axis=1),
    )
    is_exchanged[price] = False
    first = np.where(is_exchanged, contracts.days, _NEVER).min(axis=1)
    return -contracts.amount[price], contracts.days[price], first


class _Entries(NamedTuple):
    """The cash flows that an exercise exchanges, as [position, entry] arrays of `Contracts`."""

    keys: Ints
    amount: Floats
    accrual: Floats
    principal: Floats
    days: Ints
    since: Ints
    until: Ints

    @classmethod
    def fixed(cls, curve: Ints, days: Ints, *columns: Floats | Ints | float) -> "_Entries":
        days = np.maximum(days, 0)
        amount, accrual, principal, since, until = columns
        return cls(
            *np.broadcast_arrays(
                fixed_keys(curve, days), amount, accrual, principal, days, since, until
            )
        )


def _floating(
    leg: Leg, curve: Ints, today: int, calls_until: Callable[[Days], Ints]
) -> list[_Entries]:
    """Return the entries for the known and the projected parts of a floating leg's coupons.

    In the model, a coupon's claim D(pay) P(start)/P(end) moves like a payment at its start.
    """
    schedule, projection = leg.schedule, leg.projection
    assert schedule is not None and projection is not None
    until, pay = calls_until(schedule.start), np.maximum(leg.pay - today, 0)
    start, end = (np.maximum(days - today, 0) for days in (projection.start, projection.end))
    known = _Entries.fixed(curve, pay, -leg.interest, 0.0, 0.0, 0, until)
    keys = claim_keys(curve, pay, projection.curve[:, None], start, end)
    projected = known._replace(
        keys=keys, amount=-projection.amount, days=np.maximum(start + pay - end, 0)
    )
    return [known, projected]


def _floating_stub(
    legs: list[Leg], curve: Ints, today: int, day: Days, slack: Ints, exercises: tuple[Ints, Ints]
) -> list[_Entries]:
    """Return the entries for the short first coupon after an exercise within a floating period.

    It is worth mean balance x D(pay) (P(day)/P(end) - 1), and is zero where the period starts on
    that `day`. `exercises` holds the entries' `since` and `until`.
    """
    (fixed, leg), position = legs, np.arange(len(day))[:, None]
    schedule, projection = leg.schedule, leg.projection
    assert schedule is not None and projection is not None
    ended = search_rows(schedule.end, position, day + slack + 1)
    cells = position, np.minimum(ended, schedule.end.shape[1] - 1)
    start, end, pay = (np.maximum(d - today, 0) for d in (day, schedule.end[cells], leg.pay[cells]))
    balance_days = _balance_days_after(fixed, day) - _balance_days_after(fixed, end + today)
    has_stub = (day > schedule.start[cells] + slack) & (start < end)
    amount = has_stub * balance_days / np.maximum(end - start, 1)
    known = _Entries.fixed(curve, pay, amount, 0.0, 0.0, *exercises)
    keys = claim_keys(curve, pay, projection.curve[:, None], start, end)
    return [known, known._replace(keys=keys, amount=-amount, days=np.maximum(start + pay - end, 0))]


def _balance_days_after(leg: Leg, days: Days) -> Floats:
    """Return the sum of each later repayment times its distance from `days` [position, day]."""
    assert leg.schedule is not None
    position, ends = np.arange(len(days))[:, None], leg.schedule.end
    later = position, search_rows(ends, position, days)
    balance, weighted = (
        np.pad(sums_to_end(amounts), ((0, 0), (0, 1)))[later]
        for amounts in (leg.principal, leg.principal * ends)
    )
    return weighted - balance * days
