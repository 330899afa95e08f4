"""Zero curves that run from their liquid pillars to an ultimate forward rate (UFR).

Such a curve is a function of its liquid pillars. A shift moves those, and the rest follows.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from ...schemas.arrays import Floats, Ints, Numbers
from ..conventions.dates import DAYS_PER_YEAR
from ..conventions.units import BASIS_POINT
from ..numerics.interpolation import tents
from .series import TermStructure

MIN_ALPHA, MAX_ALPHA = 0.05, 1.0
_ALPHA_STEP = 0.01
_TABLE_DAYS = 2**16
_SHORTEST_DAYS = 0.01
"""The term whose zero rate stands for that of today, which is 0/0."""


@dataclass(frozen=True)
class Extrapolated(TermStructure, ABC):
    """A zero curve whose `offsets_days` and `values` are its liquid pillars alone."""

    ufr: float
    """The ultimate forward rate, continuously compounded."""
    alpha: float
    """The yearly speed at which forward rates approach the UFR."""
    spread: TermStructure | None = field(default=None, kw_only=True)
    """What a curve that is quoted as a spread adds to the extrapolated zero rates of its base."""

    @abstractmethod
    def log_discounts(self, years: Floats) -> Floats:
        """Return ln P(t) at these terms, without `spread`."""

    @abstractmethod
    def loadings(self, days: Numbers) -> Floats:
        """Return d ln P(t)/dz [day, pillar], for the zero rate z of each liquid pillar."""

    @abstractmethod
    def parallel_derivatives(self, days: Numbers) -> Floats:
        """Return -d ln P/dz and d2 ln P/dz2 [2, day], for a parallel move of the liquid rates."""

    @property
    def last_liquid_days(self) -> int:
        """Return the days to the pillar after which the curve is extrapolated."""
        return int(self.offsets_days[-1])

    @cached_property
    def years(self) -> Floats:
        return self.offsets_days / DAYS_PER_YEAR

    @cached_property
    def parallel_derivatives_by_day(self) -> Floats:
        """Return `parallel_derivatives` for each day on which a payment can lie."""
        return self.parallel_derivatives(np.arange(_TABLE_DAYS))

    def at(self, offsets_days: Ints | Floats) -> Floats:
        years = np.maximum(offsets_days, _SHORTEST_DAYS) / DAYS_PER_YEAR
        rates = -self.log_discounts(years.ravel()).reshape(years.shape) / years
        return rates + self.spread.at(offsets_days) if self.spread else rates

    def shifted(self, shift: TermStructure) -> Self:
        """Return the curve with its liquid rates shifted, and extrapolated with the same alpha."""
        return replace(self, values=self.values + shift.at(self.offsets_days))

    def with_ufr_shift(self, shift: float) -> Self:
        """Return the curve with a decimal amount added to the annually compounded UFR."""
        return replace(self, ufr=float(np.log(np.exp(self.ufr) + shift)))

    def linear(self) -> TermStructure:
        rates = TermStructure(self.offsets_days, self.values)
        return rates.shifted(self.spread) if self.spread else rates

    def equals(self, other: TermStructure) -> bool:
        if not (isinstance(other, Extrapolated) and super().equals(other)):
            return False
        own, theirs = (curve.spread or TermStructure.flat(0) for curve in (self, other))
        return (self.ufr, self.alpha) == (other.ufr, other.alpha) and own.equals(theirs)


@dataclass(frozen=True)
class SmithWilson(Extrapolated):
    """The curve P(t) = exp(-w t) (1 + sum_j zeta_j H(t, u_j)), for the UFR w and pillars u.

    H(t, u) = alpha min(t, u) - exp(-alpha max(t, u)) sinh(alpha min(t, u)). The zetas reprice the
    pillars, so each discount factor is linear in those of the pillars.
    """

    @classmethod
    def fitted(cls, liquid: TermStructure, ufr: float, convergence_years: float) -> Self | None:
        """Return the curve with the least alpha that converges, or None if no alpha does.

        It converges if its forward rate `convergence_years` from today is within 1 bp of the UFR,
        and its discount factors stay positive.
        """

        def curve(alpha: float) -> Self:
            return cls(liquid.offsets_days, liquid.values, ufr, float(alpha))

        def excess(alpha: float) -> float:
            return curve(alpha)._forward_gap(convergence_years) - BASIS_POINT

        for alpha in np.arange(MIN_ALPHA, MAX_ALPHA + _ALPHA_STEP / 2, _ALPHA_STEP):
            if excess(alpha) <= 0:
                if alpha > MIN_ALPHA:
                    alpha = scipy.optimize.brentq(excess, alpha - _ALPHA_STEP, alpha, xtol=1e-12)
                found = curve(alpha)  # pyright: ignore[reportArgumentType]
                months = np.arange(0, found.years[-1], 1 / 12)
                return found if np.isfinite(found.log_discounts(months)).all() else None
        return None

    def log_discounts(self, years: Floats) -> Floats:
        with np.errstate(invalid="ignore"):  # A negative discount factor gives no rate.
            return np.log1p(self._through(self._excess, years)[:, 0]) - self.ufr * years

    def shares(self, days: Numbers) -> Floats:
        """Return the share [day, pillar] of each discount factor that is due to each pillar's.

        Moves x of the pillars' rates multiply it by 1 + sum_j share_j (exp(-u_j x_j) - 1).
        """
        return self._shares_of(np.eye(len(self.years)), days)

    def loadings(self, days: Numbers) -> Floats:
        return -self.shares(days) * self.years

    def parallel_derivatives(self, days: Numbers) -> Floats:
        first, second = self._shares_of(self.years[:, None] ** [1, 2], days).T
        return np.stack([first, second - first**2])

    @cached_property
    def _excess(self) -> Floats:
        """Return P(u) exp(w u) - 1 [pillar, 1]."""
        return np.expm1((self.ufr - self.values) * self.years)[:, None]

    @cached_property
    def _kernel(self) -> Floats:
        """Return H [pillar, pillar]."""
        low, high = (f.outer(self.years, self.years) * self.alpha for f in (np.minimum, np.maximum))
        return low - np.exp(-high) * np.sinh(low)

    def _shares_of(self, figures: Floats, days: Numbers) -> Floats:
        """Return `shares` times some figures [pillar, figure]."""
        columns = np.hstack([self._excess, (1 + self._excess) * figures])
        found = self._through(columns, days / DAYS_PER_YEAR)
        return found[:, 1:] / (1 + found[:, :1])

    def _through(self, values: Floats, years: Floats) -> Floats:
        """Return sum_j zeta_j H(t, u_j) [term, column], for the zetas that meet each column.

        Running sums over the pillars before and after t avoid a matrix of terms by pillars.
        """
        zeta, pillars = np.linalg.solve(self._kernel, values), self.alpha * self.years[:, None]
        place, term = np.searchsorted(self.years, years), self.alpha * years[:, None]
        none = np.zeros((1, zeta.shape[1]))

        def before(weights: Floats) -> Floats:
            return np.vstack([none, np.cumsum(zeta * weights, axis=0)])[place]

        def after(weights: Floats | float) -> Floats:
            return np.vstack([np.cumsum((zeta * weights)[::-1], axis=0)[::-1], none])[place]

        earlier = before(pillars) - np.exp(-term) * before(np.sinh(pillars))
        return earlier + term * after(1.0) - np.sinh(term) * after(np.exp(-pillars))

    def _forward_gap(self, years: float) -> float:
        """Return |f(t) - w| at a term beyond the pillars; 1 if a discount factor turns negative.

        There P(t) exp(w t) = A - B exp(-alpha t).
        """
        zeta, pillars = np.linalg.solve(self._kernel, self._excess[:, 0]), self.alpha * self.years
        limit, rest = 1 + zeta @ pillars, zeta @ np.sinh(pillars) * np.exp(-self.alpha * years)
        return float(self.alpha * abs(rest) / (limit - rest)) if limit > max(rest, 0) else 1.0


@dataclass(frozen=True)
class FirstSmoothingPoint(Extrapolated):
    """Solvency II's curve from 2027, with constant forward rates up to the first smoothing point F.

    Beyond it, f(F, F + h) = w + (LLFR - w) (1 - exp(-alpha h))/(alpha h) for the UFR w. The last
    liquid forward rate is LLFR = v_F f(P, F) + sum_t v_t f(F, t), where P is the pillar before F
    and t are the pillars after it.
    """

    weights: tuple[float, ...]
    """The weights v of F and of each later pillar."""

    @property
    def last_liquid_days(self) -> int:
        return int(self.offsets_days[-len(self.weights)])

    def log_discounts(self, years: Floats) -> Floats:
        return -self._through((self.values - self.ufr)[:, None], years)[:, 0] - self.ufr * years

    def loadings(self, days: Numbers) -> Floats:
        return -self._through(np.eye(len(self.years)), days / DAYS_PER_YEAR)

    def parallel_derivatives(self, days: Numbers) -> Floats:
        first = self._through(np.ones((len(self.years), 1)), days / DAYS_PER_YEAR)[:, 0]
        return np.stack([first, 0 * first])

    def _through(self, rates: Floats, years: Floats) -> Floats:
        """Return z t [term, column] for each column of liquid rates, if the UFR is zero."""
        knots = np.append(0, self.years)
        areas = np.vstack([0 * rates[:1], rates * self.years[:, None]])
        point = len(knots) - len(self.weights)
        others = np.array([point - 1, *range(point + 1, len(knots))])
        forwards = (areas[others] - areas[point]) / (knots[others] - knots[point])[:, None]
        beyond = -np.expm1(-self.alpha * np.maximum(years - knots[point], 0)) / self.alpha
        within = np.minimum(years, knots[point])
        liquid = np.column_stack([np.interp(within, knots, column) for column in areas.T])
        return liquid + np.outer(beyond, np.array(self.weights) @ forwards)


def pillar_weights(curve: Extrapolated, knots: Ints) -> Floats:
    """Return the weights [pillar, factor] by which factors at `knots` move the liquid rates."""
    return tents(curve.offsets_days, knots)
