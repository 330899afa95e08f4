"""Move a ladder onto a few Chebyshev nodes between neighbouring pillars and key rates.

Between two of them a scenario changes a payment's value by exp(-(a + b t) t), which is so
smooth in t that 12 nodes interpolate it. So each payment can be shared among the nodes, once, by
its Lagrange weights. A floating coupon has three dates. Those with the same lag from end to payment
and the same length depend on one; if the lengths are many, they are shared among pairs of nodes.

A payment's error is below 1e-10 of its value if no factor moves by more than 100 bp, and below
1e-6 up to 300 bp.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np
import scipy

from ...schemas.arrays import Floats, Ints
from ..market.factors.pillar_selection import MAX_PILLARS
from ..market.snapshot import Market
from ..numerics.chebyshev import NODE_COUNT, nodes_and_weights
from ..numerics.rows import join_rows
from .claims import MAX_OFFSET_DAYS, Claims

_FEW_CLAIMS = 120
_MAX_SEGMENT_DAYS = 3660
_DIFFERENCES = 2 * MAX_OFFSET_DAYS + 2


def compress(
    claims: Claims, values: scipy.sparse.csr_array, market: Market
) -> tuple[Claims, scipy.sparse.csr_array]:
    """Return fewer claims that change alike in any scenario, with their present values.

    The present values, given and returned, are [claim, column].
    """
    if len(claims) <= _FEW_CLAIMS:
        return claims, values
    cell = np.unique(_cells(claims, market), return_inverse=True)[1]
    lines = cell * _DIFFERENCES + claims.end - claims.start + MAX_OFFSET_DAYS
    lines, line, count = np.unique(lines, return_inverse=True, return_counts=True)
    nodes = np.bincount(lines // _DIFFERENCES, np.minimum(count, NODE_COUNT))
    is_plane = nodes > NODE_COUNT**2
    is_line = (count > NODE_COUNT)[line] & ~is_plane[cell]
    kept = np.flatnonzero(~is_line & ~is_plane[cell])
    parts = [(claims.take(kept), values[kept])]
    if (rows := np.flatnonzero(is_line)).size:
        rows = rows[np.argsort(line[rows], kind="stable")]
        parts.append(_onto_lines(claims, values, rows, line[rows]))
    for number in np.flatnonzero(is_plane):
        rows = np.flatnonzero(cell == number)
        parts.append(_onto_plane(claims.take(rows), values[rows]))
    return joined_claims(parts)


def joined_claims(
    parts: Sequence[tuple[Claims, scipy.sparse.csr_array]],
) -> tuple[Claims, scipy.sparse.csr_array]:
    """Put several sets of claims, each with its values [claim, column], one after the other."""
    values = scipy.sparse.vstack([values for _, values in parts], format="csr")
    return join_rows([claims for claims, _ in parts]), scipy.sparse.csr_array(values)


def _cells(claims: Claims, market: Market) -> Ints:
    """Return a code that groups claims by their curves, payment lag and segments of dates."""
    is_ratio, dates = claims.start != claims.end, np.array([claims.pay, claims.start, claims.end])
    kinds, segments = 2 * (claims.curve * 128 + claims.index) + is_ratio, np.zeros_like(dates)
    usual = np.union1d(market.key_offsets, np.arange(0, dates.max() + 1, _MAX_SEGMENT_DAYS))
    for kind in np.unique(kinds).tolist():
        rows, (curve, index) = kinds == kind, divmod(kind // 2, 128)
        knots = (_bends(market, number) for number in (curve, index if kind % 2 else curve))
        segments[:, rows] = np.searchsorted(reduce(np.union1d, knots, usual), dates[:, rows])
    cells = ((kinds * 256 + segments[0]) * 256 + segments[1]) * 256 + segments[2]
    return cells * _DIFFERENCES + is_ratio * (claims.pay - claims.end + MAX_OFFSET_DAYS)


def _bends(market: Market, curve: int) -> Ints:
    """Return the days between which a curve's moves are smooth."""
    zero = market.extrapolated.get(curve)
    if zero is None or len(zero.offsets_days) > MAX_PILLARS:
        return market.knots[curve]
    return np.union1d(market.knots[curve], zero.offsets_days)


def _onto_lines(
    claims: Claims, values: scipy.sparse.csr_array, rows: Ints, line: Ints
) -> tuple[Claims, scipy.sparse.csr_array]:
    """Move claims that differ in only one date onto the Chebyshev nodes of that date."""
    is_first = np.diff(line, prepend=-1) > 0
    group = np.cumsum(is_first) - 1
    pay, weights = nodes_and_weights(claims.pay[rows], group)
    nodes = group[:, None] * NODE_COUNT + np.arange(NODE_COUNT)
    entries = weights.ravel(), (nodes.ravel(), np.repeat(rows, NODE_COUNT))
    to_nodes = scipy.sparse.csr_array(entries, (pay.size, len(claims)))
    first = claims.take(np.repeat(rows[is_first], NODE_COUNT))
    later = (pay.ravel() - first.pay) * (first.start != first.end)
    moved = Claims(first.curve, pay.ravel(), first.index, first.start + later, first.end + later)
    return moved, to_nodes @ values


def _onto_plane(
    claims: Claims, values: scipy.sparse.csr_array
) -> tuple[Claims, scipy.sparse.csr_array]:
    """Move the claims of one cell onto a grid of Chebyshev nodes in payment and start date."""
    one = np.zeros(len(claims), dtype=int)
    (pay, by_pay), (start, by_start) = (
        nodes_and_weights(d, one) for d in (claims.pay, claims.start)
    )
    weights = (by_pay[:, :, None] * by_start[:, None, :]).reshape(len(claims), -1)
    pay, start = np.repeat(pay, NODE_COUNT), np.tile(start[0], NODE_COUNT)
    first = claims.take(np.zeros(len(pay), dtype=int))
    end = pay - (first.pay - first.end)
    moved = Claims[Floats](first.curve, pay, first.index, start.astype(float), end)
    return moved, scipy.sparse.csr_array(weights.T @ values)
