"""Warn of floating positions whose last fixing is far from the rate that their curve projects."""

from collections.abc import Iterator

import numpy as np

from ...schemas import terms
from ...schemas.arrays import Bools, Ints
from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ...schemas.position_warnings import on_desks
from ..conventions.dates import DAYS_PER_YEAR
from ..conventions.units import BASIS_POINT
from ..holdings.preparation import Holdings
from ..instruments.following_rates import last_resets, stated_fixings
from ..instruments.registry import has_trait
from ..instruments.reset_terms import CurveRate, follows_curve, has_periodic_caps
from ..market.snapshot import Market
from ..portfolio.portfolio import Portfolio
from .position_statistics import PortfolioWithFigures

_FAR_BP = 100
_UNSEEN_MOVE_BP = 300
"""How far a rate may have moved in a year for which no curve is stored."""


def far_fixings(holdings: Holdings, valued: PortfolioWithFigures) -> Iterator[DataWarning]:
    """Yield a warning for each desk and curve or index that has such positions."""
    market, found = valued.market, dict[Message, list[Ints]]()
    for part in valued.parts:
        if len(book := part.take(_has_fixing(part, market.today))):
            book = book.take(_is_far(book, market))
            series = np.where(follows_curve(book), ~book.index, book.forward_curve)
            for number in np.unique(series).tolist():
                message = (
                    Message("fixing_far_from_index", bp=_FAR_BP, index=book.indices[~number].name)
                    if number < 0
                    else Message(
                        "fixing_far_from_curve", bp=_FAR_BP, curve=market.factors.curves[number]
                    )
                )
                found.setdefault(message, []).append(book.row[series == number])
    for message, rows in found.items():
        is_named = np.isin(np.arange(len(holdings.labels)), np.concatenate(rows))
        yield from on_desks(holdings.labels, is_named, "far_fixing", message)


def _has_fixing(book: Portfolio, today: int) -> Bools:
    """Return which rows tell the last fixing of an index that they will go on paying."""
    floats = (book.index >= 0) & (book.maturity > today) & (book[terms.FIXED_UNTIL] <= book.origin)
    if not floats.any():
        return floats
    # A periodic cap can hold a rate far from its index, and zero is what exports write for "none".
    is_implied = has_trait(book, lambda kind: kind.is_adjustable) & ~has_periodic_caps(book)
    fixing = np.where(is_implied, stated_fixings(book), book[terms.FIXING])
    return floats & np.isfinite(fixing) & (fixing != 0)


def _is_far(book: Portfolio, market: Market) -> Bools:
    """Return whether each fixing is far from the curve's rate, both today and when it was fixed."""
    rate, fixing = CurveRate.of(book), stated_fixings(book) - book.index_spread
    gap_bp = np.abs(fixing - rate.spot(market)) / BASIS_POINT
    is_bound = (
        np.minimum(
            np.nan_to_num(np.abs(book.stated_rate - book[terms.FLOOR]), nan=1),
            np.nan_to_num(np.abs(book.stated_rate - book[terms.CAP]), nan=1),
        )
        < 1e-9
    )
    # A plain floater's fixing may have been worked out from a rate that stands at its bound.
    is_far = (gap_bp > _FAR_BP) & ~(is_bound & (book[terms.RATE] != 0) & (book.volatility >= 0))
    if len(rows := np.flatnonzero(is_far)):
        fixed_on = last_resets(book.take(rows))
        then_bp = np.abs(fixing[rows] - rate.take(rows).on(market, fixed_on)) / BASIS_POINT
        unseen_bp = _UNSEEN_MOVE_BP * (market.today - fixed_on) / DAYS_PER_YEAR
        is_far[rows] = np.where(np.isnan(then_bp), gap_bp[rows] - unseen_bp, then_bp) > _FAR_BP
    return is_far
