"""Place loans on the grid of standard loans, as finely as each of them needs."""

from typing import NamedTuple

import numpy as np

from ....schemas.arrays import Bools, Floats, Ints
from ...market.snapshot import Market
from ..volatility_terms import has_smile, volatility_terms
from .pooled import policies
from .standard_loans import AXES, NOTICE_STEP_DAYS, YEAR_DAYS, Kinds, coordinates
from .stencils import Stencils

_MAX_LINEAR, _MAX_QUADRATIC = 0.12, 0.012
"""The largest terms of the interpolation, as shares of the loan's DV01."""
_MIN_LIFE_YEARS = 0.15
_MAX_QUADRATIC_VALUE = 5e-4
"""The largest quadratic term of the time value, as a share of the balance."""
_MAX_SCALING = 0.03
_IS_LINEAR = np.array([False, False, False, True, False])
_STEP_SD = 0.5
"""The first step in moneyness, in standard deviations of the rate some months after the wait."""


class Loans(NamedTuple):
    """Loans as they are from their first repayment date on; see `standard_loans`."""

    kinds: Kinds
    length_years: Floats
    wait_days: Ints
    """The days until the first repayment must be decided."""
    residual: Floats
    share_unpaid: Floats
    moneyness: Floats
    rate: Floats
    annuity_years: Floats
    """The value on that date of earning a rate of one on the balance."""
    size: Floats
    """The present value of that date's balance, for one unit of today's."""


class Places(NamedTuple):
    """The standard loans [loan, node] around each loan that `is_placed`, and their weights."""

    is_placed: Bools
    keys: Ints
    weights: Floats
    notionals: Floats
    """The notional of each standard loan's right that stands for one unit of the loan's balance."""


def place(loans: Loans, is_eligible: Bools, market: Market) -> Places:
    """Find the standard loans that represent each eligible loan, if any do.

    A loan starts on a coarse grid. Wherever its DV01 or its time value bends too much
    between the nodes, the step along that axis is halved. A loan for which even the finest grid
    is too coarse is not placed, and must be solved by itself.
    """
    life_years = loans.length_years * (loans.residual + (1 - loans.residual) * loans.share_unpaid)
    terms = life_years, 1.0 * loans.wait_days, loans.residual, loans.share_unpaid, loans.moneyness
    points = np.column_stack(coordinates(*terms))
    lowest, highest = np.array([axis[[0, -1]] for axis in AXES]).T
    rows = np.flatnonzero(is_eligible & ((points >= lowest) & (points <= highest)).all(axis=1))
    strides = _first_strides(loans, market)
    first_keys, nodes = loans.kinds.first_keys(), (len(AXES) + 1) * (len(AXES) + 2) // 2
    is_placed = np.zeros(len(points), dtype=bool)
    keys, weights = np.zeros((len(points), nodes), dtype=np.int64), np.zeros((len(points), nodes))
    while len(rows):
        stencils = Stencils.around(points[rows], AXES, strides[rows], _IS_LINEAR)
        keys[rows], weights[rows] = first_keys[rows, None] + stencils.nodes, stencils.weights
        is_coarse = _is_coarse(loans, rows, stencils, keys[rows], market)
        is_placed[rows] = ~is_coarse.any(axis=1)
        strides[rows] >>= is_coarse
        rows = rows[~is_placed[rows] & strides[rows].all(axis=1)]
    rows = np.flatnonzero(is_placed)
    if not len(rows):
        return Places(is_placed, keys[rows], weights[rows], weights[rows])
    distinct, node = np.unique_inverse(keys[rows])
    found = policies(distinct, market)
    # Scaling to the loan's own annuity makes up for what is left of a different shape.
    scale = loans.annuity_years[rows] / (weights[rows] * found.annuity_years[node]).sum(axis=1)
    notionals = weights[rows] * (scale * loans.size[rows])[:, None] / found.discount[node]
    is_placed[rows] = is_near = np.abs(scale - 1) <= _MAX_SCALING
    return Places(is_placed, keys[is_placed], weights[is_placed], notionals[is_near])


def _is_coarse(loans: Loans, rows: Ints, stencils: Stencils, keys: Ints, market: Market) -> Bools:
    """Return whether the step along each axis is too long, as [loan, axis]."""
    distinct, node = np.unique_inverse(keys)
    found = policies(distinct, market)
    until_first = (loans.wait_days + NOTICE_STEP_DAYS * loans.kinds.notice)[rows, None] / YEAR_DAYS
    life = until_first + loans.annuity_years[rows, None] * (1 - found.ended[node])
    linear, quadratic = stencils.terms(life / np.maximum(life[:, :1], _MIN_LIFE_YEARS))
    value_error = stencils.terms(loans.size[rows, None] * found.time_value[node])[1]
    # DV01 jumps at each quoted strike of a smile, and a jump needs more nodes than a bend.
    on_smile = has_smile(market, loans.kinds.series[rows])
    quadratic[on_smile] *= 2
    quadratic[on_smile, -1] *= 2
    value_error[on_smile] *= 2
    is_fine = (linear <= _MAX_LINEAR) & (quadratic <= _MAX_QUADRATIC)
    return ~(is_fine & (value_error <= _MAX_QUADRATIC_VALUE))


def _first_strides(loans: Loans, market: Market) -> Ints:
    """Return each loan's initial step along each axis, in nodes, as [loan, axis]."""
    moneyness = _moneyness_stride(loans, market)
    # A shock affects loans of different lives differently, which matters at a sharp boundary.
    life = np.where(moneyness < 8, 4, 8)
    # Where most is repaid early, the length changes much with the shape.
    early = np.digitize(loans.share_unpaid, [0.45, 0.3, 0.2])
    residual, curvature = np.array([4, 4, 2, 1])[early], np.where(early > 0, 2, 4)
    return np.column_stack([life, np.full(len(life), 8), residual, curvature, moneyness])


def _moneyness_stride(loans: Loans, market: Market) -> Ints:
    """Return a stride on which the right's value is smooth, also after a shock to rates."""
    series = loans.kinds.series
    smiles = market.smiles(series, loans.wait_days, loans.annuity_years)
    _, shift, is_lognormal = volatility_terms(market, series)
    volatility = smiles.at(np.where(smiles.is_absolute, loans.rate, 0))
    volatility *= np.where(is_lognormal, np.abs(loans.rate + shift), 1)
    step = _STEP_SD * np.nan_to_num(volatility) * np.sqrt(loans.wait_days / YEAR_DAYS + 0.5)
    # Nodes as far apart as a smile's strikes would not show the jumps of DV01 at those.
    longest = np.where(has_smile(market, series), 8 << (loans.wait_days > 2 * YEAR_DAYS), 32)
    stride = np.clip(step / (AXES[-1][1] - AXES[-1][0]), 2, longest)
    return 2 ** np.rint(np.log2(stride)).astype(int)
