"""The summary that a run prints: the desks of its last date, and whatever needs attention."""

import math
import sys
from contextlib import redirect_stdout
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..analytics.limits.measures import VAR_MEASURES
from ..analytics.parameters.risk_measures import RiskMeasure, headline
from ..inputs.settings import Settings, load_settings
from ..report.alerts import limit_label, unchecked_limits
from ..report.amounts import against
from ..report.breach_commands import latest_change_command, why_command
from ..report.contents.attention import IS_NO_MATERIAL_GAP, MATERIAL_GAPS
from ..report.self_check import self_check_line
from ..report.table import TREE_ORDER
from ..tasks.run.run_messages import ReportNote
from ..warehouse.results.rejections import rejections_of
from ..warehouse.store.database import Database, open_history
from .options import BREACHED, DONE, INCOMPLETE, FormatName
from .output import one_line, print_frame, print_table, short_amount

if TYPE_CHECKING:
    from ..flows import Outcome

_MOST_LINES, _MOST_COMMANDS = 8, 3


def conclude(
    workspace: Path, outcome: "Outcome", format_name: FormatName, fail_on_breach: bool = False
) -> int:
    """Print the summary, and return the exit status."""
    settings = load_settings(workspace)
    with open_history(workspace) as history:
        if format_name != "table":
            rows = history.frame(
                f"""SELECT * FROM desk_risk WHERE as_of IN (SELECT unnest(?::DATE[]))
                ORDER BY as_of, {TREE_ORDER}""",
                list(outcome.dates),
            )
            print_frame(rows, format_name)
        elif outcome.dates:
            _print_desks(history, settings, list(outcome.dates))
            _print_ratios(history, settings, outcome.dates[-1])
        with redirect_stdout(sys.stdout if format_name == "table" else sys.stderr):
            _print_attention(history, settings, outcome)
    if fail_on_breach and outcome.breaches:
        return BREACHED
    return DONE if outcome.is_complete and not outcome.rejected_rows else INCOMPLETE


def print_list(title: str, lines: list[str], total: int | None = None, view: str = "") -> None:
    """Print a title and the first few lines, or nothing if there are no lines.

    `total` is the full count if `lines` is already shortened, and `view` names the view that has
    the rest.
    """
    if lines:
        print(f"\n{title}")
        for line in lines[:_MOST_LINES]:
            print(f"  {one_line(line)}")
        if (more := (total or len(lines)) - _MOST_LINES) > 0:
            print(f"  ... and {more:,} more" + (f" in the view {view}" if view else ""))


def rejection_line(row: dict[str, Any]) -> str:
    """Return a rejection as one line, with its file, line number, column, value and reason."""
    place = ", ".join(filter(None, [row["file"], row["line"] and f"line {row['line']}"]))
    cell = " ".join(filter(None, [row["column"], row["value"] and f"'{row['value'][:60]}'"]))
    return ": ".join(filter(None, [place, cell, row["reason"]]))


def print_failed_outlier_tests(history: Database, as_of: date) -> None:
    """Print the supervisory outlier tests that the bank fails on a date, if any."""
    lines = history.column(
        """SELECT printf('%s loses %.1f%% of Tier 1 under %s, against a threshold of %g%%',
            upper(test), loss_pct, scenario, threshold_pct::DOUBLE)
        FROM outlier_history WHERE as_of = ? AND is_outlier ORDER BY test""",
        as_of,
    )
    print_list(f"Supervisory outlier test failed on {as_of}", lines)


