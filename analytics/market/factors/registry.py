"""The classes of risk factor, in the order in which scenarios list them and P&L is explained."""

from .block import FactorBlock
from .curves import CurveBlock
from .fx import FxBlock
from .volatilities import VolatilityBlock

FACTOR_BLOCKS: list[type[FactorBlock]] = [CurveBlock, VolatilityBlock, FxBlock]


def block_in(folder: str) -> type[FactorBlock] | None:
    """Return the class of risk factor whose quotes are in this folder of the inbox, if any."""
    return next((block for block in FACTOR_BLOCKS if block.folder == folder), None)
