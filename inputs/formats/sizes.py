"""Limits on the size of an input file. Each is checked before the memory is allocated."""

from ...schemas.messages.message import Message
from ..file_contents import FileRefused

BYTES = Message("size_in_bytes")
UNPACKED_BYTES = Message("size_in_bytes_when_unpacked")
ROWS = Message("size_in_rows")
COLUMNS = Message("size_in_columns")
CELLS = Message("size_in_cells")
SHEET_CELLS = Message("size_in_cells_in_a_sheet")
MAX_SIZES = {
    BYTES: 4 * 2**30,
    UNPACKED_BYTES: 4 * 2**30,
    ROWS: 20_000_000,
    COLUMNS: 1_000,
    CELLS: 600_000_000,
    SHEET_CELLS: 50_000_000,
}


def check_size(size: int, unit: Message) -> None:
    """Refuse a file that has more than `MAX_SIZES` allows of this unit."""
    if size > MAX_SIZES[unit]:
        raise FileRefused(Message("file_is_too_large", size=size, unit=unit, limit=MAX_SIZES[unit]))


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table with too many rows, columns or cells."""
    check_size(rows, ROWS)
    check_size(columns, COLUMNS)
    check_size(rows * columns, CELLS)
