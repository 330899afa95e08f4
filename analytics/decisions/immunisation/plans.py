"""Solve an immunisation for a horizon or for liabilities, and tabulate its portfolios."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from ....schemas.arrays import Days, Floats
from ....schemas.errors import ZinsriskError
from .available_bonds import Offer
from .basis import Horizon
from .full import immunise_horizon, immunise_liabilities
from .partial import highest_floor, immunise_partially
from .profile import Profile, Unattainable
from .replay import Strategy

FULL, FALL, RISE = "full", "gains_from_fall", "gains_from_rise"
_MIN_RANGE_PCT, _MAX_RANGE_PCT = 5, 30


@dataclass(frozen=True)
class Plan:
    """The portfolios that solve an immunisation, with their figures."""

    figures: dict[str, Any]
    solutions: pl.DataFrame
    holdings: pl.DataFrame
    """One row for each solution and bond. The column `row` identifies the bond."""
    by_shift: pl.DataFrame
    strategies: list[Strategy]
    """The strategies that a replay follows. A plan for liabilities has none."""


def plan_for_horizon(
    offer: Offer, budget: float, horizon: Horizon, floor_pct: float | None, gain_shift_pct: float
) -> Plan:
    """Return the portfolios that invest `budget` until the horizon.

    Without `floor_pct` there is one, which is fully immunised. With that annual return as a floor
    there are two, which keep it and gain most from a fall and from a rise of `gain_shift_pct`
    points.
    """
    basis, bonds = offer.basis, offer.profile(horizon)
    if floor_pct is None:
        mixes = {FULL: immunise_horizon(bonds)}
        floor = bonds.lowest(mixes[FULL])[1]
        hoped_shifts = {}
    else:
        floor = (1 + floor_pct / 100) ** horizon.years
        fall, rise = basis.shift(np.array([-gain_shift_pct, gain_shift_pct]))
        if rise > bonds.max_shift:
            raise ZinsriskError(
                f"on a Smith-Wilson curve the gain shift must be at most {100 * bonds.max_shift:g}"
            )
        hoped_shifts = {FALL: float(fall), RISE: float(rise)}
        mixes = {
            name: _shares_for_floor(bonds, floor, hoped_shift, horizon)
            for name, hoped_shift in hoped_shifts.items()
        }
    solutions = []
    for name, shares in mixes.items():
        critical, lowest = bonds.lowest(shares)
        unchanged, hoped = budget * shares @ bonds.values(np.array([0, hoped_shifts.get(name, 0)]))
        solutions.append(
            {
                "solution": name,
                "duration": bonds.mean(shares, 1),
                "m_squared": bonds.mean(shares, 2, bonds.horizon),
                "end_value": unchanged,
                "lowest_end_value": budget * lowest,
                "lowest_return_pct": horizon.return_pct(lowest),
                "critical_shift_pct": (
                    round(basis.quoted_pct(critical), 10)
                    if abs(critical) < bonds.max_shift
                    else None
                ),
            }
            | ({"gain": hoped - unchanged} if hoped_shifts else {})
        )
    shifts_pct = _shifts_pct(bonds, [row["critical_shift_pct"] or 0 for row in solutions])
    shifts, growth = basis.shift(shifts_pct), horizon.growth(basis)
    by_shift = {
        "shift_pct": shifts_pct,
        "rate_pct": [
            round(horizon.return_pct(growth * float(factor)), 10) for factor in bonds.growth(shifts)
        ],
    } | {name: budget * shares @ bonds.values(shifts) for name, shares in mixes.items()}
    figures = {
        "budget": budget,
        "horizon_years": horizon.years,
        "rate_pct": round(horizon.return_pct(growth), 10),
        "floor_pct": round(horizon.return_pct(floor), 10),
        "floor_value": budget * floor,
    } | ({"gain_shift_pct": gain_shift_pct} if hoped_shifts else {})
    return Plan(
        figures,
        pl.DataFrame(solutions, schema_overrides={"critical_shift_pct": pl.Float64}),
        _holdings(offer, bonds, budget, mixes),
        pl.DataFrame(by_shift),
        [Strategy(name, budget * floor, hoped_shifts.get(name)) for name in mixes],
    )


def plan_for_liabilities(offer: Offer, budget: float | None, days: Days, amounts: Floats) -> Plan:
    """Return the portfolio that immunises payments of `amounts` on `days`.

    The budget defaults to the present value of those liabilities.
    """
    basis, bonds, one = offer.basis, offer.profile(), np.zeros(len(days), dtype=int)
    stream = Offer(basis, one[:1], one, days, amounts, np.zeros(len(days)))
    owed, value = stream.profile(), float(stream.prices[0])
    budget = value if budget is None else budget
    if budget < round(value, 2) and budget < value:
        raise Unattainable(
            f"the budget of {budget:,.2f} cannot cover the liabilities, which are worth "
            f"{value:,.2f} today. Raise it by {value - budget:,.2f}."
        )
    shares, holds_always = immunise_liabilities(bonds, owed)
    duration, shifts_pct = float(owed.durations[0]), _shifts_pct(bonds, [0])
    shifts = basis.shift(shifts_pct)
    assets, liabilities = budget * shares @ bonds.values(shifts), value * owed.values(shifts)[0]
    figures = {
        "budget": budget,
        "liability_value": value,
        "liability_duration": duration,
        "liability_m_squared": float(owed.moment(2, duration)[0]),
    }
    solution = {
        "solution": FULL,
        "duration": bonds.mean(shares, 1),
        "m_squared": bonds.mean(shares, 2, duration),
        "surplus": budget - value,
        "holds_for_any_shift": holds_always,
    }
    by_shift = {
        "shift_pct": shifts_pct,
        "assets": assets,
        "liabilities": liabilities,
        "surplus": (assets - liabilities).round(2) + 0.0,
    }
    holdings = _holdings(offer, bonds, budget, {FULL: shares})
    return Plan(figures, pl.DataFrame([solution]), holdings, pl.DataFrame(by_shift), [])


def _shares_for_floor(bonds: Profile, floor: float, hoped_shift: float, horizon: Horizon) -> Floats:
    """Return the partially immunised shares, or raise an error that names the highest floor."""
    shares = immunise_partially(bonds, floor, hoped_shift)
    if shares is not None:
        return shares
    durations, remedy = bonds.durations, "Lower the floor"
    if durations.max() < bonds.horizon:
        remedy = (
            f"The longest duration, {durations.max():.4f}, is below the horizon: add a longer bond"
        )
    elif durations.min() > bonds.horizon:
        remedy += f", or add a bond with a duration below the horizon, not {durations.min():.4f}"
    within_reach = math.floor(horizon.return_pct(highest_floor(bonds)) * 1000 + 0.1) / 1000
    raise Unattainable(
        f"the floor of {horizon.return_pct(floor):.6g}% a year cannot be met: the most that these "
        f"bonds keep under every shift is about {within_reach:g}%. {remedy}."
    )


def _shifts_pct(bonds: Profile, critical_pct: list[float]) -> Floats:
    """Return the shifts to tabulate: whole points either side of zero, past the critical shifts."""
    reach = min(max(1.3 * max(map(abs, critical_pct)), _MIN_RANGE_PCT), _MAX_RANGE_PCT)
    reach = min(reach, round(100 * bonds.max_shift))
    step = math.ceil(reach / 10)
    count = math.ceil(reach / step)
    return np.arange(-count, count + 1.0) * step


def _holdings(
    offer: Offer, bonds: Profile, budget: float, mixes: dict[str, Floats]
) -> pl.DataFrame:
    return pl.concat(
        pl.DataFrame(
            {
                "solution": name,
                "row": offer.rows,
                "share": shares,
                "amount": budget * shares,
                "notional": budget * shares / offer.prices,
                "dirty_price": 100 * offer.prices,
                "duration": bonds.durations,
            }
        )
        for name, shares in mixes.items()
    )
