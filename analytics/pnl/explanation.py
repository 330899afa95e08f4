"""Compute the P&L that a date's book went on to earn, and split it into its sources."""

from dataclasses import replace

import numpy as np
import polars as pl

from ...schemas.arrays import Bools, Floats
from ...schemas.results.pnl import (
    FurtherPnlSourceRows,
    ModelPnlRows,
    PnlRows,
    PnlSourceRows,
    PositionPnlRows,
)
from ...schemas.results.result_builder import Results
from ..instruments.registry import INSTRUMENTS
from ..market.factors.fx import FxBlock
from ..market.factors.layout import RATES, SPREAD
from ..market.factors.volatilities import VolatilityBlock
from ..market.series import TermStructure
from ..market.snapshot import Market
from ..portfolio.portfolio import Portfolio
from ..pricers.rejections import Rejection
from ..pricing.ladder import CashflowLadder, ladder_of
from ..pricing.priced_portfolio import PricedPortfolio, rejected_groups
from ..pricing.revaluation import Revaluation
from ..scenarios.estimation import FACTOR_NAMES, Estimates
from .position_pnl import position_pnl

_WITH_A_COLUMN = (SPREAD, VolatilityBlock.risk_class, FxBlock.risk_class)
"""The risk classes whose P&L has a column of the same name in `PnlSourceRows`."""


def add_pnl(
    results: Results,
    priced: PricedPortfolio,
    estimates: Estimates,
    horizon_days: int,
    end_day: int,
    labels: pl.DataFrame | None = None,
) -> None:
    """Add the hypothetical and realised P&L of a portfolio that is priced on the forecast date.

    Hypothetical P&L moves the market only. Realised P&L lets time pass too, and counts what was
    paid, with no interest on it. Given the `labels` of the holdings, it is added by position too.
    """
    start, groups, ladder = estimates.market, priced.groups, priced.ladder
    today, desks = start.today, groups.desks.names
    end, still = Market.of(start.history, end_day, start.factors), start.rolled(end_day)
    aged, expected, is_lost, lacks_sources = _aged(priced.parts, end, still)
    value = ladder.values(start)
    hypothetical = ladder.values(moved := start.moved(today, end_day)) - value
    realised = np.where(is_lost, np.nan, aged.values(end) - value)
    for kind, by_group in (("hypothetical", hypothetical), ("realised", realised)):
        pnl = groups.rolled_up(by_group)
        rows = PnlRows(
            as_of=today, desk=desks, kind=kind, horizon_days=horizon_days, end_date=end_day, pnl=pnl
        )
        results.add(rows, where=np.isfinite(pnl))
    if horizon_days == 1:
        _add_model_pnl(results, priced, end_day)
    if labels is not None:
        results.add_frame(PositionPnlRows, position_pnl(priced, labels, moved, end))

    rates, by_class = _explain(expected, value, estimates, still, end)
    total = np.sum([*rates.values(), *by_class.values()], axis=0)
    unexplained = groups.rolled_up(np.where(lacks_sources, np.nan, realised - total))
    is_known = np.isfinite(unexplained)
    columns = rates | {name: by_class.pop(name, 0 * value) for name in _WITH_A_COLUMN}
    sources = PnlSourceRows(
        as_of=today,
        desk=desks,
        horizon_days=horizon_days,
        end_date=end_day,
        **{name: groups.rolled_up(by_group) for name, by_group in columns.items()},
        unexplained=unexplained,
    )
    results.add(sources, where=is_known)
    for name, by_group in by_class.items():
        further = FurtherPnlSourceRows(
            as_of=today,
            desk=desks,
            horizon_days=horizon_days,
            source=name,
            end_date=end_day,
            pnl=groups.rolled_up(by_group),
        )
        results.add(further, where=is_known)


def _add_model_pnl(results: Results, priced: PricedPortfolio, end_day: int) -> None:
    """Add the risk-theoretical P&L: the models' revaluation under the day's factor moves."""
    market, revaluation = priced.market, priced.revaluation
    moves = market.history.moves(market.today, end_day, market.factors)
    is_unknown = (revaluation.is_exposed & np.isnan(moves)).any(axis=1)
    by_group = np.where(is_unknown, np.nan, revaluation.pnl(np.nan_to_num(moves))[0])
    pnl, desks = priced.groups.rolled_up(by_group), priced.groups.desks.names
    rows = ModelPnlRows(as_of=market.today, desk=desks, end_date=end_day, pnl=pnl)
    results.add(rows, where=np.isfinite(pnl))


