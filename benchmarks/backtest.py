"""Backfill seven constant-maturity desks over decades of real curves, time it, and backtest.

python benchmarks/backtest.py us FRB_H15.csv DTB3.csv     the Fed's H.15 download, FRED's bill rate
python benchmarks/backtest.py bund BBSIS*.csv             the Bundesbank's six Svensson parameters
"""

import argparse
import shutil
import tempfile
from pathlib import Path

import polars as pl
from harness import folder_mib, machine, timed
from zinsrisk.warehouse.store.database import open_history

DESKS = Path(__file__).with_name("model-desks.csv")
MARKETS = {
    "us": (
        "USD",
        "par",
        "semiannual",
        [("1982-01-04", "2023-12-28"), ("1981-01-02", "1988-12-30")],
    ),
    "bund": ("EUR", "svensson", "annual", [("1998-09-01", "2025-04-30")]),
}
SETTINGS = """reporting_currency = "{0}"
[curves.GOVERNMENT]
currency = "{0}"
quote = "{1}"
compounding = "{2}"
"""


def write_workspace(workspace: Path, market: str, curve_files: list[Path]) -> None:
    curve = MARKETS[market][:3]
    (workspace / "zinsrisk.toml").write_text(SETTINGS.format(*curve))
    for name in ("curves/GOVERNMENT", "positions"):
        (workspace / "inbox" / name).mkdir(parents=True)
    for path in curve_files:
        shutil.copy2(path, workspace / "inbox/curves/GOVERNMENT")
    desks = pl.read_csv(DESKS).with_columns(currency=pl.lit(curve[0]))
    desks.write_csv(workspace / "inbox/positions" / DESKS.name)


def print_table(workspace: Path, first: str, last: str) -> None:
    timed("backtest", "--from", first, "--to", last, "--workspace", workspace)
    with open_history(workspace) as history:
        rows = history.frame(
            """SELECT measure, model, desk, observations, exception_rate_pct, red_windows_pct
            FROM backtest_history WHERE kind = 'hypothetical' AND is_leaf
                AND from_date = ?::DATE AND to_date = ?::DATE
            ORDER BY measure, model <> 'filtered', model, desk""",
            *(first, last),
        )
    desks = rows["desk"].unique().sort().to_list()
    print(f"\nExceeded on % of {rows['observations'].max():,} days, {first} to {last}\n")
    print(f"| Figure | Model | {' | '.join(desks)} | Red windows |")
    print("|---|---|" + "--:|" * (len(desks) + 1))
    for (measure, model), of in rows.group_by("measure", "model", maintain_order=True):
        rates = " | ".join(f"{rate:.2f}" for rate in of["exception_rate_pct"])
        name = {"zp": "ZP", "var": "VaR"}[measure]
        print(f"| {name} | `{model}` | {rates} | {of['red_windows_pct'].mean():.2f}% |")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("market", choices=list(MARKETS))
    parser.add_argument("curve_files", type=Path, nargs="+")
    parser.add_argument("--cluster", help="address of a Dask scheduler")
    given = parser.parse_args()
    periods = MARKETS[given.market][-1]
    with tempfile.TemporaryDirectory() as folder:
        workspace = Path(folder)
        write_workspace(workspace, given.market, given.curve_files)
        cluster = ["--cluster", given.cluster] if given.cluster else []
        for first, last in periods:
            took = timed(
                "backfill", "--from", first, "--to", last, "--workspace", workspace, *cluster
            )
            if (first, last) == periods[0]:
                print(
                    f"{machine()}\nzinsrisk backfill, {first} to {last}, all models: "
                    f"{took.seconds:.0f} s, {took.peak_gib:.2f} GiB, "
                    f"store {folder_mib(workspace / '.zinsrisk'):.0f} MiB"
                )
            print_table(workspace, first, last)


if __name__ == "__main__":
    main()
