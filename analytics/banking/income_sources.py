"""Split interest into the customer margin and the result of maturity mismatch.

The dividing line is each leg's market rate (Benke et al., fig. 1).
"""

from typing import NamedTuple

import numpy as np

from ...schemas import terms
from ...schemas.arrays import NO_DATE, Bools, Days, Floats, Ints
from ...schemas.messages.message import Message
from ..conventions.dates import add_months
from ..market.snapshot import Market
from ..numerics.ratios import ratio
from ..numerics.sums import add_up
from ..parameters.parameters import Parameters
from ..portfolio.groups import BANKING, TRADING
from ..portfolio.portfolio import BULLET, Portfolio
from .market_rates import Contracts, par_rates, whole_months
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
    is_repaid_soon: Bools
    """Whether any of it is repaid within a year, and is then renewed at a new margin."""
    stated: Floats
    """The interest that a cash flow states, if that is due within a year."""
    residual: Floats
    """The share of the original amount that an instalment loan leaves to its end."""


class PricedLegs(NamedTuple):
    """Legs with their market rates, each of which is NaN where it is unknown."""

    legs: Legs
    renewal: Contracts
    """The contract that would set each rate anew today."""
    then: Floats
    """The market rate at the time when the leg's rate was fixed."""
    now: Floats
    market_rate: Floats
    """The one that the position states, or else `then`."""
    widening: Floats
    """What a renewal adds to the margin, under the EU's rules."""
    lacks_peer: Bools
    """Whether those rules need a recent margin for it, and there is none."""

    @classmethod
    def of(
        cls, book: Portfolio, legs: Legs, market: Market, parameters: Parameters
    ) -> "PricedLegs":
        """Return the legs of a book's positions with their market rates."""
        renewal = _renewal(book, legs, market.today)
        then, now = _market_rates(book, legs, market, renewal)
        market_rate = _stated_or_computed(book, legs, then)
        change = _margin_change(book, legs, parameters, legs.rate - market_rate)
        return cls(legs, renewal, then, now, market_rate, *change)

    def take(self, rows: Ints) -> "PricedLegs":
        legs = Legs._make(column[rows] for column in self.legs)
        return PricedLegs._make(
            [legs, self.renewal.take(rows), *(rates[rows] for rates in self[2:])]
        )

    @property
    def margins(self) -> Floats:
        """Return each contract's rate less the market rate at the time it was fixed."""
        return np.where(self.legs.kind <= FLOATING, self.legs.rate - self.market_rate, np.nan)


def income_sums(book: Portfolio, priced: PricedLegs, market: Market) -> BankingSums:
    """Return the legs' balances and interest by group, and the positions without a market rate."""
    legs, market_rate = priced.legs, _dividing_rates(book, priced, market)
    rows, is_cash, is_earning = legs.rows, ~legs.is_derivative, ~is_non_accrual(book)[legs.rows]
    start, product, segment = book.start[rows], book.product[rows], book.segment[rows]
    is_lacking = np.isnan(market_rate) & (legs.balance != 0) & (segment != TRADING)
    margin_rate = np.nan_to_num(legs.rate - market_rate)

    running = legs.balance * legs.per_year * (start <= market.today) * is_earning
    interest, margin = running * legs.rate + legs.stated * is_earning, running * margin_rate
    is_capital = np.array([*(settings.is_capital for settings in book.products), False])[product]
    is_own_funds = np.array([*(settings.own_funds for settings in book.products), False])[product]
    is_asset = legs.balance > 0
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
        own_funds=-balance * is_own_funds,
        closing_result=(legs.clean_value - balance - margin_rate * legs.annuity) * is_closed_out,
        positions_without_market_rate=is_lacking.astype(float),
    )

    shape = (len(book.groups), len(market.factors.currencies))
    cell = book.group[rows] * shape[1] + market.factors.curve_currency[legs.curve]
    reasons: dict[str, Bools] = {NO_START: start == NO_DATE, NO_CURVE: start != NO_DATE}
    missing = {reason: book.row[rows[is_lacking & applies]] for reason, applies in reasons.items()}
    return BankingSums(
        balances=add_up(cell, np.array(balances).T, shape),
        lacking=missing | {NO_RECENT_PEER: book.row[rows[priced.lacks_peer]]},
    )


