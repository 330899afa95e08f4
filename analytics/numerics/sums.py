"""Sums by group and currency, and their roll-up to desks."""

from typing import cast

import numpy as np

from ...schemas.arrays import Floats, Ints


def sum_by(cell: Ints, values: Floats, cells: int = 0) -> Floats:
    """For each of at least so many cells, the sum of the values that belong to it."""
    return cast(Floats, np.bincount(cell, values, cells))


def add_up(cell: Ints, values: Floats, shape: tuple[int, ...]) -> Floats:
    """Values [entry, ...] added into the cells of `shape`: [*shape, ...]."""
    inner = values.shape[1:]
    width, size = int(np.prod(inner)), int(np.prod(shape))
    cells = (cell[:, None] * width + np.arange(width)).ravel()
    return sum_by(cells, values.ravel(), size * width).reshape(*shape, *inner)


def roll_up(by_group: Floats, to_desks: Floats) -> Floats:
    """[group, ...] as [desk, ...]; what is unknown for a group is so for the desks above it."""
    flat = by_group.reshape(len(by_group), -1)
    is_unknown = np.isnan(flat)
    total = to_desks.T @ np.where(is_unknown, 0, flat)
    if is_unknown.any():
        total[to_desks.T @ is_unknown > 0] = np.nan
    return total.reshape(-1, *by_group.shape[1:])
