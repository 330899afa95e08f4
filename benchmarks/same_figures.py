"""Do two versions give the same figures? For a change that is meant to alter none.

    git worktree add --detach ../before/zinsrisk COMMIT
    python benchmarks/same_figures.py ../before

Both compute the demo, the savings bank, a mixed book of 100,000 positions, and seeded random books
of every type, all synthetic. Then every column of every view that both have is compared. The exit
status is 1 if a number differs by more than 1e-9, or if a text differs.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import books
import duckdb
import numpy as np
import polars as pl
import savings_bank
from harness import COMMAND

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "support"))
from markets import TODAY
from quantlib_market import CURVES, DATES, VOLATILITIES, all_quotes
from random_positions import DERIVATIVES, LINEAR, random_rows

TOLERANCE = 1e-9
SEEDS, ROWS_OF_EACH_TYPE, LATER_DATES = range(2), 10, 4
OF_THE_MOMENT = r"^(.*_at|flow_run_id|version)$"
SETTINGS = """reporting_currency = "USD"
[sources.default]
max_age_days = 60
[zp]
scenarios = 1000
horizon_days = 3
ageing = {ageing}
[irrbb]
tier1_capital = 5e7
[stress.up]
parallel_bp = 150
[products.savings]
profile_pct = {{ 1Y = 50, 5Y = 50 }}
"""


def write_random_bank(workspace: Path, seed: int) -> None:
    def write(path: str, rows: pl.DataFrame) -> None:
        (target := workspace / "inbox" / path).parent.mkdir(parents=True, exist_ok=True)
        rows.write_csv(target)
        os.utime(target, (1e9, 1e9))

    for (kind, name), rows in all_quotes().partition_by("kind", "name", as_dict=True).items():
        if kind == "fx":
            write("fx/rates.csv", rows.select("date", currency="name", rate="value"))
        else:
            write(f"{kind}/{name}/quotes.csv", rows.select("date", "tenor", "value"))
    held = [
        row | {"desk": f"{'Rates' if kind in LINEAR else 'Options'}/{kind}"}
        for kind in LINEAR + DERIVATIVES
        for row in random_rows(kind, ROWS_OF_EACH_TYPE, seed)
    ]
    savings = {"type": "non_maturity", "product": "savings", "notional": -5e6, "rate_pct": 1.0}
    held.append(savings | {"desk": "Retail", "currency": "USD"})
    rows = pl.DataFrame(held, infer_schema_length=None).with_row_index("position_id")
    write("positions/book.csv", rows.with_columns(as_of=TODAY))
    limits = {"desk": "TOTAL", "measure": ["zp", "var", "dv01", "zp_fx"], "limit": 1e6}
    write("limits/limits.csv", pl.DataFrame(limits))
    tables = [
        f"[{table}.{name}]\n" + "".join(f"{key} = {json.dumps(of)}\n" for key, of in keys.items())
        for table, series in (("curves", CURVES), ("volatilities", VOLATILITIES))
        for name, keys in series.items()
    ]
    settings = SETTINGS.format(ageing=json.dumps(seed % 2 == 1)) + "".join(tables)
    (workspace / "zinsrisk.toml").write_text(settings)


def compute(folder: Path, code: Path | None) -> list[Path]:
    """The workspaces, from the version in the folder `code`, or else the installed one."""

    def zinsrisk(*arguments: object) -> None:
        environment = os.environ | ({"PYTHONPATH": str(code.resolve())} if code else {})
        command = [COMMAND, *map(str, arguments)]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        if done.returncode not in (0, 3):
            sys.exit(f"{' '.join(command)} ended with status {done.returncode}:\n{done.stderr}")

    zinsrisk("demo", folder / "demo")
    savings_bank.write_workspace(bank := folder / "savings-bank")
    for days in range(2):
        zinsrisk("run", "--date", np.busday_offset(savings_bank.AS_OF, days), "--workspace", bank)
    books.write_workspace(bank := folder / "mixed", books.mixed_book(100_000))
    zinsrisk("run", "--workspace", bank)
    last = DATES[DATES.index(TODAY) + LATER_DATES]
    for seed in SEEDS:
        write_random_bank(bank := folder / f"random-{seed}", seed)
        zinsrisk("backfill", "--from", TODAY, "--to", last, "--workspace", bank)
        zinsrisk("run", "--date", last, "--workspace", bank)
    return sorted(folder.iterdir())


def views(workspace: Path) -> dict[str, pl.DataFrame]:
    with duckdb.connect(workspace / "history.duckdb", read_only=True) as history:
        names = "SELECT view_name FROM duckdb_views() WHERE NOT internal AND schema_name = 'main'"
        return {
            name: history.sql(f"FROM {name}").pl().select(pl.exclude(OF_THE_MOMENT))
            for (name,) in history.execute(names).fetchall()
        }


def differences(old: pl.DataFrame, new: pl.DataFrame) -> dict[str, float]:
    """By column: the largest difference, as a share of the largest number; text differs by 1."""
    if len(old) != len(new):  # A cell of a sparse table that is zero but for rounding has a row.
        is_figure = pl.any_horizontal(False, pl.selectors.float().abs() > 1e-15)
        old, new = old.filter(is_figure), new.filter(is_figure)
    if len(old) != len(new):
        return {"number of rows": 1.0}
    order = ~pl.selectors.float(), pl.selectors.float().round_sig_figs(6)
    old, new = (rows.select(old.columns).sort(*order) for rows in (old, new))
    found = {}
    for name in old.columns:
        if old[name].dtype.is_float() and old[name].is_null().equals(new[name].is_null()):
            before, after = (rows[name].drop_nulls().to_numpy() for rows in (old, new))
            found[name] = np.abs(before - after).max(initial=0) / np.abs(before).max(initial=1)
        else:
            found[name] = float(not old[name].equals(new[name]))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("other", type=Path, help="a folder that holds the other `zinsrisk`")
    other, worst = parser.parse_args().other, 0.0
    if not (other / "zinsrisk" / "cli").is_dir():  # Or this version would meet itself.
        parser.error(f"{other} holds no checkout named zinsrisk")
    with tempfile.TemporaryDirectory() as folder:
        sides = compute(Path(folder, "other"), other), compute(Path(folder, "this"), None)
        for theirs, ours in zip(*sides, strict=True):
            old, new = views(theirs), views(ours)
            found = {
                f"{view}.{column}": size
                for view in old
                for column, size in differences(old[view], new[view]).items()
            }
            rows, worst = sum(map(len, old.values())), max(worst, *found.values())
            print(
                f"{ours.name}: {len(old)} views, {rows:,} rows, at most {max(found.values()):.0e}"
            )
            for column, size in found.items():
                if size > TOLERANCE:
                    print(f"  {column} differs by {size:.0e}")
    sys.exit(int(worst > TOLERANCE))


if __name__ == "__main__":
    main()
