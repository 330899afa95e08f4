"""Validation by pandera, and its failures as rejected rows."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy

import pandera.polars as pa
import polars as pl
from pandera.config import ValidationDepth, config_context, set_config
from pandera.errors import SchemaErrorReason, SchemaErrors

from .messages.message import Message, json_of
from .text import BLANKS

_SHOWN_CHARACTERS = 200
REASON_JSON = "reason_json"
"""The column that holds a reason's code and parameters, beside its English text."""
REJECTIONS: dict[str, type[pl.DataType]] = {
    "line": pl.Int64,
    "column": pl.String,
    "value": pl.String,
    "reason": pl.String,
    REASON_JSON: pl.String,
    # Null where the row does not tell: then it may belong to any date or desk.
    "as_of": pl.Date,
    "desk": pl.String,
    "position_id": pl.String,
}

_ONE_AT_A_TIME = threading.Lock()


def reason_columns(reason: str) -> dict[str, pl.Expr]:
    """Return the two columns of a rejection that hold its reason."""
    return {"reason": pl.lit(str(reason)), REASON_JSON: pl.lit(json_of(reason), pl.String)}


def reasons_in(rejected: pl.DataFrame) -> list[Message]:
    """Return the different reasons of some rejections as messages."""
    return [*map(Message.from_json, rejected[REASON_JSON].drop_nulls().unique(maintain_order=True))]


@contextmanager
def in_full() -> Iterator[None]:
    """Within it pandera checks everything, whatever its environment variables say."""
    set_config(use_narwhals_backend=False)  # It fails on our checks, and has no context.
    with (
        _ONE_AT_A_TIME,  # The setting of polars below is one for all threads.
        config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA),
        # Each of pandera's many small queries takes the streaming engine six times as long.
        pl.Config(engine_affinity="in-memory"),
    ):
        yield


def validate(rows: pl.DataFrame, schema: pa.DataFrameSchema) -> pl.DataFrame:
    """In full. Raises `SchemaErrors`."""
    with in_full():
        return schema.validate(rows, lazy=True)


class Rejections:
    """Collects what is wrong with the rows of one frame. A row is rejected for its first fault."""

    def __init__(self, cells: dict[str, pl.Series], labels: dict[str, str] | None = None) -> None:
        """`labels` gives the words that a reason uses in place of a column's name."""
        self._cells, self._labels = cells, labels or {}
        self._faults: list[pl.DataFrame] = []

    def add(
        self, fails: pl.Series, column: str, reason: str, cells: pl.Series | None = None
    ) -> None:
        rows = fails.arg_true()
        if rows.is_empty():
            return
        cells = self._cells.get(column) if cells is None else cells
        value = (
            pl.lit(None, pl.String) if cells is None else pl.lit(cells.gather(rows).cast(pl.String))
        )
        self._faults.append(
            rows.to_frame("row").with_columns(
                column=pl.lit(column),
                value=value.str.strip_chars(BLANKS).str.head(_SHOWN_CHARACTERS),
                **reason_columns(reason),
            )
        )

    def add_for_column(
        self, fails: pl.Series, column: str, detail: str, cells: pl.Series | None = None
    ) -> None:
        """Reject rows for a reason that starts with the column's name and goes on with `detail`."""
        reason = Message("of_column", column=self._labels.get(column, column), detail=detail)
        self.add(fails, column, reason, cells)

    def validate(self, rows: pl.DataFrame, schema: pa.DataFrameSchema) -> None:
        """Add the schema's failures. Optional columns that are absent or empty need no check."""
        schema = copy(schema)  # Its own `remove_columns` would copy every check.
        schema.columns = {
            name: column
            for name, column in schema.columns.items()
            if name in self._cells and (not column.nullable or rows[name].count())
        }
        try:
            validate(rows, schema)
        except SchemaErrors as errors:
            for error in errors.schema_errors:
                if error.check_output is None or error.check is None:
                    raise
                fails = ~error.check_output.lazy().collect().to_series()
                is_column = isinstance(error.schema, pa.Column)
                column = error.schema.name if is_column else error.check.name
                is_empty = error.reason_code == SchemaErrorReason.SERIES_CONTAINS_NULLS
                detail = Message("cell_required") if is_empty else error.check.error
                self.add_for_column(fails, column, detail)

    def fails(self, column: str, height: int) -> pl.Series:
        """Whether each row has a fault in this column."""
        fails = pl.repeat(False, height, eager=True)
        for faults in self._faults:
            if faults["column"][0] == column:
                fails.scatter(faults["row"], True)
        return fails

    def split(self, rows: pl.DataFrame, **owners: pl.Series) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The good rows, and the rejections with their `owners`, such as as_of and desk."""
        known = pl.DataFrame({"line": rows["line"], **owners})
        schema = REJECTIONS | dict(known.schema)
        if not self._faults:
            return rows, pl.DataFrame(schema=schema)
        faults = pl.concat(self._faults).unique("row", keep="first").sort("row")
        is_good = pl.repeat(True, rows.height, eager=True).scatter(faults["row"], False)
        rejected = faults.drop("row").hstack(known[faults["row"]])
        return rows.filter(is_good), rejected.match_to_schema(schema, missing_columns="insert")
