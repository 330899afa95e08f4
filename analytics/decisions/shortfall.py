"""Optimise trades under a bound on expected shortfall, and use that to keep a limit on ZP."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...schemas.arrays import Floats
from ..numerics.quantiles import tail_weights
from .programme import Maxima, NoSolution, Objective, Programme, Solution

_TOLERANCE = 2e-4
_MAX_ROUNDS = 400
_ROUNDS_IN_LOTS = 4
_ROUNDS_BEFORE_BOUND_CHECK = 100
"""Early solutions are huge for lack of cuts. One that is still huge by this round is unbounded."""
_TOWARDS_CENTRE = np.array([0, 0.6, 0.9, 0.98])[:, None]
_KEPT_CUTS = 160


class ShortfallProgramme:
    """A programme with expected shortfall in its objective or as a bound, solved by cutting planes.

    Expected shortfall is the greatest mean loss over any set of scenarios of the tail's size, so it
    is convex in the notionals, and each such set gives a linear lower bound, or cut. A few hundred
    cuts replace a constraint and a variable for every scenario. They are kept for later solves.
    """

    def __init__(self, programme: Programme, pnl: Floats, confidence: float) -> None:
        """Make the first cut. `pnl` is [scenario, column], with the book in column 0."""
        self._programme, self._pnl = programme, pnl
        self._weights = tail_weights(len(pnl), confidence)
        self._centre = np.clip(0, programme.lowest, programme.highest)
        self._cuts = self._cuts_at(self._centre[None])
        self._size = float(pnl[:, 0].std())

    def least_risk(self, costs: Floats) -> Solution:
        """Return the trades that minimise expected shortfall plus costs."""
        objective = Objective(absolute=costs, weight=1)
        return self._programme.in_lots(self._minimum(objective), partial(self._solve, objective))

    def within_zp(
        self,
        objective: Objective,
        limit: float,
        zp: Callable[[Floats], float],
        in_lots: bool = True,
    ) -> Solution:
        """Return the best trades whose ZP is within the limit.

        It searches for the bound on expected shortfall at which ZP just meets the limit. Expected
        shortfall is never below the quantile, so the limit itself is a safe bound to start from.
        """
        low = high = None
        bound, is_binding = limit, True
        for _ in range(30):
            found = self._solve(objective._replace(upper_bound=bound))
            if found is None or (low is None and zp(found) > limit):
                if low is not None:
                    break
                found = self._safest(limit, zp)
                bound = self._shortfall(found)
            elif zp(found) <= limit and self._shortfall(found) < bound - 0.01 * abs(bound):
                low, high, is_binding = found, None, False
                break
            self._programme.check_bounded(found)
            reached = zp(found)
            low, high = (found, high) if reached <= limit else (low, found)
            if high is not None and abs(reached - limit) < 0.02 * limit:
                break
            # A little beyond the limit, so that the next solution lies on its other side.
            aim = limit * (1.005 if reached <= limit else 0.995)
            bound += (aim - reached) * np.clip(bound / max(reached, 1e-300), 1, 3)
        assert low is not None
        notionals = low if high is None else _between(low, high, limit, zp)
        self._programme.check_bounded(notionals)
        binding = self._programme.binding(notionals)
        if in_lots and self._programme.lots.any():
            notionals = self._rounded(objective, notionals, limit, zp)
        return Solution(notionals, binding, is_binding)

    def _minimum(self, objective: Objective) -> Floats:
        """Minimise an objective that sets no bound on shortfall, ignoring lot sizes."""
        notionals = self._solve(objective)
        assert notionals is not None  # `Programme.of` has checked feasibility.
        self._programme.check_bounded(notionals)
        return notionals

    def _safest(self, limit: float, zp: Callable[[Floats], float]) -> Floats:
        """Return the trades with the least risk, or raise if even they exceed the ZP limit."""
        notionals = self._minimum(Objective(absolute=1e-9, weight=1))
        if zp(notionals) > limit:
            binding = self._programme.binding(notionals)
            reason = f"; what holds it there: {', '.join(binding[:8])}" if binding else ""
            raise NoSolution(
                f"the ZP limit of {limit:,.0f} cannot be met: the trades with the least risk "
                f"leave a ZP of {zp(notionals):,.0f}{reason}"
            )
        return notionals

    def _rounded(
        self, objective: Objective, near: Floats, limit: float, zp: Callable[[Floats], float]
    ) -> Floats:
        """Return a solution in whole lots, tightening the shortfall bound until ZP is in limit."""
        bound = self._shortfall(near) + max(limit - zp(near), 0)
        for attempt in range(12):
            found = self._solve(objective._replace(upper_bound=bound), near)
            if found is None:
                break
            if (excess := zp(found) - limit) <= 0:
                return found
            bound = min(bound, self._shortfall(found)) - excess - 1e-3 * limit * 2**attempt
        found = self._solve(Objective(weight=1), near)
        if found is None:
            raise self._programme.lot_size_error()
        if zp(found) > limit:
            raise NoSolution(
                f"the ZP limit of {limit:,.0f} cannot be met in whole lots, which leave a ZP of "
                f"{zp(found):,.0f}; smaller lots would do"
            )
        return found

    def _solve(self, objective: Objective, near: Floats | None = None) -> Floats | None:
        """Solve and add cuts in turn, until the cuts approximate the solution's shortfall well."""
        found = None
        for number in range(_MAX_ROUNDS if near is None else _ROUNDS_IN_LOTS):
            owner = np.zeros(len(self._cuts), dtype=int)
            maxima = Maxima(owner, self._cuts[:, 0], self._cuts[:, 1:])
            found = self._programme.solve(objective, maxima, near)
            if found is None:
                return None
            # Cuts between the solution and a slowly moving centre stop it from zigzagging.
            cuts = self._cuts_at(found + _TOWARDS_CENTRE * (self._centre - found))
            known, true = (rows @ np.append(1, found) for rows in (self._cuts, cuts[0]))
            allowed = known.max() if objective.weight else objective.upper_bound
            if true - allowed <= _TOLERANCE * max(abs(allowed), 0.1 * self._size, 1e-9):
                break
            if number >= _ROUNDS_BEFORE_BOUND_CHECK:
                self._programme.check_bounded(found)
            self._centre = self._better_centre(objective, found)
            kept = np.sort(np.argsort(-known)[: _KEPT_CUTS + 2 * np.count_nonzero(found)])
            self._cuts = np.vstack([self._cuts[kept], cuts])
        return found

    def _better_centre(self, objective: Objective, found: Floats) -> Floats:
        """Return the best of several points between the centre and `found`.

        Points are ranked by how far they exceed the bound on shortfall, and then by the objective.
        """
        shares = np.append(_TOWARDS_CENTRE, [0.8, 0.95, 1])[:, None]
        points = found + shares * (self._centre - found)
        losses = -(self._pnl[:, 0] + points @ self._pnl[:, 1:].T)
        shortfalls = np.sort(losses)[:, -len(self._weights) :] @ self._weights
        values = (objective.signed * points + objective.absolute * np.abs(points)).sum(axis=1)
        excess = np.maximum(shortfalls - objective.upper_bound, 0)
        return points[np.lexsort((values + objective.weight * shortfalls, excess))[0]]

    def _cuts_at(self, points: Floats) -> Floats:
        """Return the cuts [point, column]: each column's mean loss in the tail of each point."""
        losses = -(self._pnl[:, 0] + points @ self._pnl[:, 1:].T)
        tails = np.argsort(losses)[:, -len(self._weights) :]
        return -self._weights @ self._pnl[tails]

    def _shortfall(self, notionals: Floats) -> float:
        return float(self._cuts_at(notionals[None])[0] @ np.append(1, notionals))


def _between(low: Floats, high: Floats, limit: float, zp: Callable[[Floats], float]) -> Floats:
    """Return the point between two solutions at which ZP reaches the limit, by bisection.

    Both ends meet the linear constraints, so every point between them does too.
    """
    aim = limit * (1 - 1e-6)  # Room for rounding the notionals to cents.
    for _ in range(16):
        middle = (low + high) / 2
        low, high = (middle, high) if zp(middle) <= aim else (low, middle)
    return low
