"""Cash-flow ladders at several levels of a driving rate, and the interpolation between them.

A ladder holds present values on a few nodes in time. Between two levels it is linear in the level,
so it is a sum of terms max(level - knot, 0) x change of slope. Such sums add up over positions even
if each has knots of its own, such as the level at which its floor binds. Levels are whole basis
points away from today's rate. Neither they nor the nodes depend on how positions are grouped.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from ...schemas.arrays import Floats, Ints
from ..numerics.distinct import distinct
from ..numerics.rows import Rows, join_rows
from ..numerics.sums import summing_matrix

LEVELS_BP = np.arange(41) ** 2
"""The levels on each side of today's. As the n-th is n^2, the error of interpolation is about the
same share of the P&L for small moves and large ones. Beyond the last, payments stay as they are."""
_SHARES = np.array([0, 0.5, 1])
"""Where a segment's nodes lie. To first order a scenario's effect is quadratic in time there."""
_TO_LAGRANGE = np.linalg.inv(np.vander(_SHARES))
_LONGEST_SEGMENT_DAYS = 1830


class Nodes:
    """The days on which a ladder holds its values: the knots of its curves, and half-way between.

    A payment is shared among the nodes around it by its Lagrange weights. That keeps its value and
    its key rate DV01s exactly.
    """

    def __init__(self, knots: Ints, last_day: int) -> None:
        """Take the days of the risk factors, and that of the last payment."""
        beyond = knots[-1] + np.arange(0, last_day + 1, _LONGEST_SEGMENT_DAYS)
        ends = distinct(np.zeros(1, dtype=int), knots, beyond + _LONGEST_SEGMENT_DAYS)
        self._ends = ends = ends[: max(np.searchsorted(ends, last_day), 1) + 1]
        inner = ends[:-1, None] + np.diff(ends)[:, None] * _SHARES[:-1]
        self.days: Floats = np.append(inner, ends[-1]).astype(float)

    def __len__(self) -> int:
        return len(self.days)

    def collector(self, days: Ints, weights: Floats | None = None) -> scipy.sparse.csc_array:
        """Return the matrix that takes amounts on `days` [position, period] to [position, node].

        Both are flattened. Each amount is first multiplied by its weight.
        """
        first, shares = self._by_day
        days = np.minimum(days, len(first) - 1)
        rows = first.take(days, axis=0)
        rows += len(self) * np.arange(len(days), dtype=np.int32)[:, None, None]
        data = shares.take(days, axis=0)
        if weights is not None:
            data *= weights[:, :, None]
        starts = np.arange(0, data.size + 1, len(_SHARES), dtype=np.int32)
        shape = len(days) * len(self), days.size
        return scipy.sparse.csc_array((data.ravel(), rows.ravel(), starts), shape)

    @cached_property
    def _by_day(self) -> tuple[Ints, Floats]:
        """Return the nodes around each day, and the day's weights on them."""
        ends, days = self._ends, np.arange(self._ends[-1] + 1)
        segment = np.minimum(np.searchsorted(ends, days, side="right"), len(ends) - 1) - 1
        share = (days - ends[segment]) / np.diff(ends)[segment]
        nodes = (len(_SHARES) - 1) * segment[:, None] + np.arange(len(_SHARES))
        return nodes.astype(np.int32), np.vander(share, len(_SHARES)) @ _TO_LAGRANGE


@dataclass(frozen=True)
class LevelLadders(Rows):
    """How the ladders of some owners change from today's level outwards, on one side of it.

    There is one entry for each pair of level and owner, in rising order.
    """

    level_bp: Ints
    """The distance from today's level."""
    owner: Ints
    change: Floats
    """[entry, node]: by how much the ladder's slope changes there, per basis point."""

    @classmethod
    def through(cls, levels_bp: Ints, ladders: Floats, owner: Ints) -> LevelLadders:
        """Interpolate ladders [position, level, node] at rising levels [position, level].

        The result is zero up to the first level and constant after the last, so that the results
        for adjoining ranges of levels add up.
        """
        slopes = np.diff(ladders, axis=1) / np.maximum(np.diff(levels_bp), 1)[:, :, None]
        change = np.zeros(ladders.shape)
        change[:, :-1] = slopes
        change[:, 1:] -= slopes
        owners = np.repeat(owner, levels_bp.shape[1])
        return cls.added([cls(levels_bp.ravel(), owners, change.reshape(len(owners), -1))])

    @classmethod
    def added(cls, parts: Sequence[LevelLadders]) -> LevelLadders:
        """Return the sum of ladders that have the same nodes."""
        whole = join_rows(parts)
        keys, entry = np.unique_inverse(whole.level_bp << 32 | whole.owner)
        return cls(keys >> 32, keys & (2**32 - 1), summing_matrix(entry, len(keys)) @ whole.change)

    def at(self, level_bp: float, owners: int) -> Floats:
        """Return the ladders [owner, node] at one level."""
        reach = np.maximum(level_bp - self.level_bp, 0)
        return summing_matrix(self.owner, owners, reach) @ self.change

    def values(self, levels_bp: Floats, growth: Floats, owners: int) -> Floats:
        """Return the values [scenario, owner] of the ladders at each scenario's level.

        `growth` [scenario, node] is the factor by which the scenario changes each node's value.
        """
        intercept, slope = np.zeros((2, owners, self.change.shape[1]))
        values, order = np.zeros((len(levels_bp), owners)), np.argsort(levels_bp)
        knots, firsts = np.unique(self.level_bp, return_index=True)
        entries = np.append(firsts, len(self))
        scenarios = np.append(np.searchsorted(levels_bp[order], knots), len(order))
        for number in np.flatnonzero(scenarios[:-1] < len(order)).tolist():
            these = slice(entries[number], entries[number + 1])
            slope[self.owner[these]] += self.change[these]
            intercept[self.owner[these]] -= knots[number] * self.change[these]
            if len(rows := order[scenarios[number] : scenarios[number + 1]]):
                part = growth[rows]
                values[rows] = part @ intercept.T + (part * levels_bp[rows, None]) @ slope.T
        return values
