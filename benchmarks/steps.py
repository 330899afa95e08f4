"""Where a command's time goes, by looking at its main thread fifty times a second.

    python benchmarks/steps.py mixed|true|whatif|backfill [POSITIONS]

Work that the main thread hands to others counts for as long as it waits. The backfill is of 20
dates, which stay in one process.
"""

import contextlib
import io
import sys
import tempfile
import threading
import time
from collections import Counter
from pathlib import Path

import books
import numpy as np
import polars as pl
import savings_bank
import true_book
from harness import timed

STEPS = {
    "Starting: imports, Prefect, the store": ("_find_and_load", "prefect_server", "open_warehouse"),
    "Reading and checking input": (
        "ingest",
        "select_positions",
        "build_curves",
        "prepare",
        "read_trades",
        "validate",
        "load_date",
    ),
    "P&L of later dates": ("add_horizons", "compute_pnl"),
    "Payments, values, yields, gaps, income": ("value_book",),
    "Position contributions": ("position_contributions",),
    "Scenarios": ("add_desks",),
    "Other measures": ("measure", "check_limits"),
    "The report": ("write_files",),
    "Storing and publishing": ("store", "publish"),
}


def sample(arguments: list[str]) -> None:
    counts, main_thread = Counter[str](), threading.get_ident()

    def look() -> None:
        before = time.perf_counter()
        while True:
            time.sleep(0.02)
            frame, names = sys._current_frames().get(main_thread), set()
            while frame:
                names.add(frame.f_code.co_name)
                frame = frame.f_back
            step = next((name for name, of in STEPS.items() if names & set(of)), "The rest")
            now = time.perf_counter()
            counts[step], before = counts[step] + now - before, now

    threading.Thread(target=look, daemon=True).start()
    from zinsrisk.cli.app import main

    with contextlib.redirect_stdout(io.StringIO()):
        assert main(arguments) == 0
    for step in [*STEPS, "The rest"]:
        print(f"{counts[step] / counts.total():4.0%}  {step}")
    print(f"of {counts.total():.1f} s")


def arguments_of(kind: str, count: int, bank: Path) -> list[object]:
    if kind == "backfill":
        savings_bank.write_workspace(bank)
        first = savings_bank.AS_OF
        return ["backfill", "--from", first, "--to", np.busday_offset(first, 19)]
    if kind == "true":
        true_book.write_workspace(bank, true_book.true_book(count))
    else:
        books.write_workspace(bank, books.mixed_book(count))
    if kind != "whatif":
        return ["run"]
    timed("run", "--workspace", bank)
    books.bonds(10).with_columns(position_id="new-" + pl.col("position_id")).write_csv(
        bank / "new.csv"
    )
    return ["whatif", bank / "new.csv"]


if __name__ == "__main__":
    kind, *count = sys.argv[1:]
    size = int(count[0]) if count else 100_000 if kind == "whatif" else 1_000_000
    with tempfile.TemporaryDirectory() as folder:
        bank = Path(folder, "bank")
        sample([*map(str, arguments_of(kind, size, bank)), "--workspace", str(bank)])
