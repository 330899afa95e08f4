"""Summarise a flow run for its caller."""

from datetime import date

from ..tasks.run.batch import Batch
from ..warehouse.inputs.inbox_notes import inbox_notes
from ..warehouse.results.rejections import rejections_of
from ..warehouse.results.runs import outdated_dates
from ..warehouse.results.sign_offs import signed_dates
from .outcome import Outcome
from .server_loss import keep_outcome


def outcome_of(batch: Batch, dates: list[date]) -> Outcome:
    """Return the outcome of a flow that computed these dates."""
    warehouse, on_dates = batch.warehouse, "as_of IN (SELECT unnest(?::DATE[]))"
    notes = inbox_notes(warehouse, batch.settings, batch.files_read, dates) + batch.messages.notes
    signed = signed_dates(warehouse)
    for is_signed, command in ((False, "recompute"), (True, "recompute --restate")):
        if outdated := [day for day in outdated_dates(warehouse) if (day in signed) == is_signed]:
            notes.append(
                f"Corrected input has outdated {len(outdated)} "
                f"{'signed-off' if is_signed else 'stored'} date(s), from {outdated[0]}; "
                f"`zinsrisk {command}` computes them again."
            )
    incomplete = f"SELECT count(*) FROM desk_risk WHERE NOT is_complete AND {on_dates}"
    breaches = f"""SELECT count(*) FROM store.all_limit_checks
        JOIN store.current_runs USING (run_id, as_of) WHERE status = 'breach' AND {on_dates}"""
    outcome = Outcome(
        tuple(dates),
        is_complete=not warehouse.value(incomplete, dates),
        rejected_rows=len(rejections_of(warehouse, dates, batch.files_read)),
        breaches=warehouse.value(breaches, dates),
        notes=tuple(dict.fromkeys(notes)),
        file_ids=tuple(batch.files_read),
    )
    return keep_outcome(outcome)
