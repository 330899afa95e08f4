"""Backtest the headline model on hedged books, and on risks other than rates, on real history.

python benchmarks/hedged_books.py us FRB_H15.csv
python benchmarks/hedged_books.py bund BBSIS*.csv
python benchmarks/hedged_books.py credit FRB_H15.csv BAA10Y.csv
python benchmarks/hedged_books.py fx FRB_H15.csv eurofxref-hist.zip EVZCLS.csv BBSIS*.csv
"""

import argparse
import shutil
import tempfile
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from harness import machine, timed
from zinsrisk.analytics.conventions.dates import to_date, to_day
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.market.snapshot import Market
from zinsrisk.inputs.inbox.listing import list_inbox
from zinsrisk.inputs.readers.files import read_file
from zinsrisk.inputs.settings import load_settings
from zinsrisk.schemas.frames import QUOTES
from zinsrisk.schemas.tenors import tenor_years
from zinsrisk.warehouse.inputs.quotes import as_quotes
from zinsrisk.warehouse.store.database import open_history

Row = dict[str, Any]

TENORS = {
    "us": ("1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y"),
    "bund": ("3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y"),
}
PERIODS = {
    "us": ("2010-01-04", "2023-12-28"),
    "bund": ("2010-01-04", "2025-04-30"),
    "credit": ("2000-01-03", "2023-12-28"),
    "fx": ("2009-01-02", "2018-03-01"),
}
STRADDLE_DAYS = 30
BANDS_PCT = {"var": (0.5, 1.6), "zp": (2.5, 8.0)}
NAMES = {"var": "VaR", "zp": "ZP"}
ONLY_THE_HEADLINE = """reporting_currency = "{}"
[zp]
models = ["filtered"]
[var]
models = ["filtered"]
[history]
position_dates = 1
"""
SERIES = {
    "curves/UST": 'currency = "USD"\nquote = "par"\ncompounding = "semiannual"\ndefault = true',
    "curves/BUND": 'currency = "EUR"\nquote = "svensson"\ncompounding = "annual"',
    "curves/BAA": 'currency = "USD"\nquote = "spread"\nbase = "UST"',
    "volatilities/EVZ": 'currency = "EUR"\nquote = "lognormal"',
}
FOLDERS = {
    "FRB_H15": "curves/UST",
    "BBSIS": "curves/BUND",
    "BAA10Y": "curves/BAA",
    "EVZCLS": "volatilities/EVZ",
    "eurofxref": "fx",
}


def par_bond(tenor: str, weight: float, currency: str) -> Row:
    """Of constant maturity, with a DV01 of about 1,000 times the weight at a yield of 3%."""
    duration = (1 - 1.015 ** (-2 * tenor_years(tenor))) / 0.03
    terms = {"type": "bond", "rate_pct": "par", "frequency": 2, "day_count": "ACT/ACT ICMA"}
    return terms | {
        "currency": currency,
        "maturity_date": tenor,
        "notional": weight * 1e7 / duration,
    }


def curve_desks(tenors: tuple[str, ...], currency: str) -> dict[str, list[Row]]:
    shapes = {"Tenor": (1,), "Spread": (1, -1), "Butterfly": (-0.5, 1, -0.5)}
    return {
        f"{shape}/{'-'.join(legs)}": [
            par_bond(*leg, currency) for leg in zip(legs, weights, strict=True)
        ]
        for shape, weights in shapes.items()
        for legs in zip(*(tenors[n:] for n in range(len(weights))), strict=False)
    }


def credit_desks() -> dict[str, list[Row]]:
    corporate = par_bond("10Y", 1, "USD") | {"curve": "BAA"}
    return {"Hedged corporate bond": [corporate, par_bond("10Y", -0.9, "USD")]}


def fx_desks(workspace: Path) -> dict[str, list[Row]]:
    """A new straddle each day, at the strike F exp(s^2 T / 2), where it has no delta."""
    settings, parts = load_settings(workspace), []
    for file in list_inbox(workspace)[0]:
        rows = read_file(workspace / file.path, file.kind, file.name, settings).rows
        parts.append(as_quotes([(0, file.kind, file.name, rows)]))
    history, straddles = MarketHistory(settings, pl.concat(parts).select(*QUOTES)), []
    first, last = (to_day(date.fromisoformat(day)) for day in PERIODS["fx"])
    terms = {"currency": "EUR", "notional": 1e7}
    for day in history.days[(history.days >= first) & (history.days <= last)].tolist():
        market = Market.of(history, day, history.factors)
        dollar, euro = market.discount(np.arange(2), np.full(2, STRADDLE_DAYS))
        volatility = market.level_at(np.array(market.factors.volatilities), np.zeros(1, int))[0]
        strike = market.fx[1] * euro / dollar * np.exp(volatility**2 * STRADDLE_DAYS / 730)
        option = terms | {"type": "fx_option", "volatility": "EVZ", "strike_price": float(strike)}
        option |= {"as_of": to_date(day), "expiry_date": to_date(day + STRADDLE_DAYS)}
        straddles += [option | {"option_type": side} for side in ("call", "put")]
    forward = terms | {"type": "fx_forward", "maturity_date": "1Y", "rate_pct": "par"}
    return {"FX forward": [forward], "FX straddle": straddles}


