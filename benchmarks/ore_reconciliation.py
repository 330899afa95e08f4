"""Lead from zinsrisk's VaR to ORE's, one difference of method at a time."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from books import AS_OF
from ore_book import CONFIDENCE, SCENARIOS
from ore_input import Method
from ore_run import OreRun, ore_var, run_ore
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.holdings.preparation import prepare
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.parameters.risk_measures import RiskMeasure
from zinsrisk.analytics.scenarios.scenario_sets import ScenarioSets
from zinsrisk.analytics.valuation import value_book
from zinsrisk.decisions import sql
from zinsrisk.inputs.settings import load_settings
from zinsrisk.warehouse.inputs.quotes import market_quotes
from zinsrisk.warehouse.store.database import open_history

TOLERANCE_EUR = 0.01


class Reconciliation(NamedTuple):
    pvs: dict[str, float]
    steps: dict[str, float]
    """The VaR after each step. Each step keeps the changes of those before it."""
    differences: dict[str, float]
    """The largest difference in each set of figures that must agree."""


def reconcile(workspace: Path, swaps: pl.DataFrame, python: str, ore: OreRun) -> Reconciliation:
    """Compare a computed workspace with ORE's run on the same scenarios, and with two others."""
    by_model = "SELECT model, value FROM risk_history WHERE desk = 'TOTAL' AND measure = 'var'"
    stored = dict(sql(workspace, by_model).rows())
    pvs = sql(workspace, "SELECT position_id, pv FROM position_risk")
    pairs = pvs.join(ore.pvs, "position_id", how="full", suffix="_ore")
    long_pnl = _unscaled_pnl(workspace, swaps)
    pnl = long_pnl[-SCENARIOS:]
    own_times = run_ore(python, swaps, Method(has_todays_times=False)).pnl
    log_linear = run_ore(python, swaps, Method("LogLinear", has_todays_times=False)).pnl
    return Reconciliation(
        {"zinsrisk": pvs["pv"].sum(), "ORE": ore.pvs["pv"].sum()},
        {
            "zinsrisk, filtered (the headline)": stored["filtered"],
            "  moves not scaled, mean left in": _our_var(long_pnl),
            f"  {SCENARIOS} days, not {len(long_pnl):,}: historical": stored["historical"],
            "  ORE's rank for the quantile": ore_var(pnl),
            "ORE, same scenarios": ore_var(ore.pnl),
            "  each past date's own pillar times": ore_var(own_times),
            "  log-linear discount factors": ore_var(log_linear),
        },
        {
            # A swap that either side lacks gives NaN, which fails.
            "a swap's present value": np.abs((pairs["pv"] - pairs["pv_ore"]).to_numpy()).max(),
            "a scenario's P&L": np.abs(pnl - ore.pnl).max(),
            "stored VaR, against ORE's P&L at our rank": abs(
                stored["historical"] - _our_var(ore.pnl)
            ),
        },
    )


def _our_var(pnl: np.ndarray) -> float:
    """Return the VaR by zinsrisk's definition: of n losses, the one of rank (n + 1) a."""
    return np.quantile(-pnl, CONFIDENCE, method="weibull")


def _unscaled_pnl(workspace: Path, swaps: pl.DataFrame) -> np.ndarray:
    """Return the book's P&L in the moves of the headline's window, as they were, oldest first."""
    settings = load_settings(workspace)
    window = {"historical_days": settings.estimation.filtered_days}
    settings = settings.model_copy(
        update={"estimation": settings.estimation.model_copy(update=window)}
    )
    with open_history(workspace) as stored:
        history = MarketHistory(settings, market_quotes(stored))
    scenarios = ScenarioSets.on(history, settings, to_day(AS_OF))
    moves = scenarios.of(RiskMeasure("var", "historical", 1, CONFIDENCE)).moves
    valuation = value_book(prepare(swaps, settings).book, scenarios.market, settings)
    return valuation.revaluation.pnl(moves).sum(axis=1)
