"""Rename a desk or move it in the hierarchy, so that the new name continues the old one."""

import re
from datetime import date

import polars as pl

from ...analytics.conventions.dates import to_date, to_day
from ...analytics.portfolio.desks import TOTAL, lineage
from ...analytics.portfolio.renames import Rename
from ...inputs.inbox.deliveries import Feeds
from ...inputs.settings import Settings
from ...schemas.errors import ZinsriskError
from ...schemas.messages.message import Message
from ...schemas.misspellings import nearest
from ..store.stored_run import read_renames
from ..store.warehouse import Warehouse
from .invalidation import invalidate_from
from .positions import read_feeds

_DESK = re.compile(r"[^/\x00-\x1f]+(/[^/\x00-\x1f]+)*")


def rename_desk(
    warehouse: Warehouse, old: str, new: str, from_date: date, settings: Settings
) -> None:
    """Record a rename, and outdate the dates from it on. Repeating the last one changes nothing."""
    feeds, rename = read_feeds(warehouse, settings), Rename(old, new, to_day(from_date))
    if feeds.renames.renames[-1:] == (rename,):
        return
    _check(warehouse, rename, feeds)
    with warehouse.transaction():
        warehouse.execute(
            "INSERT INTO store.renames VALUES (?, ?, ?, ?)", old, new, from_date, warehouse.now()
        )
        invalidate_from(warehouse, from_date, Message("outdated_desk_renamed", old=old, new=new))
        record_former_names(warehouse)


def _check(warehouse: Warehouse, rename: Rename, feeds: Feeds) -> None:
    """Raise an error unless the old name is a desk's present one, and the new name is free."""
    (old, new, from_day), first_days, latest = rename, feeds.first_days, feeds.renames.latest
    if TOTAL in (old, new.partition("/")[0].upper()) or not _DESK.fullmatch(new):
        raise ZinsriskError("both names must be desks, such as Rates/Swaps, and neither TOTAL")
    if old not in {*first_days, *map(latest, first_days)}:
        hint = f"; did you mean {similar}?" if (similar := nearest(old, first_days)) else ""
        raise ZinsriskError(f"no loaded position file names the desk {old}{hint}")
    if latest(old) != old:
        raise ZinsriskError(f"{old} has been renamed already, and is now {latest(old)}")
    if twins := [d for d in first_days if d not in (old, new) and d.casefold() == new.casefold()]:
        raise ZinsriskError(f"{new} differs from the desk {twins[0]} only in upper and lower case")
    if old in lineage(new):
        raise ZinsriskError(f"{old} cannot be renamed to itself, or moved below itself")
    if later := [
        other
        for other in feeds.renames.renames
        if other.from_day > from_day and other.new in lineage(old)
    ]:
        raise ZinsriskError(f"{old} has had its name only since {to_date(later[-1].from_day)}")
    same_day = warehouse.value(
        """SELECT min(as_of) FROM store.current_slices AS one JOIN store.current_slices AS other
        USING (source, as_of)
        WHERE starts_with(one.desk || '/', ? || '/')
            AND starts_with(other.desk || '/', ? || '/')""",
        *(old, new),
    )
    is_used_before = first_days.get(new, from_day) < from_day and latest(new) != old
    if is_used_before or same_day:
        raise ZinsriskError(
            f"{new} is in use: it holds positions of its own on "
            f"{same_day or to_date(first_days[new])}. "
            "Two desks cannot be merged by a rename; nothing was changed"
        )


def record_former_names(warehouse: Warehouse) -> None:
    """Store the latest name of each desk that has another in any file, for the views to use."""
    if not (renames := read_renames(warehouse)):
        return
    delivered = warehouse.column("SELECT DISTINCT desk FROM store.slices WHERE desk <> ''")
    names = {name: renames.latest(name) for desk in delivered for name in lineage(desk)}
    former = [pair for pair in sorted(names.items()) if pair[0] != pair[1]]
    warehouse.execute("DELETE FROM store.former_desks")
    warehouse.insert("former_desks", pl.DataFrame(former, ["desk", "latest_name"], orient="row"))
