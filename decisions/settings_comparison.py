"""Show what other settings would have made of the stored dates, before anyone adopts them."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache
from importlib.metadata import version
from pathlib import Path

import polars as pl

from ..analytics.backtests import BACKTEST_COLUMNS, backtest
from ..analytics.conventions.dates import to_date
from ..analytics.decisions.other_settings import (
    FIGURE_TABLES,
    compared_figures,
    compared_limits,
    differs,
)
from ..analytics.market.history import MarketHistory
from ..analytics.parameters.risk_measures import headline, pnl_horizons
from ..analytics.pnl.reported import reported_pnl
from ..analytics.portfolio.renames import Renames
from ..inputs.settings import Settings, parse_settings, settings_file_text, settings_of_run
from ..schemas.errors import ZinsriskError
from ..schemas.results.inputs import RejectionRows
from ..schemas.results.pnl import HorizonRows, ModelPnlRows, PnlRows
from ..schemas.results.risk import DeskRows, LimitRows, RiskRows
from ..schemas.results.table import Tables
from ..schemas.text import first_few
from ..tasks.history.other_settings import compute_under
from ..tasks.planning.kept_settings import model_differences, other_differences
from ..warehouse.inputs.quotes import market_quotes
from ..warehouse.results import backtests
from ..warehouse.store.database import Database, open_history
from ..warehouse.store.stored_run import StoredRun, current_run, current_runs, read_renames

_COMPARED = (*FIGURE_TABLES, LimitRows, RejectionRows, HorizonRows)
_FOR_BACKTESTS = (RiskRows, PnlRows, ModelPnlRows)
_SERIES = ("desk", "measure", "model", "horizon_days", "confidence", "kind")

_settings_of = cache(settings_of_run)


@dataclass(frozen=True)
class SettingsComparison:
    """The stored results of some dates, beside those under other settings."""

    from_date: date
    to_date: date
    dates: int
    changed_settings: dict[str, int]
    """The model settings that differ from the stored runs', each with the number of its dates."""
    figures: pl.DataFrame
    """`as_of, desk, measure, stored, other, change`. `change` is null if one side has no figure."""
    limits: pl.DataFrame
    """For each limit and side: the dates in breach, those without a figure, and the peak use."""
    backtests: pl.DataFrame
    """Rows as in `backtest_history`, with `settings` (stored or other) and `is_headline`."""
    changed_figures: int
    changed_limits: int
    changed_backtests: int
    notes: list[str]


