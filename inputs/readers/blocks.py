"""Reads a very large CSV file of positions in blocks of lines, in parallel, to limit memory."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from io import BufferedReader
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from ...analytics.instruments.registry import position_table
from ...analytics.numerics.distinct import distinct
from ...analytics.numerics.parallel import in_threads
from ...schemas import terms
from ...schemas.arrays import Ints
from ...schemas.attributes import attributes_in, column_of
from ...schemas.data_warnings import DataWarning
from ...schemas.fractions import position_fractions
from ...schemas.messages.message import Message
from ...schemas.positions import REPEATED_ID, UNIQUE_KEY
from ...schemas.validation import reason_columns
from ..file_contents import FileRefused, Loaded, Notes
from ..file_settings import Reading
from ..formats.delimited import line_breaks, read_delimited
from ..formats.detect import DAMAGED_TEXT_ERRORS, is_plain_text
from ..formats.sizes import BYTES, check_shape, check_size
from .attribute_columns import attributes_as_json
from .tables import as_positions, read_records

BLOCK_BYTES, _START_BYTES = 26 * 2**20, 2**17
_PER_LINE_NOTES = ("skipped", "left out")
"""The keys of `Notes.how` that concern single lines. All others apply to the whole file."""


class _Block(NamedTuple):
    """A run of lines from the file, with the file's title and header in front of them."""

    text: bytes
    head_lines: int
    lines_left_out: int
    goes_on: bool


class _Records(NamedTuple):
    """The parsed rows of a block, with the sorted hashes of its valid and rejected rows' keys."""

    rows: pl.DataFrame
    rejected: pl.DataFrame
    keys: Ints
    lines: str
    notes: Notes


def read_in_blocks(path: Path, reading: Reading) -> Loaded | None:
    """Read a large position file in blocks, or return None if it must be read whole.

    That is so for a small file, for one that a block refuses, and for one whose blocks differ in
    their format, which only the evidence of the whole file can decide.
    """
    if not path.is_file() or (size := path.stat().st_size) <= 2 * BLOCK_BYTES:
        return None
    check_size(size, BYTES)
    seen = np.empty(0, dtype=np.int64)
    good, bad, notes = [], [], dict[str, Notes]()
    read = partial(_records, path.name, reading)
    try:
        with path.open("rb") as file:
            for rows, rejected, keys, lines, block_notes in in_threads(
                read, _blocks(file, size, reading)
            ):
                notes[lines] = block_notes
                if not _formats_agree([*notes.values()]):
                    return None
                seen, before = np.sort(np.concatenate([seen, keys]), kind="stable"), seen
                if (seen[1:] == seen[:-1]).any():
                    is_repeat = pl.Series(np.isin(_keys(rows).to_numpy(), before))
                    repeats = _as_repeats(rows.filter(is_repeat), rejected, reading)
                    rows, rejected = rows.filter(~is_repeat), pl.concat([rejected, repeats])
                    seen = distinct(seen)
                good.append(rows)
                bad.append(rejected)
    except (FileRefused, *DAMAGED_TEXT_ERRORS):
        return None
    if not good:
        return None
    rows, whole = _joined(good), _merged_notes(notes)
    whole.warn("fractions", *position_fractions(rows))
    return Loaded(rows, pl.concat(bad).sort("line"), whole)


def _blocks(file: BufferedReader, size: int, reading: Reading) -> Iterator[_Block]:
    """Yield blocks of about equal size. The header is found by parsing the file's first lines."""
    start = _whole_rows(file, min(BLOCK_BYTES, _START_BYTES))
    if not is_plain_text(start):
        return
    grid = replace(
        read_delimited(start, reading.encoding), file_name=Path(file.name).name, goes_on=True
    )
    with suppress(FileRefused):  # The format of so few rows may be ambiguous.
        read_records(position_table().schema, grid, reading)
    if not (head_lines := int(grid.notes.how.get("header line", 0))):
        return
    head = b"".join(line + b"\n" for line in start.split(b"\n", head_lines)[:-1])
    file.seek(len(head))
    step, left_out = size // -(-size // BLOCK_BYTES) + 1, 0
    while rows := _whole_rows(file, step):
        yield _Block(head + rows, head_lines, left_out, goes_on=bool(file.peek(1)))
        left_out += line_breaks(rows)


def _whole_rows(file: BufferedReader, size: int) -> bytes:
    """Read about `size` bytes, up to the end of a row."""
    parts = [file.read(size), file.readline()]
    if sum(part.count(b'"') for part in parts if b'"' in part) % 2:  # Within a quoted field.
        parts.append(file.readline())
        while parts[-1] and not parts[-1].count(b'"') % 2:
            parts.append(file.readline())
    return b"".join(parts)


