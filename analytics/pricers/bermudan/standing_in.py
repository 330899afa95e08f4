"""The P&L of contracts in many scenarios, read off their tables."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from ....schemas.arrays import Floats, Ints
from ...numerics.parallel import in_threads
from .contracts import Rows
from .solving import LEVELS, at_no_move

_BLOCK_CONTRACTS, _BLOCK_SCENARIOS = 128, 256


@dataclass(frozen=True)
class Responses(Rows):
    """Of each contract to the factors."""

    coordinates: Floats
    """[contract, 4, factor]."""
    delta: Floats
    """[contract, factor]."""


def stand_in_pnl(
    owned: scipy.sparse.csc_array, tables: Floats, responses: Responses, moves: Floats
) -> Floats:
    """[scenario, owner], of notionals [owner, contract]: the tables' change, and in a line what
    the four coordinates leave of the exact delta.
    """
    from .lattice import stand_in

    value, gradient, _ = at_no_move(tables)
    rest = responses.delta - np.einsum("ck,ckf->cf", gradient, responses.coordinates)
    pnl = (owned @ rest) @ moves.T - (owned @ value)[:, None]
    # Contracts on the same series, which lie together, depend on few of the factors.
    is_used = np.asarray(responses.coordinates.any(axis=1))
    order = np.argsort(is_used.argmax(axis=1), kind="stable")

    def block(rows: Ints) -> tuple[Ints, Floats]:
        own, held = np.flatnonzero(is_used[rows].any(axis=0)), owned[:, rows]
        owners, part = np.unique(held.indices), _pieces(tables[rows])
        loadings = responses.coordinates[rows][:, :, own].reshape(4 * len(rows), -1)
        held = held[owners] if len(owners) > 4 * len(rows) else held[owners].toarray()
        sums = np.empty((len(owners), len(moves)))
        for first in range(0, len(moves), _BLOCK_SCENARIOS):
            these = slice(first, first + _BLOCK_SCENARIOS)
            found = (loadings @ moves[these, own].T).reshape(len(rows), 4, -1)
            values = np.empty((len(rows), found.shape[2]))
            stand_in(LEVELS, part, found, values)
            sums[:, these] = held @ values
        return owners, sums

    blocks = np.split(order, range(_BLOCK_CONTRACTS, len(order), _BLOCK_CONTRACTS))
    for owners, sums in (in_threads if len(moves) > _BLOCK_SCENARIOS else map)(block, blocks):
        pnl[owners] += sums
    return pnl.T


def _pieces(tables: Floats) -> Floats:
    """As `lattice.stand_in` takes them. The value is Hermite's cubic, and beyond the levels it goes
    on straight; the other terms are linear, and beyond the levels flat.
    """
    pieces, width = np.zeros((len(tables), len(LEVELS) + 1, 12)), np.diff(LEVELS)
    pieces[:, :, [0, 1, 4, 6, 8, 10]] = tables[:, [0, *range(len(LEVELS))]]
    chords, slopes = np.diff(tables, axis=1) / width[:, None], tables[:, :, 1]
    left, right = slopes[:, :-1] - chords[:, :, 0], slopes[:, 1:] - chords[:, :, 0]
    pieces[:, 1:-1, 2], pieces[:, 1:-1, 3] = -(2 * left + right) / width, (left + right) / width**2
    pieces[:, 1:-1, 5::2] = chords[:, :, 2:]
    return pieces
