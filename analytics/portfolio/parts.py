"""A large portfolio in parts, which are worked on one by one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...schemas import terms
from ...schemas.arrays import Ints, Texts
from ..numerics.distinct import distinct
from ..numerics.parallel import in_threads
from .groups import Groups
from .portfolio import Portfolio

PART_POSITIONS = 50_000
"""Portfolios are split at fixed sizes, so that sums round alike however the parts are run."""
_OTHER_WORK_PAYMENTS = 25
"""A position's own figures take about as long as so many payments."""


def split(book: Portfolio | Sequence[Portfolio]) -> list[Portfolio]:
    """Into parts of like work, and of `PART_POSITIONS` on average, unless it is in parts
    already.
    """
    if not isinstance(book, Portfolio):
        return list(book)
    count = -(-len(book) // PART_POSITIONS)
    if count < 2:
        return [book]
    # Like positions together make for full chunks, share their schedules, and have terms in common.
    kind = (book.type * 16 + book.fixed.day_count) * 16 + book.fixed.frequency
    order = np.lexsort((book.maturity.astype(np.uint16), kind.astype(np.uint16)))  # Radix sort.
    work = np.cumsum(payment_counts(book)[order] + _OTHER_WORK_PAYMENTS)
    ends = distinct(np.searchsorted(work, np.arange(1, count) * work[-1] // count) + 1)
    parts = filter(len, np.split(order, ends))
    return [*in_threads(lambda rows: book.take(rows).compact(), parts)]


def payment_counts(book: Portfolio) -> Ints:
    """About how many each position has left; a projected one counts thrice, for its three dates."""
    days = np.maximum(book.maturity - book.origin, 0)
    days += book.tenors[:, 1, 0] * 31
    return (
        days * (book[terms.FREQUENCY].clip(0) + 3 * book[terms.FLOAT_FREQUENCY].clip(0)) // 365 + 1
    )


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
