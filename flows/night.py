"""The nightly flow: from the files in the inbox to a published history and a morning report."""

from datetime import date
from itertools import count
from pathlib import Path

from ..analytics.conventions.dates import to_date
from ..tasks.backtest import backtest
from ..tasks.build_curves import build_curves
from ..tasks.check_limits import check_limits
from ..tasks.estimate import estimate
from ..tasks.ingest import ingest
from ..tasks.measure import measure
from ..tasks.notify import notify
from ..tasks.planning.late_curves import wait_for_late_curves
from ..tasks.planning.plans import plan_night
from ..tasks.pnl import compute_pnl
from ..tasks.publish import publish
from ..tasks.register_incidents import register_incidents
from ..tasks.report import report
from ..tasks.runtime.executor import open_executor
from ..tasks.runtime.labels import label_flow_run
from ..tasks.select_positions import select_positions
from ..tasks.store import store
from ..tasks.validate import validate
from ..tasks.value import value
from .declaration import workspace_flow
from .flow_run import open_flow_run
from .outcome import Outcome
from .progress import progress_of
from .summary import outcome_of


@workspace_flow("nightly")
def nightly(
    workspace: str | Path = ".",
    as_of: date | None = None,
    *,
    cluster: str | None = None,
    scheduled: bool = False,
    restate: bool = False,
) -> Outcome:
    """Load the inbox, and compute one date or each date since the last run.

    `cluster` is the address of a Dask scheduler. With `scheduled`, a curve that should have
    arrived by now and has not is a failure. Only with `restate` is a signed-off run replaced.
    """
    with open_flow_run(workspace, "nightly", restate) as batch, open_executor(cluster) as executor:
        # Load the input into the open workspace, `batch`. A scheduled night waits for late curves.
        waits = scheduled and as_of is None
        retries = count()
        while True:
            validate(batch, ingest(batch))
            markets = build_curves(batch)
            if not (waits and wait_for_late_curves(batch, markets, next(retries))):
                break

        # Compute and store one date at a time. The stages add their rows to `results`.
        days = plan_night(batch, markets, as_of, scheduled)
        label_flow_run(batch.workspace, [to_date(day) for day in days])
        with progress_of(len(days)) as advance:
            for day in days:
                positions, results = select_positions(batch, markets, day)
                scenarios = estimate(batch, markets, day)
                valuation = value(positions, scenarios, executor)
                whatif_sums = measure(results, positions, valuation, scenarios, executor)
                del positions, valuation  # Storing a large book's results needs their memory.
                store(batch, check_limits(batch, results), whatif_sums)
                del results, whatif_sums
                advance(1)

        # Compare earlier forecasts with what followed, then publish, report and notify.
        compute_pnl(batch, markets)
        backtest(batch, markets)
        register_incidents(batch, is_night=True)
        publish(batch, markets)
        reports = report(batch, is_night=True)
        notified_dates = notify(batch, reports)
        return outcome_of(batch, notified_dates)
