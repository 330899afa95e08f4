"""The compiled loop that reads many scenarios off the tables of many contracts."""

import numpy as np

from ....schemas.arrays import Floats
from ...numerics.compiled import compiled


@compiled(fastmath={"reassoc", "contract"})
def read_tables(
    nodes: Floats, pieces: Floats, levels: Floats, tilts: Floats, rises: Floats
) -> Floats:
    """Return the values [contract, scenario] at these levels, tilts and rises of the volatility.

    `pieces` [contract, piece, 12] are polynomials in the level's distance from a node: a cubic,
    and lines for the linear and square terms of tilt and volatility. The first and the last piece
    lie beyond the nodes.
    """
    values, starts = np.empty(levels.shape), np.concatenate((nodes[:1], nodes))
    places = np.empty(levels.shape[1], np.uint64)
    for c in range(len(pieces)):
        poly = pieces[c]
        places[:] = 0
        for node in nodes:  # Counting runs on vectors, which a search would not.
            for s in range(len(places)):
                places[s] += np.uint64(levels[c, s] >= node)
        for s in range(len(places)):
            n, tilt, rise = places[s], tilts[c, s], rises[c, s]
            x = levels[c, s] - starts[n]
            value = poly[n, 0] + x * (poly[n, 1] + x * (poly[n, 2] + x * poly[n, 3]))
            value += tilt * (poly[n, 4] + x * poly[n, 5] + tilt * (poly[n, 6] + x * poly[n, 7]))
            value += rise * (poly[n, 8] + x * poly[n, 9] + rise * (poly[n, 10] + x * poly[n, 11]))
            values[c, s] = value
    return values
