"""Sum what each contract of a chunk pays and accrues into the steps of a projection."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...schemas import terms
from ...schemas.arrays import NO_DATE, Floats, Ints
from ...schemas.tenors import tenor_years
from ..banking.income_sources import (
    DERIVATIVE,
    DISCOUNT,
    FIXED,
    PROFILE,
    Legs,
    has_book_value,
    is_non_accrual,
)
from ..banking.market_rates import term_months
from ..conventions.compounding import continuous_rate
from ..conventions.dates import tenor_offsets
from ..instruments.callable_bond import is_put
from ..instruments.early_exercise import calls_of, roll_days
from ..instruments.resets import ROLL_DAYS
from ..numerics.ratios import ratio
from ..numerics.sums import sums_to_end
from ..portfolio.behaviour import BehaviouralPayments
from ..portfolio.payments import Leg
from ..portfolio.portfolio import Portfolio
from ..pricing.chunks import Chunk
from ..pricing.flows import Flows
from . import records
from .blocks import Block, by_step
from .derivative_steps import derivative_blocks, option_blocks
from .premiums import premium_yields, premiums_left
from .steps import Accrual, Steps, accrual_of

_ROUNDING = 0.01
"""An amount of money that is too small to be a drawing."""


def blocks_of(chunk: Chunk, legs: list[Legs], first_leg: int, steps: Steps) -> Iterator[Block]:
    """Yield the balances of a chunk, whose `legs` are numbered from `first_leg`."""
    book, instrument = chunk.book, chunk.instrument
    for number, flows in enumerate(chunk.flows):
        described, numbers = legs[number], first_leg + number * len(book) + np.arange(len(book))
        if flows.leg.is_of_option:
            continue
        if described.kind[0] == PROFILE:
            yield from _profiles(chunk, numbers, steps)
        elif described.kind[0] == DERIVATIVE:
            yield from derivative_blocks(chunk, flows.leg, numbers, steps)
        else:
            if number == 0 and isinstance(chunk.payments, BehaviouralPayments):
                flows = Flows(chunk.payments.contractual.legs[0], chunk.market, book.spread)
            yield _contracts(chunk, flows, described, numbers, steps)
    # The projection itself applies the floors, caps and calls of what is on the balance sheet.
    if instrument.is_derivative or not (book.index[0] >= 0 or instrument.with_own_rights):
        for prices in chunk.prices:
            yield from option_blocks(book, prices, first_leg, steps)


def _contracts(chunk: Chunk, flows: Flows, described: Legs, numbers: Ints, steps: Steps) -> Block:
    """Return the balances of one leg that earns interest, or that is a payout still to come."""
    book, leg, today = chunk.book, flows.leg, steps.today
    schedule, fx = leg.schedule, chunk.market.curve_fx[leg.curve][:, None]
    if schedule is None:
        day, principal = leg.repricing or (leg.pay, leg.principal)
        principal = principal * fx * (day > today)
        amounts = by_step(steps, day - today, principal, principal * described.rate[:, None])
        return Block(numbers, principal.sum(axis=1), amounts, {"is_payout": leg.is_at_market})

    is_due = flows.is_due * fx
    principal, interest = leg.principal * is_due, (flows.cash - leg.principal) * is_due
    if leg.settlement:  # A coupon that has gone ex still accrues to its date.
        interest[schedule.running(today)] += leg.settlement.detached * fx[:, 0]
    balance, start, end = principal.sum(axis=1), schedule.start - today, schedule.end - today
    beyond_par = np.zeros(principal.shape)
    if leg.premium is not None:
        beyond_par = leg.premium * is_due * np.isfinite(book[terms.REDEMPTION])[:, None]
        interest = interest - beyond_par
    yearly = interest / np.maximum(schedule.fraction, 1e-9) * (not leg.is_at_market)
    premium, is_discounted = _premiums(book, balance, fx[:, 0]), described.kind == DISCOUNT
    block = Block(numbers, balance, np.empty(0))
    if (capitalises := book[terms.CAPITALISE_UNTIL] > today).any():
        is_drawn = (principal + interest) * np.sign(balance)[:, None] < -_ROUNDING
        block.facts["capitalises"] = capitalises & ~is_drawn.any(axis=1)
    if is_discounted.any():
        rate = np.nan_to_num(ratio(described.balance * described.rate, balance))
        block.facts["rate"] = np.where(is_discounted, rate, described.rate)
        earns_yield = is_discounted & np.isnan(premium)
        yearly = np.where(earns_yield[:, None], sums_to_end(principal) * rate[:, None], yearly)
        beyond_par[earns_yield] = 0
    if beyond_par.any() or book.fixed.compounding.any():
        rate = np.asarray(block.facts.get("rate", described.rate), dtype=float)
        block.facts["rate"] = np.where(
            described.kind == FIXED, _simple_rate(book, rate, today), rate
        )
    first_reset, day_count = np.full(len(book), int(records.NEVER_DAYS)), schedule.day_count
    if leg.projection and leg.repricing:
        block.facts["first_reset_day"] = first_reset = leg.repricing[0][:, 0] - today
        if chunk.instrument.has_fixed_period:
            block.facts["last_fixed_rate"] = _last_fixed_rate(book, leg)
    has_rights = bool(chunk.instrument.with_own_rights) and not chunk.instrument.is_derivative
    premium = np.nan_to_num(premium)
    has_premium = (premium != 0) | beyond_par.any(axis=1)
    is_prepaid_on = book.is_prepaid[:, None] & schedule.is_paid if book.is_prepaid.any() else False
    block.amounts = by_step(
        *(steps, end, principal, yearly, start),
        accrual=np.where(is_discounted, Accrual.ACTUAL, accrual_of(day_count)),
        known_until=first_reset,
        is_prepaid_on=is_prepaid_on,
        width=records.CONTRACT_AMOUNTS
        if has_rights or has_premium.any()
        else records.PLAIN_AMOUNTS,
    )
    if leg.is_at_market:  # Its row does not say when the interest accrues.
        block.amounts[:, :, records.INTEREST] = by_step(steps, end, interest)[:, :, records.REPAID]
    if (rows := np.flatnonzero(has_premium)).size:
        passed = np.clip(-start[rows] / np.maximum(end[rows] - start[rows], 1), 0, 1)
        par = balance[rows] + (interest[rows] * passed).sum(axis=1)
        cash, ends = principal[rows] + interest[rows], np.maximum(end[rows], 1)
        left = premiums_left(cash, beyond_par[rows], ends, par, premium[rows], steps.days)
        block.amounts[rows, :, records.AMORTISED] = np.diff(left)
        # What was accrued towards a redemption above par is written off when that is paid.
        paid = by_step(steps, end[rows], beyond_par[rows])[:, :, records.REPAID]
        block.amounts[rows, :, records.INTEREST] += paid
        block.facts["premium"] = premium
        block.facts["premium_yield"] = added = np.zeros(len(book))
        added[rows] = premium_yields(cash + beyond_par[rows], ends, par, premium[rows])
    if has_rights:
        _add_rights(block, chunk, leg, (start, end, principal, interest + beyond_par), steps)
    block.amounts[is_non_accrual(book)] = 0
    return block


def _simple_rate(book: Portfolio, rate: Floats, today: int) -> Floats:
    """Return the rate at which a renewal, without compounding and at par, earns the same.

    It is (exp(c T) - 1)/T + (R - 1)/L, for a rate that compounds continuously at c, is paid every
    T years, and is repaid at R times par after a life of L years.
    """
    fixed, start = book.fixed, np.where(book.start == NO_DATE, today, book.start)
    life = term_months(start, np.maximum(book.maturity, start + 1)) / 12
    period = np.where(fixed.frequency > 0, 1 / np.maximum(fixed.frequency, 1), life)
    compounded = np.expm1(continuous_rate(rate, fixed.compounding) * period) / period
    rate = np.where(fixed.compounding > 0, compounded, rate)
    return rate + np.nan_to_num(book[terms.REDEMPTION] - 1) / life


def _premiums(book: Portfolio, balance: Floats, fx: Floats) -> Floats:
    """Return each book value less the balance, or NaN where no usable book value is given."""
    premium = np.abs(book[terms.BOOK_VALUE]) * np.sign(balance) * fx - balance
    return np.where(has_book_value(book) & (balance != 0), premium, np.nan)


def _last_fixed_rate(book: Portfolio, leg: Leg) -> Floats:
    """Return the rate of the last period that begins before `fixed_until`."""
    assert leg.schedule is not None
    earning = leg.mean_balances() * leg.schedule.fraction
    is_fixed = (leg.schedule.start < book[terms.FIXED_UNTIL][:, None] - ROLL_DAYS) & (earning != 0)
    at = np.arange(len(book)), np.where(is_fixed, np.arange(is_fixed.shape[1]), 0).argmax(axis=1)
    return np.where(is_fixed[at], ratio(leg.interest[at], earning[at]), book.fixed.rate)


def _add_rights(
    block: Block,
    chunk: Chunk,
    leg: Leg,
    periods: tuple[Ints, Ints, Floats, Floats],
    steps: Steps,
) -> None:
    """Add the dates on which each contract can be called or put, and when that pays."""
    from .step_kernels import add_calls

    book, market = chunk.book, chunk.market
    block.facts["call_side"] = np.where(is_put(book), -1, 1)
    if book.expiry.min() > steps.today + steps.horizon_days:
        return
    calls = calls_of(book, leg, steps.today, book.expiry)
    curves, curve = np.unique_inverse(leg.curve)
    discounts = market.discount(curves[:, None], np.arange(max(periods[1].max(), 0) + 1))
    arrays = calls.day - steps.today, calls.price, *periods, roll_days(book), curve, discounts
    contiguous: list[Any] = [np.require(array, None, ["C", "W"]) for array in (*arrays, steps.days)]
    firsts = add_calls(block.amounts, *contiguous)
    firsts[firsts[:, 0] == 0] = np.nan  # As in a chunk without any exercise, so that pools agree.
    block.facts |= dict(zip(("call_step", "call_move", "call_years"), firsts.T, strict=True))


def _profiles(chunk: Chunk, numbers: Ints, steps: Steps) -> Iterator[Block]:
    """Yield the parts of positions without maturity, each of which is renewed for its own term."""
    book = chunk.book
    notional = book.notional * chunk.market.curve_fx[book.curve]
    for product, rows in book.by_product(np.ones(len(book), dtype=bool)):
        is_paying = ~is_non_accrual(book)[rows]
        for term, shares in product.tranches():
            end, share = tenor_offsets(steps.today, tuple(shares)), np.array([*shares.values()])
            unit = by_step(steps, end[None], share[None], share[None])[0]
            amounts = (notional[rows] * is_paying)[:, None, None] * unit
            amounts[:, :, records.INTEREST] *= book.fixed.rate[rows, None]
            amounts[:, :, records.WEIGHT : records.WEIGHTED_DAY + 1] *= np.sign(
                notional[rows, None, None]
            )
            facts = {"term_days": max(tenor_years(term) * 365.25, 1)}
            if product.pass_throughs_pct:  # One rate holds for the whole balance.
                amounts[:, :, records.INTEREST] = 0
                facts["first_reset_day"] = 0
            yield Block(numbers[rows], notional[rows] * share.sum(), amounts, {**facts})
