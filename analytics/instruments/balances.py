"""Calculate the balances and repayments of contracts, for fixed and floating rates alike.

The balance of a step is the sum of two parts. One follows from the repayments and drawings that a
schedule lists. The other starts at the notional, grows by capitalised interest and falls by
instalments; `amortisation.py` has its formula. The payout is one more payment (`payout_legs`), and
prepayment and withdrawal then scale what is left (`portfolio/behaviour.py`).
"""

from dataclasses import dataclass, replace

import numpy as np

from ...schemas import terms
from ...schemas.arrays import NO_DATE, Bools, Floats
from ...schemas.messages.message import Message
from ..conventions.schedules import (
    Schedule,
    ScheduleTerms,
    adjust,
    build_schedule,
    business_days_after,
)
from ..numerics.sums import sum_by
from ..portfolio.portfolio import ANNUITY, BULLET, Portfolio
from ..pricers.rejections import reject
from .accrual_steps import Changes, Steps
from .amortisation import CENT, Plan, closing_balances, instalments, level_instalments
from .dated_changes import rate_changes
from .off_cycle import OffCycle

_ALL_ON_CYCLE = OffCycle(np.empty(0, dtype=int), np.empty(0, dtype=int), np.empty(0))


@dataclass(frozen=True)
class Balances:
    """The balances and repayments of contracts, with the sign of their notionals."""

    plan: Plan
    by_step: Floats
    """[position, step]: the balance that earns interest."""
    rates: Floats
    """[position, step or 1]: the holder's annual rate as it is stated, if that is a fixed one."""
    repaid: Floats
    """[position, period]: principal that is paid with the period's interest. It is negative for
    a drawing, and for interest that is added to the balance."""
    off_cycle: OffCycle
    balloon: Floats
    """The part of the last period's principal that no instalment repays."""
    instalment: Floats
    """The size of a fixed leg's instalment; NaN if it has none."""

    @property
    def steps(self) -> Steps:
        return self.plan.steps

    @property
    def outstanding(self) -> Floats:
        """Return the mean balance of each period, as [position, period]."""
        return self.steps.mean(self.by_step)

    @property
    def earning(self) -> Floats | None:
        """Return the mean balances for `Leg.earning`, or None if the repayments imply them."""
        is_plain = self.steps.ends is None and not len(self.off_cycle.position)
        return None if is_plain else self.outstanding


def balances_of(
    book: Portfolio,
    leg: ScheduleTerms,
    schedule: Schedule,
    floating_rates: Floats | None = None,
    adjust_accrual: bool = True,
) -> Balances:
    """Return the balances and repayments of one leg. The last payment repays what is left.

    The fixed leg uses its own rates. A floating leg needs `floating_rates` [position, period] if it
    is an annuity or capitalises interest.
    """
    listed = _ScheduledRepayments.of(book, leg, schedule, adjust_accrual)
    plan = _plan(book, leg, schedule, listed.changes, floating_rates)
    steps, notional = plan.steps, book.notional[:, None]
    balance = steps.of_periods(schedule.is_live * notional)
    repaid = np.zeros(schedule.pay.shape)
    left, instalment = np.ones(len(book)), np.full(len(book), np.nan)
    if has_instalments(book).any() or plan.is_capitalised is not None:
        instalment = instalments(plan, _whole_life_instalments(book))
        closing = closing_balances(plan, instalment)
        opening = np.column_stack([np.ones(len(book)), closing[:, :-1]])
        balance, left = balance * opening, closing[:, -1]
        repaid = steps.summed(opening - closing) * notional
    if len(listed.changes.position):
        balance = balance + plan.listed * steps.of_periods(schedule.is_live * notional)
        repaid += listed.on_cycle
        is_short = listed.total > left * np.abs(book.notional) + listed.rounding
        reject(is_short, terms.NOTIONAL, Message("loan_repayments_exceed_notional"))
    balloon = schedule.is_live[:, -1] * (left * book.notional - listed.before_maturity)
    repaid[:, -1] += balloon
    if plan.is_in_notional is not None:
        balance = balance * ~plan.is_in_notional
    if balance.shape != steps.shape:
        balance = balance * np.ones(steps.shape)
    rates, instalment = (
        plan.stated_rates - _servicing_fees(book),
        instalment * np.abs(book.notional),
    )
    return Balances(plan, balance, rates, repaid, listed.off_cycle, balloon, instalment)


