"""Decide which slices are complete. A slice is not if a rejected row might belong to it."""

from collections.abc import Iterator

import polars as pl

from ...schemas.arrays import Bools, Texts
from ...schemas.attributes import BUILT_IN, NO_VALUE, column_of, value_of
from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ...schemas.results.table import texts
from ..holdings.preparation import Holdings
from ..pricing.priced_portfolio import PricedPortfolio
from .coverage import Coverage, with_desks_above

KEYS = ["desk", "value"]
"""The columns that identify a slice of one attribute."""
_MOST_SPELLINGS_WARNED = 5
_SPELLING = pl.col("value").str.to_lowercase().str.replace_all(r"\s+", " ")


def rejected_positions(
    holdings: Holdings, priced: PricedPortfolio, coverage: Coverage, attribute: str
) -> pl.DataFrame:
    """Return `desk, value` of every rejected row, with null for what cannot be told from it.

    A row that could not be read may have lost a field, so its empty attribute counts as unknown.
    """
    unvalued, unread = holdings.rejections(priced.rejections), coverage.unread_rows
    column, desk = column_of(attribute), pl.col("desk").cast(pl.String)
    stated = pl.col(column) if column in unread else pl.lit(None, pl.String)
    return pl.concat(
        [
            unvalued.select(desk, value=value_of(attribute, unvalued.columns)),
            unread.with_columns(value=stated).select(KEYS),
        ]
    )


def slice_reasons(
    slices: pl.DataFrame,
    rejected: pl.DataFrame,
    is_exposed: Bools,
    priced: PricedPortfolio,
    coverage: Coverage,
) -> Texts:
    """Return for each slice why it is incomplete, or None. `is_exposed` is [slice, factor].

    A late or refused delivery could hold any value, so it concerns all slices of its desk.
    """
    desks, factors = priced.groups.desks, priced.market.factors
    of_desk = with_desks_above(desks, coverage.reasons)
    counts = {(desk, value): n for desk, value, n in rejected.group_by(KEYS).len().iter_rows()}
    spellings = slices.select(pl.col("value").over("desk", _SPELLING, mapping_strategy="join"))
    reasons = texts([None] * len(slices))
    for name, reason in coverage.series_reasons.items():
        reasons[is_exposed[:, factors.name == name].any(axis=1)] = texts([reason])
    for number, (desk, value, alike) in enumerate(zip(*slices[KEYS], *spellings, strict=True)):
        if count := counts.get((desk, value)):
            reasons[number] = Message("slice_has_rejected_rows", count=count)
        elif count := counts.get((desk, None)):
            reasons[number] = Message("slice_may_have_rejected_rows", count=count)
        elif reason := of_desk[desks.index[desk]]:
            reasons[number] = reason
        elif len(alike) > 1:
            reasons[number] = _spelt_differently(alike.to_list())
    return reasons


def attribute_warnings(attribute: str, values: pl.Series) -> Iterator[DataWarning]:
    """Warn of an attribute that no position fills, and of values that differ only in spelling."""
    distinct = values.unique().sort().to_frame("value")
    if distinct["value"].to_list() == [NO_VALUE] and attribute not in BUILT_IN:
        yield DataWarning("attribute_values", Message("attribute_is_empty", attribute=attribute))
    alike = distinct.group_by(_SPELLING.alias("key"), maintain_order=True).agg("value")["value"]
    for spellings in alike.filter(alike.list.len() > 1).head(_MOST_SPELLINGS_WARNED).to_list():
        detail = _spelt_differently(spellings)
        yield DataWarning(
            "attribute_values", Message("of_attribute", attribute=attribute, detail=detail)
        )


def _spelt_differently(values: list[str]) -> Message:
    return Message("values_spelt_differently", values=[f"'{value}'" for value in values])
