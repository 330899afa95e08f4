"""Contracts in one market: their values, their first derivatives, and the tables for scenarios.

A scenario reaches a contract through four coordinates: it moves the discount factors by
exp(-(a + b tau + c tau (tau/span - 1))), tau years after the first call, and the volatilities by
exp(v). So b is a move of all forward rates, and c tilts them from -c to +c.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....schemas.arrays import Bools, Floats, Ints
from ...conventions.dates import DAYS_PER_YEAR
from ...conventions.units import BASIS_POINT
from ...market.factors.volatilities import VolatilityBlock
from ...market.snapshot import Market
from ...numerics.parallel import in_threads
from ..claims import Claims
from .contracts import Contracts, Rows

_SIDE = np.array([10, 22, 38, 60, 96, 150, 250, 420]) * BASIS_POINT
LEVELS = np.concatenate([-_SIDE[::-1], [0], _SIDE])
_MIDDLE, _CROSSED = len(_SIDE), np.array([1, 3, 5, 8, 11, 13, 15])
"""The levels at which tilt and volatility are moved too."""
_TILT, _RISE, _SMALL_RISE = 40 * BASIS_POINT, 0.25, 0.01
_BLOCK_CASES = 2048


def _cases(*moves: tuple[float, float, float]) -> Floats:
    return np.array([(0.0, 0.0, 1.0), *moves])


_NEAR = _cases(
    *((level, 0, 1) for level in (BASIS_POINT, -BASIS_POINT, _SIDE[0], -_SIDE[0])),
    *((0, 0, 1 + rise) for rise in (_SMALL_RISE, -_SMALL_RISE)),
)
_FAR = _cases(
    *((level, 0, 1) for level in LEVELS),
    *(
        (level, tilt, 1 + rise)
        for tilt, rise in ((_TILT, 0), (-_TILT, 0), (0, _RISE), (0, -_RISE))
        for level in LEVELS[_CROSSED]
    ),
)


@dataclass(frozen=True)
class Values(Rows):
    """In the reporting currency; NaN where the market lacks a series."""

    value: Floats
    is_due: Bools
    """Whether it is exercised today."""


@dataclass(frozen=True)
class Chances(Rows):
    used: Floats
    """As in `Slopes`."""


@dataclass(frozen=True)
class Slopes(Rows):
    """Derivatives by a parallel move of zero rates, and more."""

    value: Floats
    first: Floats
    """-dV/dz."""
    second: Floats
    by_level: Floats
    """dV/db."""
    log_vega: Floats
    used: Floats
    """[contract, entry]: dV/d(its present value), which is like the chance that it is received."""
    weights: Floats
    """[contract, exercise]: its share of the vega."""


@dataclass(frozen=True)
class Tables(Rows):
    """[contract, level, 6]: the value, its slope, and the linear and square terms of tilt and of
    volatility.
    """

    tables: Floats


def unit_values(contracts: Contracts, market: Market) -> Floats:
    """[contract, entry]."""
    return Claims.of(contracts.keys.ravel()).unit_values(market).reshape(contracts.keys.shape)


def spans(contracts: Contracts) -> tuple[Ints, Ints]:
    """The first and the last day of each one's entries."""
    is_there = contracts.until > contracts.since
    last = (contracts.days * is_there).max(axis=1)
    first = np.where(is_there, contracts.days, last[:, None]).min(axis=1)
    return first, np.maximum(last, first + 1)


def shapes_of(contracts: Contracts) -> Floats:
    """[contract, (b, c), entry]."""
    first, last = spans(contracts)
    days = np.maximum(contracts.days - first[:, None], 0)
    return np.stack([days, days * (days / (last - first)[:, None] - 1)], axis=1) / DAYS_PER_YEAR


def model_terms(market: Market) -> Floats:
    """[block, (mean reversion, shift, whether it is lognormal)]."""
    return np.array(
        [
            (of.mean_reversion or 1e-9, of.shift, of.is_lognormal)
            if isinstance(of, VolatilityBlock)
            else (0, 0, 0)
            for of in market.factors.blocks
        ],
        dtype=float,
    )


