"""Build data warnings that list the affected positions, one warning for each desk."""

from collections.abc import Callable, Iterator

import polars as pl

from . import terms
from .arrays import Bools
from .data_warnings import Check, DataWarning
from .messages.message import Message

_MAX_IDS_LISTED = 5


def on_desks(
    rows: pl.DataFrame,
    holds: pl.Expr | Bools,
    check: Check,
    message: str | Callable[[str], str],
    shown: pl.Expr | None = None,
    by: pl.Expr | None = None,
) -> Iterator[DataWarning]:
    """Yield one warning for each desk that has rows for which `holds` is true.

    A warning lists the first few ids, each followed by the value of `shown` in brackets. If the
    text differs by row, `by` splits a desk's rows further, and `message` is a function that returns
    the text for each value of `by`.
    """
    is_named = rows.select(holds).to_series() if isinstance(holds, pl.Expr) else pl.Series(holds)
    if not is_named.any():
        return
    ids, key = terms.POSITION_ID.value, pl.lit("") if by is None else by
    if shown is not None:
        ids = pl.format("{} ({})", ids, shown)
    groups = (
        rows.lazy()
        .filter(is_named)
        .group_by(terms.DESK.value, key.alias("key"))
        .agg(pl.len(), ids.bottom_k(_MAX_IDS_LISTED).sort())
        .collect(engine="in-memory")
    )
    findings = [
        (desk, message if isinstance(message, str) else message(value), count, named)
        for desk, value, count, named in groups.iter_rows()
    ]
    for desk, detail, count, named in sorted(findings, key=lambda row: (row[0] or "", row[1])):
        if count > len(named):
            named = Message("and_more", names=named, count=count - len(named))
        yield DataWarning(check, Message("for_positions", detail=detail, ids=named), desk)
