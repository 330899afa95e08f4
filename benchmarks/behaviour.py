"""Synthetic mortgages with prepayment by incentive, against the same loans at a constant rate.

    python benchmarks/behaviour.py [MORTGAGES] [--scenarios 200]

It times all figures of one date, as `measure_risk` computes them. It then compares the ZP from
interpolated ladders with the one from projecting each scenario in full. The exit status is 1 if the
incentive takes more than four times as long, or if the two ZPs differ by more than 1%.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np
import polars as pl
from harness import machine

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "support"))

import markets
from zinsrisk.analytics.conventions.dates import add_months, to_day
from zinsrisk.analytics.frames import measure_risk
from zinsrisk.analytics.holdings.preparation import prepare
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.numerics.quantiles import loss_tail
from zinsrisk.analytics.parameters.risk_measures import headline
from zinsrisk.analytics.pricing.priced_portfolio import price
from zinsrisk.analytics.scenarios.scenario_sets import ScenarioSets

MOST_RATIO, MOST_ERROR, DESKS = 4, 0.01, 10
CONSTANT = {"prepayment_pct": 10}
INCENTIVE = {
    "prepayment_by_incentive": {"-200": 4, "0": 8, "100": 20, "200": 35},
    "reference_tenor": "10Y",
    "reference_spread_bp": 170,
    "seasoning_months": 30,
}
QUOTES = markets.curve_history(1100, level=4)


def mortgages(count: int) -> pl.DataFrame:
    """Monthly annuities of 15 or 30 years, up to ten years old, at rates from 3% to 8%."""
    generator = np.random.default_rng(0)
    start = to_day(markets.TODAY) - generator.integers(1, 3650, count)
    columns = {
        "position_id": np.arange(count).astype(str),
        "desk": np.char.add("Mortgages/", generator.integers(DESKS, size=count).astype(str)),
        "notional": generator.uniform(5e4, 6e5, count).round(2),
        "rate_pct": generator.uniform(3, 8, count).round(3),
        "start_date": start,
        "maturity_date": add_months(start, generator.choice([180, 360, 360, 360], count)),
    }
    usual = {"type": "loan", "currency": "USD", "product": "mortgage", "frequency": 12}
    usual |= {"day_count": "30E/360", "amortisation": "annuity", "as_of": markets.TODAY}
    return pl.DataFrame(columns).with_columns(
        pl.col("start_date", "maturity_date").cast(pl.Date),
        **{name: pl.lit(value) for name, value in usual.items()},
    )


def seconds(loans: pl.DataFrame, product: dict) -> float:
    given, began = markets.parameters(products={"mortgage": product}), time.perf_counter()
    tables = measure_risk(loans, QUOTES, given, markets.TODAY)
    assert len(tables["positions"]) == len(loans)
    return time.perf_counter() - began


def both_zps(loans: pl.DataFrame, count: int) -> tuple[float, float]:
    """The interpolated and the fully projected ZP, on the same scenarios."""
    given = markets.parameters(products={"mortgage": INCENTIVE})
    scenarios = ScenarioSets.on(MarketHistory(given, QUOTES), given, to_day(markets.TODAY))
    market, moves = scenarios.market, scenarios.of(headline(given, "zp")).moves
    moves = moves[np.random.default_rng(0).permutation(len(moves))[:count]]
    book = price(prepare(loans, given).book, market)
    [pricer], moved = book.ladder.pricers, [*map(market.after, moves)]
    today = book.ladder.claims.unit_values(market)
    of_claims = [
        ((book.ladder.claims.unit_values(m) - today) @ book.ladder.amounts).sum() for m in moved
    ]
    full = np.array(of_claims) + pricer.values_in(moved).sum(axis=1)
    losses = -np.stack([book.revaluation.pnl(moves).sum(axis=1), full])
    return tuple(loss_tail(losses, given.zp.confidence, len(moves)).quantile)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mortgages", type=int, nargs="?", default=200_000)
    parser.add_argument("--scenarios", type=int, default=200, help="of the comparison of ZP")
    given = parser.parse_args()
    loans = mortgages(given.mortgages)
    seconds(loans.head(100), INCENTIVE)  # Loads the libraries.
    constant, incentive = seconds(loans, CONSTANT), seconds(loans, INCENTIVE)
    ratio = incentive / constant
    print(f"{machine()}; {len(loans):,} mortgages")
    print(f"Constant rate {constant:.1f} s, incentive {incentive:.1f} s: {ratio:.2f} times as long")
    fast, full = both_zps(loans, given.scenarios)
    error = abs(fast / full - 1)
    print(f"ZP interpolated {fast:,.0f}, projected in full {full:,.0f}: {error:.3%} apart")
    return int(ratio > MOST_RATIO or error > MOST_ERROR)


if __name__ == "__main__":
    sys.exit(main())
