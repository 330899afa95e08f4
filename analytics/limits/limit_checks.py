"""Check each limit against its figure, and give its utilisation and status (Oberman, III.2)."""

import difflib
from collections.abc import Collection
from datetime import date
from typing import Any

import polars as pl

from ...schemas.messages.message import Message
from ...schemas.results.risk import DeskRows, RiskRows
from ...schemas.results.table import Tables
from ...schemas.validation import REASON_JSON
from ..numerics.quantiles import ROUNDING_NOISE
from ..parameters.parameters import Parameters
from ..parameters.risk_measures import risk_measures
from .measures import DIMENSIONS, FORECAST_DIMENSIONS, Limitable, known_dimensions, limit_measures
from .precedence import Precedence

_REJECTED = {
    "file_id": pl.Int64,
    "line": pl.Int64,
    **dict.fromkeys(("desk", "column", "value", "reason", REASON_JSON), pl.String),
}


class _Unusable(Exception):
    """A row of limits cannot be applied. The arguments are the column at fault and the reason."""


class LimitBook:
    """The rows of the limit files that can be applied, and those that cannot."""

    def __init__(
        self,
        rows: pl.DataFrame,
        parameters: Parameters,
        desks: Collection[str],
        warn_pct: float,
        is_whole: bool = True,
    ) -> None:
        """Match each row of limits to its figure, and reject the rows that match none.

        `is_whole` is false if a limit file was refused. Then every limit that is not breached has
        the status `incomplete`.
        """
        self._is_whole = is_whole
        by_figure: dict[tuple[Limitable, tuple[str, ...]], list[dict[str, Any]]] = {}
        rejected, measures = [], limit_measures()
        for row in rows.iter_rows(named=True):
            try:
                figure = _figure_of(row, measures, parameters, desks)
            except _Unusable as error:
                column, reason = error.args
                value = None if row[column] is None else str(row[column])
                why = {"reason": str(reason), REASON_JSON: reason.to_json()}
                rejected.append(row | {"column": column, "value": value} | why)
                continue
            if figure.dimensions == FORECAST_DIMENSIONS:
                row |= _forecast_of(row, parameters)
            dimensions = tuple(_filled(row, figure.dimensions))
            row["warn_pct"] = row["warn_pct"] or warn_pct
            by_figure.setdefault((figure, dimensions), []).append(row)
        self._limits = {key: pl.DataFrame(limits, rows.schema) for key, limits in by_figure.items()}
        self.precedence = Precedence(row for limits in by_figure.values() for row in limits)
        self.rejected = pl.DataFrame(rejected, _REJECTED)

    def check(self, tables: Tables) -> pl.DataFrame:
        """Return one row for each limit in force on each date of `tables`."""
        desks = tables[DeskRows].select(
            "as_of", "desk", "is_complete", has_figures=DeskRows.pv.value.is_not_null()
        )
        overridden = self.precedence.overridden_rows(desks["as_of"].unique())
        checks = []
        for (figure, dimensions), limits in self._limits.items():
            in_force = _in_force(limits, desks, overridden)
            checks.append(
                self._with_status(_with_values(in_force, figure, dimensions, tables), figure)
            )
        return pl.concat(checks).sort("as_of", "file_id", "line") if checks else pl.DataFrame()

    def _with_status(self, rows: pl.DataFrame, figure: Limitable) -> pl.DataFrame:
        """Return the limits with their utilisation, scale factor and status."""
        value, upper, given_lower = pl.col("value"), pl.col("limit"), pl.col("lower_limit")
        value = pl.when(value.abs() <= ROUNDING_NOISE).then(0.0).otherwise(value)
        lower = given_lower if figure.is_loss else given_lower.fill_null(-upper)
        # Utilisation runs from zero to the bound on the figure's side; in a band that leaves
        # zero out, from the band's middle.
        middle = pl.when((lower > 0) | (upper < 0)).then((lower + upper) / 2).otherwise(0.0)
        bound = pl.when((value < middle) & lower.is_not_null()).then(lower).otherwise(upper)
        share = pl.when(bound != middle).then((value - middle) / (bound - middle))
        status = (
            pl.when((value > upper) | (value < lower))
            .then(pl.lit("breach"))
            .when(value.is_null() | ~pl.col("is_complete") | (not self._is_whole))
            .then(pl.lit("incomplete"))
            .when(100 * share >= pl.col("warn_pct"))
            .then(pl.lit("warning"))
            .otherwise(pl.lit("ok"))
        )
        scales = (middle == 0) & (share > 1e-12) & figure.scales
        return rows.select(
            *("as_of", "desk", "measure", *DIMENSIONS, "value", "lower_limit", "file_id", "line"),
            limit_value=upper,
            utilisation_pct=100 * share,
            scale_factor=pl.when(scales).then(1 / share),
            status=status,
        )


