"""Run the commands' flows and tasks as plain functions, for long runs that test other things."""

from contextlib import nullcontext

from zinsrisk import flows
from zinsrisk.warehouse.results.outbox import mark_done, queued_dates


def use(patch):
    """Nothing is recorded on a server, and no event is sent. All else runs as usual."""

    def send_events(batch, written, failed):
        for chore in ("events", "report"):
            for as_of in queued_dates(batch.warehouse, chore):
                mark_done(batch.warehouse, chore, as_of)

    for name in ("nightly", "backfill", "recompute"):
        patch.setattr(flows, name, getattr(flows, name).fn)
    patch.setattr("zinsrisk.cli.batch.server_for", lambda *given, **named: nullcontext())
    patch.setattr("zinsrisk.flows.flow_run._recorded", nullcontext)
    patch.setattr("zinsrisk.tasks.notify.send_events", send_events)
