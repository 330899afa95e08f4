"""A whole night on a synthetic book, from files to published history and report.

python benchmarks/night.py bonds 100000      beside QuantLib, and a careful user's baseline
python benchmarks/night.py mixed 1000000     annuities, deposits, bonds, swaps and options
"""

import argparse
import tempfile
import time
from pathlib import Path

import books
import numpy as np
import polars as pl
from harness import folder_mib, machine, timed
from quantlib_peers import careful_baseline, revalue_one_by_one
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.holdings.preparation import prepare
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.parameters.risk_measures import RiskMeasure
from zinsrisk.analytics.scenarios.scenario_sets import ScenarioSets
from zinsrisk.analytics.valuation import value_book
from zinsrisk.inputs.settings import load_settings
from zinsrisk.warehouse.inputs.quotes import market_quotes
from zinsrisk.warehouse.store.database import open_history

SAMPLE_BONDS, SAMPLE_SCENARIOS = 2000, 500
BASELINE_UP_TO = 100_000


def our_pnl(bonds: pl.DataFrame, scenarios: ScenarioSets, moves: np.ndarray) -> np.ndarray:
    """The night's own path, which on the way also works out yields, gaps and the banking book."""
    book = prepare(bonds, scenarios.parameters).book
    return value_book(book, scenarios.market, scenarios.parameters).revaluation.pnl(moves)


def compare(workspace: Path, bonds: pl.DataFrame, night_seconds: float) -> None:
    with open_history(workspace) as stored:
        history = MarketHistory(settings := load_settings(workspace), market_quotes(stored))
    scenarios = ScenarioSets.on(history, settings, to_day(books.AS_OF))
    market, moves = (
        scenarios.market,
        scenarios.of(RiskMeasure("zp", "pca", 21, 0.95)).moves,
    )

    sample, some = bonds.head(SAMPLE_BONDS), moves[:SAMPLE_SCENARIOS]
    each, pnl = revalue_one_by_one(sample, market, some)
    difference = np.abs(our_pnl(sample, scenarios, some).sum(axis=1) - pnl).max()
    scaled = each * len(bonds) * len(moves)
    print(
        f"QuantLib, one core: {each * 1e6:.2f} us a bond and scenario, on {len(sample):,} bonds in "
        f"{len(some)} scenarios; scaled to all in {len(moves):,} scenarios: {scaled:,.0f} s\n"
        f"  the whole night is {scaled / night_seconds:,.0f} times faster; "
        f"P&L differs by {difference / sample['notional'].sum():.0e} of notional"
    )
    if len(bonds) <= BASELINE_UP_TO:
        seconds, pnls = [], []
        for way, ground in ((careful_baseline, market), (our_pnl, scenarios)):
            began = time.perf_counter()
            pnls.append(way(bonds, ground, moves))
            seconds.append(time.perf_counter() - began)
        difference = np.abs(pnls[0] - pnls[1]).max() / bonds["notional"].sum()
        print(
            f"From positions to P&L in {len(moves):,} scenarios: {seconds[1]:.2f} s; "
            f"with cash flows from QuantLib and numpy, not scaled: {seconds[0]:.1f} s\n"
            f"  {seconds[0] / seconds[1]:.0f} times faster; "
            f"P&L differs by {difference:.0e} of notional"
        )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("book", choices=list(books.BOOKS))
    parser.add_argument("positions", type=int)
    parser.add_argument("--cluster", help="address of a Dask scheduler")
    given = parser.parse_args()
    make = books.BOOKS[given.book]
    with tempfile.TemporaryDirectory() as folder:
        workspace = Path(folder)
        books.write_workspace(workspace, make(given.positions))
        cluster = ["--cluster", given.cluster] if given.cluster else []
        night = timed("run", "--workspace", workspace, *cluster)
        print(
            f"{machine()}\nzinsrisk run, {given.positions:,} synthetic positions ({given.book}) on "
            f"{books.DESKS} desks: {night.seconds:.1f} s, {night.peak_gib:.2f} GiB, "
            f"store {folder_mib(workspace / '.zinsrisk'):.0f} MiB"
        )
        if given.book == "bonds":
            compare(workspace, make(given.positions), night.seconds)


if __name__ == "__main__":
    main()
