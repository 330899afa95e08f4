"""Solve contracts in one market: their values, their derivatives, and their values on a grid.

A *case* is a level b, a tilt c, and a factor on the volatilities. The level moves all forward rates
after the first call by b. The tilt turns them against each other, so that the first and the last
move apart by 2 c.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ....schemas.arrays import Bools, Floats, Ints
from ...conventions.dates import DAYS_PER_YEAR
from ...conventions.units import BASIS_POINT
from ...market.snapshot import Market
from ...numerics.parallel import in_threads
from ...numerics.rows import Rows
from ..volatility_terms import volatility_terms
from .contracts import Contracts

if TYPE_CHECKING:
    from .lattice import Solution

_SIDE = np.array([8, 18, 30, 45, 65, 90, 125, 175, 250, 370, 600]) * BASIS_POINT
LEVELS = np.concatenate([-_SIDE[::-1], [0], _SIDE])
CROSSED = len(_SIDE) + np.array([-9, -6, -3, 0, 3, 6, 9])
"""The indices of the `LEVELS` at which tilt and volatility are moved too."""
TILT, RISE = 25 * BASIS_POINT, 0.2
_SMALL_RISE = 0.01
_PROBE_LEVELS, _PROBE_WEIGHTS = np.array([45, 250]) * BASIS_POINT, np.array([1, 0.02])
"""A usual move over a month, and a large one for rights on which that has no effect."""
_BLOCK_CASES = 2**17
"""The size of one thread's piece of work, in exercises times cases."""


def _cases(*moves: tuple[float, float, float]) -> Floats:
    """Return the unchanged market's case, followed by these (level, tilt, volatility factor)."""
    return np.array([(0.0, 0.0, 1.0), *moves])


_NEAR = _cases(
    *((level, 0, 1) for level in (BASIS_POINT, -BASIS_POINT, _SIDE[0], -_SIDE[0])),
    *((0, 0, 1 + rise) for rise in (_SMALL_RISE, -_SMALL_RISE)),
)
GRID = np.array(
    [(level, 0, 1) for level in LEVELS]
    + [
        (level, tilt, 1 + rise)
        for tilt, rise in ((TILT, 0), (-TILT, 0), (0, RISE), (0, -RISE))
        for level in LEVELS[CROSSED]
    ]
)
"""The cases from which a contract's table is made."""
_PROBES = np.array(
    [(b * level, c * TILT, 1) for level in _PROBE_LEVELS for b in (1, -1) for c in (1, -1)]
)


@dataclass(frozen=True)
class Values(Rows):
    """Each contract's value in the reporting currency; NaN where the market lacks a series."""

    value: Floats
    is_due: Bools
    """Whether it is exercised today."""


@dataclass(frozen=True)
class Slopes(Rows):
    """The value of each contract, with its derivatives by zero rates z and by the volatility."""

    value: Floats
    first: Floats
    """-dV/dz."""
    second: Floats
    log_vega: Floats
    used: Floats
    """[contract, entry]: dV/d(its present value), which is like the chance that it is received."""
    refits: Floats
    """[contract, entry]: dV/d ln(its claim) through the fit of the model to the quotes."""
    weights: Floats
    """[contract, exercise]: its share of the vega."""


@dataclass(frozen=True)
class GridValues(Rows):
    """The values and responses from which a contract's scenario table is built."""

    values: Floats
    """[contract, case of `GRID`]."""
    shapes: Floats
    """[contract, 2, entry]: -d ln(present value) by the level, and by the tilt of those cases."""
    bends: Floats
    """[contract, 2, entry]: how the entry's part in the value falls with that level and tilt. It is
    the Hessian of the value times each shape, averaged over moves of the usual size."""


def spans(contracts: Contracts) -> tuple[Ints, Ints]:
    """Return the first and the last day of each contract's entries."""
    is_there = contracts.until > contracts.since
    last = (contracts.days * is_there).max(axis=1)
    first = np.where(is_there, contracts.days, last[:, None]).min(axis=1)
    return first, np.maximum(last, first + 1)


def shapes_of(contracts: Contracts) -> Floats:
    """Return -d ln(present value) of each entry by level and tilt, as [contract, 2, entry]."""
    first, last = spans(contracts)
    years = np.maximum(contracts.days - first[:, None], 0) / DAYS_PER_YEAR
    span, start = (last - first)[:, None] / DAYS_PER_YEAR, first[:, None] / DAYS_PER_YEAR + 0.5
    # Rates with terms of a like ratio move alike, so the tilt follows the term's logarithm.
    tilt = (start + years) * np.log1p(years / start) - years
    return np.stack([years, 2 * tilt / np.log1p(span / start) - years], axis=1)


