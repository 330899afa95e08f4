"""Collect what the banking book needs of each position, during the pass over its payments."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...schemas import terms
from ...schemas.arrays import NO_DATE, Floats, Ints
from ..conventions.dates import DAYS_PER_YEAR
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
from .adjustable_income import adjustable_income
from .equity import equity_change
from .income_sources import (
    AT_MARKET,
    DERIVATIVE,
    DISCOUNT,
    FIXED,
    FLOATING,
    PROFILE,
    Legs,
    end_of_fixed_rate,
    income_sums,
)
from .renewals import Renewals, income_scenarios, per_year
from .run_off import run_off_sums
from .shocked_rights import has_rights_on_own_payments, rights_correction
from .shocks import (
    INCOME_SHOCKS,
    PREPAYMENT_MULTIPLIERS,
    WITHDRAWAL_MULTIPLIERS,
    with_scaled_behaviour,
)
from .sums import BankingSums


class BankingCollector:
    """Accumulates the banking book's sums over the chunks of a resolved book."""

    def __init__(self, book: Portfolio, market: Market, parameters: Parameters) -> None:
        self._book, self._market, self._renewals = book, market, Renewals(market, parameters)
        self._shift = parameters.banking.equity_shift_bp * BASIS_POINT
        shifts = [TermStructure.flat(self._shift)] * len(market.curves)
        self._shifted = market.with_rate_shifts(shifts)
        self._shape = (len(book.groups), len(market.factors.currencies))
        self._legs: list[Legs] = []
        self._sums = BankingSums()
        self._shocks = self._renewals.shocks
        self._risk_free_ladder = LadderBuilder(book, market) if self._shocks.is_risk_free else None

    def add(self, chunk: Chunk, figures: PositionFigures) -> None:
        """Add a chunk, given the figures of its positions."""
        book = chunk.book
        if (book.segment == TRADING).all():
            return
        change = equity_change(chunk, figures, self._shift, self._shifted) * book.is_valued[:, None]
        change = add_up(book.group, change, self._shape[:1])
        self._sums += BankingSums(equity_change=change) + run_off_sums(chunk)
        scaled = self._legs_in_scenarios(chunk, self._add_to_shocks(chunk))
        for number, flows in enumerate(chunk.flows):
            self._legs.append(
                legs_of(chunk, flows, figures, self._renewals, () if number else scaled)
            )
        for position, curve, earned in self._further_income(chunk, scaled):
            currency = self._market.factors.curve_currency[curve]
            income = add_up(book.group[position] * self._shape[1] + currency, earned, self._shape)
            self._sums += BankingSums(income=income, variable_income=income)

    def _further_income(
        self, chunk: Chunk, scaled: list[Leg]
    ) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Yield the position, the curve and the income of a chunk's resets or of its options."""
        book, renewals = chunk.book, self._renewals
        if chunk.instrument.is_adjustable:
            flows, count = chunk.flows[0], len(income_scenarios(renewals.parameters))
            legs = [flows.leg, *(scaled or [flows.leg] * count)]
            earned = adjustable_income(book, legs, np.nan_to_num(flows.running_rate), renewals)
            yield np.arange(len(book)), book.curve, earned
        else:
            for prices in chunk.prices:
                yield from renewals.pricer_income(book, prices)

    def _legs_in_scenarios(self, chunk: Chunk, in_shocks: list[Leg]) -> list[Leg]:
        """Return the first leg in each scenario of income, or nothing if none changes it.

        `in_shocks` has the leg under the multipliers of Basel's parallel shocks, if they apply.
        """
        payments, book = chunk.payments, chunk.book
        if book.responds.any() and book.is_prepaid.any():
            assert isinstance(payments, BehaviouralPayments)
            books = (
                replace(book, reference_move=m) for m in self._renewals.reference_moves(book).T
            )
            today = self._market.today
            return [with_behaviour(payments.contractual, moved, today).legs[0] for moved in books]
        stress = [payments.legs[0]] * len(self._renewals.parameters.stress) if in_shocks else []
        return [*in_shocks, *stress]

    def sums(self) -> BankingSums:
        """Return the sums of all chunks that were added."""
        sums = self._sums
        if self._risk_free_ladder:
            sums = replace(sums, risk_free_ladder=self._risk_free_ladder.ladder())
        if not self._legs:
            return sums
        legs = Legs(*map(np.concatenate, zip(*self._legs, strict=True)))
        return sums + income_sums(self._book, legs, self._renewals)

    @cached_property
    def _shocked_discounts(self) -> Floats:
        """The factors exp(-shift t) [scenario, curve, day] by which shocks change discounting."""
        count = int(self._book.maturity.max()) - self._market.today + 32
        count += int(self._book[terms.PAYMENT_DELAY].max())
        curve, days = np.divmod(np.arange(len(self._market.curves) * count), count)
        shifts = self._shocks.shifts(curve, days)
        return np.exp(shifts * (days / -DAYS_PER_YEAR)).reshape(len(shifts), -1, count)

    def _add_to_shocks(self, chunk: Chunk) -> list[Leg]:
        """Add what Basel's shocks need, and return the first leg in each shock to income."""
        has_rights = has_rights_on_own_payments(chunk.book)
        if self._risk_free_ladder and (chunk.book.segment == BANKING).any():
            chunk = chunk if has_rights else self._shocks.risk_free.rediscounted(chunk)
            self._risk_free_ladder.add(chunk)
        legs, correction = self._scaled_behaviour(chunk)
        if has_rights or (_has_multipliers(chunk.book) and not legs):
            correction = rights_correction(chunk, self._shocks)
        self._sums += BankingSums(shock_correction=correction)
        return legs

    def _scaled_behaviour(self, chunk: Chunk) -> tuple[list[Leg], Floats | None]:
        """Return a fixed-rate leg under Basel's multipliers, and what they add to its value."""
        payments, book = chunk.payments, chunk.book
        if not _has_multipliers(book) or payments.legs[0].projection:
            return [], None
        assert isinstance(payments, BehaviouralPayments)
        flows, tables = chunk.flows[0], self._shocked_discounts
        cells = book.curve[:, None] * tables.shape[2] + flows.days
        variants: dict[tuple[float, float], tuple[Leg, Floats]] = {}
        legs, values = [], []
        for scenario, table in enumerate(tables):
            by = PREPAYMENT_MULTIPLIERS[scenario], WITHDRAWAL_MULTIPLIERS[scenario]
            key = by[0] * book.prepayment.any(), by[1] * book.withdrawal.any()
            if key not in variants:
                scaled = with_scaled_behaviour(book, scenario)
                leg = with_behaviour(payments.contractual, scaled, self._market.today).legs[0]
                variants[key] = leg, (leg.principal + leg.interest - flows.known) * flows.discount
            legs.append(variants[key][0])
            values.append(np.einsum("pf,pf->p", variants[key][1], table.take(cells, mode="clip")))
        cell = book.group * self._shape[1] + self._market.factors.curve_currency[book.curve]
        return legs[:INCOME_SHOCKS], add_up(cell, np.array(values).T, self._shape)


