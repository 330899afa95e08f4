"""The Hull-White model of rights with several dates: its fit to the market, and its lattice.

Let H(t) = (1 - exp(-a t))/a, with the mean reversion a, and call g = H(last payment) - H(t) the
*lead* of a payment at time t. The numeraire is the zero bond of the last payment. On an exercise
date the model's state is s z, where z is standard normal and s is that date's *scale*. A payment
that is worth w today is then worth

    w exp(g s z - g^2 s^2/2) = w sum over k of (g s)^k He_k(z)/k!,

where He_k are the Hermite polynomials. So all that an exercise gives is one polynomial in z, whose
coefficients come from the *moments* sum(w g^k) of its payments. Each scale is fitted so that the
European option on that date has its market price, and the right is then rolled back on a grid of z.
The grid is the same for every date, rate and volatility, which keeps the method stable.

The compiled functions share this file because numba renews its cache only when their own file
changes. The tests compare them with a plain, slow version.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermevander

from ....schemas.arrays import Bools, Floats, Ints
from ...numerics.compiled import compiled

_compiled = compiled(fastmath={"reassoc", "contract"})
_inlined = compiled(fastmath={"reassoc", "contract"}, inline="always")

_POINTS, _SPACING = 64, 0.2
_GRID = _SPACING * (np.arange(_POINTS) - 27)
"""Values of z. They reach further up, as the numeraire gives more weight to high rates."""
_ROOT_2PI = math.sqrt(2 * math.pi)
_NORMAL = np.exp(-(_GRID**2) / 2) / np.exp(-(_GRID**2) / 2).sum()
_MAX_TERMS = 64
_HERMITE = np.ascontiguousarray(hermevander(_GRID, _MAX_TERMS - 1).T)
_INVERSE = 1 / np.arange(1.0, _MAX_TERMS + 1)
_FULL_STEP = -math.log1p(-2 / 3 * _SPACING**2)
"""The growth of ln(variance) in one step of the lattice, for which five branches are stable."""
_INDEPENDENT = 30.0
"""Where ln(variance) grows by more than this, the earlier state says nothing of the later one."""
_MAX_DEVIATION = 4.0
"""The largest g s, which is the standard deviation of the logarithm of a zero bond's price."""
_FITTED_SD, _UNFITTED_SD = 4.0, 6.0
"""So far from the money an option's price says little about the scale, and then nothing."""


class Rights(NamedTuple):
    """Contracts in one market, with one row each. Most fields are as in `Contracts`."""

    sign: Floats
    strike: Floats
    reversion: Floats
    shift: Floats
    is_lognormal: Bools
    is_absolute: Bools
    """Whether `smile_strikes` are rates, rather than distances from the forward rate."""
    smile_strikes: Floats
    volatilities: Floats
    """[contract, exercise, strike of the smile]."""
    exercises: Ints
    expiry_years: Floats
    present: Floats
    """[contract, entry]: its present value."""
    annuity: Floats
    """[contract, entry]: the present value of its accrual."""
    years: Floats
    shapes: Floats
    """[contract, 2, entry]: how the first two numbers of a case move ln(its present value)."""
    set_apart: Floats
    since: Ints
    until: Ints


class Solution(NamedTuple):
    """The output arrays, which `solve` fills in."""

    values: Floats
    """[contract, case]."""
    is_due: Bools
    """Whether it is exercised today, in the first case."""
    used: Floats
    """[contract, case, entry]: dV/d(its present value), for as many cases as it has room for."""
    vegas: Floats
    """[contract, exercise]: about dV/d ln(its volatility), in the first of those cases."""
    refits: Floats
    """[contract, entry]: dV/d ln(its claim) through the fit of the scales, in that case too."""


