"""1,000 different synthetic Bermudan swaptions in 10,000 scenarios, beside QuantLib's tree.

    python benchmarks/bermudans.py

zinsrisk is timed from validated positions to scenario P&L. QuantLib values a sample once each on a
tree of 100 steps, with a model that it need not fit; that time is scaled to all and every scenario.
"""

import resource
import sys
import time
from pathlib import Path

import numpy as np
import polars as pl
import QuantLib as ql
from harness import machine
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.holdings.preparation import prepare
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.parameters.risk_measures import RiskMeasure
from zinsrisk.analytics.scenarios.scenario_sets import ScenarioSets
from zinsrisk.analytics.valuation import value_book

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "support"))
import markets
import option_market as euro

COUNT, SAMPLE, STEPS = 1000, 40, 100


def main() -> None:
    draw = np.random.default_rng(0)
    usual = {"exercise": "bermudan", "currency": "EUR", "volatility": "V"}
    rows = [
        euro.swaption(
            draw.integers(1, 121) / 12,
            int(draw.integers(2, 21)),
            draw.uniform(1.5, 4.5),
            str(draw.choice(["payer", "receiver"])),
            **usual,
        )
        for _ in range(COUNT)
    ]
    curve = euro.valued(rows[:1], euro.cube())[2]
    given, positions = markets.parameters(**euro.settings()), markets.positions(*rows)
    history = MarketHistory(given, pl.concat(euro.history(euro.cube())))
    scenarios = ScenarioSets.on(history, given, to_day(markets.TODAY))
    moves = scenarios.of(RiskMeasure("zp", "pca", 21, 0.95)).moves
    began = time.perf_counter()
    value_book(prepare(positions, given).book, scenarios.market, given).revaluation.pnl(moves)
    ours = time.perf_counter() - began

    options = [euro.bermudan_of(row, curve) for row in rows[:SAMPLE]]
    engine, began = (
        ql.TreeSwaptionEngine(ql.HullWhite(curve, 0.03, 0.009), STEPS),
        time.perf_counter(),
    )
    for option in options:
        option.setPricingEngine(engine)
        option.NPV()
    each = (time.perf_counter() - began) / SAMPLE
    theirs, gib = each * COUNT * len(moves), resource.getrusage(0).ru_maxrss / 2**20
    print(
        f"{machine()}\n{COUNT:,} Bermudans in {len(moves):,} scenarios: {ours:.2f} s, "
        f"{gib:.1f} GiB\n"
        f"QuantLib: {1e3 * each:.1f} ms a tree, scaled to {theirs:,.0f} s; "
        f"{theirs / ours:,.0f} times as long, target 1,000"
    )


if __name__ == "__main__":
    main()
