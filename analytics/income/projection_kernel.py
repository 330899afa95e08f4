"""The compiled loop that projects each pool's balance and interest along each path of rates.

A pool is held as tranches, each with its own balance, rate and next reset. Tranche 0 is the
existing business, tranche 1 replaces what is withdrawn early, and each step writes one more.
Times are days from today. `records` describes the arrays.
"""

from typing import Any

import numpy as np

from ...schemas.arrays import Floats, Ints
from ..numerics.compiled import compiled
from ..portfolio.portfolio import ANNUITY, LINEAR
from .records import (
    AMORTISED,
    AT_NEW_RATE,
    AT_RESET_RATE,
    BALANCE,
    BALANCE_DAYS,
    CALL_MOVE,
    CALL_PREMIUM,
    CALL_RATE,
    CALLABLE,
    CONTINUOUS_DAYS,
    EARNED,
    INDEX_RATE,
    INTEREST,
    NEVER_DAYS,
    NEW_RATE,
    NOT_RENEWED,
    OVERNIGHT_BALANCE,
    OVERNIGHT_EARNED,
    OVERNIGHT_RATE,
    PREPAYABLE,
    REFERENCE_RATE,
    REPAID,
    WEIGHT,
    WEIGHTED_DAY,
)
from .steps import DAYS_PER_MONTH, Accrual

_SIZE, _RATE, _NEXT_RESET, _RESETS, _ACCRUAL, _START, _AGE, _FIRST_RATE = range(8)
_ANNUITY, _LINEAR, _THIRTY = int(ANNUITY), int(LINEAR), int(Accrual.THIRTY)


@compiled()
def _move(series: Floats, rate: int, knot_of_day: Floats, day: float) -> float:
    """Return a rate's move on a day, interpolated between the knots of `series` [rate, knot]."""
    day = max(day, 0.0)
    whole = int(day)
    place = knot_of_day[whole] + (day - whole) * (knot_of_day[whole + 1] - knot_of_day[whole])
    knot = min(int(place), series.shape[1] - 2)
    return series[rate, knot] + (place - knot) * (series[rate, knot + 1] - series[rate, knot])


@compiled()
def _passed_on(pool: Any, move: float) -> float:
    return move * (pool.pass_through_up if move > 0 else pool.pass_through_down)


@compiled()
def _floating_rate(pool: Any, is_existing: bool, move: float) -> float:
    """Return index plus margin after the pass-through, before any bound."""
    if is_existing:
        return pool.reset_rate + _passed_on(pool, pool.reset_drift + move)
    return pool.later_rate + _passed_on(pool, pool.later_drift + move)


@compiled()
def _reset(
    pool: Any, tranches: Floats, n: int, day: float, series: Floats, knot_of_day: Floats
) -> None:
    """Set a tranche's rate on a day, from the market of one lag earlier."""
    resets, seen_on = tranches[n, _RESETS], day - pool.lag_days
    if resets == 0:
        move = _move(series, NEW_RATE, knot_of_day, seen_on)
        rate = pool.new_rate + _passed_on(pool, pool.new_drift + move)
        rate = tranches[n, _FIRST_RATE] = min(max(rate, pool.new_floor), pool.new_cap)
        tranches[n, _NEXT_RESET] += pool.fixed_days
    else:
        first_cap = pool.first_cap if n == 0 else pool.new_first_cap
        room, before = first_cap if resets == 1 else pool.periodic_cap, tranches[n, _RATE]
        rate = _floating_rate(pool, n == 0, _move(series, INDEX_RATE, knot_of_day, seen_on))
        rate = min(max(min(max(rate, before - room), before + room), pool.floor), pool.cap)
        tranches[n, _ACCRUAL] = pool.index_accrual
        tranches[n, _NEXT_RESET] += pool.reset_days
    if pool.reset_days > CONTINUOUS_DAYS:
        while tranches[n, _NEXT_RESET] <= day:  # A lag has passed over these resets.
            tranches[n, _NEXT_RESET] += pool.reset_days
    tranches[n, _RATE], tranches[n, _RESETS] = rate, resets + 1


