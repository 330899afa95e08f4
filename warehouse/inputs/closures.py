"""Close a desk, so that its last positions are no longer carried forward."""

from datetime import date

from ...inputs.settings import Settings
from ...schemas.errors import ZinsriskError
from ...schemas.messages.message import Message
from ..store.warehouse import Warehouse
from .invalidation import invalidate_by_positions
from .positions import read_feeds


def close_desk(
    warehouse: Warehouse, desk: str, source: str | None, from_date: date, settings: Settings
) -> date | None:
    """Record that a desk holds nothing from a date on, until it gets rows of that date or later.

    Returns the first date of such rows, if some are loaded already. The same closure is stored only
    once, so an interrupted command can be repeated.
    """
    known = read_feeds(warehouse, settings).desks
    if desk not in known:
        raise ZinsriskError(f"no position file names the desk {desk}; known: {', '.join(known)}")
    sources = warehouse.column("SELECT DISTINCT source FROM store.current_slices")
    if source is not None and source not in sources:
        names = ", ".join(name or "default" for name in sources)
        raise ZinsriskError(f"there is no source {source}; known: {names}")
    closure = desk, source, from_date
    if closure not in warehouse.rows("SELECT desk, source, from_date FROM store.closures"):
        with warehouse.transaction():
            warehouse.execute(
                "INSERT INTO store.closures VALUES (?, ?, ?, ?)", *closure, warehouse.now()
            )
            reason = Message("outdated_desk_closed", desk=desk)
            invalidate_by_positions(warehouse, from_date, reason)
    return warehouse.value(
        """SELECT min(as_of) FROM store.current_slices WHERE as_of >= $1
        AND ($2 = 'TOTAL' OR starts_with(desk || '/', $2 || '/'))
        AND coalesce(source = $3, true)""",
        *(from_date, desk, source),
    )
