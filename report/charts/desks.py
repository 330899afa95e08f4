"""The charts of one desk."""

import polars as pl

from ..language import amount, entry, say
from ..table import Row, Table, Tables
from .figure import BLUE, FEW_DATES, INK, PALE_BLUE, RED, Chart, Scale, Trace, bars, groups, line

_CATEGORIES = {"type": "category"}
_FAR_LIMIT = 4
"""A limit above this multiple of the largest figure is hidden, as it would flatten the chart."""


def desk_charts(
    tables: Tables, desk: Row, dates: pl.DataFrame, currency: str
) -> dict[str, list[Chart]]:
    """Return a desk's charts in two groups: `history` over time, and `profile` for the date.

    `dates` holds the page's dates in the column as_of. Charts with nothing to show are left out.
    """
    name = desk["desk"]
    histories = (
        _history(tables[f"{measure.lower()}_history"], name, measure, dates, currency)
        for measure in ("ZP", "VaR")
    )
    profiles = (
        _distribution(tables["distribution"], desk, currency),
        _key_rates(tables["key_rates"], name, currency),
        *(
            gap_chart(tables["gaps"], rows, ladder_currency, currency)
            for ladder_currency, rows in groups(tables["gaps"].for_desk(name), "currency")
        ),
    )
    return {"history": list(filter(None, histories)), "profile": list(filter(None, profiles))}


def _history(
    table: Table, desk: str, measure: str, dates: pl.DataFrame, currency: str
) -> Chart | None:
    """Return the chart of ZP or VaR over time, with realised P&L, the limit and the exceptions."""
    rows = table.for_desk(desk).drop_nulls("forecast")
    if len(rows) < 2:
        return None
    since = dates.filter(pl.col("as_of") >= rows["as_of"][0])
    rows = since.join(rows, on="as_of", how="left", maintain_order="left")
    scale = Scale(currency, rows["forecast"], rows["pnl"])
    mode = "lines+markers" if len(rows) < FEW_DATES else "lines"
    traces: list[Trace] = []
    if rows["pnl"].is_not_null().any():
        style = {"color": BLUE, "width": 1}
        traces.append(scale.line(say("column.realised_pnl"), rows["pnl"], line=style, mode=mode))
    style = {"color": INK, "width": 2.2}
    traces.append(scale.line(measure, -rows["forecast"], line=style, mode=mode))
    if (today := rows["forecast"][-1]) is not None:
        # A marker also keeps the last date off the chart's edge, where a jump would be cut off.
        last, dot = rows.tail(1), {"size": 8, "color": INK}
        label = say("chart.today", amount=amount(today))
        point = line(label, scale(-last["forecast"]), "", hoverinfo="skip", x=_days(last))
        traces.append(point | {"mode": "markers", "marker": dot})
    if rows["limit_value"].is_not_null().any():
        limit = pl.col("limit_value")
        steps = rows.filter(limit.ne_missing(limit.shift(1)) | limit.ne_missing(limit.shift(-1)))
        style = {"color": RED, "width": 1.5, "dash": "dash", "shape": "hv"}
        trace = scale.line(say("column.limit"), -steps["limit_value"], x=_days(steps), line=style)
        bounds = steps["limit_value"].drop_nulls()
        if (bounds > _FAR_LIMIT * scale.largest).all():
            trace |= {
                "name": say("chart.far_limit", amount=amount(bounds[-1])),
                "visible": "legendonly",
            }
        traces.append(trace)
    # The tooltip is that of the nearest point, with its own date. A tooltip for all series at once
    # would show the nearest exception under the date of another day.
    for trace in traces:
        trace["hovertemplate"] = f"%{{x}}<br>{trace['name']}: {scale.hover}<extra></extra>"
    if len(exceptions := rows.drop_nulls("exception")):
        # Plotly prefers a line's point to a marker at the same place that is larger than this.
        cross = {"symbol": "x", "size": 6, "color": RED, "line": {"color": RED, "width": 1.2}}
        label, days = say("chart.exceptions", count=len(exceptions)), _days(exceptions)
        tips = [
            say("chart.exception", loss=amount(-pnl), name=measure, forecast=amount(forecast))
            for pnl, forecast in exceptions["pnl", "forecast"].iter_rows()
        ]
        crosses = scale.line(label, exceptions["pnl"], x=days, mode="markers", marker=cross)
        traces.append(crosses | {"text": tips, "hovertemplate": "%{x}<br>%{text}<extra></extra>"})
    layout = {
        "xaxis": {"type": "date", "hoverformat": entry("format.chart_date")},
        "hovermode": "closest",
    }
    return Chart(
        table.title,
        table.note,
        say("chart.forecast_date"),
        say("chart.pnl", unit=scale.unit),
        traces,
        layout,
    )


