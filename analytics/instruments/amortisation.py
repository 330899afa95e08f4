"""The balance of a contract period by period, and how it is repaid."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...schemas import terms
from ...schemas.arrays import NO_DATE, Bools, Days, Floats, Ints
from ..conventions.schedules import Schedule, ScheduleTerms, adjust, build_schedule
from ..portfolio.portfolio import ANNUITY, LINEAR, Portfolio
from ..pricers.rejections import PositionsRejected, reject
from .dated_changes import Changes, OffCycle, rates_by_period

_CENT = 0.01


class Balances(NamedTuple):
    """[position, period], with the notional's sign."""

    outstanding: Floats
    """What earns interest: the mean over the period."""
    repaid: Floats
    """At the period's end; negative where interest is added to the balance."""
    off_cycle: OffCycle | None = None
    """Repayments between two payment dates."""


def balances_of(
    book: Portfolio, leg: ScheduleTerms, schedule: Schedule, rates: Floats | None = None
) -> Balances:
    """`rates` [position, period] are those that an annuity and capitalised interest go by.

    The last payment repays whatever is left. Own repayments take the place of `amortisation`.
    """
    is_live, kind = schedule.is_live, book[terms.AMORTISATION]
    outstanding = is_live * book.notional[:, None]
    amortises = (kind == LINEAR) | (kind == ANNUITY) | (book[terms.CAPITALISE_UNTIL] != NO_DATE)
    earning = None
    if amortises.any():
        rows = slice(None) if amortises.all() else np.flatnonzero(amortises)
        part = book if amortises.all() else book.take(rows)
        own = np.zeros((len(part), 1)) if rates is None else rates[rows]
        floats = leg is book.floating
        try:
            opening, earned = _Plan(part, schedule.take(rows), own).shares(floats)
        except PositionsRejected as error:
            error.positions = np.arange(len(book))[rows][error.positions]
            raise
        outstanding[rows] *= opening
        if earned is not None:
            earning = outstanding.copy()
            earning[rows] *= earned
    # As one long row, which is faster; the last column is put right after it.
    flat, repaid = outstanding.ravel(), np.empty(outstanding.shape)
    np.subtract(flat[:-1], flat[1:], out=repaid.ravel()[:-1])
    repaid[:, -1] = outstanding[:, -1]
    repaid *= is_live
    found = Balances(outstanding if earning is None else earning, repaid)
    if (own := book.dated.get("repayments")) and own.count.any():
        return _as_scheduled(book, leg, schedule, found)
    return found


def _as_scheduled(
    book: Portfolio, leg: ScheduleTerms, schedule: Schedule, usual: Balances
) -> Balances:
    """`notional` is what is left after the repayments up to its date."""
    own, sign = book.dated["repayments"], np.sign(book.notional)
    position, day, size = own.entries()
    changes = Changes.of(leg, schedule, position, day)
    amount, is_due = size * sign[position], changes.pay > book.origin[position]
    is_early = day < book.maturity[position]
    total = np.bincount(position, size * is_due, len(book))
    reject(
        total > np.abs(book.notional) + 1 + _CENT * own.count,
        terms.NOTIONAL,
        "is less than the repayments that its schedule has after as_of",
    )
    first = book.notional + np.bincount(position, amount * ~is_due * is_early, len(book))
    outstanding = (first[:, None] - changes.accumulated(amount * is_early)) * schedule.is_live
    repaid, at_end = np.zeros(outstanding.shape), is_due & is_early & changes.is_on_cycle
    np.add.at(repaid, (position[at_end], changes.period[at_end]), amount[at_end])
    repaid[:, -1] += book.notional - np.bincount(position, amount * is_due * is_early, len(book))
    between = is_due & is_early & ~changes.is_on_cycle & (amount != 0)
    has_own = (own.count > 0)[:, None]
    return Balances(
        np.where(has_own, outstanding, usual.outstanding),
        np.where(has_own, repaid * schedule.is_live, usual.repaid),
        OffCycle(position[between], changes.pay[between], amount[between]),
    )


