"""Validation with pandera, and the conversion of its failures to rejected rows."""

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
    # These are null where the row does not show them; it may then belong to any date or desk.
    "as_of": pl.Date,
    "desk": pl.String,
    "position_id": pl.String,
}

_VALIDATION_LOCK = threading.Lock()


def reason_columns(reason: str) -> dict[str, pl.Expr]:
    """Return the two columns of a rejection that hold its reason."""
    return {"reason": pl.lit(str(reason)), REASON_JSON: pl.lit(json_of(reason), pl.String)}


def reasons_in(rejected: pl.DataFrame) -> list[Message]:
    """Return the different reasons of some rejections as messages."""
    return [*map(Message.from_json, rejected[REASON_JSON].drop_nulls().unique(maintain_order=True))]


@contextmanager
def in_full() -> Iterator[None]:
    """Make pandera run all checks within this block, whatever its environment variables say."""
    # The narwhals backend fails on our checks, and `config_context` cannot switch it off.
    set_config(use_narwhals_backend=False)
    with (
        _VALIDATION_LOCK,  # The polars setting below is shared by all threads.
        config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA),
        # pandera runs many small queries, which take six times as long in the streaming engine.
        pl.Config(engine_affinity="in-memory"),
    ):
        yield


def validate(rows: pl.DataFrame, schema: pa.DataFrameSchema) -> pl.DataFrame:
    """Run all checks of a schema on the rows and return them, or raise `SchemaErrors`."""
    with in_full():
        return schema.validate(rows, lazy=True)


class Rejections:
    """Collects the errors in the rows of one frame. A row is rejected for its first error."""

    def __init__(self, cells: dict[str, pl.Series], labels: dict[str, str] | None = None) -> None:
        """Keep the cells to quote in rejections. `labels` replace columns' names in reasons."""
        self._cells, self._labels = cells, labels or {}
        self._failures: list[pl.DataFrame] = []

    def add(
        self, fails: pl.Series, column: str, reason: str, cells: pl.Series | None = None
    ) -> None:
        """Reject the rows where `fails` is true. `cells` overrides the values that are quoted."""
        rows = fails.arg_true()
        if rows.is_empty():
            return
        cells = self._cells.get(column) if cells is None else cells
        value = (
            pl.lit(None, pl.String) if cells is None else pl.lit(cells.gather(rows).cast(pl.String))
        )
        self._failures.append(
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
        schema = copy(schema)  # pandera's `remove_columns` would copy every check.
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
        """Return whether each row has an error in this column."""
        fails = pl.repeat(False, height, eager=True)
        for failures in self._failures:
            if failures["column"][0] == column:
                fails.scatter(failures["row"], True)
        return fails

    def fails_anywhere(self, height: int) -> pl.Series:
        """Return whether each row has an error."""
        fails = pl.repeat(False, height, eager=True)
        for failures in self._failures:
            fails.scatter(failures["row"], True)
        return fails

    def split(self, rows: pl.DataFrame, **owners: pl.Series) -> tuple[pl.DataFrame, pl.DataFrame]:
        """Return the valid rows and the rejections.

        `owners` are columns that say where a rejected row belongs, such as `as_of` and `desk`.
        """
        known = pl.DataFrame({"line": rows["line"], **owners})
        schema = REJECTIONS | dict(known.schema)
        if not self._failures:
            return rows, pl.DataFrame(schema=schema)
        failures = pl.concat(self._failures).unique("row", keep="first").sort("row")
        is_good = pl.repeat(True, rows.height, eager=True).scatter(failures["row"], False)
        rejected = failures.drop("row").hstack(known[failures["row"]])
        return rows.filter(is_good), rejected.match_to_schema(schema, missing_columns="insert")
