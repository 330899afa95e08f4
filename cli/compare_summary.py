"""The output of the command `compare`."""

import sys
from dataclasses import replace
from pathlib import Path

import polars as pl

from ..decisions.settings_comparison import SettingsComparison
from ..schemas.errors import ZinsriskError
from ..warehouse.store.database import open_history
from .options import FormatName
from .output import one_line, print_frame, print_json, print_table, short_amount

_FRAMES = ("figures", "limits", "backtests")


def check_desk(workspace: Path, desk: str) -> None:
    """Raise an error for a desk that no date has, before the long computation starts."""
    with open_history(workspace) as history:
        desks = history.column("SELECT DISTINCT desk FROM desk_risk ORDER BY desk")
    if desks and desk not in desks:
        raise ZinsriskError(f"there is no desk {desk}; there are: {', '.join(desks)}")


def print_comparison(result: SettingsComparison, desk: str | None, format_name: FormatName) -> None:
    """Print a comparison of settings, optionally only the rows of one desk."""
    if desk is not None:
        result = replace(result, **{n: getattr(result, n).filter(desk=desk) for n in _FRAMES})
    if format_name == "json":
        return print_json(vars(result) | {n: getattr(result, n).to_dicts() for n in _FRAMES})
    if format_name == "csv":
        print_frame(result.figures, format_name)
    else:
        _print_tables(result, desk or "TOTAL")
    for note in result.notes:
        print(one_line(f"Note: {note}."), file=sys.stdout if format_name == "table" else sys.stderr)


def _print_tables(result: SettingsComparison, desk: str) -> None:
    changed = [
        name if dates == result.dates else f"{name} (on {dates:,} of the dates)"
        for name, dates in result.changed_settings.items()
    ]
    dates = f"{result.dates:,} date{'s' * (result.dates != 1)}"
    print(f"{result.from_date} to {result.to_date}, {dates}. Nothing is stored.")
    print(one_line(f"Settings that differ from the stored runs': {', '.join(changed) or 'none'}."))
    counts = result.changed_figures, result.changed_limits, result.changed_backtests
    if not any(counts):
        return print("No difference in the figures, the breaches or the backtests.")
    print(
        "Over all desks, figures that differ: {:,}; limits: {:,}; backtests: {:,}.".format(*counts)
    )
    _print_figures(result.figures.filter(desk=desk), desk)
    _print_limits(result.limits)
    _print_backtests(result.backtests.filter("is_headline", desk=desk), desk)
    print()


def _print_figures(figures: pl.DataFrame, desk: str) -> None:
    """Print the mean and the last value of each figure that differs on any date."""
    stored, other = pl.col("stored"), pl.col("other")
    # Both means are over the same dates, unless one side has no figure at all.
    counts = pl.col("change").is_not_null() | pl.col("change").is_null().all()
    rows = figures.group_by("measure", maintain_order=True).agg(
        changed=pl.col("change").ne_missing(0).sum(),
        stored_mean=stored.filter(counts).mean(),
        other_mean=other.filter(counts).mean(),
        stored_last=stored.last(),
        other_last=other.last(),
    )
    table = [
        (
            *(measure, changed, short_amount(before), short_amount(after)),
            round(100 * (after - before) / abs(before), 1)
            if before and after is not None
            else None,
            *map(short_amount, last),
        )
        for measure, changed, before, after, *last in rows.filter(pl.col("changed") > 0).rows()
    ]
    print("\n" + one_line(f"Figures of {desk} that differ:{'' if table else ' none.'}"))
    if table:
        columns = "Figure", "Dates", "Mean, stored", "Mean, other", "Change %"
        print_table((*columns, "Last, stored", "Last, other"), table)


def _print_limits(limits: pl.DataFrame) -> None:
    """Print the limits that are breached on either side, or that only one side can check."""
    is_breached = pl.col("stored_breaches") + pl.col("other_breaches") > 0
    shown = limits.filter(is_breached | (pl.col("changed_days") > 0))
    print(f"\nLimits, with the dates in breach:{'' if len(shown) else ' none on either side.'}")
    if shown.is_empty():
        return
    labels = [name for name in limits.columns[: limits.columns.index("days")] if name != "desk"]
    table = shown.select(
        Desk="desk",
        Limit=pl.concat_str(labels, separator=" ", ignore_nulls=True),
        Dates="days",
        Stored="stored_breaches",
        Other="other_breaches",
        **{
            "Peak %, stored": pl.col("stored_peak_pct").round(1),
            "Peak %, other": pl.col("other_peak_pct").round(1),
            "No figure, stored": "stored_unchecked",
            "No figure, other": "other_unchecked",
        },
    )
    lacks_figures = (shown["stored_unchecked"] + shown["other_unchecked"]).sum() > 0
    print_frame(table if lacks_figures else table[:, :-2])


def _print_backtests(tested: pl.DataFrame, desk: str) -> None:
    """Print the tests of each side's headline forecasts, against each kind of P&L."""
    tested = tested.sort("measure", "kind", pl.col("settings") != "stored")
    if tested.is_empty():
        return print("\nNo backtests: no forecast of this range has its P&L yet.")
    print("\n" + one_line(f"Backtests of the headline forecasts of {desk}:"))
    name = pl.col("measure").replace({"zp": "ZP", "var": "VaR"})
    level = (100 * pl.col("confidence")).round(6).cast(pl.String).str.strip_suffix(".0")
    table = tested.select(
        Forecast=pl.format("{} {}d {}% {}", name, "horizon_days", level, "model"),
        **{"P&L": "kind"},
        Settings="settings",
        Days="observations",
        Exceeded="exceptions",
        Expected=pl.col("expected_exceptions").round(1),
        Zone="zone",
    )
    print_frame(table)
    print("\nVerdicts on hypothetical P&L:")
    for measure, side, verdict in (
        tested.filter(kind="hypothetical").select(name, "settings", "verdict").rows()
    ):
        print(f"  {measure}, {side}: {verdict}")
