"""Measure the warning `tenor_jump` on published curves: its false alarms, and what it finds.

    python benchmarks/typing_errors.py "$ZINSRISK_REAL_DATA"

Every warning on a history as it was published counts as a false alarm. Then, one date at a time,
the two decimals of a random tenor are swapped, as in 3.36 for 3.63. The script exits with status 1
if a history has false alarms on 1 date in 200 or more.

Histories of one tenor and Svensson parameters are left out, as the check does not apply to them.
"""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl
from zinsrisk.analytics.market.data_quality import market_warnings
from zinsrisk.analytics.market.factors.curves import CurveBlock
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.market.tenor_jumps import HISTORY_DATES, tenor_jumps
from zinsrisk.inputs.readers.files import read_file
from zinsrisk.inputs.settings import Settings
from zinsrisk.schemas.tenors import tenor_years

HISTORIES = {
    "H.15": ("us/FRB_H15.csv", "par"),
    "H.15, saved again in 2020": ("us/FRB_H15_excel_2020-03.csv", "par"),
    "US Treasury, 1990 to 2024": ("us/yield-curve-rates-1990-2024.csv", "par"),
    "US Treasury, 2025": ("us/daily-treasury-rates_2025.csv", "par"),
    "US real yields": ("more/DFII*.csv", "par"),
    "Bank of Canada": ("more/canada-bond-yields.csv", "par"),
    "ECB": ("more/ecb-sdw-curve.csv", "zero"),
    "Federal Reserve, 1961": ("us/feds200628_head.csv", "zero"),
    "Bank of England": ("more/boe-nominal-curve.xlsx", "zero"),
}
MOST_FALSE_ALARMS = 1 / 200


def settings_for(quote: str) -> Settings:
    curve = {"currency": "USD", "quote": quote, "compounding": "semiannual"}
    return Settings.model_validate({"reporting_currency": "USD", "curves": {"CURVE": curve}})


def history_of(paths: list[Path], settings: Settings) -> MarketHistory:
    rows = pl.concat(read_file(path, "curves", "CURVE", settings).rows for path in paths)
    return MarketHistory(settings, rows.with_columns(kind=pl.lit("curves"), name=pl.lit("CURVE")))


def false_alarms(history: MarketHistory, settings: Settings) -> int:
    """Count the dates on which a night would give the warning."""
    return sum(
        any(found.check == "tenor_jump" for found in market_warnings(history, day, settings.checks))
        for day in history.days.tolist()
    )


def with_swapped_decimals(quote: float) -> float:
    whole, decimals = f"{quote:.2f}".split(".")
    return float(f"{whole}.{decimals[::-1]}")


def planted_errors(curve: CurveBlock) -> Iterator[dict[str, int | bool]]:
    """Plant one error on each date, and yield what the check says on that date and the next."""
    quotes, generator = curve.series.quotes, np.random.default_rng(0)
    years = np.array([tenor_years(tenor) for tenor in curve.series.tenors])

    def blamed(window: np.ndarray) -> set[int]:
        assert curve.least_tenor_jump
        jumps = tenor_jumps(window[-HISTORY_DATES - 1 :], years, curve.least_tenor_jump)
        return {jump.column for jump in jumps}

    for row in range(2, len(quotes) - 1):
        columns = np.flatnonzero(np.isfinite(quotes[row]))
        column = generator.choice(columns)
        true = quotes[max(row - HISTORY_DATES, 0) : row + 2]
        typed = true.copy()
        typed[-2, column] = with_swapped_decimals(true[-2, column])
        size_bp = round(100 * abs(typed[-2, column] - round(true[-2, column], 2)))
        if size_bp and len(columns) > 1:
            on_the_date = blamed(typed[:-1])
            yield {
                "size_bp": size_bp,
                "is_at_end": column in columns[[0, -1]],
                "is_found": column in on_the_date,
                "blames_another": bool(on_the_date - {column} - blamed(true[:-1])),
                "blames_next_date": bool(blamed(typed) - blamed(true)),
            }


def found_share(errors: pl.DataFrame) -> str:
    return f"{errors['is_found'].mean():.1%}" if len(errors) else "-"


def main() -> int:
    parser = argparse.ArgumentParser(description="Measure the warning tenor_jump.")
    parser.add_argument("folder", type=Path, help="the folder with the published files")
    folder, status, planted = parser.parse_args().folder, 0, []
    size = pl.col("size_bp")
    print("History | Dates | False alarms | Found: 9 bp | 18 bp | 27 bp or more | those at an end")
    for name, (pattern, quote) in HISTORIES.items():
        if not (paths := sorted(folder.glob(pattern))):
            parser.error(f"{folder} has no {pattern}")
        history = history_of(paths, settings := settings_for(quote))
        dates, alarms = len(history.days), false_alarms(history, settings)
        planted.append(errors := pl.DataFrame(planted_errors(history.curves[0])))
        groups = size == 9, size == 18, size >= 27, (size >= 27) & pl.col("is_at_end")
        shares = " | ".join(found_share(errors.filter(group)) for group in groups)
        rate = f" (1 in {dates // alarms:,})" if alarms else ""
        print(f"{name} | {dates:,} | {alarms}{rate} | {shares}", flush=True)
        status |= alarms >= MOST_FALSE_ALARMS * dates
    errors = pl.concat(planted)
    print(
        f"Of {len(errors):,} planted errors, {found_share(errors)} are found. "
        f"{errors['blames_another'].sum()} cause a warning on another tenor, "
        f"and {errors['blames_next_date'].sum()} one on the next date."
    )
    return status


if __name__ == "__main__":
    sys.exit(main())
