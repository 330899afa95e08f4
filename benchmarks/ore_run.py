"""Run ORE in processes of its own, and read its reports."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import ore_book
import polars as pl
from ore_input import Method, write_input

_PROGRAM = """
import ORE
parameters = ORE.Parameters()
parameters.fromFile("ore.xml")
ORE.OREApp(parameters, False).run()
"""


class OreRun(NamedTuple):
    seconds: float
    pvs: pl.DataFrame
    """The columns `position_id` and `pv`."""
    pnl: np.ndarray
    """The whole book's, in each scenario from the oldest to the latest."""


def ore_version(python: str) -> str:
    """Return the version of ORE that an interpreter has, or exit if it has none."""
    program = "import importlib.metadata as m; print(m.version('open-source-risk-engine'))"
    try:
        return subprocess.check_output(
            [python, "-c", program], text=True, stderr=subprocess.DEVNULL
        ).strip()
    except (OSError, subprocess.CalledProcessError):
        sys.exit(f"{python} is no Python with open-source-risk-engine; see docs/methods/peers.md")


def ore_var(pnl: np.ndarray) -> float:
    """Return the VaR by ORE's definition: of n profits, the one of rank ceil(n a) from the top."""
    return -np.sort(pnl)[-int(np.ceil(len(pnl) * ore_book.CONFIDENCE))]


def run_ore(python: str, swaps: pl.DataFrame, method: Method, processes: int = 2) -> OreRun:
    """Share the swaps out among processes, time them together, and add their P&L up.

    ORE's historical simulation has one thread whatever `nThreads` says, so only a second process
    puts the second core to use.
    """
    by_maturity = swaps.sort("maturity_date")  # For equal shares of the work.
    with tempfile.TemporaryDirectory() as root:
        folders = [Path(root, str(number)) for number in range(processes)]
        for number, folder in enumerate(folders):
            write_input(folder, by_maturity.gather_every(processes, number), method)
        began = time.perf_counter()
        running = [subprocess.Popen([python, "-c", _PROGRAM], cwd=folder) for folder in folders]
        statuses = [process.wait() for process in running]
        seconds = time.perf_counter() - began
        if any(statuses):
            sys.exit(f"ORE ended with the statuses {statuses}")
        pvs, pnls = zip(*(_read_reports(folder / "output") for folder in folders), strict=True)
    return OreRun(seconds, pl.concat(pvs), np.sum(pnls, axis=0))


def _read_reports(output: Path) -> tuple[pl.DataFrame, np.ndarray]:
    """Return the present values and the P&L, once `ore_var` has reproduced ORE's own VaR."""
    # ORE leaves out a trade that it cannot value, and says so only in its log.
    if errors := (output / "log.txt").read_text().splitlines():
        sys.exit(f"ORE logged {len(errors)} errors. The first: {errors[0]}")

    def total(report: str) -> pl.DataFrame:
        return pl.read_csv(output / report).filter(RiskClass="All", RiskType="All")

    pnl = total("historical_PnL.csv").sort("PLDate2")["PLAmount"].to_numpy()
    reported = -total("var.csv")[f"Quantile_{1 - ore_book.CONFIDENCE:f}"].item()
    if len(pnl) != ore_book.SCENARIOS or abs(ore_var(pnl) - reported) > 1e-5:
        sys.exit(f"ORE reports a VaR of {reported}, but its {len(pnl)} P&Ls give {ore_var(pnl)}")
    return pl.read_csv(output / "npv.csv").select(position_id="#TradeId", pv="NPV"), pnl
