"""Full revaluation of European options in many scenarios.

A small job runs in numpy, in double precision. A large one runs in the compiled kernel, in single
precision, which is within a few millionths of notional.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import scipy

from ...schemas.arrays import Bools, Floats, Ints
from ..numerics.distinct import distinct
from ..numerics.option_formulas import option_greeks
from ..numerics.parallel import in_threads, usable_cores
from ..numerics.sums import summing_matrix

if TYPE_CHECKING:
    from .option_kernel import Tile

COMPILE_ABOVE_CELLS = 2**20
"""The largest job for numpy, in options times scenarios. A few such jobs cost less than loading
numba."""
_MODEL_SCENARIOS, _NIGHT_SCENARIOS = 200, 10_000
"""A job with at least the first number of scenarios counts as having the second. So the choice of
precision does not depend on how a model's scenarios are batched."""
_BLOCK_SCENARIOS, _TILE_ENTRIES = 128, 2**13
"""The scenarios and the claims that the kernel takes at a time, to stay in the CPU cache."""
_THREAD_CELLS, _NUMPY_BLOCK_CELLS = 2**22, 2**14


@dataclass(frozen=True)
class ScenarioTerms:
    """The data of options in one market that scenarios need, with one entry for each option."""

    loadings: scipy.sparse.csr_array
    """The loadings [row, factor] of the claims, followed by those of the distinct volatilities."""
    volatility_row: Ints
    units: Floats
    """The value of one unit of each claim."""
    annuity: scipy.sparse.csr_array
    underlying: scipy.sparse.csr_array
    owner: Ints
    values: Floats
    size: Floats
    sign: Floats
    strike: Floats
    shift: Floats
    deviation: Floats
    bends: tuple[Floats, Floats]
    """The smile as knots and bends [option, knot]. Each adds bend x max(knot - forward, 0) to the
    deviation."""
    is_black: Bools
    order: Ints
    """The order in which the kernel takes the options, so that neighbours share claims."""

    @cached_property
    def tiles(self) -> list[Tile]:
        """Split the options into tiles, which are the kernel's input."""
        entries = np.diff(self.annuity.indptr) + np.diff(self.underlying.indptr)
        firsts = np.flatnonzero(np.diff(np.cumsum(entries[self.order]) // _TILE_ENTRIES)) + 1
        return [self._tile(options) for options in np.split(self.order, firsts)]

    def _tile(self, options: Ints) -> Tile:
        """Return these options as a tile. Its types never vary, so the kernel compiles once."""
        from .option_kernel import SparseRows, Tile

        def single(values: Floats) -> Floats:
            return values.astype(np.float32)

        def sparse_rows(starts: Ints, columns: Ints, weights: Floats) -> SparseRows:
            return SparseRows(starts.astype(np.int64), columns.astype(np.uint32), single(weights))

        def claim_values(amounts: scipy.sparse.csr_array) -> SparseRows:
            values = amounts.data * self.units[amounts.indices]
            return sparse_rows(amounts.indptr, np.searchsorted(rows, amounts.indices), values)

        annuity, underlying = self.annuity[options], self.underlying[options]
        rows = distinct(self.volatility_row[options], annuity.indices, underlying.indices)
        loadings = self.loadings[rows]
        knots, bends = (part[options] for part in self.bends)
        is_bent = np.abs(bends) > 1e-12
        return Tile(
            loadings=sparse_rows(loadings.indptr, loadings.indices, loadings.data),
            annuity_claims=claim_values(annuity),
            underlying_claims=claim_values(underlying),
            volatility_row=np.searchsorted(rows, self.volatility_row[options]).astype(np.uint32),
            owner=self.owner[options].astype(np.uint32),
            is_black=self.is_black[options],
            size=single(self.size[options]),
            sign=single(self.sign[options]),
            shift=single(self.shift[options]),
            shifted_strike=single(self.strike[options] + self.shift[options]),
            deviation=single(self.deviation[options]),
            annuity=single(annuity @ self.units),
            underlying=single(underlying @ self.units),
            value=single(self.values[options]),
            knot_starts=np.append(0, np.cumsum(is_bent.sum(axis=1))).astype(np.int64),
            knots=single(knots[is_bent]),
            bends=single(bends[is_bent]),
        )


def option_pnl(options: ScenarioTerms, moves: Floats, columns: int) -> Floats:
    """Return the change in value [scenario, column] of each owner's options under factor moves.

    Today's value comes from the same code, as one more scenario: no move gives exactly zero.
    """
    count, scenarios = len(options.owner), len(moves)
    cells = count * (_NIGHT_SCENARIOS if scenarios >= _MODEL_SCENARIOS else scenarios)
    is_large = cells > COMPILE_ABOVE_CELLS
    revalue = _compiled_values if is_large else _numpy_values
    values = revalue(options, np.vstack([np.zeros(moves.shape[1]), moves]), columns)
    values[1:] -= values[0]
    return values[1:]


def _numpy_values(options: ScenarioTerms, moves: Floats, columns: int) -> Floats:
    """Return the options' values [scenario, owner], in double precision."""
    loadings, volatility = options.loadings, options.volatility_row
    sizes = summing_matrix(options.owner, columns, options.size)
    values = np.empty((len(moves), columns))
    step = max(4, _NUMPY_BLOCK_CELLS // max(len(options.owner), 1))
    for first in range(0, len(moves), step):
        growth = np.exp(loadings @ moves[first : first + step].T)
        units = options.units[:, None] * growth[: len(options.units)]
        annuity, deviation = options.annuity @ units, options.deviation[:, None]
        forward = options.underlying @ units / annuity + options.shift[:, None]
        for knot, bend in zip(*(part.T[:, :, None] for part in options.bends), strict=True):
            deviation = deviation + bend * np.maximum(knot - forward, 0)
        deviation = deviation * growth[volatility]
        price = option_greeks(
            forward,
            (options.strike + options.shift)[:, None],
            deviation,
            options.sign[:, None],
            options.is_black[:, None],
        ).price
        # A missing volatility must not pass for an option without time value.
        values[first : first + step] = (sizes @ (annuity * price + 0 * deviation)).T
    return values


def _compiled_values(options: ScenarioTerms, moves: Floats, columns: int) -> Floats:
    """Return the same as `_numpy_values` less today's values, in single precision."""
    from .option_kernel import add_gains  # Loading numba takes half a second.

    tiles, values = options.tiles, np.empty((len(moves), columns))

    def revalue_blocks(firsts: range) -> None:
        for first in firsts:
            # The last block is padded, so that every scenario runs through the same instructions.
            count = min(_BLOCK_SCENARIOS, len(moves) - first)
            block = np.zeros((moves.shape[1], _BLOCK_SCENARIOS), np.float32)
            block[:, :count] = moves[first : first + count].T
            gains = np.zeros((columns, _BLOCK_SCENARIOS), np.float32)
            for tile in tiles:
                add_gains(tile, block, gains)
            values[first : first + count] = gains[:, :count].T

    threads = min(1 + len(options.owner) * len(moves) // _THREAD_CELLS, usable_cores())
    firsts = range(0, len(moves), _BLOCK_SCENARIOS)
    list(in_threads(revalue_blocks, (firsts[thread::threads] for thread in range(threads))))
    return values
