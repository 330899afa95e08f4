"""The commands that maintain a workspace: `init`, `withdraw`, `close`, `backup` and `restore`."""

from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from .options import DONE, HERE, INCOMPLETE, Day, Workspace


def init(
    directory: Path | None = None,
    /,
    *,
    currency: str = "USD",
    institution: Annotated[Literal["bank", "insurer", "fund"], Parameter(name="--for")] = "bank",
    workspace: Workspace = HERE,
) -> None:
    """Make an empty workspace, with commented settings and file templates.

    Example: zinsrisk init life --currency EUR --for insurer

    Parameters
    ----------
    directory
        The folder to make it in. Default: the workspace.
    currency
        The reporting currency, and that of the first curve.
    institution
        Whose settings and templates to start with.
    """
    from ..inputs.templates.workspace import create_workspace

    directory = directory or workspace
    curve = create_workspace(directory, currency, institution)
    extrapolation = " and its extrapolation" * (institution == "insurer")
    needed = "; set ufr_pct, last_liquid and key_rates for your currency"
    needed *= institution == "insurer" and currency.upper() != "EUR"
    print(
        f"Made the workspace {directory}. Next:\n"
        f"  1. Check the settings of the curve{extrapolation} in {directory / 'zinsrisk.toml'}"
        f"{needed}\n"
        f"  2. Put curve files in {directory / 'inbox/curves' / curve}, "
        "or the folder named like your curve\n"
        f"  3. Put positions in {directory / 'inbox/positions'}; "
        f"{directory / 'templates'} shows how\n"
        f"  4. zinsrisk run --workspace {directory}"
    )


def withdraw(file: Path, /, *, all_versions: bool = False, workspace: Workspace = HERE) -> None:
    """Take back a loaded file, as if it had never arrived. It stays on record.

    Example: zinsrisk withdraw inbox/positions/wrong.csv

    Parameters
    ----------
    file
        As the view input_files names it; it need not exist any more.
    all_versions
        Not only the last version of that name.
    """
    from ..inputs.inbox.names import printable
    from ..tasks.run.batch import open_batch
    from ..warehouse.inputs.withdrawal import withdraw_file

    with open_batch(workspace, "withdraw") as batch:
        withdrawal = withdraw_file(batch.warehouse, file, all_versions)
        batch.warehouse.publish()
    path, left = printable(withdrawal.path), withdrawal.versions_left
    done = "Completed the interrupted withdrawal of" if withdrawal.is_repeat else "Withdrew"
    others = "other" if withdrawal.is_repeat else "earlier"
    rest = f"; its {left} {others} version(s) count again" if left else ""
    print(f"{done} {path}{rest}. `zinsrisk recompute` brings the results up to date.", flush=True)
    withdrawal.finish()


def close(
    desk: str,
    /,
    *,
    from_date: Annotated[Day, Parameter(name="--from", help="Its first day without positions.")],
    source: str | None = None,
    workspace: Workspace = HERE,
) -> None:
    """Close a desk and those below it, so that their last rows are no longer carried forward.

    Example: zinsrisk close Rates/Swaps --from 2025-04-01

    Parameters
    ----------
    desk
        The desk. Rows of that date or a later one open it again.
    source
        Close it in this source only; `default` is inbox/positions itself.
    """
    from ..tasks.run.batch import open_batch
    from ..warehouse.inputs.closures import close_desk

    with open_batch(workspace, "close") as batch:
        folder = "" if source == "default" else source
        reopened = close_desk(batch.warehouse, desk, folder, from_date, batch.settings)
        batch.warehouse.publish()
    print(f"Closed {desk} from {from_date}. `zinsrisk recompute` brings the results up to date.")
    if reopened:
        print(f"Its rows of {reopened} open it again; to close it for good, name a later date.")


def backup(file: Path, /, *, workspace: Workspace = HERE) -> None:
    """Verify the history and all loaded input, and save them with the settings in a zip file.

    Example: zinsrisk backup bank-2025-03-12.zip --workspace bank

    Parameters
    ----------
    file
        The zip file to make.
    """
    from ..warehouse.store.backup import back_up

    back_up(workspace, file)
    print(f"Wrote {file}.")


def restore(file: Path, /, *, workspace: Workspace = HERE) -> int:
    """Bring a backup back, into a folder that has no store; if interrupted, run it again.

    Example: zinsrisk restore bank-2025-03-12.zip --workspace bank

    Parameters
    ----------
    file
        A zip file from `zinsrisk backup`.
    """
    from ..report.index_updates import update_index
    from ..warehouse.store import backup

    damaged = backup.restore(file, workspace)
    update_index(workspace)
    print(f"Restored {workspace}.")
    if damaged:
        print(
            f"These files were missing or damaged when the backup was made: {backup.named(damaged)}"
            ". Dates that need them cannot be computed or replayed until you copy them out of an "
            "earlier backup."
        )
    return INCOMPLETE if damaged else DONE
