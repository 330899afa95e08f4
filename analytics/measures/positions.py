"""Build the table with one row of figures for each position."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from ...schemas.arrays import NO_DATE, Bools, Floats
from ...schemas.attributes import packed
from ...schemas.results.risk import ContributionRows, PositionRows
from ...schemas.results.table import Column
from ..conventions.dates import to_date
from ..holdings.preparation import Holdings
from ..instruments.cash import CASH
from ..instruments.registry import has_trait
from ..numerics.memory import return_freed_memory
from ..numerics.parallel import Mapper
from ..portfolio.parts import regrouped
from ..portfolio.portfolio import Portfolio
from ..pricers.rejections import is_rejected
from .contributions import Selection
from .durations import durations_of
from .forecasts import Forecaster
from .position_contributions import position_contributions
from .position_statistics import PortfolioWithFigures

_LARGEST, _BLOCK_ROWS = 10, 1_000_000


class Contributions(NamedTuple):
    """What each position, by `Portfolio.row`, adds to the figures of its own desk and of TOTAL."""

    zp: Floats
    var: Floats
    es: Floats
    total_zp: Floats
    total_var: Floats

    @classmethod
    def of(
        cls,
        holdings: Holdings,
        valued: PortfolioWithFigures,
        forecaster: Forecaster,
        selections: list[Selection],
        map_parts: Mapper,
    ) -> "Contributions":
        """Compute the contributions, given the desks' selections of ZP, VaR and ES."""
        value = np.zeros(len(holdings.labels))
        value[valued.rows] = valued.figures.pv
        desk_of_row = holdings.column(lambda book: book.desk)
        parts = regrouped(valued.parts, desk_of_row, len(valued.groups.desks))
        selections = [*selections, *(selection.of_total() for selection in selections[:2])]
        shares = cls(*position_contributions(parts, value, forecaster, selections, map_parts))
        is_benchmark = ~valued.groups.desks.is_in_total[desk_of_row]
        shares.total_zp[is_benchmark] = shares.total_var[is_benchmark] = 0
        return shares


def position_rows(
    holdings: Holdings,
    valued: PortfolioWithFigures,
    contributions: Contributions | None = None,
    attributes: Sequence[str] = (),
) -> pl.DataFrame:
    """Return the rows of `PositionRows`.

    A matured position is worth zero, and a rejected one has no row.
    """
    count, figures = len(holdings.labels), valued.figures
    return_freed_memory()

    def cells(column: Column[Any], values: Floats) -> pl.Series:
        values += 0.0  # Turns -0.0 into 0.0.
        return pl.Series(column.name, values, nan_to_null=True)

    def by_row(column: Column[Any], values: Floats, otherwise: float = 0.0) -> pl.Series:
        whole = np.full(count, otherwise)
        whole[valued.rows] = values
        return cells(column, whole)

    durations, spread = durations_of(figures.money), np.zeros(count)
    maturity = holdings.column(lambda book: book.maturity.astype(np.int32))
    for book in valued.parts:
        maturity[book.row], spread[book.row] = book.maturity, book.spread * 1e4
    end = holdings.column(lambda book: book.contract_end.astype(np.int32))
    maturity = np.where(end == NO_DATE, maturity, end)
    maturity[holdings.column(_has_no_maturity)] = NO_DATE
    is_estimated = np.zeros(count, dtype=bool)
    is_estimated[valued.rows] = figures.estimated_fixings > 0
    is_kept = ~is_rejected(np.arange(count), valued.rejections)
    columns = [
        by_row(PositionRows.macaulay_duration, durations.macaulay_duration, np.nan),
        by_row(PositionRows.modified_duration, durations.modified_duration, np.nan),
        by_row(PositionRows.convexity, durations.convexity, np.nan),
    ]
    del durations
    columns += [
        cells(PositionRows.notional, holdings.column(lambda book: book.notional)),
        cells(PositionRows.spread_bp, spread),
        by_row(PositionRows.rate_pct, np.round(100 * figures.rate, 10), np.nan),
        by_row(PositionRows.pv, figures.pv),
        by_row(PositionRows.accrued, figures.accrued),
        by_row(PositionRows.dv01, figures.dv01),
        by_row(PositionRows.cs01, figures.cs01),
        by_row(PositionRows.ytm_pct, figures.ytm_pct, np.nan),
    ]
    if contributions:
        columns += [
            cells(PositionRows.zp_contribution, contributions.zp),
            cells(PositionRows.var_contribution, contributions.var),
            cells(PositionRows.es_contribution, contributions.es),
            cells(PositionRows.total_zp_contribution, contributions.total_zp),
            cells(PositionRows.total_var_contribution, contributions.total_var),
        ]
    rows = holdings.labels.with_columns(
        *columns,
        pl.lit(to_date(valued.market.today)).alias(PositionRows.as_of.name),
        pl.Series(PositionRows.maturity_date.name, maturity).replace(NO_DATE, None).cast(pl.Date),
        pl.Series(PositionRows.is_fixing_estimated.name, is_estimated),
        **packed(attributes, holdings.labels.columns),
    )
    return rows if is_kept.all() else rows.filter(pl.Series(is_kept))


def _has_no_maturity(book: Portfolio) -> Bools:
    return book.is_perpetual | has_trait(book, lambda instrument: instrument is CASH)


def largest_contributors(positions: pl.DataFrame) -> pl.DataFrame:
    """Return each desk's ten largest contributions to ZP by position, as `ContributionRows`.

    They stay in the history after the rows of single positions have been dropped.
    """
    desk, contribution = PositionRows.desk.value, ContributionRows.contribution.value
    rows = positions.select(
        PositionRows.as_of.value,
        desk,
        PositionRows.position_id.value.alias(ContributionRows.name.name),
        PositionRows.zp_contribution.value.alias(ContributionRows.contribution.name),
    )
    size = contribution.abs()
    may_be_among = size >= size.top_k(_LARGEST).min().over(desk)
    few = [block.filter(may_be_among & (size != 0)) for block in rows.iter_slices(_BLOCK_ROWS)]
    return (
        pl.concat([rows.clear(), *few])
        .filter(size.rank("ordinal", descending=True).over(desk) <= _LARGEST)
        .with_columns(
            pl.lit("zp").alias(ContributionRows.measure.name),
            pl.lit("position").alias(ContributionRows.kind.name),
        )
    )
