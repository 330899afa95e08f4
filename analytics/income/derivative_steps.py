"""Sum what derivatives other than swaps pay and reprice into the steps of a projection."""

from collections.abc import Iterator

import numpy as np

from ...schemas.arrays import Floats, Ints
from ..conventions.dates import DAYS_PER_YEAR
from ..instruments.money_market import single_period
from ..market.snapshot import Market
from ..portfolio.payments import Leg
from ..portfolio.portfolio import Portfolio
from ..pricers.pricer import Prices
from ..pricing.chunks import Chunk
from .blocks import Block, by_step
from .steps import Accrual, Steps


def derivative_blocks(chunk: Chunk, leg: Leg, numbers: Ints, steps: Steps) -> Iterator[Block]:
    """Yield the principal that a derivative reprices, and what it earns on an unchanged market."""
    fx = chunk.market.curve_fx[leg.curve]
    if chunk.instrument.pays_interest:
        yield _running_payoff(leg, fx, numbers, steps)
    elif (chunk.book.counter_curve >= 0).all():
        yield _currency_leg(chunk.market, leg, numbers, steps)
    else:
        day, amount = leg.repricing or (leg.pay, leg.principal)
        cells = np.nonzero(np.broadcast_to(amount != 0, day.shape))
        yield _exposures(numbers[cells[0]], day[cells], amount[cells] * fx[cells[0]], steps)
        if leg.projection and leg.repricing:
            yield _agreed_rate(chunk, day - steps.today, amount[:, -1] * fx, numbers, steps)


def _interest_only(numbers: Ints, start: Ints, end: Ints, total: Floats, steps: Steps) -> Block:
    """Return amounts [contract, period] that accrue evenly between two days, without a balance."""
    yearly = total * DAYS_PER_YEAR / np.maximum(end - start, 1)
    amounts = by_step(steps, end, 0 * yearly, yearly, start, Accrual.ACTUAL_365)
    return Block(numbers, np.zeros(len(numbers)), amounts, {"is_exposure": True})


def _running_payoff(leg: Leg, fx: Floats, numbers: Ints, steps: Steps) -> Block:
    """Return what a cap or a floor still earns from the rates that are already fixed."""
    days = np.maximum(leg.pay - steps.today, 0)
    is_running = days == np.where(days > 0, days, 10**6).min(axis=1, keepdims=True)
    to_come = (leg.interest - np.reshape(leg.accrued, (-1, 1)) * is_running) * fx[:, None]
    return _interest_only(numbers, np.pad(days[:, :-1], ((0, 0), (1, 0))), days, to_come, steps)


def _agreed_rate(
    chunk: Chunk, period: Ints, notional: Floats, numbers: Ints, steps: Steps
) -> Block:
    """Return N (K tau - (1/P - 1)) over the period of an FRA or a rate future.

    K is the agreed rate, and P is today's discount factor of the index for a term as long as tau.
    """
    book, (start, end) = chunk.book, np.maximum(period, 0).T
    agreed = book.fixed.rate * single_period(book).fraction[:, -1]
    total = notional * (agreed + 1 - 1 / chunk.market.discount(book.floating.curve, end - start))
    return _interest_only(numbers, start[:, None], end[:, None], total[:, None], steps)


def _currency_leg(market: Market, leg: Leg, numbers: Ints, steps: Steps) -> Block:
    """Return one side of an FX forward, which earns A (1 - P) until its amount A is delivered.

    P is its currency's discount factor, so that the two sides together earn the forward points.
    """
    days = np.maximum(leg.pay - steps.today, 1)
    amount = leg.principal * (leg.pay > steps.today) * market.curve_fx[leg.curve][:, None]
    rate = (1 - market.discount(leg.curve[:, None], days)) * DAYS_PER_YEAR / days
    amounts = by_step(steps, days, amount, amount * rate, accrual=Accrual.ACTUAL_365)
    return Block(numbers, amount[:, 0], amounts, {"is_exposure": True, "rate": rate[:, 0]})


def _exposures(
    legs: Ints, day: Ints, amount: Floats, steps: Steps, **facts: Floats | Ints
) -> Block:
    """Return amounts that earn the move of rates from their day on, and nothing before it."""
    ahead = day - steps.today
    kept = (ahead > 0) & (ahead < steps.horizon_days)
    amounts = by_step(steps, ahead[kept, None], amount[kept, None])
    facts = {name: values[kept] for name, values in facts.items()}
    return Block(legs[kept], amount[kept], amounts, {"is_exposure": True, **facts})


def option_blocks(book: Portfolio, prices: Prices, first_leg: int, steps: Steps) -> Iterator[Block]:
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
    amounts = by_step(steps, (start + days)[:, None], balance[:, None])
    facts = {"option_curve": curve, "term_days": days, "first_reset_day": start}
    facts |= {"rate": spot - strike, "option_side": np.where(is_call, 1, -1)}
    yield Block(first_leg + position, balance, amounts, {**facts})