def _servicing_fees(book: Portfolio) -> Floats | float:
    """Return [position, 1] what borrowers pay beyond the coupon. It is part of their instalment."""
    return book.servicing_fee[:, None] if book[terms.GROSS_RATE].any() else 0.0


@dataclass(frozen=True)
class _ScheduledRepayments:
    """The repayments that schedules list; a drawing is a negative one."""

    changes: Changes
    """The changes of the balance, per unit of notional.

    Each position's first change adds back its repayments up to `as_of`, because `notional` is the
    balance after those.
    """
    on_cycle: Floats | float = 0.0
    """[position, period]: the repayments that fall on a payment date."""
    off_cycle: OffCycle = _ALL_ON_CYCLE
    before_maturity: Floats | float = 0.0
    """The sum of `on_cycle` and `off_cycle` for each position."""
    total: Floats | float = 0.0
    """The sum of each position's future repayments, without the notional's sign."""
    rounding: Floats | float = 0.0

    @classmethod
    def of(
        cls, book: Portfolio, leg: ScheduleTerms, schedule: Schedule, adjust_accrual: bool
    ) -> "_ScheduledRepayments":
        """Place the scheduled repayments in their periods, and reject inconsistent ones."""
        repayments = book.dated_terms("repayments")
        if not repayments.count.any():
            return cls(Changes.none())
        (position, day, size), count = repayments.entries(), len(book)
        entry_terms = leg.take(position)
        rolled = adjust(day, entry_terms)
        at = Changes.of(leg, schedule, position, rolled if adjust_accrual else day, size)
        cells = position, at.period
        is_on_cycle = (adjust(schedule.end, leg)[cells] == rolled) & schedule.is_paid[cells]
        lagged = business_days_after(rolled, entry_terms.payment_lag_days, entry_terms)
        pay = np.where(is_on_cycle, schedule.pay[cells], lagged + entry_terms.delay)
        is_due = np.where(is_on_cycle, pay, lagged) > book.origin[position]
        is_early = day < book.maturity[position]

        def any_entry(holds: Bools) -> Bools:
            return sum_by(position, 1.0 * (holds & is_due & (size != 0)), count) > 0

        reject(
            any_entry(rolled < adjust(book[terms.PAYOUT], leg)[position]),
            terms.PAYOUT,
            Message("loan_payout_after_repayment"),
        )
        reject(
            any_entry(book.notional[position] == 0) & any_entry(size < 0),
            terms.NOTIONAL,
            Message("loan_drawings_without_notional"),
        )
        size = size * is_early
        amount = size * np.sign(book.notional)[position] * is_due
        on_cycle = np.zeros(schedule.pay.shape)
        np.add.at(on_cycle, cells, amount * is_on_cycle)
        is_between = ~is_on_cycle & (amount != 0)
        unit = np.abs(book.notional_divisor)
        start = np.arange(count), np.zeros(count, dtype=int), np.zeros(count)
        past = Changes(*start, sum_by(position, size * ~is_due, count) / unit)
        return cls(
            Changes.joined(past, at._replace(size=-size / unit[position])),
            on_cycle,
            OffCycle(position[is_between], pay[is_between], amount[is_between]),
            before_maturity=sum_by(position, amount, count),
            total=sum_by(position, at.size * is_due, count),
            rounding=1 + CENT * repayments.count,
        )


