"""Compute the run-off balance: cash flows by period, as far as their rate is fixed (Benke et al.).

A floating coupon N (P(start)/P(end) - 1) is N at its start less N at its end, so a floater runs
off at its next reset. An option enters with the payments that replicate it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from ...schemas.arrays import Days, Floats, Ints
from ...schemas.tenors import tenor_parts
from ..conventions.dates import add_months
from ..market.snapshot import Market
from ..numerics.sums import scale_rows
from ..parameters.banking import CLOSING_TENORS
from ..portfolio.behaviour import BehaviouralPayments
from ..portfolio.payments import Leg
from ..pricers.claims import Claims
from ..pricing.chunks import Chunk
from ..pricing.revaluation import Revaluation
from .sums import BankingSums

_MONTHS = np.array([tenor_parts(tenor)[0] for tenor in CLOSING_TENORS])


class RunOff(NamedTuple):
    """The run-off balance as arrays [group, currency, period], in the reporting currency."""

    contractual: Floats
    assumed: Floats
    present_values: Floats
    """The values assigned to today and to each period's end, so one more than the periods."""


def period_ends(today: int) -> Ints:
    """Return the end of each run-off period, in days from today."""
    return add_months(np.asarray(today), _MONTHS) - today


def run_off_sums(chunk: Chunk) -> BankingSums:
    """Return the parts of a chunk's run-off that its ladder lacks: spreads and assumed payments."""
    payments, spread, assumed = chunk.payments, None, None
    if chunk.book.spread.any():
        spread = _by_period(chunk, [(f.leg, f.is_due - f.weight) for f in chunk.flows])
    if chunk.instrument.has_profile:
        assumed = _by_period(chunk, [(payments.legs[0], 1.0)])
    elif isinstance(payments, BehaviouralPayments):
        assumed = _by_period(chunk, [(payments.legs[0], 1.0), (payments.contractual.legs[0], -1.0)])
    return BankingSums(run_off_spread=spread, run_off_assumed=assumed)


def _by_period(chunk: Chunk, legs: Sequence[tuple[Leg, Floats | float]]) -> Floats:
    """Return the weighted sum [group, currency, period] of the legs' payments."""
    market, ends = chunk.market, period_ends(chunk.market.today)
    # What is past falls into a period before the first, and is dropped.
    period = np.repeat(np.arange(len(ends) + 1), np.diff(ends, prepend=[-1, 0]))
    shape = (len(chunk.book.groups), len(market.factors.currencies), len(ends) + 1)
    sums = np.zeros(np.prod(shape))
    for leg, weight in legs:
        first = (chunk.book.group * shape[1] + market.factors.curve_currency[leg.curve]) * shape[2]
        entries: list[tuple[Days, Floats]] = [(leg.pay, leg.principal + leg.interest)]
        if leg.projection:
            is_due = leg.pay > market.today
            start = np.maximum(leg.projection.start, market.today + 1)
            entries.append((start, leg.projection.amount * is_due))
            if (reverse := leg.projection.reverse) is not None:
                entries += [(start, -reverse * is_due), (leg.pay, 2 * reverse * is_due)]
        for day, amount in entries:
            cell = period.take(day - market.today, mode="clip") + first[:, None]
            sums += np.bincount(cell.ravel(), (amount * weight).ravel(), len(sums))
    return sums.reshape(shape)[:, :, 1:] * np.nan_to_num(market.fx)[:, None]


def run_off(revaluation: Revaluation, sums: BankingSums, least_periods: int) -> RunOff:
    """Return a whole book's run-off balance, from its ladder and the sums of `run_off_sums`."""
    market, ladder = revaluation.market, revaluation.ladder
    if sums.own_funds_ladder:
        ladder = replace(ladder, pricers=()) + sums.own_funds_ladder
    replicated, ends = [*revaluation.replications()], period_ends(market.today)
    claims = [ladder.claims, *(replicating for replicating, _ in replicated)]
    last = max(days.max(initial=0) for c in claims for days in (c.pay, c.start, c.end))
    count = max(int(np.searchsorted(ends, last)) + 1, least_periods)
    corrections = [sums.run_off_spread, sums.run_off_assumed]
    for more in corrections:
        if more is not None:
            count = max(count, int(np.flatnonzero(more.any(axis=(0, 1))).max(initial=0)) + 1)
    cash, values = _claims_by_period(market, ladder.claims, ladder.amounts, ends[:count])
    spread, assumed = (0 * cash if more is None else more[:, :, :count] for more in corrections)
    contractual = cash + spread - assumed
    for replicating, worth in replicated:
        amounts = scale_rows(worth, 1 / replicating.unit_values(market))
        more_cash, more_values = _claims_by_period(market, replicating, amounts, ends[:count])
        assumed, values = assumed + more_cash, values + more_values
    return RunOff(contractual, assumed, values)


def _claims_by_period(
    market: Market, claims: Claims, amounts: scipy.sparse.csr_array, ends: Ints
) -> tuple[Floats, Floats]:
    """Return cash by period, and present values split between the two ends of each period.

    The shares are linear in time, which keeps both value and DV01.
    """
    claim, days, ratios = np.arange(len(claims)), claims.pay, claims.ratios
    value, cash = claims.unit_values(market), market.curve_fx[claims.curve]
    if ratios.size:
        index, start, end = (c[ratios] for c in (claims.index, claims.start, claims.end))
        fx = cash[ratios]
        cash[ratios] *= market.discount(index, start) / market.discount(index, end)
        claim, days = np.concatenate([claim, ratios, ratios]), np.concatenate([days, start, end])
        value = np.concatenate([value, value[ratios], -value[ratios]])
        cash = np.concatenate([cash, fx, -cash[ratios]])
    count, currencies = len(ends), len(market.factors.currencies)
    period = np.searchsorted(ends, days)
    share = 1 - (ends[period] - days) / np.diff(ends, prepend=0)[period]
    cell = market.factors.curve_currency[claims.curve[claim]] * (2 * count + 1) + period
    weights = np.concatenate([cash, value * (1 - share), value * share])
    cells = np.concatenate([cell, cell + count, cell + count + 1]), np.tile(claim, 3)
    to_cells = scipy.sparse.csr_array((weights, cells), (currencies * (2 * count + 1), len(claims)))
    sums = (to_cells @ amounts).toarray().T.reshape(-1, currencies, 2 * count + 1)
    return sums[:, :, :count], sums[:, :, count:]
