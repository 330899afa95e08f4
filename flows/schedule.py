"""Run the nightly flow on a cron schedule."""

from pathlib import Path

from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from ..schemas.errors import ZinsriskError
from ..tasks.runtime.labels import workspace_name
from .declaration import as_parameter
from .night import nightly


def serve(workspace: Path, cron: str, timezone: str, name: str) -> None:
    """Register a deployment with the user's Prefect server, and run its nights until stopped."""
    try:
        schedule = Cron(cron, timezone=timezone)
    except ValueError as error:
        raise ZinsriskError(f"the schedule '{cron}' in {timezone} is not valid: {error}") from None
    nightly.serve(
        name=name,
        schedule=schedule,
        parameters={"workspace": as_parameter(workspace.absolute()), "scheduled": True},
        tags=["zinsrisk", f"workspace:{workspace_name(workspace)}"],
        limit=1,
        print_starting_message=False,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
