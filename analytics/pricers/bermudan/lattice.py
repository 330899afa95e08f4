"""The compiled rollback of the Hull-White model, in its linear Gaussian form.

With H(t) = (1 - exp(-a t))/a and a state x of variance zeta, a payment that is worth V today is
worth V exp(-H x - H^2 zeta/2) in units of the numeraire, and x has no drift. That is smooth in H,
so the payments of each exercise are shared among a few Chebyshev nodes of H. H is measured from
the last payment, whose bond is then the numeraire.

Its vector arithmetic shares this file because numba renews its cache only when this file changes.
"""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import unpack_tuple
from numba.extending import intrinsic
from scipy.special import erfcx

from ....schemas.arrays import Bools, Floats, Ints
from ...numerics.compiled import compiled

_compiled = compiled(fastmath={"reassoc", "contract"})
_NODES, _HALF, _WIDTH_SD = 8, 32, 4.8
_POINTS = 2 * _HALF + 1
_COSINES = np.cos((np.arange(_NODES) + 0.5) * math.pi / _NODES)
_LAGRANGE = 1 / (_COSINES[:, None] - _COSINES + np.eye(_NODES)).prod(axis=1)
_STRIDE = 8
"""A running product of so many steps at once runs on vectors."""
_MOST_HALVINGS, _TINY = 14, 1e-14
_USUAL_VOLATILITY, _PANEL_WIDTH = 0.012, 1.3
"""The last panel's width in H, times the standard deviation of x at the end, is at most this."""
_ROOT_2PI, _LOG_2, _POLE = math.sqrt(2 * math.pi), math.log(2), 5.0
_EXP = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
_TAIL = tuple(
    np.polynomial.chebyshev.cheb2poly(
        np.polynomial.chebyshev.chebinterpolate(
            lambda u: erfcx(_POLE * (1 - u) / (1 + u) / math.sqrt(2)) / (1 + u) / 2, 17
        )
    )[::-1].tolist()
)


def _rows_summed(_: Any, total: Any, first: Any, *terms: Any) -> Any:
    """Set the points of `total` from entry `first` on to a sum over (weight, table, start): the
    weight times the points from that entry of a C-ordered table on, or for a float that in each.

    Written as loops, such sums would not run on vectors.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def address(offset: int, row: Any, kind: Any, array: Any, start: Any) -> Any:
            data = context.make_array(kind)(context, builder, array).data
            return builder.bitcast(
                builder.gep(data, [builder.add(start, start.type(offset))]), row.as_pointer()
            )

        for offset, width in ((0, _POINTS - 1), (_POINTS - 1, 1)):
            row, found = ir.VectorType(ir.DoubleType(), width), None
            for kinds, term in zip(
                signature.args[2], unpack_tuple(builder, values[2]), strict=True
            ):
                weight, *rest = unpack_tuple(builder, term)
                own = builder.insert_element(row(None), weight, ir.IntType(32)(0))
                own = builder.shuffle_vector(own, own, ir.VectorType(ir.IntType(32), width)(None))
                if rest:
                    points = builder.load(address(offset, row, kinds[1], *rest), align=8)
                    own = builder.fmul(own, points, flags=["contract"])
                found = builder.fadd(found, own, flags=["contract"]) if found else own
            builder.store(found, address(offset, row, signature.args[0], *values[:2]), align=8)
        return context.get_dummy_value()

    return types.none(total, first, cast(Any, types.StarArgTuple.from_types(terms))), emit


_sum_rows: Callable[..., None] = intrinsic(_rows_summed)


@_compiled
def _exp(x: float) -> float:
    """2^k exp(r) with |r| <= ln(2)/2. Unlike a call of the C library, it runs on vectors."""
    x = min(max(x, -700.0), 700.0)
    k = np.rint(x * (1 / _LOG_2))
    r, total = x - k * _LOG_2, 0.0
    for coefficient in _EXP:
        total = total * r + coefficient
    return total * np.int64((np.int64(k) + 1023) << 52).view(np.float64)


@_compiled
def _above(z: float) -> float:
    """N(-z), likewise: exp(-z^2/2) (1 + u) P(u) with u = (5 - z)/(5 + z), for z >= 0."""
    u, total = (_POLE - abs(z)) / (_POLE + abs(z)), 0.0
    for coefficient in _TAIL:
        total = total * u + coefficient
    tail = _exp(-z * z / 2) * (1 + u) * total
    return tail if z > 0 else 1 - tail


@_compiled
def _time_value(distance: float, deviation: float) -> float:
    """Bachelier's, so far from the money."""
    if deviation < _TINY:
        return 0.0
    d = abs(distance) / deviation
    return deviation * (math.exp(-d * d / 2) / _ROOT_2PI - d * math.erfc(d / math.sqrt(2)) / 2)


