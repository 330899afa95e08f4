"""Split interest into the customer margin and the result of maturity mismatch, and project both.

The dividing line is each leg's market rate (Benke et al., fig. 1).
"""

from typing import NamedTuple

import numpy as np

from ...schemas import terms
from ...schemas.arrays import NO_DATE, Bools, Days, Floats, Ints
from ...schemas.messages.message import Message
from ..conventions.dates import add_months
from ..numerics.ratios import ratio
from ..numerics.sums import add_up
from ..portfolio.groups import BANKING, TRADING
from ..portfolio.portfolio import BULLET, Portfolio
from .market_rates import Contracts, par_rates
from .renewals import Renewals
from .sums import Balances, BankingSums

FIXED, FLOATING, PROFILE, DISCOUNT, DERIVATIVE, AT_MARKET = range(6)
"""How a leg earns interest. DERIVATIVE stands for the legs that earn none, as a future's, and
AT_MARKET for payouts and for cash flows that state their interest."""
NO_RECENT_PEER = Message("margin_no_recent_peer")
NO_START = Message("margin_no_start_date")
NO_CURVE = Message("margin_no_curve_at_start")


class Legs(NamedTuple):
    """The balances and rates of legs, with one entry each. Money is in the reporting currency."""

    rows: Ints
    """The index of each leg's position in the book."""
    curve: Ints
    kind: Ints
    is_derivative: Bools
    balance: Floats
    rate: Floats
    per_year: Floats
    clean_value: Floats
    """The value without accrued interest, on the leg's curve and with no spread."""
    annuity: Floats
    """The value of one unit of rate on the balance, from today on."""
    renewed: Floats
    """The result of `Renewals.renewed` in each shock, as [leg, (unchanged, *scenarios), period]."""
    matured: Floats
    """Balance x years at a new margin [leg, period], after a floating leg's repayments."""
    stated: Floats
    """Interest beyond `rate` that steps or cash flows state [leg, period], to each period's end."""
    residual: Floats
    """The share of the original amount that an instalment loan leaves to its end."""


def income_sums(book: Portfolio, legs: Legs, renewals: Renewals) -> BankingSums:
    """Return the legs' balances and income by group, and the positions that lack a market rate."""
    market, rows, kind = renewals.market, legs.rows, legs.kind
    start, product, segment = book.start[rows], book.product[rows], book.segment[rows]
    contracts, is_cash = _renewal(book, legs, renewals), ~legs.is_derivative
    then, now = _market_rates(book, legs, renewals, contracts)
    market_rate = _stated_or_computed(book, legs, then)
    is_lacking = np.isnan(market_rate) & (legs.balance != 0) & (segment != TRADING)
    margin_rate = np.nan_to_num(legs.rate - market_rate)

    volume = legs.balance * legs.per_year
    running = volume * (start <= market.today)
    interest, margin = running * legs.rate, running * margin_rate
    interest += legs.stated[:, -1] * (kind == AT_MARKET)
    is_capital, is_asset = renewals.is_capital[product], legs.balance > 0
    balance = legs.balance * is_cash
    # Each leg of an FX forward stands alone in its currency, and its principal is no result.
    is_closed_out = ~is_lacking & (book.counter_curve[rows] < 0)
    balances = Balances(
        asset_margin=margin * (~is_capital & is_asset),
        liability_margin=margin * (~is_capital & ~is_asset),
        own_funds_and_fixed_assets=margin * is_capital,
        transformation_result=(interest - margin) * ~is_lacking,
        unassigned=interest * is_lacking,
        balance=balance,
        own_funds=-balance * renewals.is_own_funds[product],
        closing_result=(legs.clean_value - balance - margin_rate * legs.annuity) * is_closed_out,
        positions_without_market_rate=is_lacking.astype(float),
    )

    # A balance is renewed at its old rate, plus its share of the market's move since then.
    drift = np.nan_to_num(now - np.where(kind == FIXED, market_rate, then))
    index = np.where(kind == FLOATING, contracts.curve, legs.curve)
    shifts = renewals.shifts(index, contracts.end - contracts.start)
    moves = renewals.passed_on(book, rows, np.column_stack([drift, drift[:, None] + shifts]))
    widening, lacks_peer = _margin_change(book, legs, renewals, legs.rate - market_rate)
    moves += (widening * (kind == FIXED))[:, None]
    lowest = np.minimum(renewals.floor[product] - legs.rate, 0)
    moves = np.maximum(moves, lowest[:, None]) * legs.per_year[:, None]
    income = legs.renewed * moves[:, :, None]
    income += ((volume * legs.rate)[:, None] * renewals.since(start))[:, None]
    income += (legs.stated + legs.matured * (widening * legs.per_year)[:, None])[:, None]
    is_variable = (kind == FLOATING) | (kind == PROFILE) | renewals.has_pass_through[product]

    shape = (len(book.groups), len(market.factors.currencies))
    cell = book.group[rows] * shape[1] + market.factors.curve_currency[legs.curve]
    reasons: dict[str, Bools] = {NO_START: start == NO_DATE, NO_CURVE: start != NO_DATE}
    missing = {reason: book.row[rows[is_lacking & applies]] for reason, applies in reasons.items()}
    return BankingSums(
        balances=add_up(cell, np.array(balances).T, shape),
        income=add_up(cell, income, shape),
        variable_income=add_up(cell[is_variable], income[is_variable], shape),
        lacking=missing | {NO_RECENT_PEER: book.row[rows[lacks_peer]]},
    )


