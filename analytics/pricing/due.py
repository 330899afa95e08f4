"""What is still due from each position: all that its P&L in a scenario depends on."""

from typing import NamedTuple

import numpy as np

from ...schemas.arrays import Floats, Ints
from ..pricers.pricer import Prices
from .chunks import Chunk


class DueLeg(NamedTuple):
    """As in `Flows`."""

    curve: Ints
    days: Ints
    due: Floats
    projected: tuple[Ints, Ints, Floats]


class Due(NamedTuple):
    """Of one chunk, in a fraction of its memory."""

    row: Ints
    desk: Ints
    legs: list[DueLeg]
    prices: list[Prices]

    @classmethod
    def of(cls, chunk: Chunk) -> "Due":
        legs = [
            DueLeg(
                of.leg.curve,
                of.days.astype(np.min_scalar_type(of.days.max())),
                of.due,
                of.projected,
            )
            for of in chunk.flows
        ]
        return cls(chunk.book.row, chunk.book.desk, legs, chunk.prices)

    @property
    def size_bytes(self) -> int:
        return sum(of.nbytes for leg in self.legs for of in (leg.days, leg.due, *leg.projected))
