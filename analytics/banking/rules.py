"""Record the rules behind a date's IRRBB figures, and warn where they depart from the EU's."""

from collections.abc import Iterator

import numpy as np

from ...schemas.arrays import Bools
from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ...schemas.results.banking import IrrbbRuleRows
from ...schemas.results.result_builder import Results
from ...schemas.results.table import texts
from ..market.snapshot import Market
from ..parameters.parameters import Parameters
from ..portfolio.groups import BANKING
from ..portfolio.portfolio import Portfolio
from .deposits import Deposits
from .shocks import BaselShocks


def add_rules(
    results: Results, parts: list[Portfolio], market: Market, parameters: Parameters, is_held: Bools
) -> None:
    """Add one row for each currency that the banking book holds, and the EU's warnings."""
    settings, factors = parameters.irrbb, market.factors
    shocks, deposits = BaselShocks(market, settings), Deposits(parts, parameters)
    parallel, short, long = shocks.sizes_bp.T
    is_eu, fx = settings.rules == "eu", np.nan_to_num(market.fx)
    discount_curve = np.full(len(factors.currencies), None, dtype=object)
    if shocks.is_risk_free:
        discount_curve[factors.curve_currency] = texts(factors.curves)[shocks.risk_free.of_currency]
    rows = IrrbbRuleRows(
        as_of=market.today,
        currency=texts(factors.currencies),
        rules=settings.rules,
        calibration=texts(
            "own" if name in settings.shocks_bp else settings.calibration
            for name in factors.currencies
        ),
        parallel_bp=parallel,
        short_bp=short,
        long_bp=long,
        deposits=deposits.disclosed.balance * fx,
        mean_repricing_years=deposits.disclosed.mean_years,
        longest_repricing_years=deposits.disclosed.longest_years,
        is_beyond_cap=deposits.is_beyond_cap & is_eu,
        core_deposits=deposits.core.balance * fx,
        core_mean_repricing_years=deposits.core.mean_years,
        core_longest_repricing_years=deposits.core.longest_years,
        capped_mean_repricing_years=deposits.capped.mean_years,
        discount_curve=discount_curve,
    )
    results.add(rows, where=is_held)
    for warning in (*deposits.warnings(), *_not_risk_free(parts, market, shocks)) if is_eu else ():
        results.warn(market.today, warning)


def _not_risk_free(
    parts: list[Portfolio], market: Market, shocks: BaselShocks
) -> Iterator[DataWarning]:
    """Warn each desk that has positions for which no risk-free curve is at hand."""
    found = set[tuple[int, int]]()
    for book in parts:
        curve = shocks.risk_free.doubtful_curves(book)
        rows = (curve >= 0) & (book.segment == BANKING)
        found.update(zip(book.desk[rows].tolist(), curve[rows].tolist(), strict=True))
    for desk, curve in sorted(found):
        message = Message("irrbb_curve_not_risk_free", curve=market.factors.curves[curve])
        yield DataWarning("eu_rules", message, parts[0].groups.desks.names[desk])
