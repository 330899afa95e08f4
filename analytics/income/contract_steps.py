"""Sum what each contract of a chunk pays and accrues into the steps of a projection."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ...schemas import terms
from ...schemas.arrays import NO_DATE, Bools, Floats, Ints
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
from ..conventions.compounding import continuous_rate
from ..conventions.dates import DAYS_PER_YEAR, tenor_offsets
from ..instruments.callable_bond import is_put
from ..instruments.early_exercise import calls_of, roll_days
from ..instruments.resets import ROLL_DAYS
from ..numerics.ratios import ratio
from ..numerics.sums import sums_to_end
from ..portfolio.behaviour import BehaviouralPayments
from ..portfolio.payments import Leg
from ..portfolio.portfolio import Portfolio
from ..pricers.pricer import Prices
from ..pricing.chunks import Chunk
from ..pricing.flows import Flows
from . import records
from .premiums import premiums_left
from .steps import Accrual, Steps, accrual_of


@dataclass
class Block:
    """Balances with their contractual amounts, in the reporting currency."""

    leg: Ints
    """The number of each balance's leg, from which it takes its terms."""
    balance: Floats
    amounts: Floats
    """As [balance, step, amount]; see `records`."""
    facts: dict[str, Floats | Ints | Bools | float] = field(default_factory=dict)
    """What the leg's terms do not tell, by the name of a field of `pool_terms.Facts`."""


def blocks_of(chunk: Chunk, legs: list[Legs], first_leg: int, steps: Steps) -> Iterator[Block]:
    """Yield the balances of a chunk, whose `legs` are numbered from `first_leg`."""
    book, instrument = chunk.book, chunk.instrument
    for number, (flows, described) in enumerate(zip(chunk.flows, legs, strict=True)):
        numbers = first_leg + number * len(book) + np.arange(len(book))
        if flows.leg.is_of_option:
            continue
        if described.kind[0] == PROFILE:
            yield from _profiles(chunk, numbers, steps)
        elif described.kind[0] == DERIVATIVE:
            yield _derivative(chunk, flows.leg, numbers, steps)
        else:
            if number == 0 and isinstance(chunk.payments, BehaviouralPayments):
                flows = Flows(chunk.payments.contractual.legs[0], chunk.market, book.spread)
            yield _contracts(chunk, flows, described, numbers, steps)
    # The projection itself applies the floors, caps and calls of what is on the balance sheet.
    if instrument.is_derivative or not (book.index[0] >= 0 or instrument.with_own_rights):
        for prices in chunk.prices:
            yield from _options(book, prices, first_leg, steps)


def _by_step(
    steps: Steps,
    end: Ints,
    principal: Floats,
    yearly_interest: Floats | float = 0.0,
    start: Ints | int = 0,
    accrual: Ints | int = Accrual.ACTUAL,
    known_until: Ints | int = 10**6,
    is_prepaid_on: Bools | bool = False,
    width: int = records.PLAIN_AMOUNTS,
) -> Floats:
    """Return the amounts [contract, step, amount] of periods, whose days count from today."""
    from .step_kernels import add_periods  # Loading numba takes time.

    def full(values: Floats | Ints | Bools | float, dtype: type, axes: int = 2) -> Floats:
        return np.require(np.broadcast_to(values, end.shape[:axes]), dtype, "CW")

    amounts = np.zeros((len(end), len(steps), width))
    add_periods(
        *(amounts, full(start, int), full(end, int), full(principal, float)),
        *(full(yearly_interest, float), full(known_until, int, 1), full(is_prepaid_on, bool)),
        *(full(accrual, int, 1), steps.days, steps.years_per_day),
    )
    return amounts


def _contracts(chunk: Chunk, flows: Flows, described: Legs, numbers: Ints, steps: Steps) -> Block:
    """Return the balances of one leg that earns interest, or that is a payout still to come."""
    book, leg, today = chunk.book, flows.leg, steps.today
    schedule, fx = leg.schedule, chunk.market.curve_fx[leg.curve][:, None]
    if schedule is None:
        day, principal = leg.repricing or (leg.pay, leg.principal)
        principal = principal * fx * (day > today)
        amounts = _by_step(steps, day - today, principal, principal * described.rate[:, None])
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
    if is_discounted.any():
        rate = np.nan_to_num(ratio(described.balance * described.rate, balance))
        block.facts["rate"] = np.where(is_discounted, rate, described.rate)
        earns_yield = is_discounted & np.isnan(premium)
        yearly = np.where(earns_yield[:, None], sums_to_end(principal) * rate[:, None], yearly)
        beyond_par[earns_yield] = 0
    if beyond_par.any() or book.fixed.compounding.any():
        rate = block.facts.get("rate", described.rate)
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
    block.amounts = _by_step(
        *(steps, end, principal, yearly, start),
        accrual=np.where(is_discounted, Accrual.ACTUAL, accrual_of(day_count)),
        known_until=first_reset,
        is_prepaid_on=book.is_prepaid.any() and book.is_prepaid[:, None] & schedule.is_paid,
        width=records.CONTRACT_AMOUNTS
        if has_rights or has_premium.any()
        else records.PLAIN_AMOUNTS,
    )
    if leg.is_at_market:  # Its row does not say when the interest accrues.
        block.amounts[:, :, records.INTEREST] = _by_step(steps, end, interest)[:, :, records.REPAID]
    if (rows := np.flatnonzero(has_premium)).size:
        passed = np.clip(-start[rows] / np.maximum(end[rows] - start[rows], 1), 0, 1)
        par = balance[rows] + (interest[rows] * passed).sum(axis=1)
        cash, ends = principal[rows] + interest[rows], np.maximum(end[rows], 1)
        left = premiums_left(cash, beyond_par[rows], ends, par, premium[rows], steps.days)
        block.amounts[rows, :, records.AMORTISED] = np.diff(left)
        # What was accrued towards a redemption above par is written off when that is paid.
        paid = _by_step(steps, end[rows], beyond_par[rows])[:, :, records.REPAID]
        block.amounts[rows, :, records.INTEREST] += paid
        block.facts["premium"] = premium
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
    life = np.maximum(book.maturity - start, 1) / DAYS_PER_YEAR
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
    firsts = add_calls(block.amounts, *(np.require(a, None, "CW") for a in arrays), steps.days)
    block.facts |= dict(zip(("call_step", "call_move", "call_years"), firsts.T, strict=True))


