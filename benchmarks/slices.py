"""What slicing by an attribute with many values adds to a night, and how long questions take.

python benchmarks/slices.py [POSITIONS] [VALUES]

The targets, for 100,000 mixed positions and 2,000 values, are half the night's time and 1 GiB.
"""

import sys
import tempfile
from datetime import timedelta
from pathlib import Path

import books
import numpy as np
import polars as pl
from harness import Timing, machine, timed

YESTERDAY = books.AS_OF - timedelta(days=1)
QUESTIONS = (
    ("risk", "--where", "issuer = 'I7'"),
    ("risk", "--by", "issuer"),
    ("explain", "TOTAL"),
    ("explain", "TOTAL", "--slice", "issuer=I7"),
    ("explain", "TOTAL", "--measure", "pnl"),
)


def two_nights(workspace: Path, positions: pl.DataFrame, slices: str) -> list[Timing]:
    """Run a first night, and a second one on which 1% of the positions are new."""
    books.write_workspace(workspace, positions)
    settings = workspace / "zinsrisk.toml"
    settings.write_text(f'attributes = ["issuer"]\n{settings.read_text()}{slices}')
    earlier = positions.sample(fraction=0.99, seed=1).with_columns(as_of=YESTERDAY)
    books.write_input(workspace, "positions/earlier.csv", earlier)
    return [
        timed("run", "--date", day, "--workspace", workspace) for day in (YESTERDAY, books.AS_OF)
    ]


def main(count: int = 100_000, values: int = 2000) -> None:
    issuers = pl.Series(np.random.default_rng(1).integers(values, size=count)).cast(pl.String)
    positions = books.mixed_book(count).with_columns(issuer="I" + pl.lit(issuers))
    print(f"{machine()}\n{count:,} synthetic mixed positions, {values:,} issuers")
    with tempfile.TemporaryDirectory() as plain, tempfile.TemporaryDirectory() as sliced:
        without = two_nights(Path(plain), positions, "")
        with_slices = two_nights(Path(sliced), positions, "\n[slices.issuer]\n")
        for name, before, after in zip(("first", "second"), without, with_slices, strict=True):
            print(
                f"The {name} night: {before.seconds:.1f} s and {before.peak_gib:.2f} GiB; with "
                "slices "
                f"{after.seconds:.1f} s ({after.seconds / before.seconds - 1:+.0%}) and "
                f"{after.peak_gib:.2f} GiB"
            )
        for question in QUESTIONS:
            print(f"{' '.join(question)}: {timed(*question, '--workspace', sliced).seconds:.1f} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
