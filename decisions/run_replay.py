"""Check that a stored run follows from its own input and settings, by computing it again."""

from dataclasses import dataclass
from datetime import date
from importlib.metadata import version
from pathlib import Path

import polars as pl

from ..schemas.errors import ZinsriskError
from ..schemas.results.inputs import WarningRows
from ..schemas.results.pnl import HorizonRows
from ..schemas.results.risk import PositionRows
from ..tasks.history.replay import differences, replayed_figures, replayed_pnl, stored_tables
from ..warehouse.store.database import open_history
from ..warehouse.store.stored_run import current_run, read_run


@dataclass(frozen=True)
class Replay:
    """The comparison of a stored run with the same run computed again."""

    run_id: int
    as_of: date
    rows: int
    """How many stored rows were compared."""
    differences: pl.DataFrame
    """The differing cells as text: table, row, column, stored, replayed. Empty if all agree."""
    notes: list[str]
    """Remarks on the run, and on what could not be compared."""


def replay(
    workspace: str | Path, *, as_of: date | str | None = None, run_id: int | None = None
) -> Replay:
    """Compute a run again from the files and settings that it had, and store nothing.

    Name the run by `run_id`, superseded or not, or by `as_of`; the default is the latest date's.
    Numbers count as equal within 1e-9 of their size.
    """
    if as_of is not None and run_id is not None:
        raise ZinsriskError("name a date or a run, not both")
    with open_history(Path(workspace).expanduser().absolute()) as history:
        run = current_run(history, as_of) if run_id is None else read_run(history, run_id)
        stored = stored_tables(history, run.run_id)
        replayed = replayed_figures(history, run) | replayed_pnl(history, run)
        horizons = history.value("SELECT count(*) FROM store.horizons WHERE run_id = ?", run.run_id)
    notes = []
    if run.version != version("zinsrisk"):
        notes.append(
            f"zinsrisk {run.version} computed it, and this is {version('zinsrisk')}; "
            "docs/guides/upgrading.md lists the figures that differ between versions"
        )
    if run.status == "stopped":
        replayed = {table: replayed[table] for table in replayed.keys() & {WarningRows}}
        notes.append("a fatal check stopped it, so it has only warnings")
    elif stored[PositionRows].is_empty() and PositionRows in replayed:
        notes.append("its position results are not kept, and were not compared")
    if horizons > len(stored[HorizonRows]):
        notes.append("P&L that version 0.1 worked out was not compared: its quotes are not known")
    if run.status == "superseded":
        notes.append("it is superseded")
    if run.outdated_reason:
        notes.append(f"input has changed since ({run.outdated_reason}); its own was used")
    rows = sum(map(len, stored.values()))
    return Replay(run.run_id, run.as_of, rows, differences(stored, replayed, run.version), notes)
