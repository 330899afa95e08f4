"""The compiled loop that values every option in `LANES` scenarios at a time.

Each number in it is a vector with one lane a scenario, so sums stay in registers and nothing
rests on the compiler's choice to vectorise. All lanes run the same instructions: a scenario's
result does not depend on its place. The vector type shares this file with the loop because numba
renews its cache only when this file changes.

Lanes have single precision, which is twice as fast. So that nothing cancels in it, the loop works
on each claim's change, and not on its value.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    register_jitable,
    register_model,
    type_callable,
)
from scipy.special import erfcx, ndtr

from ...schemas.arrays import Bools, Floats, Ints
from ..numerics.compiled import compiled

LANES = 64

Lanes = Any
"""`LANES` floats, with + - * and /. A plain float beside them counts in every lane."""
Rows = tuple[Ints, Ints, Floats]
"""A sparse matrix: where each row starts, and the column and weight of each entry."""

_FLOATS, _INTS = (ir.VectorType(kind, LANES) for kind in (ir.FloatType(), ir.IntType(32)))
_MANTISSA_BITS, _BIAS = 23, 127
_WHOLE = 1.5 * 2**_MANTISSA_BITS
"""Adding this rounds a float to a whole number, which then stands in the lowest bits."""


class _LanesType(types.Type):
    pass


_lanes = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _FLOATS:
        return value
    if value.type != _FLOATS.element:
        value = builder.fptrunc(value, _FLOATS.element)
    first = builder.insert_element(_FLOATS(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _lowered(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda _, builder, __, values: emit(builder, *(_spread(builder, v) for v in values))


def _define_arithmetic(operation: Callable[..., Any], instruction: str) -> None:
    type_callable(operation)(lambda _: lambda a, b: _lanes if _lanes in (a, b) else None)
    # Fusing a product with a sum is the only liberty that the compiler gets.
    emit = _lowered(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"]))
    for operands in ((_lanes, _lanes), (_lanes, types.Float), (types.Float, _lanes)):
        lower_builtin(operation, *operands)(emit)


_define_arithmetic(operator.add, "fadd")
_define_arithmetic(operator.sub, "fsub")
_define_arithmetic(operator.mul, "fmul")
_define_arithmetic(operator.truediv, "fdiv")


def _primitive(definition: Callable[..., Any]) -> Callable[..., Any]:
    """An operation given as machine code. Callers leave out its first argument."""
    return intrinsic(definition)


_inlined: Callable[..., Callable[..., Any]] = register_jitable(
    forceinline=True, error_model="numpy", _nrt=False
)


@_primitive
def _filled(_: Any, value: Any) -> Any:
    return _lanes(value), _lowered(lambda _, value: value)


@_primitive
def _abs(_: Any, x: Any) -> Any:
    def emit(builder: Any, x: Any) -> Any:
        return builder.bitcast(builder.and_(builder.bitcast(x, _INTS), _INTS(2**31 - 1)), _FLOATS)

    return _lanes(x), _lowered(emit)


@_primitive
def _if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    def emit(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)

    return _lanes(a, b, then, otherwise), _lowered(emit)


@_primitive
def _power_of_two(_: Any, k: Any) -> Any:
    """2^k for whole k within +-126."""

    def emit(builder: Any, k: Any) -> Any:
        biased = builder.bitcast(builder.fadd(k, _FLOATS(_WHOLE + _BIAS)), _INTS)
        return builder.bitcast(builder.shl(biased, _INTS(_MANTISSA_BITS)), _FLOATS)

    return _lanes(k), _lowered(emit)


@_primitive
def _exponent(_: Any, x: Any) -> Any:
    """floor(log2(x)) for positive x."""

    def emit(builder: Any, x: Any) -> Any:
        biased = builder.lshr(builder.bitcast(x, _INTS), _INTS(_MANTISSA_BITS))
        biased = builder.or_(biased, builder.bitcast(_FLOATS(_WHOLE), _INTS))
        return builder.fsub(builder.bitcast(biased, _FLOATS), _FLOATS(_WHOLE + _BIAS))

    return _lanes(x), _lowered(emit)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(data, _FLOATS.as_pointer()), [row])


@_primitive
def _load(_: Any, table: Any, row: Any) -> Any:
    """A row of a C-ordered array whose last axis is the lanes, counted across the other axes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return _lanes(table, row), emit