def write_workspace(workspace: Path, market: str, files: list[Path]) -> None:
    currency = "EUR" if market == "bund" else "USD"
    folders = [next(to for start, to in FOLDERS.items() if start in path.name) for path in files]
    tables = (f"[{name.replace('/', '.')}]\n{SERIES[name]}\n" for name in SERIES if name in folders)
    (workspace / "zinsrisk.toml").write_text(ONLY_THE_HEADLINE.format(currency) + "".join(tables))
    for path, folder in zip(files, folders, strict=True):
        (workspace / "inbox" / folder).mkdir(parents=True, exist_ok=True)
        shutil.copy2(path, workspace / "inbox" / folder)
    if market in TENORS:
        desks = curve_desks(TENORS[market], currency)
    else:
        desks = credit_desks() if market == "credit" else fx_desks(workspace)
    rows = [
        {"as_of": date(1999, 1, 4)}
        | row
        | {"desk": f"{desk} {side}", "notional": sign * row["notional"], "book": "trading"}
        for desk, held in desks.items()
        for side, sign in (("long", 1), ("short", -1))
        for row in held
    ]
    book = pl.DataFrame(rows, infer_schema_length=None).with_row_index("position_id")
    (workspace / "inbox/positions").mkdir()
    book.write_csv(workspace / "inbox/positions/desks.csv")


def backtested(workspace: Path, first: str, last: str) -> pl.DataFrame:
    timed("backtest", "--from", first, "--to", last, "--workspace", workspace)
    with open_history(workspace) as history:
        return history.frame(
            """SELECT desk, measure, observations, exception_rate_pct AS rate_pct, attribution_zone
            FROM backtest_history WHERE kind = 'hypothetical' AND is_leaf AND NOT is_rolling
                AND from_date = ?::DATE AND to_date = ?::DATE ORDER BY desk, measure""",
            *(first, last),
        )


def print_desks(rows: pl.DataFrame) -> None:
    print("| Desk | VaR | ZP |\n|---|--:|--:|")
    for desk, var, zp in rows.pivot("measure", index="desk", values="rate_pct").iter_rows():
        print(f"| {desk} | {var:.2f} | {zp:.2f} |")


def print_bands(rows: pl.DataFrame) -> None:
    for measure, (low, high) in BANDS_PCT.items():
        rates = rows.filter(measure=measure)
        outside = rates.filter(~pl.col("rate_pct").is_between(low, high))
        print(
            f"{NAMES[measure]}: {len(rates) - len(outside)} of {len(rates)} desks within {low}% to "
            f"{high}%; from {rates['rate_pct'].min():.2f} to {rates['rate_pct'].max():.2f}"
        )
        for desk, rate in outside["desk", "rate_pct"].iter_rows():
            print(f"  {desk}: {rate:.2f}")
    print("Attribution:", dict(rows["attribution_zone"].drop_nulls().value_counts().rows()))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("market", choices=list(PERIODS))
    parser.add_argument("files", type=Path, nargs="+", help="under their publishers' names")
    given = parser.parse_args()
    first, last = PERIODS[given.market]
    with tempfile.TemporaryDirectory() as folder:
        write_workspace(workspace := Path(folder), given.market, given.files)
        took = timed("backfill", "--from", first, "--to", last, "--workspace", workspace)
        rows = backtested(workspace, first, last)
        print(f"{machine()}\nBackfill: {took.seconds:.0f} s")
        print(f"Exceeded on % of {rows['observations'].max():,} days, {first} to {last}\n")
        (print_bands if given.market in TENORS else print_desks)(rows)
        if given.market == "us":
            print("\nShort bonds, 2021-09-01 to 2022-06-30\n")
            rising = backtested(workspace, "2021-09-01", "2022-06-30")
            print_desks(rising.filter(pl.col("desk").str.contains(r"^Tenor/(\d+M|[1-3]Y) long")))


if __name__ == "__main__":
    main()
