"""Full revaluation of options in many scenarios."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from ...schemas.arrays import Bools, Floats, Ints
from ..numerics.distinct import distinct
from ..numerics.option_formulas import option_greeks
from ..numerics.parallel import in_threads, usable_cores

COMPILE_ABOVE_CELLS = 2**20
"""Options times scenarios. Up to here, a few jobs in numpy cost less than loading numba."""
_MODEL_SCENARIOS, _NIGHT_SCENARIOS = 200, 10_000
"""A model's scenarios count as a night's, so that no figure depends on how they are bundled."""
_THREAD_CELLS, _TILE_ENTRIES = 2**22, 2**13
_NUMPY_BLOCK_CELLS = 2**14
_CACHE_LINE_BYTES = 64


@dataclass(frozen=True)
class ScenarioTerms:
    """Options in one market, as far as scenarios need them; one entry an option."""

    loadings: scipy.sparse.csr_array
    """[row, factor] of the claims, and then of the distinct volatilities."""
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
    """[option, knot] of its smile: the deviation gains the second x max(the first - forward, 0)."""
    is_black: Bools
    order: Ints
    """In which the kernel is to take them."""

    @cached_property
    def tiles(self) -> list[tuple[Any, ...]]:
        """The kernel's first arguments, for so few options each that their claims fit the cache."""
        strike = self.strike + self.shift
        terms = np.column_stack(
            [
                *(self.size, self.sign, self.shift, strike, self.deviation),
                *(self.annuity @ self.units, self.underlying @ self.units, self.values),
            ]
        ).astype(np.float32)
        entries = np.cumsum(
            (np.diff(self.annuity.indptr) + np.diff(self.underlying.indptr))[self.order]
        )
        firsts = np.flatnonzero(np.diff(entries // _TILE_ENTRIES)) + 1
        return [self._tile(rows, terms[rows]) for rows in np.split(self.order, firsts)]

    def _tile(self, rows: Ints, terms: Floats) -> tuple[Any, ...]:
        """Always in the same types, so that the kernel compiles once."""
        parts, volatility = (self.annuity[rows], self.underlying[rows]), self.volatility_row[rows]
        used = distinct(volatility, *(part.indices for part in parts))
        loadings = self.loadings[used]
        matrices = [(loadings.indptr, loadings.indices, loadings.data)] + [
            (of.indptr, np.searchsorted(used, of.indices), of.data * self.units[of.indices])
            for of in parts
        ]
        return (
            *(
                (starts.astype(np.int64), columns.astype(np.int32), weights.astype(np.float32))
                for starts, columns, weights in matrices
            ),
            np.searchsorted(used, volatility).astype(np.int32),
            self.owner[rows].astype(np.int32),
            self.is_black[rows],
            terms,
            _smiles(*(of[rows] for of in self.bends)),
        )


def option_pnl(options: ScenarioTerms, moves: Floats, columns: int) -> Floats:
    """[scenario, column]: the change in value of each owner's options under factor moves.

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
    loadings, volatility = options.loadings, options.volatility_row
    held = scipy.sparse.csr_array(
        (options.size, (options.owner, np.arange(len(options.owner)))),
        (columns, len(options.owner)),
    )
    values = np.empty((len(moves), columns))
    step = max(4, _NUMPY_BLOCK_CELLS // max(len(options.owner), 1))
    for first in range(0, len(moves), step):
        growth = np.exp(loadings @ moves[first : first + step].T)
        units = options.units[:, None] * growth[: len(options.units)]
        annuity, deviation = options.annuity @ units, options.deviation[:, None]
        forward = options.underlying @ units / annuity + options.shift[:, None]
        for knot, bend in zip(*(of.T[:, :, None] for of in options.bends), strict=True):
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
        values[first : first + step] = (held @ (annuity * price + 0 * deviation)).T
    return values


def _compiled_values(options: ScenarioTerms, moves: Floats, columns: int) -> Floats:
    from .option_kernel import LANES, add_values  # Loading numba takes half a second.

    tiles, values = options.tiles, np.empty((len(moves), columns))
    most = max(len(tile[0][0]) for tile in tiles)

    def work(firsts: range) -> None:
        growth, block, sums = (_aligned(rows, LANES) for rows in (most, moves.shape[1], columns))
        for first in firsts:
            count = min(LANES, len(moves) - first)
            block[:, :count], sums[:] = moves[first : first + count].T, 0
            for tile in tiles:
                add_values(*tile, growth[: len(tile[0][0]) - 1], block, sums)
            values[first : first + count] = sums[:, :count].T

    wanted = 1 + len(options.owner) * len(moves) // _THREAD_CELLS
    threads = min(wanted, usable_cores())
    firsts = range(0, len(moves), LANES)
    list(in_threads(work, (firsts[thread::threads] for thread in range(threads))))
    return values


def _smiles(knots: Floats, bends: Floats) -> tuple[Ints, Floats, Floats]:
    is_bent = np.abs(bends) > 1e-12
    return (
        np.append(0, np.cumsum(is_bent.sum(axis=1))).astype(np.int64),
        knots[is_bent].astype(np.float32),
        bends[is_bent].astype(np.float32),
    )


def _aligned(rows: int, lanes: int) -> Floats:
    """Zeros that start on a cache line, so that no vector straddles two."""
    room = np.zeros(rows * lanes + _CACHE_LINE_BYTES, dtype=np.float32)
    first = -room.ctypes.data % _CACHE_LINE_BYTES // room.itemsize
    return room[first : first + rows * lanes].reshape(rows, lanes)
