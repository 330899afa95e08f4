"""A whole night beside ORE's historical VaR, on the same synthetic swaps and curves.

python benchmarks/ore.py --python ore-venv/bin/python

It fails unless every present value and every scenario's P&L agree to a cent.
docs/methods/peers.md says how to install ORE, and what each side computes.
"""

import argparse
import os
import statistics
import sys
import tempfile
from itertools import pairwise
from pathlib import Path

import ore_book
import polars as pl
import psutil
from harness import machine, timed
from ore_input import THREADS, Method
from ore_reconciliation import TOLERANCE_EUR, reconcile
from ore_run import ore_version, run_ore

SMALL_BOOK = 200
"""On a larger book ORE is timed only once, and not with its slow default."""


def night_seconds(workspace: Path, swaps: pl.DataFrame) -> float:
    """Return the time of the first night in a new workspace."""
    ore_book.write_workspace(workspace, swaps)
    return timed("run", "--workspace", workspace).seconds


def compare(folder: Path, python: str, count: int, runs: int) -> tuple[dict[str, str], bool]:
    """Return a book's column of the table, and whether the two programs agree."""
    swaps, is_small = ore_book.swaps(count), count <= SMALL_BOOK
    ours = [night_seconds(folder / f"{count}-{run}", swaps) for run in range(runs)]
    theirs = [run_ore(python, swaps, Method()) for _ in range(runs if is_small else 1)]
    our_seconds = statistics.median(ours)
    ore_seconds = statistics.median(run.seconds for run in theirs)
    column = {
        "Seconds: zinsrisk, whole night": f"{our_seconds:.1f}",
        "Seconds: ORE, total only": f"{ore_seconds:.1f}",
        "  ORE's time over ours": f"{ore_seconds / our_seconds:.2f}",
    }
    if is_small:
        untuned = run_ore(python, swaps, Method(has_risk_classes=True))
        column["Seconds: ORE, also by risk class (its default)"] = f"{untuned.seconds:.1f}"
    pvs, steps, differences = reconcile(folder / f"{count}-0", swaps, python, theirs[0])
    column |= {f"Present value: {name}": f"{pv:,.2f}" for name, pv in pvs.items()}
    changes = ["", *(f"{var / before - 1:+z.2%}" for before, var in pairwise(steps.values()))]
    for (name, var), change in zip(steps.items(), changes, strict=True):
        column[f"VaR: {name}"] = f"{var:,.2f} {change:>7}"
    column |= {f"Largest difference: {name}": f"{gap:.0e}" for name, gap in differences.items()}
    return column, all(gap <= TOLERANCE_EUR for gap in differences.values())


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--python", required=True, help="an interpreter that has ORE")
    parser.add_argument("--swaps", type=int, nargs="+", default=[100, 2000], help="book sizes")
    parser.add_argument("--runs", type=int, default=3, help="times are medians of so many runs")
    given = parser.parse_args()
    if min(*given.swaps, given.runs) < 1:
        parser.error("it takes at least one swap and one run")
    python = str(Path(given.python).absolute())  # ORE runs in the folder of its input.
    print(f"{machine()}; ORE {ore_version(python)}; synthetic swaps, amounts in EUR", flush=True)
    # Every process that starts from here inherits the two cores.
    psutil.Process().cpu_affinity(psutil.Process().cpu_affinity()[:THREADS])
    with tempfile.TemporaryDirectory() as root:
        folder = Path(root)
        os.environ["PREFECT_HOME"] = str(folder / "prefect")
        # Not timed: Prefect creates its database, and both programs' files are read from disk.
        night_seconds(folder / "warm-up", ore_book.swaps(10))
        run_ore(python, ore_book.swaps(10), Method())
        results = {n: compare(folder, python, n, given.runs) for n in sorted(set(given.swaps))}

    columns = [{"": f"{count:,} swaps"} | column for count, (column, _) in results.items()]
    width = max(map(len, columns[0]))
    for name in columns[0]:
        print(name.ljust(width) + "".join(f"{column.get(name, '-'):>21}" for column in columns))
    if not all(agrees for _, agrees in results.values()):
        sys.exit(f"zinsrisk and ORE differ by more than {TOLERANCE_EUR} EUR.")


if __name__ == "__main__":
    main()
