"""Choose the inbox folder of a download, look at what it holds, and add files safely."""

import hashlib
import os
import re
import time
import uuid
from contextlib import suppress
from datetime import date
from pathlib import Path

from ...schemas.errors import ZinsriskError
from ..settings import SETTINGS_FILE, Settings
from .sources import PUBLISHERS

ABANDONED_AFTER_SECONDS = 24 * 3600
_HIDDEN = ".fetch-"
_DOWNLOAD = re.compile(r"([a-z-]+)(?:_[A-Z0-9]+)?(?:_\d{4}-\d\d-\d\d){2}_[0-9a-f]{12}\.\w+")


def choose_curve(source: str, curve: str | None, settings: Settings) -> str | None:
    """Return the curve whose settings match a source's quotes, or None for exchange rates.

    Raise a `ZinsriskError` with the settings to add if there is no single such curve.
    """
    publisher = PUBLISHERS[source]
    spec = publisher.curve
    if spec is None:
        if curve is not None:
            raise ZinsriskError(f"{source} gives exchange rates, not a curve; leave out --curve")
        return None
    fitting = [
        name
        for name, candidate in settings.curves.items()
        if (candidate.currency, candidate.quote) == (spec.currency, spec.quote)
    ]
    if curve is None and len(fitting) == 1:
        curve = fitting[0]
    if curve is not None and not re.fullmatch(r"[^./\\][^/\\]*", curve):
        raise ZinsriskError(f"{curve!r} cannot be the name of a curve's folder")
    if curve in fitting and settings.curves[curve].compounding == spec.compounding:
        return curve

    name = curve or publisher.usual_name
    if curve in fitting:
        advice = f"Curve {curve} has another compounding. Name another with --curve, or make it"
    else:
        while name in settings.curves:
            name += "_2"
        if curve is None:
            advice = "Several curves fit." if fitting else "No curve fits."
        else:
            advice = f"Curve {curve} " + ("does not fit." if name != curve else "is not set up.")
        advice += f" Name {' or '.join(fitting)} with --curve, or add" if fitting else " Add"
        advice += f" to {SETTINGS_FILE}"
    key = name if re.fullmatch(r"[\w-]+", name, re.ASCII) else f'"{name}"'
    raise ZinsriskError(
        f"{source} gives {spec.currency} {spec.quote} quotes. {advice}:\n\n[curves.{key}]\n"
        f'currency = "{spec.currency}"\nquote = "{spec.quote}"\ncompounding = "{spec.compounding}"'
    )


def file_name(source: str, series: str, first: date, last: date, body: bytes) -> str:
    """Return the name under which a download is saved.

    It includes a hash of the content, so that a revised file does not take the name of the
    original.
    """
    digest = hashlib.sha256(body).hexdigest()[:12]
    return f"{_prefix(source, series)}{first}_{last}_{digest}{PUBLISHERS[source].suffix}"


def _prefix(source: str, series: str) -> str:
    return f"{source}_{series}_" if series else f"{source}_"


def source_of(name: str) -> str | None:
    """Return the source that a downloaded file's name refers to, or None for any other name."""
    found = _DOWNLOAD.fullmatch(name)
    return found[1] if found and found[1] in PUBLISHERS else None


def last_downloaded(folder: Path, source: str, series: str, until: date) -> date | None:
    """Return the last quoted day of the downloads that end by `until`, from their names."""
    days = []
    # A file that names no series holds them all, as the Federal Reserve Board's files do.
    prefixes = {_prefix(source, series), _prefix(source, "")}
    for path in (p for start in prefixes for p in folder.glob(f"{start}????-??-??_????-??-??_*")):
        with suppress(ValueError):  # A user's own file may have a similar name.
            days.append(date.fromisoformat(path.name.split("_")[-2]))
    return max((day for day in days if day <= until), default=None)


def has_download(folder: Path, name: str, body: bytes) -> bool:
    """Return whether the folder already has a file with this name or with this content."""
    return os.path.lexists(folder / name) or any(
        path.is_file() and path.stat().st_size == len(body) and path.read_bytes() == body
        for path in folder.glob("[!.]*")
    )


def hidden_path(folder: Path, suffix: str) -> Path:
    """Return a new path for a download in progress, which runs ignore because it is hidden."""
    return folder / f"{_HIDDEN}{uuid.uuid4().hex}{suffix}"


def write_durably(path: Path, body: bytes) -> None:
    """Write a new file, and wait until it is on disk."""
    with path.open("xb") as file:
        file.write(body)
        file.flush()
        os.fsync(file.fileno())


def remove_abandoned(folder: Path) -> None:
    """Remove the hidden files of a killed fetch. Recent ones may belong to a running fetch."""
    for path in folder.glob(f"{_HIDDEN}*"):
        with suppress(FileNotFoundError):
            if time.time() - path.stat().st_mtime > ABANDONED_AFTER_SECONDS:
                path.unlink()
