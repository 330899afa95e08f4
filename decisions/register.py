"""List and review incidents, and rename desks."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from ..report.index_updates import updating_index
from ..schemas.errors import ZinsriskError
from ..schemas.vocabulary import desk_path
from ..tasks.run.batch import open_batch
from ..warehouse.incidents.log import Entry
from ..warehouse.incidents.reviews import checked_review, queue_review, record_reviews
from ..warehouse.inputs import renames
from ..warehouse.results.runs import outdated_dates
from ..warehouse.store.database import open_history
from ..warehouse.store.warehouse import becomes_free, open_warehouse

_WAIT_SECONDS = 20


@dataclass(frozen=True)
class Review:
    """What has become of a review."""

    incident_id: int
    action: str
    status: str | None
    """The incident's status afterwards, or None if the review is queued behind a running night."""
    is_lasting: bool
    """Whether the incident is a breach that lasts on the latest date."""


@dataclass(frozen=True)
class Renamed:
    """A rename that has been recorded."""

    old: str
    new: str
    from_date: date
    outdated_dates: list[date]
    """The stored dates that `recompute` has yet to bring up to date."""


def incidents(workspace: str | Path, *, include_all: bool = False) -> pl.DataFrame:
    """Return the incidents that wait for a person, or all of them, the oldest first."""
    with open_history(_folder(workspace)) as history:
        return history.frame(
            "FROM incidents WHERE is_waiting OR ? ORDER BY first_date, incident_id", include_all
        )


def review(
    workspace: str | Path,
    incident_id: int,
    action: str,
    *,
    by: str,
    comment: str | None = None,
    cause: str | None = None,
    until: date | str | None = None,
    up_to: float | None = None,
) -> Review:
    """Record that someone acknowledges, approves, closes or comments on an incident.

    An approval needs `until`, the last date that it covers, and may give the amount `up_to`. If a
    night is running, the review is queued, and that night records it.
    """
    folder = _folder(workspace)
    comment, cause = ((text or "").strip() or None for text in (comment, cause))
    entry = Entry(
        incident_id,
        action,
        date.min,
        comment,
        by.strip(),
        cause,
        _date(until) if until else None,
        up_to,
    )
    with open_history(folder) as history:
        entry = checked_review(history, entry)
        is_lasting = history.value(
            """SELECT count(*) > 0 FROM limit_history WHERE incident_id = ? AND status = 'breach'
                AND as_of = (SELECT max(as_of) FROM store.current_runs)""",
            incident_id,
        )
    queue_review(folder, entry)
    if not becomes_free(folder, _WAIT_SECONDS):
        return Review(incident_id, action, None, is_lasting)
    with updating_index(folder), open_warehouse(folder) as warehouse:
        record_reviews(warehouse)
        status = warehouse.value("SELECT status FROM incidents WHERE incident_id = ?", incident_id)
    return Review(incident_id, action, status, is_lasting)


def rename_desk(workspace: str | Path, old: str, new: str, *, from_date: date | str) -> Renamed:
    """Let the desk `new` continue the limits, P&L, backtests and incidents of `old`.

    `from_date` is the first date on which the position files use the new name. The desks below it
    move along. Stored rows keep the name that they had.
    """
    old, new, first = desk_path(old), desk_path(new), _date(from_date)
    with open_batch(_folder(workspace), "rename-desk") as batch:
        renames.rename_desk(batch.warehouse, old, new, first, batch.settings)
        batch.warehouse.publish()
        return Renamed(old, new, first, outdated_dates(batch.warehouse))


def _folder(workspace: str | Path) -> Path:
    return Path(workspace).expanduser().absolute()


def _date(day: date | str) -> date:
    try:
        return date.fromisoformat(day) if isinstance(day, str) else day
    except ValueError:
        raise ZinsriskError(f"{day} is no date; write it like 2025-03-12") from None