@_compiled
def solve(rights: Rights, cases: Floats, solution: Solution) -> None:
    """Value each right in each case: a move of rates, a tilt, and a factor on the volatilities.

    The result is kept between the right's best European option and the sum of them all. It could
    leave those bounds only where the quotes cannot all be met, as when later ones have less
    variance than earlier ones.
    """
    for c in range(len(rights.sign)):
        count, sign = rights.exercises[c], rights.sign[c]
        since, until = rights.since[c], rights.until[c]
        leads, longest = _leads(rights, c)
        present, annuity = rights.present[c].copy(), rights.annuity[c].copy()
        annuities, scales, fits = np.empty((count, 2)), np.empty(count), np.empty((count, 2))
        terms = _terms_needed(rights, c, leads, longest, cases[:, 2].max())
        moments, gains = np.empty((count, terms)), np.empty((count, _POINTS))
        for k in range(len(cases)):
            set_apart = 0.0
            for j in range(len(present)):
                if until[j] > since[j]:
                    move = (
                        cases[k, 0] * rights.shapes[c, 0, j] + cases[k, 1] * rights.shapes[c, 1, j]
                    )
                    growth = math.exp(-move)
                    present[j] = rights.present[c, j] * growth
                    annuity[j] = rights.annuity[c, j] * growth
                    set_apart += rights.set_apart[c, j] * present[j]
            _sum_moments(present, leads, since, until, moments)
            _sum_moments(annuity, leads, since, until, annuities)
            best, total = _calibrate(
                rights, c, cases[k, 2], moments, annuities, longest, scales, fits
            )
            value = _roll_back(sign, moments, scales, gains)
            solution.values[c, k] = min(max(value, best), total) - set_apart
            if k == 0:
                solution.is_due[c] = rights.expiry_years[c, 0] == 0 and gains[0, 0] > 0
            if k < solution.used.shape[1]:
                vegas = solution.vegas[c] if k == 0 else np.zeros(count)
                by_moment = _roll_forward(scales, gains, terms, vegas)
                chances = _by_entry(by_moment, leads, since, until)
                for j in range(len(present)):
                    solution.used[c, k, j] = sign * chances[j] - rights.set_apart[c, j]
            if k == 0 and solution.used.shape[1]:
                by_moment, by_annuity = _refits(moments, annuities, scales, fits, solution.vegas[c])
                by_amount = _by_entry(by_moment, leads, since, until)
                by_accrual = _by_entry(by_annuity, leads, since, until)
                for j in range(len(present)):
                    solution.refits[c, j] = by_amount[j] * present[j] + by_accrual[j] * annuity[j]


@_compiled
def _leads(rights: Rights, c: int) -> tuple[Floats, Floats]:
    """Return the lead of each entry, and for each exercise the longest lead that it may give."""
    years, a, count = rights.years[c], rights.reversion[c], rights.exercises[c]
    leads, longest, end = np.empty(len(years)), np.empty(count), 0.0
    for j in range(len(years)):
        end = max(end, years[j])
    for j in range(len(years)):
        leads[j] = -math.exp(-a * years[j]) * math.expm1(-a * (end - years[j])) / a
    for i in range(count):
        expiry = rights.expiry_years[c, i]
        longest[i] = -math.exp(-a * expiry) * math.expm1(-a * max(end - expiry, 1e-3)) / a
    return leads, longest


@_compiled
def _terms_needed(rights: Rights, c: int, leads: Floats, longest: Floats, factor: float) -> int:
    """Return how many terms of the Hermite series leave an error (g s)^k/sqrt(k!) below 1e-7."""
    moments, annuities = np.empty((len(longest), 2)), np.empty((len(longest), 2))
    _sum_moments(rights.present[c], leads, rights.since[c], rights.until[c], moments)
    _sum_moments(rights.annuity[c], leads, rights.since[c], rights.until[c], annuities)
    largest = 0.0
    for i in range(len(longest)):
        annuity = max(annuities[i, 0], 1e-12)
        deviation = _deviation(rights, c, i, moments[i, 0] / annuity, factor)
        scale = _scale_at_the_money(moments, annuities, i, deviation)
        largest = max(largest, min(1.3 * scale * longest[i], _MAX_DEVIATION))
    terms, error = 2, largest
    while error > 1e-7 and terms < _MAX_TERMS:
        error *= largest / math.sqrt(terms)
        terms += 1
    return terms


