"""Give limits on slices their figures, with one check for each value where a limit has `*`."""

import difflib
from collections.abc import Iterator
from datetime import date

import polars as pl

from ...schemas.attributes import EVERY_VALUE, slice_parts
from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ...schemas.results.risk import SliceRows
from ...schemas.results.table import Tables
from .measures import Limitable
from .status import with_reason

_SLICE = ["as_of", "desk", "slice"]
_ATTRIBUTE = pl.col("slice").str.splitn("=", 2).struct.field("field_0").alias("attribute")
_IS_WILDCARD = pl.col("slice") == pl.format("{}={}", _ATTRIBUTE, pl.lit(EVERY_VALUE))


def with_slice_values(limits: pl.DataFrame, figure: Limitable, tables: Tables) -> pl.DataFrame:
    """Return the limits with their slices' `value` and `is_complete`.

    A limit for every value leaves out those that have a limit of their own. A value that no
    position has counts as zero, unless positions have it in another case.
    """
    slices = _named_slices(tables)
    named = limits.filter(~_IS_WILDCARD)
    each = (
        limits.filter(_IS_WILDCARD)
        .with_columns(_ATTRIBUTE)
        .join(slices.select(*_SLICE, "attribute"), ["as_of", "desk", "attribute"], "left")
        .with_columns(slice=pl.coalesce("slice_right", "slice"))
        .select(limits.columns)
        .join(named, [*_SLICE, "measure", "percent_of"], "anti", nulls_equal=True)
    )
    figures = slices.select(*_SLICE, value=figure.column.value, is_whole_slice="is_complete")
    lower_case = pl.col("slice").str.to_lowercase().alias("spelling")
    spellings = slices.select("as_of", "desk", lower_case, is_spelt_otherwise=True).unique()
    is_held = pl.col("is_whole_slice").is_not_null()
    rows = (
        pl.concat([named, each])
        .join(figures, _SLICE, "left")
        .with_columns(lower_case)
        .join(spellings, ["as_of", "desk", "spelling"], "left")
        .with_columns(
            value=pl.when(is_held).then("value").when("has_figures").then(0.0),
            is_complete=pl.coalesce("is_whole_slice", "is_complete"),
        )
    )
    return with_reason(
        rows,
        (~is_held & pl.col("is_spelt_otherwise"), Message("limit_slice_spelt_otherwise")),
        (~pl.col("is_whole_slice"), Message("limit_slice_incomplete")),
    )


def unheld_slices(checks: pl.DataFrame, tables: Tables) -> Iterator[tuple[date, DataWarning]]:
    """Yield a date and a warning for each limit on a value that its desk does not hold."""
    slices = _named_slices(tables)
    unheld = checks.filter(~_IS_WILDCARD).join(slices, _SLICE, "anti")
    for as_of, desk, name in unheld.select(_SLICE).unique(maintain_order=True).iter_rows():
        attribute, value = slice_parts(name)
        held = slices.filter(as_of=as_of, desk=desk, attribute=attribute)["value"]
        spellings = {other.casefold(): other for other in held}
        similar = difflib.get_close_matches(value.casefold(), spellings, n=1, cutoff=0.8)
        hint = Message("did_you_mean", nearest=spellings[similar[0]]) if similar else ""
        message = Message("limit_slice_unheld", desk=desk, slice=name, hint=hint)
        yield as_of, DataWarning("unused_limit", message, desk)


def _named_slices(tables: Tables) -> pl.DataFrame:
    slices = tables.get(SliceRows, pl.DataFrame(schema=SliceRows.dtypes()))
    return slices.with_columns(slice=pl.format("{}={}", "attribute", "value"))
