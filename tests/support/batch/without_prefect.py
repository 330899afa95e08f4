"""Run the commands' flows and tasks as plain functions, for long runs that test other things."""

from contextlib import nullcontext

from zinsrisk import flows
from zinsrisk.tasks.step import Step
from zinsrisk.warehouse.outbox import dates_owed, tick_off


def use(patch):
    """Nothing is recorded on a server, and no event is sent. All else runs as usual."""

    def announce(batch, reports):
        for chore in ("events", "report"):
            for as_of in dates_owed(batch.warehouse, chore):
                tick_off(batch.warehouse, chore, as_of)

    for name in ("nightly", "backfill", "recompute"):
        patch.setattr(flows, name, getattr(flows, name).fn)
    for method in ("__call__", "outcome"):
        patch.setattr(Step, method, lambda step, *given: step.fn(*given))
    patch.setattr("zinsrisk.cli.batch.server_for", lambda *given, **named: nullcontext())
    patch.setattr("zinsrisk.flows.records._recorded", nullcontext)
    patch.setattr("zinsrisk.flows.telling.announce", announce)
