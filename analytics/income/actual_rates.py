"""Build the path of the rates that came after a date, from the stored curves and fixings."""

from dataclasses import replace

import numpy as np

from ...schemas.arrays import Days, Floats, Ints
from ..conventions.rate_indices import RateIndex
from ..conventions.units import BASIS_POINT
from ..instruments.following_rates import published_rates
from ..market.fixings import published_fixings
from ..market.snapshot import Market
from .paths import Paths, observed_moves
from .projection import Projection
from .records import INDEX_RATE, NEW_RATE
from .steps import DAYS_PER_MONTH

_SHORTEST_MONTH_DAYS = 28


def actual_path(projection: Projection, indices: list[RateIndex]) -> tuple[Paths, Ints]:
    """Return the path of the stored history, and the row of it that each pool's rates follow.

    The rows replace `Projection.curves`. After the market's curves comes one for each index with
    fixings. Its move is the fixing less today's index, or the curve's on a day without a fixing.
    """
    market, terms, curves = projection.market, projection.terms, projection.curves
    today, horizon_days, days = market.today, projection.steps.horizon_days, market.history.days
    days = np.array([today, *days[(days > today) & (days <= today + horizon_days)]])
    moves, _ = observed_moves(market, days, np.unique(curves[curves >= 0]))
    rows = [*np.pad(np.cumsum(moves, axis=2), ((0, 0), (0, 0), (1, 0)))]

    later = replace(market, today=int(days[-1]), known_until=int(days[-1]))
    pools = np.flatnonzero((terms["index"] >= 0) & (curves[:, INDEX_RATE] >= 0))
    keys = [terms[name] for name in ("index", "index_curve", "index_days")]
    keys = np.rint(np.column_stack([*keys, terms["index_rate"] / BASIS_POINT])[pools]).astype(int)
    for key in np.unique(keys, axis=0):
        (index, curve, tenor_days, _), chosen = key.tolist(), pools[(keys == key).all(axis=1)]
        fixings = _fixings(later, indices[index], curve, tenor_days, days)
        if np.isfinite(fixings).any():
            now = np.average(terms["index_rate"][chosen], weights=projection.pools.weight[chosen])
            curves[chosen, INDEX_RATE] = len(rows)
            curves[chosen[terms["floats"][chosen] == 1], NEW_RATE] = len(rows)
            rows.append(np.where(np.isnan(fixings), rows[curve], fixings - now))
    moves = np.pad(np.array(rows), ((0, 0), (0, 0), (0, 1)), "edge")
    return Paths(np.append(days - today, horizon_days + 1), moves[:, :, None]), curves


def _fixings(market: Market, index: RateIndex, curve: int, tenor_days: int, days: Days) -> Floats:
    """Return the published rate of an index on each day, or NaN."""
    if index.follows:
        return published_rates(index, market, days)
    if not index.is_overnight:
        weeks = index.weeks or round(tenor_days / 7) * (tenor_days < _SHORTEST_MONTH_DAYS)
        months = max(round(tenor_days / DAYS_PER_MONTH), 1)
        return published_fixings(market, curve, months, days, weeks)
    tenors = index.fixing_tenors(0, market.history.curves[curve].index)
    fixed_on, rates = market.history.fixings(curve, tenors, int(days[0]), int(days[-1]))
    found = np.full(len(days), np.nan)
    found[np.isin(days, fixed_on)] = rates[np.isin(fixed_on, days)]
    return found