@_compiled
def _sum_moments(values: Floats, leads: Floats, since: Ints, until: Ints, sums: Floats) -> None:
    """Fill `sums` [exercise, k] with the sum of value x lead^k over what each exercise gives."""
    count, terms = sums.shape
    for i in range(count):
        for k in range(terms):
            sums[i, k] = 0.0
    for j in range(len(values)):
        if until[j] > since[j] and values[j] != 0:
            term, last, before = values[j], until[j] - 1, since[j] - 1
            for k in range(terms):
                sums[last, k] += term
                if before >= 0:
                    sums[before, k] -= term
                term *= leads[j]
    for i in range(count - 2, -1, -1):
        for k in range(terms):
            sums[i, k] += sums[i + 1, k]


@_compiled
def _by_entry(by_moment: Floats, leads: Floats, since: Ints, until: Ints) -> Floats:
    """Turn derivatives by the moments [exercise, k] into derivatives by each entry's value."""
    count, terms = by_moment.shape
    sums, found = np.zeros((count + 1, terms)), np.zeros(len(leads))
    for i in range(count):
        for k in range(terms):
            sums[i + 1, k] = sums[i, k] + by_moment[i, k]
    for j in range(len(leads)):
        for k in range(terms - 1, -1, -1):
            found[j] = found[j] * leads[j] + sums[until[j], k] - sums[since[j], k]
    return found


@_inlined
def _deviation(rights: Rights, c: int, i: int, distance: float, factor: float) -> float:
    """Return the quoted standard deviation of an exercise's swap rate, as that of a normal rate.

    `distance` is the strike less the forward rate. A lognormal quote is converted by the formula
    of Hagan and Woodward.
    """
    strike = rights.strike[c]
    at, quote = strike if rights.is_absolute[c] else distance, rights.volatilities[c, i, 0]
    for n in range(rights.smile_strikes.shape[1] - 1):
        left, right = rights.smile_strikes[c, n], rights.smile_strikes[c, n + 1]
        rise = rights.volatilities[c, i, n + 1] - rights.volatilities[c, i, n]
        quote += rise * min(max((at - left) / (right - left), 0.0), 1.0)
    quote = max(quote, 0.0) * factor * math.sqrt(rights.expiry_years[c, i])
    if not rights.is_lognormal[c]:
        return quote
    forward = max(strike - distance + rights.shift[c], 1e-5)
    strike = max(strike + rights.shift[c], 1e-5)
    log = math.log(forward / strike)
    mean = forward if abs(log) < 1e-7 else (forward - strike) / log
    return quote * mean / (1 + (1 - log * log / 120) * quote**2 / 24 + quote**4 / 5760)


@_inlined
def _scale_at_the_money(moments: Floats, annuities: Floats, i: int, deviation: float) -> float:
    """Return the scale at which, to first order, an exercise's swap rate has this deviation.

    The slope is that of the swap at the money, which is positive whatever the strike.
    """
    annuity = max(annuities[i, 0], 1e-12)
    slope = moments[i, 0] / annuity * annuities[i, 1] - moments[i, 1]
    return deviation * annuity / slope if slope > 0 and annuity > 1e-12 else 0.0


@_compiled
def _calibrate(
    rights: Rights,
    c: int,
    factor: float,
    moments: Floats,
    annuities: Floats,
    longest: Floats,
    scales: Floats,
    fits: Floats,
) -> tuple[float, float]:
    """Fill `scales`, and return the value of the best European option and the sum of them all.

    `fits` [exercise, 2] gets the deviation and the root of each fit; without a fit both are zero.
    """
    best = total = earlier = 0.0
    ratio = 1.0  # Of the fitted scale to the one at the money; it changes little between dates.
    for i in range(len(scales)):
        annuity = max(annuities[i, 0], 1e-12)
        distance = moments[i, 0] / annuity
        deviation = _deviation(rights, c, i, distance, factor)
        most = _MAX_DEVIATION / longest[i]
        scale, time_value = min(_scale_at_the_money(moments, annuities, i, deviation), most), 0.0
        fits[i, 0] = fits[i, 1] = 0.0
        if abs(distance) < _UNFITTED_SD * deviation:
            d = abs(distance) / deviation
            time_value = annuity * deviation * (_density(d) - d * _above(d))  # Bachelier's.
            if scale > 0:
                bounds = 0.4 * scale, min(2.5 * scale, most)
                guess, lead = min(ratio * scale, most), annuities[i, 1] / annuity
                fitted, root = _fitted(
                    moments, i, time_value, guess, bounds, distance / deviation, lead
                )
                ratio, fits[i, 0], fits[i, 1] = fitted / scale, deviation, root
                scale += (fitted - scale) * min((_UNFITTED_SD - d) / (_UNFITTED_SD - _FITTED_SD), 1)
        european = max(rights.sign[c] * moments[i, 0], 0.0) + time_value
        best, total = max(best, european), total + european
        scales[i] = earlier = max(scale, earlier)
    return best, total