def compare(
    workspace: str | Path,
    settings_file: str | Path,
    *,
    from_date: date | None = None,
    to_date: date | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> SettingsComparison:
    """Compute the stored dates of a range under the settings in a file, and store nothing.

    Each date has the positions, quotes and limits of its current run, so every difference is due
    to the settings, or to a newer version of zinsrisk. The default range is the whole history.
    `progress` is called with the number of dates that are done, and of all.

    Example: compare("bank", "proposal.toml", from_date=date(2025, 1, 2)).limits
    """
    path = Path(settings_file).expanduser()
    if not path.is_file():
        raise ZinsriskError(f"{path} is no file; name a changed copy of zinsrisk.toml")
    settings = parse_settings(text := settings_file_text(path), str(path))
    with open_history(Path(workspace).expanduser().absolute()) as history:
        wanted = _runs_between(history, from_date, to_date)
        markets = MarketHistory(settings, market_quotes(history))
        other = _collected(compute_under(history, wanted, text, markets), len(wanted), progress)
        computed = set(other[DeskRows]["as_of"])
        if not (runs := [run for run in wanted if run.as_of in computed]):
            raise ZinsriskError(
                f"under {path}, no date of the range has a curve of the reporting currency; "
                "only quotes that a run has loaded can be used"
            )
        stored = _stored_tables(history, runs)
        other[HorizonRows] = _comparable_horizons(stored[HorizonRows], other[HorizonRows], runs)
        tested = _both_backtests(history, stored, other, markets, settings, runs[-1])
        stored, other = (_by_latest_name(side, read_renames(history)) for side in (stored, other))
    figures = compared_figures(stored, other)
    # A stop-loss bounds what has been earned, which no forecast changes.
    checks = (side[LimitRows].filter(pl.col("measure") != "stop_loss") for side in (stored, other))
    limits = compared_limits(*checks)
    changed = Counter[str]()
    for (own, computed_by), count in Counter((run.settings, run.version) for run in runs).items():
        changed.update(
            dict.fromkeys(model_differences(_settings_of(own, computed_by), settings), count)
        )
    return SettingsComparison(
        runs[0].as_of,
        runs[-1].as_of,
        len(runs),
        dict(changed),
        figures,
        limits,
        tested,
        changed_figures=int(figures["change"].ne_missing(0).sum()),
        changed_limits=int((limits["changed_days"] > 0).sum()),
        changed_backtests=_changed_backtests(tested),
        notes=[*_notes(wanted, runs, settings), *_rejection_notes(stored, other)],
    )


def _runs_between(history: Database, first: date | None, last: date | None) -> list[StoredRun]:
    """Return the current runs of a range, or raise an error if it has none."""
    current_run(history, None)  # It says how to start if nothing is computed.
    runs = current_runs(history)
    chosen = [run for run in runs if (first or date.min) <= run.as_of <= (last or date.max)]
    if not chosen:
        raise ZinsriskError(
            f"no date of that range is computed; the history runs from {runs[0].as_of} to "
            f"{runs[-1].as_of}, and `zinsrisk backfill` adds to it"
        )
    return chosen


def _collected(
    computed: Iterator[Tables], dates: int, progress: Callable[[int, int], None] | None
) -> Tables:
    """Join the tables that the comparison needs, and let the others go as they come."""
    parts = {t: [pl.DataFrame(schema=t.dtypes())] for t in (*_COMPARED, *_FOR_BACKTESTS)}
    done = 0
    for tables in computed:
        for table in parts.keys() & tables.keys():
            parts[table].append(tables[table])
        done += tables[DeskRows]["as_of"].n_unique()
        if progress:
            progress(done, dates)
    return {table: pl.concat(frames) for table, frames in parts.items()}


def _stored_tables(history: Database, runs: list[StoredRun]) -> Tables:
    run_ids = [run.run_id for run in runs]
    return {
        table: history.frame(
            f"FROM store.{table.table_name} WHERE run_id IN (SELECT unnest(?::INTEGER[]))", run_ids
        )
        .select(table.columns.keys())
        .cast(table.dtypes())
        for table in _COMPARED
    }


def _by_latest_name(tables: Tables, renames: Renames) -> Tables:
    """Give each desk its latest name, unless another desk has that on the same date."""
    desks = tables[DeskRows].select("as_of", "desk")
    latest = pl.col("desk").replace({name: renames.latest(name) for name in set(desks["desk"])})
    names = desks.with_columns(latest=latest).filter(pl.len().over("as_of", "latest") == 1)
    return tables | {
        table: tables[table]
        .join(names, ["as_of", "desk"], "left", maintain_order="left")
        .with_columns(desk=pl.coalesce("latest", "desk"))
        .drop("latest")
        for table in (*FIGURE_TABLES, LimitRows)
    }


def _comparable_horizons(
    stored: pl.DataFrame, other: pl.DataFrame, runs: list[StoredRun]
) -> pl.DataFrame:
    """Leave out the horizons that the curves cover by now, but that no run has reached yet."""
    keys = ["as_of", "horizon_days"]
    own = [
        (r.as_of, days) for r in runs for days in pnl_horizons(_settings_of(r.settings, r.version))
    ]
    asked_for = pl.DataFrame(own, stored.select(keys).schema, orient="row")
    ended = other.filter(pl.col("end_date") <= max(stored["end_date"], default=date.min))
    return ended.join(asked_for.join(stored, keys, "anti"), keys, "anti")


def _both_backtests(
    history: Database,
    stored: Tables,
    other: Tables,
    markets: MarketHistory,
    settings: Settings,
    last_run: StoredRun,
) -> pl.DataFrame:
    """Test each side's forecasts against its own P&L, and against the user's reported one."""
    reported = reported_pnl(
        *backtests.reported_days(history),
        markets.days,
        pnl_horizons(settings),
        read_renames(history),
    )
    pnl = pl.concat(
        [other[PnlRows], reported.with_columns(kind=pl.lit("reported"))], how="diagonal"
    )
    attribution = other[ModelPnlRows].rename({"pnl": "risk_theoretical_pnl"})
    sources = backtests.Sources("other_risk", "other_pnl", "other_attribution")
    for name, rows in zip(sources, (other[RiskRows], pnl, attribution), strict=True):
        history.connection.register(name, rows)
    days = [*map(to_date, markets.days.tolist())]
    sides = {
        "stored": (stored[HorizonRows], backtests.CURRENT, last_run.parsed_settings()),
        "other": (other[HorizonRows], sources, settings),
    }
    return pl.concat(
        _backtests(history, horizons, side_sources, days).select(
            pl.lit(name).alias("settings"), _is_headline(side_settings), pl.all()
        )
        for name, (horizons, side_sources, side_settings) in sides.items()
    )


def _backtests(
    history: Database, horizons: pl.DataFrame, sources: backtests.Sources, days: list[date]
) -> pl.DataFrame:
    """Test the forecasts of those dates and horizons whose P&L is known."""
    parts = [pl.DataFrame(schema=BACKTEST_COLUMNS)]
    for horizon_days, dates in sorted(horizons.group_by("horizon_days").agg("as_of").rows()):
        series = backtests.forecasts_and_pnl(history, horizon_days, min(dates), max(dates), sources)
        forecasts, pnl = (rows.filter(pl.col("as_of").is_in(dates)) for rows in series)
        parts.append(backtest(forecasts, pnl, days))
    return pl.concat(parts)


def _is_headline(settings: Settings) -> pl.Expr:
    forecasts = (headline(settings, measure)._asdict() for measure in ("zp", "var"))
    matches = (pl.all_horizontal(pl.col(n) == x for n, x in one.items()) for one in forecasts)
    return pl.any_horizontal(matches).alias("is_headline")


def _changed_backtests(tested: pl.DataFrame) -> int:
    """Count the series that only one side has, or whose days, exceptions or scores differ."""
    stored, other = (tested.filter(settings=side) for side in ("stored", "other"))
    both = stored.join(other, _SERIES, "full", suffix="_other")
    scores = ("observations", "exceptions", "quantile_loss")
    return len(
        both.filter(pl.any_horizontal(differs(pl.col(n), pl.col(f"{n}_other")) for n in scores))
    )


def _notes(wanted: list[StoredRun], runs: list[StoredRun], settings: Settings) -> Iterator[str]:
    """Say which dates are left out or are not computed as the others, and what has no effect."""
    if left_out := sorted({run.as_of for run in wanted} - {run.as_of for run in runs}):
        yield f"Dates without a curve under the other settings are left out: {_listed(left_out)}"
    if outdated := [run.as_of for run in runs if run.outdated_reason]:
        yield (
            "Outdated dates are computed from the input that they had, and have P&L only over "
            f"their own horizons: {_listed(outdated)}"
        )
    if older := [run.as_of for run in runs if run.version != version("zinsrisk")]:
        yield (
            "Dates of another version of zinsrisk may also differ where a figure was corrected "
            f"since (see docs/guides/upgrading.md): {_listed(older)}"
        )
    own = runs[-1].parsed_settings()
    if names := other_differences(own, settings):
        yield (
            "Files are not read again, and only model settings are compared, so these changes have "
            f"no effect on the figures here: {', '.join(names)}"
        )
    if own.reporting_currency != settings.reporting_currency:
        yield (
            f"The other figures are in {settings.reporting_currency}, but limits and reported P&L "
            f"are still amounts in {own.reporting_currency}"
        )


def _rejection_notes(stored: Tables, other: Tables) -> Iterator[str]:
    """Warn of rows that only one side could use, as the other's figures lack them."""
    keys = ["as_of", "file_id", "line"]
    for side, rows, usable in (("other", other, stored), ("stored", stored, other)):
        # A file may have been delivered again since, so positions are matched by id too.
        rejected, known = rows[RejectionRows], usable[RejectionRows]
        only = rejected.join(known, keys, "anti").join(
            known, ["as_of", "desk", "position_id"], "anti"
        )
        for (is_limit,), group in only.sort(keys).group_by(
            pl.col("position_id").is_null(), maintain_order=True
        ):
            last, what = group.row(-1, named=True), "Limits" if is_limit else "Positions"
            example = last["position_id"] or f"line {last['line']}"
            yield (
                f"{what} are rejected under the {side} settings only, so that side lacks them "
                f"on {group['as_of'].n_unique():,} of the dates. For example, {example} of "
                f"{last['desk']} on {last['as_of']}: {last['reason']}"
            )


def _listed(dates: list[date]) -> str:
    return first_few([*map(str, dates)], 3)
