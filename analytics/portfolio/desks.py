"""The tree of desks: `Rates/Swaps` rolls up into `Rates`, and everything into `TOTAL`."""

from collections.abc import Iterable

import numpy as np

TOTAL = "TOTAL"


def parent_of(desk: str) -> str | None:
    """Return the desk directly above this one, or None for `TOTAL`."""
    return None if desk == TOTAL else desk.rpartition("/")[0] or TOTAL


def lineage(desk: str) -> list[str]:
    """Return the desk and all desks above it, ending with `TOTAL`."""
    parent = parent_of(desk)
    return [desk, *(lineage(parent) if parent else [])]


class Desks:
    """The desks that hold positions and all above them, TOTAL first, parents before children."""

    def __init__(self, holders: Iterable[str]) -> None:
        below = {name for holder in holders for name in lineage(holder)} - {TOTAL}
        ordered = [TOTAL, *sorted(below, key=lambda name: name.split("/"))]
        self.index = {name: number for number, name in enumerate(ordered)}
        self.names = np.array(ordered, dtype=object)
        self.parents = np.array([parent_of(name) for name in ordered], dtype=object)
        self.is_leaf = ~np.isin(np.arange(len(ordered)), [self.index[p] for p in self.parents[1:]])
        self.lineages = [[self.index[above] for above in lineage(name)] for name in ordered]
        """For each desk, its own number and those of all desks above it."""

    def __len__(self) -> int:
        return len(self.names)
