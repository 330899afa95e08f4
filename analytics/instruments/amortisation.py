"""Calculate how instalments and capitalised interest change a balance.

Per unit of notional, B_k = B_(k-1) g_k + w_k - A a_k. Here a_k is one where the instalment A is
due. g_k is one plus the interest on a unit where that interest is capitalised or is part of an
annuity's instalment, and one otherwise. w_k is such interest on what a schedule has drawn or
repaid. With G the running product of g, B_k = G_k (1 + sum(w_j/G_j) - A sum(a_j/G_j)), so either of
A and the last balance gives the other.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...schemas import terms
from ...schemas.arrays import Bools, Floats, Ints
from ...schemas.messages.message import Message
from ..conventions.compounding import continuous_rate
from ..conventions.schedules import ScheduleTerms
from ..numerics.sums import sums_to_end
from ..portfolio.portfolio import ANNUITY, Portfolio
from ..pricers.rejections import PositionsRejected
from .accrual_steps import Steps

CENT = 0.01


@dataclass(frozen=True)
class Plan:
    """A leg's repayment terms, laid out over its accrual steps. Arrays are [position, step]."""

    book: Portfolio
    leg: ScheduleTerms
    steps: Steps
    stated_rates: Floats
    """The borrower's annual rates, which may compound within a period."""
    is_due: Bools
    """Whether an instalment is due at the end of the step."""
    is_settled: Bools
    """Whether the interest so far is paid or capitalised at the end of the step."""
    listed: Floats | float
    """The schedule's drawings less its repayments so far, per unit of notional."""
    is_capitalised: Bools | None
    is_in_notional: Bools | None
    """Whether the step's interest was capitalised by `as_of`, and so is part of the notional."""

    @cached_property
    def size(self) -> Floats:
        """Return the absolute notional, by which an amount is divided to get it per unit."""
        return np.abs(self.book.notional_divisor)

    @property
    def is_annuity(self) -> Bools:
        return self.book[terms.AMORTISATION] == ANNUITY

    @property
    def is_reset(self) -> Bools:
        """Return whether each position is a floating annuity, whose instalment follows its rate."""
        return self.is_annuity & (self.leg is self.book.floating)

    @property
    def periods_a_year(self) -> Ints:
        return np.maximum(self.leg.frequency, 1)

    @cached_property
    def years(self) -> Floats:
        years = self.steps.years
        return years if self.is_in_notional is None else years * ~self.is_in_notional

    @cached_property
    def rates(self) -> Floats:
        """Return the simple annual rate that each step earns."""
        return self.as_simple(self.stated_rates, self.years)

    def as_simple(self, rates: Floats, years: Floats) -> Floats:
        """Return the simple rates that earn in `years` what the leg's compounded `rates` do.

        With g_k the logarithm of step k's growth, a unit earns exp(g_k) - 1 in that step, and that
        grows by exp(g_j) in each later step j until it is paid or capitalised.
        """
        times = self.book.fixed.compounding[:, None]
        if self.leg is self.book.floating or not times.any():
            return rates
        growth = continuous_rate(rates, times) * years
        earned = np.expm1(growth)
        if self.steps.ends is not None:
            earned *= np.exp(_to_next(growth, self.is_settled) - growth)
        return np.where((times > 0) & (years > 0), earned / np.maximum(years, 1e-12), rates)

    def added_interest(self, balance: Floats | None = None) -> Floats:
        """Return the interest that each step adds to the debt, on `balance` or on one unit."""
        interest = self.rates * self.years
        if balance is not None:
            interest *= balance
        if not self.is_settled.all():
            interest = _since_last(interest, self.is_settled)
        is_added = self.is_due & self.is_annuity[:, None]
        interest *= is_added if self.is_capitalised is None else is_added | self.is_capitalised
        return interest

    @cached_property
    def growth(self) -> Floats:
        """Return G_k, the cumulative growth of one unit of debt up to each step."""
        if not self.is_annuity.any() and self.is_capitalised is None:
            return np.ones(self.is_due.shape)
        growth = self.added_interest()
        growth += 1
        return np.maximum(growth, 1e-2, out=growth).cumprod(axis=1)

    @cached_property
    def weights(self) -> Floats:
        """Return sum(a_j/G_j), the discounted number of instalments up to each step."""
        return np.cumsum(np.reciprocal(self.growth) * self.is_due, axis=1)


def _since_last(amounts: Floats, is_end: Bools) -> Floats:
    """Return at each `is_end` the sum of the amounts since the previous one, and zero elsewhere."""
    sums = np.column_stack([np.zeros(len(amounts)), np.cumsum(amounts, axis=1)])
    last_end = np.maximum.accumulate(is_end * np.arange(1, sums.shape[1]), axis=1)
    return np.diff(np.take_along_axis(sums, last_end, axis=1), axis=1, prepend=0)


def _to_next(amounts: Floats, is_end: Bools) -> Floats:
    """Return at each step the sum of the amounts from it to the next `is_end`, both included."""
    sums, last = np.cumsum(amounts, axis=1), amounts.shape[1] - 1
    ends = np.where(is_end, np.arange(last + 1), last)
    next_end = np.minimum.accumulate(ends[:, ::-1], axis=1)[:, ::-1]
    return np.take_along_axis(sums, next_end, axis=1) - sums + amounts


def instalments(plan: Plan, otherwise: Floats) -> Floats:
    """Return each position's instalment per unit, or NaN if it states none and none is due.

    `otherwise` is each position's instalment if its terms state none, or NaN for the instalment
    that leaves its residual. Positions whose instalment contradicts their other terms are rejected.
    """
    stated = _stated_instalments(plan)
    _reject_other_residual(plan, stated)
    instalment = np.where(np.isnan(stated), otherwise, stated)
    is_open = np.isnan(instalment) & (plan.weights[:, -1] > 0)
    return np.where(is_open, level_instalments(plan), instalment)


