"""Warnings that name their positions, on the desks that hold them."""

from collections.abc import Iterator

import polars as pl

from . import terms
from .arrays import Bools
from .data_warnings import Check, DataWarning

_NAMED = 5


def on_desks(
    rows: pl.DataFrame,
    holds: pl.Expr | Bools,
    check: Check,
    message: str | pl.Expr,
    shown: pl.Expr | None = None,
) -> Iterator[DataWarning]:
    """One warning for each desk and message among the rows for which `holds` is true.

    `shown` stands in brackets behind each id.
    """
    is_named = rows.select(holds).to_series() if isinstance(holds, pl.Expr) else pl.Series(holds)
    if not is_named.any():
        return
    ids, text = terms.POSITION_ID.value, pl.lit(message) if isinstance(message, str) else message
    if shown is not None:
        ids = pl.format("{} ({})", ids, shown)
    found = (
        rows.lazy()
        .filter(is_named)
        .group_by(terms.DESK.value, text.alias("message"))
        .agg(pl.len(), ids.bottom_k(_NAMED).sort())
        .sort(terms.DESK.name, "message")
    )
    for desk, said, count, named in found.collect(engine="in-memory").iter_rows():
        more = f" and {count - len(named):,} more" if count > len(named) else ""
        yield DataWarning(check, f"{said}: {', '.join(named)}{more}", desk)
