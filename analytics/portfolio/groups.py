"""Define the groups of positions whose payments are added up and revalued together."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from ...schemas.arrays import Bools, Floats, Ints
from .desks import Desks

TRADING, BANKING, OWN_FUNDS = range(3)
"""The segments. Own funds belong to the banking book, and their segment includes fixed assets.

Own funds that the EU's outlier tests count, such as dated Tier 2, are in BANKING under its rules.
"""


@dataclass(frozen=True)
class Groups:
    """The combinations of desk, currency and segment. Each is one column of a cash-flow ladder."""

    desks: Desks
    desk: Ints
    currency: Ints
    segment: Ints

    @classmethod
    def plain(cls, count: int) -> Groups:
        """Return groups such as issuers, each of which may span desks and currencies."""
        mixed = np.full(count, -1)
        return cls(Desks([]), np.zeros(count, dtype=int), mixed, mixed)

    def __len__(self) -> int:
        return len(self.desk)

    @cached_property
    def to_desks(self) -> scipy.sparse.csr_array:
        """Return the matrix [group, desk] that adds each group to its desk and all above that.

        As it is sparse, a NaN in one group reaches only those desks.
        """
        return self.to_desks_where(np.ones(len(self), dtype=bool))

    def to_desks_where(self, is_counted: Bools) -> scipy.sparse.csr_array:
        """Return `to_desks` for some of the groups. The others add to no desk."""
        lineages = self.desks.lineages
        pairs = [(n, desk) for n in np.flatnonzero(is_counted) for desk in lineages[self.desk[n]]]
        group, desk = np.array(pairs, dtype=int).reshape(-1, 2).T
        shape = len(self), len(self.desks)
        return scipy.sparse.csr_array((np.ones(len(pairs)), (group, desk)), shape)

    @property
    def is_in_total(self) -> Bools:
        """Return whether each group counts in TOTAL, as all do but those of benchmarks."""
        return self.desks.is_in_total[self.desk]

    def rolled_up(self, by_group: Floats) -> Floats:
        """Sum a figure [..., group] to [..., desk], where each desk includes those below it."""
        return by_group @ self.to_desks


def as_trading(groups: Groups) -> Groups:
    """Return the groups with the banking segment relabelled, so that its figures are skipped."""
    return replace(groups, segment=np.where(groups.segment == BANKING, TRADING, groups.segment))
