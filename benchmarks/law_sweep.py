"""The laws that every position obeys, on synthetic positions with every pair of terms.

python benchmarks/law_sweep.py [--seeds 0 4] [--types loan swap]

Each seed gives every type of position a market of its own. The exit status is 1 if a law is broken.
"""

import argparse
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from pathlib import Path

os.environ.update(OPENBLAS_NUM_THREADS="1", POLARS_MAX_THREADS="1")
sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "support"))

from laws.sweep import swept
from zinsrisk.analytics.instruments.registry import INSTRUMENTS


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, 4), metavar=("FIRST", "STOP"))
    parser.add_argument("--types", nargs="+", choices=INSTRUMENTS, default=list(INSTRUMENTS))
    parser.add_argument("--processes", type=int, default=2)
    given, began = parser.parse_args(), time.monotonic()
    seeds, keys = zip(*product(range(*given.seeds), given.types), strict=True)
    positions = broken = 0
    with ProcessPoolExecutor(given.processes, get_context("spawn")) as pool:
        for key, seed, (count, found) in zip(
            keys, seeds, pool.map(swept, keys, seeds), strict=True
        ):
            positions, broken = positions + count, broken + len(found)
            print(f"{key}, seed {seed}: {count} positions", *found, sep="\n  ", flush=True)
    minutes = (time.monotonic() - began) / 60
    print(f"{positions:,} positions, {broken:,} broken laws, {minutes:.0f} minutes")
    return int(broken > 0)


if __name__ == "__main__":
    sys.exit(main())