def end_of_fixed_rate(book: Portfolio) -> Days:
    """Return each position's maturity, or the end of a fixed period that is still running."""
    return np.where(book[terms.FIXED_UNTIL] > book.held_on, book[terms.FIXED_UNTIL], book.maturity)


def is_non_accrual(book: Portfolio) -> Bools:
    """Return whether each position earns no interest, as its borrower is not expected to pay."""
    return book[terms.NON_ACCRUAL] != terms.NON_ACCRUAL.absent


def has_book_value(book: Portfolio) -> Bools:
    """Return whether each position states a book value that can be an amount of its size."""
    share = np.abs(book[terms.BOOK_VALUE] / book.notional_divisor)
    return (share >= terms.BOOK_VALUE_SHARES[0]) & (share <= terms.BOOK_VALUE_SHARES[1])


def _dividing_rates(book: Portfolio, priced: PricedLegs, market: Market) -> Floats:
    """Return the market rates that divide today's interest into margin and mismatch.

    A rate that is fixed for over a year takes the par rate of its own dates, so that it has no
    closing result on its first day. For a shorter one, a year's margin would then depend on the
    length of the month in which it began.
    """
    legs, renewal, rates = priced.legs, priced.renewal, priced.market_rate.copy()
    is_long = (legs.kind == FIXED) & ~legs.is_derivative & (renewal.end - renewal.start > 366)
    is_computed = np.isnan(book[terms.MARKET_RATE][legs.rows]) & np.isfinite(rates)
    if (chosen := np.flatnonzero(is_long & is_computed & (legs.balance != 0))).size:
        start, end = book.start[legs.rows[chosen]], end_of_fixed_rate(book)[legs.rows[chosen]]
        ahead = np.maximum(start - market.today, 0)
        contracts = renewal.take(chosen)._replace(start=start - ahead, end=end - ahead)
        rates[chosen] = par_rates(market, contracts, on_own_dates=True)
    return rates


def _stated_or_computed(book: Portfolio, legs: Legs, market_rate: Floats) -> Floats:
    """Return the market rate that each leg's position states, or else `market_rate`."""
    stated = book[terms.MARKET_RATE][legs.rows]
    return np.where(
        np.isfinite(stated) & ~legs.is_derivative & (legs.kind != AT_MARKET), stated, market_rate
    )


def _margin_change(
    book: Portfolio, legs: Legs, parameters: Parameters, margin: Floats
) -> tuple[Floats, Bools]:
    """Return what a renewal adds to each margin, and which legs have no recent margin to use.

    Under the EU's rules a fixed-rate security with a price is renewed at today's spread.
    """
    rows, is_contract = legs.rows, (legs.kind <= FLOATING) & ~legs.is_derivative
    if parameters.irrbb.rules != "eu":
        return np.zeros(len(rows)), np.zeros(len(rows), dtype=bool)
    is_priced = np.isfinite(book[terms.PRICE][rows]) & (legs.kind == FIXED)
    recent = np.where(is_priced, book.spread[rows], book.renewal_margin[rows])
    is_due = legs.is_repaid_soon & is_contract & (book.segment[rows] == BANKING)
    return np.nan_to_num(recent - margin) * is_contract, is_due & np.isnan(recent)


def _renewal(book: Portfolio, legs: Legs, today: int) -> Contracts:
    """Return for each leg the contract that would set its rate anew today."""
    rows = legs.rows
    start, maturity = book.start[rows], end_of_fixed_rate(book)[rows]
    start = np.where(start == NO_DATE, today, start)
    days = np.clip(maturity - start, 1, 36_500)
    months, is_whole = whole_months(start, start + days)
    contracts = Contracts(
        legs.curve.copy(),
        np.full(len(rows), today),
        np.where(is_whole, add_months(np.asarray(today), months), today + days),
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
    return contracts


def _market_rates(
    book: Portfolio, legs: Legs, market: Market, renewal: Contracts
) -> tuple[Floats, Floats]:
    """Return each leg's market rate at the time when its rate was fixed, and today.

    A floating leg's is its index. A profile's is its par rate today. Discounted paper and
    swaps are dealt at the market: theirs is their own rate.
    """
    rows, kind = legs.rows, legs.kind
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
