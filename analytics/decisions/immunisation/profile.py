"""The value of each bond at one date, as a function of a parallel shift right after purchase."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq, linprog, minimize_scalar

from ....schemas.arrays import Floats
from ....schemas.errors import ZinsriskError

MAX_SHIFT = 3.0
"""The largest shift that is searched, which stands for a shift of any size.

300 points of continuously compounded rate take a rate of 10% to -94.5% or to 2,109%.
"""
SMITH_WILSON_SHIFTS = np.linspace(-0.03, 0.03, 25)
"""The shifts that are searched on a Smith-Wilson curve. A much larger rise would make its long
discount factors negative."""
_MAX_EXPONENT = 600
_DUST = 1e-12
_INFEASIBLE = 2


class Unattainable(ZinsriskError):
    """No portfolio meets a requirement. The message says which, and what can be achieved."""


class Bend(NamedTuple):
    """A Smith-Wilson curve's response to a shift, at each payment time and last at the horizon."""

    shares: Floats
    """[time, pillar], as in `SmithWilson.shares`."""
    pillar_years: Floats

    def discounts(self, shifts: Floats) -> Floats:
        """Return the factors [time, shift] by which shifts change the discount factors."""
        return 1 + self.shares @ np.expm1(-np.outer(self.pillar_years, shifts))

    def curvatures(self) -> Floats:
        """Return d2 ln(P(t)/P(T))/dx2 for each payment time."""
        second = self.shares @ self.pillar_years**2 - (self.shares @ self.pillar_years) ** 2
        return second[:-1] - second[-1]


@dataclass(frozen=True)
class Profile:
    """Each bond's value at the horizon T, as a function of a shift x of continuous zero rates.

    V(x) = sum_t w_t exp(x (T - t)). The weights are not negative, so V is convex, and so is the
    value of any mix without short sales. On an extrapolated curve, t and T are the durations of
    single payments. A Smith-Wilson curve follows that formula to first order, and `bend` exactly.
    """

    weights: Any
    """Sparse [bond, time]: what each payment adds to the value at T, for 1 invested."""
    times: Floats
    horizon: float
    bend: Bend | None = None

    @property
    def max_shift(self) -> float:
        """Return the largest shift, either way, against which a mix is protected."""
        return float(SMITH_WILSON_SHIFTS[-1]) if self.bend else MAX_SHIFT

    def __len__(self) -> int:
        return self.weights.shape[0]

    def values(self, shifts: Floats) -> Floats:
        """Return V for each bond and shift, as [bond, shift]."""
        if self.bend:
            discounts = self.bend.discounts(shifts)
            return self.weights @ (discounts[:-1] / discounts[-1])
        exponents = np.outer(self.horizon - self.times, shifts)
        return self.weights @ np.exp(np.minimum(exponents, _MAX_EXPONENT))

    def growth(self, shifts: Floats) -> Floats:
        """Return the factor by which each shift changes what cash grows to by the horizon."""
        return 1 / self.bend.discounts(shifts)[-1] if self.bend else np.exp(shifts * self.horizon)

    def moment(self, power: int, about: float = 0.0) -> Floats:
        """Return sum_t w_t (t - about)^power for each bond; the second includes any bend."""
        curvatures = self.bend.curvatures() if self.bend and power == 2 else 0
        return self.weights @ ((self.times - about) ** power + curvatures)

    @property
    def durations(self) -> Floats:
        return self.moment(1) / self.moment(0)

    def mean(self, shares: Floats, power: int, about: float = 0.0) -> float:
        """Return a mix's duration (power 1), or its M squared about a time (power 2)."""
        return float(shares @ self.moment(power, about) / (shares @ self.moment(0)))

    def lowest(self, shares: Floats) -> tuple[float, float]:
        """Return a mix's critical shift, at which its value is lowest, and that value.

        At that shift its duration equals T. The shift is limited to `max_shift` either way.
        """
        if self.bend:
            return self._lowest_by_search(shares)
        weights = self.weights.T @ shares
        leads, weights = (self.horizon - self.times)[weights > 0], weights[weights > 0]

        def slope(shift: float) -> float:
            exponents = leads * shift
            return float((weights * leads) @ np.exp(exponents - exponents.max()))

        if abs(slope(0)) < _DUST:
            shift = 0.0
        elif slope(-MAX_SHIFT) >= 0:
            shift = -MAX_SHIFT
        elif slope(MAX_SHIFT) <= 0:
            shift = MAX_SHIFT
        else:
            shift = float(np.asarray(brentq(slope, -MAX_SHIFT, MAX_SHIFT, xtol=1e-14)))
        return shift, float(weights @ np.exp(leads * shift))

    def _lowest_by_search(self, shares: Floats) -> tuple[float, float]:
        """Return `lowest` for a value that need not be convex: from a grid, then between points."""

        def value(shift: float) -> float:
            return float(shares @ self.values(np.array([shift]))[:, 0])

        grid = SMITH_WILSON_SHIFTS
        place = int(np.argmin(shares @ self.values(grid)))
        bounds = grid[max(place - 1, 0)], grid[min(place + 1, len(grid) - 1)]
        found: Any = minimize_scalar(value, bounds=bounds, options={"xatol": 1e-10})
        is_better = found.fun < value(grid[place]) - _DUST
        shift = float(found.x if is_better else grid[place])
        return shift, value(shift)


def cheapest_mix(
    costs: Floats, zero: Floats | None = None, at_least_zero: Floats | None = None
) -> Floats | None:
    """Return the shares s >= 0 that add up to 1 and minimise costs . s, or None if infeasible.

    The optional constraints are zero . s = 0 and at_least_zero @ s >= 0.
    """
    equalities = np.vstack([np.ones(len(costs)), *([] if zero is None else [zero])])
    # If the simplex method cannot prove infeasibility, the interior-point method decides.
    for method in ("highs-ds", "highs-ipm"):
        result = linprog(
            costs,
            A_ub=None if at_least_zero is None else -at_least_zero,
            b_ub=None if at_least_zero is None else np.zeros(len(at_least_zero)),
            A_eq=equalities,
            b_eq=np.eye(len(equalities))[0],
            method=method,
            options={"primal_feasibility_tolerance": 1e-9},
        )
        if result.status == _INFEASIBLE:
            return None
        if result.success:
            shares = np.where(result.x > _DUST, result.x, 0)
            return shares / shares.sum()
    raise ZinsriskError("the solver could not decide whether the demand can be met; ease it")
