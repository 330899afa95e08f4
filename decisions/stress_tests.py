"""Stress tests on demand: the P&L in one scenario, and the market moves that cause a given loss."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from ..analytics.decisions.reverse_stress import Move, ReverseStress
from ..analytics.holdings.preparation import prepare
from ..analytics.measures.coverage import incompleteness
from ..analytics.measures.credit import spread_pnl
from ..analytics.measures.stress import NO_VALUE_AT_SPREAD, spread_parts, stress_pnl
from ..analytics.parameters.risk_measures import RiskMeasure, headline
from ..analytics.portfolio.desks import TOTAL, lineage
from ..analytics.portfolio.parts import desks_without_positions
from ..analytics.pricing.priced_portfolio import PricedPortfolio, price
from ..analytics.scenarios.shocks import extrapolation_failure, shocked_market
from ..schemas.arrays import Bools
from ..schemas.errors import ZinsriskError
from .scenarios import scenario_of
from .stored_date import Answer, StoredDate, is_under, load_date

_LOSS_LIMITS = ("zp", "var", "es", "stress")
_PARALLEL = ("move_bp", "distance_sd", "scenario_share_pct")


@dataclass(frozen=True)
class Stress(Answer):
    """The result of one stress scenario.

    `desks` has desk, pv, pnl and is_complete, and also csrbb_pnl if the scenario moves spreads.
    """

    scenario: str
    desks: pl.DataFrame


@dataclass(frozen=True)
class Reversal(Answer):
    """The result of a reverse stress test: the market moves that lose the amount `loss`.

    Probabilities are those of `model` over `horizon_days`.
    """

    desk: str
    loss: float
    limit: str | None
    """The limit that `loss` was taken from, such as "zp limit of TOTAL"; None if it was given."""
    model: str
    horizon_days: int
    moves: pl.DataFrame
    """The most likely move: kind, name, tenor, move and unit; empty if there is none."""
    distance_sd: float | None
    normal_probability_pct: float | None
    """The probability that a normal move goes at least `distance_sd` in the same direction."""
    scenario_share_pct: float
    """The percentage of the model's scenarios that lose at least `loss`."""
    parallel: pl.DataFrame
    """The parallel moves up and down that cause the loss, where there are any.

    The columns are move_bp, distance_sd and scenario_share_pct, which is the percentage of
    scenarios in which the mean rate moves at least as far.
    """


def stress(
    workspace: str | Path,
    scenario: str,
    *,
    as_of: date | str | None = None,
    desk: str = TOTAL,
) -> Stress:
    """Return the P&L of a desk and of those below it in a scenario.

    `scenario` is a name from the settings, or a move such as `10Y=50,2Y=0`.
    """
    stored = load_date(workspace, as_of)
    moves = scenario_of(scenario, stored.settings)
    shocked, notes = shocked_market(stored.market, moves, stored.settings), []
    if len(moves.tenors_bp) == 1:
        notes.append(
            "a single tenor moves the whole curve in parallel; to move it alone, pin its "
            "neighbours, as in 7Y=0,10Y=50,20Y=0"
        )
    valued, incomplete = _valued(stored, desk)
    desks = pl.DataFrame(
        {
            "desk": valued.groups.desks.names.tolist(),
            "pv": valued.revaluation.values @ valued.groups.to_desks,
            "pnl": valued.groups.rolled_up(stress_pnl(valued, shocked)),
        },
        nan_to_null=True,
    ).filter(is_under(desk, stored.benchmarks))
    is_valued = ~pl.col("desk").is_in(list(desks_without_positions(valued.parts)))
    desks = desks.with_columns(pl.when(is_valued).then(pl.col("pv", "pnl")))
    no_history = "it depends on a series that lacks the scenario's history"
    reason = str(extrapolation_failure(shocked) or no_history)
    reason += f", or {NO_VALUE_AT_SPREAD}" if moves.spread_bp else ""
    for name in desks.filter(pl.col("pnl").is_null())["desk"]:
        incomplete.setdefault(name, reason)
    desks = desks.with_columns(is_complete=~pl.col("desk").is_in(list(incomplete)))
    if moves.spread_bp and stored.settings.is_bank:
        _, csrbb = spread_parts(valued.groups, spread_pnl(valued, shocked))
        by_desk = dict(zip(valued.groups.desks.names, csrbb, strict=True))
        part = pl.col("desk").replace_strict(by_desk, return_dtype=pl.Float64)
        desks = desks.with_columns(csrbb_pnl=pl.when(pl.col("pnl").is_not_null()).then(part))
    return Stress(*stored.answer_fields(incomplete, notes), str(scenario), desks)


