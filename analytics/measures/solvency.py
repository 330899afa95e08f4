"""Compute the change of each desk's own funds in Solvency II's interest-rate shocks."""

from collections.abc import Iterator

import numpy as np

from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ...schemas.results.funds import SolvencyRows
from ...schemas.results.result_builder import Results
from ..conventions.dates import to_day
from ..parameters.parameters import Parameters
from ..parameters.solvency import NEW_RULES_FROM, SOLVENCY_SCENARIOS
from ..portfolio.desks import TOTAL
from ..portfolio.groups import OWN_FUNDS
from ..pricing.ladder import ladder_of
from ..pricing.priced_portfolio import PricedPortfolio
from ..scenarios.solvency_shocks import solvency_market
from .funding import is_liability
from .stress import market_pnl


def add_solvency(results: Results, priced: PricedPortfolio, parameters: Parameters) -> None:
    """Add each desk's changes of assets, liabilities and own funds, if `[solvency]` is set.

    All currencies move at once, so a scenario's figure is the sum over them.
    """
    if parameters.solvency is None:
        return
    market, groups = priced.market, priced.groups
    markets = [solvency_market(market, name, parameters) for name in SOLVENCY_SCENARIOS]
    owed = [part.where(is_liability(part)) for part in priced.parts]
    liabilities = PricedPortfolio(market, owed, ladder_of(owed, market, []), [])
    to_desks = groups.to_desks_where(groups.segment != OWN_FUNDS)
    gain, from_liabilities = (
        np.array(market_pnl(book, markets)) @ to_desks for book in (priced, liabilities)
    )
    rows = SolvencyRows(
        as_of=market.today,
        desk=groups.desks.names,
        scenario=np.array(SOLVENCY_SCENARIOS, dtype=object)[:, None],
        rules=parameters.solvency.rules,
        delta_assets=gain - from_liabilities,
        delta_liabilities=-from_liabilities,
        delta_own_funds=gain,
        loss=np.maximum(-gain, 0),
    )
    results.add(rows)
    for message in _doubts(priced, parameters):
        results.warn(market.today, DataWarning("solvency_rules", message, TOTAL))
    for desk in groups.desks.names[np.isnan(gain).any(axis=0) & groups.desks.is_leaf]:
        results.warn(
            market.today, DataWarning("solvency_rules", Message("solvency_lacks_curve"), desk)
        )


def _doubts(priced: PricedPortfolio, parameters: Parameters) -> Iterator[Message]:
    """Yield each way in which the settings may make the shocks differ from the regulation's."""
    settings = parameters.solvency
    assert settings
    if settings.rules == "2015" and priced.market.today >= to_day(NEW_RULES_FROM):
        yield Message("solvency_rules_outdated")
    for currency in (parameters.currencies[n] for n in np.unique(priced.groups.currency)):
        if not (name := parameters.solvency_curve(currency)):
            continue
        curve = parameters.curves[name]
        if not curve.may_be_risk_free:
            yield Message("solvency_curve_not_risk_free", currency=currency, curve=name)
        # The adjustment for credit risk is negative, so a positive one is for volatility.
        is_adjusted = curve.extrapolation and curve.extrapolation.adjustment_bp > 0
        if is_adjusted and currency not in settings.volatility_adjustment_bp:
            yield Message("solvency_shocks_adjustment", currency=currency, curve=name)
