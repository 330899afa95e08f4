"""Run ORE in a process of its own, and read its reports."""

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


def run_ore(python: str, swaps: pl.DataFrame, method: Method) -> OreRun:
    """Write ORE's input, time its whole process, and return that time with its figures."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_input(folder, swaps, method)
        began = time.perf_counter()
        status = subprocess.call([python, "-c", _PROGRAM], cwd=folder)
        seconds = time.perf_counter() - began
        if status != 0:
            sys.exit(f"ORE ended with status {status}")
        return OreRun(seconds, *_read_reports(folder / "output"))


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
