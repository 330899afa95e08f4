"""One day's volatility surface, and the smile that an option gets from any volatility series."""

from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from ....schemas.arrays import Bools, Floats, Ints
from ...conventions.dates import SLICE_DAYS
from ...numerics.interpolation import interpolate_rows, tents
from ..series import TermStructure
from .cubes import Cube


@dataclass(frozen=True)
class Surface(TermStructure):
    """A volatility cube, with the coarse at-the-money grid through which scenarios move it."""

    quoted: Floats
    """The values of that grid before any scenario moved it."""
    cubes: tuple[tuple[Cube, int], ...]
    """Cubes with exponents, whose product is the surface. A historical move adds two of them."""


class Smiles(NamedTuple):
    """Each option's volatilities [option, knot] at its `strikes`.

    The strikes are distances from the forward, unless `is_absolute`.
    """

    strikes: Floats
    values: Floats
    is_absolute: Bools

    def at(self, strikes: Floats) -> Floats:
        """Return each option's volatility at one strike."""
        return interpolate_rows(strikes[:, None], self.strikes, self.values)[:, 0]


def grid_weights(offsets_days: Ints, expiry_days: Ints, underlying_years: Floats) -> Floats:
    """Return each option's interpolation weights [option, point] on the coarse grid.

    The grid lists the expiries of one underlying after another, as `tenor_offsets` encodes them.
    """
    months, days = np.divmod(offsets_days, SLICE_DAYS)
    by_expiry = tents(expiry_days, days[months == months[0]])
    if not months.any():
        return by_expiry
    by_underlying = tents(12 * underlying_years, np.unique(months))
    return (by_underlying[:, :, None] * by_expiry[:, None, :]).reshape(len(expiry_days), -1)


def smiles_of(
    levels: tuple[TermStructure | None, ...],
    blocks: Ints,
    expiry_days: Ints,
    underlying_years: Floats,
) -> Smiles:
    """Return each option's smile from its block's level; NaN if that has no recent quotes."""
    found = {}
    for block in np.flatnonzero(np.bincount(blocks)).tolist():
        level, in_block = levels[block], blocks == block
        if isinstance(level, Surface):
            found[block] = _surface_smiles(level, expiry_days[in_block], underlying_years[in_block])
        elif level:
            found[block] = np.zeros(1), level.at(expiry_days[in_block])[:, None], False
    width = max((len(strikes) for strikes, _, _ in found.values()), default=1)
    shape = len(blocks), width
    smiles = Smiles(np.zeros(shape), np.full(shape, np.nan), np.zeros(len(blocks), dtype=bool))
    for block, (strikes, values, is_absolute) in found.items():
        in_block, knot = blocks == block, np.minimum(np.arange(width), len(strikes) - 1)
        smiles.strikes[in_block] = strikes[knot] + (np.arange(width) - knot)
        smiles.values[in_block], smiles.is_absolute[in_block] = values[:, knot], is_absolute
    return smiles


def _surface_smiles(
    level: Surface, expiry_days: Ints, years: Floats
) -> tuple[Floats, Floats, bool]:
    """Return a surface's strikes, the options' smiles, and whether the strikes are absolute."""
    first, moves = level.cubes[0][0], np.log(level.values / level.quoted)
    strikes = reduce(np.union1d, (cube.strikes for cube, _ in level.cubes))
    values = np.ones((len(years), len(strikes)))
    if moves.any():
        values *= np.exp(grid_weights(level.offsets_days, expiry_days, years) @ moves)[:, None]
    for cube, power in level.cubes:
        values *= (cube.smiles(expiry_days, years) @ tents(strikes, cube.strikes).T) ** power
    return strikes, values, first.is_absolute
