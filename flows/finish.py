"""How every flow that computes dates ends, also on behalf of one that was killed."""

from datetime import date

from ..analytics.market.history import MarketHistory
from ..analytics.numerics.parallel import Mapper, in_threads
from ..tasks.announcing import Reports
from ..tasks.backtesting import renew_backtests, roll_backtest
from ..tasks.batch import Batch
from ..tasks.pnl import fill_in_pnl
from ..tasks.remarks import Remarks
from ..tasks.storing import publish, tidy_up
from ..warehouse.backtests import outdated_nights, outdated_ranges
from ..warehouse.inbox_notes import inbox_notes
from ..warehouse.outbox import dates_owed, owe
from ..warehouse.rejections import rejections_of
from ..warehouse.runs import outdated_dates
from ..warehouse.sign_offs import signed_dates
from .command import keep_outcome
from .outcome import Outcome
from .telling import notify, report_and_announce


def finish(
    batch: Batch, remarks: Remarks, history: MarketHistory, mapper: Mapper = in_threads
) -> Reports:
    fill_in_pnl(batch, history)
    nights = {*dates_owed(batch.warehouse, "backtest"), *outdated_nights(batch.warehouse)}
    for as_of in sorted(nights):
        roll_backtest(batch, history, as_of)
    if outdated_ranges(batch.warehouse):
        renew_backtests(batch, history)
    tidy_up(batch, history)
    publish(batch)
    return report_and_announce(batch, remarks, mapper)


def finish_night(
    batch: Batch, remarks: Remarks, history: MarketHistory, mapper: Mapper = in_threads
) -> list[date]:
    """Returns the night's dates, with those that a killed run stored and told nobody of."""
    dates = dates_owed(batch.warehouse, "announce")
    owe(batch.warehouse, "events", dates)
    # A killed run may have written it, but the message needs the last date's report at hand.
    owe(batch.warehouse, "report", dates[-1:])
    notify(batch, remarks, dates, finish(batch, remarks, history, mapper))
    return dates


def outcome_of(batch: Batch, remarks: Remarks, dates: list[date]) -> Outcome:
    """Sum up a flow that computed these dates."""
    warehouse, on_dates = batch.warehouse, "as_of IN (SELECT unnest(?::DATE[]))"
    remarks.notes[:0] = inbox_notes(warehouse, batch.settings, batch.files_read, dates)
    signed = signed_dates(warehouse)
    for is_signed, command in ((False, "recompute"), (True, "recompute --restate")):
        if outdated := [day for day in outdated_dates(warehouse) if (day in signed) == is_signed]:
            remarks.notes.append(
                f"Corrected input has outdated {len(outdated)} "
                f"{'signed-off' if is_signed else 'stored'} date(s), from {outdated[0]}; "
                f"`zinsrisk {command}` computes them again."
            )
    incomplete = f"SELECT count(*) FROM desk_risk WHERE NOT is_complete AND {on_dates}"
    breaches = f"""SELECT count(*) FROM store.limit_checks
        JOIN store.current_runs USING (run_id, as_of) WHERE status = 'breach' AND {on_dates}"""
    outcome = Outcome(
        tuple(dates),
        is_complete=not warehouse.value(incomplete, dates),
        rejected_rows=len(rejections_of(warehouse, dates, batch.files_read)),
        breaches=warehouse.value(breaches, dates),
        notes=tuple(remarks.notes),
        file_ids=tuple(batch.files_read),
    )
    return keep_outcome(outcome)
