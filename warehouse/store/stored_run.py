"""Look up stored runs, without their figures."""

from datetime import date, datetime
from typing import NamedTuple

from ...analytics.portfolio.renames import Rename, Renames
from ...inputs.settings import Settings, settings_of_run
from ...schemas.errors import ZinsriskError
from .database import Database


class StoredRun(NamedTuple):
    """One row of store.runs, with the text of its settings."""

    settings: str
    run_id: int
    as_of: date
    status: str
    flow_run_id: str | None
    version: str
    computed_at: datetime
    last_file_id: int
    outdated_reason: str | None
    is_forecast_outdated: bool
    """Whether a correction affects the run's own figures, and not only its P&L or a backtest."""
    renames: Renames
    """The renames of desks, which the run's benchmarks follow."""

    def parsed_settings(self) -> Settings:
        """Return the run's settings, with the defaults of the version that computed it."""
        return settings_of_run(self.settings, self.version).with_renames(self.renames.latest)


def current_runs(database: Database) -> list[StoredRun]:
    """List the current run of each computed date, in order."""
    return _runs_where(database, "status = 'current'")


def read_run(database: Database, run_id: int) -> StoredRun:
    """Return the run with this id, or raise an error if there is none."""
    if runs := _runs_where(database, "run_id::VARCHAR = ?", str(run_id)):
        return runs[0]
    raise ZinsriskError(f"there is no run {run_id}; the view runs lists them")


def current_run(database: Database, as_of: date | str | None) -> StoredRun:
    """Return a date's current run, by default the latest date's, or raise if there is none."""
    try:
        wanted = date.fromisoformat(as_of) if isinstance(as_of, str) else as_of
    except ValueError:
        raise ZinsriskError(f"{as_of} is no date; write it like 2025-03-12") from None
    nearest_id = database.value(
        "SELECT run_id FROM store.current_runs ORDER BY abs(as_of - ?::DATE), as_of DESC LIMIT 1",
        wanted,
    )
    if nearest_id is None:
        raise ZinsriskError("no date is computed yet; start with `zinsrisk run`")
    run = read_run(database, nearest_id)
    if wanted and wanted != run.as_of:
        is_weekend = wanted.weekday() > 4
        hint = "It is no weekday" if is_weekend else f"`zinsrisk run --date {wanted}` computes it"
        raise ZinsriskError(
            f"{wanted} is not computed; the nearest date that is: {run.as_of}. {hint}"
        )
    return run


def read_renames(database: Database) -> Renames:
    """Return the renames of desks."""
    query = "SELECT old, new, from_date - DATE '1970-01-01' FROM store.renames ORDER BY renamed_at"
    return Renames(map(Rename._make, database.rows(query)))


def _runs_where(database: Database, condition: str, *parameters: object) -> list[StoredRun]:
    # Not a join, so that thousands of runs share one copy of their settings' text.
    texts = dict(database.rows("SELECT settings_sha256, settings FROM store.settings"))
    rows = database.rows(
        f"""SELECT settings_sha256, {", ".join(StoredRun._fields[1:-1])}
        FROM store.runs WHERE {condition} ORDER BY as_of""",
        *parameters,
    )
    renames = read_renames(database)
    return [
        StoredRun._make([texts[settings_sha256], *rest, renames]) for settings_sha256, *rest in rows
    ]
