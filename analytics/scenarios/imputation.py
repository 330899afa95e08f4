"""Impute the moves of the days and the tenors that a series lacks.

A day without a quote still had a move. It is estimated from the underlying curve or the
neighbouring tenors, plus residuals taken from the series' own other days. No other series is used.
"""

import numpy as np

from ...schemas.arrays import Bools, Days, Floats, Ints
from ..numerics.interpolation import tents

_MIN_DAYS = 20
"""With fewer quoted days than this, a tenor borrows the residuals of the nearest older tenor."""


def noise(residuals: Floats, observed_days: Days, missing_days: Days) -> Floats:
    """Return residuals [day, column] for missing days, with the mean square of observed ones.

    The observed `residuals` are replayed backwards from the first missing day, and repeated with
    the other sign if they are too few. So they keep their tails, autocorrelation and correlation
    with other series.
    """
    steps, count = np.arange(len(missing_days)), len(observed_days)
    rows = (np.searchsorted(observed_days, missing_days[0]) - 1 - steps) % count
    drawn = residuals[rows] * np.where(steps // count % 2, -1, 1)[:, None]
    return drawn * np.sqrt(np.mean(residuals**2) / max(np.mean(drawn**2), 1e-300))


def with_tenors_filled(
    moves: Floats, is_interpolated: Bools, days: Days, offsets_days: Ints
) -> Floats:
    """Return the moves [day, tenor] with residual noise added where a tenor was interpolated."""
    is_known, filled = np.isfinite(moves[:, 0]), moves.copy()
    is_lacking, is_quoted = (
        mask & is_known[:, None] for mask in (is_interpolated, ~is_interpolated)
    )
    counts = is_quoted.sum(axis=0)
    for tenor in np.flatnonzero(is_lacking.any(axis=0)):
        lacking, model = is_lacking[:, tenor], tenor
        beside = np.flatnonzero(is_quoted[lacking].mean(axis=0) > 0.5)
        if counts[tenor] < _MIN_DAYS:
            if not len(beside := np.flatnonzero(counts >= _MIN_DAYS)):
                continue
            model = beside[np.abs(beside - tenor).argmin()]
            beside = beside[beside != model]
        if len(beside):
            seen = moves[is_quoted[:, model]]
            line = seen[:, beside] @ tents(offsets_days[[model]], offsets_days[beside]).T
            residuals, observed_days = seen[:, [model]] - line, days[is_quoted[:, model]]
            filled[lacking, tenor] += noise(residuals, observed_days, days[lacking])[:, 0]
    return filled


def with_days_filled(moves: Floats, days: Days, under: Floats, is_comparable: Bools) -> Floats:
    """Return the moves with each missing day imputed as b u + e.

    u is the move of the underlying curve (`under`), b the regression slope on it, and e is noise. b
    and e come from the comparable days, on which both moves were observed.
    """
    is_lacking, filled = np.isnan(moves[:, 0]), moves.copy()
    if is_lacking.any():
        observed, other = moves[is_comparable], under[is_comparable]
        slope = (observed * other).sum(axis=0) / np.maximum((other**2).sum(axis=0), 1e-300)
        drawn = noise(observed - slope * other, days[is_comparable], days[is_lacking])
        filled[is_lacking] = slope * under[is_lacking] + drawn
    return filled
