"""Check the fast scenario P&L of a sample of positions against a full revaluation."""

import numpy as np

from ...schemas import terms
from ...schemas.arrays import Bools, Floats, Ints
from ..conventions.units import PERCENT
from ..instruments.registry import has_trait
from ..market.snapshot import Market
from ..parameters.risk_measures import headline
from ..portfolio.portfolio import Portfolio
from ..pricers.rejections import Rejection, is_rejected
from ..pricing.ladder import ladder_of
from ..pricing.projections import is_rate_dependent
from ..pricing.revaluation import Revaluation
from .forecasts import Forecaster
from .position_checks import Checked
from .position_gaps import has_frozen_repayments

_PER_TYPE = 8
"""The size of the sample for each type of position."""
_ALLOWED, _ALLOWED_ROUGH = (0.02, 5e-4), (0.25, 3e-3)
"""The tolerances, which are wider where one rate stands for the shape of the whole curve's move:
for a Bermudan right, and for the bounds of a floating rate.

The error allowed is the first share of the position's largest P&L, plus the second share of its
notional for each 100 bp of the move.
"""


def check_revaluation(forecaster: Forecaster) -> Checked:
    """Check a sample of positions in the whole book's worst and best scenario of ZP."""
    priced, zp = forecaster.priced, headline(forecaster.parameters, "zp")
    total, market = forecaster.pnl(zp).sum(axis=1), priced.market
    moves = forecaster.scenarios.of(zp).moves[[total.argmin(), total.argmax()]]
    if not moves.any():
        return Checked()
    return compare_revaluations(_sample(priced.parts, market.today), market, moves)


def compare_revaluations(parts: list[Portfolio], market: Market, moves: Floats) -> Checked:
    """Compare each position's fast P&L under factor moves [scenario, factor] with the full one.

    The full way builds each moved market, and works out every payment and option in it anew.
    It rejects a position that it cannot value there, such as a lognormal option whose forward has
    fallen below zero. Such a position has nothing to be compared with, and is not counted.
    """
    markets, checked = [market.after(scenario) for scenario in moves], Checked()
    size = max(np.abs(moves[:, market.factors.rates]).max() / PERCENT, 1)
    for part in parts:
        if not len(book := part.where(_can_be_compared(part)).ungrouped()):
            continue
        rejections: list[Rejection] = []
        today = Revaluation(ladder_of([book], market, rejections), market)
        values = [ladder_of([book], moved, rejections).values(moved) for moved in markets]
        full = np.array(values) - today.values
        errors = np.abs(today.pnl(moves) - full).max(axis=0)
        is_rough = has_trait(book, lambda instrument: terms.NOTICE in instrument.takes)
        is_rough |= is_rate_dependent(book) & (book.index >= 0)
        of_pnl, of_notional = np.where(is_rough[:, None], _ALLOWED_ROUGH, _ALLOWED).T
        notional = np.abs(book.notional) * market.curve_fx[book.curve]
        allowed = of_pnl * np.abs(full).max(axis=0) + of_notional * size * notional
        is_compared = np.isfinite(errors) & ~is_rejected(book.row, rejections)
        checked += Checked.of("revaluation", book.row, is_compared, errors, allowed)
    return checked


def _sample(parts: list[Portfolio], seed: int) -> list[Portfolio]:
    """Draw positions of each type, the larger ones more likely."""
    places = [np.flatnonzero(_can_be_compared(book)) for book in parts]
    part = np.repeat(np.arange(len(parts)), [*map(len, places)])
    kind, size = (
        np.concatenate(
            [column(book)[eligible] for book, eligible in zip(parts, places, strict=True)]
        )
        for column in (lambda book: book.type, lambda book: np.abs(book.notional))
    )
    chosen = _smallest_of_each(kind, np.random.default_rng(seed).exponential(size=len(size)) / size)
    place = np.concatenate(places)[chosen]
    return [parts[n].take(place[part[chosen] == n]) for n in np.unique(part[chosen])]


def _can_be_compared(book: Portfolio) -> Bools:
    """Return for each position whether the two ways of revaluing it should agree.

    Proxies, perpetuals, and floating loans whose repayments no scenario changes are known model
    gaps.
    """
    is_proxy = has_trait(book, lambda instrument: instrument.name == "proxy")
    is_left_out = is_proxy | book.is_perpetual | has_frozen_repayments(book)
    return ~is_left_out & (book.notional != 0) & (book.maturity > book.held_on)


def _smallest_of_each(kind: Ints, keys: Floats) -> Ints:
    """Return the indices of the `_PER_TYPE` smallest keys of each kind."""
    found = [np.empty(0, dtype=int)]
    for members in (np.flatnonzero(kind == code) for code in np.flatnonzero(np.bincount(kind))):
        found.append(
            members[np.argpartition(keys[members], min(_PER_TYPE, len(members)) - 1)[:_PER_TYPE]]
        )
    return np.concatenate(found)