def _records(file_name: str, reading: Reading, block: _Block) -> _Records:
    """Parse a block. Its empty columns are dropped, and each other column is one chunk."""
    grid = read_delimited(block.text, reading.encoding)
    line, left_out = pl.col("line"), block.lines_left_out
    cells = grid.cells.with_columns(line + left_out * (line > block.head_lines))
    check_shape(cells["line"][-1], cells.width)
    grid = replace(
        grid, cells=cells, file_name=file_name, lines_left_out=left_out, goes_on=block.goes_on
    )
    loaded = read_records(position_table().schema, grid, reading)
    rows, rejected = loaded.rows, loaded.rejected
    keys = distinct(*(_keys(frame).to_numpy() for frame in (rows, rejected)))
    rows = as_positions(rows, position_table().dtypes)
    filled = [
        column.rechunk()
        for column in rows
        if column.count() or column.name in ("line", *rejected.columns)
    ]
    lines = Message("block_of_lines", first=cells["line"][0] + left_out, last=cells["line"][-1])
    return _Records(pl.DataFrame(filled), rejected, keys, lines, grid.notes)


def _keys(rows: pl.DataFrame) -> pl.Series:
    """Return the hash of each row's date, desk and id."""
    return rows.select(UNIQUE_KEY.hash().reinterpret(signed=True)).to_series()


def _formats_agree(blocks: list[Notes]) -> bool:
    """Return whether each cell is parsed as it would be in any other of the blocks."""
    first, last = blocks[0], blocks[-1]
    orders = {notes.how.get("date order") for notes in blocks} - {"unambiguous"}
    return (
        len(orders) < 2
        and "," not in last.how.get("date order", "")
        and " and " not in last.how.get("decimal", "")
        and all(
            first.how.get(key) == last.how.get(key)
            for key in {*first.how, *last.how} - {*_PER_LINE_NOTES, "date order"}
        )
        and _warnings_of_check(first, "ignored_columns")
        == _warnings_of_check(last, "ignored_columns")
    )


def _warnings_of_check(notes: Notes, check: str) -> list[DataWarning]:
    return [warning for warning in notes.warnings if warning.check == check]


def _merged_notes(blocks: dict[str, Notes]) -> Notes:
    """Merge the notes of all blocks.

    A warning that applies to only some blocks, or that counts rows, is prefixed with its lines.
    """
    whole = Notes()
    for lines, notes in blocks.items():
        for key, text in notes.how.items():
            if key in _PER_LINE_NOTES and key in whole.how:
                whole.how[key] += f"; {text}"
            elif whole.how.get(key, "unambiguous") == "unambiguous":
                whole.how[key] = text
        for warning in notes.warnings:
            if warning.check == "left_out" or any(
                warning not in other.warnings for other in blocks.values()
            ):
                warning = warning._replace(
                    message=Message("in_block_of_lines", lines=lines, detail=warning.message)
                )
            if warning not in whole.warnings:
                whole.warnings.append(warning)
    return whole


def _as_repeats(rows: pl.DataFrame, like: pl.DataFrame, reading: Reading) -> pl.DataFrame:
    """Return these rows as rejections for a repeated id, in the columns of `like`."""
    name = terms.POSITION_ID.name
    reason = Message("of_column", column=name, detail=REPEATED_ID)
    return rows.with_columns(
        column=pl.lit(name),
        value=terms.POSITION_ID.value,
        attributes=attributes_as_json(rows, reading.attributes),
        **reason_columns(reason),
    ).select(like.columns)


def _joined(blocks: list[pl.DataFrame]) -> pl.DataFrame:
    """Join the rows of all blocks, and add the columns that a block lacks as nulls.

    Most columns of most files are empty, so all nulls of one type share their memory. Each column
    has one chunk for each block, so that polars copies nothing.
    """
    attributes = (column_of(name) for rows in blocks for name in attributes_in(rows.columns))
    dtypes = {**position_table().dtypes, **dict.fromkeys(attributes, pl.String())}
    longest = max(map(len, blocks))
    nulls = {dtype: pl.Series(dtype=dtype).clear(longest) for dtype in set(dtypes.values())}
    return pl.concat(
        pl.DataFrame(
            {
                name: rows.get_column(name, default=nulls[dtype].head(len(rows)))
                for name, dtype in dtypes.items()
            }
        )
        for rows in blocks
    )
