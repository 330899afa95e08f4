"""Follow desks through their renames and their moves in the hierarchy."""

from collections.abc import Collection, Iterable
from typing import NamedTuple


class Rename(NamedTuple):
    """From `from_day` on, the desk `old` is called `new`, and the desks below it move with it."""

    old: str
    new: str
    from_day: int

    def applied_to(self, desk: str) -> str:
        """Return a desk's name after this rename."""
        is_moved = f"{desk}/".startswith(f"{self.old}/")
        return self.new + desk.removeprefix(self.old) if is_moved else desk


class Renames:
    """All renames, in the order in which they were made. A desk's latest name identifies it."""

    def __init__(self, renames: Iterable[Rename] = ()) -> None:
        self.renames = tuple(renames)

    def __bool__(self) -> bool:
        return bool(self.renames)

    def latest(self, desk: str) -> str:
        """Return the name that a desk has after all renames."""
        for rename in self.renames:
            desk = rename.applied_to(desk)
        return desk

    def name_on(self, desk: str, day: int) -> str:
        """Return the name that a desk has after the renames up to a day."""
        return Renames(rename for rename in self.renames if rename.from_day <= day).latest(desk)

    def names_among(self, desks: Iterable[str], present: Collection[str]) -> dict[str, str]:
        """Return the name that each of the desks has among those `present` on some date.

        A desk that is there under no name keeps its own.
        """
        by_latest = {self.latest(name): name for name in sorted(present)}
        return {
            desk: desk if desk in present else by_latest.get(self.latest(desk), desk)
            for desk in desks
        }
