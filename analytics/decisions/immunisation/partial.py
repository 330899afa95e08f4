"""Partial immunisation (Rudolph and Wondrak): the greatest gain that still guarantees a floor."""

import numpy as np

from ....schemas.arrays import Floats
from .profile import SMITH_WILSON_SHIFTS, Profile, cheapest_mix

# The programme aims this far above the floor, so that it ends on or above it.
_MARGIN = 1e-10
# Constraints are scaled until the solver's tolerance is well within that margin.
_SCALE = 1e3
# Values are capped at this multiple of the floor, which only makes the constraints stricter.
_CAP = 1e6
_FIRST_SHIFTS = np.linspace(-0.2, 0.2, 21)
_MAX_ROUNDS = 100


def immunise_partially(bonds: Profile, floor: float, hoped_shift: float) -> Floats | None:
    """Return the shares that gain most from `hoped_shift`, with V(x) >= floor for every shift x.

    V is linear in the shares, so this is a linear programme with a constraint for each shift. Each
    round adds the constraint for the last solution's critical shift. With two bonds the result is
    the paper's share b / (b - a). Return None if no portfolio keeps the floor.
    """
    unchanged, hoped = bonds.values(np.array([0, hoped_shift])).T
    shifts = SMITH_WILSON_SHIFTS if bonds.bend else _FIRST_SHIFTS
    has_room = unchanged.max() > floor * (1 + 100 * _MARGIN)
    for _ in range(_MAX_ROUNDS if has_room else 0):
        cover = np.minimum(bonds.values(shifts).T / floor, _CAP)
        shares = cheapest_mix(unchanged - hoped, at_least_zero=_SCALE * (cover - 1 - _MARGIN))
        if shares is None:
            break
        critical, lowest = bonds.lowest(shares)
        if lowest >= floor:
            return shares
        shifts = np.append(shifts, critical)
    # A floor at today's rate leaves no room for the margin: only a full immunisation keeps it.
    shares = cheapest_mix(unchanged - hoped, bonds.moment(1, bonds.horizon))
    is_kept = shares is not None and bonds.lowest(shares)[1] >= floor * (1 - _MARGIN)
    return shares if is_kept else None


def highest_floor(bonds: Profile) -> float:
    """Return the highest floor that any mix keeps: max over shares of min over x of V(x).

    It is found by bisection, whose upper end is the best V(0) of any bond.
    """
    high = float(bonds.moment(0).max())
    low = bonds.lowest(np.full(len(bonds), 1 / len(bonds)))[1]
    while high - low > 1e-7 * high:
        middle = (low + high) / 2
        if immunise_partially(bonds, middle, 0.0) is None:
            high = middle
        else:
            low = middle
    return low
