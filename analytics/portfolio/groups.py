"""The sums in which positions are revalued."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from ...schemas.arrays import Bools, Floats, Ints
from .desks import Desks

TRADING, BANKING, OWN_FUNDS = range(3)
"""The segments. Own funds are of the banking book, and take fixed assets with them.

Own funds that the EU's outlier tests count, such as dated Tier 2, are in BANKING under its rules.
"""


@dataclass(frozen=True)
class Groups:
    """The columns of a ladder: positions of one desk, currency and segment add up in one."""

    desks: Desks
    desk: Ints
    currency: Ints
    segment: Ints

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

    def rolled_up(self, by_group: Floats) -> Floats:
        """Add a figure of each group up to one of each desk."""
        return by_group @ self.to_desks