@_compiled
def _normal_deviation(quoted: float, forward: float, strike: float) -> float:
    """Of the Bachelier price that a lognormal deviation gives, after Hagan and Woodward."""
    forward, strike = max(forward, 1e-5), max(strike, 1e-5)
    log = math.log(forward / strike)
    mean = forward if abs(log) < 1e-7 else (forward - strike) / log
    return quoted * mean / (1 + (1 - log * log / 120) * quoted**2 / 24 + quoted**4 / 5760)


@_compiled
def _fitted(
    weights: Floats, h: Floats, root: float, x: float, target: float, is_below: bool, rounds: int
) -> float:
    """The sqrt(zeta) at which the model's option out of the money is worth `target`, by
    Jamshidian's formula. `root` and `x`, where the payments are worth nothing, are first guesses.
    """
    for _ in range(rounds):
        slope = 0.0
        for _ in range(6):
            value = slope = 0.0
            for m in range(len(h)):
                term = weights[m] * _exp(-h[m] * (x + h[m] * root * root / 2))
                value, slope = value + term, slope + term * h[m]
            x += min(max(value / slope, -2 * root), 2 * root)
            if abs(value / slope) < 0.02 * root:
                break
        price, side = 0.0, -1.0 if is_below else 1.0
        for m in range(len(h)):
            price -= side * weights[m] * _above(side * (x / root + h[m] * root))
        vega = slope * math.exp(-((x / root) ** 2) / 2) / _ROOT_2PI
        if not (price > 0 and vega > 0):
            break
        change = math.log(target / price) * price / (vega * root)
        root *= math.exp(min(max(change, -0.2), 0.2))
        if abs(change) < 1e-3:
            break
    return root


@_compiled
def _spread_out(values: Floats, room: Floats, deviation: float, is_wide: bool) -> None:
    """The mean over a normal step of so many grid points; a narrow one has three branches."""
    reach = min(int(5.5 * deviation) + 1, _POINTS) if is_wide else 1
    _sum_rows(room, 0, (values[0],))
    _sum_rows(room, _POINTS, (1.0, values, 0))
    _sum_rows(room, 2 * _POINTS, (values[-1],))
    factor = math.exp(-0.5 / deviation**2) if is_wide else deviation**2 / (2 - 2 * deviation**2)
    weight, total, ratio = 1.0, 1.0, factor
    for k in range(1, reach + 1):
        weight, ratio = weight * ratio, ratio * factor * factor
        total += 2 * weight
        _sum_rows(
            values, 0, (1.0, values, 0), (weight, room, _POINTS - k), (weight, room, _POINTS + k)
        )
    _sum_rows(values, 0, (1 / total, values, 0))


@_compiled
def _halve(values: Floats, room: Floats) -> None:
    """Onto a grid half as wide, by cubics."""
    _sum_rows(room, 0, (1.0, values, 0))
    for n in range(_POINTS):
        k = _HALF // 2 + n // 2
        values[n] = (
            room[k]
            if n % 2 == 0
            else (9 * (room[k] + room[k + 1]) - room[k - 1] - room[k + 2]) / 16
        )


@_compiled
def _double(shares: Floats, room: Floats) -> None:
    """The transpose of `_halve`."""
    _sum_rows(room, 0, (1.0, shares, 0))
    shares[:] = 0.0
    for n in range(_POINTS):
        k = _HALF // 2 + n // 2
        if n % 2 == 0:
            shares[k] += room[n]
        else:
            for near, weight in ((k, 9), (k + 1, 9), (k - 1, -1), (k + 2, -1)):
                shares[near] += weight / 16 * room[n]


@_compiled
def _lay_out(growth: Floats, h: Floats, step: float) -> None:
    """exp(-H x) [node, point]."""
    for m in range(len(h)):
        rate = max(h[m] * step, -10.0)  # Only a node that no payment is left on gets so far.
        factor, value = math.exp(-rate), math.exp(rate * _HALF)
        for n in range(_STRIDE):
            growth[m, n], value = value, value * factor
        factor = factor**_STRIDE
        for n in range(_STRIDE, _POINTS):
            growth[m, n] = growth[m, n - _STRIDE] * factor


