"""Find a quote that jumps against the neighbouring tenors, as a typing error does."""

from typing import NamedTuple

import numpy as np

from ...schemas.arrays import Floats, Ints
from ..numerics.distinct import distinct

HISTORY_DATES = 61
"""The number of earlier dates from which a tenor's usual changes are estimated."""
_RECENT_DATES = 9
_USUAL_QUANTILE, _TIMES_USUAL = 0.9, 3.0


class TenorJump(NamedTuple):
    """A suspicious quote on the last date."""

    column: int
    expected: float
    """Its previous quote plus the move of its neighbours."""


def tenor_jumps(quotes: Floats, years: Floats, least_jump: float) -> list[TenorJump]:
    """Return the tenors that jump in the last row of `quotes` [date, tenor], with NaN for none.

    A tenor's spread is its quote less the one that its two neighbours give by interpolation. Its
    jump is how far its move lies outside the range of their two moves. A jump is reported if

    - it exceeds `least_jump`,
    - it exceeds three times the 90% quantile of the spread's earlier absolute changes, and
    - it leaves the spread more than half as far, in the same direction, both from its value two
      dates ago and from its median over the last nine dates. This clears the correct quote that
      follows a wrong one.

    A tenor that the previous date lacks is compared with the last date that has it.
    """
    is_quoted = np.isfinite(quotes)
    rows = np.arange(len(quotes) - 1)[:, None]
    last_row = np.where(is_quoted[:-1] & is_quoted[-1], rows, -1).max(axis=0, initial=-1)
    jumps = []
    for row in distinct(last_row[last_row >= max(len(rows) - _RECENT_DATES, 1)]):
        compared = np.vstack([quotes[: row + 1], quotes[-1]])
        columns = np.flatnonzero(is_quoted[row] & is_quoted[-1])
        # A wrong quote also makes its neighbours look odd, so they are judged again without it.
        while jump := _largest_jump(compared, years, columns, least_jump):
            columns = columns[columns != jump.column]
            if last_row[jump.column] == row:
                jumps.append(jump)
    return sorted(jumps)


def _largest_jump(
    quotes: Floats, years: Floats, columns: Ints, least_jump: float
) -> TenorJump | None:
    """Return the jump among `columns` that is farthest from the curve's median move, if any."""
    if len(columns) < 2:
        return None
    quotes = quotes[:, columns]
    moves = quotes[-1] - quotes[-2]
    near, far, far_weight = _neighbours(years[columns])
    # With only two tenors, the one that moves less is taken to be correct.
    bounds = moves[near], moves[far] if len(columns) > 2 else np.zeros(2)
    jumps = moves - np.clip(moves, np.minimum(*bounds), np.maximum(*bounds))
    distances = np.abs(moves - np.median(moves))
    for place in sorted(np.flatnonzero(np.abs(jumps) > least_jump), key=lambda n: -distances[n]):
        weight = far_weight[place]
        spreads = quotes[:, [place, near[place], far[place]]] @ (1, weight - 1, -weight)
        if _is_unusual(jumps[place], spreads):
            return TenorJump(int(columns[place]), quotes[-1, place] - spreads[-1] + spreads[-2])
    return None


def _neighbours(years: Floats) -> tuple[Ints, Ints, Floats]:
    """Return each tenor's two neighbours, and the weight of the second in an interpolation.

    The interpolation is linear in the logarithm of the tenor. At an end of the curve the
    neighbours are the next two tenors, and the nearer one has all the weight.
    """
    count, places = len(years), np.log(years)
    near, far = np.arange(count) - 1, np.arange(count) + 1
    near[0] = 1
    far[[0, -1]] = (2, count - 3) if count > 2 else (1, 0)
    weights = np.zeros(count)
    weights[1:-1] = (places[1:-1] - places[:-2]) / (places[2:] - places[:-2])
    return near, far, weights


def _is_unusual(jump: float, spreads: Floats) -> bool:
    """Tell whether a jump is large for this tenor, and leads away from its recent spread."""
    earlier = spreads[:-1][np.isfinite(spreads[:-1])]
    if len(earlier) < 2:
        return False
    # Unlike a standard deviation, a quantile is not inflated by an earlier typing error.
    usual = np.quantile(np.abs(np.diff(earlier)), _USUAL_QUANTILE, method="lower")
    departures = spreads[-1] - np.array([earlier[-2], np.median(earlier[-_RECENT_DATES:])])
    return bool(abs(jump) > _TIMES_USUAL * usual and (departures / jump > 0.5).all())
