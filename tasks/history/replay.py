"""Compute a stored run again from the input and settings that it had, and compare the results."""

from collections.abc import Iterator
from datetime import datetime
from importlib.metadata import version

import polars as pl

from ...analytics.conventions.dates import to_day
from ...analytics.market.history import MarketHistory
from ...analytics.numerics.quantiles import ROUNDING_NOISE
from ...analytics.pipeline import check_limits, compute_date
from ...analytics.pnl.horizons import add_horizons
from ...analytics.pricing.priced_portfolio import price
from ...analytics.scenarios.scenario_sets import Timeline
from ...schemas.data_warnings import ADDED_CHECKS
from ...schemas.errors import ZinsriskError
from ...schemas.results.banking import BankingRows, IrrbbRuleRows
from ...schemas.results.income import IncomeForecastRows
from ...schemas.results.inputs import InputReadRows, MessageRows, QuoteReadRows, WarningRows
from ...schemas.results.pnl import BeforeTradesRows, PositionChangeRows, PositionPnlRows
from ...schemas.results.result_builder import MESSAGE_COLUMNS, Results
from ...schemas.results.risk import (
    ContributionRows,
    DeskRows,
    DistributionRows,
    GapRows,
    LimitRows,
    PositionRows,
    RiskRows,
    SelfCheckRows,
    StressRows,
)
from ...schemas.results.table import ResultTable, Scope, Tables
from ...schemas.results.validation import RUN_TABLES, validate_results
from ...warehouse.inputs.positions import slices_used
from ...warehouse.inputs.quotes import market_quotes
from ...warehouse.inputs.stored_input import StoredInput
from ...warehouse.store.database import Database
from ...warehouse.store.durable_files import scan_parquet
from ...warehouse.store.point_in_time import open_point_in_time
from ...warehouse.store.stored_run import StoredRun
from ..run.date_input import date_input, read_holdings

DIFFERENCES = pl.Schema(
    (name, pl.String) for name in ("table", "row", "column", "stored", "replayed")
)
_BOOKKEEPING_TABLES = (
    QuoteReadRows,
    InputReadRows,
    MessageRows,
    BeforeTradesRows,
    PositionChangeRows,
)
"""The tables that are not compared: bookkeeping, and those that depend on a second run."""
_PNL = [table for table in RUN_TABLES if table.scope is Scope.HORIZON]
_COLUMNS_SINCE_0_2 = (
    IrrbbRuleRows.core_deposits,
    IrrbbRuleRows.core_mean_repricing_years,
    IrrbbRuleRows.core_longest_repricing_years,
    IrrbbRuleRows.capped_mean_repricing_years,
    IrrbbRuleRows.discount_curve,
    *(DeskRows.notional, DeskRows.net_notional, BankingRows.eve, BankingRows.base_nii),
    *(PositionRows.total_zp_contribution, PositionRows.total_var_contribution),
    *(LimitRows.warn_pct, LimitRows.reason),
    *(BankingRows.eve_ratio_pct, GapRows.banking_assets, GapRows.banking_liabilities),
)
_CHECKS_SINCE_0_2 = (
    "short_income_history",
    "few_scenarios",
    "long_horizon",
    "eu_rules",
    "tenor_jump",
    "self_check",
    "unused_limit",
)
_TOLERANCE = 1e-9


def replayed_figures(history: Database, run: StoredRun) -> Tables:
    """Compute the tables of a run's date again, without P&L."""
    settings, day = run.parsed_settings(), to_day(run.as_of)
    with open_point_in_time(history, run.computed_at, run.run_id, run.last_file_id) as then:
        stored, markets = StoredInput(then, settings), MarketHistory(settings, market_quotes(then))
        if not markets.has_date(day, settings.calendar_month_ends) or not stored.feeds.on(day):
            raise ZinsriskError(f"the store lacks the curve or positions of run {run.run_id}")
        selected, limits = date_input(stored, markets, day), stored.limits
    holdings = read_holdings(history.workspace, selected.slices, settings, warns=True)
    results = selected.record(Results())
    compute_date(results, selected.positions(holdings), Timeline(markets, settings))
    tables = check_limits(results, limits)
    return _without_additions_since_0_1(tables) if run.version.startswith("0.1.") else tables