@_compiled
def _roll_back(
    weights: Floats,
    h: Floats,
    zeta: Floats,
    plan: Ints,
    is_first: bool,
    gains: Floats,
    steps: Floats,
) -> float:
    """The value today. `gains` [exercise, point] gets what exercise gains over waiting.

    The grid is halved as the variance falls. The first call writes into `plan` how often, and which
    steps are wide; later ones keep to that, so that their differences are smooth.
    """
    count, room, scaled = len(zeta), np.empty(3 * _POINTS), np.empty(len(h))
    values, growth = np.zeros(_POINTS), np.empty((len(h), _POINTS))
    step, later = math.sqrt(max(zeta[-1], _TINY)) * _WIDTH_SD / _HALF, zeta[-1]
    _lay_out(growth, h, step)
    for i in range(count - 1, -2, -1):
        variance = zeta[i] if i >= 0 else 0.0
        deviation = math.sqrt(max(later - variance, 0.0)) / step
        if is_first:
            spare = _WIDTH_SD * math.sqrt(max(variance, _TINY)) / (_HALF * step)
            plan[i + 1, 0] = deviation > 0.7
            plan[i + 1, 1] = min(max(int(-math.log2(spare)), 0), _MOST_HALVINGS) * (
                variance > _TINY
            )
        if deviation > 0:
            _spread_out(values, room, deviation, plan[i + 1, 0] == 1 or deviation > 0.95)
        if i < 0:
            break
        for _ in range(plan[i + 1, 1]):
            _halve(values, room)
            step /= 2
        if plan[i + 1, 1]:
            _lay_out(growth, h, step)
        gain, steps[i], later = gains[i], step, variance
        _sum_rows(gain, 0, (-1.0, values, 0))
        for m in range(len(h)):
            scaled[m] = weights[i, m] * _exp(-h[m] * h[m] * variance / 2)
        for m in range(0, len(h), 2):
            one, other = (
                (scaled[m], growth, m * _POINTS),
                (scaled[m + 1], growth, (m + 1) * _POINTS),
            )
            _sum_rows(gain, 0, (1.0, gain, 0), one, other)
        for n in range(_POINTS):
            values[n] += max(gain[n], 0.0)
        low, high = _POINTS, 0  # Between which it changes its sign; found on vectors.
        for n in range(_POINTS - 1):
            changes = (gain[n] > 0) != (gain[n + 1] > 0)
            low, high = min(low, n if changes else _POINTS), max(high, n + 1 if changes else 0)
        for n in range(low, high if variance > _TINY else 0):
            if (gain[n] > 0) != (gain[n + 1] > 0):
                # Euler and Maclaurin's term for a kink, without which a sum over points errs by
                # h^2.
                jump = abs(gain[n + 1] - gain[n])
                share = abs(gain[n]) / jump
                missed = jump * (share * share - share + 1 / 6) / 2
                values[n] += missed * (1 - share)
                values[n + 1] += missed * share
    return values[_HALF]


@_compiled
def _roll_forward(
    h: Floats,
    zeta: Floats,
    plan: Ints,
    gains: Floats,
    steps: Floats,
    by_node: Floats,
    vegas: Floats,
) -> None:
    """dV/d weight [exercise, node], and dV/d ln(sqrt(zeta)), from where it is exercised."""
    shares, room, growth = np.zeros(_POINTS), np.empty(3 * _POINTS), np.empty((len(h), _POINTS))
    earlier, used = 0.0, np.empty(_POINTS)
    shares[_HALF] = 1.0
    for i in range(len(zeta)):
        for _ in range(plan[i, 1] if i else 0):
            _double(shares, room)
        deviation = math.sqrt(max(zeta[i] - earlier, 0.0)) / steps[i]
        if deviation > 0:
            _spread_out(shares, room, deviation, plan[i, 0] == 1)
        gain, earlier = gains[i], zeta[i]
        for n in range(_POINTS):
            used[n] = shares[n] * (gain[n] > 0)
        for n in range(_POINTS - 1 if zeta[i] > _TINY else 0):
            if (gain[n] > 0) != (gain[n + 1] > 0):
                jump = abs(gain[n + 1] - gain[n])
                share = abs(gain[n]) / jump
                density = shares[n] * (1 - share) + shares[n + 1] * share
                used[n if share < 0.5 else n + 1] += (
                    density * (share - 0.5) * (1 if gain[n] > 0 else -1)
                )
                vegas[i] += abs(density) * jump * zeta[i] / steps[i] ** 2
        _lay_out(growth, h, steps[i])
        for m in range(len(h)):
            by_node[i, m] = (used * growth[m]).sum() * math.exp(-h[m] * h[m] * zeta[i] / 2)
        shares -= used


