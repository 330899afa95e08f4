"""Put a resolved book into one scenario, so that its payments there can be listed."""

import numpy as np

from ...schemas import terms
from ...schemas.errors import ZinsriskError
from ..banking.shocks import BaselShocks, with_scaled_behaviour
from ..market.snapshot import Market
from ..measures.credit import bears_spread
from ..parameters.banking import BASEL_SCENARIOS, Scenario
from ..parameters.parameters import Parameters
from ..portfolio.portfolio import Portfolio
from ..pricers.claims import MAX_OFFSET_DAYS
from ..scenarios.shocks import shocked_market


def in_stress_scenario(
    scenario: Scenario, market: Market, parameters: Parameters, book: Portfolio
) -> tuple[Portfolio, Market]:
    """Return the book at the scenario's credit spreads, and the scenario's market."""
    shocked = shocked_market(market, scenario, parameters)
    spread = book.spread + shocked.spread_shift * bears_spread(book, market)
    for curve in np.union1d(book.curve, book.forward_curve).tolist():
        if shocked.curves[curve] is None or np.isnan(shocked.curve_fx[curve]):
            name = market.factors.curves[curve]
            raise ZinsriskError(f"{name} or its currency lacks the history for this scenario")
    return book.with_terms({terms.SPREAD: spread}), shocked


def in_basel_shock(
    name: str, market: Market, parameters: Parameters, book: Portfolio
) -> tuple[Portfolio, Market]:
    """Return the book under a shock's multipliers, and the market with every currency shocked."""
    shocks, number, changes = BaselShocks(market, parameters.irrbb), BASEL_SCENARIOS.index(name), {}
    for currency in np.flatnonzero(shocks.has_sizes).tolist():
        levels = shocks.markets(currency, MAX_OFFSET_DAYS)[number].levels
        changes |= {n: level for n, level in enumerate(levels) if level is not market.levels[n]}
    return with_scaled_behaviour(book, number), market.with_levels(changes)
