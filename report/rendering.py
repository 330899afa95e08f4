"""Render the templates of the date's page and of the index, each as one self-contained file."""

import base64
import gzip
import hashlib
import html
import json
import re
from datetime import date
from functools import cache
from importlib.metadata import distribution
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from .addresses import desk_id, incident_id
from .charts import Chart
from .language import amount, entry, long_date, number, percent, say, short_date, translated, word


class ChartData:
    """Collects a page's charts while it is rendered, and writes them as JSON at its end."""

    def __init__(self, dates: list[date]) -> None:
        """A trace with n values and no `x` is drawn over the last n of `dates`."""
        self._dates, self._figures = dates, list[str]()
        self.size = 0
        """The number of bytes that the charts take so far."""

    def add(self, chart: Chart) -> int:
        """Add a chart, and return the number by which the page's script finds it."""
        self._figures.append(_as_json(chart.figure()))
        self.size += len(self._figures[-1])
        return len(self._figures) - 1

    def as_json(self) -> str:
        """Return the dates, the language's formats and the charts that were added."""
        locale = {name: entry(f"format.{name}") for name in ("separators", "months", "day_month")}
        return (
            f'{{"dates":{_as_json([str(day) for day in self._dates])},'
            f'"locale":{_as_json(locale)},"figures":[{",".join(self._figures)}]}}'
        )


def _as_json(value: object) -> str:
    # "<" is escaped so that text from a user's files cannot end the script element.
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")


def css_text(text: str) -> str:
    """Escape a text for a quoted string or a name in a style sheet."""
    return "".join(c if c.isalnum() else f"\\{ord(c):06x}" for c in text)


def with_code(text: str) -> str:
    """Return a text as HTML, in which a command between backticks is set as code."""

    def as_code(command: re.Match[str]) -> str:
        # A span keeps a flag or a date from breaking at its hyphens.
        unbroken = re.sub(r"\S*-\S*", r"<span>\g<0></span>", command[1])
        return f"<code>{unbroken}</code>"

    return re.sub(r"`(zinsrisk [^`]*)`", as_code, html.escape(text))


@cache
def environment() -> Environment:
    """Return the templates, with the compressed Plotly library and our scripts as globals."""
    templates = Environment(
        loader=PackageLoader(str(__package__)),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    filters = amount, css_text, desk_id, incident_id, long_date, number, percent, short_date
    templates.filters |= {
        function.__name__: function for function in (*filters, translated, with_code)
    }
    # Only this file of the plotly package is used, so the package is not imported.
    library = Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))
    source = library.read_text(encoding="utf-8")
    scripts = [
        (files(str(__package__)) / "templates" / name).read_text(encoding="utf-8")
        for name in ("place.js", "charts.js")
    ]
    templates.globals |= {
        "say": say,
        "word": word,
        "entry": entry,
        "library": base64.b64encode(gzip.compress(source.encode(), 6, mtime=0)).decode(),
        "scripts": scripts,
        "policy": _policy([source, *scripts]),
    }
    return templates


def _policy(scripts: list[str]) -> str:
    """Return a Content-Security-Policy that forbids all requests, and allows only these scripts."""
    hashes = (base64.b64encode(hashlib.sha256(text.encode()).digest()).decode() for text in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in hashes)
    return (
        f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; img-src data:; "
        "base-uri 'none'; form-action 'none'"
    )
