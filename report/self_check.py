"""The run's check of its own figures, as one line."""

from typing import get_args

import polars as pl

from ..analytics.measures.position_checks import CheckName
from .language import say


def self_check_line(checks: pl.DataFrame) -> str | None:
    """Say what was checked and whether it passed, from a date's rows of the view `self_checks`."""
    rows = {row["check_name"]: row for row in checks.to_dicts()}
    parts = [
        say(
            "self_check.failed_of" if row["failures"] else "self_check.passed_of",
            check=say(f"self_check.{name}"),
            some=row["failures"],
            count=row["positions"],
        )
        for name in get_args(CheckName)
        if (row := rows.get(name))
    ]
    outcome = "failed" if checks["failures"].sum() else "passed"
    return say(f"self_check.{outcome}", checks=", ".join(parts)) if parts else None
