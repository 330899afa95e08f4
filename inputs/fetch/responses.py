"""Check that a response is the file that was requested, complete and readable."""

import csv
import io
import re
import zipfile
from pathlib import Path

import polars as pl

from ...schemas.errors import ZinsriskError
from ..readers.files import FileRefused, read_file
from ..settings import Settings
from .download import TransientError
from .sources import Publisher, Request

# Weekends and holidays never fill a week.
MAX_DAYS_WITHOUT_QUOTES = 6
_DATE = re.compile(rb"\d{4}-\d\d-\d\d|\d\d?/\d\d?/\d\d")


def may_be_empty(request: Request) -> bool:
    """Return whether a request covers so few days that all of them may be holidays."""
    return (request.to_date - request.from_date).days < MAX_DAYS_WITHOUT_QUOTES


def is_empty(body: bytes, request: Request) -> bool:
    """Return whether a body is blank, or has the expected header and no data."""
    is_header = request.is_marked(body) and not _DATE.search(body)
    return not body.strip() or (is_header and not body.startswith(b"PK"))


def inspect(request: Request, body: bytes) -> None:
    """Raise `TransientError` for an error page or an incomplete file sent with status 200."""
    if is_empty(body, request):
        if not may_be_empty(request):
            raise TransientError("the answer holds no quotes")
    elif body.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        raise TransientError("the answer is a web page, not data")
    elif not request.is_marked(body):
        raise TransientError(f"the answer is not the file asked for: it lacks {request.marker!r}")
    elif not _is_complete(body):
        raise TransientError("the answer is cut off")


def _is_complete(body: bytes) -> bool:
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
    """Return the quotes that a run will read from a download, without holidays.

    Raise an error if any row is rejected, or if the requested dates should have quotes and have
    none.
    """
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
    """Return whether any quote lies within the requested dates."""
    return quotes["date"].is_between(request.from_date, request.to_date).any()


def require_whole_curves(publisher: Publisher, quotes: list[pl.DataFrame]) -> None:
    """Raise an error if quotes are missing on the last day of any downloaded file.

    That happens if a file was cut off at the end of a line, or if the day is still being published.
    """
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
