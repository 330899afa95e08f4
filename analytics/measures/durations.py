"""Compute each position's yield, duration and convexity, and each desk's duration gap (Wondrak)."""

from typing import NamedTuple

import numpy as np

from ...schemas import terms
from ...schemas.arrays import NO_DATE, Floats
from ..conventions.units import BASIS_POINT
from ..instruments.dated_changes import has_rate_changes
from ..instruments.fixed_leg import is_paid_out_later
from ..numerics.ratios import ratio
from ..numerics.sums import sum_by
from ..portfolio.groups import OWN_FUNDS, Groups
from ..pricing.chunks import Chunk
from .credit import cs01_of
from .yields import yields_of

NEGLIGIBLE_SHARE = 1e-4
"""A value below this share of the notional behind it is too near zero to divide by."""


class Money(NamedTuple):
    """Figures in the reporting currency that add up over positions."""

    pv: Floats
    gross: Floats
    """The notional, without its sign. It is zero after maturity."""
    gross_on_balance: Floats
    macaulay: Floats
    """The value times the Macaulay duration."""
    duration: Floats
    """The value times the modified duration."""
    convexity: Floats
    """The value times the convexity."""
    cs01: Floats


class PositionFigures(NamedTuple):
    """The figures of some positions, with one entry each. The first fields are those of `Money`."""

    pv: Floats
    gross: Floats
    gross_on_balance: Floats
    macaulay: Floats
    duration: Floats
    convexity: Floats
    cs01: Floats
    accrued: Floats
    dv01: Floats
    ytm_pct: Floats
    rate: Floats
    estimated_fixings: Floats

    @property
    def money(self) -> Money:
        return Money(*self[: len(Money._fields)])


class Durations(NamedTuple):
    """Durations and convexity per unit of value. They are NaN where the value is near zero."""

    macaulay_duration: Floats
    modified_duration: Floats
    convexity: Floats


class BalanceSheet(NamedTuple):
    """Each desk's assets and liabilities, without own funds, and their durations."""

    assets: Floats
    liabilities: Floats
    asset_duration: Floats
    liability_duration: Floats
    duration_gap: Floats


def position_figures(chunk: Chunk) -> PositionFigures:
    """Return the figures of a chunk's positions in the chunk's market.

    A derivative, and anything that holds an option or whose payments depend on rates, has effective
    figures in place of those at its yield: -PV'/PV and PV''/PV for a parallel move of zero rates.
    So has what matures beyond the last liquid point of its curve, as its yield moves less.
    """
    book, value, is_derivative = chunk.book, chunk.values(), chunk.instrument.is_derivative
    slope, curvature = chunk.parallel_derivatives()
    is_outstanding = (book.maturity > chunk.market.today) | (book.maturity == NO_DATE)
    gross = np.abs(book.notional) * chunk.market.curve_fx[book.curve] * is_outstanding
    figures = PositionFigures(
        pv=value,
        gross=gross,
        gross_on_balance=gross * (not is_derivative),
        macaulay=slope,
        duration=slope,
        convexity=curvature,
        cs01=cs01_of(chunk),
        accrued=chunk.accrued(),
        dv01=slope * BASIS_POINT,
        ytm_pct=np.full(len(book), np.nan),
        rate=_contract_rate(chunk),
        estimated_fixings=sum(leg.is_estimated for leg in chunk.payments.legs) + 0 * value,
    )
    schedule = None if is_derivative or not chunk.flows else chunk.flows[0].leg.schedule
    if schedule is None:
        return figures
    at_yield = yields_of(chunk, value)
    if len(chunk.flows) > 1:  # What is not yet paid out is worth next to nothing, and has no yield.
        at_yield = at_yield._replace(rate=np.where(is_paid_out_later(book), np.nan, at_yield.rate))
    is_effective = chunk.has_pricer | chunk.is_rate_dependent | np.isnan(at_yield.rate)
    for number, zero in chunk.market.extrapolated.items():
        is_beyond = book.maturity - chunk.market.today > zero.last_liquid_days
        is_effective |= is_beyond & (book.curve == number)

    def money(measure: Floats, effective: Floats) -> Floats:
        return np.where(is_effective, effective, value * np.nan_to_num(measure))

    return figures._replace(
        ytm_pct=100 * at_yield.rate,
        macaulay=money(at_yield.macaulay, slope),
        duration=money(at_yield.modified, slope),
        convexity=money(at_yield.convexity, curvature),
    )


def _contract_rate(chunk: Chunk) -> Floats:
    """Return each position's rate in its current period, or NaN if its type has no rate."""
    book, flows = chunk.book, chunk.flows[0] if chunk.flows else None
    if flows and flows.leg.schedule is not None:
        if flows.leg.projection:
            return flows.running_rate
        if (is_stepped := has_rate_changes(book)).any():
            return np.where(is_stepped, flows.running_rate, book.fixed.rate)
    is_strike = terms.STRIKE_RATE in chunk.instrument.requires
    has_rate = is_strike or terms.RATE in chunk.instrument.requires
    rate = book[terms.STRIKE_RATE if is_strike else terms.RATE]
    return np.where((rate != 0) | has_rate | chunk.instrument.has_profile, rate, np.nan)


def durations_of(money: Money) -> Durations:
    """Return the durations and convexity of positions or desks, from their value-weighted sums."""
    negligible = NEGLIGIBLE_SHARE * money.gross
    parts = money.macaulay, money.duration, money.convexity
    return Durations(*(ratio(part, money.pv, negligible) for part in parts))


def money_sums(chunk: Chunk, figures: PositionFigures) -> Floats:
    """Return a chunk's sums [field of `Money`, group, (assets, liabilities)].

    The sign of a position's notional decides its side.
    """
    book = chunk.book
    cell, size = 2 * book.group + (book.notional < 0), 2 * len(book.groups)
    return np.array([sum_by(cell, values, size).reshape(-1, 2) for values in figures.money])


def desk_durations(sums: Money, groups: Groups) -> tuple[Durations, BalanceSheet]:
    """Return each desk's durations and balance sheet, from sums [group, side].

    The duration gap is D_A - D_V V/A, for assets A and liabilities V with durations D_A and D_V.
    """
    durations = durations_of(Money(*(part.sum(axis=1) @ groups.to_desks for part in sums)))
    without_own_funds = groups.to_desks_where(groups.segment != OWN_FUNDS)
    value, gross, money = (
        part.T @ without_own_funds for part in (sums.pv, sums.gross_on_balance, sums.duration)
    )
    # A side that holds only derivatives is worth next to nothing, whatever its risk.
    negligible = np.where(gross > 0, NEGLIGIBLE_SHARE * gross, np.inf)
    asset_duration, liability_duration = ratio(money, value, negligible)
    gap = ratio(money.sum(axis=0), value[0], negligible[0])
    return durations, BalanceSheet(value[0], -value[1], asset_duration, liability_duration, gap)
