"""Revalue rights to repay and floating loans under the supervisory rate shocks.

A ladder values the same contracts in every shock, each on its own curve and spread. But Basel's
multipliers change how much of a loan is left for its right to repay, its floating coupons or its
cap, and the EU's rules discount on another curve than the one that decides the exercise.
"""

from dataclasses import replace

import numpy as np

from ...schemas.arrays import Floats
from ..numerics.sums import add_up
from ..parameters.banking import BASEL_SCENARIOS
from ..portfolio.groups import BANKING
from ..portfolio.portfolio import Portfolio
from ..pricing.chunks import Chunk
from .shocks import BaselShocks, last_claim_day, with_scaled_behaviour


def has_rights_on_own_payments(book: Portfolio) -> bool:
    """Return whether a chunk's options are on its own fixed payments, and not on an index."""
    return bool((book.volatility >= 0).any() and (book.index < 0).all())


def rights_correction(chunk: Chunk, shocks: BaselShocks) -> Floats | None:
    """Return what these positions gain in each shock beyond what their ladder gains.

    The result is [group, currency, scenario], or None if the ladder is right as it is.
    """
    book = chunk.book
    is_rediscounted = shocks.risk_free.changes(book) & shocks.is_risk_free
    has_behaviour = (book.prepayment > 0) | (book.withdrawal > 0)
    found = []
    # Value each kind separately, so that no position's figure depends on the others in its chunk.
    for is_of_kind, is_risk_free in (
        (is_rediscounted, True),
        (has_behaviour & ~is_rediscounted, False),
    ):
        rows = is_of_kind & (book.segment == BANKING)
        if rows.all():
            found.append(_correction(chunk, shocks, is_risk_free))
        elif rows.any():
            part = Chunk.of(chunk.instrument, book.take(rows), chunk.market, chunk.rows[rows])
            found.append(_correction(part, shocks, is_risk_free))
    return np.sum(found, axis=0) if found else None


def _correction(chunk: Chunk, shocks: BaselShocks, is_risk_free: bool) -> Floats:
    """Return the exact gains less those of the ladder, [group, currency, scenario]."""
    book, market = chunk.book, chunk.market
    value_of = shocks.risk_free.values if is_risk_free else Chunk.values
    # A pooled right's payments are those expected in one market, so each shock needs its own.
    follows_market = is_risk_free and any(leg.is_of_option for leg in chunk.payments.legs)
    before, factors = value_of(chunk) - chunk.values(), market.factors
    gains = np.zeros((len(book), len(factors.currencies), len(BASEL_SCENARIOS)))
    curves = np.union1d(book.curve, book.counter_curve[book.counter_curve >= 0])
    last_day = max(int(book.maturity.max()) - market.today + 32, last_claim_day(chunk.prices))
    # Scenarios that scale behaviour alike share their payments.
    variants = {_behaviour_key(book): chunk}
    for currency in np.unique(factors.curve_currency[curves]).tolist():
        if not shocks.has_sizes[currency]:
            continue
        for scenario, shocked in enumerate(shocks.markets(currency, last_day)):
            in_ladder = replace(chunk, market=shocked)
            scaled = with_scaled_behaviour(book, scenario)
            if follows_market:
                exact = Chunk.of(chunk.instrument, scaled, shocked, chunk.rows)
            else:
                if (key := _behaviour_key(scaled)) not in variants:
                    variants[key] = Chunk.of(chunk.instrument, scaled, market, chunk.rows)
                variant = variants[key]
                exact = in_ladder if variant is chunk else replace(variant, market=shocked)
            gains[:, currency, scenario] = value_of(exact) - in_ladder.values() - before
    return add_up(book.group, gains, (len(book.groups),))


def _behaviour_key(book: Portfolio) -> tuple[float, float]:
    """Return a key that is equal for two scalings of a book only if they behave alike."""
    return float(book.prepayment.sum()), float(book.withdrawal.sum())
