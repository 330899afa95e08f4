"""Schemas of the forecasts and the P&L that a backtest takes as input."""

import pandera.polars as pa
import polars as pl
from pandera.errors import SchemaErrors

from .columns import dtype_of, rule
from .errors import ZinsriskError
from .frames import require_columns
from .validation import validate


def _series(title: str, keys: dict[str, pa.Column], *figures: str) -> pa.DataFrameSchema:
    """Return the schema of a series by date, desk, horizon and `keys`, with these figures."""
    keys = {
        "as_of": pa.Column(pl.Date),
        "desk": pa.Column(pl.String),
        "horizon_days": pa.Column(pl.Int64, pa.Check.ge(1, error="must be 1 or more")),
        **keys,
    }
    once = rule("as_of", pl.struct(*keys).is_first_distinct(), "must come once in a series")
    finite = [rule(name, ~pl.col(name).is_infinite(), "must be finite") for name in figures]
    columns = keys | {name: pa.Column(pl.Float64, nullable=True) for name in figures}
    return pa.DataFrameSchema(columns, checks=[once, *finite], title=title)


_FRACTION = pa.Check.in_range(
    0, 1, include_min=False, include_max=False, error="must be a fraction, such as 0.99"
)
FORECASTS = _series(
    "forecasts",
    {
        "measure": pa.Column(pl.String),
        "model": pa.Column(pl.String),
        "confidence": pa.Column(pl.Float64, _FRACTION),
    },
    *("value", "es"),
)
OUTCOMES = _series("pnl", {"kind": pa.Column(pl.String)}, "pnl")


def checked(frame: pl.DataFrame, schema: pa.DataFrameSchema) -> pl.DataFrame:
    """Return the schema's columns, cast and validated. Raise `ZinsriskError` if they fail."""
    require_columns(frame, str(schema.title), list(schema.columns))
    try:
        typed = frame.select(pl.col(n).cast(dtype_of(c)) for n, c in schema.columns.items())
        return validate(typed, schema)
    except pl.exceptions.PolarsError as error:
        raise ZinsriskError(f"{schema.title}: {str(error).splitlines()[0]}") from None
    except SchemaErrors as errors:
        first = errors.schema_errors[0]
        name = (first.schema if isinstance(first.schema, pa.Column) else first.check or schema).name
        reason = getattr(first.check, "error", "must not be empty")
        raise ZinsriskError(f"{schema.title}: {name} {reason}") from None
