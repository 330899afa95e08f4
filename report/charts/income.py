"""The charts of the page for the asset and liability committee."""

import polars as pl

from ..language import say
from ..table import Tables
from .desks import gap_chart
from .figure import INK, Chart, Scale, groups, line


def committee_charts(tables: Tables, currency: str) -> list[Chart]:
    """Return the bank's income by month in each scenario, and its banking book's gaps."""
    table, gaps, charts = tables["income_by_month"], tables["banking_gaps"], []
    if len(rows := table.rows.drop_nulls("income")):
        scale = Scale(currency, rows["income"])
        traces = [
            line(name, scale(part["income"]), scale.hover, number)
            | {"x": part["end_date"].cast(pl.String).to_list()}
            for number, (name, part) in enumerate(groups(rows, "name"))
        ]
        traces[0]["line"] = {"color": INK, "width": 2.5}
        y_title = say("chart.income", unit=scale.unit)
        charts.append(Chart(table.title, table.note, say("column.month"), y_title, traces))
    charts += [
        gap_chart(gaps, part, name, currency) for name, part in groups(gaps.rows, "currency")
    ]
    return [chart for chart in charts if chart]