@_inlined
def _fitted(
    moments: Floats,
    i: int,
    target: float,
    scale: float,
    bounds: tuple[float, float],
    distance_sd: float,
    lead: float,
) -> tuple[float, float]:
    """Return the scale at which the option out of the money is worth `target`, and its root.

    The payments are worth F(z) = sum of c_k He_k(z), which is positive below a root z. So the
    receiver's option is worth c_0 N(z) - n(z) times the sum of c_k He_(k-1)(z). Newton's method
    finds the root in the same loop, as that of F over the annuity, whose mean lead is `lead`.
    """
    z = distance_sd + lead * scale
    for _ in range(20):
        value, slope, tail = moments[i, 0], 0.0, 0.0
        power, hermite, previous = 1.0, 1.0, 0.0
        for k in range(1, moments.shape[1]):
            power *= scale * _INVERSE[k - 1]
            coefficient = moments[i, k] * power
            tail += coefficient * hermite
            slope += coefficient * hermite * k
            hermite, previous = z * hermite - (k - 1) * previous, hermite
            value += coefficient * hermite
        slope -= lead * scale * value
        if not slope < 0:
            break
        miss = min(max(-value / slope, -1.0), 1.0)
        change, density = 0.0, _density(z)
        if abs(miss) < 0.2:
            below = _above(-z) if moments[i, 0] < 0 else -_above(z)
            price = moments[i, 0] * below - density * (tail - value * miss / 2)
            change = math.log(target / price) * price / (-density * slope) if price > 0 else 0.3
            change = min(max(change, -0.3), 0.3)
            change = min(max(change, bounds[0] / scale - 1), bounds[1] / scale - 1)
        growth = 1 + change + change * change / 2
        z = (z + miss - lead * scale) / growth + lead * scale * growth
        scale *= growth
        if abs(change) < 3e-4 and abs(miss) < 3e-3:
            break
    return scale, z


@_compiled
def _refits(
    moments: Floats, annuities: Floats, scales: Floats, fits: Floats, vegas: Floats
) -> tuple[Floats, Floats]:
    """Return dV/d(moment) [exercise, k] and dV/d(annuity) [exercise, 1] through the scales.

    A scale moves so that the model's European option keeps up with Bachelier's. Where a date only
    carries on the scale of the one before, its entry in `vegas` is passed on to that one.
    """
    by_moment, by_annuity = np.zeros(moments.shape), np.zeros((len(scales), 1))
    for i in range(len(scales) - 1, -1, -1):
        deviation, z = fits[i, 0], fits[i, 1]
        if i and scales[i] == scales[i - 1]:
            vegas[i - 1], vegas[i] = vegas[i - 1] + vegas[i], 0.0
        elif deviation > 0:
            d = moments[i, 0] / max(annuities[i, 0], 1e-12) / deviation
            by_moment[i, 0], vega = _above(z) - _above(d), 0.0
            power, hermite, previous = _density(z), 1.0, 0.0
            for k in range(1, moments.shape[1]):
                power *= scales[i] * _INVERSE[k - 1]
                by_moment[i, k] = power * hermite
                vega -= k * moments[i, k] * by_moment[i, k]
                hermite, previous = z * hermite - (k - 1) * previous, hermite
            share = vegas[i] / vega if vega > 0 else 0.0
            by_annuity[i, 0] = share * deviation * _density(d)
            for k in range(moments.shape[1]):
                by_moment[i, k] *= share
    return by_moment, by_annuity