def _plan(
    book: Portfolio,
    leg: ScheduleTerms,
    schedule: Schedule,
    listed: Changes,
    floating_rates: Floats | None,
) -> Plan:
    """Return a leg's repayment terms, rates and capitalisation for each of its accrual steps."""
    floats, until = leg is book.floating, book[terms.CAPITALISE_UNTIL]
    moves = Changes.none() if floats else rate_changes(book, leg, schedule, book.fixed.rate)
    stops = Changes.none()
    if (rows := np.flatnonzero(until != NO_DATE)).size:
        stops = Changes.of(leg, schedule, rows, until[rows], np.ones(len(rows)))
    steps = Steps.cut_at(schedule, listed, moves, stops)
    if floats:
        rates = np.zeros((len(book), 1)) if floating_rates is None else floating_rates
        rates = steps.of_periods(rates)
    else:
        rates = book.fixed.rate[:, None] + (steps.so_far(moves) if len(moves.size) else 0)
        rates = rates + _servicing_fees(book)
    is_due, is_capitalised, is_in_notional = _instalments_due(book, leg, schedule), None, None
    is_settled = steps.at_period_ends(schedule.is_paid | ~schedule.is_live)
    if rows.size:
        is_capitalised = (steps.so_far(stops) == 0) & (until != NO_DATE)[:, None]
        is_last = is_capitalised & ~np.roll(is_capitalised, -1, axis=1)
        is_last[:, -1] = False
        # Interest that was capitalised between two payment dates, by `as_of`, is in the notional.
        is_past = (until <= book.origin) & (is_last & ~is_settled).any(axis=1)
        is_in_notional = is_capitalised & is_past[:, None]
        is_settled = is_settled | is_last
        # No instalment is due with interest of which a part was capitalised.
        is_touched = (steps.mean(1.0 * is_capitalised) > 0) & schedule.is_live
        is_due &= schedule.pay > np.where(is_touched, schedule.pay, NO_DATE).max(1, keepdims=True)
    return Plan(
        book,
        leg,
        steps,
        rates,
        is_due=steps.at_period_ends(is_due),
        is_settled=is_settled,
        listed=steps.so_far(listed) if len(listed.size) else 0.0,
        is_capitalised=is_capitalised,
        is_in_notional=is_in_notional,
    )


def has_instalments(book: Portfolio) -> Bools:
    """Return whether each position repays by instalments, rather than at once or by a schedule."""
    return (book[terms.AMORTISATION] != BULLET) & (book.dated_terms("repayments").count == 0)


def _instalments_due(book: Portfolio, leg: ScheduleTerms, schedule: Schedule) -> Bools:
    """Return whether an instalment is due, as [position, period]."""
    amortises = has_instalments(book)
    if not amortises.any():
        return np.zeros(schedule.pay.shape, dtype=bool)
    is_due = schedule.is_paid & amortises[:, None]
    if (first := book[terms.FIRST_REPAYMENT]).max() != NO_DATE:
        is_due &= adjust(schedule.end, leg) >= adjust(first, leg)[:, None]
    if (is_cut := book[terms.FIXED_UNTIL] == book.maturity).any():
        is_due[:, -1] &= ~is_cut | schedule.is_regular[:, -1]
    return is_due


def _whole_life_instalments(book: Portfolio) -> Floats:
    """Return the instalment per unit that would repay a loan by its maturity if its rate stayed.

    That is for a loan whose fixed rate ends earlier, and whose terms do not state the instalment.
    All others get NaN.
    """
    found = np.full(len(book), np.nan)
    stated = (terms.INSTALMENT, terms.RESIDUAL, terms.INITIAL_REPAYMENT)
    is_open = (book.contract_end != NO_DATE) & (book[terms.AMORTISATION] != BULLET)
    is_open &= np.isnan([book[term] for term in stated]).all(axis=0)
    if (rows := np.flatnonzero(is_open)).size:
        part, none = book.take(rows), np.full(len(rows), NO_DATE)
        whole = part.with_terms(
            {terms.MATURITY: part.contract_end, terms.LAST_COUPON: none, terms.FIXED_UNTIL: none},
            contract_end=none,
        )
        # The last coupon date anchors the cycle if the maturity is not on it.
        last = part[terms.LAST_COUPON]
        leg = replace(whole.fixed, anchor=np.where(last == NO_DATE, part.maturity, last))
        schedule = build_schedule(leg, adjust_accrual=True)
        found[rows] = level_instalments(_plan(whole, leg, schedule, Changes.none(), None))
    return found


def depends_on_rates(book: Portfolio) -> Bools:
    """Return whether each position's balance depends on its interest."""
    return (book[terms.AMORTISATION] == ANNUITY) | (book[terms.CAPITALISE_UNTIL] != NO_DATE)