class _Plan:
    """Per unit of notional, B_k = B_(k-1) g_k - A a_k.

    a_k is one where an instalment A is due. g_k is 1 + r tau where an annuity's instalment is due
    or interest is capitalised, and one otherwise. With G the running product of g,
    B_k = G_k (1 - A sum(a_j/G_j)), so any one of A and the last balance gives the other.
    """

    def __init__(self, book: Portfolio, schedule: Schedule, rates: Floats) -> None:
        self._book, self._schedule, self._rates = book, schedule, rates
        self._size = np.where(book.notional == 0, np.inf, np.abs(book.notional))
        kind = book[terms.AMORTISATION]
        self._is_annuity = kind == ANNUITY
        is_due = schedule.is_live & ((kind == LINEAR) | self._is_annuity)[:, None]
        if schedule.most_unpaid > 2:  # Several periods are paid together.
            is_due[:, :-1] &= schedule.pay[:, :-1] != schedule.pay[:, 1:]
        if (first := book[terms.FIRST_REPAYMENT]).max() != NO_DATE:
            is_due &= adjust(schedule.end, book.fixed) >= adjust(first, book.fixed)[:, None]
        if (is_cut := book[terms.FIXED_UNTIL] != NO_DATE).any():
            is_due[:, -1] &= ~is_cut | schedule.is_regular[:, -1]
        self._interest = rates * schedule.fraction
        self._added, self._earned = None, None
        if (until := book[terms.CAPITALISE_UNTIL]).max() != NO_DATE:
            is_due &= self._capitalise(until)
        self._is_due = is_due

    def _capitalise(self, until: Days) -> Bools:
        """Returns where interest is paid in full. If it ends within a period, so does that."""
        book, schedule = self._book, self._schedule
        rows = np.flatnonzero(until != NO_DATE)
        before = 1 - Changes.of(book.fixed, schedule, rows, until[rows]).accumulated(1.0)
        before *= (until != NO_DATE)[:, None]
        self._added = self._interest * before
        self._earned = 1 + self._added * (1 - before)
        return before == 0

    def shares(self, floats: bool) -> tuple[Floats, Floats | None]:
        """The balance at each period's start, and the factor on it that earns, if not one."""
        growth, weights = self._growth()
        instalment = self._instalment(growth, weights, floats)
        closing = weights * -instalment[:, None]
        closing += 1
        closing *= growth
        opening = np.empty(closing.shape)
        np.maximum(closing.ravel()[:-1], 0, out=opening.ravel()[1:])
        opening[:, 0] = 1
        if floats and self._is_annuity.any():
            opening = np.where(self._is_annuity[:, None], self._reset_annuity(), opening)
        return opening, self._earned

    def _growth(self) -> tuple[Floats, Floats]:
        """G_k and sum(a_j/G_j)."""
        is_due = self._is_due
        if not self._is_annuity.any() and self._added is None:
            return np.ones(is_due.shape), np.cumsum(is_due, axis=1, dtype=float)
        is_level = is_due if self._is_annuity.all() else is_due & self._is_annuity[:, None]
        growth = self._interest * is_level
        growth += 1 if self._added is None else 1 + self._added
        growth = np.cumprod(np.maximum(growth, 1e-2, out=growth), axis=1)
        return growth, np.cumsum(is_due / growth, axis=1)

    def _given(self) -> Floats:
        """The instalment that the contract states; NaN for none."""
        book, first = self._book, self._schedule.running(self._book.origin)
        rate = np.broadcast_to(self._rates, self._is_due.shape)[first] * self._is_annuity
        periods = np.maximum(book.fixed.frequency, 1)
        stated, initial = book[terms.INSTALMENT] / self._size, book[terms.INITIAL_REPAYMENT]
        implied = (initial + rate) / periods
        _reject_unlike(
            np.abs(stated - implied) > 5e-5 / periods + 0.5 / self._size,
            terms.INITIAL_REPAYMENT,
            implied * self._size,
            "means an instalment of {:,.2f}, as it is in percent of notional; where it is of the "
            "original amount, leave it out",
        )
        return np.where(np.isnan(stated), implied, stated)

    def _instalment(self, growth: Floats, weights: Floats, floats: bool) -> Floats:
        book, given = self._book, self._given()
        residual, total = book[terms.RESIDUAL] / self._size, weights[:, -1]
        left = np.maximum(growth[:, -1] * (1 - given * total), 0)
        # Each instalment and each period's interest is rounded to the cent.
        rounding = 2e-5 + (1 + _CENT * total * growth[:, -1]) / self._size
        # Systems differ on whether a last February has 28 days or 30.
        whole = self._rates[:, -1] / np.maximum(book.fixed.frequency, 1)
        rounding += np.minimum(
            np.abs(self._interest[:, -1] - whole), np.abs(self._rates[:, -1]) / 170
        ) * (left + given)
        _reject_unlike(
            (np.abs(left - residual) > rounding) & ~(self._is_annuity & floats),
            terms.RESIDUAL,
            left * self._size,
            "contradicts the other terms, which leave {:,.2f}; check them and the day count",
        )
        solved = (1 - np.nan_to_num(residual) / growth[:, -1]) / np.maximum(total, 1e-300)
        is_longer = np.isnan(given) & np.isnan(residual) & (book.contract_end != NO_DATE)
        if (rows := np.flatnonzero(is_longer)).size:
            solved[rows] = self._over_whole_life(rows)
        return np.where(np.isnan(given), solved, given) * (total > 0)

    def _over_whole_life(self, rows: Ints) -> Floats:
        """The instalment that would repay it by its maturity, if its rate stayed."""
        part, none = self._book.take(rows), np.full(len(rows), NO_DATE)
        whole = part.with_terms(
            {terms.MATURITY: part.contract_end, terms.LAST_COUPON: none, terms.FIXED_UNTIL: none},
            contract_end=none,
        )
        # The last coupon date holds the cycle where the maturity is off it.
        last = part[terms.LAST_COUPON]
        leg = replace(whole.fixed, anchor=np.where(last == NO_DATE, part.maturity, last))
        schedule = build_schedule(leg, adjust_accrual=True)
        plan = _Plan(whole, schedule, rates_by_period(whole, leg, schedule, whole.fixed.rate))
        return 1 / np.maximum(plan._growth()[1][:, -1], 1e-300)

    def _reset_annuity(self) -> Floats:
        """Each period's instalment is (B - R v^m)/(v + ... + v^m) for the m that are left.

        v = 1/(1 + r tau), at that period's rate and the mean year fraction of those periods.
        A stated instalment holds for the running period, and tells the residual R if none is given.
        """
        book, schedule, is_due = self._book, self._schedule, self._is_due
        count = np.cumsum(is_due[:, ::-1], axis=1)[:, ::-1]
        counts = schedule.fraction * (is_due if schedule.most_unpaid <= 2 else 1)
        years = np.cumsum(counts[:, ::-1], axis=1)[:, ::-1] / np.maximum(count, 1)
        if schedule.most_unpaid > 2:
            years = np.broadcast_to(1 / np.maximum(book.fixed.frequency, 1)[:, None], years.shape)
        step = np.maximum(self._rates * years, -0.99)
        discount = np.exp(-count * np.log1p(step))
        is_flat = np.abs(step) < 1e-12
        annuity = np.where(is_flat, count, (1 - discount) / np.where(is_flat, 1, step))
        given, first = self._given(), (np.arange(len(book)), is_due.argmax(axis=1))
        implied = np.maximum((1 - given * annuity[first]) / discount[first], 0)
        stated = book[terms.RESIDUAL] / self._size
        residual = np.nan_to_num(np.where(np.isnan(stated), implied, stated))
        opening, balance, owed = np.ones(is_due.shape), np.ones(len(book)), np.zeros(len(book))
        for k in range(is_due.shape[1]):
            opening[:, k] = balance
            owed = owed + balance * self._interest[:, k]
            paid = (balance - residual * discount[:, k]) / np.maximum(annuity[:, k], 1e-300)
            paid = np.where((first[1] == k) & np.isfinite(given), given, paid)
            balance = np.maximum(balance - np.where(is_due[:, k], paid - owed, 0), 0)
            if k + 1 < is_due.shape[1]:
                owed = owed * (schedule.pay[:, k] == schedule.pay[:, k + 1])
        return opening


def _reject_unlike(is_bad: Bools, term: terms.Term[Floats], found: Floats, reason: str) -> None:
    if (rows := np.flatnonzero(is_bad)).size:
        raise PositionsRejected(rows, term, [reason.format(value) for value in found[rows]])