def _solved(
    contracts: Contracts, market: Market, cases: Floats, derivatives: bool
) -> list[NDArray[Any]]:
    from .lattice import solve  # Loading numba takes half a second.

    blocks = model_terms(market)

    def block(rows: slice) -> list[NDArray[Any]]:
        own = contracts.take(rows)
        (count, width), units = own.expiry_days.shape, unit_values(own, market)
        smiles = market.smiles(
            np.repeat(own.series, width), own.expiry_days.ravel(), own.years.ravel()
        )
        is_lacking = np.isnan(smiles.values[::width, 0]) | np.isnan(
            np.where(own.amount != 0, units, 0)
        ).any(axis=1)
        units = np.nan_to_num(units)
        terms = np.column_stack(
            [own.sign, own.strike, blocks[own.series], smiles.is_absolute[::width]]
        ).astype(float)
        found = [
            np.zeros((count, len(cases))),
            np.zeros((count, units.shape[1] * derivatives)),
            np.zeros((count, width)),
            np.zeros(count, dtype=bool),
        ]
        solve(
            terms,
            own.exercises.astype(np.int64),
            own.expiry_days / DAYS_PER_YEAR,
            np.array(smiles.strikes[::width]),
            np.nan_to_num(smiles.values).reshape(count, width, -1),
            *(own.amount * units, own.accrual * units, own.days / DAYS_PER_YEAR, shapes_of(own)),
            np.array(own.set_apart),
            np.array(own.since, dtype=np.int64, order="C"),
            np.array(own.until, dtype=np.int64, order="C"),
            cases,
            *found,
        )
        found[0][is_lacking] = np.nan
        return found

    size = max(_BLOCK_CASES // len(cases), 1)
    parts = in_threads(
        block, [slice(first, first + size) for first in range(0, len(contracts), size)]
    )
    return [*map(np.concatenate, zip(*parts, strict=True))]


def values_of(contracts: Contracts, market: Market) -> Values:
    """For one unit of notional of each."""
    values, _, _, is_due = _solved(contracts, market, _cases(), derivatives=False)
    return Values(values[:, 0], is_due)


def chances_of(contracts: Contracts, market: Market) -> Chances:
    return Chances(_solved(contracts, market, _cases(), derivatives=True)[1])


def slopes_of(contracts: Contracts, market: Market) -> Slopes:
    """By central differences, so with the model fitted anew."""
    values, used, vegas, _ = _solved(contracts, market, _NEAR, derivatives=True)
    value, up, down, far_up, far_down, higher, lower = values.T
    years, by_level = spans(contracts)[0] / DAYS_PER_YEAR, (up - down) / (2 * BASIS_POINT)
    bend = (far_up + far_down - 2 * value) / _SIDE[0] ** 2
    # A right that is sure to be used, or never, has no vega to share out.
    is_there = np.arange(vegas.shape[1]) < contracts.exercises[:, None]
    vegas += is_there * (1e-4 * vegas.sum(axis=1, keepdims=True) + 1e-12)
    return Slopes(
        value=value,
        first=years * value - by_level,
        second=years**2 * value - 2 * years * by_level + bend,
        by_level=by_level,
        log_vega=(higher - lower) / (2 * _SMALL_RISE),
        used=used,
        weights=vegas / vegas.sum(axis=1, keepdims=True),
    )


def tables_of(contracts: Contracts, market: Market) -> Tables:
    values = _solved(contracts, market, _FAR, derivatives=False)[0][:, 1:]
    by_level, crossed = (
        values[:, : len(LEVELS)],
        values[:, len(LEVELS) :].reshape(len(values), 2, 2, -1),
    )
    columns = [by_level, by_level @ _spline_slopes(tuple(LEVELS)).T]
    for (up, down), step in zip(crossed.transpose(1, 2, 0, 3), (_TILT, _RISE), strict=True):
        terms = (up - down) / (2 * step), (up + down - 2 * by_level[:, _CROSSED]) / (2 * step**2)
        columns += [of @ _to_all_levels().T for of in terms]
    return Tables(np.stack(columns, axis=2))


@cache
def _spline_slopes(knots: tuple[float, ...]) -> Floats:
    """[knot, value]: the slopes of the natural cubic spline."""
    inverse, count = 1 / np.diff(knots), len(knots)
    left, right = np.eye(count)[:-1], np.eye(count)[1:]
    matrix = (left.T * inverse) @ (2 * left + right) + (right.T * inverse) @ (left + 2 * right)
    return np.linalg.solve(matrix, 3 * ((left + right).T * inverse**2) @ (right - left))


@cache
def _to_all_levels() -> Floats:
    """[level, crossed level]: that spline's values, flat beyond its ends."""
    knots, ones = LEVELS[_CROSSED], np.eye(len(_CROSSED))
    slopes, at = _spline_slopes(tuple(knots)), np.clip(LEVELS, knots[0], knots[-1])
    left = np.minimum(np.searchsorted(knots, at, side="right") - 1, len(knots) - 2)
    width = np.diff(knots)[left, None]
    t = (at - knots[left])[:, None] / width
    u = 1 - t
    return u * u * ((1 + 2 * t) * ones[left] + t * width * slopes[left]) + t * t * (
        (1 + 2 * u) * ones[left + 1] - u * width * slopes[left + 1]
    )


def at_no_move(tables: Floats) -> tuple[Floats, Floats, Floats]:
    """The stand-in's value, its gradient [contract, 4] and its Hessian [contract, 4, 4]."""
    value, slope, tilt, tilt_2, rise, rise_2 = tables[:, _MIDDLE].T
    across = (tables[:, _MIDDLE + 1] - tables[:, _MIDDLE - 1]) / (2 * _SIDE[0])
    bend = (tables[:, _MIDDLE + 1, 0] + tables[:, _MIDDLE - 1, 0] - 2 * value) / _SIDE[0] ** 2
    gradient, none = np.array([-value, slope, tilt, rise]), 0 * value
    hessian = [
        -gradient,
        [-slope, bend, across[:, 2], across[:, 4]],
        [-tilt, across[:, 2], 2 * tilt_2, none],
        [-rise, across[:, 4], none, rise + 2 * rise_2],
    ]
    return value, gradient.T, np.array(hessian).transpose(2, 0, 1)
