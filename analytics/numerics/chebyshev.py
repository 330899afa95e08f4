"""Interpolation on Chebyshev nodes."""

import numpy as np

from ...schemas.arrays import Floats, Ints

NODE_COUNT = 12
_NODES = np.cos((np.arange(NODE_COUNT) + 0.5) * np.pi / NODE_COUNT)
_TO_LAGRANGE = np.linalg.inv(np.polynomial.chebyshev.chebvander(_NODES, NODE_COUNT - 1))


def nodes_and_weights(points: Ints | Floats, group: Ints) -> tuple[Floats, Floats]:
    """Return nodes [group, node] that span each group's points, and weights [point, node].

    The weights are those of Lagrange interpolation.

    `group` numbers the groups from zero, in rising order.
    """
    first = np.flatnonzero(np.diff(group, prepend=-1))
    low, high = np.minimum.reduceat(points, first), np.maximum.reduceat(points, first)
    middle, half = (high + low) / 2, np.maximum((high - low) / 2, 1e-6)
    basis = np.polynomial.chebyshev.chebvander(
        (points - middle[group]) / half[group], NODE_COUNT - 1
    )
    return middle[:, None] + half[:, None] * _NODES, basis @ _TO_LAGRANGE
