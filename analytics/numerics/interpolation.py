"""Linear interpolation, flat beyond both ends."""

import numpy as np

from ...schemas.arrays import Floats, Numbers


def interpolate_rows(x: Numbers, knots: Numbers, values: Floats) -> Floats:
    """Interpolate row i of `x` in row i of `knots` and `values`."""
    if knots.shape[1] == 1:
        return np.broadcast_to(values, x.shape).copy()
    if x.size and x.dtype.kind == knots.dtype.kind == "i":
        # Laid end to end, the rows are one function. Whole numbers lose no digits by that.
        lead = np.arange(len(x))[:, None] * (np.ptp(knots) + 1.0)
        within = np.clip(x, knots[:, :1], knots[:, -1:]) + lead
        return np.interp(within, (knots + lead).ravel(), values.ravel())
    left = np.zeros(x.shape, dtype=np.intp)
    for column in range(1, knots.shape[1] - 1):
        left += x >= knots[:, column, None]
    rows = np.arange(len(x))[:, None]
    low, high = knots[rows, left], knots[rows, left + 1]
    share = np.clip((x - low) / np.maximum(high - low, 1e-9), 0, 1)
    return values[rows, left] * (1 - share) + values[rows, left + 1] * share


def tents(x: Numbers, knots: Numbers) -> Floats:
    """Return the linear interpolation weights [x, knot]. Each row adds up to one."""
    place = np.interp(x, knots, np.arange(len(knots)))
    return np.maximum(1 - np.abs(place[:, None] - np.arange(len(knots))), 0)


def onto_knots(x: Numbers, knots: Numbers, amounts: Floats) -> Floats:
    """Split amounts [row, point] at `x` between their two knots, and sum them as [row, knot].

    The shares are the weights of `tents`.
    """
    place = np.interp(x, knots, np.arange(len(knots)))
    left, width = place.astype(int), len(knots) + 1
    cells, upper = left + width * np.arange(len(amounts))[:, None], amounts * (place - left)
    sums = np.bincount(cells.ravel(), (amounts - upper).ravel(), len(amounts) * width)
    sums += np.bincount(cells.ravel() + 1, upper.ravel(), len(sums))
    return sums.reshape(-1, width)[:, :-1].astype(float)
