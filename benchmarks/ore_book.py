"""The synthetic swaps and market that zinsrisk and ORE are both given."""

from pathlib import Path

import books
import numpy as np
import polars as pl

SCENARIOS, CONFIDENCE = 500, 0.99
"""Those of zinsrisk's historical VaR by default."""

_CURVE_DAYS, _DESKS = 1500, 5
_SETTINGS = """title = "Synthetic swaps"
reporting_currency = "EUR"

[curves.EUR]
currency = "EUR"
quote = "zero"
compounding = "continuous"
index = "EURIBOR-6M"
"""


def zero_rates() -> pl.DataFrame:
    """Return a date for each weekday, with continuous zero rates in percent by tenor."""
    level = 3.5 + 0.3 * np.log1p(list(books.TENORS.values()))
    rates = level + books.walk(np.random.default_rng(0), _CURVE_DAYS, len(level), 0.02)
    dates = np.busday_offset(books.AS_OF, np.arange(1 - _CURVE_DAYS, 1))
    return pl.DataFrame({"date": dates, **dict(zip(books.TENORS, rates.round(4).T, strict=True))})


def fixings() -> pl.DataFrame:
    """Return a year of six-month fixings in percent, up to the valuation date."""
    return zero_rates().select("date", "6M").tail(260)


def swaps(count: int) -> pl.DataFrame:
    """Return running swaps against six-month Euribor, with one to 29 years left.

    Every second one pays the fixed rate. Each runs for a whole number of years, so it has no stub.
    """
    rows = books.random_positions("swap", count, (1, 29), book="trading", index="EURIBOR-6M")
    # No swap ends late in a month, so no rule for month ends applies.
    end = pl.col("maturity_date")
    end = end.dt.replace(day=end.dt.day().clip(upper_bound=27))
    years = end.dt.year() - pl.col("start_date").dt.year() + 1
    return rows.with_columns(
        desk=pl.format("Desk{}", pl.int_range(count) % _DESKS),
        currency=pl.lit("EUR"),
        notional=pl.col("notional") * (1 - 2 * (pl.int_range(count) % 2)),
        start_date=end.dt.offset_by(pl.format("-{}y", years)),
        maturity_date=end,
    )


def write_workspace(workspace: Path, positions: pl.DataFrame) -> None:
    """Write zinsrisk's input. All settings but the curve's are the defaults."""
    workspace.mkdir(parents=True)
    (workspace / "zinsrisk.toml").write_text(_SETTINGS)
    limits = positions.select(pl.col("desk").unique().sort(), measure=pl.lit("zp"), limit=1e12)
    books.write_input(workspace, "limits/synthetic.csv", limits)
    books.write_input(workspace, "curves/EUR/synthetic.csv", zero_rates())
    books.write_input(workspace, "fixings/EUR/synthetic.csv", fixings())
    books.write_input(workspace, "positions/synthetic.csv", positions)
