"""Linear programmes over the notionals of trades, solved by HiGHS."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, sparse

from ...schemas.arrays import Floats
from ...schemas.errors import ZinsriskError

_MAX_MULTIPLE = 1e5
"""A notional that has no bound is kept within this multiple of its typical size."""
_FEW_INSTRUMENTS = 20
_NODES = 2000
_SLACK = 1e-6


class NoSolution(ZinsriskError):
    """The constraints cannot be met. The message says which."""


class Constraint(NamedTuple):
    """The constraint signed . x + absolute . |x| <= upper_bound on the notionals x.

    `absolute` is never negative.
    """

    name: str
    upper_bound: float
    signed: Floats | float = 0
    absolute: Floats | float = 0


class Maxima(NamedTuple):
    """Auxiliary variables y that each stand for a maximum of linear functions of the notionals x.

    Row i adds the constraint y[owner[i]] >= constant[i] + slope[i] . x.
    """

    owner: np.ndarray
    constant: Floats
    slope: Floats


class Objective(NamedTuple):
    """Minimise signed . x + absolute . |x| + weight * sum(y), subject to sum(y) <= upper_bound.

    x are the notionals, and y the variables of `Maxima`.
    """

    signed: Floats | float = 0
    absolute: Floats | float = 0
    weight: float = 0
    upper_bound: float = np.inf


class Solution(NamedTuple):
    """The notionals that solve a programme, and the constraints that bind them."""

    notionals: Floats
    binding: list[str]
    """The names of the binding constraints, before the solution is rounded to lots."""
    is_limit_binding: bool = False


@dataclass(frozen=True)
class Programme:
    """The feasible trades: each instrument's bounds and lot size, and linear constraints.

    The bounds are whole numbers of lots. A lot size of zero allows any amount.
    """

    names: np.ndarray
    lowest: Floats
    highest: Floats
    lots: Floats
    typical: Floats
    """A notional of about the solution's size for each instrument, by which the problem is scaled.
    """
    constraints: Sequence[Constraint] = ()

    @classmethod
    def of(
        cls,
        names: np.ndarray,
        bounds: tuple[Floats, Floats],
        lots: Floats,
        typical: Floats,
        constraints: Sequence[Constraint],
    ) -> "Programme":
        """Return a programme with its bounds rounded inwards to whole lots.

        Raise `NoSolution` if the bounds and constraints contradict each other.
        """
        step = np.where(lots > 0, lots, 1)
        lowest = np.where(lots > 0, np.ceil(bounds[0] / step - 1e-9) * step, bounds[0])
        highest = np.where(lots > 0, np.floor(bounds[1] / step + 1e-9) * step, bounds[1])
        for number in np.flatnonzero(lowest > highest):
            raise NoSolution(f"no whole number of lots of {names[number]} lies within its bounds")
        programme = cls(names, lowest, highest, lots, typical, constraints)
        if conflict := _conflict(programme):
            together = " together" if len(conflict) > 1 else ""
            raise NoSolution(
                f"{' and '.join(conflict)} cannot be met{together} with these instruments "
                "and their bounds"
            )
        return programme

    def solve(
        self, goal: Objective, maxima: Maxima | None = None, near: Floats | None = None
    ) -> Floats | None:
        """Return the optimal notionals, or None if the programme is infeasible.

        Lot sizes are ignored unless `near` is given. Then the result is in whole lots close to
        `near`.
        """
        count = len(self.names)
        maxima = maxima or Maxima(np.zeros(1, dtype=int), np.zeros(1), np.zeros((1, count)))
        in_lots = (self.lots > 0) & (near is not None)
        unit, y_count = np.where(in_lots, self.lots, self.typical), maxima.owner.max() + 1
        y_unit = np.abs(maxima.slope * self.typical).max() or 1

        def row(signed: Floats | float, absolute: Floats | float, y: float = 0) -> Floats:
            return np.concatenate(
                [signed * unit, absolute * self.typical, np.full(y_count, y * y_unit)]
            )

        y_columns = -y_unit * np.eye(y_count)[maxima.owner]
        rows = np.vstack(
            [
                np.hstack([maxima.slope * unit, np.zeros(maxima.slope.shape), y_columns]),
                row(0, 0, 1),
                *(row(constraint.signed, constraint.absolute) for constraint in self.constraints),
            ]
        )
        upper_bound = np.array(
            [*-maxima.constant, goal.upper_bound, *(d.upper_bound for d in self.constraints)]
        )
        size = np.abs(rows).max(axis=1)
        size[size == 0] = 1
        x = sparse.eye_array(count, rows.shape[1])
        a = sparse.eye_array(count, rows.shape[1], k=count)
        x = sparse.diags_array(unit / self.typical) @ x
        matrix = sparse.vstack([sparse.csr_array(rows / size[:, None]), x - a, -x - a])
        lowest, highest = self._box(near)
        objective, free = row(*goal[:3]), np.full(count + y_count, np.inf)
        # Any, as scipy's signatures take these for single numbers.
        upper: Any = np.append(upper_bound / size, np.zeros(2 * count))
        box: Any = np.append(lowest / unit, -free), np.append(highest / unit, free)
        result = optimize.milp(
            objective * (1e3 / (np.abs(objective).max() or 1)),
            constraints=optimize.LinearConstraint(matrix, ub=upper),
            integrality=np.append(in_lots, np.zeros(count + y_count)),
            bounds=optimize.Bounds(*box),
            options={"node_limit": _NODES, "mip_rel_gap": 1e-4, "presolve": bool(in_lots.any())},
        )
        if result.x is None:
            return None
        found = np.where(in_lots, np.round(result.x[:count]), result.x[:count]) * unit
        return np.where(np.abs(found) < 1e-9 * unit, 0, found)

    def in_lots(self, exact: Floats, solve_near: Callable[[Floats], Floats | None]) -> Solution:
        """Return a solution in whole lots, given the `exact` one, or raise if there is none.

        `solve_near` solves the programme in whole lots close to the notionals that it is given.
        """
        notionals = solve_near(exact) if self.lots.any() else exact
        if notionals is None:
            raise self.lot_size_error()
        return Solution(notionals, self.binding(exact))

    def binding(self, notionals: Floats) -> list[str]:
        """Return the names of the constraints and bounds that have no slack at these notionals."""
        names = []
        for name, upper_bound, signed, absolute in self.constraints:
            terms = signed * notionals + absolute * np.abs(notionals)
            if terms.sum() >= upper_bound - _SLACK * (abs(upper_bound) + np.abs(terms).sum()):
                names.append(name)
        for column, bounds in (("min_notional", self.lowest), ("max_notional", self.highest)):
            is_reached = np.isclose(notionals, bounds, rtol=_SLACK, atol=0) & (bounds != 0)
            names += [f"{column} of {self.names[n]}" for n in np.flatnonzero(is_reached)]
        return list(dict.fromkeys(names))

    def check_bounded(self, notionals: Floats) -> None:
        """Raise `NoSolution` if a notional that has no bound has grown implausibly large."""
        is_open = np.isinf(np.where(notionals > 0, self.highest, self.lowest))
        is_huge = np.abs(notionals) > 0.5 * _MAX_MULTIPLE * self.typical
        for number in np.flatnonzero(is_open & is_huge):
            raise NoSolution(
                f"nothing bounds the amount of {self.names[number]}, as it adds no risk or "
                "others offset it; give the instruments a min_notional and a max_notional"
            )

    def lot_size_error(self) -> NoSolution:
        """Return the error for a programme that has a solution, but none in whole lots."""
        names = "".join(
            f", with {name}" for name in dict.fromkeys(d.name for d in self.constraints)
        )
        return NoSolution(
            f"the lot sizes cannot be met{names}: there is a solution, but none was found in "
            "whole lots; allow smaller lots or wider ranges"
        )

    def _box(self, near: Floats | None) -> tuple[Floats, Floats]:
        """Return finite bounds for the solver, narrowed to a few lots around `near` if given."""
        far = _MAX_MULTIPLE * self.typical
        lowest = np.where(np.isinf(self.lowest), np.minimum(self.highest, 0) - far, self.lowest)
        highest = np.where(np.isinf(self.highest), np.maximum(lowest, 0) + far, self.highest)
        if near is None:
            return lowest, highest
        has_lots = self.lots > 0
        lots = near / np.where(has_lots, self.lots, 1)
        whole, room = np.round(lots), 5
        if has_lots.sum() > _FEW_INSTRUMENTS:  # Only those that need rounding may move.
            room = np.where(np.abs(lots - whole) < 1e-6, 0, 2)
        return (
            np.where(has_lots, np.maximum(lowest, (whole - room) * self.lots), lowest),
            np.where(has_lots, np.minimum(highest, (whole + room) * self.lots), highest),
        )


def _conflict(programme: Programme) -> list[str]:
    """Return the names of a minimal set of contradictory constraints, or none if all can be met."""

    def is_met(names: list[str]) -> bool:
        constraints = [
            constraint for constraint in programme.constraints if constraint.name in names
        ]
        return replace(programme, constraints=constraints).solve(Objective()) is not None

    names = list(dict.fromkeys(constraint.name for constraint in programme.constraints))
    if not names or is_met(names):
        return []
    for name in list(names):
        if not is_met([other for other in names if other != name]):
            names.remove(name)
    return names
