"""Build the paths of rates along which income is projected: scenarios, and years of history."""

from dataclasses import dataclass, replace

import numpy as np

from ...schemas.arrays import Bools, Days, Floats, Ints
from ...schemas.errors import ZinsriskError
from ..banking.shocks import (
    INCOME_SHOCKS,
    PREPAYMENT_MULTIPLIERS,
    WITHDRAWAL_MULTIPLIERS,
    BaselShocks,
)
from ..conventions.dates import month_of, tenor_offsets
from ..market.snapshot import Market
from ..parameters.banking import BASEL_SCENARIOS, Scenario
from ..parameters.income import forecast_name
from ..parameters.parameters import Parameters
from ..scenarios.shocks import shocked_market
from .steps import Steps, month_offsets

TENORS = (
    *("1D", "1M", "2M", "3M", "6M", "9M", "1Y", "18M"),
    *(f"{years}Y" for years in (*range(2, 11), 12, 15, 20, 25, 30, 40, 50)),
)
"""The tenors at which a path holds the moves of zero rates. Others are interpolated."""
MAX_HISTORY_MONTHS = 360


@dataclass(frozen=True)
class Paths:
    """Moves of zero rates from today's curves, linear in time between their knots."""

    knot_days: Ints
    moves: Floats
    """As [curve, tenor, path, knot]; NaN where a path lacks a curve."""
    multipliers: Floats | None = None
    """The factors [path, (prepayment, withdrawal)] on constant behaviour, if any is not one."""

    def __len__(self) -> int:
        return self.moves.shape[2]

    def on_top_of(self, base: "Paths") -> "Paths":
        """Return these paths with the moves of one other path added, which has the same knots."""
        return replace(self, moves=self.moves + base.moves)


def scenario_names(parameters: Parameters) -> tuple[str, ...]:
    """Return the names of Basel's parallel shocks, followed by those of the stress scenarios."""
    return (*BASEL_SCENARIOS[:INCOME_SHOCKS], *parameters.stress)


def scenario_paths(market: Market, parameters: Parameters, steps: Steps) -> Paths:
    """Return the path on which today's curves stay, followed by those of `scenario_names`."""
    curve, days = _points(market)
    shape = (len(market.curves), len(TENORS), 1)
    basel = BaselShocks(market, parameters.irrbb).shifts(curve, days)[:INCOME_SHOCKS]
    moves = [np.zeros(shape), *(shift.reshape(shape) for shift in basel)]
    moves += [_scenario_moves(market, s, parameters, steps) for s in parameters.stress.values()]
    multipliers = np.ones((len(moves), 2))
    by_shock = np.column_stack([PREPAYMENT_MULTIPLIERS, WITHDRAWAL_MULTIPLIERS])
    multipliers[1 : 1 + INCOME_SHOCKS] = by_shock[:INCOME_SHOCKS]
    moves = [np.broadcast_to(move, (*shape[:2], len(steps.days))) for move in moves]
    return Paths(steps.days, np.stack(moves, axis=2), multipliers)


def base_path(market: Market, parameters: Parameters, steps: Steps) -> Paths:
    """Return the path that `income.base_rates` names."""
    name = parameters.income.base_rates
    moves = np.zeros((len(market.curves), len(TENORS), len(steps.days)))
    if name == "forward":
        moves = _forward_moves(market, steps)
    for key, scenario in parameters.stress.items():
        if name == forecast_name(key):
            moves = _scenario_moves(market, scenario, parameters, steps)
    return Paths(steps.days, moves[:, :, None])


def _points(market: Market) -> tuple[Ints, Ints]:
    """Return the curve and the days to the tenor of each of a path's rates, curve by curve."""
    days, count = tenor_offsets(market.today, TENORS), len(market.curves)
    return np.repeat(np.arange(count), len(days)), np.tile(days, count)


def _scenario_moves(
    market: Market, scenario: Scenario, parameters: Parameters, steps: Steps
) -> Floats:
    """Return a stress scenario's moves [curve, tenor, knot], or NaN if it cannot be built."""
    points, stages = _points(market), scenario.stages()
    try:
        shocked = [shocked_market(market, stage, parameters) for stage in stages.values()]
        moves = np.array([each.level_at(*points) for each in shocked]) - market.level_at(*points)
    except ZinsriskError:  # The stress results give the reason.
        moves = np.full((len(stages), len(points[0])), np.nan)
    months = month_offsets(market.today, max(*stages, steps.horizon_days // 28 + 1))
    elapsed = np.interp(steps.days, months, np.arange(len(months)))
    ends = [*stages] if 0 in stages else [0, *stages]
    weights = np.array([np.interp(elapsed, ends, np.equal(ends, end)) for end in stages])
    return (moves.T @ weights).reshape(len(market.curves), len(TENORS), -1)


def _forward_moves(market: Market, steps: Steps) -> Floats:
    """Return the forward zero rates less today's, as [curve, tenor, knot].

    The forward rate from t for the tenor T is (z(t + T) (t + T) - z(t) t)/T.
    """
    tenor, start = tenor_offsets(market.today, TENORS)[:, None], steps.days
    moves = np.full((len(market.curves), len(TENORS), len(start)), np.nan)
    for number, zero in enumerate(market.curves):
        if zero:
            growth = zero.at(start + tenor) * (start + tenor) - zero.at(start) * start
            moves[number] = growth / tenor - zero.at(tenor)
    return moves


def observed_moves(market: Market, days: Days, curves: Ints) -> tuple[Floats, Bools]:
    """Return the moves [curve, tenor, step] between consecutive days of the stored history.

    A curve that lacks a day moves like its currency's reference curve, which the second result
    marks as [curve, step]. Moves are NaN if that lacks it too, and for all but the given curves.
    """
    history, reference = market.history, market.factors.reference
    moves = np.full((len(market.curves), len(TENORS), len(days) - 1), np.nan)
    for curve in {*curves.tolist(), *reference[curves].tolist()}:
        moves[curve] = history.curves[curve].moves(days[:-1], days[1:], TENORS).T
    is_missing = np.count_nonzero(np.isnan(moves), axis=1) > 0
    moves = np.where(is_missing[:, None], moves[reference], moves)
    return moves, is_missing & ~is_missing[reference]


def history_months(market: Market) -> Days:
    """Return the last quoted day of each month before today's, for up to 30 years."""
    days, this_month = market.history.days, month_of(np.asarray(market.today))
    months = month_of(days)
    is_last = np.diff(months, append=this_month) != 0
    return days[is_last & (months < this_month) & (months >= this_month - MAX_HISTORY_MONTHS)]


def history_paths(market: Market, curves: Ints) -> tuple[Paths, Bools]:
    """Return the twelve months that followed each month end of the history, as absolute changes.

    The second result marks the curves that took their reference curve's move in any month.
    """
    ends = history_months(market)
    # Older quotes that arrive later add paths, so the whole span counts as read.
    first_day = market.today - 31 * MAX_HISTORY_MONTHS
    for curve in {*curves.tolist(), *market.factors.reference[curves].tolist()}:
        block = market.history.curves[curve]
        for series in (block.series, *([block.base.series] if block.base else [])):
            series.days_between(first_day, market.today)
    monthly, is_filled = observed_moves(market, ends, curves)
    monthly[:, :, np.diff(month_of(ends)) > 1] = np.nan
    years = np.lib.stride_tricks.sliding_window_view(monthly, 12, axis=2)
    moves = np.pad(np.cumsum(years, axis=3), ((0, 0), (0, 0), (0, 0), (1, 0)))
    return Paths(month_offsets(market.today, 12), moves), np.count_nonzero(is_filled, axis=1) > 0