def _print_desks(history: Database, settings: Settings, dates: list[date]) -> None:
    """Print each desk's headline figures and worst limit status on the last of the dates."""
    zp, var = settings.zp, settings.var
    count = f", the last of {len(dates):,} dates computed" if len(dates) > 1 else ""
    title = f"{one_line(settings.title)}: " if settings.title else ""
    print(f"{title}{dates[-1]}{count}, in {settings.reporting_currency}")
    print(
        f"ZP: {zp.models[0]}, {zp.horizon_days}-day, {100 * zp.confidence:g}%. "
        f"VaR and ES: {var.models[0]}, {var.horizon_days}-day, {100 * var.confidence:g}%.\n"
    )
    rows = history.rows(
        f"""WITH worst AS (
            SELECT desk,
                arg_max(status, list_position(['ok', 'warning', 'incomplete', 'breach'], status))
                || coalesce(printf(' %.0f%%', max(utilisation_pct)), '') AS limits
            FROM limit_history WHERE as_of = $1 GROUP BY desk)
        SELECT desk || CASE WHEN is_benchmark THEN ' (benchmark)' ELSE '' END,
            round(duration_gap, 2), limits, is_complete, pv, dv01, zp, var, es
        FROM desk_risk LEFT JOIN worst USING (desk) WHERE as_of = $1
        ORDER BY is_benchmark, {TREE_ORDER}""",
        dates[-1],
    )
    print_table(
        ("Desk", "PV", "DV01", "ZP", "VaR", "ES", "Dur. gap", "Limits", "Complete"),
        [
            (desk, *map(short_amount, amounts), gap, limits, "yes" if is_complete else "NO")
            for desk, gap, limits, is_complete, *amounts in rows
        ],
    )


def _print_ratios(history: Database, settings: Settings, as_of: date) -> None:
    """Print TOTAL's funding and capital requirement, and the risk against each benchmark."""
    funding = history.column(
        """SELECT printf(
            'Funding ratio %.1f%%, hedge ratio %.1f%%', funding_ratio_pct, hedge_ratio_pct)
        FROM funding_history WHERE as_of = ? AND desk = 'TOTAL'
            AND funding_ratio_pct NOTNULL AND hedge_ratio_pct NOTNULL""",
        as_of,
    )
    capital = history.rows(
        """SELECT loss, scenario, rules FROM solvency_history WHERE as_of = ? AND desk = 'TOTAL'
        ORDER BY delta_own_funds NULLS FIRST LIMIT 1""",
        as_of,
    )
    lines = [] if settings.is_bank else funding
    lines += [
        f"SCR for interest-rate risk {short_amount(loss)} (shock {shock}, rules of {rules})"
        for loss, shock, rules in capital
        if loss is not None
    ]
    print_list("Assets and liabilities of TOTAL", lines)
    relative = history.column(
        f"""SELECT desk || ' against ' || benchmark || ': ' || concat_ws(', ',
            printf('active duration %.2f', active_duration),
            printf('tracking error %.2f%%', tracking_error_pct),
            printf('VaR ratio %.2f', var_ratio), reason)
        FROM relative_risk WHERE as_of = ? ORDER BY {TREE_ORDER}""",
        as_of,
    )
    print_list("Relative risk", relative, view="relative_risk")


def _forecast_suffix(
    settings: Settings, measure: str, model: str | None, horizon_days: int, confidence: float
) -> str:
    """Return a forecast's model, horizon and confidence as text, unless it is the headline."""
    usual = headline(settings, "var" if measure in VAR_MEASURES else "zp")
    if model is None or (model, horizon_days, confidence) == usual[1:]:
        return ""
    return f" ({model}, {horizon_days}-day, {100 * confidence:g}%)"


def _print_limits(history: Database, settings: Settings, dates: list[date]) -> None:
    """Print the breaches, the limits that have no figure, and the incidents that wait."""
    breaches = history.frame(
        """SELECT checked.*, cause, approved_until
        FROM limit_history AS checked LEFT JOIN incidents USING (incident_id)
        WHERE checked.status = 'breach' AND as_of IN (SELECT unnest(?::DATE[]))
        ORDER BY as_of DESC, utilisation_pct DESC""",
        dates,
    ).to_dicts()
    lines = [
        f"{row['as_of']} " * (len(dates) > 1) + _breach_line(settings, row)
        for row in breaches[:_MOST_LINES]
    ]
    print_list("Limits in breach", lines, len(breaches), "limit_history")
    if latest := [row for row in breaches if row["as_of"] == breaches[0]["as_of"]]:
        first_date = history.value("SELECT min(as_of) FROM store.current_runs")
        latest.sort(key=lambda row: row["days_in_breach"])
        for label, commands in (
            ("Why", (why_command(row, first_date) for row in latest)),
            ("Latest change", filter(None, map(latest_change_command, latest))),
        ):
            for command in [*dict.fromkeys(commands)][:_MOST_COMMANDS]:
                print(f"  {label}: {one_line(command)}")
    unchecked = [
        ": ".join(filter(None, (alert.limit, alert.details["reason"])))
        for day in dates[-1:]
        for alert in unchecked_limits(history, day)
    ]
    print_list("Limits not checked, as there is no figure", unchecked, view="limit_history")
    if dates and (count := history.value("SELECT count(*) FROM incidents WHERE is_waiting")):
        print(f"\n{count:,} incident(s) wait for a review; `zinsrisk incidents` lists them.")


