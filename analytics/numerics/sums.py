"""Sums of arrays by cell and along rows, and their roll-up from groups to desks."""

from __future__ import annotations

from collections.abc import Iterator
from typing import cast

import numpy as np
import scipy

from ...schemas.arrays import Floats, Ints


def sum_by(cell: Ints, values: Floats, cells: int = 0) -> Floats:
    """Return the sum of the values in each cell, as an array of at least `cells` entries."""
    return cast(Floats, np.bincount(cell, values, cells))


def sums_to_end(values: Floats) -> Floats:
    """Return for each entry of [row, column] the sum of it and all later entries of its row."""
    return np.cumsum(values[:, ::-1], axis=1)[:, ::-1]


def add_up(cell: Ints, values: Floats, shape: tuple[int, ...]) -> Floats:
    """Sum values [entry, ...] by their flat cell index in `shape`, giving [*shape, ...]."""
    inner = values.shape[1:]
    width, size = int(np.prod(inner)), int(np.prod(shape))
    cells = (cell[:, None] * width + np.arange(width)).ravel()
    return sum_by(cells, values.ravel(), size * width).reshape(*shape, *inner)


def summing_matrix(cell: Ints, cells: int, weights: Floats | float = 1.0) -> scipy.sparse.csr_array:
    """Return the matrix [cell, entry] that adds each entry, times its weight, to its cell."""
    entries = np.full(len(cell), weights), (cell, np.arange(len(cell)))
    return scipy.sparse.csr_array(entries, (cells, len(cell)))


def scale_rows(matrix: scipy.sparse.csr_array, factors: Floats) -> scipy.sparse.csr_array:
    """Return the matrix with each row multiplied by its factor."""
    data = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return scipy.sparse.csr_array((data, matrix.indices, matrix.indptr), matrix.shape)


def dense_columns(matrix: scipy.sparse.csr_array) -> Iterator[Floats]:
    """Yield the columns of a sparse matrix as plain arrays, one at a time."""
    return (column.toarray() for column in scipy.sparse.csr_array(matrix.T))


def roll_up(by_group: Floats, to_desks: scipy.sparse.csr_array) -> Floats:
    """Add [group, ...] up to [desk, ...]. A group's NaN reaches only the desks above it."""
    inner = by_group.shape[1:]
    total = to_desks.T @ by_group.reshape(len(by_group), int(np.prod(inner)))
    return total.reshape(len(total), *inner)