@_inlined
def _density(z: float) -> float:
    return math.exp(-z * z / 2) / _ROOT_2PI


@_inlined
def _above(z: float) -> float:
    """Return the chance that a standard normal variable lies above z."""
    return math.erfc(z / math.sqrt(2)) / 2


def _branches(growth: float, z: Floats | float) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Return the weights of moving from z by -2 to 2 points while ln(variance) grows by so much.

    The next state is normal, with the mean r z and the variance 1 - r^2, where r = exp(-growth/2).
    The weights match its first four moments.
    """
    pull = math.expm1(-growth / 2)
    mean, variance = z * (pull / _SPACING), -pull * (2 + pull) / _SPACING**2
    second, third = mean * mean + variance, mean * (mean * mean + 3 * variance)
    fourth = mean * third + 3 * variance * second
    far, far_tilt = (fourth - second) * (1 / 24), (third - mean) * (1 / 12)
    near, near_tilt = (4 * second - fourth) * (1 / 6), (4 * mean - third) * (1 / 6)
    stay = 1 - 2 * (far + near)
    return far - far_tilt, near - near_tilt, stay, near + near_tilt, far + far_tilt  # pyright: ignore[reportReturnType]


_FULL_BRANCHES = np.array(_branches(_FULL_STEP, _GRID))
_branches_at = _inlined(_branches)


@_inlined
def _steps_between(earlier: float, later: float, branches: Floats) -> int:
    """Return the number of full steps between two scales, and fill `branches` for the rest.

    It is -1 where the later state does not depend on the earlier one.
    """
    growth = 0.0 if later == earlier else 2 * math.log(later / earlier)
    if growth > _INDEPENDENT:
        return -1
    steps = int(growth / _FULL_STEP)
    rest = growth - steps * _FULL_STEP
    for n in range(_POINTS):
        branches[0, n], branches[1, n], branches[2, n], branches[3, n], branches[4, n] = (
            _branches_at(rest, _GRID[n])
        )
    return steps


@_inlined
def _step_back(values: Floats, branches: Floats, padded: Floats) -> None:
    """Replace values by their means one step earlier. Beyond the grid they count as flat."""
    for n in range(_POINTS):
        padded[n + 2] = values[n]
    padded[0] = padded[1] = values[0]
    padded[_POINTS + 2] = padded[_POINTS + 3] = values[_POINTS - 1]
    for n in range(_POINTS):
        total = 0.0
        for move in range(5):
            total += branches[move, n] * padded[n + move]
        values[n] = total


@_inlined
def _step_forward(chances: Floats, branches: Floats, padded: Floats) -> None:
    """Replace the chances of the states by those one step later: the transpose of `_step_back`."""
    for n in range(_POINTS + 4):
        padded[n] = 0.0
    for move in range(5):
        for n in range(_POINTS):
            padded[n + move] += branches[move, n] * chances[n]
    for n in range(_POINTS):
        chances[n] = padded[n + 2]
    chances[0] += padded[0] + padded[1]
    chances[_POINTS - 1] += padded[_POINTS + 2] + padded[_POINTS + 3]


@_inlined
def _boundary(gains: Floats, i: int, n: int) -> tuple[int, int, float, float, float]:
    """Describe where the gain from exercise changes its sign, between the points n and n + 1.

    Returns the point with a gain, the other point, and the distance of the boundary from the first
    in points; then the gain's first and second derivative there, towards the first point.
    """
    inside, outside = (n, n + 1) if gains[i, n] > 0 else (n + 1, n)
    high, low = gains[i, inside], gains[i, outside]
    higher, lower = gains[i, 2 * inside - outside], gains[i, 2 * outside - inside]
    share = high / (high - low)
    slope = ((1 - share) * (higher - low) + share * (high - lower)) / 2
    bend = (1 - share) * (higher - 2 * high + low) + share * (high - 2 * low + lower)
    share += share * (1 - share) * min(max(-bend / (2 * (high - low)), -1.0), 1.0)
    return inside, outside, share, slope, bend


@_compiled
def _roll_back(sign: float, moments: Floats, scales: Floats, gains: Floats) -> float:
    """Return today's value, and fill `gains` [exercise, point] with what exercise gains there.

    A sum over points misses some of the area beside the kink at the boundary of exercise. That is
    added by the formula of Euler and Maclaurin, so that the value is smooth in the market.
    """
    values, padded, branches = np.zeros(_POINTS), np.empty(_POINTS + 4), np.empty((5, _POINTS))
    gain = np.empty(_POINTS)
    for i in range(len(scales) - 1, -1, -1):
        for n in range(_POINTS):
            gain[n] = -values[n]
        power = sign
        for k in range(moments.shape[1]):
            coefficient = moments[i, k] * power
            for n in range(_POINTS):
                gain[n] += coefficient * _HERMITE[k, n]
            power *= scales[i] * _INVERSE[k]
        for n in range(_POINTS):
            gains[i, n] = gain[n]
            values[n] += max(gain[n], 0.0)
        first, last = _POINTS, 0
        for n in range(1, _POINTS - 2):  # Without a branch, this search runs on vectors.
            changes = (gain[n] > 0) != (gain[n + 1] > 0)
            first, last = min(first, n if changes else _POINTS), max(last, n if changes else 0)
        for n in range(first, last + 1):
            if (gain[n] > 0) != (gain[n + 1] > 0):
                inside, outside, share, slope, bend = _boundary(gains, i, n)
                second = (share * share - share + 1 / 6) / 2
                third = share * (share - 0.5) * (share - 1) / 6
                missed = slope * second + bend * third
                values[inside] += missed * (1 - share) + 2 * slope * third
                values[outside] += missed * share - 2 * slope * third
        steps = _steps_between(scales[i - 1], scales[i], branches) if i else -1
        if steps < 0:
            mean = 0.0
            for n in range(_POINTS):
                mean += values[n] * _NORMAL[n]
            for n in range(_POINTS):
                values[n] = mean
            continue
        _step_back(values, branches, padded)
        for _ in range(steps):
            _step_back(values, _FULL_BRANCHES, padded)
    return values[0]


@_compiled
def _roll_forward(scales: Floats, gains: Floats, terms: int, vegas: Floats) -> Floats:
    """Return dV/d(moment) [exercise, k] of a receiver, and add dV/d ln(scale) to `vegas`.

    Both follow from the chance of each state on the paths on which the right is still unused.
    """
    by_moment = np.empty((len(scales), terms))
    padded, branches = np.empty(_POINTS + 4), np.empty((5, _POINTS))
    unused, used, left = np.empty(_POINTS), np.empty(_POINTS), 1.0
    for i in range(len(scales)):
        steps = _steps_between(scales[i - 1], scales[i], branches) if i else -1
        if steps < 0:
            for n in range(_POINTS):
                unused[n] = left * _NORMAL[n]
        else:
            for _ in range(steps):
                _step_forward(unused, _FULL_BRANCHES, padded)
            _step_forward(unused, branches, padded)
        for n in range(_POINTS):
            used[n] = unused[n] * (gains[i, n] > 0)
        for n in range(1, _POINTS - 2):
            if (gains[i, n] > 0) != (gains[i, n + 1] > 0):
                inside, outside, share, slope, _ = _boundary(gains, i, n)
                density = unused[inside] * (1 - share) + unused[outside] * share
                used[inside] += density * (share - 0.5) * (1 - share)
                used[outside] += density * (share - 0.5) * share
                vegas[i] += max(density * slope, 0.0) / _SPACING**2
        power = 1.0
        for k in range(terms):
            total = 0.0
            for n in range(_POINTS):
                total += used[n] * _HERMITE[k, n]
            by_moment[i, k] = total * power
            power *= scales[i] * _INVERSE[k]
        for n in range(_POINTS):
            unused[n] -= used[n]
        left -= by_moment[i, 0]
    return by_moment