@_compiled
def _onto_nodes(years: Floats, reversion: float) -> tuple[Floats, Ints, Floats]:
    """The nodes; and of each entry, the first node of its panel and Lagrange's weights.

    Late exercises meet a wide x and only payments near the end, so panels narrow towards that.
    """
    end = years.max()
    h_of = np.expm1(-reversion * (end - years)) * np.exp(-reversion * years) / reversion
    whole = max(-h_of.min(), 2e-3 * math.exp(-reversion * end))
    widest = _USUAL_VOLATILITY * math.sqrt(math.expm1(2 * reversion * end) / (2 * reversion))
    panels = 1 + max(math.ceil(math.log(whole * widest / _PANEL_WIDTH + _TINY) / math.log(4)), 0)
    h = np.empty(panels * _NODES)
    for p in range(panels):
        far = whole / 4**p
        half = far / 2 if p == panels - 1 else far * 3 / 8
        for m in range(_NODES):
            h[p * _NODES + m] = half - far + half * _COSINES[m]
    shares, firsts = np.ones((len(years), _NODES)), np.zeros(len(years), np.int64)
    for j in range(len(years)):
        first, far = 0, whole / 4
        while first + _NODES < len(h) and -h_of[j] < far:
            first, far = first + _NODES, far / 4
        firsts[j] = first
        place = (2 * h_of[j] - h[first] - h[first + _NODES - 1]) / (
            h[first] - h[first + _NODES - 1]
        )
        place *= _COSINES[0]
        for m in range(_NODES):
            shares[j, m] = _LAGRANGE[m]
            for k in range(_NODES):
                shares[j, m] *= 1.0 if k == m else place - _COSINES[k]
    return h, firsts, shares


@_compiled
def _by_exercise(
    values: Floats, firsts: Ints, shares: Floats, since: Ints, until: Ints, sums: Floats
) -> None:
    """[exercise, column]: each exercise's sum of values x shares, from each one's first column."""
    sums[:] = 0.0
    for j in range(len(values)):
        row = sums[until[j] - 1, firsts[j] :]
        for m in range(shares.shape[1]):
            row[m] += values[j] * shares[j, m]
        if since[j]:
            row = sums[since[j] - 1, firsts[j] :]
            for m in range(shares.shape[1]):
                row[m] -= values[j] * shares[j, m]
    for i in range(len(sums) - 2, -1, -1):
        for m in range(sums.shape[1]):
            sums[i, m] += sums[i + 1, m]


