"""The charts of the page for the asset and liability committee."""

import polars as pl

from ..language import entry, say
from ..table import Tables
from .desks import gap_chart
from .figure import INK, Chart, Scale, groups, line


def income_chart(tables: Tables, currency: str) -> Chart | None:
    """Return the chart of the bank's income by month in each scenario."""
    table = tables["income_by_month"]
    if not len(rows := table.rows.drop_nulls("income")):
        return None
    scale = Scale(currency, rows["income"])
    traces = [
        line(name, scale(part["income"]), scale.hover, number)
        | {"x": part["end_date"].cast(pl.String).to_list()}
        for number, (name, part) in enumerate(groups(rows, "name"), -1)
    ]
    traces[0] |= {"line": {"color": INK, "width": 3}, "zorder": 1}
    y_title = say("chart.income", unit=scale.unit)
    layout = {"xaxis": {"type": "date", "hoverformat": entry("format.chart_date")}}
    return Chart(table.title, table.note, say("column.month"), y_title, traces, layout)


def banking_gap_charts(tables: Tables, currency: str) -> dict[str, Chart]:
    """Return the chart of the banking book's gaps in each currency, by that currency."""
    gaps = tables["banking_gaps"]
    return {
        name: chart
        for name, part in groups(gaps.rows, "currency")
        if (chart := gap_chart(gaps, part, name, currency))
    }