def _breach_line(settings: Settings, row: dict[str, Any]) -> str:
    forecast = _forecast_suffix(settings, *(row[name] for name in RiskMeasure._fields))
    is_below = row["lower_limit"] is not None and row["value"] < row["lower_limit"]
    bound, factor = row["lower_limit" if is_below else "limit_value"], row["scale_factor"]
    limited = "slice" if row["slice"] else "book"
    parts = [
        f"{limit_label(row)}{forecast}: {against(row['value'], bound)}, "
        f"day {row['days_in_breach']} in breach",
        row["cause"] and f"cause: {row['cause']}",
        row["is_approved"] and f"approved until {row['approved_until']}",
        factor and f"the {limited} must shrink to {_percent_rounded_down(factor)}",
    ]
    return "; ".join(filter(None, parts))


def _percent_rounded_down(factor: float) -> str:
    """Return a scale factor in percent, rounded down so that such a book keeps its limit."""
    decimals = 0 if factor >= 0.1 else 2
    steps = 100 * 10**decimals
    return f"{math.floor(round(factor * steps, 6)) / steps:.{decimals}%}"


def _print_attention(history: Database, settings: Settings, outcome: "Outcome") -> None:
    """Print the self-check, limits, incomplete desks, rejections, gaps, warnings and notes."""
    dates, on_dates = list(outcome.dates), "as_of IN (SELECT unnest($1::DATE[]))"
    checks = "FROM self_checks WHERE as_of = ?"
    if dates and (checked := self_check_line(history.frame(checks, dates[-1]))):
        print(f"\n{checked}")
    dated = "CASE WHEN len($1::DATE[]) > 1 THEN as_of || ' ' ELSE '' END"
    if dates:
        print_failed_outlier_tests(history, dates[-1])
    _print_limits(history, settings, dates)
    incomplete = history.column(
        f"""SELECT {dated} || desk || ': ' || incomplete_reason FROM desk_risk
        WHERE NOT is_complete AND {on_dates}
            AND (is_leaf OR desk = 'TOTAL' OR NOT starts_with(incomplete_reason, desk || '/'))
        QUALIFY desk <> 'TOTAL' OR count(*) FILTER (NOT is_benchmark) OVER (PARTITION BY as_of) = 1
        ORDER BY as_of DESC, desk""",
        dates,
    )
    print_list("Incomplete", incomplete, view="desk_risk")
    if outcome.rejected_rows:
        rejected = rejections_of(history, dates, outcome.file_ids)
        lines = list(map(rejection_line, rejected.head(_MOST_LINES).to_dicts()))
        print_list("Rejected", lines, len(rejected), "rejected_rows")
    gaps = [
        f"{gap['desk']} (value {short_amount(gap['pv'])}, DV01 {short_amount(gap['dv01'])}): "
        + gap["message"]
        for day in dates[-1:]
        for gap in history.frame(MATERIAL_GAPS.replace("$as_of", "?"), day).to_dicts()
    ]
    print_list("Left out of ZP and VaR", gaps, view="model_gaps")
    warnings = history.column(
        f"""SELECT arg_max({dated}, as_of) || check_name || ': '
            || CASE WHEN desk <> 'TOTAL' AND NOT contains(message, desk) OR check_name =
            'zero_forecast'
                THEN desk || ': ' ELSE '' END || message
        FROM warnings WHERE {on_dates} AND (stopped_run OR NOT is_accepted AND {IS_NO_MATERIAL_GAP})
        GROUP BY check_name, desk, message ORDER BY max(as_of) DESC, check_name, desk, message""",
        dates,
    )
    print_list("Warnings", warnings, view="warnings")
    reports = [note for note in outcome.notes if isinstance(note, ReportNote)]
    notes = [note for note in outcome.notes if note not in reports[:-1]]
    if notes:
        print("\n" * bool(dates or outcome.rejected_rows) + "\n".join(notes))