def replayed_pnl(history: Database, run: StoredRun) -> Tables:
    """Compute a run's P&L again, each horizon from the quotes that it was first computed from.

    A horizon whose time of computation is not recorded is left out.
    """
    settings, run_id, results = run.parsed_settings(), run.run_id, Results()
    moments: list[tuple[datetime, list[int]]] = history.rows(
        """SELECT computed_at, list(horizon_days ORDER BY horizon_days) FROM store.horizons
        WHERE run_id = ? AND computed_at IS NOT NULL GROUP BY computed_at""",
        run_id,
    )
    if moments:
        slices = slices_used(history, [run_id])[run_id]
        holdings = read_holdings(history.workspace, slices, settings)
        for moment, horizons_days in moments:
            with open_point_in_time(history, moment, run_id) as then:
                timeline = Timeline(MarketHistory(settings, market_quotes(then)), settings)
            priced = price(holdings.parts, timeline.on(to_day(run.as_of)).market)
            add_horizons(results, priced, timeline, horizons_days, holdings.labels)
    return validate_results(
        {table: rows for table, rows in results.frames().items() if table in _PNL}
    )


def stored_tables(history: Database, run_id: int) -> Tables:
    """Return a run's rows of each result table that its version wrote.

    P&L that cannot be replayed is left out.
    """
    written = history.value("SELECT result_tables FROM store.runs WHERE run_id = ?", run_id)
    tables: Tables = {}
    for table in RUN_TABLES:
        if table.table_name not in written or table in _BOOKKEEPING_TABLES:
            continue
        is_replayed = """(run_id, end_date) IN (
            SELECT (run_id, end_date) FROM store.horizons WHERE computed_at IS NOT NULL)"""
        condition = is_replayed if table in _PNL else "true"
        query = f"FROM store.{table.table_name} WHERE run_id = ? AND {condition}"
        tables[table] = history.frame(query, run_id)
    if archive := history.archived_positions().get(run_id):
        rows = scan_parquet(archive).collect()
        tables[PositionRows] = pl.concat([tables[PositionRows], rows], how="diagonal_relaxed")
        if PositionPnlRows in tables and PositionPnlRows.end_date.name in rows:
            tables[PositionPnlRows] = rows.drop_nulls(PositionPnlRows.end_date.name)
    return tables


def _without_additions_since_0_1(replayed: Tables) -> Tables:
    """Remove the columns and rows that version 0.1 did not write from a replay's tables."""
    known = dict(replayed)
    for column in (
        DeskRows.cs01,
        PositionRows.cs01,
        PositionRows.rate_pct,
        StressRows.spread_pnl,
        StressRows.csrbb_pnl,
    ):
        if column.table in known:
            unknown = pl.lit(None, column.dtype).alias(column.name)
            known[column.table] = known[column.table].with_columns(unknown)
    for column, added in (
        (RiskRows.measure, [DeskRows.cs01.name]),
        (WarningRows.check_name, [*ADDED_CHECKS]),
    ):
        if column.table in known:
            known[column.table] = known[column.table].filter(~column.value.is_in(added))
    return known