def end_of_fixed_rate(book: Portfolio) -> Days:
    """Return each position's maturity, or the end of a fixed period that is still running."""
    return np.where(book[terms.FIXED_UNTIL] > book.held_on, book[terms.FIXED_UNTIL], book.maturity)


def margins(book: Portfolio, legs: Legs, renewals: Renewals) -> Floats:
    """Return each leg's rate less the market rate at the time it was fixed, or NaN if unknown."""
    then, _ = _market_rates(book, legs, renewals, _renewal(book, legs, renewals))
    return np.where(
        legs.kind <= FLOATING, legs.rate - _stated_or_computed(book, legs, then), np.nan
    )


def _stated_or_computed(book: Portfolio, legs: Legs, market_rate: Floats) -> Floats:
    """Return the market rate that each leg's position states, or else `market_rate`."""
    stated = book[terms.MARKET_RATE][legs.rows]
    return np.where(
        np.isfinite(stated) & ~legs.is_derivative & (legs.kind != AT_MARKET), stated, market_rate
    )


def _margin_change(
    book: Portfolio, legs: Legs, renewals: Renewals, margin: Floats
) -> tuple[Floats, Bools]:
    """Return what a renewal adds to each margin, and which legs have no recent margin to use.

    Under the EU's rules a fixed-rate security with a price is renewed at today's spread.
    """
    rows, is_contract = legs.rows, (legs.kind <= FLOATING) & ~legs.is_derivative
    if renewals.parameters.irrbb.rules != "eu":
        return np.zeros(len(rows)), np.zeros(len(rows), dtype=bool)
    is_priced = np.isfinite(book[terms.PRICE][rows]) & (legs.kind == FIXED)
    recent = np.where(is_priced, book.spread[rows], book.renewal_margin[rows])
    is_due = np.where(legs.kind == FIXED, legs.renewed[:, 0, -1], legs.matured[:, -1]) != 0
    is_due &= is_contract & (book.segment[rows] == BANKING)
    return np.nan_to_num(recent - margin) * is_contract, is_due & np.isnan(recent)


def _renewal(book: Portfolio, legs: Legs, renewals: Renewals) -> Contracts:
    """Return for each leg the contract that would set its rate anew today."""
    rows, today = legs.rows, renewals.market.today
    start, maturity = book.start[rows], end_of_fixed_rate(book)[rows]
    start = np.where(start == NO_DATE, today, start)
    contracts = Contracts(
        legs.curve.copy(),
        np.full(len(rows), today),
        today + np.clip(maturity - start, 1, 36_500),
        book.fixed.frequency[rows],
        book.fixed.day_count[rows],
        book[terms.AMORTISATION][rows],
        legs.residual,
    )
    if (chosen := np.flatnonzero(legs.kind == AT_MARKET)).size:
        # A payout is funded overnight; a repayment is lent anew for as long as it has left.
        is_payout = book[terms.PAYOUT][rows[chosen]] != NO_DATE
        contracts.end[chosen] = np.where(
            is_payout, today + 1, np.maximum(maturity[chosen], today + 1)
        )
        contracts.frequency[chosen] = 0
    if (chosen := np.flatnonzero(legs.kind == FLOATING)).size:
        at = rows[chosen]
        frequency = book.floating.frequency[at]
        end = add_months(contracts.start[chosen], 12 // np.clip(frequency, 1, 12))
        end = np.where(frequency > 0, end, contracts.end[chosen])
        contracts.end[chosen] = np.where(book.floating.is_overnight[at], today + 1, end)
        contracts.curve[chosen] = book.floating.curve[at]
        contracts.day_count[chosen] = book.floating.day_count[at]
        contracts.frequency[chosen], contracts.amortisation[chosen] = 0, BULLET
    if (chosen := np.flatnonzero(legs.kind == PROFILE)).size:
        contracts.end[chosen] = today + renewals.fixed_days(book.take(rows[chosen]))
    return contracts


def _market_rates(
    book: Portfolio, legs: Legs, renewals: Renewals, renewal: Contracts
) -> tuple[Floats, Floats]:
    """Return each leg's market rate at the time when its rate was fixed, and today.

    A floating leg's is its index. A profile's is its par rate today. Discounted paper and
    swaps are dealt at the market: theirs is their own rate.
    """
    market, rows, kind = renewals.market, legs.rows, legs.kind
    start = book.start[rows]
    then = legs.rate - (book.floating.margin + book.index_spread)[rows] * (kind == FLOATING)
    if (is_profile := kind == PROFILE).any():
        then[is_profile] -= np.nan_to_num(
            ratio((legs.clean_value - legs.balance)[is_profile], legs.annuity[is_profile])
        )
    now, is_fixed = then.copy(), (kind == FIXED) & ~legs.is_derivative
    renewing = np.flatnonzero(np.isin(kind, (FIXED, FLOATING, AT_MARKET)) & (legs.balance != 0))
    now[renewing] = par_rates(market, renewal.take(renewing))
    then[is_fixed] = np.where(start >= market.today, now, np.nan)[is_fixed]
    is_past = is_fixed & (start != NO_DATE) & (start < market.today) & (legs.balance != 0)
    if (past := np.flatnonzero(is_past & np.isnan(book[terms.MARKET_RATE][rows]))).size:
        contracts = renewal.take(past)._replace(
            start=start[past], end=end_of_fixed_rate(book)[rows[past]]
        )
        then[past] = par_rates(market, contracts)
    return then, now