@_primitive
def _store(_: Any, table: Any, row: Any, x: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    return types.none(table, row, x), emit


def _interpolant(function: Callable[[Floats], Floats], degree: int, *domain: float) -> Floats:
    """The polynomial through the Chebyshev nodes of the domain; highest power first."""
    series = np.polynomial.Chebyshev.interpolate(function, degree, domain)
    return series.convert(kind=np.polynomial.Polynomial).coef[::-1].astype(float)


_POLE = 5.0
_TAIL = _interpolant(lambda t: erfcx((1 / t - _POLE) / math.sqrt(2)) / (2 * t), 9, 0, 1 / _POLE)
_EXP2 = _interpolant(lambda r: np.expm1(r * math.log(2)) / r, 5, -0.5, 0.5)
_ARTANH = 1 / np.arange(9.0, 0, -2)
_LOG_2, _SQRT_2, _DENSITY_AT_0 = math.log(2), math.sqrt(2), 1 / math.sqrt(2 * math.pi)
_MAX_EXPONENT = 50.0
"""Far from the subnormal numbers, on which processors are slow."""
_FAR_SD, _BACHELIER_FAR_SD = 8.0, 6.0
_EIGHTH_ROOT = _interpolant(
    lambda x: ((np.exp(-x * x / 2) - x * ndtr(-x) / _DENSITY_AT_0) ** (1 / 8) - 1) / x,
    10,
    0,
    _BACHELIER_FAR_SD,
)


@_inlined
def _polynomial(coefficients: Floats, x: Lanes) -> Lanes:
    total = _filled(coefficients[0])
    for power in range(1, len(coefficients)):
        total = total * x + coefficients[power]
    return total


@_inlined
def _exp_less(x: Lanes, less: float) -> Lanes:
    """exp(x) - `less`, as 2^k (2^r - 1) + (2^k - less) with k whole and |r| <= 1/2."""
    y = x * (1 / _LOG_2)
    y = _if_less(y, -_MAX_EXPONENT, -_MAX_EXPONENT, y)
    y = _if_less(_MAX_EXPONENT, y, _MAX_EXPONENT, y)
    k = (y + _WHOLE) - _WHOLE
    power, r = _power_of_two(k), y - k
    return power * (r * _polynomial(_EXP2, r)) + (power - less)


@_inlined
def _log(x: Lanes) -> Lanes:
    """k ln 2 + 2 artanh((m - 1)/(m + 1)), where x = 2^k m and m is nearest to one."""
    k = _exponent(x * _SQRT_2)
    m = x * _power_of_two(0.0 - k)
    z = (m - 1.0) / (m + 1.0)
    return k * _LOG_2 + 2.0 * z * _polynomial(_ARTANH, z * z)


@_inlined
def _scaled_tail(x: Lanes) -> Lanes:
    """N(-x) exp(x^2/2) for x >= 0, to 1e-7."""
    t = 1.0 / (x + _POLE)
    return t * _polynomial(_TAIL, t)


@_inlined
def _bachelier_time_value(forward: Lanes, strike: float, s: Lanes) -> Lanes:
    """s (n(x) - x N(-x)), with x = |F - K|/s. Its eighth root is nearly a polynomial."""
    x = _abs(forward - strike) / s
    x = _if_less(_BACHELIER_FAR_SD, x, _BACHELIER_FAR_SD, x)
    less_one = x * _polynomial(_EIGHTH_ROOT, x)  # Squared in this form, it keeps its last digits.
    for _ in range(3):
        less_one = less_one * (less_one + 2.0)
    return s * (less_one * _DENSITY_AT_0 + _DENSITY_AT_0)


@_inlined
def _black_time_value(forward: Lanes, strike: float, s: Lanes) -> Lanes:
    """L N(-p) - H N(-p - s), where L <= H are F and K, and p = ln(H/L)/s - s/2.

    L n(p) = H n(p + s), so one exponential serves both terms.
    """
    p = _abs(_log(forward * (1 / strike))) / s - 0.5 * s
    p = _if_less(_FAR_SD, p, _FAR_SD, p)
    bell = _exp_less(-0.5 * p * p, 0.0)
    tail = bell * _scaled_tail(_abs(p))
    share = _if_less(p, 0.0, 1.0 - tail, tail) - bell * _scaled_tail(p + s)
    return _if_less(0.0, forward, _if_less(forward, strike, forward, strike) * share, 0.0 * s)


@_inlined
def _row_times(matrix: Rows, row: int, table: Floats) -> Lanes:
    starts, columns, weights = matrix
    total = _filled(0.0)
    for entry in range(starts[row], starts[row + 1]):
        total = total + weights[entry] * _load(table, columns[entry])
    return total


def _add_values(
    loadings: Rows,
    annuities: Rows,
    underlyings: Rows,
    volatility: Ints,
    owner: Ints,
    is_black: Bools,
    terms: Floats,
    smiles: tuple[Ints, Floats, Floats],
    growth: Floats,
    moves: Floats,
    values: Floats,
) -> None:
    """Add the options' gains under `moves` [factor, lane] to `values` [owner, lane].

    `growth` is room for exp(loadings @ moves) - 1, of claims and volatilities alike. A row of
    `terms` is an option's size, sign, shift, shifted strike, deviation, annuity, underlying and
    value. `smiles` has where each option's knots start, and their forwards and bends.
    """
    for row in range(len(growth)):
        _store(growth, row, _exp_less(_row_times(loadings, row, moves), 1.0))
    for row in range(len(terms)):
        size, sign, shift = terms[row, 0], terms[row, 1], terms[row, 2]
        strike, deviation = terms[row, 3], terms[row, 4]
        annuity = _row_times(annuities, row, growth) + terms[row, 5]
        forward = (_row_times(underlyings, row, growth) + terms[row, 6]) / annuity + shift
        s = _filled(deviation)
        for knot in range(smiles[0][row], smiles[0][row + 1]):
            excess = smiles[1][knot] - forward
            s = s + smiles[2][knot] * _if_less(excess, 0.0, 0.0, excess)
        s = s + s * _load(growth, volatility[row])
        if deviation == 0 or (is_black[row] and strike <= 0):
            time_value = 0.0 * s
        elif is_black[row]:
            time_value = _black_time_value(forward, strike, s)
        else:
            time_value = _bachelier_time_value(forward, strike, s)
        payoff = sign * (forward - strike)
        price = _if_less(payoff, 0.0, 0.0, payoff) + time_value
        gain = size * annuity * price - terms[row, 7]
        _store(values, owner[row], _load(values, owner[row]) + gain)


# The loop allocates nothing, so it needs no reference counts.
add_values: Callable[..., None] = compiled(_nrt=False)(_add_values)