def differences(stored: Tables, replayed: Tables, stored_version: str) -> pl.DataFrame:
    """Return the cells in which a replay differs from a stored run, as in `DIFFERENCES`.

    Only the tables in `stored` are compared. Detail that was never stored, or has been deleted
    since, is left out. Messages that another version stored are only counted, as their wording
    may have changed.
    """
    replayed = {table: replayed.get(table, rows.clear()) for table, rows in stored.items()}
    for table in (PositionRows, PositionPnlRows, DistributionRows, IncomeForecastRows):
        if table in stored and stored[table].is_empty():
            replayed[table] = stored[table]
    if SelfCheckRows in stored:
        checks_made = stored[SelfCheckRows]["check_name"].to_list()
        was_made = SelfCheckRows.check_name.value.is_in(checks_made)
        replayed[SelfCheckRows] = replayed[SelfCheckRows].filter(was_made)
    is_position = ContributionRows.kind.value == "position"
    if stored[ContributionRows].filter(is_position).is_empty():
        replayed[ContributionRows] = replayed[ContributionRows].filter(~is_position)
    if stored_version != version("zinsrisk"):
        replayed = _without_additions_since_0_2(replayed, stored)
        stored, replayed = _messages_numbered(stored), _messages_numbered(replayed)
    parts = (part for table in stored for part in _table_differences(table, stored, replayed))
    return pl.concat([pl.DataFrame(schema=DIFFERENCES), *parts])


def _without_additions_since_0_2(replayed: Tables, stored: Tables) -> Tables:
    """Leave out the columns and warnings that release 0.2 lacked, if the run has none of them."""
    replayed = dict(replayed)
    for column in _COLUMNS_SINCE_0_2:
        if column.table in stored and not stored[column.table][column.name].count():
            unknown = pl.lit(None, column.dtype).alias(column.name)
            replayed[column.table] = replayed[column.table].with_columns(unknown)
    is_new = WarningRows.check_name.value.is_in(_CHECKS_SINCE_0_2)
    if WarningRows in stored and stored[WarningRows].filter(is_new).is_empty():
        replayed[WarningRows] = replayed[WarningRows].filter(~is_new)
    return replayed


def _messages_numbered(tables: Tables) -> Tables:
    """Replace each message by its number among the rows that have the same other keys."""
    numbered = {}
    for table, rows in tables.items():
        keys = [*set(table.keys()) - MESSAGE_COLUMNS - {"as_of"}]
        numbered[table] = rows.with_columns(
            pl.format("message {}", pl.col(name).rank("ordinal").over(keys)).alias(name)
            for name in MESSAGE_COLUMNS.intersection(rows.columns)
        )
    return numbered


def _table_differences(
    table: type[ResultTable], stored: Tables, replayed: Tables
) -> Iterator[pl.DataFrame]:
    """Yield the differing cells of one table, column by column."""
    keys = [name for name in table.keys() if name != "as_of"]  # noqa: SIM118
    columns = [name for name in table.columns if name not in keys and name in stored[table]]
    old, new = (side[table].select(*keys, *columns) for side in (stored, replayed))
    if table is DistributionRows:
        # The edge of a bin is a computed number, and no key to match rows by.
        edge, desk = DistributionRows.pnl_from, DistributionRows.desk.name
        place = edge.value.rank("ordinal").over(desk)
        old, new = (rows.with_columns(bin=place) for rows in (old, new))
        keys, columns = [desk, "bin"], [*columns, edge.name]
    both = old.join(new, keys, "full", coalesce=True, nulls_equal=True, suffix="_new").sort(keys)
    row = pl.concat_str(
        [pl.col(key).cast(pl.String) for key in keys], separator=" ", ignore_nulls=True
    )
    for name in columns if len(columns) == 1 else columns[1:]:
        before, after = pl.col(name), pl.col(f"{name}_new")
        is_same = before.eq_missing(after)
        if old.schema[name].is_float():
            noise = ROUNDING_NOISE + _TOLERANCE * pl.max_horizontal(before.abs(), after.abs())
            is_same |= ((before - after).abs() <= noise).fill_null(False)
        cells = pl.lit(table.table_name), row, pl.lit(name), before, after
        yield both.filter(~is_same).select(
            cell.cast(pl.String).alias(heading)
            for heading, cell in zip(DIFFERENCES, cells, strict=True)
        )
