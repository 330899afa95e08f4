"""Sign off the current run of a date."""

from datetime import date

from ...report.incident_text import waiting_lines
from ...schemas.errors import ZinsriskError
from ...schemas.results.income import IncomeForecastRows
from ...schemas.results.pnl import PositionPnlRows
from ...schemas.results.risk import PositionRows
from ...warehouse.results.position_results import archive_positions, has_positions, restore_forecast
from ...warehouse.results.sign_offs import add_sign_off
from ...warehouse.store.database import open_history
from ...warehouse.store.stored_run import StoredRun, current_run
from ..run.batch import Batch
from .replay import differences, replayed_figures, replayed_pnl, stored_tables


def sign_date(
    batch: Batch, as_of: date, signed_by: str, comment: str | None
) -> tuple[int, list[str]]:
    """Sign off a date's current run. Returns its id, and notes that the signer should read."""
    warehouse = batch.warehouse
    run = current_run(warehouse, as_of)
    _require_published(batch, as_of, run.run_id)
    notes = [] if has_positions(warehouse, run.run_id) else _recover_positions(batch, run)
    add_sign_off(warehouse, run.run_id, signed_by, comment)
    if run.outdated_reason:
        notes.append(f"It is outdated: {run.outdated_reason}.")
    if warehouse.value("SELECT bool_or(NOT is_complete) FROM desk_risk WHERE as_of = ?", as_of):
        notes.append("It has incomplete desks; see the view desk_risk.")
    if waiting := waiting_lines(warehouse, as_of):
        notes += [
            f"{len(waiting):,} incident(s) still wait for a review:",
            *(f"  {line}" for line in waiting),
        ]
    return run.run_id, notes


def _require_published(batch: Batch, as_of: date, run_id: int) -> None:
    """Refuse to sign a run that the signer cannot have seen, because its command was killed."""
    try:
        with open_history(batch.workspace) as history:
            seen = history.value("SELECT run_id FROM store.current_runs WHERE as_of = ?", as_of)
    except ZinsriskError:  # Without a history to compare with, signing publishes it afresh.
        return
    if seen != run_id:
        batch.warehouse.publish()
        raise ZinsriskError(
            f"nothing was signed: an interrupted command stored run {run_id} of {as_of}, and "
            f"never published it. It is published now; check it with `zinsrisk report --date "
            f"{as_of}`, and then sign again."
        )


def _recover_positions(batch: Batch, run: StoredRun) -> list[str]:
    """Recompute a run's deleted position results by a replay, and archive them.

    If the replay does not give the stored figures, nothing is archived and a note is returned.
    """
    batch.warehouse.publish()
    with open_history(batch.workspace) as history:
        stored = stored_tables(history, run.run_id)
        replayed, pnl = replayed_figures(history, run), replayed_pnl(history, run)
    if len(differences(stored, stored | replayed, run.version)):
        return [
            "Its position results were not kept, and this version does not reproduce the run; "
            f"see `zinsrisk replay --run {run.run_id}`."
        ]
    if PositionRows in replayed:
        rows = replayed[PositionRows]
        if PositionPnlRows in pnl:
            rows = rows.join(pnl[PositionPnlRows], PositionRows.keys(), "left")
        archive_positions(batch.warehouse, run.run_id, rows)
    if IncomeForecastRows in replayed and IncomeForecastRows in stored:
        restore_forecast(batch.warehouse, run.run_id, replayed[IncomeForecastRows])
    return []
