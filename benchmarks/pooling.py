"""Random synthetic loans with rights to repay, each pooled and solved alone.

    python benchmarks/pooling.py [MARKETS [FIRST_SEED]]

Each market has 60 loans. The script prints the differences as docs/methods/options.md states them,
and exits with status 1 if a loan is beyond that page's tolerances.
"""

import sys
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "support"))
import rights

LOANS, NEARLY_CERTAIN_YEARS = 60, 1.5


def main(markets: int = 200, first_seed: int = 0) -> int:
    found, beyond = [], 0
    for seed in range(first_seed, first_seed + markets):
        found.append(own := rights.compare_pooling(seed, LOANS))
        for name, misses in own.misses().items():
            for row in np.flatnonzero(~(misses <= 1)):
                beyond += 1
                print(f"Seed {seed}, loan {row}: {name} is off by {misses[row]:.2f} tolerances")
    is_pooled = np.concatenate([of.is_pooled for of in found])
    pooled, alone = (
        {name: np.concatenate([of[name] for of in side])[is_pooled] for name in rights.FIGURES}
        for side in ([of.pooled for of in found], [of.alone for of in found])
    )
    is_short = 1e4 * alone["dv01"] < NEARLY_CERTAIN_YEARS
    print(f"{len(is_pooled):,} loans, {is_pooled.sum():,} pooled, {is_short.sum():,} of them short")
    gaps = {name: np.abs(pooled[name] - alone[name]) for name in rights.FIGURES}
    shares = {name: gaps[name] / np.maximum(np.abs(alone[name]), 1e-12) for name in gaps}
    for label, values in (
        ("Value, in % of the balance", 100 * gaps["pv"]),
        ("DV01, in %", 100 * shares["dv01"][~is_short]),
        ("ZP, in %", 100 * shares["zp"][~is_short]),
        ("Shocks, in % of the balance", 100 * gaps["shocks"].max(axis=1)),
        ("DV01 of short loans, in years", 1e4 * gaps["dv01"][is_short]),
        ("ZP of short loans, in % of the balance", 100 * gaps["zp"][is_short]),
    ):
        median, high, worst = np.quantile(values, [0.5, 0.99, 1])
        print(f"{label:40} median {median:.4f}, 99% within {high:.4f}, worst {worst:.4f}")
    return 1 if beyond else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