def _aged(
    parts: list[Portfolio], end: Market, still: Market
) -> tuple[CashflowLadder, CashflowLadder, Bools, Bools]:
    """Return the book at the end as it turned out, and as it would have had the market stood still.

    For each of the two ladders, it also returns which groups lack a position that was rejected.
    """
    is_fixed = np.array([INSTRUMENTS[name].is_fixed for name in parts[0].types], dtype=bool)
    at_end: list[Rejection] = []
    aged = expected = ladder_of([book.where(is_fixed[book.type]) for book in parts], end, at_end)
    if_still = [*at_end]
    if not is_fixed.all():
        others = [book.take(~is_fixed[book.type]) for book in parts]
        aged = aged + ladder_of(others, end, at_end)
        expected = expected + ladder_of(others, still, if_still)
    return aged, expected, rejected_groups(parts, at_end), rejected_groups(parts, if_still)


def _with_alphas_of(end: Market, market: Market) -> Market:
    """Return a market whose extrapolated curves converge as at the end, which rates decide."""
    curves = market.extrapolated
    return market.with_levels(
        {n: replace(curves[n], alpha=z.alpha) for n, z in end.extrapolated.items() if n in curves}
    )


def _explain(
    expected: CashflowLadder, value: Floats, estimates: Estimates, still: Market, end: Market
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Return each group's P&L by source: the effects of rates, and those of other risk classes.

    The parts of the market move one after the other, with full revaluation at each step.

    First time passes; then each currency's curves move as its reference curve did, then by their
    own spreads, then each other class of risk. The rate step splits into the first-order effect
    of each principal component, the higher orders of the key rate move, and the rest.
    What stays unexplained is the path: fixings and expiries between the two dates.
    """
    start = estimates.market.on_key_rates()
    still, factors = still.on_key_rates(), start.factors
    revaluation = Revaluation(expected, still)
    shifts = [
        new - old if old and new else None
        for old, new in zip(start.curves, end.curves, strict=True)
    ]
    market, reached, effects = still, revaluation.values, {}
    for name in factors.classes:
        if name == RATES:
            market = still.with_rate_shifts([shifts[reference] for reference in factors.reference])
            market = _with_alphas_of(end, market)
        elif name in factors.spread_class:
            is_moved = (factors.spread_class == name) | (factors.spread_class == SPREAD)
            market = market.with_levels(
                {n: end.curves[n] for n in np.flatnonzero(is_moved).tolist()}
            )
        else:
            members = (n for n, block in enumerate(factors.blocks) if block.risk_class == name)
            market = market.with_levels({n: end.levels[n] for n in (*range(len(shifts)), *members)})
        after = expected.values(market)
        effects[name], reached = after - reached, after

    moves = start.part(np.nan_to_num(start.history.moves(start.today, end.today, factors)), RATES)
    along = np.zeros((len(FACTOR_NAMES), factors.count))
    for curve, reference in enumerate(factors.reference):
        if reference in estimates.components:
            loadings = estimates.components[reference].loadings[: len(FACTOR_NAMES)]
            members = factors.series[curve]
            along[: len(loadings), members] = (loadings @ moves[0, members])[:, None] * loadings
    components = along @ revaluation.delta.T
    by_key_rate = [
        TermStructure(still.knots[n], moves[0, factors.series[n]]) for n in range(len(shifts))
    ]
    whole = expected.values(still.with_rate_shifts(by_key_rate)) - revaluation.values
    convexity = whole - revaluation.delta @ moves[0]
    rest = effects.pop(RATES) - components.sum(axis=0) - convexity
    rates = {
        "carry": revaluation.values - value,
        **dict(zip(FACTOR_NAMES, components, strict=True)),
    }
    return rates | {"rest_of_curve": rest, "convexity": convexity}, effects