def _days(rows: pl.DataFrame) -> list[str]:
    return rows["as_of"].cast(pl.String).to_list()


def _distribution(table: Table, desk: Row, currency: str) -> Chart | None:
    """Return the histogram of the ZP model's simulated P&L, with ZP and its expected shortfall."""
    rows = table.for_desk(desk["desk"])
    if not len(rows):
        return None
    middles = (rows["pnl_from"] + rows["pnl_to"]) / 2
    scale, shares = Scale(currency, middles), rows["share_pct"].round(2).to_list()
    traces = [
        bars(say("chart.scenarios"), shares, "%{y}%", x=scale(middles), marker={"color": PALE_BLUE})
        | {"showlegend": False}
    ]
    for name, key, style in (
        ("ZP", "zp", {"color": INK}),
        (say("chart.shortfall"), "zp_es", {"color": RED, "dash": "dash"}),
    ):
        if desk[key] is not None:
            at = scale(pl.Series([-desk[key]] * 2))
            label = f"{name} {amount(desk[key])}"
            traces.append(line(label, [0, max(shares)], "", x=at, line=style, hoverinfo="skip"))
    titles = (say("chart.pnl", unit=scale.unit), say("chart.share"))
    return Chart(table.title, table.note, *titles, traces, {"bargap": 0.08})


def _key_rates(table: Table, desk: str, currency: str) -> Chart | None:
    """Return the bar chart of DV01 by key rate, with a series for each curve."""
    rows = table.for_desk(desk)
    if not (rows["dv01"] != 0).any():
        return None
    scale = Scale(currency, rows["dv01"])
    # Styles are numbered over the curves of all desks, so that a curve looks the same everywhere.
    curves = table.rows["curve"].unique().sort().to_list()
    traces = [
        bars(
            curve, scale(part["dv01"]), scale.hover, curves.index(curve), x=part["tenor"].to_list()
        )
        for curve, part in groups(rows, "curve")
    ]
    titles = (say("column.key_rate"), say("chart.dv01", unit=scale.unit))
    return Chart(table.title, table.note, *titles, traces, {"xaxis": _CATEGORIES})


def gap_chart(
    table: Table, rows: pl.DataFrame, ladder_currency: str, currency: str
) -> Chart | None:
    """Return the chart of one currency's gap ladder. Amounts are in the reporting `currency`."""
    if not ((rows["assets"] != 0) | (rows["liabilities"] != 0)).any():
        return None
    scale = Scale(currency, rows["assets"], rows["liabilities"], rows["cumulative_gap"])
    x = rows["bucket"].to_list()
    diamond = {"symbol": "diamond", "color": "white", "line": {"color": INK, "width": 1.2}}
    traces = [
        bars(say("column.assets"), scale(rows["assets"]), scale.hover, 0, x=x),
        bars(say("column.liabilities"), scale(-rows["liabilities"]), scale.hover, 1, x=x),
        scale.line(say("chart.cumulative"), rows["cumulative_gap"], x=x, line={"color": INK}),
        scale.line(say("chart.gap"), rows["gap"], x=x, mode="markers", marker=diamond),
    ]
    title = say("chart.gaps", title=table.title, currency=ladder_currency)
    layout = {"barmode": "relative", "xaxis": _CATEGORIES}
    return Chart(
        title,
        table.note,
        say("column.repricing_up_to"),
        say("chart.principal", unit=scale.unit),
        traces,
        layout,
    )
