"""Show the progress of a flow over several dates on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

_PLAIN_LINES = 10


@contextmanager
def progress_of(dates: int) -> Iterator[Callable[[int], None]]:
    """Yield a function to call with the number of dates that have just been computed.

    It advances a progress bar on a terminal, and otherwise prints a few plain lines.
    """
    console = Console(stderr=True)
    if console.is_interactive and dates > 1:
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        with Progress(*columns, console=console) as bar:
            yield partial(bar.advance, bar.add_task("Dates", total=dates))
        return
    done = 0

    def advance(more: int) -> None:
        nonlocal done
        before, done = done, done + more
        if dates > 1 and done * _PLAIN_LINES // dates > before * _PLAIN_LINES // dates:
            print(f"{done:,} of {dates:,} dates computed", file=sys.stderr, flush=True)

    yield advance