def _has_multipliers(book: Portfolio) -> bool:
    """Return whether a chunk has behaviour at constant rates, which Basel's multipliers scale."""
    return bool(book.prepayment.any() or book.withdrawal.any())


def legs_of(
    chunk: Chunk, flows: Flows, figures: PositionFigures, renewals: Renewals, scaled: Sequence[Leg]
) -> Legs:
    """Return the balance, rate and renewals of one leg of each of a chunk's positions.

    `scaled` holds that leg as it is in each of the scenarios of income, or is empty if they leave
    it unchanged.
    """
    book, leg, market, schedule = chunk.book, flows.leg, renewals.market, flows.leg.schedule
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

    def renewed_of(leg: Leg) -> Floats:
        """Of an adjustable rate, only what a fixed period repays is renewed on its terms."""
        if is_adjustable:
            is_early = leg.pay <= book[terms.FIXED_UNTIL][:, None]
            leg = replace(leg, principal=leg.principal * is_early, repricing=None)
        return renewals.renewed(chunk, leg)

    renewed = renewed_of(leg)
    stated = matured = np.zeros(renewed.shape)
    is_stepped = has_rate_changes(book)
    if leg.is_at_market:
        rate, kind[:] = np.zeros(count), AT_MARKET
        stated = np.einsum("pf,pft->pt", leg.interest, renewals.paid_by(leg.pay)) * fx[:, None]
    elif leg.rate is not None:
        rate, kind[:] = leg.rate, DISCOUNT
    elif schedule is None:
        rate, kind[:] = annuity, DERIVATIVE
    elif leg.projection:
        rate, kind[:] = np.nan_to_num(flows.running_rate), FLOATING
        if renewals.parameters.irrbb.rules == "eu":
            matured = renewals.renewed(chunk, replace(leg, repricing=None)) * ~is_fixed[:, None]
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
        scale = is_stepped * fx * per_year(schedule.day_count)
        stated = _steps(leg, rate, renewals) * scale[:, None]
    elif schedule is not None and (is_fixed & is_stepped).any():
        is_early = schedule.start < book[terms.FIXED_UNTIL][:, None] - ROLL_DAYS
        early = replace(
            leg,
            interest=leg.coupons * is_early,
            premium=None,
            earning=leg.mean_balances() * is_early,
        )
        scale = (is_fixed & is_stepped) * fx * per_year(schedule.day_count)
        stated = _steps(early, rate, renewals) * scale[:, None]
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
    shocked = [renewed if other is leg else renewed_of(other) for other in scaled]
    shocked = shocked or [renewed] * len(income_scenarios(renewals.parameters))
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
        renewed=np.stack([renewed, *shocked], axis=1),
        matured=matured,
        stated=stated,
        residual=_residual_share(chunk, leg),
    )


def _steps(leg: Leg, rate: Floats, renewals: Renewals) -> Floats:
    """Return what later rate steps earn beyond the current rate, as [position, period]."""
    since = renewals.since
    assert leg.schedule is not None
    outstanding = leg.mean_balances()
    more = np.nan_to_num(ratio(leg.coupons, leg.schedule.fraction) - outstanding * rate[:, None])
    return np.einsum("pf,pft->pt", more, since(leg.schedule.start) - since(leg.schedule.end))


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
