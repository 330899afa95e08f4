"""The compiled loops that revalue many European options in a block of scenarios.

Their plain twin is `_numpy_values` in option_scenarios.py. Three rules make them fast:

- Each innermost loop runs over the scenarios, so that LLVM turns it into vector instructions.
- exp, log and the normal distribution are polynomials, as a call to the C library would prevent
  that. They share this file with the loops because numba renews its cache only when it changes.
- All numbers are float32, so a vector holds twice as many. Numba takes a bare literal for a
  float64, hence `f32(1)`. To avoid cancellation, the loops sum changes in value, not values.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy import float32 as f32
from scipy.special import erfcx, ndtr

from ...schemas.arrays import Bools, Floats, Ints
from ..numerics.compiled import compiled

# "contract" only fuses a product with a sum. Other flags would reorder sums or lose a NaN.
_FASTMATH = {"contract"}
_inlined: Callable[..., Callable[..., Any]] = register_jitable(
    forceinline=True, fastmath=_FASTMATH, error_model="numpy"
)


class SparseRows(NamedTuple):
    """A matrix in compressed sparse row format."""

    starts: Ints
    """The first entry of each row, and then the number of entries."""
    columns: Ints
    weights: Floats


class Tile(NamedTuple):
    """A few options, with the claims and volatilities that they need. All floats are float32.

    A `row` is one of those claims or volatilities. Plain arrays have one entry for each option.
    """

    loadings: SparseRows
    """[row, factor]: a scenario multiplies a row's value by exp(loadings @ moves)."""
    annuity_claims: SparseRows
    """[option, row]: today's value of each claim in the annuity."""
    underlying_claims: SparseRows
    volatility_row: Ints
    owner: Ints
    is_black: Bools
    size: Floats
    sign: Floats
    shift: Floats
    shifted_strike: Floats
    deviation: Floats
    annuity: Floats
    """Today's value of the annuity; `underlying` and `value` are today's too."""
    underlying: Floats
    value: Floats
    knot_starts: Ints
    """The first entry of each option's smile in `knots` and `bends`."""
    knots: Floats
    bends: Floats


@compiled(fastmath=_FASTMATH)
def add_gains(tile: Tile, moves: Floats, gains: Floats) -> None:
    """Add each option's change in value under `moves` [factor, scenario] to its owner's `gains`.

    An option is worth size x A x price(U/A + shift), where A is its annuity and U its underlying.
    """
    scenarios = moves.shape[1]
    growth = _growth(tile.loadings, moves)
    annuity, forward = np.empty(scenarios, f32), np.empty(scenarios, f32)
    deviation, time_value = np.empty(scenarios, f32), np.empty(scenarios, f32)
    for option in range(len(tile.owner)):
        _multiply_row(tile.annuity_claims, option, growth, annuity)
        _multiply_row(tile.underlying_claims, option, growth, forward)
        annuity_today, underlying_today = tile.annuity[option], tile.underlying[option]
        shift, deviation_today = tile.shift[option], tile.deviation[option]
        for s in range(scenarios):
            annuity[s] += annuity_today
            forward[s] = (forward[s] + underlying_today) / annuity[s] + shift
            deviation[s] = deviation_today

        for entry in range(tile.knot_starts[option], tile.knot_starts[option + 1]):
            knot, bend = tile.knots[entry], tile.bends[entry]
            for s in range(scenarios):
                deviation[s] += bend * _at_least(knot - forward[s], f32(0))
        row = tile.volatility_row[option]
        for s in range(scenarios):
            deviation[s] += deviation[s] * growth[row, s]

        strike, is_black = tile.shifted_strike[option], tile.is_black[option]
        if deviation_today == 0 or (is_black and strike <= 0):
            for s in range(scenarios):
                time_value[s] = f32(0) * deviation[s]  # A missing volatility stays NaN.
        elif is_black:
            for s in range(scenarios):
                time_value[s] = _black_time_value(forward[s], strike, deviation[s])
        else:
            for s in range(scenarios):
                time_value[s] = _bachelier_time_value(forward[s], strike, deviation[s])

        owner, size, sign = tile.owner[option], tile.size[option], tile.sign[option]
        value_today = tile.value[option]
        for s in range(scenarios):
            price = _at_least(sign * (forward[s] - strike), f32(0)) + time_value[s]
            gains[owner, s] += size * annuity[s] * price - value_today


@_inlined
def _growth(loadings: SparseRows, moves: Floats) -> Any:
    """Return exp(loadings @ moves) - 1: the relative change of each row in each scenario."""
    rows, scenarios = len(loadings.starts) - 1, moves.shape[1]
    growth, exponent = np.empty((rows, scenarios), f32), np.empty(scenarios, f32)
    for row in range(rows):
        _multiply_row(loadings, row, moves, exponent)
        for s in range(scenarios):
            growth[row, s] = _exp_minus(exponent[s], f32(1))
    return growth


@_inlined
def _multiply_row(matrix: SparseRows, row: int, table: Floats, product: Floats) -> None:
    """Set `product` to matrix[row] @ table."""
    for s in range(len(product)):
        product[s] = 0
    for entry in range(matrix.starts[row], matrix.starts[row + 1]):
        column, weight = matrix.columns[entry], matrix.weights[entry]
        for s in range(len(product)):
            product[s] += weight * table[column, s]