def _solved(
    contracts: Contracts,
    market: Market,
    cases: Floats,
    derivatives: int = 0,
    shapes: Floats | None = None,
) -> Solution:
    """Value the contracts in each case on the lattice, with `used` for the first `derivatives`."""
    from .lattice import Rights, Solution, solve  # Loading numba takes half a second.

    def block(rows: slice) -> Solution:
        part = contracts.take(rows)
        count, width, units = len(part), part.exercises.max(), part.unit_values(market)
        expiry_days, years = part.expiry_days[:, :width], part.years[:, :width]
        smiles = market.smiles(np.repeat(part.series, width), expiry_days.ravel(), years.ravel())
        is_lacking = np.isnan(smiles.values[::width, 0]) | np.isnan(
            np.where(part.amount != 0, units, 0)
        ).any(axis=1)
        units = np.nan_to_num(units)
        moved = np.zeros((count, 2, units.shape[1])) if shapes is None else shapes[rows]
        reversion, shift, is_lognormal = volatility_terms(market, part.series)
        rights = Rights(
            sign=np.array(part.sign, dtype=float),
            strike=np.array(part.strike, dtype=float),
            reversion=reversion,
            shift=shift,
            is_lognormal=is_lognormal,
            is_absolute=smiles.is_absolute[::width].copy(),
            smile_strikes=smiles.strikes[::width].copy(),
            volatilities=np.nan_to_num(smiles.values).reshape(count, width, -1),
            exercises=part.exercises.astype(np.int64),
            expiry_years=np.ascontiguousarray(expiry_days / DAYS_PER_YEAR),
            present=np.ascontiguousarray(part.amount * units),
            annuity=np.ascontiguousarray(part.accrual * units),
            years=np.ascontiguousarray(part.days / DAYS_PER_YEAR),
            shapes=np.ascontiguousarray(moved),
            set_apart=np.array(part.set_apart, order="C"),
            since=np.array(part.since, dtype=np.int64, order="C"),
            until=np.array(part.until, dtype=np.int64, order="C"),
        )
        found = Solution(
            values=np.zeros((count, len(cases))),
            is_due=np.zeros(count, dtype=bool),
            used=np.zeros((count, derivatives, units.shape[1])),
            vegas=np.zeros(part.expiry_days.shape),
            refits=np.zeros((count, units.shape[1] * bool(derivatives))),
        )
        solve(rights, cases, found)
        found.values[is_lacking] = np.nan
        return found

    size = max(_BLOCK_CASES // (len(cases) + 3) // contracts.expiry_days.shape[1], 1)
    parts = in_threads(
        block, [slice(first, first + size) for first in range(0, len(contracts), size)]
    )
    return Solution._make(map(np.concatenate, zip(*parts, strict=True)))


def values_of(contracts: Contracts, market: Market) -> Values:
    """Value one unit of notional of each contract."""
    found = _solved(contracts, market, _cases())
    return Values(found.values[:, 0], found.is_due)


def chances_of(contracts: Contracts, market: Market) -> tuple[Floats, Floats]:
    """Return `Slopes.used` and the value's slope by the level, at a fraction of their cost."""
    found = _solved(contracts, market, _NEAR[:2], derivatives=1, shapes=shapes_of(contracts))
    return found.used[:, 0], (found.values[:, 1] - found.values[:, 0]) / BASIS_POINT


def slopes_of(contracts: Contracts, market: Market) -> Slopes:
    """Return each contract's derivatives by central differences, refitting the model each time."""
    found = _solved(contracts, market, _NEAR, derivatives=1, shapes=shapes_of(contracts))
    (value, up, down, far_up, far_down, higher, lower), vegas = found.values.T, found.vegas
    years, by_level = spans(contracts)[0] / DAYS_PER_YEAR, (up - down) / (2 * BASIS_POINT)
    bend = (far_up + far_down - 2 * value) / _SIDE[0] ** 2
    # The lattice's own vegas are rough where dates are close, so they give only the proportions.
    log_vega, rough = (higher - lower) / (2 * _SMALL_RISE), vegas.sum(axis=1)
    refits = found.refits * np.clip(log_vega / np.maximum(rough, 1e-12), 0, 3)[:, None]
    # A right that is sure to be used, or never, has no vega to share out.
    vegas += contracts.is_exercise * (1e-4 * vegas.sum(axis=1, keepdims=True) + 1e-12)
    return Slopes(
        value=value,
        first=years * value - by_level,
        second=years**2 * value - 2 * years * by_level + bend,
        log_vega=log_vega,
        used=found.used[:, 0],
        refits=refits,
        weights=vegas / vegas.sum(axis=1, keepdims=True),
    )


def grid_values_of(contracts: Contracts, market: Market) -> GridValues:
    """Value each contract in each case of `GRID`.

    Each contract's tilt is first mixed with its level so that it leaves the boundary of exercise
    where it is. The value is then smooth in the tilt, even where it has a kink in the level.
    """
    shapes, units = shapes_of(contracts), np.nan_to_num(contracts.unit_values(market))
    used = _solved(contracts, market, _PROBES, len(_PROBES), shapes).used
    differences = -np.repeat(_PROBE_WEIGHTS, 4) / (4 * _PROBES[:, :2].T)
    changes = differences @ used * units[:, None]
    # At the boundary nothing is gained or lost, as if the strike had moved there.
    gain, life = (
        (changes[:, 0] * amounts).sum(axis=1) for amounts in (contracts.amount, contracts.accrual)
    )
    distance = np.clip(gain / np.maximum(life, 0.01), -0.1, 0.1)[:, None]
    bends = changes * (contracts.amount - distance * contracts.accrual)[:, None]
    annuity = np.maximum(contracts.accrual * units, 0)
    annuity /= np.maximum(annuity.sum(axis=1, keepdims=True), 1e-12)
    bends -= bends.sum(axis=2, keepdims=True) * annuity[:, None]
    by_level, by_tilt = np.einsum("ce,cse->sc", bends[:, 0], shapes)
    mixed = np.clip(by_tilt / np.maximum(by_level, 0.1), -1, 1)[:, None]
    shapes[:, 1] -= mixed * shapes[:, 0]
    bends[:, 1] -= mixed * bends[:, 0]
    return GridValues(_solved(contracts, market, GRID, shapes=shapes).values, shapes, bends)
