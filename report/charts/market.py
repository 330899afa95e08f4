"""The charts of each curve."""

import polars as pl

from ..language import long_date, percent, say, word
from ..table import Table, Tables
from .figure import Chart, groups, line

_KEY_RATES = {"xaxis": {"type": "category"}}


def market_charts(tables: Tables) -> dict[str, list[Chart]]:
    """Return the charts of each curve: its zero rates, volatilities and factor loadings."""
    charts = {}
    for curve, rates in groups(tables["curves"].rows, "curve"):
        charts[curve] = [_curves(tables["curves"], rates)]
        volatilities = tables["volatilities"].rows.filter(kind="key_rate", curve=curve)
        if len(volatilities):
            charts[curve].append(_volatilities(tables["volatilities"], volatilities))
        if len(loadings := tables["factors"].rows.filter(curve=curve)):
            charts[curve].append(_loadings(tables["factors"], loadings))
    return charts


def _curves(table: Table, rows: pl.DataFrame) -> Chart:
    traces = [
        line(long_date(day), part["zero_rate_pct"].round(4).to_list(), "%{y:.3f}%", style_index)
        | {
            "x": part["years"].round(2).to_list(),
            "mode": "lines" if style_index else "lines+markers",
        }
        for style_index, (day, part) in enumerate(groups(rows, "as_of"))
    ]
    note, today = table.note, rows.row(0, named=True)
    if today["quote_date"] != today["as_of"]:
        note += " " + say("chart.latest_quotes", date=long_date(today["quote_date"]))
    return Chart(table.title, note, say("chart.maturity"), say("chart.zero_rate"), traces)


def _volatilities(table: Table, rows: pl.DataFrame) -> Chart:
    traces = [
        line(
            say(f"column.{name}"),
            rows[f"{name}_volatility"].round(2).to_list(),
            "%{y} bp",
            style_index,
        )
        | {"x": rows["tenor"].to_list()}
        for style_index, name in enumerate(("weighted", "rolling"))
    ]
    layout = _KEY_RATES | {"yaxis": {"rangemode": "tozero"}}
    return Chart(
        table.title, table.note, say("column.key_rate"), say("chart.volatility"), traces, layout
    )


def _loadings(table: Table, rows: pl.DataFrame) -> Chart:
    traces = []
    for style_index, (factor, part) in enumerate(groups(rows, "factor")):
        share = part["share_explained_pct"][0]
        name = word("word", factor).capitalize() + (
            "" if share is None else f" {percent(share, '.0f')}"
        )
        loadings = part["loading"].round(3).to_list()
        traces.append(line(name, loadings, "%{y}", style_index, x=part["tenor"].to_list()))
    return Chart(
        table.title, table.note, say("column.key_rate"), say("chart.loading"), traces, _KEY_RATES
    )