def _filled(row: dict[str, Any], dimensions: tuple[str, ...]) -> list[str]:
    """Return those of the dimensions that a row does not leave empty."""
    return [name for name in dimensions if row[name] is not None]


def _require_known(row: dict[str, Any], column: str, known: Collection[str]) -> None:
    """Raise `_Unusable` if a row's value in a column is none of the known ones."""
    if row[column] is not None and row[column] not in known:
        nearest = difflib.get_close_matches(row[column], list(known), n=1, cutoff=0.5)
        if nearest and column != "tenor":  # Any two tenors look alike.
            reason = Message("limit_unknown_near_value", column=column, nearest=nearest[0])
        else:
            reason = Message("limit_unknown_value", column=column, known=list(known)[:40])
        raise _Unusable(column, reason)


def _figure_of(
    row: dict[str, Any],
    measures: dict[str, tuple[Limitable, ...]],
    parameters: Parameters,
    desks: Collection[str],
) -> Limitable:
    """Return the figure that a row limits, or raise `_Unusable`."""
    known_values = {"desk": desks, "measure": measures} | known_dimensions(parameters)
    for column, known in known_values.items():
        _require_known(row, column, known)
    filled = _filled(row, DIMENSIONS)
    for figure in measures[row["measure"]]:
        if set(filled) <= set(figure.dimensions):
            for dimension in (column.name for column in figure.needs):
                if dimension not in filled:
                    reason = Message("limit_needs_dimension", measure=row["measure"])
                    raise _Unusable(dimension, reason)
            return figure
    listed = filled[0]
    for dimension in filled[1:]:
        listed = Message("limit_dimensions", first=listed, last=dimension)
    reason = Message("limit_unfit_dimensions", measure=row["measure"], dimensions=listed)
    raise _Unusable(filled[-1], reason)


def _forecast_of(row: dict[str, Any], parameters: Parameters) -> dict[str, Any]:
    """Return the model, horizon and confidence of a limit on a forecast.

    Those that the limit leaves empty come from the first computed forecast that matches it, which
    is the headline if that matches. A limit on `es` uses VaR's, unless only ZP has what it names.
    """
    filled = {name: row[name] for name in _filled(row, FORECAST_DIMENSIONS)}
    measures = {"var": ["var"], "es": ["var", "zp"]}.get(row["measure"], ["zp"])
    figures = [figure._asdict() for name in measures for figure in risk_measures(parameters, name)]
    default = next((figure for figure in figures if filled.items() <= figure.items()), figures[0])
    dimensions = {dimension: default[dimension] for dimension in FORECAST_DIMENSIONS} | filled
    return dimensions | {"confidence": round(dimensions["confidence"], 12)}


def _in_force(limits: pl.DataFrame, desks: pl.DataFrame, overridden: pl.DataFrame) -> pl.DataFrame:
    """Return the limits that apply on each date, each with its desk's state on that date."""
    as_of = pl.col("as_of")
    return (
        limits.join(desks.select(as_of.unique()), how="cross")
        .filter(as_of >= pl.col("valid_from").fill_null(date.min))
        .filter(as_of <= pl.col("valid_to").fill_null(as_of))
        .join(overridden, on=["as_of", "file_id", "line"], how="anti")
        .join(desks, on=["as_of", "desk"], how="left")
    )


def _with_values(
    limits: pl.DataFrame, figure: Limitable, dimensions: tuple[str, ...], tables: Tables
) -> pl.DataFrame:
    """Return the limits with the figure that each one bounds, in the column `value`."""
    keys = ["as_of", "desk", *(["measure"] if figure.column.table is RiskRows else []), *dimensions]
    rows = tables.get(figure.column.table)
    absent = pl.when(pl.col("has_figures") & figure.is_sparse).then(0.0)
    if rows is None:
        return limits.with_columns(value=absent)
    cell = figure.column.value * (-1 if figure.is_gain else 1)
    rows = rows.cast({key: limits.schema[key] for key in keys}).with_columns(
        pl.col("^confidence$").round(12)
    )
    values = (
        rows.join(limits, on=keys, how="semi")
        .group_by(dict.fromkeys([*keys, *(key.name for key in figure.worst_of)]).keys())
        .agg(value=pl.when(cell.null_count() == 0).then(cell.sum()))
        .group_by(keys)
        .agg(value=pl.when(pl.col("value").null_count() == 0).then(pl.col("value").max()))
        .with_columns(is_found=True)
    )
    found = pl.when("is_found").then("value").otherwise(absent)
    return limits.join(values, on=keys, how="left").with_columns(value=found)
