"""Compiled loops that sum contracts' payments into the steps of a projection.

All days count from today.
"""

import math

import numpy as np

from ...schemas.arrays import Bools, Floats, Ints
from ..numerics.compiled import compiled
from .records import (
    AT_NEW_RATE,
    AT_RESET_RATE,
    CALL_MOVE,
    CALL_PREMIUM,
    CALLABLE,
    INTEREST,
    PREPAYABLE,
    REPAID,
    WEIGHT,
    WEIGHTED_DAY,
)

_PREPAID_WEIGHT = 0.01
"""A typical monthly prepayment, with which a balance counts in the mean day of a step."""


@compiled()
def add_periods(
    amounts: Floats,
    start: Ints,
    end: Ints,
    principal: Floats,
    yearly_interest: Floats,
    known_until: Ints,
    is_prepaid_on: Bools,
    accrual: Ints,
    days: Ints,
    years_per_day: Floats,
) -> None:
    """Add periods [contract, period] to `amounts` [contract, step, amount].

    Interest accrues from a period's start to its end, but not beyond the contract's `known_until`.
    """
    last = len(days) - 2
    step_of_day = np.maximum(np.searchsorted(days, np.arange(days[-1] + 1)) - 1, 0)
    for row in range(len(end)):
        balance, prepaid_on = principal[row].sum(), -1
        for period in range(end.shape[1]):
            first, day = max(start[row, period], 0), max(end[row, period], 0)
            until = min(day, known_until[row], days[-1])
            if first < until and yearly_interest[row, period] != 0:
                for step in range(step_of_day[first], min(step_of_day[until], last) + 1):
                    overlap = max(min(until, days[step + 1]) - max(first, days[step]), 0)
                    years = overlap * years_per_day[accrual[row], step]
                    amounts[row, step, INTEREST] += yearly_interest[row, period] * years
            if day > days[-1]:
                continue
            step, weight = step_of_day[day], abs(principal[row, period])
            balance -= principal[row, period]
            amounts[row, step, REPAID] += principal[row, period]
            if is_prepaid_on[row, period]:
                since = first if prepaid_on < 0 else prepaid_on
                amounts[row, step, PREPAYABLE] += balance * (day - since) / 365
                prepaid_on, weight = day, weight + _PREPAID_WEIGHT * abs(balance)
            amounts[row, step, WEIGHT] += weight
            amounts[row, step, WEIGHTED_DAY] += weight * day


@compiled()
def add_calls(
    amounts: Floats,
    call_day: Ints,
    price: Floats,
    start: Ints,
    end: Ints,
    principal: Floats,
    interest: Floats,
    slack: Ints,
    curve: Ints,
    discounts: Floats,
    days: Ints,
) -> Floats:
    """Add exercise dates [contract, exercise] to `amounts`, the first of each step.

    Exercise breaks even at the parallel move x of today's curve at which the remaining payments are
    worth the price with accrued interest: ln(value/price) - D x + V x^2/2 = 0, where D and V are
    the mean and variance of their times. Return [contract, (step, x, D)] of each first exercise.
    """
    firsts = np.zeros((len(end), 3))
    for row in range(len(end)):
        last_step = -1
        for exercise in range(call_day.shape[1]):
            day = call_day[row, exercise]
            step = max(np.searchsorted(days, day) - 1, 0)
            if day > days[-1] or step == last_step:
                continue
            balance = accrued = value = mean = square = 0.0
            for period in range(end.shape[1]):
                ahead, begun = end[row, period] - day, day - start[row, period]
                if ahead > slack[row]:
                    balance += principal[row, period]
                    if begun > slack[row]:
                        accrued += interest[row, period] * begun / (begun + ahead)
                    paid = principal[row, period] + interest[row, period]
                    present = paid * discounts[curve[row], ahead]
                    value, mean = value + present, mean + present * ahead / 365
                    square += present * (ahead / 365) ** 2
            if balance * value <= 0:
                continue
            gain, mean = math.log(value / (price[row, exercise] * balance + accrued)), mean / value
            root = math.sqrt(max(mean**2 - 2 * (square / value - mean**2) * gain, 0.0))
            move = 2 * gain / (mean + root)
            amounts[row, step, CALLABLE] += balance
            amounts[row, step, CALL_MOVE] += balance * move
            amounts[row, step, CALL_PREMIUM] += balance * (price[row, exercise] - 1)
            amounts[row, step, WEIGHT] += abs(balance)
            amounts[row, step, WEIGHTED_DAY] += abs(balance) * day
            if last_step < 0:
                firsts[row, 0], firsts[row, 1], firsts[row, 2] = step + 1, move, mean
            last_step = step
    return firsts


@compiled()
def add_rows(sums: Floats, pool: Ints, amounts: Floats, rates: Floats) -> None:
    """Add each row of `amounts` [row, step, amount] to its pool, unless that is negative.

    `rates` [row, 2] has its `base_new_rate` and its `base_reset_rate`.
    """
    for row in range(len(pool)):
        if pool[row] >= 0:
            for step in range(amounts.shape[1]):
                for amount in range(amounts.shape[2]):
                    sums[pool[row], step, amount] += amounts[row, step, amount]
                sums[pool[row], step, AT_NEW_RATE] += amounts[row, step, REPAID] * rates[row, 0]
                sums[pool[row], step, AT_RESET_RATE] += amounts[row, step, REPAID] * rates[row, 1]
