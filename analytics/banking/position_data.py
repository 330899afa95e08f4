"""Collect what the banking book needs of each position, during the pass over its payments."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...schemas import terms
from ...schemas.arrays import NO_DATE, Floats
from ..conventions.dates import DAYS_PER_YEAR, add_months
from ..conventions.units import BASIS_POINT
from ..instruments.dated_changes import has_rate_changes
from ..instruments.resets import ROLL_DAYS
from ..market.series import TermStructure
from ..market.snapshot import Market
from ..measures.durations import PositionFigures
from ..numerics.ratios import ratio
from ..numerics.sums import add_up
from ..parameters.parameters import Parameters
from ..portfolio.behaviour import BehaviouralPayments, with_behaviour
from ..portfolio.groups import BANKING, TRADING
from ..portfolio.payments import Leg
from ..portfolio.portfolio import Portfolio
from ..pricing.chunks import Chunk
from ..pricing.flows import Flows
from ..pricing.ladder import LadderBuilder
from .equity import equity_change
from .income_sources import (
    AT_MARKET,
    DERIVATIVE,
    DISCOUNT,
    FIXED,
    FLOATING,
    PROFILE,
    Legs,
    PricedLegs,
    end_of_fixed_rate,
    income_sums,
)
from .market_rates import per_year
from .run_off import run_off_sums
from .shocked_rights import has_rights_on_own_payments, rights_correction
from .shocks import (
    PREPAYMENT_MULTIPLIERS,
    WITHDRAWAL_MULTIPLIERS,
    BaselShocks,
    with_scaled_behaviour,
)
from .sums import BankingSums


class BankingCollector:
    """Accumulates the banking book's sums over the chunks of a resolved book."""

    def __init__(self, book: Portfolio, market: Market, parameters: Parameters) -> None:
        self._book, self._market, self._parameters = book, market, parameters
        self._shift = parameters.banking.equity_shift_bp * BASIS_POINT
        shifts = [TermStructure.flat(self._shift)] * len(market.curves)
        self._shifted = market.with_rate_shifts(shifts)
        self._shape = (len(book.groups), len(market.factors.currencies))
        self._legs: list[Legs] = []
        self._sums = BankingSums()
        self._shocks = BaselShocks(market, parameters.irrbb)
        self._risk_free_ladder = LadderBuilder(book, market) if self._shocks.is_risk_free else None

    def add(self, chunk: Chunk, figures: PositionFigures) -> list[Legs]:
        """Add a chunk, given the figures of its positions, and return its legs if they count."""
        book = chunk.book
        if (book.segment == TRADING).all():
            return []
        change = equity_change(chunk, figures, self._shift, self._shifted) * book.is_valued[:, None]
        change = add_up(book.group, change, self._shape[:1])
        self._sums += BankingSums(equity_change=change) + run_off_sums(chunk)
        self._add_to_shocks(chunk)
        legs = [legs_of(chunk, flows, figures) for flows in chunk.flows] or [_empty_legs(chunk)]
        self._legs += legs
        return legs

    @cached_property
    def priced_legs(self) -> PricedLegs | None:
        """The legs of all chunks with their market rates, once all have been added."""
        if not self._legs:
            return None
        legs = Legs(*map(np.concatenate, zip(*self._legs, strict=True)))
        return PricedLegs.of(self._book, legs, self._market, self._parameters)

    def sums(self) -> BankingSums:
        """Return the sums of all chunks that were added."""
        sums = self._sums
        if self._risk_free_ladder:
            sums = replace(sums, risk_free_ladder=self._risk_free_ladder.ladder())
        priced = self.priced_legs
        return sums + income_sums(self._book, priced, self._market) if priced else sums

    @cached_property
    def _shocked_discounts(self) -> Floats:
        """The factors exp(-shift t) [scenario, curve, day] by which shocks change discounting."""
        count = int(self._book.maturity.max()) - self._market.today + 32
        count += int(self._book[terms.PAYMENT_DELAY].max())
        curve, days = np.divmod(np.arange(len(self._market.curves) * count), count)
        shifts = self._shocks.shifts(curve, days)
        return np.exp(shifts * (days / -DAYS_PER_YEAR)).reshape(len(shifts), -1, count)

    def _add_to_shocks(self, chunk: Chunk) -> None:
        """Add what Basel's shocks to value need."""
        has_rights = has_rights_on_own_payments(chunk.book)
        if self._risk_free_ladder and (chunk.book.segment == BANKING).any():
            chunk = chunk if has_rights else self._shocks.risk_free.rediscounted(chunk)
            self._risk_free_ladder.add(chunk)
        correction = self._scaled_behaviour(chunk)
        if has_rights or (_has_multipliers(chunk.book) and correction is None):
            correction = rights_correction(chunk, self._shocks)
        self._sums += BankingSums(shock_correction=correction)

    def _scaled_behaviour(self, chunk: Chunk) -> Floats | None:
        """Return what Basel's multipliers add to the value of a fixed-rate leg."""
        payments, book = chunk.payments, chunk.book
        if not _has_multipliers(book) or payments.legs[0].projection:
            return None
        assert isinstance(payments, BehaviouralPayments)
        flows, tables = chunk.flows[0], self._shocked_discounts
        cells = book.curve[:, None] * tables.shape[2] + flows.days
        variants: dict[tuple[float, float], Floats] = {}
        values = []
        for scenario, table in enumerate(tables):
            by = PREPAYMENT_MULTIPLIERS[scenario], WITHDRAWAL_MULTIPLIERS[scenario]
            key = by[0] * book.prepayment.any(), by[1] * book.withdrawal.any()
            if key not in variants:
                scaled = with_scaled_behaviour(book, scenario)
                leg = with_behaviour(payments.contractual, scaled, self._market.today).legs[0]
                variants[key] = (leg.principal + leg.interest - flows.known) * flows.discount
            values.append(np.einsum("pf,pf->p", variants[key], table.take(cells, mode="clip")))
        cell = book.group * self._shape[1] + self._market.factors.curve_currency[book.curve]
        return add_up(cell, np.array(values).T, self._shape)


