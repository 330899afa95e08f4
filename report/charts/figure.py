"""Building blocks for Plotly charts. Series differ by dash or pattern as well as by colour."""

import html
import math
from dataclasses import dataclass, field
from typing import Any, cast

import polars as pl

from ..amounts import UNITS
from ..language import say, unit_of

Trace = dict[str, Any]

INK, BLUE, PALE_BLUE, ORANGE, RED, GREY = (
    *("#16233a", "#2563a8", "#8fb4dc", "#c9701a", "#b3261e", "#77808f"),
)
FEW_DATES = 30
"""A line over fewer dates than this gets a marker on each."""
_COLOURS = (BLUE, ORANGE, "#2b7a62", GREY, "#7d4a9e")
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")
_PATTERNS = ("", "/", "-", "x", "\\", ".", "|")


@dataclass(frozen=True)
class Chart:
    """A chart's titles, Plotly traces and layout.

    A trace that has n values and no `x` is drawn over the last n of the page's dates.
    """

    title: str
    note: str
    x_title: str
    y_title: str
    traces: list[Trace]
    layout: dict[str, Any] = field(default_factory=dict)

    def figure(self) -> dict[str, Any]:
        """Return the chart as a Plotly figure, ready to be written as JSON."""
        layout = dict(self.layout)
        for axis, title in (("xaxis", self.x_title), ("yaxis", self.y_title)):
            layout[axis] = layout.get(axis, {}) | {"title": {"text": plain(title)}}
        return {"data": self.traces, "layout": layout}


class Scale:
    """Scales a chart's amounts to one unit, such as millions.

    Amounts are rounded to four significant digits of the largest, which keeps the page small even
    with ten years of history.
    """

    def __init__(self, currency: str, *series: pl.Series) -> None:
        largest = cast(float, pl.concat(series).abs().max()) or 1.0
        self.largest = largest
        self._size = next((size for size, _ in UNITS if largest >= size), 1.0)
        suffix = unit_of(self._size)
        self._decimals = max(3 - math.floor(math.log10(largest / self._size)), 0)
        self.unit = say("format.unit", currency=currency, unit=suffix.strip()).strip()
        self.hover = f"%{{y:,}}{suffix} {currency}"

    def __call__(self, values: pl.Series) -> list[float | None]:
        return (values / self._size).round(self._decimals).to_list()

    def line(self, name: str, amounts: pl.Series, **more: Any) -> Trace:
        """Return a line trace of amounts in this unit. `more` overrides any key."""
        return line(name, self(amounts), self.hover) | more


def plain(text: str) -> str:
    """Escape a text, because Plotly interprets HTML tags in any text."""
    return html.escape(text, quote=False)


def line(name: str, y: list[Any], hover: str, style_index: int = 0, **more: Any) -> Trace:
    """Return a line trace.

    `style_index` picks its colour and dash, and `more` overrides any key.
    """
    style = {
        "color": _COLOURS[style_index % len(_COLOURS)],
        "dash": _DASHES[style_index % len(_DASHES)],
    }
    return _trace("scatter", name, y, hover) | {"mode": "lines", "line": style} | more


def bars(name: str, y: list[Any], hover: str, style_index: int = 0, **more: Any) -> Trace:
    """Return a bar trace.

    `style_index` picks its colour and pattern, and `more` overrides any key.
    """
    pattern = {"shape": _PATTERNS[style_index % len(_PATTERNS)], "fillmode": "overlay", "size": 6}
    pattern |= {"fgcolor": "white", "fgopacity": 0.7, "solidity": 0.25}
    style = {"color": _COLOURS[style_index % len(_COLOURS)], "pattern": pattern}
    return _trace("bar", name, y, hover) | {"marker": style} | more


def _trace(kind: str, name: str, y: list[Any], hover: str) -> Trace:
    return {"type": kind, "name": plain(name), "y": y, "hovertemplate": hover}


def groups(rows: pl.DataFrame, column: str) -> list[tuple[Any, pl.DataFrame]]:
    """Return each value of a column with its rows, in order of first appearance."""
    return [(key, part) for (key,), part in rows.group_by(column, maintain_order=True)]
