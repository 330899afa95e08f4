"""Compute the share of each loan that is not yet prepaid: at a constant rate, or by incentive."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...schemas import terms
from ...schemas.arrays import NO_DATE, Days, Floats, Ints
from ..conventions.dates import DAYS_PER_YEAR
from ..conventions.units import BASIS_POINT, PERCENT
from ..numerics.sums import sum_by
from .payments import Leg
from .portfolio import Portfolio

_DAYS_PER_MONTH = 365.25 / 12


class _Table(NamedTuple):
    """The yearly prepayment of some positions, by the incentive."""

    rows: Ints
    incentive: Floats
    """Each position's rate less the cost of a new loan on `held_on`."""
    knots: Floats
    rates: Floats


def first_day_of_behaviour(book: Portfolio) -> Days:
    """Return the day from which each position's prepayment and withdrawal are counted."""
    return np.maximum(np.maximum(book.origin, book.held_on), book.start)


class Prepayment:
    """The prepayment of a leg's loans, for any move of their reference rate.

    The share that is left after payment k is S_k = S_(k-1) (1 - a_k CPR)^t_k. Here t_k is the time
    since the last payment or the day held, in years, and a_k is the loan's age over its months of
    seasoning, up to 1. Time that has passed since the day held has that day's CPR.
    """

    def __init__(self, leg: Leg, book: Portfolio, today: int) -> None:
        assert leg.schedule is not None
        self._leg, self._book, self._schedule = leg, book, leg.schedule
        begin = first_day_of_behaviour(book)
        days = (leg.pay - (begin + book[terms.PAYMENT_DELAY])[:, None]) * leg.schedule.is_paid
        self._years = np.maximum.accumulate(np.maximum(days, 0), axis=1) / DAYS_PER_YEAR
        self._past_years = np.maximum(today - begin, 0) * book.responds / DAYS_PER_YEAR

    def yearly_rates(self, move: Floats | float) -> Floats:
        """Return each seasoned loan's CPR once its reference rate has moved since the day held."""
        rates, move = np.array(self._book.prepayment), np.broadcast_to(move, len(self._book))
        for rows, incentive, knots, by_knot in self._tables:
            rates[rows] = np.interp(incentive - move[rows], knots, by_knot)
        return rates

    def kinks(self) -> Floats:
        """Return the moves [position, kink] at which the CPR changes its slope, padded with NaN."""
        width = max((len(table.knots) for table in self._tables), default=0)
        moves = np.full((len(self._book), width), np.nan)
        for rows, incentive, knots, _ in self._tables:
            moves[rows, : len(knots)] = incentive[:, None] - knots
        return moves

    def shares_left(self, move: Floats) -> Floats:
        """Return S_k [position, period], the share that is left after each period's payment."""
        rates = self.yearly_rates(move)
        if self._past_years.any():
            past = np.minimum(self._years, self._past_years[:, None])
            logs = self._logs(self.yearly_rates(0.0), past) + self._logs(rates, self._years - past)
        else:
            logs = self._logs(rates, self._years)
        return np.exp(logs, out=logs)

    def payments(self, move: Floats) -> Floats:
        """Return the principal plus the known interest [position, period], after prepayment.

        With C_k what the contract pays and O_k its balance after that, it is
        S_(k-1) (C_k + O_k) - S_k O_k.
        """
        left, owed = self.shares_left(move), self._owed_before_payment
        paid = np.empty(left.shape)
        np.multiply(left.ravel()[:-1], owed.ravel()[1:], out=paid.ravel()[1:])
        paid[:, 0] = owed[:, 0]
        paid -= np.multiply(left, self.balances, out=left)
        return paid

    @cached_property
    def balances(self) -> Floats:
        """Return O_k, the contract's balance after each payment."""
        # Unlike a plain sum, a running one rounds alike however much a chunk's rows are padded.
        repaid = np.cumsum(self._leg.principal, axis=1)
        return repaid[:, -1:] - repaid

    @cached_property
    def _owed_before_payment(self) -> Floats:
        return self._leg.principal + self._leg.interest + self.balances

    @cached_property
    def _tables(self) -> list[_Table]:
        book, tables = self._book, []
        incentive = book.customer_rate - book.reference_rate if book.responds.any() else np.empty(0)
        for product, rows in book.by_product(book.responds):
            table = product.prepayment_by_incentive
            knots = np.array([*map(int, table)]) * BASIS_POINT
            rates = np.array([*table.values()]) * PERCENT
            spread = product.reference_spread_bp * BASIS_POINT
            tables.append(_Table(rows, incentive[rows] - spread, knots, rates))
        return tables

    def _logs(self, rates: Floats, years: Floats) -> Floats:
        """Return ln S_k, where `years` is the time up to each payment that has these rates."""
        per_year = np.log(np.maximum(1 - rates, 1e-300))[:, None]
        logs = per_year * years
        rows, seasoned = self._seasoning
        if width := seasoned.shape[1]:
            slower = np.log(np.maximum(1 - rates[rows, None] * seasoned, 1e-300)) - per_year[rows]
            slower = np.cumsum(slower * np.diff(years[rows, :width], axis=1, prepend=0), axis=1)
            logs[rows, :width] += slower
            logs[:, width:] += sum_by(rows, slower[:, -1], len(rates))[:, None]
        return logs

    @cached_property
    def _seasoning(self) -> tuple[Ints, Floats]:
        """Return the loans that are not yet seasoned, and a_k for their first periods.

        A period of several months has the mean of those months.
        """
        book, ramp = self._book, np.zeros(len(self._book))
        for product, rows in book.by_product(book.is_prepaid & (book.start != NO_DATE)):
            ramp[rows] = product.ramp_months
        is_young = first_day_of_behaviour(book) - book.start < ramp * _DAYS_PER_MONTH
        rows = np.flatnonzero(is_young & (ramp > 0))
        ramp, years = ramp[rows, None], np.diff(self._years[rows], axis=1, prepend=0)
        age = np.rint((self._schedule.end[rows] - book.start[rows, None]) / _DAYS_PER_MONTH)
        age = np.maximum(age, 1)
        months = np.clip(np.rint(12 * years), 1, age)
        width = np.flatnonzero(((age - months < ramp) & (years > 0)).any(axis=0)).max(initial=-1)
        age, months = age[:, : width + 1], months[:, : width + 1]

        def summed(age: Floats) -> Floats:
            rising = np.minimum(age, ramp)
            return rising * (rising + 1) / (2 * ramp) + age - rising

        return rows, (summed(age) - summed(age - months)) / months
