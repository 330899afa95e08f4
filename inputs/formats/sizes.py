"""Limits on the size of an input file. Each is checked before the memory is allocated."""

from ...schemas.messages.message import Message
from ..file_contents import FileRefused

MAX_SIZES = {
    "bytes": 4 * 2**30,
    "bytes when unpacked": 4 * 2**30,
    "rows": 20_000_000,
    "columns": 1_000,
    "cells": 600_000_000,
    "cells in a sheet": 50_000_000,
}


def check_size(size: int, unit: str) -> None:
    """Refuse a file that has more than `MAX_SIZES` allows of this unit."""
    if size > MAX_SIZES[unit]:
        limit, name = MAX_SIZES[unit], _unit_name(unit)
        raise FileRefused(Message("file_is_too_large", size=size, unit=name, limit=limit))


def _unit_name(unit: str) -> Message:
    """Return a key of `MAX_SIZES` as a message that can be translated."""
    return {
        "bytes": Message("size_in_bytes"),
        "bytes when unpacked": Message("size_in_bytes_when_unpacked"),
        "rows": Message("size_in_rows"),
        "columns": Message("size_in_columns"),
        "cells": Message("size_in_cells"),
        "cells in a sheet": Message("size_in_cells_in_a_sheet"),
    }[unit]


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table with too many rows, columns or cells."""
    check_size(rows, "rows")
    check_size(columns, "columns")
    check_size(rows * columns, "cells")
