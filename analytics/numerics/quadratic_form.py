"""Quantile and expected shortfall of a quadratic form in normal variables, without simulation.

On its principal axes the loss is L = sum(b z + c z^2 / 2), with the cumulant generating function

    K(s) = sum(b^2 s^2 / (1 - c s) - log(1 - c s)) / 2.

The density of L at x, P(L > x) and E max(L - x, 0) are the integrals of
exp(K(s) - s x) / (2 pi i s^n), for n = 0, 1, 2, along a path that crosses the positive real axis
upwards. On a vertical path the integrand may die as slowly as a power of s. On a hyperbola that
leans to the proper side it dies exponentially, and the trapezoid rule converges geometrically.
"""

from dataclasses import dataclass

import numpy as np

from ...schemas.arrays import Bools, Floats

_LEAN = 0.25  # Radians between the hyperbola's asymptote and the vertical.
_STEP = 0.065  # The trapezoid rule's error is about exp(-2 pi _LEAN / _STEP).
_FIRST_NODES, _MAX_NODES = 48, 768
_LOG_NEGLIGIBLE = -23.0
# An axis with b^2 / c^2 above this makes the integrand negligible before its curvature shows.
_NEARLY_NORMAL = 250.0
_TAIL_TOLERANCE = 1e-9
_MAX_STEPS = 60


