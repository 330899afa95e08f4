"""Size and time of the morning report, with 50 desks and ten years of history.

    python benchmarks/report.py [--workspace DIR] [--desks 50] [--dates 2500]

The demo's synthetic bank is split into more desks and computed for a month. The dates before are
copies of one real run, with varied figures (see long_history.py). The time is that of the whole
command `zinsrisk report`, with page, workbook and index. The index is also timed alone, as
each review and sign-off writes it. A workspace that is named is kept and used again.
"""

import argparse
import tempfile
from datetime import timedelta
from pathlib import Path
from statistics import median
from timeit import repeat

import polars as pl
from harness import machine, median_seconds
from long_history import extend_history
from zinsrisk.flows.server import prefect_server
from zinsrisk.inputs.synthetic import write_demo
from zinsrisk.report.index import write_index
from zinsrisk.warehouse.store.database import open_history


def build(workspace: Path, desks: int, dates: int) -> None:
    last_night = write_demo(workspace).last_night
    first_night = last_night - timedelta(days=35)
    folder = workspace / "inbox" / "positions"
    files = sorted(folder.glob("*.csv"))
    lines = pl.read_csv(next(file for file in files if "history" in file.name), infer_schema=False)
    lines = lines.filter(pl.col("as_of") == pl.col("as_of").max())
    parents = lines["desk"].unique().sort()
    names = [f"{parents[n % len(parents)]}/Book {n + 1}" for n in range(desks)]
    books = [
        lines.filter(pl.col("desk") == name.rpartition("/")[0]).with_columns(
            desk=pl.lit(name),
            notional=pl.col("notional").cast(pl.Float64) * (1 + n / desks),
        )
        for n, name in enumerate(names)
    ]
    for file in files:
        file.unlink()
    days = pl.date_range(first_night, last_night, eager=True).to_frame("as_of")
    weekdays = days.filter(pl.col("as_of").dt.weekday() <= 5)
    weekdays.join(pl.concat(books).drop("as_of"), how="cross").write_csv(folder / "synthetic.csv")
    bounds = {"zp": 4e7, "var": 1.5e7, "dv01": 2e6}
    limits = [(name, *bound) for name in names for bound in bounds.items()]
    pl.DataFrame(limits, ["desk", "measure", "limit"], orient="row").write_csv(
        workspace / "inbox" / "limits" / "synthetic.csv"
    )
    with prefect_server():
        from zinsrisk import flows

        flows.backfill(str(workspace), first_night, last_night - timedelta(days=1))
        flows.nightly(str(workspace), last_night)
    extend_history(workspace, dates)


def measure(workspace: Path) -> None:
    with open_history(workspace) as history:
        [(dates, desks, leaves)] = history.rows(
            """SELECT count(DISTINCT as_of), count(DISTINCT desk),
            count(DISTINCT desk) FILTER (is_leaf) FROM desk_risk"""
        )
    print(f"{leaves} desks ({desks} with their parents), {dates:,} dates")
    print(f"{machine()}: {median_seconds('report', '--workspace', workspace):.2f} s")
    seconds = repeat(lambda: write_index(workspace, None), number=1, repeat=4)
    print(f"The index alone: {median(seconds[1:]):.2f} s")
    for path in sorted((workspace / "reports").iterdir()):
        print(f"{path.name}: {path.stat().st_size / 1e6:.2f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workspace", type=Path)
    parser.add_argument("--desks", type=int, default=50)
    parser.add_argument("--dates", type=int, default=2500)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        workspace = arguments.workspace or Path(scratch)
        if not (workspace / "history.duckdb").exists():
            build(workspace, arguments.desks, arguments.dates)
        measure(workspace)


if __name__ == "__main__":
    main()