def closing_balances(plan: Plan, instalment: Floats) -> Floats:
    """Return B_k, the balance per unit after each step, which stops at zero."""
    closing = plan.weights * -np.where(plan.weights[:, -1] > 0, instalment, 0)[:, None]
    closing += 1
    if plan.is_capitalised is not None and isinstance(plan.listed, np.ndarray):
        closing += np.cumsum(plan.added_interest(plan.listed) / plan.growth, axis=1)
    closing *= plan.growth
    np.maximum(closing, 0, out=closing)
    if (is_reset := plan.is_reset & plan.is_due.any(axis=1)).any():
        reset = _reset_annuity(plan, _stated_instalments(plan))
        closing = np.where(is_reset[:, None], reset, closing)
    return closing


def level_instalments(plan: Plan) -> Floats:
    """Return the instalment per unit that repays each position down to its residual, if any."""
    residual = np.nan_to_num(plan.book[terms.RESIDUAL] / plan.size)
    return (1 - residual / plan.growth[:, -1]) / np.maximum(plan.weights[:, -1], 1e-300)


def _stated_instalments(plan: Plan) -> Floats:
    """Return the instalment per unit from `instalment` or `initial_repayment_pct`, or else NaN."""
    book, steps, periods = plan.book, plan.steps, plan.periods_a_year
    stated, initial = book[terms.INSTALMENT] / plan.size, book[terms.INITIAL_REPAYMENT]
    if np.isnan(initial).all():
        return stated
    rates = steps.mean(np.broadcast_to(plan.rates, steps.shape))
    implied = (initial + rates[steps.schedule.running(book.origin)] * plan.is_annuity) / periods
    _reject_contradictions(
        (np.abs(stated - implied) > 5e-5 / periods + 0.5 / plan.size) & plan.is_due.any(axis=1),
        terms.INITIAL_REPAYMENT,
        implied * plan.size,
        lambda amount: Message("loan_initial_repayment_contradicts", instalment=amount),
    )
    return np.where(np.isnan(stated), implied, stated)


def _reject_other_residual(plan: Plan, instalment: Floats) -> None:
    """Reject positions whose stated residual is not the balance that the instalments leave."""
    residual = plan.book[terms.RESIDUAL] / plan.size
    total, growth, rate = plan.weights[:, -1], plan.growth[:, -1], plan.rates[:, -1]
    left = np.maximum(growth * (1 - instalment * total), 0)
    # Each instalment and each period's interest is rounded to the cent.
    rounding = 2e-5 + (1 + CENT * total * growth) / plan.size
    # Systems differ on whether a last February has 28 days or 30.
    odd_years = np.abs(plan.steps.schedule.fraction[:, -1] - 1 / plan.periods_a_year)
    rounding += np.abs(rate) * np.minimum(odd_years, 1 / 170) * (left + instalment)
    _reject_contradictions(
        (np.abs(left - residual) > rounding) & ~plan.is_reset & (total > 0),
        terms.RESIDUAL,
        left * plan.size,
        lambda amount: Message("loan_residual_contradicts", residual=amount),
    )


def _reset_annuity(plan: Plan, stated: Floats) -> Floats:
    """Return the balances B_k of annuities whose instalment is recalculated in each period.

    With m instalments left, each is (B - R v^m)/(v + ... + v^m). Here v = 1/(1 + r tau), at that
    period's rate and the mean year fraction of the remaining periods. A stated instalment is the
    first one, and implies the residual R if none is given.
    """
    is_due, schedule = plan.is_due, plan.steps.schedule
    count = sums_to_end(is_due * 1.0)
    years = plan.steps.of_periods(schedule.fraction) * is_due
    years = sums_to_end(years) / np.maximum(count, 1)
    if schedule.most_unpaid > 2:  # Several periods are paid together.
        years = np.broadcast_to(1 / plan.periods_a_year[:, None], years.shape)
    step = np.maximum(plan.rates * years, -0.99)
    discount, is_flat = np.exp(-count * np.log1p(step)), np.abs(step) < 1e-12
    annuity = np.where(is_flat, count, (1 - discount) / np.where(is_flat, 1, step))
    growth, first = 1 + plan.added_interest(), (np.arange(len(is_due)), is_due.argmax(axis=1))
    at_first = plan.growth[first] / growth[first]
    implied = np.maximum((at_first - stated * annuity[first]) / discount[first], 0)
    residual = plan.book[terms.RESIDUAL] / plan.size
    residual = np.nan_to_num(np.where(np.isnan(residual), implied, residual))
    # The instalment is share x B - offset.
    share = is_due / np.where(is_due, annuity, 1)
    offset, is_stated = share * discount * residual[:, None], np.isfinite(stated) & is_due[first]
    share[first] *= ~is_stated
    offset[first] = np.where(is_stated, -stated, offset[first])
    closing, balance = np.ascontiguousarray((growth - share).T), np.ones(len(is_due))
    for row, added in zip(closing, np.ascontiguousarray(offset.T), strict=True):
        row *= balance
        row += added
        balance = np.maximum(row, 0, out=row)
    return closing.T


def _reject_contradictions(
    is_bad: Bools, term: terms.Term[Floats], found: Floats, reason: Callable[[float], str]
) -> None:
    if (rows := np.flatnonzero(is_bad)).size:
        raise PositionsRejected(rows, term, [reason(value) for value in found[rows]])
