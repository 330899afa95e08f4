"""Split a large portfolio into parts that can be processed separately."""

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
"""The fixed cost of valuing a position, as the number of payments that take as long."""


def split(book: Portfolio | Sequence[Portfolio]) -> list[Portfolio]:
    """Split a portfolio into parts of similar work, with up to `PART_POSITIONS` on average.

    A portfolio that is already in parts is returned as it is.
    """
    if not isinstance(book, Portfolio):
        return list(book)
    count = -(-len(book) // PART_POSITIONS)
    if count < 2:
        return [book]
    # Similar positions in one part fill its chunks, share schedules and have constant columns.
    kind = (book.type * 16 + book.fixed.day_count) * 64 + book.fixed.frequency
    order = np.lexsort((book.maturity.astype(np.uint16), kind.astype(np.uint16)))  # Radix sort.
    work = np.cumsum(payment_counts(book)[order] + _OTHER_WORK_PAYMENTS)
    ends = distinct(np.searchsorted(work, np.arange(1, count) * work[-1] // count) + 1)
    parts = filter(len, np.split(order, ends))
    return [*in_threads(lambda rows: book.take(rows).compact(), parts)]


def payment_counts(book: Portfolio) -> Ints:
    """Estimate the number of payments that each position has left.

    A floating payment counts three times, because it has three dates.
    """
    days = np.maximum(book.maturity - book.origin, 0)
    days += book.tenors[:, 1, 0] * 31
    return (
        days * (book[terms.FREQUENCY].clip(0) + 3 * book[terms.FLOAT_FREQUENCY].clip(0)) // 365 + 1
    )


def in_common_codes(parts: list[Portfolio]) -> list[Portfolio]:
    """Renumber the groups and types of separately built parts, so that all use the same codes.

    The parts must have been built with the same desks.
    """
    part_cells = [
        np.stack([part.groups.desk, part.groups.currency, part.groups.segment]) for part in parts
    ]
    cells, places = np.unique(np.hstack(part_cells), axis=1, return_inverse=True)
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


def regrouped(parts: Sequence[Portfolio], group_of_row: Ints, count: int) -> list[Portfolio]:
    """Return the positions in `count` new groups, without those whose group is negative.

    `group_of_row` is indexed by `Portfolio.row`. The result has at least one part.
    """
    groups = Groups.plain(count)
    moved = [replace(part, groups=groups, group=group_of_row[part.row]) for part in parts]
    kept = [part.where(part.group >= 0) for part in moved]
    return [part for part in kept if len(part)] or kept[:1]


def desks_without_positions(parts: list[Portfolio]) -> Texts:
    """Return the names of the desks that have no position, neither directly nor below them."""
    groups = parts[0].groups
    counts = sum(np.bincount(book.group, minlength=len(groups)) for book in parts)
    return groups.desks.names[counts @ groups.to_desks == 0]
