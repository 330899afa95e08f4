"""The risk factors of a workspace, in the order in which every scenario lists them."""

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from ....schemas.arrays import Floats
from ....schemas.results.table import texts
from ..calibration.foreign_exchange import Exchanges
from .block import SPOT, FactorBlock
from .curves import CurveBlock
from .fx import FxBlock
from .registry import FACTOR_BLOCKS
from .volatilities import VolatilityBlock

Axes = tuple[tuple[str, ...], ...]
"""The tenors of each block's factors."""
RATES, SPREAD, INFLATION = CurveBlock.risk_class, "spread", "inflation"


def risk_classes() -> tuple[str, ...]:
    """Return the names of all risk classes.

    A curve's move is split into that of its reference curve (rates) and the remainder (spread or
    inflation).
    """
    return tuple(
        dict.fromkeys((RATES, SPREAD, INFLATION, *(block.risk_class for block in FACTOR_BLOCKS)))
    )


class Factors:
    """The risk factors of all blocks, concatenated into one vector.

    Curves come first, so a curve's number is also the number of its block.
    """

    def __init__(
        self, blocks: Sequence[FactorBlock], currencies: tuple[str, ...], axes: Axes
    ) -> None:
        self.blocks, self.axes, self.currencies = tuple(blocks), axes, currencies
        """The reporting currency comes first, and has no FX factor."""
        ends = list(accumulate(map(len, axes), initial=0))
        self.first_of = np.array(ends[:-1])
        self.series, self.count = [slice(*span) for span in pairwise(ends)], ends[-1]
        """For each block, the slice of the vector that holds its factors."""
        self.block_of = np.repeat(np.arange(len(blocks)), np.diff(ends))
        self.kind = texts(block.kind for block in blocks)[self.block_of]
        self.name = texts(block.name for block in blocks)[self.block_of]
        self.tenor = texts(
            None if block.tenors == (SPOT,) else tenor
            for block, axis in zip(blocks, axes, strict=True)
            for tenor in axis
        )
        self.risk_class = texts(block.risk_class for block in blocks)[self.block_of]
        self.is_relative = np.array([block.is_relative for block in blocks])[self.block_of]
        self.unit = texts(block.shown_in[0] for block in blocks)[self.block_of]
        self.unit_size = np.array([block.shown_in[1] for block in blocks])[self.block_of]

        curves = [block for block in blocks if isinstance(block, CurveBlock)]
        self.curves = tuple(curve.name for curve in curves)
        self.rates = slice(ends[len(curves)])
        """The slice that holds the factors of all curves."""
        self.key_rates = curves[0].tenors
        self.curve_currency = np.array([currencies.index(curve.currency) for curve in curves])
        self.reference = np.array([self.curves.index(curve.reference) for curve in curves])
        """For each curve, the number of the curve whose moves are its currency's rate risk."""
        under = (self.curves.index(c.base.name if c.base else c.reference) for c in curves)
        self.under = [None if below == number else below for number, below in enumerate(under)]
        self.under += [None] * (len(blocks) - len(curves))
        """For each block, its base curve or else its reference curve, if that is another."""
        self.is_credit = np.array([curve.spec.is_credit for curve in curves])
        self.is_real = np.array([curve.spec.is_real for curve in curves])
        self.spread_class = texts(INFLATION if is_real else SPREAD for is_real in self.is_real)
        """For each curve, the risk class of its moves relative to its reference curve."""
        self.implied = {
            number: (self.curves.index(curve.quoted.other), curve.quoted)
            for number, curve in enumerate(curves)
            if isinstance(curve.quoted, Exchanges)
        }
        """For each curve that the FX market implies, the number of the other currency's curve and
        the quoted instruments."""
        self.volatilities = self.numbers_of(VolatilityBlock)
        self.fx = self.numbers_of(FxBlock)
        self.fx_factor = np.array([-1, *(self.series[number].start for number in self.fx)])
        """For each currency, the index of its FX factor; -1 for the reporting currency."""

    def numbers_of(self, kind: type[FactorBlock]) -> list[int]:
        """Return the numbers of all blocks of one class."""
        return [number for number, block in enumerate(self.blocks) if isinstance(block, kind)]

    def by_curve(self, values: Floats) -> Floats:
        """Reshape values [..., factor] on the key rates to [..., curve, key rate]."""
        shape = (*values.shape[:-1], len(self.curves), len(self.key_rates))
        return values[..., self.rates].reshape(shape)

    @cached_property
    def classes(self) -> tuple[str, ...]:
        """Return the risk classes that occur in this workspace."""
        present = {
            *self.risk_class,
            *self.spread_class[self.reference != np.arange(len(self.curves))],
        }
        return tuple(name for name in risk_classes() if name in present)
