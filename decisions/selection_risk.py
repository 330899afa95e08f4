"""The risk of any selection of a stored date's positions, computed on demand."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ..analytics.holdings.preparation import prepare
from ..analytics.instruments.registry import position_table
from ..analytics.measures.contributions import headline_selections
from ..analytics.measures.forecasts import Forecaster
from ..analytics.measures.slices import Slicer, rejected_within, sliced_desks
from ..analytics.portfolio.desks import TOTAL
from ..analytics.portfolio.groups import as_trading
from ..analytics.portfolio.portfolio import Portfolio
from ..analytics.valuation import value_book
from ..inputs.readers.expressions import Expression, evaluate, parse
from ..schemas import terms
from ..schemas.arrays import NO_DATE
from ..schemas.attributes import BUILT_IN, NO_VALUE, advice_on_attribute, column_of, value_of
from ..schemas.errors import ZinsriskError
from ..schemas.misspellings import nearest
from ..schemas.results.result_builder import Results
from ..schemas.results.risk import DeskRows, SliceRows
from ..schemas.text import name_key
from .stored_date import Answer, StoredDate, load_date

_PLACE = ["file_id", "line"]
_EVERYTHING = ""
"""The value under which all selected positions are taken together."""


@dataclass(frozen=True)
class Risk(Answer):
    """The figures of a selection of positions."""

    rows: pl.DataFrame
    """The columns of the view `slice_risk`, with the largest ZP first."""


def risk(
    workspace: str | Path,
    *,
    where: str | None = None,
    by: str | None = None,
    desk: str = TOTAL,
    as_of: date | str | None = None,
) -> Risk:
    """Return the figures that a desk with just the selected positions would have.

    `where` is an SQL condition on attributes and position columns, such as `issuer = 'ACME' AND
    maturity_date > '2030-01-01'`. `by` names an attribute or a column, and gives one row for each
    of its values. Contributions are to `desk`. Nothing is stored.
    """
    stored = load_date(workspace, as_of)
    stored.check_desk(desk)
    selector = _Selector(stored, parse("--where", where) if where is not None else None, by)
    holdings = prepare(stored.positions, stored.settings, stored.desks)
    within = sliced_desks(stored.desks, [desk], stored.benchmarks)
    is_in_desk = holdings.labels["desk"].is_in([*within]).to_numpy()
    book = replace(holdings.book, groups=as_trading(holdings.book.groups)).where(is_in_desk)
    valued = value_book(book, stored.market, stored.settings)
    forecaster = Forecaster(valued, stored.scenarios)
    selections = headline_selections(forecaster, valued.groups.to_desks)

    positions = _as_resolved(_with_terms(holdings.labels, stored.positions), valued.parts)
    keys = selector.keys(positions)
    keys = keys.with_columns(desk=pl.when(pl.col("is_selected") & is_in_desk).then(pl.lit(desk)))
    unvalued = selector.keys(
        _with_terms(holdings.rejections(valued.rejections), stored.positions), is_rejected=True
    )
    unread = selector.keys(stored.coverage.unread_rows, is_rejected=True, is_empty_known=False)
    rejected = rejected_within(pl.concat([unvalued, unread]).filter("is_selected"), within)
    results = Results()
    slicer = Slicer(holdings, valued, forecaster, stored.coverage, selections)
    slicer.add(results, selector.by or _EVERYTHING, keys.select("desk", "value"), rejected)

    rows = results.frames().get(SliceRows, pl.DataFrame(schema=SliceRows.dtypes()))
    if by is None:
        rows = rows.with_columns(
            pl.lit(None, pl.String).alias(name) for name in ("attribute", "value")
        )
    zp = selections[0].values[valued.groups.desks.index[desk]]
    notes = stored.zp_mismatch_notes(
        pl.DataFrame({"desk": [desk], DeskRows.zp.name: [zp]}).fill_nan(None)
    )
    notes += selector.empty_cell_notes(positions.filter(is_in_desk))
    notes += stored.gap_notes(within) if len(rows) else [f"no position of {desk} is selected"]
    incomplete = {
        " ".join(filter(None, [desk, value and f"{selector.by}={value}"])): reason
        for value, reason in rows.filter(~pl.col("is_complete"))["value", "incomplete_reason"]
        .head(10)
        .rows()
    }
    rows = rows.sort("zp", "value", descending=[True, False], nulls_last=True)
    return Risk(*stored.answer_fields(incomplete, notes), rows)


def _with_terms(labels: pl.DataFrame, positions: pl.DataFrame) -> pl.DataFrame:
    """Add the other columns of the position file to some of its rows."""
    others = positions.select(*_PLACE, pl.exclude(labels.columns))
    return labels.join(others, _PLACE, "left", maintain_order="left")


def _as_resolved(positions: pl.DataFrame, parts: list[Portfolio]) -> pl.DataFrame:
    """Replace tenors and `par` by the dates and rates that they stand for on the stored date."""
    resolvable: list[terms.Term[Any]] = [terms.START, terms.MATURITY, terms.EXPIRY, terms.RATE]
    for term in resolvable:
        values = np.full(len(positions), np.nan)
        for book in parts:
            values[book.row] = book[term]
        cells = pl.Series(values, nan_to_null=True)
        resolved = (
            100 * cells
            if term is terms.RATE
            else cells.cast(pl.Int64).replace(NO_DATE, None).cast(pl.Date)
        )
        is_open = terms.IS_PAR.value if term is terms.RATE else term.other.value.is_not_null()
        positions = positions.with_columns(
            pl.when(is_open).then(resolved).otherwise(term.value).alias(term.name)
        )
    return positions


class _Selector:
    """Finds which rows a condition selects, and their values of the column to group by."""

    def __init__(self, stored: StoredDate, where: Expression | None, by: str | None) -> None:
        self._stored, self._where = stored, where
        self._attributes = (*stored.settings.attributes, *BUILT_IN)
        self._names = {
            reference: self._known(reference.name, is_in_condition=True)
            for reference in (where.references if where else ())
        }
        self.by = None if by is None else self._known(by, is_in_condition=False)

    def keys(
        self, rows: pl.DataFrame, is_rejected: bool = False, is_empty_known: bool = True
    ) -> pl.DataFrame:
        """Return `desk, value, is_selected` of each row.

        A rejected row counts as selected if an empty cell leaves that open. Unless
        `is_empty_known`, an empty attribute could be anything too, and its value is null.
        """
        value = pl.repeat(_EVERYTHING, len(rows), eager=True)
        if self.by:
            value = self._cells(rows, self.by, is_empty_known).cast(pl.String)
            value = value.fill_null(NO_VALUE) if is_empty_known else value
        is_selected = pl.repeat(True, len(rows), eager=True)
        if self._where and len(rows):
            cells = {
                ref: self._cells(rows, name, is_empty_known) for ref, name in self._names.items()
            }
            holds, has_failed = evaluate(self._where, cells, pl.int_range(len(rows), eager=True))
            if holds.dtype != pl.Boolean:
                raise ZinsriskError("--where must be a condition, such as \"issuer = 'ACME'\"")
            if not is_rejected and has_failed.any():
                failing = rows.filter(has_failed)[terms.POSITION_ID.name][0]
                raise ZinsriskError(
                    f"--where cannot be evaluated for the position {failing}. Attributes are text, "
                    "so put their values in single quotes"
                )
            is_selected = holds.fill_null(False)
            for column in (*cells.values(), holds) if is_rejected else ():
                is_selected |= column.is_null()
        return pl.DataFrame(
            {"desk": rows["desk"].cast(pl.String), "value": value, "is_selected": is_selected}
        )

    def empty_cell_notes(self, positions: pl.DataFrame) -> list[str]:
        """Return a note for each column of the condition that some positions leave empty."""
        return [
            f"{count:,} position(s) leave {name} empty, so only `{name} IS NULL` selects them"
            for name in dict.fromkeys(self._names.values())
            if (count := self._cells(positions, name, is_empty_known=True).null_count())
        ]

    def _cells(self, rows: pl.DataFrame, name: str, is_empty_known: bool) -> pl.Series:
        if name in self._attributes and is_empty_known:
            return rows.select(value_of(name, rows.columns)).to_series()
        column = column_of(name) if name in self._attributes else name
        nothing = pl.repeat(
            None, len(rows), dtype=position_table().dtypes.get(column, pl.String), eager=True
        )
        return rows.get_column(column, default=nothing)

    def _known(self, name: str, is_in_condition: bool) -> str:
        """Return the attribute or position column that a name stands for, or raise an error."""
        known: Collection[str] = [*position_table().schema.columns, *self._attributes]
        if found := {name_key(other): other for other in known}.get(name_key(name)):
            return found
        self._stored.check_attribute_is_not_newer(name)
        advice = advice_on_attribute(name, self._stored.settings.attributes)
        if similar := nearest(name, self._attributes) or nearest(name, known):
            advice = f"'{name}' is no attribute or column; did you mean {similar}?"
        quotes = " A value goes in single quotes, as in \"issuer = 'ACME'\"." * is_in_condition
        raise ZinsriskError(f"{advice}{'' if advice.endswith('?') else '.'}{quotes}")
