"""Check people's reviews of incidents, and keep each in a file until the store has it.

A night holds the store for as long as it runs. The file makes sure that a review which is entered
meanwhile is not lost: whoever opens the store next adds it to the log.
"""

import logging
import math
import time
from datetime import date
from pathlib import Path
from uuid import uuid4

from pydantic import TypeAdapter, ValidationError

from ...schemas.errors import ZinsriskError
from ..store.database import Database
from ..store.durable_files import write_file
from ..store.layout import reviews_folder
from ..store.warehouse import Warehouse
from .log import BATCH, Entry, append
from .transitions import due_entries, is_covered

ACTIONS = ("acknowledge", "approve", "close", "comment")
_AS_JSON = TypeAdapter(Entry)

_log = logging.getLogger(__name__)


def checked_review(history: Database, review: Entry) -> Entry:
    """Return a review with its date and its id, or raise an error that says what is wrong."""
    number, action = review.incident_id, review.action
    if action not in ACTIONS:
        raise ZinsriskError(f"{action} is no action; take one of {', '.join(ACTIONS)}")
    if review.recorded_by.casefold() in ("", BATCH):
        raise ZinsriskError("--by needs the reviewer's name")
    found = history.frame("FROM incidents WHERE incident_id::VARCHAR = ?", str(number)).to_dicts()
    if not found:
        raise ZinsriskError(f"there is no incident {number}; `zinsrisk incidents --all` lists them")
    [incident] = found
    if action != "approve" and (review.until or review.up_to is not None):
        raise ZinsriskError("--until and --up-to go with approve")
    if action == "comment" and not (review.comment or review.cause):
        raise ZinsriskError("a comment needs --comment or --cause")
    if (action, incident["status"]) == ("acknowledge", "approved"):
        raise ZinsriskError(f"incident {number} is approved, and acknowledging it would end that")
    if action == "approve":
        _check_approval(history, review, incident["kind"], incident["last_date"])
    return review._replace(as_of=incident["last_date"], review_id=uuid4().hex)


def _check_approval(history: Database, review: Entry, kind: str, last_date: date) -> None:
    number, up_to = review.incident_id, review.up_to
    if kind == "exception":
        raise ZinsriskError(
            f"incident {number} is an exception; acknowledge or close it, with a --cause"
        )
    if review.until is None:
        raise ZinsriskError("an approval needs an end date; give it with --until")
    if review.until < last_date:
        raise ZinsriskError(
            f"--until {review.until} is before {last_date}, the incident's last date"
        )
    if up_to is not None and (kind != "breach" or not math.isfinite(up_to)):
        raise ZinsriskError("--up-to takes a number, and applies only to a breach")
    [(value, is_below)] = history.rows(
        """SELECT value, is_below FROM store.incident_days WHERE incident_id = ?
        ORDER BY as_of DESC, run_id DESC, severity DESC LIMIT 1""",
        number,
    )
    if not is_covered(value, is_below, up_to):
        raise ZinsriskError(
            f"--up-to {up_to:,.15g} does not cover the figure, which is {value:,.2f}"
        )


def queue_review(workspace: Path, review: Entry) -> None:
    """Write a checked review to a file of its own."""
    path = reviews_folder(workspace) / f"{time.time_ns()}-{review.review_id}.json"
    write_file(path, _AS_JSON.dump_json(review))


def queued_reviews(workspace: Path) -> dict[Path, Entry]:
    """Return the reviews that wait for the store, oldest first, by their files."""
    reviews = {}
    for path in sorted(reviews_folder(workspace).glob("*.json")):
        try:
            reviews[path] = _AS_JSON.validate_json(path.read_bytes())
        except FileNotFoundError:
            continue  # A night has just recorded it.
        except (ValidationError, OSError):
            _log.warning("The review in %s is damaged; enter it again, and delete the file.", path)
    return reviews


def record_reviews(warehouse: Warehouse) -> None:
    """Add the queued reviews to the log, and delete their files."""
    if not (queued := queued_reviews(warehouse.workspace)):
        return
    with warehouse.transaction():
        known = set(warehouse.column("SELECT review_id FROM store.incident_log"))
        append(warehouse, (review for review in queued.values() if review.review_id not in known))
        append(warehouse, due_entries(warehouse))
    warehouse.publish()
    for path in queued:
        path.unlink(missing_ok=True)
