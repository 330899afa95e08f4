"""The P&L of contracts in thousands of scenarios, without a rollback for each.

Each contract is split into the claims that replicate it today and a remainder. The claims are
revalued in full, so a right that stays certain to be used, or not to be, is exact. The remainder is
read off a table. A scenario reaches that table through four coordinates: a, by which the logarithm
of all discount factors falls; the level b and the tilt c of `solver`; and v, by which the
logarithm of the volatilities rises.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from ....schemas.arrays import Floats, Ints
from ...numerics.interpolation import tents
from ...numerics.parallel import in_threads
from ...numerics.rows import Rows
from .solver import CROSSED, GRID, LEVELS, RISE, TILT

_MIDDLE = len(LEVELS) // 2
_BLOCK_CONTRACTS, _BLOCK_SCENARIOS = 128, 256


@dataclass(frozen=True)
class Tables(Rows):
    """How each contract's remainder responds to the risk factors."""

    terms: Floats
    """[contract, level, 6]: the value, its slope, and the linear and square terms of tilt and of
    volatility."""
    coordinates: Floats
    """[contract, (a, b, c, v), factor]: how far one unit of each factor moves them."""
    log_vega: Floats


def table_terms(values: Floats, replicating: Floats, shapes: Floats) -> Floats:
    """Return `Tables.terms`, from values on `GRID` and the present values of replicating claims.

    The slopes are limited as Hyman proposed, so that the cubic between two levels never overshoots.
    Otherwise the kink at an exercise that is close would spread to levels far from it.
    """
    values = values.copy()
    for case, (level, tilt, _) in enumerate(GRID):
        growth = np.exp(-level * shapes[:, 0] - tilt * shapes[:, 1])
        values[:, case] -= np.einsum("ce,ce->c", replicating, growth)
    by_level, crossed = np.split(values, [len(LEVELS)], axis=1)
    chords = np.pad(np.diff(by_level) / np.diff(LEVELS), ((0, 0), (1, 1)), mode="edge")
    left, right = 3 * chords[:, :-1], 3 * chords[:, 1:]
    slopes = np.clip(
        np.gradient(by_level, LEVELS, axis=1, edge_order=2),
        np.minimum(np.maximum(left, right), 0),
        np.maximum(np.minimum(left, right), 0),
    )
    slopes[:, _MIDDLE] = 0  # The claims have all of today's slope.
    columns, to_all_levels = [by_level, slopes], tents(LEVELS, LEVELS[CROSSED]).T
    pairs = crossed.reshape(len(values), 2, 2, -1).transpose(1, 2, 0, 3)
    for (up, down), step in zip(pairs, (TILT, RISE), strict=True):
        linear, square = (up - down) / (2 * step), (up + down - 2 * by_level[:, CROSSED]) / 2
        columns += [linear @ to_all_levels, square / step**2 @ to_all_levels]
    return np.stack(columns, axis=2)


def derivatives_today(terms: Floats) -> tuple[Floats, Floats]:
    """Return the gradient [contract, 4] and Hessian [contract, 4, 4] by the coordinates."""
    _, none, tilt, tilt_2, rise, rise_2 = terms[:, _MIDDLE].T
    below, above, step = terms[:, _MIDDLE - 1], terms[:, _MIDDLE + 1], LEVELS[_MIDDLE + 1]
    across, bend = (above - below) / (2 * step), (above[:, 0] + below[:, 0]) / step**2
    gradient = np.array([none, none, tilt, rise])
    hessian = [
        -gradient,
        [none, bend, across[:, 2], across[:, 4]],
        [-tilt, across[:, 2], 2 * tilt_2, none],
        [-rise, across[:, 4], none, rise + 2 * rise_2],
    ]
    return gradient.T, np.array(hessian).transpose(2, 0, 1)


def scenario_pnl(
    loadings: Floats,
    claims: Floats,
    notionals: scipy.sparse.csc_array,
    tables: Tables,
    moves: Floats,
) -> Floats:
    """Return the P&L [scenario, owner] of `notionals` [owner, contract].

    Their replicating claims have `loadings` [claim, factor] and the values `claims` [claim, owner].
    """
    pnl, moved = _remainder_pnl(notionals, tables, moves), np.flatnonzero(loadings.any(axis=0))
    for first in range(0, len(moves), _BLOCK_SCENARIOS):
        these = slice(first, first + _BLOCK_SCENARIOS)
        pnl[these] += np.expm1(moves[these, moved] @ loadings.T[moved]) @ claims
    return pnl


def _remainder_pnl(notionals: scipy.sparse.csc_array, tables: Tables, moves: Floats) -> Floats:
    """Return the remainders' P&L from the tables, corrected linearly to the exact derivatives."""
    from .table_kernel import read_tables  # Loading numba takes half a second.

    missed = -derivatives_today(tables.terms)[0]
    missed[:, 3] += tables.log_vega
    pnl = (notionals @ np.einsum("ck,ckf->cf", missed, tables.coordinates)) @ moves.T
    # Contracts on the same series, which lie together, depend on few of the factors.
    is_used = np.asarray(tables.coordinates.any(axis=1))
    order = np.argsort(is_used.argmax(axis=1), kind="stable")

    def block(rows: Ints) -> tuple[Ints, Floats]:
        sizes, pieces = notionals[:, rows], _pieces(tables.terms[rows])
        owners, coordinates = np.unique(sizes.indices), tables.coordinates[rows].swapaxes(0, 1)
        sizes = sizes[owners] if len(owners) > 4 * len(rows) else sizes[owners].toarray()
        factors = [np.flatnonzero(axis.any(axis=0)) for axis in coordinates]
        loadings = [axis[:, used] for axis, used in zip(coordinates, factors, strict=True)]
        sums = np.empty((len(owners), len(moves)))
        for first in range(0, len(moves), _BLOCK_SCENARIOS):
            these = slice(first, first + _BLOCK_SCENARIOS)
            a, b, c, v = (
                loading @ moves[these, n].T for loading, n in zip(loadings, factors, strict=True)
            )
            values = read_tables(LEVELS, pieces, b, c, np.expm1(v))
            sums[:, these] = sizes @ (values * np.exp(-a))
        return owners, sums

    blocks = np.split(order, range(_BLOCK_CONTRACTS, len(order), _BLOCK_CONTRACTS))
    for owners, sums in (in_threads if len(moves) > _BLOCK_SCENARIOS else map)(block, blocks):
        pnl[owners] += sums
    return pnl.T


def _pieces(tables: Floats) -> Floats:
    """Return the polynomials that `read_tables` takes.

    The value is Hermite's cubic, and beyond the levels it goes on straight. The other terms are
    linear, and beyond the levels flat.
    """
    pieces, width = np.zeros((len(tables), len(LEVELS) + 1, 12)), np.diff(LEVELS)
    pieces[:, :, [0, 1, 4, 6, 8, 10]] = tables[:, [0, *range(len(LEVELS))]]
    chords, slopes = np.diff(tables, axis=1) / width[:, None], tables[:, :, 1]
    left, right = slopes[:, :-1] - chords[:, :, 0], slopes[:, 1:] - chords[:, :, 0]
    pieces[:, 1:-1, 2], pieces[:, 1:-1, 3] = -(2 * left + right) / width, (left + right) / width**2
    pieces[:, 1:-1, 5::2] = chords[:, :, 2:]
    return pieces