@compiled()
def _accrue(
    pool: Any,
    tranches: Floats,
    n: int,
    span: tuple[float, float],
    years_per_day: Floats,
    daily_rate: float,
    series: Floats,
    knot_of_day: Floats,
) -> float:
    """Return what one unit of a tranche earns within a span of a step, and apply its resets."""
    (day, end), earned = span, 0.0
    while True:
        reset = max(tranches[n, _NEXT_RESET], pool.lag_days)
        until = max(min(reset, end), day)
        earned += tranches[n, _RATE] * (until - day) * years_per_day[int(tranches[n, _ACCRUAL])]
        if reset >= end:
            return earned
        if pool.reset_days <= CONTINUOUS_DAYS and (tranches[n, _RESETS] > 0):
            return earned + daily_rate * (end - until) * years_per_day[int(pool.index_accrual)]
        _reset(pool, tranches, n, until, series, knot_of_day)
        day = until


@compiled()
def _daily_rate(
    pool: Any, is_existing: bool, start: float, end: float, series: Floats, knot_of_day: Floats
) -> float:
    """Return the mean of a rate that follows its index all the time, from a day in each knot."""
    start, total = max(start - pool.lag_days, 0.0), 0.0
    end = max(end - pool.lag_days, start)
    count = max(round(knot_of_day[int(end)] - knot_of_day[int(start)]), 1)
    for sample in range(count):
        move = _move(
            series, INDEX_RATE, knot_of_day, start + (end - start) * (sample + 0.5) / count
        )
        total += min(max(_floating_rate(pool, is_existing, move), pool.floor), pool.cap)
    return total / count


@compiled()
def _left_after_prepayment(
    pool: Any, table: Floats, scale: float, incentive: float, age_months: float, years: float
) -> float:
    """Return (1 - a CPR)^years, where a is the loan's age over its months of seasoning, up to 1.

    `table` [(incentive, CPR), entry] is linear between its entries, and flat beyond them.
    """
    rate = min(pool.prepayment * scale, 1.0)
    if pool.reference_curve >= 0:
        rate = table[1, 0]
        for entry in range(1, table.shape[1]):
            share = (incentive - table[0, entry - 1]) / (table[0, entry] - table[0, entry - 1])
            rate += min(max(share, 0.0), 1.0) * (table[1, entry] - table[1, entry - 1])
    if max(age_months, 1.0) < pool.seasoning_months:
        rate *= max(age_months, 1.0) / pool.seasoning_months
    return max(1 - rate, 0.0) ** years


