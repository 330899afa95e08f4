"""Parsing and validation of frames passed in from Python, by the same rules as for files."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date
from functools import cache

import pandera.polars as pa
import polars as pl

from .columns import cells_of, content, dtype_of
from .errors import ZinsriskError
from .files import SVENSSON
from .messages.message import Message
from .misspellings import ignored_columns
from .positions import completed, with_long_resets
from .schedules import SCHEDULES, as_schedules, in_force
from .tenors import read_tenor, read_volatility_label
from .text import map_distinct, name_key, only_where
from .validation import REJECTIONS, Rejections

QUOTES = {
    "kind": pl.String,
    "name": pl.String,
    "date": pl.Date,
    "tenor": pl.String,
    "value": pl.Float64,
}
"""The columns of a frame of quotes, with one current quote in each row.

`kind` is curves, volatilities, fixings or fx. FX rates are units of the currency per euro.
"""

_WITH_TENORS = ("curves", "volatilities")
_SVENSSON_PARAMETER = "^(BETA[0-3]|TAU[12])$"


def validate_positions(
    frame: pl.DataFrame, schema: pa.DataFrameSchema
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the valid positions, with every column of the schema, and the rejections."""
    frame = pl.DataFrame(with_long_resets(_with_canonical_names(frame, schema).to_dict()))
    good, rejected = _validated(frame, schema, "positions")
    return completed(good), rejected


