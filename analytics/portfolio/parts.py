"""A large portfolio in parts, which are worked on one by one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...schemas.arrays import Texts
from ..numerics.parallel import in_threads
from .groups import Groups
from .portfolio import Portfolio

PART_POSITIONS = 50_000
"""Portfolios are split at fixed sizes, so that sums round alike however the parts are run."""


def split(book: Portfolio | Sequence[Portfolio]) -> list[Portfolio]:
    """Into parts of at most `PART_POSITIONS`, unless it is in parts already."""
    if not isinstance(book, Portfolio):
        return list(book)
    count = -(-len(book) // PART_POSITIONS)
    if count < 2:
        return [book]
    # Like positions together make for full chunks, share their schedules, and have terms in common.
    kind = (book.type * 16 + book.fixed.day_count) * 16 + book.fixed.frequency
    order = np.lexsort((book.maturity.astype(np.uint16), kind.astype(np.uint16)))  # Radix sort.
    return [*in_threads(lambda rows: book.take(rows).compact(), np.array_split(order, count))]


def in_common_codes(parts: list[Portfolio]) -> list[Portfolio]:
    """Parts that were built apart, on the same desks, with the groups and types of them all."""
    own = [np.stack([of.groups.desk, of.groups.currency, of.groups.segment]) for of in parts]
    cells, places = np.unique(np.hstack(own), axis=1, return_inverse=True)
    groups = Groups(parts[0].groups.desks, *cells)
    types = tuple(sorted({name for part in parts for name in part.types}))
    firsts = np.cumsum([0, *(len(part.groups) for part in parts[:-1])])
    return [
        replace(
            part,
            groups=groups,
            group=places.ravel()[first + part.group],
            types=types,
            type=np.array([*map(types.index, part.types)], dtype=int)[part.type],
        ).compact()
        for first, part in zip(firsts, parts, strict=True)
    ]


def desks_without_positions(parts: list[Portfolio]) -> Texts:
    """The names of the desks of which no position, their own or below them, is in the book."""
    groups = parts[0].groups
    held = sum(np.bincount(book.group, minlength=len(groups)) for book in parts)
    return groups.desks.names[held @ groups.to_desks == 0]
