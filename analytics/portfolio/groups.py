"""The sums in which positions are revalued."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...schemas.arrays import Floats, Ints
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
    def to_desks(self) -> Floats:
        """[group, desk]: multiply by it to roll up."""
        return self.desks.roll_up[self.desk]

    def rolled_up(self, by_group: Floats) -> Floats:
        """[..., group] as [..., desk]; what is unknown for a group is so for the desks above it."""
        is_unknown = np.isnan(by_group)
        total = np.where(is_unknown, 0, by_group) @ self.to_desks
        return np.where(is_unknown @ self.to_desks > 0, np.nan, total)
