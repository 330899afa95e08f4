"""Moves for the days and the tenors that a series lacks.

A day without a quote is no day without a move. What the series under it, or the tenors beside it,
do not explain is taken from other days of its own. No other series enters.
"""

import numpy as np

from ...schemas.arrays import Bools, Days, Floats, Ints
from ..numerics.interpolation import tents

_FEWEST_DAYS = 20
"""With fewer, a new tenor is taken to be as noisy as an older one near it."""


def noise(residuals: Floats, of_days: Days, for_days: Days) -> Floats:
    """[day, column] with the mean square of the `residuals` [day, column] that were observed.

    They are mirrored at the first day that lacks, and come round again with the other sign if
    they are too few. So they keep their tails, autocorrelation and correlation with other series.
    """
    steps, count = np.arange(len(for_days)), len(of_days)
    rows = (np.searchsorted(of_days, for_days[0]) - 1 - steps) % count
    drawn = residuals[rows] * np.where(steps // count % 2, -1, 1)[:, None]
    return drawn * np.sqrt(np.mean(residuals**2) / max(np.mean(drawn**2), 1e-300))


def with_tenors_filled(
    moves: Floats, is_interpolated: Bools, days: Days, offsets_days: Ints
) -> Floats:
    """Moves [day, tenor], where a line between two quoted tenors gets the noise that it lacks."""
    is_known, filled = np.isfinite(moves[:, 0]), moves.copy()
    is_lacking, is_quoted = (
        mask & is_known[:, None] for mask in (is_interpolated, ~is_interpolated)
    )
    counts = is_quoted.sum(axis=0)
    for tenor in np.flatnonzero(is_lacking.any(axis=0)):
        lacking, model = is_lacking[:, tenor], tenor
        beside = np.flatnonzero(is_quoted[lacking].mean(axis=0) > 0.5)
        if counts[tenor] < _FEWEST_DAYS:
            if not len(beside := np.flatnonzero(counts >= _FEWEST_DAYS)):
                continue
            model = beside[np.abs(beside - tenor).argmin()]
            beside = beside[beside != model]
        if len(beside):
            seen = moves[is_quoted[:, model]]
            line = seen[:, beside] @ tents(offsets_days[[model]], offsets_days[beside]).T
            residuals, of_days = seen[:, [model]] - line, days[is_quoted[:, model]]
            filled[lacking, tenor] += noise(residuals, of_days, days[lacking])[:, 0]
    return filled


def with_days_filled(moves: Floats, days: Days, under: Floats, is_comparable: Bools) -> Floats:
    """Each lacking move is b u + e: u is the move `under` it, b its slope on that, e noise.

    b and e come from the days that are comparable, as both were observed.
    """
    is_lacking, filled = np.isnan(moves[:, 0]), moves.copy()
    if is_lacking.any():
        own, other = moves[is_comparable], under[is_comparable]
        slope = (own * other).sum(axis=0) / np.maximum((other**2).sum(axis=0), 1e-300)
        drawn = noise(own - slope * other, days[is_comparable], days[is_lacking])
        filled[is_lacking] = slope * under[is_lacking] + drawn
    return filled
