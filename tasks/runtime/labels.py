"""The names, tags and artifact keys that tell one workspace's runs from another's in Prefect."""

import hashlib
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path

import httpx
from prefect.context import FlowRunContext

from .prefect_api import impatient_client

_MAX_KEY_LETTERS = 40


def workspace_name(workspace: Path) -> str:
    """Return the name of a workspace's folder, as text that Prefect's server accepts."""
    return workspace.resolve().name.encode(errors="replace").decode()


def artifact_key(workspace: Path, kind: str) -> str:
    """Return a key such as `zinsrisk-summary-bank-1a2b3c4d`.

    It ends in a hash of the workspace's path, as two workspaces may have the same name.
    """
    name = re.sub("[^a-z0-9]+", "-", workspace_name(workspace).lower())[:_MAX_KEY_LETTERS]
    digest = hashlib.sha256(os.fsencode(workspace.resolve())).hexdigest()[:8]
    return "-".join(filter(None, ("zinsrisk", kind, name.strip("-"), digest)))


def label_flow_run(workspace: Path, dates: Sequence[date] = ()) -> None:
    """Tag the current flow run, and name it after the workspace and the dates that it computes.

    Without dates, the name holds today's. A `flow_run_name` that the user has set is kept.
    """
    context = FlowRunContext.get()
    if context is None or context.flow is None or context.flow_run is None:
        return
    folder = workspace_name(workspace)
    span = " to ".join(map(str, sorted({min(dates), max(dates)} if dates else {date.today()})))
    name = context.flow_run.name if context.flow.flow_run_name else f"{folder} {span}"
    tags = sorted({*context.flow_run.tags, "zinsrisk", f"workspace:{folder}"})
    # A failure to set the label must not stop the night.
    with suppress(httpx.HTTPError), impatient_client() as client:
        client.update_flow_run(context.flow_run.id, name=name, tags=tags)
