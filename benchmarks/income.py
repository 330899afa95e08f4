"""What income adds to a night on the synthetic mixed book, with ten scenarios and the ZP of income.

    python benchmarks/income.py [POSITIONS]

No setting turns income off. The night without it runs the same code, but hands the projection no
contracts. Each night is a process of its own.
"""

import contextlib
import io
import multiprocessing
import shutil
import sys
import tempfile
import time
from pathlib import Path

import books
import duckdb
from harness import machine

SCENARIOS = """
[stress]
down_200 = { parallel_bp = -200 }
down_100 = { parallel_bp = -100 }
up_100 = { parallel_bp = 100 }
up_300 = { parallel_bp = 300 }
up_400 = { parallel_bp = 400 }
ramp_up = { parallel_bp = 200, ramp_months = 12 }
ramp_down = { parallel_bp = -200, ramp_months = 12 }
steeper = { tenors_bp = { 1Y = -100, 10Y = 100 } }
flatter = { tenors_bp = { 1Y = 100, 10Y = -100 } }
house_view = { path_bp = { 6M = -50, 18M = 25 } }
"""


def night(bank: Path, has_income: bool) -> None:
    from zinsrisk.analytics.income.collector import IncomeCollector
    from zinsrisk.cli.app import main

    if not has_income:
        IncomeCollector.add = lambda *_: None
    with contextlib.redirect_stdout(io.StringIO()):
        sys.exit(main(["run", "--workspace", str(bank)]))


def seconds(bank: Path, count: int, has_income: bool) -> float:
    shutil.rmtree(bank, ignore_errors=True)
    books.write_workspace(bank, books.mixed_book(count))
    with (bank / "zinsrisk.toml").open("a") as settings:
        settings.write(SCENARIOS)
    process = multiprocessing.get_context("spawn").Process(target=night, args=(bank, has_income))
    began = time.perf_counter()
    process.start()
    process.join()
    elapsed = time.perf_counter() - began
    if process.exitcode:
        sys.exit(f"The night ended with status {process.exitcode}")
    with duckdb.connect(bank / "history.duckdb", read_only=True) as history:
        [(figures,)] = history.sql("SELECT count(income_zp) FROM income_risk").fetchall()
    if bool(figures) != has_income:
        sys.exit(f"The night has {figures} figures for the ZP of income")
    return elapsed


if __name__ == "__main__":
    size = int(sys.argv[1]) if sys.argv[1:] else 1_000_000
    with tempfile.TemporaryDirectory() as folder:
        workspace = Path(folder, "bank")
        seconds(workspace, 5000, True)  # So that neither night pays for compiling.
        without, with_income = (seconds(workspace, size, has) for has in (False, True))
    print(machine())
    print(
        f"With income {with_income:.1f} s, without {without:.1f} s: "
        f"it adds {with_income / without - 1:.0%}, and the target is 33%"
    )