def _interpolant(function: Callable[[Floats], Floats], degree: int, *domain: float) -> Any:
    """Return the polynomial through the domain's Chebyshev nodes, highest power first."""
    series = np.polynomial.Chebyshev.interpolate(function, degree, domain)
    return tuple(series.convert(kind=np.polynomial.Polynomial).coef[::-1].astype(f32))


_LOG_2, _DENSITY_AT_0 = math.log(2), 1 / math.sqrt(2 * math.pi)
_BLACK_FAR_SD, _BACHELIER_FAR_SD = 8.0, 6.0
"""So many standard deviations from the money, the time value is too small for a float32 price."""
_POLE = 5.0
_TAIL = _interpolant(lambda t: erfcx((1 / t - _POLE) / math.sqrt(2)) / (2 * t), 9, 0, 1 / _POLE)
_EIGHTH_ROOT = _interpolant(
    lambda x: ((np.exp(-x * x / 2) - x * ndtr(-x) / _DENSITY_AT_0) ** (1 / 8) - 1) / x,
    10,
    0,
    _BACHELIER_FAR_SD,
)
_EXP2 = _interpolant(lambda r: np.expm1(r * _LOG_2) / r, 5, -0.5, 0.5)
_ARTANH = tuple(f32(1 / power) for power in (9, 7, 5, 3, 1))

_MANTISSA_BITS, _EXPONENT_BIAS = 23, 127
_ROUNDER = 1.5 * 2**_MANTISSA_BITS
"""Adding this rounds a float32 to a whole number, which then stands in its lowest bits."""
_MAX_EXPONENT = 50.0
"""Powers of two are capped far from the subnormal numbers, on which processors are slow."""


@_inlined
def _bachelier_time_value(forward: f32, strike: f32, deviation: f32) -> f32:
    """Return s (n(x) - x N(-x)), where s is the deviation and x = |F - K|/s.

    That is s n(0) (1 + y)^8 for a y that is nearly a polynomial in x.
    """
    x = _at_most(abs(forward - strike) / deviation, f32(_BACHELIER_FAR_SD))
    y = x * _polynomial(_EIGHTH_ROOT, x)
    for _ in range(3):
        y = y * (y + f32(2))  # This is (1 + y)^2 - 1, without losing the last digits of y.
    return deviation * (y * f32(_DENSITY_AT_0) + f32(_DENSITY_AT_0))


@_inlined
def _black_time_value(forward: f32, strike: f32, deviation: f32) -> f32:
    """Return L N(-p) - H N(-p - s), where s is the deviation and p = ln(H/L)/s - s/2.

    L is the lower of F and K, and H the higher. As L n(p) = H n(p + s), one exponential serves
    both terms. A forward that is not positive has no time value.
    """
    p = abs(_log(forward * (f32(1) / strike))) / deviation - f32(0.5) * deviation
    p = _at_most(p, f32(_BLACK_FAR_SD))
    bell = _exp_minus(f32(-0.5) * p * p, f32(0))
    tail = bell * _scaled_tail(abs(p))
    share = (f32(1) - tail if p < 0 else tail) - bell * _scaled_tail(p + deviation)
    time_value = _at_most(forward, strike) * share
    return time_value if forward > 0 else f32(0) * deviation


@_inlined
def _scaled_tail(x: f32) -> f32:
    """Return N(-x) exp(x^2/2) for x >= 0, to within 1e-7."""
    t = f32(1) / (x + f32(_POLE))
    return t * _polynomial(_TAIL, t)


@_inlined
def _exp_minus(x: f32, offset: f32) -> f32:
    """Return exp(x) - offset, as 2^k (2^r - 1) + (2^k - offset) with k whole and |r| <= 1/2."""
    y = _at_most(_at_least(x * f32(1 / _LOG_2), f32(-_MAX_EXPONENT)), f32(_MAX_EXPONENT))
    k = (y + f32(_ROUNDER)) - f32(_ROUNDER)
    power, r = _power_of_two(k), y - k
    return power * (r * _polynomial(_EXP2, r)) + (power - offset)


@_inlined
def _log(x: f32) -> f32:
    """Return ln(x) = k ln 2 + 2 artanh((m - 1)/(m + 1)), where x = 2^k m with m nearest to 1."""
    bits = f32(x * f32(math.sqrt(2))).view(np.int32)
    k = f32(np.int32((bits >> _MANTISSA_BITS) - _EXPONENT_BIAS))
    m = x * _power_of_two(-k)
    z = (m - f32(1)) / (m + f32(1))
    return k * f32(_LOG_2) + f32(2) * z * _polynomial(_ARTANH, z * z)


@_inlined
def _power_of_two(k: f32) -> Any:
    """Return 2^k for a whole k within +-126, by writing k into the exponent of a float32."""
    biased = f32(k + f32(_ROUNDER + _EXPONENT_BIAS)).view(np.int32)
    return np.int32(biased << _MANTISSA_BITS).view(f32)


@_inlined
def _polynomial(coefficients: tuple[f32, ...], x: f32) -> f32:
    """Evaluate a polynomial by Horner's rule, with the highest power first."""
    total = coefficients[0]
    for coefficient in coefficients[1:]:
        total = total * x + coefficient
    return total


@_inlined
def _at_least(x: f32, limit: f32) -> f32:
    """Return max(x, limit), or NaN if x is NaN."""
    return limit if x < limit else x


@_inlined
def _at_most(x: f32, limit: f32) -> f32:
    """Return min(x, limit), or NaN if x is NaN."""
    return limit if x > limit else x
