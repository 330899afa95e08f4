"""The commands that run a Prefect flow: `run`, `backfill`, `recompute`, `backtest` and `serve`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from .options import (
    DATE_HELP,
    HERE,
    Cluster,
    Day,
    FailOnBreach,
    Format,
    FormatName,
    FromDate,
    Restate,
    ToDate,
    Workspace,
    check_range,
)


@contextmanager
def server_for(
    workspace: Path, format_name: FormatName = "table", is_night: bool = False
) -> Iterator[None]:
    """Provide a Prefect server for the block. Fail first if the folder has no settings file.

    If the server is lost, the command prints the summary of what its flow has stored, and then
    fails. With `is_night`, it also sends a notification of the failure.
    """
    from ..flows.server import prefect_server
    from ..flows.server_loss import ServerError, surviving_server_loss

    if not (workspace / "zinsrisk.toml").is_file():
        from ..inputs.settings import load_settings

        load_settings(workspace)

    try:
        with prefect_server(), surviving_server_loss():
            yield
    except ServerError as error:
        from ..tasks.notifications.delivery import notify_failure
        from .summary import conclude

        if is_night:
            notify_failure(workspace, error)
        if error.outcome:
            conclude(workspace, error.outcome, format_name)
        raise


def run(
    *,
    date: Day | None = None,
    workspace: Workspace = HERE,
    format_name: Format = "table",
    fail_on_breach: FailOnBreach = False,
    scheduled: bool = False,
    restate: Restate = False,
    cluster: Cluster = None,
) -> int:
    """Run the night: load the inbox, compute, check limits, publish and report.

    Example: zinsrisk run --date 2025-03-12 --workspace bank

    Parameters
    ----------
    date
        YYYY-MM-DD or DD.MM.YYYY. Default: each date since the last run; the first time, the latest
        with both curves and positions.
    scheduled
        For cron: fail if a curve should have arrived by now and has not.
    """
    with server_for(workspace, format_name, is_night=True):
        from ..flows import nightly
        from .summary import conclude

        outcome = nightly(
            str(workspace), date, cluster=cluster, scheduled=scheduled, restate=restate
        )
    return conclude(workspace, outcome, format_name, fail_on_breach)


def backfill(
    *,
    from_date: Annotated[Day, Parameter(name="--from", help=f"The first date, {DATE_HELP}.")],
    to_date: Annotated[Day, Parameter(name="--to", help=f"The last date, {DATE_HELP}.")],
    workspace: Workspace = HERE,
    format_name: Format = "table",
    fail_on_breach: FailOnBreach = False,
    force: bool = False,
    restate: Restate = False,
    cluster: Cluster = None,
) -> int:
    """Compute risk and P&L history for a range; if interrupted, run it again to go on.

    Example: zinsrisk backfill --from 2023-01-02 --to 2024-12-31

    Parameters
    ----------
    force
        Compute also the dates that are up to date.
    """
    check_range(from_date, to_date)
    with server_for(workspace, format_name):
        from .. import flows
        from .summary import conclude

        outcome = flows.backfill(
            str(workspace), from_date, to_date, cluster=cluster, force=force, restate=restate
        )
    return conclude(workspace, outcome, format_name, fail_on_breach)


def recompute(
    *,
    workspace: Workspace = HERE,
    format_name: Format = "table",
    restate: Restate = False,
    keep_settings: Annotated[bool | None, Parameter(negative="--no-keep-settings")] = None,
    cluster: Cluster = None,
) -> int:
    """Load the inbox, and compute again every date that corrected input has outdated.

    Example: zinsrisk recompute --keep-settings --workspace bank

    Parameters
    ----------
    keep_settings
        Compute each date under the model settings that it had, and not under today's. Default:
        history.keep_settings in the settings.
    """
    with server_for(workspace, format_name):
        from .. import flows
        from .summary import conclude

        outcome = flows.recompute(
            str(workspace), cluster=cluster, restate=restate, keep_settings=keep_settings
        )
    return conclude(workspace, outcome, format_name)


def backtest(
    *,
    from_date: FromDate = None,
    to_date: ToDate = None,
    desk: str | None = None,
    kind: Literal["hypothetical", "realised", "reported"] | None = None,
    as_reported: bool = False,
    workspace: Workspace = HERE,
    format_name: Format = "table",
) -> None:
    """Test the stored ZP and VaR forecasts against the P&L that followed.

    Example: zinsrisk backtest --from 2023-01-02 --desk TOTAL

    Parameters
    ----------
    desk
        Show this desk only; all are tested and stored.
    kind
        Show this kind of P&L only. The table's default is hypothetical, or realised for an aged ZP.
    as_reported
        Test the forecasts as they were signed, or else as first computed, and store no result.
    """
    check_range(from_date, to_date)
    with server_for(workspace):
        from .. import flows
        from .backtest_summary import print_backtest

        tested = flows.backtest(str(workspace), from_date, to_date, as_reported=as_reported)
    print_backtest(workspace, tested, desk, kind, format_name, as_reported)


def serve(
    *,
    workspace: Workspace = HERE,
    cron: str | None = None,
    timezone: str | None = None,
    name: str | None = None,
) -> None:
    """Run the night on a schedule, on the Prefect server that PREFECT_API_URL names.

    Example: zinsrisk serve --cron "0 2 * * *" --timezone Europe/Berlin

    Parameters
    ----------
    cron
        Default: schedule.cron in the settings.
    timezone
        Default: schedule.timezone in the settings.
    name
        The deployment's name. Default: that of the workspace folder.
    """
    from ..flows.server import prefect_server
    from ..inputs.settings import load_settings

    schedule = load_settings(workspace).schedule
    cron, timezone = cron or schedule.cron, timezone or schedule.timezone
    with prefect_server(temporary_allowed=False):
        from ..flows.schedule import serve
        from ..tasks.runtime.labels import workspace_name

        name = name or workspace_name(workspace)
        print(
            f"Serving nightly/{name} at '{cron}' in {timezone}. Ctrl-C stops it.", file=sys.stderr
        )
        serve(workspace, cron, timezone, name)
