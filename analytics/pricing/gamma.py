"""Second derivatives, kept for the factors that each column depends on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...schemas.arrays import Floats, Ints


@dataclass(frozen=True)
class Gamma:
    """The second derivatives d2PV/dx2, as one small matrix for each column.

    A desk uses few of a workspace's curves, so no matrix spans them all.
    """

    factors: Sequence[Ints]
    """For each column, the factors that it depends on, in ascending order."""
    matrices: Sequence[Floats]
    """For each column, the matrix [factor, factor] over those factors."""

    def factors_of(self, weights: Floats) -> Ints:
        """Return the factors on which a weighted sum of columns depends."""
        by_column = (self.factors[column] for column in np.flatnonzero(weights).tolist())
        return np.unique(np.concatenate([np.empty(0, dtype=int), *by_column]))

    def summed(self, weights: Floats, factors: Ints) -> Floats:
        """Return the gamma [factor, factor] of a weighted sum of columns.

        `factors` must include all of `factors_of(weights)`.
        """
        total = np.zeros((len(factors), len(factors)))
        for column in np.flatnonzero(weights).tolist():
            places = np.searchsorted(factors, self.factors[column])
            total[places[:, None], places] += weights[column] * self.matrices[column]
        return total

    def total_below(self, end: int) -> Floats:
        """Return each column's sum over all pairs of the first `end` factors."""
        counts = (np.searchsorted(factors, end) for factors in self.factors)
        return np.array([m[:n, :n].sum() for m, n in zip(self.matrices, counts, strict=True)])
