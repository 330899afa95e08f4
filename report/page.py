"""The report as one self-contained HTML file."""

import base64
import gzip
import hashlib
import json
from functools import cache
from importlib.metadata import distribution
from importlib.resources import files
from pathlib import Path

import polars as pl
from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from .charts import Chart, committee_charts, desk_charts, market_charts
from .headlines import headlines
from .language import amount, entry, long_date, number, say, short_date, translated, word
from .measure_names import glossary
from .reported_run import ReportedRun
from .table import Tables

_LIMITS_IN_VIEW = 8
"""Limits with the status `ok` are folded away after this many rows, to keep the desks in view."""


def page_html(night: ReportedRun, tables: Tables) -> str:
    """Return the HTML of the page, including its styles, scripts and chart data."""
    dates = pl.DataFrame({"as_of": night.dates})
    figures = []

    def number_of(chart: Chart) -> int:
        """Add a chart to the page's chart data, and return its index there."""
        figures.append(chart.figure())
        return len(figures) - 1

    def chart_data() -> str:
        """Return the JSON from which the page's script draws the charts that were added."""
        data = {"dates": dates["as_of"].cast(pl.String).to_list(), "figures": figures}
        data["locale"] = {
            "separators": entry("format.separators"),
            "months": entry("format.months"),
        }
        # "<" is escaped so that text from a user's files cannot end the script element.
        return json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")

    desks, limits = tables["desks"].rows.to_dicts(), tables["limits"].rows
    is_in_view = (pl.col("status") != "ok") | (pl.int_range(pl.len()) < _LIMITS_IN_VIEW)
    return _template().render(
        night=night,
        tables=tables,
        headlines=headlines(night, tables),
        glossary=glossary(night),
        limits_in_view=limits.filter(is_in_view),
        limits_folded=limits.filter(~is_in_view),
        previous_as_of=tables["changes"].rows["previous_as_of"].max(),
        desks=desks,
        desk_numbers={desk["desk"]: number for number, desk in enumerate(desks)},
        charts={desk["desk"]: desk_charts(tables, desk, dates, night.currency) for desk in desks},
        committee_charts=committee_charts(tables, night.currency),
        market_charts=market_charts(tables),
        other_volatilities=tables["volatilities"].rows.filter(pl.col("kind") != "key_rate"),
        number_of=number_of,
        chart_data=chart_data,
    )


@cache
def _template() -> Template:
    """Return the page's template, with the compressed Plotly library and our script as globals."""
    environment = Environment(
        loader=PackageLoader(str(__package__)),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        function.__name__: function
        for function in (amount, long_date, number, short_date, translated)
    }
    environment.globals |= {"say": say, "word": word, "entry": entry}
    # Only this file of the plotly package is used, so the package is not imported.
    library = Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))
    chart_script = (files(str(__package__)) / "templates" / "charts.js").read_text(encoding="utf-8")
    source = library.read_text(encoding="utf-8")
    packed = base64.b64encode(gzip.compress(source.encode(), 6, mtime=0)).decode()
    scripts = {"library": packed, "script": chart_script, "policy": _policy([source, chart_script])}
    return environment.get_template("page.html", globals=scripts)


def _policy(scripts: list[str]) -> str:
    """Return a Content-Security-Policy that forbids all requests, and allows only these scripts."""
    hashes = (base64.b64encode(hashlib.sha256(text.encode()).digest()).decode() for text in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in hashes)
    return (
        f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; img-src data:; "
        "base-uri 'none'; form-action 'none'"
    )
