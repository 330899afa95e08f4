"""Time the first night of a workspace whose curve history comes as one small file a day.

Usage: python benchmarks/many_files.py [FILES]

The default is 2,500 files of synthetic quotes, which is ten years. Each form of file is compared
with the same quotes in a single file. The exit status is 1 if a night takes a minute or more, or
if its quotes or figures differ from those of the single file.
"""

import os
import sys
import tempfile
from collections.abc import Callable
from datetime import date
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from harness import machine, timed
from zinsrisk.warehouse.store.database import open_history

TARGET_SECONDS = 60
TENORS = ("3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y")
SETTINGS = """reporting_currency = "USD"
curves.UST = { currency = "USD", quote = "par", compounding = "semiannual" }
"""
BOOK = """as_of,position_id,desk,type,currency,notional,maturity_date,rate_pct,frequency,day_count
2025-03-12,1,Rates,bond,USD,1000000,2034-05-15,4,2,ACT/ACT ICMA
"""
Quotes = dict[date, list[str]]


def single_file(quotes: Quotes) -> dict[str, list[str]]:
    rows = (f"{day},{','.join(rates)}" for day, rates in quotes.items())
    return {"history.csv": [f"date,{','.join(TENORS)}", *rows]}


def one_row_each(quotes: Quotes) -> dict[str, list[str]]:
    return {f"{day}.csv": single_file({day: rates})["history.csv"] for day, rates in quotes.items()}


def dated_by_name(quotes: Quotes) -> dict[str, list[str]]:
    return {
        f"Zinsen_{day:%Y%m%d}.csv": [
            "Laufzeit;Zins",
            *(
                f"{tenor};{rate}".replace(".", ",")
                for tenor, rate in zip(TENORS, rates, strict=True)
            ),
        ]
        for day, rates in quotes.items()
    }


def long_and_dated_by_name(quotes: Quotes) -> dict[str, list[str]]:
    return {
        f"eod-{day}.csv": ["tenor,rate_pct", *map(",".join, zip(TENORS, rates, strict=True))]
        for day, rates in quotes.items()
    }


FORMS: dict[str, Callable[[Quotes], dict[str, list[str]]]] = {
    "one file": single_file,
    "one row a file": one_row_each,
    "German, dated by name": dated_by_name,
}
REPEATING_FORMS: dict[str, Callable[[Quotes], dict[str, list[str]]]] = {
    "one file, seven distinct curves": single_file,
    "dated by name, seven distinct contents": long_and_dated_by_name,
}


def synthetic_quotes(count: int) -> Quotes:
    days = np.busday_offset("2025-03-12", np.arange(1 - count, 1)).tolist()
    level = 4 + np.random.default_rng(0).normal(0, 0.02, count).cumsum()
    rates = level[:, None] + np.linspace(0, 1, len(TENORS))
    return {day: [f"{rate:.4f}" for rate in row] for day, row in zip(days, rates, strict=True)}


def write_workspace(workspace: Path, curve_files: dict[str, list[str]]) -> None:
    texts = {
        f"inbox/curves/UST/{name}": "\n".join([*rows, ""]) for name, rows in curve_files.items()
    }
    for name, text in (
        texts | {"zinsrisk.toml": SETTINGS, "inbox/positions/book.csv": BOOK}
    ).items():
        (path := workspace / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
        os.utime(path, (1e9, 1e9))  # A run waits for a file that was written a moment ago.


def results(workspace: Path) -> list[Any]:
    with open_history(workspace) as history:
        return [
            history.rows("SELECT date, tenor, value FROM quote_history ORDER BY ALL"),
            history.rows("SELECT desk, round(pv, 2), round(zp, 2) FROM desk_risk ORDER BY ALL"),
        ]


def main(count: int) -> int:
    print(machine())
    quotes = synthetic_quotes(count)
    repeating = dict(zip(quotes, cycle([*quotes.values()][:7])))
    return compare(quotes, FORMS) | compare(repeating, REPEATING_FORMS)


def compare(quotes: Quotes, forms: dict[str, Callable[[Quotes], dict[str, list[str]]]]) -> int:
    """Time each form, and return 1 if one is too slow or differs from the first."""
    expected, status = None, 0
    for name, form in forms.items():
        with tempfile.TemporaryDirectory() as folder:
            write_workspace(workspace := Path(folder), files := form(quotes))
            first, second = (timed("run", "--workspace", workspace) for _ in range(2))
            found = results(workspace)
        expected = expected or found
        status |= found != expected or first.seconds >= TARGET_SECONDS
        print(
            f"{name}: {len(files):,} files, first run {first.seconds:.1f} s, "
            f"a run with nothing new {second.seconds:.1f} s, "
            f"{'same' if found == expected else 'OTHER'} quotes and figures"
        )
    return status


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 2500))
