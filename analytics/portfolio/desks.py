"""The tree of desks: `Rates/Swaps` rolls up into `Rates`, and everything into `TOTAL`.

A benchmark is the exception. It is the top of a tree of its own, so no desk above it holds its
positions. One that lies within another benchmark rolls up into that.
"""

from collections.abc import Container, Iterable

import numpy as np

TOTAL = "TOTAL"


def lineage(desk: str, benchmarks: Container[str] = ()) -> list[str]:
    """Return the desk and all desks above it, ending with `TOTAL` or with a benchmark."""
    names = [desk]
    while names[-1] != TOTAL:
        names.append(names[-1].rpartition("/")[0] or TOTAL)
    tops = [place for place, name in enumerate(names) if name in benchmarks]
    return names[: tops[-1] + 1] if tops else names


def is_within(desk: str, above: str, benchmarks: Container[str]) -> bool:
    """Return whether a desk's positions count in the desk `above`, which may be itself."""
    return above in lineage(desk, benchmarks)


class Desks:
    """The desks that hold positions and all above them.

    TOTAL comes first and the benchmarks last, and parents come before their children.
    """

    def __init__(self, holders: Iterable[str], benchmarks: Container[str] = ()) -> None:
        self.benchmarks = benchmarks
        names = {name for holder in holders for name in lineage(holder, benchmarks)}
        above = {name: lineage(name, benchmarks) for name in {TOTAL, *names}}
        ordered = sorted(above, key=lambda n: (n != TOTAL, above[n][-1] != TOTAL, n.split("/")))
        self.index = {name: number for number, name in enumerate(ordered)}
        self.names = np.array(ordered, dtype=object)
        self.parents = np.array([[*above[name], None][1] for name in ordered], dtype=object)
        """The desk directly above each one; None for TOTAL and for a benchmark."""
        self.has_parent = np.array([len(above[name]) > 1 for name in ordered])
        self.is_in_total = np.array([above[name][-1] == TOTAL for name in ordered])
        parents = set(self.parents)
        self.is_leaf = np.array([name not in parents for name in ordered])
        self.lineages = [[self.index[other] for other in above[name]] for name in ordered]
        """For each desk, its own number and those of all desks above it."""

    def __len__(self) -> int:
        return len(self.names)
