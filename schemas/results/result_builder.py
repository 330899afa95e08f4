"""Collect result rows as arrays, and turn them into frames once, at the end."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import Any

import numpy as np
import polars as pl

from ..arrays import Bools, Ints
from ..data_warnings import DataWarning
from ..messages.message import Message
from ..validation import REASON_JSON
from .inputs import MessageRows, WarningRows
from .risk import StressRows
from .table import ResultTable, Scope, Tables

_NOTHING_VALUED = Message("desk_nothing_valued")
MESSAGE_COLUMNS = {"message", "reason", "incomplete_reason"}
"""The names of the result columns that hold messages."""
_Block = tuple[ResultTable, Bools | bool]


class Results:
    """The result tables of one date or many."""

    def __init__(self) -> None:
        self._blocks: defaultdict[type[ResultTable], list[_Block]] = defaultdict(list)
        self._frames: defaultdict[type[ResultTable], list[pl.DataFrame]] = defaultdict(list)
        self._withheld: dict[Scope | None, set[tuple[int, str]]] = {}

    def add(self, rows: ResultTable, where: Bools | bool = True) -> None:
        """Add a row for each of the cells, broadcast together, for which `where` is true."""
        self._blocks[type(rows)].append((rows, where))

    def add_frame(self, table: type[ResultTable], rows: pl.DataFrame) -> None:
        """Add rows that are a frame already. Their reasons' codes go to the table of messages."""
        if REASON_JSON in rows:
            coded = rows.select("as_of", text="reason", message_json=REASON_JSON).drop_nulls()
            self._frames[MessageRows].append(coded.unique(maintain_order=True))
            rows = rows.drop(REASON_JSON)
        self._frames[table].append(rows)

    def warn(self, as_of: int, warning: DataWarning) -> None:
        """Add a warning to a date."""
        check, message, desk, _ = warning
        self.add(WarningRows(as_of=as_of, check_name=check, desk=desk, message=message))

    def withhold(self, as_of: int, desks: Iterable[str], scope: Scope | None = None) -> None:
        """Withhold these desks' figures on a date, so that an empty sum is not shown as zero.

        With a `scope`, that holds only for the tables of that scope.
        """
        pairs = {(as_of, desk) for desk in desks}
        self._withheld.setdefault(scope, set()).update(pairs)
        if pairs and scope in (None, StressRows.scope):
            text, as_json = str(_NOTHING_VALUED), _NOTHING_VALUED.to_json()
            self.add(MessageRows(as_of=as_of, text=text, message_json=as_json))

    def frames(self) -> Tables:
        """Return all rows that were added, as frames that are typed but not yet validated."""
        if messages := [row for blocks in self._blocks.values() for row in _messages_in(blocks)]:
            coded = pl.DataFrame(messages, list(MessageRows.columns), orient="row")
            self._frames[MessageRows].append(coded.cast(MessageRows.dtypes()))
        for table, blocks in self._blocks.items():
            self._frames[table].append(_frame(table, blocks))
        self._blocks.clear()
        for table, parts in self._frames.items():
            rows = pl.concat(parts, how="diagonal_relaxed")
            parts[:] = [rows.unique(maintain_order=True) if table.merges_repeats else rows]
        return {
            table: self._without_withheld(table, *parts) for table, parts in self._frames.items()
        }

    def _without_withheld(self, table: type[ResultTable], rows: pl.DataFrame) -> pl.DataFrame:
        """Drop or blank the rows of withheld desks, as the table's `for_rejected_desk` says."""
        pairs = (pair for scope in (None, table.scope) for pair in self._withheld.get(scope, ()))
        withheld = [f"{day} {desk}" for day, desk in pairs]
        if not withheld or "desk" not in rows or table.for_rejected_desk == "as given":
            return rows
        is_kept = ~pl.format("{} {}", pl.col("as_of").cast(pl.Int32), "desk").is_in(withheld)
        if table.for_rejected_desk == "no rows":
            return rows.filter(is_kept)
        if table is StressRows:
            reason = pl.when(is_kept).then(StressRows.reason.value)
            rows = rows.with_columns(reason.otherwise(pl.lit(str(_NOTHING_VALUED))))
        return rows.with_columns(pl.when(is_kept).then(pl.selectors.float().exclude(table.keys())))


def _messages_in(blocks: list[_Block]) -> Iterator[tuple[int, str, str]]:
    """Yield the date, the text and the JSON of each message in the rows that are kept."""
    for rows, where in blocks:
        for name in rows.cells.keys() & MESSAGE_COLUMNS:
            column = np.array(rows.cells[name], dtype=object)
            days, cells, is_kept = np.broadcast_arrays(rows.cells["as_of"], column, where)
            pairs = zip(days[is_kept].tolist(), cells[is_kept].tolist(), strict=True)
            for day, text in dict.fromkeys(pair for pair in pairs if isinstance(pair[1], Message)):
                yield day, str(text), text.to_json()


def _frame(table: type[ResultTable], blocks: list[_Block]) -> pl.DataFrame:
    """Return one frame with the kept rows of all blocks, each broadcast to its full shape."""
    shapes = [np.broadcast(where, *rows.cells.values()).shape for rows, where in blocks]
    ends = list(accumulate(map(math.prod, shapes)))

    def spread(values: list[Any], absent: Any) -> np.ndarray:
        cells = np.full(ends[-1], absent)
        for value, shape, start, end in zip(values, shapes, [0, *ends], ends, strict=False):
            if value is not None:
                cells[start:end].reshape(shape)[...] = value
        return cells

    keep, columns = spread([where for _, where in blocks], False), []
    for name, dtype in table.dtypes().items():
        values = [rows.cells[name] for rows, _ in blocks]
        if dtype == pl.String:
            texts, codes = _coded(values)
            columns.append(pl.Series(name, texts, pl.String)[spread(codes, np.uint32(0))[keep]])
        else:
            # Adding zero turns -0.0 into 0.0.
            cells = pl.Series(name, spread(values, np.nan)[keep] + 0.0, nan_to_null=True)
            columns.append((cells.cast(pl.Int32) if dtype == pl.Date else cells).cast(dtype))
    return pl.DataFrame(columns)


def _coded(values: list[Any]) -> tuple[list[str | None], list[Ints]]:
    """Return the distinct texts, and each value as indices into them.

    Texts are few and repeat, so broadcasting the indices is cheaper.
    """
    number_of: dict[str | None, int] = {None: 0}
    known: dict[int, Ints] = {}
    for value in values:
        if id(value) not in known:
            texts = np.asarray(value, dtype=object)
            numbers = [number_of.setdefault(text, len(number_of)) for text in texts.flat]
            known[id(value)] = np.reshape(numbers, texts.shape)
    return list(number_of), [known[id(value)] for value in values]
