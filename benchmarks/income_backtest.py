"""Backtest the ZP of income on real curves, for two synthetic banks.

python benchmarks/income_backtest.py us FRB_H15.csv DTB3.csv   the Fed's H.15, FRED's bill rate
python benchmarks/income_backtest.py bund BBSIS*.csv           the Bundesbank's Svensson parameters

At each month end with five years of history, each bank holds a new book at that day's rates. Its
ZP of income is compared with the shortfall of the same book along the rates of the next year.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import polars as pl
from scipy.stats import beta

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "support"))

import markets
from published import published_quotes
from zinsrisk.analytics.conventions.dates import add_months, to_date
from zinsrisk.analytics.holdings.preparation import prepare
from zinsrisk.analytics.income.backtest import Hindsight, calendar_steps
from zinsrisk.analytics.income.plan_checks import DeliveredProducts
from zinsrisk.analytics.income.tables import ENOUGH_YEARS, LEAST_YEARS, Income
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.market.snapshot import Market
from zinsrisk.analytics.valuation import value_book
from zinsrisk.schemas.results.income import IncomeRiskRows
from zinsrisk.schemas.results.result_builder import Results

CURVES = {
    "us": {"currency": "USD", "quote": "par", "compounding": "semiannual"},
    "bund": {"currency": "USD", "quote": "svensson", "compounding": "annual"},
}
PRODUCTS = {
    "variable loans": {"profile_pct": {"1D": 100}, "pass_through_pct": 100},
    "fixed loans": {"moving_average_pct": {"10Y": 100}},
    "sight deposits": {"decay_pct": 15, "pass_through_pct": 30, "rate_floor_pct": 0},
    "term deposits": {"moving_average_pct": {"6M": 100}},
}
BANKS = {
    "Asset-sensitive": (700, 300, -700, -200),
    "Liability-sensitive": (100, 900, -300, -600),
}
"""Each bank's balances, in the order of the products."""


def book(day: int, short_pct: float, long_pct: float) -> pl.DataFrame:
    rates_pct = short_pct + 2, long_pct + 1.5, max(0.3 * short_pct, 0), short_pct
    rows = (
        {"type": "non_maturity", "desk": desk, "product": product}
        | {"notional": 1e6 * balance, "rate_pct": rate_pct}
        for desk, balances in BANKS.items()
        for product, balance, rate_pct in zip(PRODUCTS, balances, rates_pct, strict=True)
    )
    return markets.positions(*rows, as_of=to_date(day))


def forecasts_and_outcomes(market_name: str, curve_files: list[Path]) -> pl.DataFrame:
    given = markets.parameters(curves={"UST": CURVES[market_name]}, products=PRODUCTS)
    history, found = MarketHistory(given, published_quotes(curve_files, given)), []
    # A month that ends on a weekend has two month ends, and must count once.
    month_ends = np.setdiff1d(history.month_ends, history.unquoted_month_ends)
    for day in month_ends[12 * LEAST_YEARS :].tolist():
        if add_months(np.asarray(day), 12) + 3 > history.days[-1]:
            break
        market, results = Market.of(history, day), Results()
        rates_pct = 100 * market.level_at(np.zeros(2, dtype=int), np.array([91, 3652]))
        parts = prepare(book(day, *rates_pct), given).parts
        valued = value_book(parts, market, given)
        Income(valued.pools, valued.groups, market, given).add(
            results, DeliveredProducts(set(PRODUCTS)), False
        )
        steps = calendar_steps(day, 12)
        pools = value_book(parts, market, given, steps=steps).pools
        later = Hindsight.of(pools, valued.groups, market, given, steps, str)
        shortfall = pl.col("forecast") - pl.col("interest") - pl.col("overnight")
        outcomes = later.parts.group_by("desk").agg(shortfall=shortfall.sum())
        found.append(results.frames()[IncomeRiskRows].join(outcomes, on="desk"))
    return pl.concat(found).drop_nulls("income_zp")


def describe(rows: pl.DataFrame) -> str:
    """Overlapping years count as one observation in twelve, in a Clopper-Pearson interval."""
    is_exceeded = rows["shortfall"] > rows["income_zp"]
    years, exceeded = len(rows) / 12, is_exceeded.sum() / 12
    low = beta.ppf(0.025, exceeded, years - exceeded + 1) if exceeded else 0
    high = beta.ppf(0.975, exceeded + 1, years - exceeded)
    when = ", ".join(map(str, rows.filter(is_exceeded)["as_of"].dt.year().unique().sort()))
    first, last = rows["as_of"].dt.year().gather([0, -1])
    return (
        f"{first} to {last} | {len(rows)} | {exceeded / years:.1%} | {low:.0%} to {high:.0%} "
        f"| {when or 'none'}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("market", choices=list(CURVES))
    parser.add_argument("curve_files", type=Path, nargs="+")
    given = parser.parse_args()
    rows = forecasts_and_outcomes(given.market, given.curve_files)
    print("| Bank | History | Forecasts | Month ends | Exceeded | 95% interval | Forecasts of |")
    print("|---|---|---|--:|--:|---|---|")
    is_long = pl.col("history_years") >= ENOUGH_YEARS
    for desk in BANKS:
        for name, holds in (("20 years or more", is_long), ("5 to 20 years", ~is_long)):
            print(f"| {desk} | {name} | {describe(rows.filter(holds, desk=desk))} |")


if __name__ == "__main__":
    main()
