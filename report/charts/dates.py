"""The charts of the index, which span all computed dates."""

from datetime import timedelta

import polars as pl

from ..language import entry, say
from ..measure_names import limit_name
from ..reported_run import ReportedRun
from ..table import Row
from .figure import FEW_DATES, PALE_BLUE, RED, Chart, Scale, groups, line


def index_charts(night: ReportedRun, dates: list[Row], limits: pl.DataFrame) -> list[Chart]:
    """Return the charts of total ZP and VaR, and of the utilisation of limits.

    `dates` are the index's rows, and `limits` the checks of the limits that get a line each.
    """
    if len(night.dates) < 2:
        return []
    by_date = {row["as_of"]: row for row in dates}
    zp, var, highest = (
        pl.Series([by_date[day][name] for day in night.dates], dtype=pl.Float64)
        for name in ("zp", "var", "utilisation_pct")
    )
    mode = "lines+markers" if len(night.dates) < FEW_DATES else "lines"
    # The margin keeps a jump on the last date off the chart's edge.
    margin = timedelta(days=1) + (night.dates[-1] - night.dates[0]) / 80
    span = [str(night.dates[0] - margin), str(night.dates[-1] + margin)]
    layout = {
        "xaxis": {"type": "date", "hoverformat": entry("format.chart_date"), "range": span},
        "yaxis": {"rangemode": "tozero"},
    }
    charts, x_title = [], say("column.date")
    if zp.count() or var.count():
        scale = Scale(night.currency, zp, var)
        traces = [
            line(name, scale(values), scale.hover, style, mode=mode)
            for style, (name, values) in enumerate((("ZP", zp), ("VaR", var)))
        ]
        titles = say("title.total_risk"), say("note.total_risk"), x_title, scale.unit
        charts.append(Chart(*titles, traces, layout))
    if highest.count():
        hover = say("format.percent", number="%{y}")
        band = {"color": PALE_BLUE, "width": 5}
        traces = [line(say("chart.highest"), highest.round(1).to_list(), hover, line=band)]
        all_dates = pl.DataFrame({"as_of": night.dates})
        for place, checks in groups(limits, "place"):
            latest = checks.row(-1, named=True)
            used = all_dates.join(checks.unique("as_of"), "as_of", "left", maintain_order="left")
            values = used["utilisation_pct"].round(1).to_list()
            name = f"{latest['desk']}, {limit_name(night, latest)}"
            traces.append(line(name, values, hover, place - 1, mode=mode))
            traces[-1]["line"]["width"] = 1.3
        bound = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": 100, "y1": 100}
        layout = layout | {"shapes": [bound | {"line": {"color": RED, "width": 1}}]}
        titles = say("title.limit_use"), say("note.limit_use"), x_title, say("chart.utilisation")
        charts.append(Chart(*titles, traces, layout))
    return charts
