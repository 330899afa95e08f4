"""Estimate the time value of the caps and floors that are valued without a volatility."""

import numpy as np
import scipy

from ...schemas import terms
from ...schemas.arrays import Bools, Floats
from ..conventions.dates import DAYS_PER_YEAR
from ..instruments.balances import has_instalments
from ..instruments.registry import has_trait
from ..instruments.reset_terms import CurveRate, has_periodic_caps, reset_months
from ..market.snapshot import Market
from ..portfolio.portfolio import Portfolio

_VOLATILITY = 0.01
"""A usual normal volatility of rates, as a decimal a year."""
_SHARES_OF_LIFE = (np.arange(8) + 0.5) / 8


def has_unvalued_bounds(book: Portfolio) -> Bools:
    """Return whether each position has a bound on its rate that is not valued as an option."""
    is_bounded = np.isfinite(book[terms.CAP]) | np.isfinite(book[terms.FLOOR])
    is_adjustable = has_trait(book, lambda instrument: instrument.is_adjustable)
    return is_adjustable & (has_periodic_caps(book) | (is_bounded & (book.volatility < 0)))


def time_value_of_bounds(book: Portfolio, market: Market) -> Floats:
    """Return the rough time value of each position's bounds, per unit of notional.

    It is that of options at a volatility of 100 bp, with the index at today's rate, on a balance
    that is repaid evenly and prepaid at a constant rate. Caps and floors do not offset each other.
    """
    begin = np.maximum(book[terms.FIXED_UNTIL] - market.today, 0)[:, None] / DAYS_PER_YEAR
    end = np.maximum(book.maturity - market.today, 1)[:, None] / DAYS_PER_YEAR
    span = np.maximum(end - begin, 0)
    years = begin + span * _SHARES_OF_LIFE
    balance = np.where(has_instalments(book)[:, None], 1 - years / end, 1)
    balance = np.maximum(balance, 0) * (1 - book.prepayment[:, None]) ** years
    free = CurveRate.of(book).spot(market) + book.index_spread + book.floating.margin
    lifetime = (np.where(book.volatility < 0, book[t], np.nan) for t in (terms.CAP, terms.FLOOR))
    per_year = sum(_time_value((bound - free)[:, None], years) for bound in lifetime)
    reset_years = reset_months(book)[:, None] / 12
    per_year += 2 * _time_value(book[terms.PERIODIC_CAP][:, None], reset_years)
    first = np.where(
        np.isnan(book[terms.FIRST_CAP]), book[terms.PERIODIC_CAP], book[terms.FIRST_CAP]
    )
    once = 2 * _time_value(first[:, None], np.maximum(begin, reset_years)) * balance[:, :1]
    total = (per_year * balance).mean(axis=1, keepdims=True) * span
    return (total + once * np.minimum(reset_years, span))[:, 0]


def _time_value(distance: Floats, years: Floats) -> Floats:
    """Return the time value of an option so far from the money; zero for a distance of NaN.

    With s the standard deviation and d = |distance|/s, that is s (phi(d) - d Phi(-d)).
    """
    deviation = _VOLATILITY * np.sqrt(np.maximum(years, 1e-6))
    d = np.abs(distance) / deviation
    density = np.exp(-(d**2) / 2) / np.sqrt(2 * np.pi)
    return np.nan_to_num(deviation * (density - d * scipy.special.ndtr(-d)))
