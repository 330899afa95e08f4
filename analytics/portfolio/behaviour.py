"""Apply prepayment, early withdrawal and pass-through to contractual payments.

All count from the day for which the book was resolved, so that a book has the same payments when
it is expanded again on a later day.
"""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ...schemas.arrays import Days, Floats, Ints
from ..conventions.dates import DAYS_PER_YEAR
from ..numerics.searching import search_rows
from .pass_through import PassThrough
from .payments import Leg, Payments
from .portfolio import Portfolio
from .prepayment import Prepayment, first_day_of_behaviour


@dataclass(frozen=True)
class BehaviouralPayments(Payments):
    """The payments that customers are expected to make, together with the contractual ones."""

    contractual: Payments = field(default_factory=Payments)


def with_behaviour(payments: Payments, book: Portfolio, today: int) -> Payments:
    """Return a chunk's payments after its products' prepayment, withdrawal and pass-through."""
    if not (book.prepayment.any() or book.withdrawal.any() or book.responds.any()):
        return payments
    leg, *others = payments.legs
    if book.has_profile.any():
        interest = PassThrough(leg, book, today).interest(book.reference_move)
        return BehaviouralPayments([replace(leg, interest=interest)], contractual=payments)
    share_left = partial(_share_left, leg, book, today)
    pricers = [pricer.prepaid(share_left) for pricer in payments.pricers]
    behaved = after_prepayment(leg, book, today)
    if book.withdrawal.any():
        behaved = _after_withdrawal(behaved, book, today)
    if leg.projection and leg.repricing:
        behaved = behaved.repriced_on(leg.repricing[0][:, 0], today)
    return BehaviouralPayments([behaved, *others], pricers, contractual=payments)


def after_prepayment(leg: Leg, book: Portfolio, today: int) -> Leg:
    """Return the leg with its loans prepaid in full, at par, on their payment dates.

    With S_k the share left after date k and O_k the contract's balance after it, date k pays
    S_(k-1) times what the contract says, and (S_(k-1) - S_k) O_k of principal beside it.
    """
    if not book.is_prepaid.any():
        return leg
    assert leg.schedule is not None
    prepayment = Prepayment(leg, book, today)
    after = prepayment.shares_left(book.reference_move)
    before = _one_period_later(after)
    return replace(
        _scaled(leg, before),
        principal=leg.principal * before + (before - after) * prepayment.balances,
        accrued=leg.accrued * before[leg.schedule.running(today)],
    )


def _one_period_later(shares_left: Floats) -> Floats:
    """Return the share that is left before each payment, from the share after each."""
    return np.column_stack([np.ones(len(shares_left)), shares_left[:, :-1]])


def _share_left(leg: Leg, book: Portfolio, today: int, rows: Ints, pay: Days) -> Floats:
    """Return the share of each position in `rows` that still earns the interest paid on `pay`."""
    period = search_rows(np.maximum.accumulate(leg.pay, axis=1), rows, pay)
    before = _one_period_later(Prepayment(leg, book, today).shares_left(book.reference_move))
    return before[rows, period] * (1 - book.withdrawal[rows])


def _scaled(leg: Leg, share: Floats) -> Leg:
    """Return the leg with each period's interest multiplied by `share` [position, period]."""
    return replace(
        leg,
        interest=leg.interest * share,
        premium=None if leg.premium is None else leg.premium * share,
        earning=None if leg.earning is None else leg.earning * share,
        projection=leg.projection and leg.projection.scaled(share),
    )


def _after_withdrawal(leg: Leg, book: Portfolio, today: int) -> Leg:
    """Return the leg with a share repaid the next day, together with its interest until then.

    That payment is inserted before all periods, as a period that is not live.
    """
    old, share, begin = leg.schedule, book.withdrawal, first_day_of_behaviour(book)
    assert old is not None
    day, is_ahead = begin + 1, leg.pay > begin[:, None]
    passed = np.clip((day[:, None] - old.start) / np.maximum(old.end - old.start, 1), 0, 1)
    passed = passed if leg.projection else book.fixed.accrued_share(passed, old.fraction)
    earned, kept = share[:, None] * passed * is_ahead, 1 - share[:, None] * is_ahead
    rest, no, nothing = _scaled(leg, kept), np.zeros(len(book), dtype=bool), np.zeros(len(book))
    since = (day - old.start[old.running(begin)]) / DAYS_PER_YEAR
    schedule = replace(
        old,
        start=np.column_stack([day, old.start]),
        end=np.column_stack([day, old.end]),
        pay=np.column_stack([day, old.pay]),
        fraction=np.column_stack([nothing, old.fraction]),
        is_live=np.column_stack([no, old.is_live]),
        is_regular=np.column_stack([no, old.is_regular]),
        into_period=np.column_stack([since, np.broadcast_to(old.into_period, old.pay.shape)]),
    )
    projection = rest.projection
    if projection and leg.projection:
        # Of the periods that have begun, only the last can have a rate that is not known yet.
        last = np.where((earned > 0) & old.is_live, np.arange(earned.shape[1]), 0).argmax(axis=1)
        at, part = (np.arange(len(book)), last), leg.projection.scaled(earned)
        projection = replace(
            projection,
            **{
                name: np.column_stack([getattr(part, name)[at], values])
                for name, values in vars(projection).items()
                if name != "curve" and values is not None
            },
        )
    balance = (leg.principal * is_ahead).sum(axis=1)
    return replace(
        leg,
        pay=schedule.pay,
        principal=np.column_stack([share * balance, leg.principal * kept]),
        interest=np.column_stack([(earned * leg.coupons).sum(axis=1), rest.interest]),
        premium=None if rest.premium is None else np.column_stack([nothing, rest.premium]),
        earning=np.column_stack([nothing, leg.mean_balances() * kept]),
        projection=projection,
        schedule=schedule,
        accrued=leg.accrued * np.where(today >= day, 1 - share, 1),
    )
