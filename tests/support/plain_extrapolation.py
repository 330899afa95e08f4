"""Solvency II's two extrapolations, written out as the regulation gives them.

Each takes pillars in years and continuous zero rates, and returns the discount function P(years).
"""

from math import exp, log, sinh

import numpy as np


def smith_wilson(pillars, zeros, ufr_pct, alpha):
    w = log(1 + ufr_pct / 100)

    def wilson(t, u):
        low, high = min(t, u), max(t, u)
        return exp(-w * (t + u)) * (alpha * low - exp(-alpha * high) * sinh(alpha * low))

    prices = [exp(-z * u) - exp(-w * u) for z, u in zip(zeros, pillars, strict=True)]
    zeta = np.linalg.solve([[wilson(t, u) for u in pillars] for t in pillars], prices)
    return lambda t: exp(-w * t) + sum(z * wilson(t, u) for z, u in zip(zeta, pillars, strict=True))


def least_alpha(pillars, zeros, ufr_pct, point_years=60):
    """By bisection, with the forward rate as a difference of log discount factors."""

    def converges(alpha):
        curve = smith_wilson(pillars, zeros, ufr_pct, alpha)
        forward = log(curve(point_years - 0.001) / curve(point_years + 0.001)) / 0.002
        return abs(forward - log(1 + ufr_pct / 100)) <= 1e-4

    low, high = 0.05, 1.0
    if converges(low):
        return low
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (low, middle) if converges(middle) else (middle, high)
    return high


def first_smoothing_point(pillars, zeros, ufr_pct, alpha, weights=(1,)):
    """The last `len(weights)` pillars are the first smoothing point and the weighted tenors."""
    w, count = log(1 + ufr_pct / 100), len(pillars) - len(weights) + 1
    area = {0: 0} | {u: z * u for z, u in zip(zeros, pillars, strict=True)}
    liquid = [0, *pillars[:count]]
    before, point = liquid[-2:]

    def forward(a, b):
        return (area[b] - area[a]) / (b - a)

    llfr = weights[0] * forward(before, point)
    llfr += sum(v * forward(point, t) for v, t in zip(weights[1:], pillars[count:], strict=True))

    def discount(t):
        if t <= point:
            return exp(-np.interp(t, liquid, [area[u] for u in liquid]))
        h = t - point
        return exp(-area[point] - h * (w + (llfr - w) * (1 - exp(-alpha * h)) / (alpha * h)))

    return discount
