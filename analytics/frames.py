"""Compute all figures of a date from data frames in one call, without a workspace."""

from dataclasses import replace
from datetime import date, datetime

import polars as pl

from ..schemas.data_warnings import DataWarning
from ..schemas.errors import ZinsriskError
from ..schemas.files import FORWARD_POINTS, RATES
from ..schemas.fractions import curve_units, position_fractions
from ..schemas.frames import (
    as_frame,
    unknown_columns,
    validate_positions,
    validate_quotes,
    validate_schedules,
)
from ..schemas.results.inputs import MessageRows, QuoteReadRows, RejectionRows
from ..schemas.results.result_builder import Results
from ..schemas.schedules import with_schedules
from ..schemas.validation import REASON_JSON
from .conventions.dates import to_day
from .holdings.preparation import prepare
from .instruments.registry import position_table
from .market.factors.registry import FACTOR_BLOCKS
from .market.history import MarketHistory
from .measures.coverage import Coverage
from .parameters.parameters import Parameters
from .pipeline import DatePositions, compute_date
from .scenarios.scenario_sets import Timeline


def measure_risk(
    positions: pl.DataFrame,
    quotes: pl.DataFrame,
    parameters: Parameters,
    as_of: date,
    *,
    schedules: pl.DataFrame | None = None,
) -> dict[str, pl.DataFrame]:
    """Return a date's figures as frames by name: `desks`, `risk`, `positions`, `gaps` and more.

    `positions` has the columns of a position file; `quotes` has `kind` (curves, volatilities,
    fixings or fx), `name`, `date`, `tenor` and `value`. Both are validated as files are: bad rows
    come back in `rejections`, and make the desks that they bear on incomplete. `schedules` has
    the columns of a file of schedules.

    The frames `desks`, `risk`, `positions`, `gaps` and `key_rates` are always there, even with no
    rows. `rejections` is there only if a row was rejected.
    """
    as_of, schema = _as_date(as_of), position_table().schema
    positions, quotes = as_frame(positions, "positions"), as_frame(quotes, "quotes")
    warnings = [DataWarning("ignored_columns", text) for text in unknown_columns(positions, schema)]
    positions, bad_positions = validate_positions(_with_default_columns(positions, as_of), schema)
    warnings += _other_dates(positions, as_of)
    positions = _in_force(positions, as_of)
    if schedules is not None:
        positions = with_schedules(
            positions, validate_schedules(as_frame(schedules, "schedules"), as_of)
        )
    kinds = {block.folder: block.quotes for block in FACTOR_BLOCKS} | {"fixings": RATES}
    points = {name: FORWARD_POINTS for name, spec in parameters.curves.items() if spec.pair}
    quotes, bad_quotes = validate_quotes(quotes, kinds, points)
    timeline = Timeline(MarketHistory(parameters, quotes), parameters)
    holdings = prepare(positions, parameters, bad_positions["desk"].drop_nulls(), warns=True)
    rejected = pl.concat([holdings.rejected, bad_positions], how="diagonal_relaxed")
    holdings = replace(holdings, rejected=rejected.sort("line"))
    doubtful = {
        series: f"a quote of {name} was rejected"
        for name in bad_quotes.filter(as_of=as_of)["name"]
        for series in parameters.dependent_curves(name)
    }
    results, coverage = Results(), Coverage(series_reasons=doubtful)
    compute_date(results, DatePositions(to_day(as_of), holdings, coverage), timeline)
    if len(bad_quotes):
        reason = pl.format("{}: {}", "name", "reason")
        bad_quotes = bad_quotes.with_columns(reason=reason).drop("name", REASON_JSON)
        results.add_frame(RejectionRows, bad_quotes)
    fractions = (*position_fractions(positions), *_curve_fractions(quotes, parameters))
    warnings += [DataWarning("fractions", message) for message in fractions]
    for warning in (*warnings, *_unknown_series(quotes, parameters)):
        results.warn(to_day(as_of), warning)
    internal = (MessageRows, QuoteReadRows)
    return {
        table.table_name: rows for table, rows in results.frames().items() if table not in internal
    }


def _as_date(value: date | str) -> date:
    try:
        return datetime.fromisoformat(str(value)).date()
    except ValueError:
        raise ZinsriskError(f"as_of {value} is no date; write it like 2025-03-12") from None


def _in_force(positions: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """Keep one date's rows of each position: the latest up to `as_of`, or else the earliest."""
    dated, position = pl.col("as_of"), ("desk", "position_id")
    if positions["as_of"].n_unique() < 2:
        return positions
    chosen = pl.coalesce(pl.when(dated <= as_of).then(dated).max(), dated.min())
    return positions.filter(dated == chosen.over(position))


def _other_dates(positions: pl.DataFrame, as_of: date) -> list[DataWarning]:
    """Warn of each desk that has rows of another date than `as_of`."""
    others = positions.filter(pl.col("as_of") != as_of).group_by("desk", maintain_order=True)
    return [
        DataWarning(
            "assumption",
            f"{count} rows of {desk} are of another date than {as_of}; each position counts once, "
            "as held on that date",
            desk,
        )
        for desk, count in others.len().iter_rows()
    ]


def _unknown_series(quotes: pl.DataFrame, parameters: Parameters) -> list[DataWarning]:
    """Warn of each quoted series that the parameters do not declare."""
    known = {block.folder: list(block.names(parameters)) for block in FACTOR_BLOCKS}
    known["fixings"] = list(parameters.fixing_series)
    return [
        DataWarning("assumption", f"the parameters name no {name} among {kind}; it is ignored")
        for kind, name in quotes.select("kind", "name").unique(maintain_order=True).iter_rows()
        if kind != "fx" and name not in known[kind]
    ]


def _with_default_columns(positions: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """Add the columns `line`, `as_of` and `position_id` where the caller has left them out."""
    line = pl.int_range(1, len(positions) + 1, eager=True)
    usual = {"line": line, "as_of": pl.lit(as_of), "position_id": line.cast(pl.String)}
    if "line" in positions and not positions["line"].dtype.is_integer():
        positions = positions.drop("line")
    return positions.with_columns(**{n: v for n, v in usual.items() if n not in positions})


def _curve_fractions(quotes: pl.DataFrame, parameters: Parameters) -> list[str]:
    """Return a warning for each curve whose quotes seem to be in the wrong unit."""
    return [
        f"{name}: {message}"
        for name, spec in parameters.curves.items()
        for message in curve_units(
            quotes.filter(kind="curves", name=name), spec.quote, spec.currency
        )
    ]
