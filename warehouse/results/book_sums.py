"""Cache the sums of the last night's book in a file. Without it, a what-if is only slower."""

from contextlib import suppress
from datetime import date
from importlib.metadata import version
from pathlib import Path

import numpy as np

from ...analytics.measures.book_sums import BookSums
from ..store.layout import book_sums_file


def write_sums(workspace: Path, flow_run_id: str | None, as_of: date, sums: BookSums) -> None:
    """Write a night's sums in place of any earlier night's.

    The write need not be atomic, because a partly written file fails its checksums and is ignored.
    """
    if flow_run_id:
        with suppress(OSError):
            (path := book_sums_file(workspace)).unlink(missing_ok=True)
            np.savez(path, allow_pickle=False, run=_name(flow_run_id, as_of), **sums._asdict())


def read_sums(workspace: Path, flow_run_id: str | None, as_of: date) -> BookSums | None:
    """Return the cached sums, or None if the file is missing, damaged or from another run."""
    with (
        suppress(Exception),  # A damaged zip file raises errors of a dozen kinds.
        book_sums_file(workspace).open("rb") as file,
        np.load(file) as arrays,
    ):
        if arrays["run"] == _name(flow_run_id, as_of):
            return BookSums(*(arrays[name] for name in BookSums._fields))
    return None


def _name(flow_run_id: str | None, as_of: date) -> str:
    """Return the text that identifies the run and the version that wrote the sums."""
    return f"{version('zinsrisk')} {flow_run_id} {as_of}"