def _has_multipliers(book: Portfolio) -> bool:
    """Return whether a chunk has behaviour at constant rates, which Basel's multipliers scale."""
    return bool(book.prepayment.any() or book.withdrawal.any())


def legs_of(chunk: Chunk, flows: Flows, figures: PositionFigures) -> Legs:
    """Return the balance and the rate of one leg of each of a chunk's positions."""
    book, leg, market, schedule = chunk.book, flows.leg, chunk.market, flows.leg.schedule
    count, fx = len(book), market.curve_fx[leg.curve]
    balance = np.einsum("pf,pf->p", leg.principal, flows.is_due.astype(float)) * fx
    values, discount = flows.present_values, flows.discount
    if book.spread.any():
        discount = market.discount(leg.curve[:, None], flows.days) * flows.is_due * fx[:, None]
        values = flows.cash * discount
    clean = values.sum(axis=1) - leg.accrued * fx
    rate, annuity, kind = book.fixed.rate, np.zeros(count), np.full(count, FIXED)
    is_adjustable = chunk.instrument.is_adjustable and not leg.is_at_market
    is_fixed = is_adjustable & (book[terms.FIXED_UNTIL] > market.today)
    is_soon = (leg.pay > market.today) & (leg.pay <= add_months(np.asarray(market.today), 12))
    stated = np.zeros(count)
    is_stepped = has_rate_changes(book)
    if leg.is_at_market:
        rate, kind[:] = np.zeros(count), AT_MARKET
        stated = (leg.interest * is_soon).sum(axis=1) * fx
    elif leg.rate is not None:
        rate, kind[:] = leg.rate, DISCOUNT
    elif schedule is None:
        rate, kind[:] = annuity, DERIVATIVE
    elif leg.projection:
        rate, kind[:] = np.nan_to_num(flows.running_rate), FLOATING
        kind[is_fixed] = FIXED
    elif chunk.instrument.has_profile:
        kind[:] = PROFILE
    elif chunk.instrument.may_be_discounted:
        is_discounted = (rate == 0) & ~is_stepped
        kind[is_discounted] = DISCOUNT
        balance = np.where(is_discounted, figures.pv, balance)
        rate = np.where(is_discounted, np.nan_to_num(figures.ytm_pct) / 100, rate)
    if schedule is not None and leg.projection is None and is_stepped.any():
        rate = np.where(is_stepped, np.nan_to_num(flows.running_rate), rate)
    if schedule is not None and not chunk.instrument.is_derivative and not leg.is_at_market:
        if leg.projection is None and leg.coupons[:, -1].all() and not is_stepped.any():
            interest = np.einsum("pf,pf->p", leg.coupons, discount)
            annuity = (interest - leg.accrued * fx) / book.fixed.rate
        else:
            to_date = np.cumsum(schedule.fraction * discount, axis=1)
            annuity = np.einsum("pf,pf->p", leg.principal, to_date)
            annuity -= balance * schedule.elapsed(market.today)
        if is_fixed.any():  # The margin of the fixed rate ends with it, and the index's begins.
            is_late = schedule.start >= book[terms.FIXED_UNTIL][:, None] - ROLL_DAYS
            later = (leg.mean_balances() * schedule.fraction * discount * is_late).sum(axis=1)
            annuity = annuity - later * is_fixed
            clean = clean - later * is_fixed * (book.floating.margin + book.index_spread)
    day_count = np.where(kind == FLOATING, book.floating.day_count, book.fixed.day_count)
    return Legs(
        rows=chunk.rows,
        curve=leg.curve,
        kind=kind,
        is_derivative=np.full(count, chunk.instrument.is_derivative),
        balance=balance,
        rate=rate,
        per_year=np.where((kind == DISCOUNT) | (kind == AT_MARKET), 1.0, per_year(day_count)),
        clean_value=clean,
        annuity=annuity,
        is_repaid_soon=(is_soon & (leg.principal != 0)).any(axis=1),
        stated=stated,
        residual=_residual_share(chunk, leg),
    )


