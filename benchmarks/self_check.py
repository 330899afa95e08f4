"""The self-check's share of a night's processor time, on a synthetic book.

    python benchmarks/self_check.py mixed|true [POSITIONS]

Prefect's server is a process of its own, and does not count towards the night.
"""

import contextlib
import io
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from steps import arguments_of
from zinsrisk.analytics import measurement, valuation
from zinsrisk.cli.app import main


def measured(
    check: Callable[..., Any], clock: Callable[[], float], seconds: list[float]
) -> Callable[..., Any]:
    def run(*arguments: Any) -> Any:
        began, found = clock(), check(*arguments)
        seconds.append(clock() - began)
        return found

    return run


if __name__ == "__main__":
    kind, *count = sys.argv[1:]
    size, seconds = int(count[0]) if count else 1_000_000, list[float]()
    # Positions are checked in several threads, beside other work; the revaluation runs alone.
    valuation.check_positions = measured(valuation.check_positions, time.thread_time, seconds)
    measurement.check_revaluation = measured(
        measurement.check_revaluation, time.process_time, seconds
    )
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        bank = Path(folder, "bank")
        arguments, began = arguments_of(kind, size, bank), time.process_time()
        status = main([*map(str, arguments), "--workspace", str(bank)])
    night = time.process_time() - began
    print(f"The self-check took {sum(seconds):.1f} s of {night:.1f} s: {sum(seconds) / night:.1%}")
    sys.exit(status)
