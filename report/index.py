"""The page reports/index.html, which lists every date and incident and links to their pages."""

import tomllib
from bisect import bisect_left, bisect_right
from dataclasses import replace
from datetime import UTC, date, datetime
from itertools import groupby
from pathlib import Path
from typing import Any
from uuid import uuid4

import polars as pl

from ..warehouse.store.database import Database, open_history
from ..warehouse.store.durable_files import write_file
from ..warehouse.store.layout import REPORTS_FOLDER
from ..warehouse.store.messages import messages_of_runs
from .addresses import incident_id
from .breach_text import NOTIONAL_MEASURES, notional_hint, trade_names
from .charts import index_charts
from .contents import backtest_results, breaches, dates, incidents
from .files import INDEX_PAGE
from .language import say, use_language
from .measure_names import glossary
from .rendering import ChartData, environment
from .reported_run import ReportedRun, report_language
from .table import Row, Table

MOST_INCIDENTS = 200
"""How many breaches each of the two lists has at most, and how many other incidents."""


def write_index(workspace: Path, failure: tuple[datetime, str] | None) -> Path:
    """Write the index from the published history and the files in reports/, and return its path.

    `failure` is the time in UTC and the error of the last night, if that failed.
    """
    with open_history(workspace) as history:
        html = _index_html(history, failure)
    # Two commands may write the index at once, so each needs a draft of its own.
    index = workspace / REPORTS_FOLDER / INDEX_PAGE
    draft = index.with_name(f".{uuid4().hex}.draft")
    try:
        return write_file(draft, html.encode(errors="backslashreplace")).replace(index)
    finally:
        draft.unlink(missing_ok=True)


def _index_html(history: Database, failure: tuple[datetime, str] | None) -> str:
    rows = dates.dates(history)
    computed = [row["as_of"] for row in reversed(rows) if row["run_id"] is not None]
    night = ReportedRun(history, computed) if computed else None
    latest = "SELECT settings FROM runs ORDER BY is_current DESC, as_of DESC, run_id DESC LIMIT 1"
    settings = tomllib.loads(history.value(latest) or "")
    language, messages = (
        report_language(history.workspace, settings),
        night.messages if night else {},
    )
    if stopped := [row["warned_run_id"] for row in rows if row["stops"]]:
        messages |= messages_of_runs(history, stopped)
    with use_language(language, messages):
        shared: dict[str, Any] = {
            "tables": {"incidents": _incidents(night, rows)} if night else {},
            "chart_data": ChartData(computed),
            "desk_names": set(),
            "explained_breaches": set(),
        }
        return (
            environment()
            .get_template("index.html")
            .render(
                shared,
                parts=environment().get_template("parts.html").make_module(shared),
                language=language,
                title=settings.get("title") or "",
                currency=settings.get("reporting_currency", "").upper(),
                written_at=datetime.now(UTC),
                failure=failure,
                rejected_desks=backtest_results.rejected_desks(night) if night else [],
                glossary=glossary(night) if night else {},
                latest=rows[0] if rows else None,
                latest_page=next((row for row in rows if row["page"]), None),
                months=[[*days] for _, days in groupby(rows, lambda r: r["as_of"].replace(day=1))],
                charts=index_charts(night, rows, dates.most_used_limits(night)) if night else [],
            )
        )


def _incidents(night: ReportedRun, date_rows: list[Row]) -> Table:
    """Return the incidents, each with the trades that caused it and a link to a page on it."""
    table = incidents.incidents(night, "is_open OR kind <> 'warning'", date.max, MOST_INCIDENTS)
    traded = table.rows.filter(kind="breach", found_cause="trades").select(
        "incident_id",
        "desk",
        "measure",
        pl.col("checked").struct.field("slice", "currency"),
        breach_since="first_date",
    )
    trades = breaches.trades(night, traded, with_later=False)
    pages = [row["as_of"] for row in reversed(date_rows) if row["page"]]
    causes, links = [], []
    for row in table.rows.iter_rows(named=True):
        cause, page = row["cause"], _page_of(row, pages, night.dates)
        if trades and (own := trades.rows_where("incident_id", row["incident_id"]).to_dicts()):
            cause += " " + _trades_sentences(row, own)
        causes.append(cause)
        links.append(f"{page}.html#{incident_id(row['incident_id'])}" if page else "")
    rows = table.rows.with_columns(
        pl.Series("cause", causes, pl.String), pl.Series("incident_link", links, pl.String)
    )
    return replace(table, rows=rows)


def _trades_sentences(incident: Row, trades: list[Row]) -> str:
    """Return the sentences that name the trades of a breach's first date."""
    named = {"count": len(trades), "names": trade_names(trades)}
    if incident["measure"] not in NOTIONAL_MEASURES:
        return say("breach.largest", **named)
    limit = incident["checked"] | {"breach_since": incident["first_date"]}
    return f"{say('breach.among_them', **named)} {notional_hint(limit)}"


def _page_of(incident: Row, pages: list[date], computed: list[date]) -> date | None:
    """Return the date of the page that explains an incident best, among `pages` in rising order."""
    if incident["kind"] == "exception":  # Each page lists the exceptions of its last 250 days.
        later = pages[bisect_left(pages, incident["last_date"]) :][:1]
        forecast = bisect_left(computed, incident["first_date"])
        return next((day for day in later if bisect_left(computed, day) - forecast <= 250), None)
    earlier = pages[: bisect_right(pages, incident["last_date"])][-1:]
    return next((day for day in earlier if day >= incident["first_date"]), None)