@dataclass(frozen=True)
class _Form:
    """Each desk's loss less its vertex, with arrays shaped [desks, 1, axes].

    K(s) = sum(s (p + q s) / (1 - c s) - log(1 - c s) / 2). A nearly normal axis has q = b^2 / 2.
    Any other has its square completed: p = b^2 / 2c, and -p goes into the vertex. So K has no
    linear growth left, and the sign of x alone says on which side exp(K(s) - s x) dies.
    """

    c: Floats
    p: Floats
    q: Floats

    def cumulant(self, s: Floats) -> Floats:
        """Return K at the complex points s [desks, points]."""
        s = s[..., None]
        rest = 1 - self.c * s
        # Several times faster than the complex logarithm.
        log = np.log(np.abs(rest)).sum(-1) + 1j * np.angle(rest).sum(-1)
        return (s * (self.p + self.q * s) / rest).sum(-1) - log / 2

    def saddle(self, s: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the x for which each real s [desks, points] is a saddle point.

        The saddle is that of exp(K(s) - s x) / s. Its width and Laplace's approximation of log P(L
        > x) are returned too.
        """
        at = s[..., None]
        inverse = 1 / (1 - self.c * at)
        pole = self.c * inverse
        k0 = at * (self.p + self.q * at) * inverse + np.log(inverse) / 2
        k1 = (self.p * inverse + self.q * at * (1 + inverse)) * inverse + pole / 2
        k2 = 2 * (self.p * self.c + self.q) * inverse * inverse * inverse + pole * pole / 2
        x = k1.sum(-1) - 1 / s
        width = 1 / np.sqrt(k2.sum(-1) + 1 / (s * s))
        return x, width, k0.sum(-1) - s * x + np.log(width / (s * np.sqrt(2 * np.pi)))


class _Path:
    """Hyperbolas through each desk's saddle point; K on them is kept from one x to the next."""

    def __init__(self, form: _Form, saddle: Floats, width: Floats, x: Floats) -> None:
        self._form, self._saddle, self._width = form, saddle[:, None], width[:, None]
        self._compute_nodes(x >= 0, _FIRST_NODES)

    def _compute_nodes(self, rightward: Bools, nodes: int) -> None:
        """Compute the path's nodes and weights, and K on them.

        The path is s(y) = saddle + width (sin(lean) (cosh y - 1) + i cos(lean) sinh y), for y >= 0.
        """
        y = _STEP * np.arange(nodes)
        across = np.where(rightward[:, None], 1, -1) * np.sin(_LEAN) * self._width
        up = 1j * np.cos(_LEAN) * self._width
        self._rightward = rightward
        self._s = self._saddle + across * (np.cosh(y) - 1) + up * np.sinh(y)
        self._cumulant = self._form.cumulant(self._s)
        # The lower half of the path is the conjugate of the upper; they share the first node.
        self._weight = (across * np.sinh(y) + up * np.cosh(y)) * (_STEP / np.pi)
        self._weight[:, 0] /= 2

    def integrals(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the density at x, P(L > x) and E max(L - x, 0)."""
        if (self._rightward != (x >= 0)).any():
            self._compute_nodes(x >= 0, self._s.shape[1])
        while True:
            exponent = self._cumulant - self._s * x[:, None]
            # Stop where the integrand first dies: a nearly normal axis can revive it far out,
            # but from there the path could as well go straight up, where it stays dead.
            dead = exponent.real < exponent.real[:, :1] + _LOG_NEGLIGIBLE
            dead = np.logical_or.accumulate(dead, axis=1)
            if dead[:, -1].all() or dead.shape[1] >= _MAX_NODES:
                break
            self._compute_nodes(self._rightward, 2 * dead.shape[1])
        density = np.exp(exponent, where=~dead, out=np.zeros_like(exponent)) * self._weight
        tail = density / self._s
        return density.imag.sum(1), tail.imag.sum(1), (tail / self._s).imag.sum(1)


def quadratic_tail(
    delta: Floats, gamma: Floats, root: Floats, confidence: float
) -> tuple[Floats, Floats]:
    """Return each desk's quantile and expected shortfall of a delta-gamma loss.

    The loss is -(d'x + x'Gx / 2), where x = root @ z.

    z is standard normal. delta is [desks, F], gamma [desks, F, F] and root [F, F], which may be
    singular. The confidence is above one half. A desk with a non-finite input gets NaN.
    """
    finite = np.isfinite(delta).all(1) & np.isfinite(gamma).all((1, 2)) & np.isfinite(root).all()
    quantile = np.where(finite, 0.0, np.nan)
    shortfall = quantile.copy()
    linear = -delta[finite] @ root
    square = -root.T @ gamma[finite] @ root
    c, axes = np.linalg.eigh((square + square.mT) / 2)
    b = np.einsum("df,dfa->da", linear, axes)
    deviation = np.hypot.reduce(np.hstack([b, c / np.sqrt(2)]), axis=1, initial=0.0)
    risky = deviation > 0
    if risky.any():
        scale = deviation[risky]
        at = np.flatnonzero(finite)[risky]
        unit = _unit_tail(b[risky] / scale[:, None], c[risky] / scale[:, None], 1 - confidence)
        quantile[at], shortfall[at] = unit[0] * scale, unit[1] * scale
    return quantile, shortfall


def _unit_tail(b: Floats, c: Floats, share: float) -> tuple[Floats, Floats]:
    """Return quantile and expected shortfall of sum(b z + c z^2 / 2), whose variance is one.

    It solves log P(L > x) = log(share) by Newton's method, with bisection where that leaves the
    bracket.
    """
    curved = b * b < _NEARLY_NORMAL * c * c
    p = np.divide(b * b, 2 * c, where=curved, out=np.zeros_like(b))
    form = _Form(c[:, None], p[:, None], np.where(curved, 0, b * b / 2)[:, None])
    saddle, x, width = _approximate_quantile(form, share)
    path = _Path(form, saddle, width, x)
    low, high = x - 3 / width, x + 3 / width
    density, tail, excess = path.integrals(x)
    for _ in range(_MAX_STEPS):
        unsolved = np.abs(tail / share - 1) > _TAIL_TOLERANCE
        if not unsolved.any():
            break
        low, high = np.where(tail > share, x, low), np.where(tail > share, high, x)
        with np.errstate(all="ignore"):  # Outside the support there is no density.
            newton = x + np.log(tail / share) * tail / density
        inside = (low < newton) & (newton < high)
        x = np.where(unsolved, np.where(inside, newton, (low + high) / 2), x)
        density, tail, excess = path.integrals(x)
    # A search that failed gives no figure rather than a wrong one.
    x = np.where(np.abs(tail / share - 1) < 1e3 * _TAIL_TOLERANCE, x, np.nan)
    quantile = x - p.sum(1)
    return quantile, quantile + excess / share


def _approximate_quantile(form: _Form, share: float) -> tuple[Floats, Floats, Floats]:
    """Return the saddle point, x and width at which Laplace's approximate tail equals `share`.

    It searches three ever finer grids in t, where s = 1 / (exp(-t) + max c) stays short of K's
    first pole.
    """
    largest = np.maximum(form.c.max(-1), 0)
    t, span = np.full_like(largest, -3.0), 80.0
    for _ in range(3):
        span /= 16
        # Within rounding of the pole, the tail is far smaller than any share.
        s = 1 / (np.maximum(np.exp(-t - span * np.arange(1, 16)), 1e-12 * largest) + largest)
        short = np.logical_and.accumulate(form.saddle(s)[2] > np.log(share), axis=1)
        t = t + span * short.sum(1, keepdims=True)
    s = 1 / (np.exp(-t - span / 2) + largest)
    x, width, _ = form.saddle(s)
    return s[:, 0], x[:, 0], width[:, 0]
