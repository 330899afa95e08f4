"""The result of a run's self-check, as one line of text."""

from typing import get_args

import polars as pl

from ..analytics.measures.position_checks import CheckName
from .language import say


def self_check_line(checks: pl.DataFrame) -> str | None:
    """Return a line that says what was checked and whether it passed, or None if nothing was.

    `checks` holds one date's rows of the view `self_checks`.
    """
    rows = {row["check_name"]: row for row in checks.to_dicts()}
    failed, passed = [], []
    for name in get_args(CheckName):
        if row := rows.get(name):
            key = "self_check.failed_of" if row["failures"] else "self_check.passed_of"
            values = {"some": row["failures"], "count": row["positions"]}
            part = say(key, check=say(f"self_check.{name}"), **values)
            (failed if row["failures"] else passed).append(part)
    if not failed:
        return say("self_check.passed", checks=", ".join(passed)) if passed else None
    line = say("self_check.failed", checks=", ".join(failed))
    return f"{line} {say('self_check.others', checks=', '.join(passed))}" if passed else line