def _profiles(chunk: Chunk, numbers: Ints, steps: Steps) -> Iterator[Block]:
    """Yield the parts of positions without maturity, each of which is renewed for its own term."""
    book = chunk.book
    notional = book.notional * chunk.market.curve_fx[book.curve]
    for product, rows in book.by_product(np.ones(len(book), dtype=bool)):
        is_paying = ~is_non_accrual(book)[rows]
        for term, shares in product.tranches():
            end, share = tenor_offsets(steps.today, tuple(shares)), np.array([*shares.values()])
            unit = _by_step(steps, end[None], share[None], share[None])[0]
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


def _derivative(chunk: Chunk, leg: Leg, numbers: Ints, steps: Steps) -> Block:
    """Return the principal that a derivative reprices, or the running payoff of a cap or floor."""
    fx, today = chunk.market.curve_fx[leg.curve], steps.today
    if chunk.instrument.pays_interest:
        days = np.maximum(leg.pay - today, 0)
        is_running = days == np.where(days > 0, days, 10**6).min(axis=1, keepdims=True)
        to_come = (leg.interest - np.reshape(leg.accrued, (-1, 1)) * is_running) * fx[:, None]
        start = np.pad(days[:, :-1], ((0, 0), (1, 0)))
        yearly = to_come * DAYS_PER_YEAR / np.maximum(days - start, 1)
        amounts = _by_step(steps, days, 0 * yearly, yearly, start, Accrual.ACTUAL_365)
        return Block(numbers, np.zeros(len(numbers)), amounts, {"is_exposure": True})
    day, amount = leg.repricing or (leg.pay, leg.principal)
    cells = np.nonzero(np.broadcast_to(amount != 0, day.shape))
    return _exposures(numbers[cells[0]], day[cells], amount[cells] * fx[cells[0]], steps)


def _exposures(
    legs: Ints, day: Ints, amount: Floats, steps: Steps, **facts: Floats | Ints
) -> Block:
    """Return amounts that earn the move of rates from their day on, and nothing before it."""
    ahead = day - steps.today
    kept = (ahead > 0) & (ahead < steps.horizon_days)
    amounts = _by_step(steps, ahead[kept, None], amount[kept, None])
    facts = {name: values[kept] for name, values in facts.items()}
    return Block(legs[kept], amount[kept], amounts, {"is_exposure": True, **facts})


def _options(book: Portfolio, prices: Prices, first_leg: int, steps: Steps) -> Iterator[Block]:
    """Yield options on a rate with their payoff, and all others as their underlying times delta."""
    market, today, options = prices.market, steps.today, prices.rate_options()
    if options is None:
        for position, curve, day, amount in prices.repricing():
            amount, term_days = amount * market.curve_fx[curve], np.maximum(day - today, 1)
            facts = {"option_curve": curve, "term_days": term_days}
            yield _exposures(first_leg + position, day, amount, steps, **facts)
        return
    is_in_time = options.start < today + steps.horizon_days
    position, start, end, forward, strike, size, is_call = options._make(
        column[is_in_time] for column in options
    )
    start, curve = np.maximum(start - today, 0), book.floating.curve[position]
    days = np.maximum(end - today - start, 1)
    ahead = market.discount(curve, start) / market.discount(curve, start + days)
    spot = forward - np.log(ahead * market.discount(curve, days)) * DAYS_PER_YEAR / days
    # A put pays minus the part of the excess that is below zero.
    balance = np.where(is_call, size, -size) * market.curve_fx[curve]
    amounts = _by_step(steps, (start + days)[:, None], balance[:, None])
    facts = {"option_curve": curve, "term_days": days, "first_reset_day": start}
    facts |= {"rate": spot - strike, "option_side": np.where(is_call, 1, -1)}
    yield Block(first_leg + position, balance, amounts, {**facts})
