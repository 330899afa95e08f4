"""Quadratic interpolation in several dimensions, from few nodes of a grid.

A point uses its nearest node, two more nodes along each axis, and one for each pair of axes. In
five dimensions that makes 21 nodes, where a full product would need 243. The result is exact for
every polynomial of the second degree.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ....schemas.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Stencils:
    """The nodes around some points, and their weights."""

    nodes: Ints
    """[point, node] into the flattened grid: the nearest, its neighbour on the point's side along
    each axis, a third node along each axis, and the diagonal neighbour for each pair of axes."""
    shares: Floats
    """[point, axis]: how far the point lies towards the neighbour, which is its linear weight."""
    neighbour_weights: Floats
    third_weights: Floats
    """[point, axis]: Lagrange's weights, for the parabola along that axis."""

    @classmethod
    def around(
        cls, points: Floats, axes: Sequence[Floats], strides: Ints, is_linear: Bools
    ) -> Self:
        """Find the stencils of points [point, axis] that lie within the rising `axes`.

        Each point uses only every so many nodes, as `strides` [point, axis] says. A stride must
        divide the number of an axis's intervals. An axis that `is_linear` has no third node.
        """
        nearest, to_neighbour, to_third = (np.empty(points.shape, np.int64) for _ in range(3))
        x, near, far = (np.empty(points.shape) for _ in range(3))
        for n, (axis, point, stride) in enumerate(zip(axes, points.T, strides.T, strict=True)):
            place = np.interp(point, axis, np.arange(len(axis)))
            nearest[:, n] = node = np.rint(place / stride).astype(int) * stride
            to_neighbour[:, n] = step = np.where((place > node) | (node == 0), stride, -stride)
            is_at_end = (node == 0) | (node == len(axis) - 1)
            to_third[:, n] = np.where(is_at_end, 2 * step, -step)
            x[:, n] = np.where(np.abs(place - node) < 1e-6, 0, point - axis[node])
            near[:, n] = axis[node + step] - axis[node]
            far[:, n] = axis[node + to_third[:, n]] - axis[node]
        sizes = np.cumprod([1, *map(len, axes[:0:-1])])[::-1]
        # Along an axis on whose node the point lies, no other node is needed.
        to_neighbour, to_third = (move * sizes * (x != 0) for move in (to_neighbour, to_third))
        to_third *= ~is_linear
        one, other = np.triu_indices(len(axes), 1)
        diagonal = to_neighbour[:, one] + to_neighbour[:, other]
        steps = np.column_stack([np.zeros(len(x), int), to_neighbour, to_third, diagonal])
        return cls(
            (nearest @ sizes)[:, None] + steps,
            x / near,
            np.where(is_linear, x / near, x * (x - far) / (near * (near - far))),
            np.where(is_linear, 0, x * (x - near) / (far * (far - near))),
        )

    @property
    def weights(self) -> Floats:
        """Return the weight of each node, as [point, node]."""
        one, other = np.triu_indices(self.shares.shape[1], 1)
        other_shares = self.shares.sum(axis=1, keepdims=True) - self.shares
        diagonal_weights = self.shares[:, one] * self.shares[:, other]
        rest = np.hstack(
            [
                self.neighbour_weights - self.shares * other_shares,
                self.third_weights,
                diagonal_weights,
            ]
        )
        return np.column_stack([1 - rest.sum(axis=1), rest])

    def terms(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the size of the linear and of the largest quadratic term along each axis.

        `values` [point, node] are those of a function. Where these terms [point, axis] are large,
        the grid is too coarse for it.
        """
        count = self.shares.shape[1]
        near, far, diagonal = np.split(values[:, 1:] - values[:, :1], [count, 2 * count], axis=1)
        bend = np.abs((self.neighbour_weights - self.shares) * near + self.third_weights * far)
        # Taken halfway between the nodes, as a jump may lie anywhere between them.
        quadratic = bend / np.maximum(4 * self.shares * (1 - self.shares), 1e-9)
        for pair, (one, other) in enumerate(zip(*np.triu_indices(count, 1), strict=True)):
            twist = diagonal[:, pair] - near[:, one] - near[:, other]
            mixed = np.abs(twist * self.shares[:, one] * self.shares[:, other]) / 2
            for axis in (one, other):
                quadratic[:, axis] = np.maximum(quadratic[:, axis], mixed)
        return np.abs(self.shares * near), quadratic
