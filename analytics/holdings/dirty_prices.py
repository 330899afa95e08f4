"""Decide where a dirty price counts. It is one that includes accrued interest."""

import polars as pl

from ...schemas import terms
from ..instruments.definition import Instrument

COUNTS = (
    terms.DIRTY_PRICE.value.is_between(0, 1000, "right")
    & ~(terms.PRICE.is_given | terms.IS_PAR.value)
    & (terms.SPREAD.value.fill_null(0) == 0)
)
"""Whether a row's dirty price is one per 100, and nothing else in the row sets its spread."""


def with_dirty_prices(rows: pl.DataFrame, instrument: Instrument) -> pl.DataFrame:
    """Copy each dirty price that counts to `price`, and empty the others.

    So the engine finds every price in one column, and `dirty_price` tells which of them are dirty.
    """
    if not rows[terms.DIRTY_PRICE.name].count():
        return rows
    dirty = pl.when(COUNTS & (terms.DIRTY_PRICE in instrument.takes)).then(terms.DIRTY_PRICE.value)
    return rows.with_columns(dirty, terms.PRICE.value.fill_null(dirty))