@compiled()
def _kept_by_age(pool: Any, period_months: int, kept: Floats) -> None:
    """Fill in the share of new business that each month's instalment leaves.

    What is left at the end of the term stays in its tranche, and gets a new rate by a reset.
    """
    kept[:] = 1.0
    count = max(round(pool.term_days / DAYS_PER_MONTH / period_months), 1)
    if pool.frequency == 0 or (pool.amortisation != _ANNUITY and pool.amortisation != _LINEAR):
        return
    growth = 1 + max(pool.new_rate + pool.new_drift, -0.5) * period_months / 12
    is_linear, before = pool.amortisation == _LINEAR or abs(growth - 1) < 1e-9, 1.0
    for payment in range(1, (len(kept) - 1) // period_months + 1):
        paid = payment % count
        repaid = paid / count if is_linear else (growth**paid - 1) / (growth**count - 1)
        left = 1 - (1 - pool.residual) * repaid
        kept[payment * period_months], before = min(left / before, 1.0), left


@compiled()
def _project_path(
    pool: Any,
    opening: tuple[float, float],
    amounts: Floats,
    series: Floats,
    knot_of_day: Floats,
    multipliers: tuple[float, float],
    cpr_table: Floats,
    kept: Floats,
    days: Ints,
    years_per_day: Floats,
    period: Ints,
    tranches: Floats,
    results: Floats,
) -> None:
    """Add one pool's results on one path to `results` [period, result]."""
    (contractual, premium), is_renewed = opening, pool.renewal != NOT_RENEWED
    period_months = max(round(12 / max(pool.frequency, 1)), 1)
    is_prepaid = pool.frequency > 0 and (pool.prepayment > 0 or pool.reference_curve >= 0)
    is_daily = pool.reset_days <= CONTINUOUS_DAYS
    scale = multipliers[0] if pool.first_reset_day >= NEVER_DAYS else 1.0
    withdrawn = min(pool.withdrawal * multipliers[1], 1.0)
    left, exercising, balance = 1 - withdrawn, pool.exercised, contractual
    for n in range(len(period) + 2):
        tranches[n, _SIZE] = tranches[n, _RESETS] = tranches[n, _AGE] = tranches[n, _START] = 0
        tranches[n, _RATE] = tranches[n, _FIRST_RATE] = pool.rate
        tranches[n, _ACCRUAL] = pool.accrual
    tranches[0, _NEXT_RESET], tranches[0, _RESETS] = pool.first_reset_day, 1
    tranches[1, _NEXT_RESET], tranches[1, _SIZE] = 1, withdrawn * contractual * is_renewed
    balance -= withdrawn * contractual * (not is_renewed)
    # What the contracts' own rates earn in a year beyond the pool's mean rates.
    new_excess = reset_excess = renewed_excess = 0.0
    earned = -withdrawn * premium

    for step in range(len(period)):
        start, end, accruals = float(days[step]), float(days[step + 1]), years_per_day[step]
        weight = amounts[step, WEIGHT]
        day = amounts[step, WEIGHTED_DAY] / weight if weight > 0 else (start + end) / 2
        day, existing_rate, later_rate = min(max(day, start), end), 0.0, 0.0
        if is_daily:
            existing_rate = _daily_rate(pool, True, start, end, series, knot_of_day)
            later_rate = _daily_rate(pool, False, start, end, series, knot_of_day)
        cost = pool.refinancing_rate
        if pool.reference_curve >= 0:
            cost += _move(series, REFERENCE_RATE, knot_of_day, day)

        # The existing business is repaid, prepaid and called on the step's mean day of payment.
        remaining, still_left = contractual - amounts[step, REPAID], left
        if remaining * pool.side > 1e-9 * abs(opening[0]):
            years, callable_ = amounts[step, PREPAYABLE] / remaining, amounts[step, CALLABLE]
            if years > 0 and is_prepaid:
                age = pool.age_months + day / DAYS_PER_MONTH - (period_months - 1) / 2
                incentive = pool.customer_rate - cost
                still_left *= _left_after_prepayment(pool, cpr_table, scale, incentive, age, years)
            if callable_ != 0 and exercising > 0:
                move = (
                    _move(series, CALL_RATE, knot_of_day, day - pool.notice_days) + pool.call_spread
                )
                if pool.call_side * (amounts[step, CALL_MOVE] / callable_ - move) > 1e-7:
                    called = exercising * min(callable_ / remaining, 1.0)
                    earned += still_left * exercising * amounts[step, CALL_PREMIUM]
                    still_left *= 1 - called
                    exercising = (exercising - called) / max(1 - called, 1e-12)
        before, after = abs(contractual) * (day - start), abs(remaining) * (end - day)
        mean_left = left + (still_left - left) * after / max(before + after, 1e-300)
        next_premium = premium + amounts[step, AMORTISED]
        earned += amounts[step, INTEREST] * mean_left
        amortised = next_premium * still_left - premium * left
        due = amounts[step, REPAID]
        next_new = new_excess - amounts[step, AT_NEW_RATE] + due * pool.base_new_rate
        next_reset = reset_excess - amounts[step, AT_RESET_RATE] + due * pool.base_reset_rate
        for size, excess, first, last in (
            (contractual * left, reset_excess * left, start, day),
            (remaining * still_left, next_reset * still_left, day, end),
        ):
            span = max(first, pool.first_reset_day), last
            if span[0] < last:
                earned += excess * (last - span[0]) * accruals[int(pool.index_accrual)]
                earned += size * _accrue(
                    pool, tranches, 0, span, accruals, existing_rate, series, knot_of_day
                )
        repaid = contractual * left - remaining * still_left
        leaving = (new_excess * left - next_new * still_left) * pool.keeps_margins
        earned += renewed_excess * (end - start) * accruals[int(pool.accrual)]
        contractual, left, premium = remaining, still_left, next_premium
        new_excess, reset_excess = next_new, next_reset

        # Earlier steps' new business is repaid on the same day.
        for n in range(1, step + 2):
            size, age = tranches[n, _SIZE], tranches[n, _AGE]
            if size == 0:
                continue
            while age < round((day - tranches[n, _START]) / DAYS_PER_MONTH):
                age += 1
                tranches[n, _SIZE] *= kept[int(age)]
                if is_prepaid and age % period_months == 0:
                    incentive = tranches[n, _FIRST_RATE] + pool.servicing_fee - cost
                    mean_age = age - (period_months - 1) / 2
                    tranches[n, _SIZE] *= _left_after_prepayment(
                        pool, cpr_table, scale, incentive, mean_age, period_months / 12
                    )
            tranches[n, _AGE], repaid = age, repaid + size - tranches[n, _SIZE]
            if tranches[n, _NEXT_RESET] >= end:  # Most tranches keep their rate through a step.
                held_days = size * (day - start) + tranches[n, _SIZE] * (end - day)
                earned += held_days * tranches[n, _RATE] * accruals[int(tranches[n, _ACCRUAL])]
                continue
            for held, span in ((size, (start, day)), (tranches[n, _SIZE], (day, end))):
                earned += held * _accrue(
                    pool, tranches, n, span, accruals, later_rate, series, knot_of_day
                )

        # New business replaces what was repaid, and the plan's growth comes in mid-step.
        change, changed_on = -repaid, day
        if is_renewed:
            change, changed_on = 0.0, (start + end) / 2
            if pool.growth != 0:
                change = (
                    balance * (1 + pool.growth) ** ((end - start) * accruals[_THIRTY]) - balance
                )
            gross = abs(repaid) + abs(change)
            if (pool.growth < 0 or pool.capitalises) and (repaid + change) * pool.side < 0:
                # Nothing is renewed, and the same share of every balance leaves with its own rate.
                planned_days = balance * (end - start) + change * (end - changed_on)
                earned *= planned_days / (balance * (end - start) - repaid * (end - day))
                staying = (balance + change) / (balance - repaid)
                amortised -= premium * left * (1 - staying)
                left, renewed_excess = left * staying, renewed_excess * staying
                for n in range(1, step + 2):
                    tranches[n, _SIZE] *= staying
            elif gross > 0:
                if pool.growth < 0 and repaid != 0:
                    leaving *= 1 + change / repaid
                earned += leaving * (end - day) * accruals[int(pool.accrual)]
                renewed_excess += leaving
                n, written = step + 2, (abs(repaid) * day + abs(change) * changed_on) / gross
                tranches[n, _SIZE] = repaid + change
                tranches[n, _START] = tranches[n, _NEXT_RESET] = written
                earned += tranches[n, _SIZE] * _accrue(
                    pool, tranches, n, (written, end), accruals, later_rate, series, knot_of_day
                )
                early_days = repaid * (written - day) + change * (written - changed_on)
                earned += early_days * tranches[n, _RATE] * accruals[int(pool.accrual)]

        column = period[step]
        results[column, EARNED] += earned + amortised
        results[column, BALANCE_DAYS] += balance * (end - start) + change * (end - changed_on)
        if not pool.is_derivative and (change != 0 or balance != opening[0]):
            invested = opening[0] - balance
            for size, since in ((invested, start), (-change, changed_on)):
                rate = _move(series, OVERNIGHT_RATE, knot_of_day, (since + end) / 2)
                results[column, OVERNIGHT_EARNED] += size * rate * (end - since) / 365
        balance, earned = balance + change, 0.0
        if not pool.is_derivative and (step + 1 == len(period) or period[step + 1] != column):
            results[column, BALANCE] += balance
            results[column, OVERNIGHT_BALANCE] += opening[0] - balance


@compiled()
def project_pools(
    pools: Any,
    opening: Floats,
    amounts: Floats,
    curves: Ints,
    tenors: Floats,
    overnight_rates: Floats,
    moves: Floats,
    knot_of_day: Floats,
    multipliers: Floats,
    cpr_tables: Floats,
    days: Ints,
    years_per_day: Floats,
    period: Ints,
    cell: Ints,
    results: Floats,
) -> None:
    """Add each pool's results to its cell of `results` [cell, path, period, result].

    `moves` is [curve, tenor, path, knot]. `curves` and `tenors` [pool, rate] pick the rates that a
    pool needs, where a tenor may lie between two of `moves`.
    """
    tranches, kept = np.zeros((len(period) + 2, 8)), np.ones(days[-1] // 28 + 3)
    series = np.zeros((curves.shape[1], moves.shape[3]))
    for number in range(len(pools)):
        pool = pools[number]
        _kept_by_age(pool, max(round(12 / max(pool.frequency, 1)), 1), kept)
        for path in range(moves.shape[2]):
            for rate in range(len(series)):
                curve = curves[number, rate]
                if curve < 0:
                    continue
                tenor = min(int(tenors[number, rate]), moves.shape[1] - 2)
                share = tenors[number, rate] - tenor
                level = overnight_rates[number] if rate == OVERNIGHT_RATE else 0.0
                for knot in range(series.shape[1]):
                    short, long = (
                        moves[curve, tenor, path, knot],
                        moves[curve, tenor + 1, path, knot],
                    )
                    series[rate, knot] = level + short + share * (long - short)
            _project_path(
                pool,
                (opening[number, 0], opening[number, 1]),
                amounts[number],
                series,
                knot_of_day,
                (multipliers[path, 0], multipliers[path, 1]),
                cpr_tables[int(pool.product)],
                kept,
                days,
                years_per_day,
                period,
                tranches,
                results[cell[number], path],
            )
