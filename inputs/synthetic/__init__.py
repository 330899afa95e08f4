"""The demo's synthetic bank: settings, markets, positions and limits, from a fixed seed."""

from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...schemas.errors import ZinsriskError
from ..inbox.listing import INBOX
from ..settings import SETTINGS_FILE
from .bank import condensed_books, detailed_books
from .markets import synthetic_markets

_HISTORY_DAYS = 275
"""Enough business days for a year of forecasts whose ZP horizon has ended."""


class DemoApproval(NamedTuple):
    """A made-up approval of the breaches that last on a date of the demo's history."""

    as_of: date
    until: date
    comment: str


APPROVER = "Head of risk (synthetic)"
APPROVALS = (
    DemoApproval(date(2024, 10, 31), date(2024, 11, 15), "Volatility is high; no new positions."),
    DemoApproval(date(2024, 12, 30), date(2025, 1, 31), "To be sold down by the end of January."),
)


class DemoDates(NamedTuple):
    """The range of the demo's backfill, and the date of its last night."""

    history_from: date
    history_to: date
    last_night: date


def write_demo(directory: Path) -> DemoDates:
    """Write the demo workspace into a new or empty folder, or over an earlier demo."""
    resources, settings = files(__name__), directory / SETTINGS_FILE
    is_demo = (
        settings.is_file() and settings.read_bytes() == (resources / SETTINGS_FILE).read_bytes()
    )
    if directory.exists() and any(directory.iterdir()) and not is_demo:
        raise ZinsriskError(f"{directory} is not empty; name a new folder for the demo")
    generator = np.random.default_rng(2004)
    markets = synthetic_markets(generator)
    days = markets["curves/ESTR/synthetic.csv"]["date"].to_list()
    last_rates = markets["curves/E6M/synthetic.csv"].row(-1, named=True)
    books = {
        "positions/synthetic-history.csv": condensed_books(generator, days[-_HISTORY_DAYS:-2]),
        **detailed_books(generator, days[-2:], last_rates),
    }
    contents = {name: rows.write_csv().encode() for name, rows in (markets | books).items()}
    contents["limits/synthetic.csv"] = (resources / "limits.csv").read_bytes()
    directory.mkdir(parents=True, exist_ok=True)
    settings.write_bytes((resources / SETTINGS_FILE).read_bytes())
    for name, content in contents.items():
        (directory / INBOX / name).parent.mkdir(parents=True, exist_ok=True)
        (directory / INBOX / name).write_bytes(content)
    return DemoDates(days[-_HISTORY_DAYS], days[-2], days[-1])
