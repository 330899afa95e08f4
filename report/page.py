"""The report of one date as one self-contained HTML file."""

from datetime import date
from typing import Any

import polars as pl

from .addresses import incident_id
from .breach_text import breach_sentences
from .charts import banking_gap_charts, desk_charts, income_chart, market_charts
from .contents.backtest_results import ALARMING, REJECTING, desks_with
from .contents.income import other_limits
from .contents.positions import largest_changes
from .headlines import headlines
from .measure_names import glossary
from .rendering import ChartData, environment
from .reported_run import ReportedRun
from .table import Row, Tables

_LIMITS_IN_VIEW = 8
"""Limits with the status `ok` are folded away after this many rows, to keep the desks in view."""
MOST_LIMITS = 500
MOST_BREACHES = 50
_MOST_NEW_EXCEPTIONS = 50
DESK_SECTION_BYTES = 4_000_000
"""Desks get a section until they have taken this much, which keeps a page small enough to mail."""


def page_html(night: ReportedRun, tables: Tables, previous_page: date | None) -> str:
    """Return the HTML of the page, including its styles, scripts and chart data.

    `previous_page` is the date of the page to link back to.
    """
    desks, limits = tables["desks"].rows.to_dicts(), tables["limits"].rows.head(MOST_LIMITS)
    breaches = limits.filter(status="breach").drop_nulls("incident_id").head(MOST_BREACHES)
    new_exceptions = tables["exceptions"].rows.filter(end_date=night.as_of, measure="var")
    listed = set(new_exceptions["incident_id"].head(_MOST_NEW_EXCEPTIONS).drop_nulls())
    is_in_view = (pl.col("status") != "ok") | (pl.int_range(pl.len()) < _LIMITS_IN_VIEW)
    shared = {
        "night": night,
        "tables": tables,
        "chart_data": ChartData(night.dates),
        "desk_names": {desk["desk"] for desk in desks},
        "explained_breaches": set(breaches["incident_id"]),
    }
    shared["parts"] = environment().get_template("parts.html").make_module(shared)
    return (
        environment()
        .get_template("page.html")
        .render(
            shared,
            language=night.language,
            previous_page=previous_page,
            headlines=headlines(night, tables),
            glossary=glossary(night),
            limits_in_view=limits.filter(is_in_view),
            limits_folded=limits.filter(~is_in_view),
            breaches=[
                (row, breach_sentences(row, tables, night.dates[0])) for row in breaches.to_dicts()
            ],
            new_exceptions=new_exceptions,
            most_exceptions=_MOST_NEW_EXCEPTIONS,
            other_incidents=_other_incidents(tables, shared["explained_breaches"], listed),
            previous_as_of=tables["changes"].rows["previous_as_of"].max(),
            desks=desks,
            desk_sections=_desk_sections(night, tables, shared),
            income_chart=income_chart(tables, night.currency),
            committee_limits=other_limits(tables["limits"]),
            gap_charts=banking_gap_charts(tables, night.currency),
            market_charts=market_charts(tables),
            other_volatilities=tables["volatilities"].rows.filter(pl.col("kind") != "key_rate"),
        )
    )


def _other_incidents(tables: Tables, breaches: set[int], exceptions: set[int]) -> pl.DataFrame:
    """Return the open incidents, without these breaches and exceptions that the page has shown.

    An exception that someone has reviewed stays, as its own row does not show the review.
    """
    number, is_unreviewed = pl.col("incident_id"), pl.col("decisions").is_null()
    is_explained = number.is_in([*breaches]) | (number.is_in([*exceptions]) & is_unreviewed)
    rows = tables["incidents"].rows.filter("is_open", ~is_explained)
    # An exception links to its row in its desk's section.
    links = [
        f"#{incident_id(number)}" if kind == "exception" else ""
        for number, kind in rows["incident_id", "kind"].iter_rows()
    ]
    return rows.with_columns(pl.Series("incident_link", links, pl.String))


def _desk_sections(night: ReportedRun, tables: Tables, shared: dict[str, Any]) -> dict[str, str]:
    """Return the HTML of as many desks' sections as fit, by desk."""
    template, chart_data = environment().get_template("desk.html"), shared["chart_data"]
    dates, sections, size = pl.DataFrame({"as_of": night.dates}), {}, 0
    former = night.frame(
        "SELECT latest_name, list(desk ORDER BY desk) FROM former_desks GROUP BY 1"
    )
    former_names = dict(former.rows())
    for desk in _by_importance(night, tables):
        if sections and size + chart_data.size > DESK_SECTION_BYTES:
            break
        name = desk["desk"]
        html = template.render(
            shared,
            desk=desk,
            alarming_results=ALARMING,
            charts=desk_charts(tables, desk, dates, night.currency),
            changed=largest_changes(tables, desk),
            former_names=former_names.get(name, []),
        )
        sections[name] = html
        size += len(html.encode())
    return sections


def _by_importance(night: ReportedRun, tables: Tables) -> list[Row]:
    """Return TOTAL, then the desks that need attention, then the rest by level and falling ZP."""
    limits, exceptions = tables["limits"].rows, tables["exceptions"].rows
    groups = (
        {"TOTAL"},
        set(limits.filter(status="breach")["desk"]),
        set(exceptions.filter(end_date=night.as_of, measure="var")["desk"]),
        set(tables["desks"].rows.filter(parent_desk="TOTAL", is_leaf=False)["desk"]),
        set(tables["incomplete"].rows["desk"]) | set(limits.filter(status="warning")["desk"]),
        set(desks_with(tables["backtest_results"], REJECTING)),
    )
    return sorted(
        tables["desks"].rows.to_dicts(),
        key=lambda row: (
            [row["desk"] not in group for group in groups],
            row["is_leaf"],
            -(row["zp"] or 0),
        ),
    )