def _empty_legs(chunk: Chunk) -> Legs:
    """Return a leg without a balance for each option that has no payments, to carry its terms."""
    count = len(chunk.book)
    return Legs._make([np.zeros(count)] * len(Legs._fields))._replace(
        rows=chunk.rows,
        curve=chunk.book.curve,
        kind=np.full(count, DERIVATIVE),
        is_derivative=np.ones(count, dtype=bool),
        is_repaid_soon=np.zeros(count, dtype=bool),
    )


def _residual_share(chunk: Chunk, leg: Leg) -> Floats:
    """Return the share of its original amount that each loan repays only at its end.

    The original amount is estimated by extending the pace of repayment back to the start.
    """
    book, schedule = chunk.book, leg.schedule
    instalment_terms = terms.INSTALMENT, terms.RESIDUAL, terms.INITIAL_REPAYMENT
    has_any = np.any([np.isfinite(book[term]) for term in instalment_terms], axis=0)
    end = end_of_fixed_rate(book)
    has_any |= (book.contract_end != NO_DATE) | (end < book.maturity)
    if schedule is None or not has_any.any():
        return np.zeros(len(book))
    last = leg.principal[:, -1]
    if (is_cut := end < book.maturity).any():
        last = np.where(is_cut, (leg.principal * (leg.pay >= end[:, None])).sum(axis=1), last)
    life = end - np.where(book.start == NO_DATE, book.origin, book.start)
    left = np.maximum(end - np.maximum(book.origin, book.start), 1)
    original = last + (book.notional - last) * life / left
    return np.clip(np.nan_to_num(ratio(last, original)), 0, 1) * has_any
