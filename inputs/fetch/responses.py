"""Whether an answer is the file that was asked for, whole and readable."""

import csv
import io
import re
import zipfile
from pathlib import Path

import polars as pl

from ...schemas.errors import ZinsriskError
from ..readers.files import FileRefused, read_file
from ..settings import Settings
from .download import PassingFault
from .sources import Publisher, Request

# Weekends and holidays never fill a week.
MAX_DAYS_WITHOUT_QUOTES = 6
_DATE = re.compile(rb"\d{4}-\d\d-\d\d|\d\d?/\d\d?/\d\d")


def may_be_empty(request: Request) -> bool:
    """Whether its dates are so few that all may be holidays."""
    return (request.to_date - request.from_date).days < MAX_DAYS_WITHOUT_QUOTES


def is_empty(body: bytes, request: Request) -> bool:
    """Nothing, or the right header and no more."""
    is_header = request.is_marked(body) and not _DATE.search(body)
    return not body.strip() or (is_header and not body.startswith(b"PK"))


def inspect(request: Request, body: bytes) -> None:
    """Raise `PassingFault` for what a server in trouble sends with status 200."""
    if is_empty(body, request):
        if not may_be_empty(request):
            raise PassingFault("the answer holds no quotes")
    elif body.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        raise PassingFault("the answer is a web page, not data")
    elif not request.is_marked(body):
        raise PassingFault(f"the answer is not the file asked for: it lacks {request.marker!r}")
    elif not _ends_whole(body):
        raise PassingFault("the answer is cut off")


def _ends_whole(body: bytes) -> bool:
    if body.startswith(b"PK"):
        return zipfile.is_zipfile(io.BytesIO(body))
    lines = body.decode("utf-8-sig", "replace").strip().splitlines()
    separator = max(",;", key=lines[0].count)
    try:
        header, last = csv.reader([lines[0], lines[-1]], delimiter=separator, strict=True)
    except (csv.Error, ValueError):
        return False
    # The Treasury sends no final line break.
    return len(last) >= len(header) or body.endswith(b"\n")


def read_quotes(
    path: Path, request: Request, curve: str | None, settings: Settings, address: str
) -> pl.DataFrame:
    """The quotes that a run will find in a download, without holidays; no row may be bad."""
    try:
        loaded = read_file(path, "curves" if curve else "fx", curve or "", settings)
    except FileRefused as refusal:
        cause = f"the answer cannot be read: {refusal.cause}"
        raise FileRefused(cause, refusal.line, address) from None
    if len(loaded.rejected):
        first = loaded.rejected.row(0, named=True)
        raise FileRefused(first["reason"], first["line"], address)
    quotes = loaded.rows.drop_nulls("value")
    if not may_be_empty(request) and not covers(quotes, request):
        raise ZinsriskError(
            f"{address}: the answer has no quotes from {request.from_date} to {request.to_date}."
        )
    return quotes


def covers(quotes: pl.DataFrame, request: Request) -> bool:
    """Whether any quote lies within the dates that were asked for."""
    return quotes["date"].is_between(request.from_date, request.to_date).any()


def require_whole_curves(publisher: Publisher, quotes: list[pl.DataFrame]) -> None:
    """A part may be missing at the end of a file: it was cut at a line, or is being published."""
    if publisher.quotes_on is None:
        return
    together = pl.concat(quotes)
    for day in sorted({part["date"].sort()[-1] for part in quotes}):
        found = together.filter(pl.col("date") == day)["tenor"].n_unique()
        if found < (expected := publisher.quotes_on(day)):
            raise ZinsriskError(
                f"the answer has only {found} of the {expected} values for {day}, "
                "so nothing was written. Try again later, or end before that day with --to."
            )
