"""The commands that explain a breach, as the summary, the report and `explain` suggest them."""

import shlex
from collections.abc import Mapping
from datetime import date
from typing import Any

from ..analytics.decisions.figure_change import MEASURES
from ..analytics.limits.measures import VAR_MEASURES
from ..schemas.attributes import NO_VALUE

_LIKE_VAR = (*VAR_MEASURES, "tracking_error_pct")


def nearest_measure(measure: str) -> str:
    """Return the measure that can be explained and says most about a limit's measure."""
    if measure in MEASURES:
        return measure
    return "var" if measure in _LIKE_VAR else "pv" if measure == "funding_ratio_pct" else "dv01"


def explain_command(row: Mapping[str, Any]) -> str:
    """Return the command that explains the start of a breach, given its row of `limit_history`."""
    measure = nearest_measure(row["measure"])
    words = ["zinsrisk", "explain", row["desk"]]
    if row["measure"] == "stop_loss":
        return shlex.join([*words, "--measure", "pnl"])
    words += ["--measure", measure] * (measure != "zp") + ["--slice", row["slice"]] * bool(
        row["slice"]
    )
    start = row["breach_since"] or row["as_of"]
    return shlex.join([*words, "--date", str(start)])


def why_command(row: Mapping[str, Any], first_date: date) -> str:
    """Return the command that shows the cause of a breach, given its row of `limit_history`.

    If it began on the first computed date, there is no change to explain, so the command lists the
    positions that make up the figure.
    """
    if row["measure"] == "stop_loss" or (row["breach_since"] or row["as_of"]) > first_date:
        return explain_command(row)
    words = ["zinsrisk", "risk", "--desk", row["desk"], "--by", "position_id"]
    if row["slice"]:
        attribute, _, value = row["slice"].partition("=")
        name, text = attribute.replace('"', '""'), value.replace("'", "''")
        cell = f"coalesce(\"{name}\", '{text}')" if value == NO_VALUE else f'"{name}"'
        words += ["--where", f"{cell} = '{text}'"]
    return shlex.join([*words, "--date", str(row["as_of"])])


def latest_change_command(row: Mapping[str, Any]) -> str | None:
    """Return the command that explains the move on a later date of a breach than its first."""
    if row["measure"] == "stop_loss" or row["breach_since"] in (None, row["as_of"]):
        return None
    return explain_command({**row, "breach_since": None})
