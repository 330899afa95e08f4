"""Reverse stress tests: find the market moves that lose a given amount (Oberman, III.3)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from ...schemas.arrays import Floats
from ..market.factors.layout import RATES
from ..numerics.covariance import symmetric_root
from ..pricing.revaluation import Revaluation

MAX_DISTANCE_SD = 50
MAX_PARALLEL_BP = 2000
_GRID = np.linspace(0, 1, 101) ** 2
_STEP_SD = 1e-3


class Move(NamedTuple):
    """A move of all risk factors, and its size in standard deviations."""

    moves: Floats
    distance_sd: float

    @property
    def probability_pct(self) -> float:
        """Return the probability in percent that a normal move goes at least this far this way."""
        return 100 * float(ndtr(-self.distance_sd))


class ReverseStress:
    """A search for the moves in which the sum of a revaluation's columns loses an amount.

    `scenarios` [scenario, factor] are a model's moves, which determine how likely a move is.
    """

    def __init__(self, revaluation: Revaluation, scenarios: Floats, loss: float) -> None:
        self._revaluation, self._scenarios, self._loss = revaluation, scenarios, loss
        self._root = symmetric_root(scenarios.T @ scenarios / len(scenarios))
        self.is_exposed = revaluation.is_exposed.sum(axis=0) > 0

    def pnl(self, moves: Floats) -> Floats:
        """Return the P&L of the whole book for each of the moves [move, factor]."""
        return self._revaluation.pnl(np.atleast_2d(moves)).sum(axis=1)

    def most_likely(self) -> Move | None:
        """Return the most likely move that loses the amount, or None if there is none in reach.

        It is the x = R u with the shortest u, where R R' = C is the scenarios' covariance about
        zero. For a linear book with sensitivities d it is -loss C d / (d'C d). With options there
        can be several local optima, so the search also starts from the directions of most negative
        gamma and from the worst scenario.
        """
        root, revaluation = self._root, self._revaluation
        gamma = revaluation.gamma.summed(np.ones(len(revaluation.values)), np.arange(len(root)))
        gamma_directions = np.linalg.eigh(root.T @ gamma @ root)[1].T[:2]
        worst = self._scenarios[self.pnl(self._scenarios).argmin()]
        starts = [-revaluation.delta.sum(axis=0) @ root, *gamma_directions, *-gamma_directions]
        starts.append(np.linalg.lstsq(root, worst)[0])
        found = [self._nearest(start / np.linalg.norm(start)) for start in starts if start.any()]
        distance, direction = min(found, key=lambda pair: pair[0], default=(np.inf, worst))
        return Move(root @ direction * distance, distance) if np.isfinite(distance) else None

    def parallel(self, sign: int) -> tuple[float, float, float] | None:
        """Return the smallest parallel move up (sign 1) or down (-1) that loses the amount.

        The result has the move of all zero rates in bp, its size in standard deviations of the mean
        move of the key rates to which the book is exposed, and the percentage of scenarios in which
        that mean goes as far. It is None if no move up to `MAX_PARALLEL_BP` loses the amount.
        """
        is_rate = self._revaluation.market.factors.risk_class == RATES
        size = self._first_loss(lambda s: np.outer(s, sign * is_rate), MAX_PARALLEL_BP * 1e-4)
        if not np.isfinite(size):
            return None
        means = sign * self._scenarios[:, is_rate & self.is_exposed].mean(axis=1)
        return sign * size * 1e4, size / max(means.std(), 1e-300), 100 * np.mean(means >= size)

    def scenarios_pct(self) -> float:
        """Return the percentage of the scenarios that lose the amount or more."""
        return 100 * float(np.mean(self.pnl(self._scenarios) <= -self._loss))

    def _distance(self, direction: Floats) -> float:
        """Return how many standard deviations in a direction it takes to lose the amount."""
        return self._first_loss(lambda s: np.outer(s, self._root @ direction), MAX_DISTANCE_SD)

    def _nearest(self, direction: Floats) -> tuple[float, Floats]:
        """Return the locally shortest distance to the loss, and its direction.

        The direction is turned towards the steepest loss at the point reached, for as long as that
        shortens the distance.
        """
        distance, turn = self._distance(direction), 1.0
        for _ in range(40):
            if not np.isfinite(distance) or turn < 0.05:
                break
            point, steps = self._root @ direction * distance, _STEP_SD * self._root.T
            descent = self.pnl(point - steps) - self.pnl(point + steps)
            change = descent / max(np.linalg.norm(descent), 1e-300) - direction
            if np.linalg.norm(change) < 1e-4:
                break
            tried = direction + turn * change
            tried /= np.linalg.norm(tried)
            if (shorter := self._distance(tried)) < distance:
                distance, direction = shorter, tried
            else:
                turn /= 2
        return distance, direction

    def _first_loss(self, moves_of: Callable[[Floats], Floats], farthest: float) -> float:
        """Return the smallest size, up to `farthest`, whose moves lose the amount, or infinity."""
        sizes = farthest * _GRID
        reached = np.flatnonzero(self.pnl(moves_of(sizes))[1:] <= -self._loss)
        if not len(reached):
            return np.inf

        def spare(size: float) -> float:
            return self.pnl(moves_of(np.array([size])))[0] + self._loss

        return float(np.asarray(brentq(spare, *sizes[reached[0] : reached[0] + 2], xtol=1e-14)))
