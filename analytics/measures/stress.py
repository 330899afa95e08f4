"""Compute each desk's P&L in the stress scenarios."""

from dataclasses import replace

import numpy as np

from ...schemas.arrays import Floats
from ...schemas.messages.message import Message
from ...schemas.results.result_builder import Results
from ...schemas.results.risk import StressRows
from ...schemas.results.table import texts
from ..market.snapshot import Market
from ..parameters.parameters import Parameters
from ..portfolio.groups import TRADING, Groups
from ..pricing.priced_portfolio import PricedPortfolio
from ..scenarios.shocks import DEFAULT_SCENARIOS, extrapolation_failure, shocked_markets
from .credit import spread_pnl

Stressed = dict[str, tuple[Market, Floats]]
"""The shocked market of each scenario and each group's P&L in it, by the scenario's name."""

_NO_HISTORY = Message("stress_desk_lacks_history")
NO_VALUE_AT_SPREAD = Message("stress_no_value_at_spread")


def stress_pnl(priced: PricedPortfolio, shocked: Market) -> Floats:
    """Return the gain of each group in a shocked market.

    It is NaN for a group that depends on a series which that market lacks, or that holds a security
    which cannot be valued at its new spread.
    """
    return market_pnl(priced, [shocked])[0] + spread_pnl(priced, shocked)


def spread_parts(groups: Groups, by_group: Floats) -> tuple[Floats, Floats]:
    """Return each desk's gain from spreads: of all positions, and of the banking book (CSRBB)."""
    in_banking_book = np.where(groups.segment == TRADING, 0, by_group)
    return groups.rolled_up(by_group), groups.rolled_up(in_banking_book)


def add_stress(results: Results, priced: PricedPortfolio, parameters: Parameters) -> Stressed:
    """Add each desk's P&L in each stress scenario, and return the scenarios' outcomes.

    The result has the scenarios of the settings that could be built, and never the default ones.
    """
    groups, scenarios = priced.groups, parameters.stress or DEFAULT_SCENARIOS
    markets, reasons = shocked_markets(priced.market, scenarios, parameters)

    def add(name: str, pnl: Floats, of_spreads: Floats, reason: str) -> None:
        """Add a scenario's rows. `pnl` excludes the move of spreads; `reason` explains a NaN."""
        is_known = np.isfinite(groups.rolled_up(pnl))
        pnl, (spreads, csrbb) = groups.rolled_up(pnl + of_spreads), spread_parts(groups, of_spreads)
        rows = StressRows(
            as_of=priced.market.today,
            desk=groups.desks.names,
            scenario=name,
            pnl=pnl,
            spread_pnl=spreads,
            csrbb_pnl=csrbb,
            reason=texts([reason, NO_VALUE_AT_SPREAD, None])[is_known * (1 + np.isfinite(pnl))],
        )
        results.add(rows)

    for name, reason in reasons.items():
        unknown = np.full(len(groups), np.nan)
        add(name, unknown, unknown, reason)
    outcomes: Stressed = {}
    of_markets = market_pnl(priced, [*markets.values()])
    for (name, shocked), pnl in zip(markets.items(), of_markets, strict=True):
        of_spreads = spread_pnl(priced, shocked)
        outcomes[name] = shocked, pnl + of_spreads
        add(name, pnl, of_spreads, extrapolation_failure(shocked) or _NO_HISTORY)
    return outcomes if parameters.stress else {}


def market_pnl(priced: PricedPortfolio, markets: list[Market]) -> list[Floats]:
    """Return each group's gain in each of the markets, without the move of spreads."""
    claims, pricers = replace(priced.ladder, pricers=()), [*range(len(priced.ladder.pricers))]
    gains = priced.revaluation.pricer_gains([(shocked, pricers) for shocked in markets])
    today = claims.values(priced.market)
    return [
        claims.values(market) - today + gain for market, gain in zip(markets, gains, strict=True)
    ]