@_compiled
def solve(
    terms: Floats,
    exercises: Ints,
    expiry_years: Floats,
    strikes: Floats,
    volatilities: Floats,
    present: Floats,
    annuity: Floats,
    years: Floats,
    shapes: Floats,
    set_apart: Floats,
    since: Ints,
    until: Ints,
    cases: Floats,
    values: Floats,
    used: Floats,
    vegas: Floats,
    is_due: Bools,
) -> None:
    """Fill `values` [contract, case]. A case moves ln(value) of each entry by its two `shapes`
    times the first two numbers, and multiplies the volatilities by the third; the first moves none.

    A row of `terms` is sign, strike, mean reversion, shift, whether the quotes are lognormal, and
    whether `strikes` are absolute. If they have any columns, `used` gets dV/d(present value) of
    each entry and `vegas` the weight of each exercise. `is_due` says if it is exercised today.
    """
    for c in range(len(terms)):
        sign, strike, reversion, shift, is_black, is_absolute = terms[c]
        count, own = exercises[c], np.flatnonzero(until[c] > since[c])
        first, last = since[c][own], until[c][own]
        # What is left beside payments that are set apart is small, and bears a rougher fit.
        is_remainder = set_apart[c].any()
        h, firsts, shares = _onto_nodes(years[c][own], reversion)
        weights, sums = np.empty((count, len(h))), np.empty((count, 1))
        zeros, ones = np.zeros(len(own), np.int64), np.ones((len(own), 1))
        zeta, corrections, plan = (
            np.empty(count),
            np.ones(count),
            np.zeros((count + 1, 2), np.int64),
        )
        gains, steps = np.empty((count, _POINTS)), np.empty(count)
        moved, moved_annuity = np.empty(len(own)), np.empty(len(own))
        for k in range(len(cases)):
            apart = 0.0
            for n, j in enumerate(own):
                growth = _exp(-cases[k, 0] * shapes[c, 0, j] - cases[k, 1] * shapes[c, 1, j])
                moved[n], moved_annuity[n] = present[c, j] * growth, annuity[c, j] * growth
                apart += set_apart[c, j] * moved[n]
            _by_exercise(moved, firsts, shares, first, last, weights)
            _by_exercise(moved_annuity, zeros, ones, first, last, sums)
            european = 0.0
            for i in range(count):
                level = slope = bend = 0.0
                for m in range(len(h)):
                    level += weights[i, m]
                    slope, bend = slope + weights[i, m] * h[m], bend + weights[i, m] * h[m] * h[m]
                size, slope = max(sums[i, 0], 1e-12), max(slope, 1e-30)
                distance = level / size
                deviation = volatilities[c, i, 0]
                at = strike if is_absolute else distance
                for n in range(strikes.shape[1] - 1):
                    share = (at - strikes[c, n]) / (strikes[c, n + 1] - strikes[c, n])
                    deviation += min(max(share, 0.0), 1.0) * (
                        volatilities[c, i, n + 1] - volatilities[c, i, n]
                    )
                deviation *= cases[k, 2] * math.sqrt(expiry_years[c, i])
                if is_black:
                    deviation = _normal_deviation(
                        deviation, strike - distance + shift, strike + shift
                    )
                skew = math.exp(min(max(level * bend / (2 * slope**2), -0.3), 0.3))
                root = deviation * size / slope * skew
                time_value = 0.0 if k and is_remainder else size * _time_value(distance, deviation)
                european = max(european, max(sign * level, 0.0) + time_value)
                if k and is_remainder:
                    root *= corrections[i]
                elif abs(distance) < 4 * deviation:
                    x, guess = level / slope * skew, root * corrections[i]
                    fitted = _fitted(weights[i], h, guess, x, time_value, level < 0, 3)
                    if k == 0 and 0.5 * root < fitted < 2 * root:
                        corrections[i] = fitted / root
                    root = fitted if 0.5 * root < fitted < 2 * root else root
                zeta[i] = max(root**2, zeta[i - 1] if i else 0.0)
            weights *= sign
            value = _roll_back(weights, h, zeta, plan, k == 0, gains, steps)
            value = value if is_remainder else european if count == 1 else max(value, european)
            values[c, k] = value - apart
            if k == 0:
                is_due[c] = expiry_years[c, 0] == 0 and gains[0, _HALF] > 0
            if k == 0 and used.shape[1]:
                by_node = np.zeros((count + 1, len(h)))
                _roll_forward(h, zeta, plan, gains, steps, by_node[1:], vegas[c])
                for i in range(count):
                    by_node[i + 1] += by_node[i]
                for n, j in enumerate(own):
                    used[c, j] = -set_apart[c, j]
                    for m in range(_NODES):
                        node = firsts[n] + m
                        chance = by_node[last[n], node] - by_node[first[n], node]
                        used[c, j] += sign * chance * shares[n, m]


@_compiled
def stand_in(nodes: Floats, pieces: Floats, coordinates: Floats, values: Floats) -> None:
    """Fill `values` [contract, scenario] from `coordinates` [contract, (a, b, c, v), scenario].

    `pieces` [contract, piece, 12] are polynomials in the level's distance from a node: a cubic,
    and lines for the linear and square terms of tilt and volatility. The first and the last piece
    lie beyond the nodes.
    """
    count, starts = values.shape[1], np.concatenate((nodes[:1], nodes))
    scales, rises, places = np.empty(count), np.empty(count), np.empty(count, np.uint64)
    for c in range(len(pieces)):
        own, found = pieces[c], values[c]
        discounts, levels, tilts = coordinates[c, 0], coordinates[c, 1], coordinates[c, 2]
        volatilities = coordinates[c, 3]
        for s in range(count):  # These loops are apart, to run on vectors.
            scales[s], rises[s] = _exp(-discounts[s]), _exp(volatilities[s]) - 1
        places[:] = 0
        for node in nodes:
            for s in range(count):
                places[s] += np.uint64(levels[s] >= node)
        for s in range(count):
            n, tilt, rise = places[s], tilts[s], rises[s]
            x = levels[s] - starts[n]
            value = own[n, 0] + x * (own[n, 1] + x * (own[n, 2] + x * own[n, 3]))
            value += tilt * (own[n, 4] + x * own[n, 5] + tilt * (own[n, 6] + x * own[n, 7]))
            value += rise * (own[n, 8] + x * own[n, 9] + rise * (own[n, 10] + x * own[n, 11]))
            found[s] = value * scales[s]
