"""Run a fetch: choose the dates, download and check all files, then move them to the inbox."""

import logging
import math
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path

from ...schemas.errors import ZinsriskError
from ..settings import Settings, load_settings
from . import responses
from .download import Downloader
from .folder import (
    choose_curve,
    file_name,
    has_download,
    hidden_path,
    last_downloaded,
    remove_abandoned,
    write_durably,
)
from .sources import PUBLISHERS, Request

MIN_HISTORY_YEARS = 6
REVISION_DAYS = 14

log = logging.getLogger(__name__)


def fetch(
    workspace: Path,
    source: str,
    *,
    curve: str | None = None,
    from_date: date | None = None,
    to_date: date | None = None,
    base_url: str | None = None,
    timeout_seconds: float = 60,
    retries: int = 3,
) -> list[Path]:
    """Download a source into the inbox, and return the files that are new.

    Raises `ZinsriskError`, with no file added, unless every answer is whole and readable.
    """
    if source not in PUBLISHERS:
        raise ZinsriskError(f"unknown source {source!r}; choose from {', '.join(PUBLISHERS)}")
    settings = load_settings(workspace)
    curve = choose_curve(source, curve, settings)
    folder = workspace / "inbox" / (f"curves/{curve}" if curve else "fx")
    server = PUBLISHERS[source].base_url if base_url is None else base_url
    try:
        requests = _requests(source, folder, settings, from_date, to_date)
        with closing(Downloader(server, timeout_seconds, retries)) as downloader:
            folder.mkdir(parents=True, exist_ok=True)
            remove_abandoned(folder)
            return _deliver(source, requests, downloader, folder, curve, settings)
    except OSError as error:
        raise ZinsriskError(f"cannot write to {folder}: {error.strerror or error}") from None


def _requests(
    source: str, folder: Path, settings: Settings, from_date: date | None, to_date: date | None
) -> list[Request]:
    """Return the requests that cover the dates asked for, or else the default period."""
    publisher, today = PUBLISHERS[source], date.today()
    if from_date and to_date and from_date > to_date:
        raise ZinsriskError(f"--from {from_date} is after --to {to_date}")
    end = min(to_date or today, today)
    if end < publisher.first_date or (from_date and from_date > today):
        raise ZinsriskError(f"{source} has quotes from {publisher.first_date} to today only")
    start = max(from_date or _default_start(source, folder, settings, end), publisher.first_date)
    return [replace(r, to_date=min(r.to_date, today)) for r in publisher.requests(start, end)]


def _default_start(source: str, folder: Path, settings: Settings, end: date) -> date:
    """Return the day from which to download if the user names none.

    That is shortly before the end of the last download, to catch revisions. A first download starts
    early enough for the models' windows.
    """
    series = {request.series for request in PUBLISHERS[source].requests(end, end)}
    last_days = [day for name in series if (day := last_downloaded(folder, source, name, end))]
    if len(last_days) == len(series):
        return min(last_days) - timedelta(days=REVISION_DAYS)
    windows = settings.estimation
    business_days = max(windows.filtered_days, windows.historical_days) + windows.window_days
    years = max(MIN_HISTORY_YEARS, math.ceil(business_days / 250) + 1)
    return date(max(end.year - years, 1), 1, 1)


def _deliver(
    source: str,
    requests: list[Request],
    downloader: Downloader,
    folder: Path,
    curve: str | None,
    settings: Settings,
) -> list[Path]:
    """Download and check each file under a hidden name, then rename and return the new ones."""
    publisher = PUBLISHERS[source]
    quotes, arrivals = [], {}
    with ExitStack() as cleanup:
        for request in requests:
            address = downloader.address(request.target)
            log.info("Downloading %s", address)
            inspect = partial(responses.inspect, request)
            body = downloader.get(request.target, inspect, responses.may_be_empty(request))
            if responses.is_empty(body, request):
                continue
            hidden = hidden_path(folder, publisher.suffix)
            cleanup.callback(hidden.unlink, missing_ok=True)
            write_durably(hidden, body)
            found = responses.read_quotes(hidden, request, curve, settings, address)
            if not responses.covers(found, request):
                continue
            quotes.append(found)
            days = found["date"].sort()
            name = file_name(source, request.series, days[0], days[-1], body)
            if not has_download(folder, name, body):
                arrivals[folder / name] = hidden
        if not quotes:
            raise ZinsriskError(
                f"{source} has no quotes from {requests[0].from_date} to {requests[-1].to_date}"
            )
        responses.require_whole_curves(publisher, quotes)
        # Rename the oldest first, so that a fetch that is killed here leaves no gap in the dates.
        return [hidden.rename(path) for path, hidden in arrivals.items()]