def reverse_stress(
    workspace: str | Path,
    *,
    as_of: date | str | None = None,
    desk: str = TOTAL,
    loss: float | None = None,
) -> Reversal:
    """Return the most likely move and the parallel moves in which a desk loses `loss`.

    `loss` defaults to the desk's limit.
    """
    stored = load_date(workspace, as_of)
    valued, incomplete = _valued(stored, desk)
    figure, limit, notes = headline(stored.settings, "zp"), None, stored.gap_notes([desk])
    if loss is None:
        owner, measure, loss, figure = _limit(stored, desk)
        limit = f"{measure} limit of {owner}"
        notes += [f"{desk} has no limit on a loss; the {limit} is taken"] * (owner != desk)
    if not 0 < loss < np.inf:
        raise ZinsriskError("the loss to be reached must be above zero")
    estimates, scenarios = stored.scenarios.estimates, stored.scenarios.of(figure)
    _, rows = next(scenarios.windows(valued.revaluation.is_exposed.max(axis=0, keepdims=True)))
    search = ReverseStress(valued.revaluation, scenarios.moves[rows], loss)
    for name in estimates.factors.name[search.is_exposed & ~estimates.is_usable]:
        raise ZinsriskError(
            f"{name} has too little history to tell what is likely; {estimates.days_needed} days "
            "are needed"
        )
    found = search.most_likely()
    parallel = list(filter(None, map(search.parallel, (1, -1))))
    return Reversal(
        *stored.answer_fields(incomplete, notes),
        desk,
        loss,
        limit,
        figure.model,
        figure.horizon_days,
        _moves(stored, found, search.is_exposed),
        found and found.distance_sd,
        found and found.probability_pct,
        search.scenarios_pct(),
        pl.DataFrame(parallel, dict.fromkeys(_PARALLEL, pl.Float64), orient="row"),
    )


def _valued(stored: StoredDate, desk: str) -> tuple[PricedPortfolio, dict[str, str]]:
    """Return the priced positions of a desk, and the reason why each of its desks is incomplete."""
    desks = [name for name in stored.desks if desk in lineage(name, stored.benchmarks)]
    holdings = prepare(stored.positions_of(desk), stored.settings, desks)
    valued = price(holdings.book, stored.market) if len(holdings.book) else None
    if valued is None or not any(map(len, valued.parts)):
        raise ZinsriskError(f"{desk} holds no position that can be valued on {stored.as_of}")
    names = valued.groups.desks.names
    reasons = incompleteness(holdings, valued, stored.coverage)
    return valued, {n: why for n, why in zip(names, reasons, strict=True) if why and n in desks}


def _limit(stored: StoredDate, desk: str) -> tuple[str, str, float, RiskMeasure]:
    """Return the desk, measure, amount and forecast of the loss limit that applies to a desk.

    It is a limit of the desk itself, or else of its nearest ancestor that has one. Measures are
    preferred in the order of `_LOSS_LIMITS`, and within a measure the headline forecast.
    """
    zp, var = (headline(stored.settings, name) for name in ("zp", "var"))
    for owner in lineage(desk, stored.benchmarks):
        found = []
        for row in stored.limits_of(owner).iter_rows(named=True):
            if row["measure"] in _LOSS_LIMITS and row["currency"] is None:
                figure = (
                    RiskMeasure(*map(row.__getitem__, RiskMeasure._fields)) if row["model"] else zp
                )
                rank = _LOSS_LIMITS.index(row["measure"]), figure[1:] not in (zp[1:], var[1:])
                found.append((rank, row["limit_value"], row["measure"], figure))
        if found:
            _, loss, measure, figure = min(found)
            return owner, measure, loss, figure
    raise ZinsriskError(
        f"{desk} has no limit on {', '.join(_LOSS_LIMITS)}; give the amount with --loss"
    )


def _moves(stored: StoredDate, found: Move | None, is_exposed: Bools) -> pl.DataFrame:
    """Return a move as a table in the factors' own units, for the factors that affect the book."""
    factors = stored.market.factors
    moves = found.moves if found else np.zeros(factors.count)
    labels = {"kind": [*factors.kind], "name": [*factors.name], "tenor": [*factors.tenor]}
    return pl.DataFrame(
        labels
        | {
            "move": np.where(factors.is_relative, np.expm1(moves), moves) / factors.unit_size,
            "unit": np.where(factors.is_relative, "pct", factors.unit).tolist(),
        }
    ).filter(is_exposed & bool(found))