def validate_schedules(frame: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """Return the schedule rows that are in force on `as_of`.

    An invalid row marks its position, which is rejected later.
    """
    frame = frame.drop("line", strict=False).with_row_index("line", 1).cast({"line": pl.Int64})
    rows = as_schedules(*_validated(frame, SCHEDULES, "schedules"))
    return in_force(rows.filter(pl.col("as_of") <= as_of).with_columns(file_id=0))


def _validated(
    frame: pl.DataFrame, schema: pa.DataFrameSchema, what: str
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the valid rows, in the schema's names and types, and the rejections."""
    frame = _with_canonical_names(frame, schema)
    require_columns(frame, what, [n for n, c in schema.columns.items() if c.required])
    present = {
        name: frame[name]
        for name, column in schema.columns.items()
        if name in frame and (frame[name].count() or not column.nullable)
    }
    rejections = Rejections({name: _as_text(values) for name, values in present.items()})
    # Most columns are empty, so those of the same type share one series of nulls.
    height = len(frame)
    nulls = cache(lambda dtype: pl.Series(dtype=dtype).clear(height))
    typed = {
        values.name: values
        for name, column in schema.columns.items()
        for values in _typed(frame, name, column, rejections, nulls)
    }
    frame = pl.DataFrame(frame.to_dict() | typed)
    rejections.validate(frame, schema)
    desk = only_where(~rejections.fails("desk", height), frame["desk"])
    return rejections.split(
        frame, as_of=frame["as_of"], desk=desk, position_id=frame["position_id"]
    )


def validate_quotes(
    frame: pl.DataFrame,
    schemas: Mapping[str, pa.DataFrameSchema],
    curve_schemas: Mapping[str, pa.DataFrameSchema],
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the valid rows in the columns of `QUOTES`, and the rejections with their `name`.

    `schemas` has the schema for each kind of quote. `curve_schemas` has, by name, those of curves
    that need a different one.
    """
    require_columns(frame, "quotes", list(QUOTES))
    try:
        frame = frame.select(pl.col(name).cast(dtype) for name, dtype in QUOTES.items())
    except pl.exceptions.PolarsError as error:
        raise ZinsriskError(f"quotes: {str(error).splitlines()[0]}") from None
    if unknown := set(frame["kind"].unique()) - set(schemas):
        raise ZinsriskError(f"quotes: kind {unknown.pop()} is none of {', '.join(schemas)}")
    frame = frame.with_row_index("line", 1).with_columns(
        pl.col("value").fill_nan(None),
        is_svensson=pl.col("tenor").str.contains(_SVENSSON_PARAMETER),
    )
    good, rejected = [frame.clear()], [pl.DataFrame(schema=REJECTIONS | {"name": pl.String})]
    series = frame.drop_nulls("value").partition_by("kind", "name", "is_svensson", as_dict=True)
    for (kind, series_name, is_svensson), rows in series.items():
        schema = SVENSSON if is_svensson else schemas[str(kind)]
        if kind == "curves":
            schema = curve_schemas.get(str(series_name), schema)
        rejections = Rejections({name: _as_text(rows[name]) for name in ("date", "tenor", "value")})
        if kind != "fx" and not is_svensson:
            tenor = map_distinct(
                rows["tenor"], read_volatility_label if kind == "volatilities" else read_tenor
            )
            is_unread = tenor.is_null() & (rows["tenor"].is_not_null() | (kind in _WITH_TENORS))
            rejections.add_for_column(is_unread, "tenor", Message("tenor_malformed"))
            rows = rows.with_columns(tenor=tenor)
        rejections.validate(rows.with_columns(currency="name", is_bill=False), schema)
        kept, bad = rejections.split(rows, as_of=rows["date"], name=rows["name"])
        good.append(kept.unique(["date", "tenor"], maintain_order=True))
        rejected.append(bad)
    return pl.concat(good).select(*QUOTES), pl.concat(rejected, how="vertical_relaxed")


def as_frame(table: object, what: str) -> pl.DataFrame:
    """Return a caller's argument as a DataFrame, or raise an error if it is no polars frame."""
    if isinstance(table, pl.LazyFrame | pl.DataFrame):
        return table.lazy().collect()
    raise ZinsriskError(f"{what} must be a polars DataFrame, not a {type(table).__name__}")


def unknown_columns(frame: pl.DataFrame, schema: pa.DataFrameSchema) -> list[str]:
    """Return a warning that lists the frame's columns that are not read, if there are any."""
    present = _with_canonical_names(frame, schema).columns
    known = {"line", "file_id", *schema.columns}
    known.update(filter(None, (cells_of(column).otherwise for column in schema.columns.values())))
    absent = [name for name in schema.columns if name not in present]
    return ignored_columns([name for name in present if name not in known], absent)


def require_columns(frame: pl.DataFrame, what: str, names: list[str]) -> None:
    """Raise an error if the frame lacks any of these columns. `what` names the frame."""
    if missing := [name for name in names if name not in frame]:
        raise ZinsriskError(f"{what}: a required column is missing: {', '.join(missing)}")


def _with_canonical_names(frame: pl.DataFrame, schema: pa.DataFrameSchema) -> pl.DataFrame:
    """Rename columns that have an alias or another spelling to the schema's names."""
    for name, column in schema.columns.items():
        keys = map(name_key, (name, *cells_of(column).aliases))
        matches = (written for key in keys for written in frame.columns if name_key(written) == key)
        if name not in frame and (found := next(matches, None)):
            frame = frame.rename({found: name})
    return frame


def _as_text(values: pl.Series) -> pl.Series:
    if not values.count():
        return pl.Series(values.name, dtype=pl.String).clear(len(values))
    if values.dtype.is_float():
        values = values.fill_nan(None)
    try:
        return values.cast(pl.String)
    except pl.exceptions.PolarsError:
        raise ZinsriskError(f"the column {values.name} cannot be of type {values.dtype}") from None


def _typed(
    frame: pl.DataFrame,
    name: str,
    column: pa.Column,
    rejections: Rejections,
    nulls: Callable[[pl.DataType], pl.Series],
) -> Iterator[pl.Series]:
    """Yield a column in the schema's type and spelling, and reject cells that cannot be parsed.

    If the column accepts tenors or `par`, also yield the companion column that holds them.
    """
    form, dtype = cells_of(column), dtype_of(column)
    all_null = nulls(pl.Null())
    raw = frame.get_column(name, default=all_null)
    if not (raw.count() or form.otherwise):
        yield nulls(dtype).alias(name)
        return
    text = content(_as_text(raw), column)
    if dtype == pl.Date and raw.dtype.is_temporal():
        values = raw.cast(pl.Date)
    elif dtype == pl.Date:
        values = form.with_never_as_date(text).str.to_date("%Y-%m-%d", strict=False)
    elif dtype == pl.Float64 and raw.dtype.is_numeric():
        values = raw.cast(pl.Float64).fill_nan(None)
    else:
        values = (map_distinct(text, form.spell) if form.spell else text).cast(dtype, strict=False)
    unread = only_where(values.is_null(), text)
    if other := form.otherwise:
        other_values = frame.get_column(other, default=all_null)
        if dtype != pl.Date:
            is_par = (unread.str.to_lowercase() == "par").fill_null(False)
            unread = only_where(~is_par, unread)
            yield (is_par | other_values.cast(pl.Boolean).fill_null(False)).alias(other)
        else:
            is_twice = text.is_not_null() & other_values.is_not_null()
            rejections.add(
                is_twice,
                name,
                Message("date_and_tenor_both_given", date_column=name, tenor_column=other),
                text,
            )
            unread = unread.fill_null(_as_text(other_values))
            tenors = map_distinct(unread, read_tenor)
            unread = only_where(tenors.is_null(), unread)
            yield tenors.alias(other)
    detail = Message("cell_unreadable", expected=form.expected)
    rejections.add_for_column(unread.is_not_null(), name, detail, unread)
    yield values.alias(name)
