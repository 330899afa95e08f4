"""Bootstrap zero rates from quoted instruments, and reprice those with their derivatives."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ....schemas.arrays import Days, Floats, Ints
from ...conventions.dates import DAYS_PER_YEAR
from ...numerics.interpolation import interpolate_rows, onto_knots
from ..series import TermStructure
from .quoted_instruments import Quoted, parts_of

ZeroRates = Callable[[Days, Ints], Floats]
"""A function that returns a solved curve's rates [date, days ahead], as known on each date."""


def bootstrap(
    quoted: Quoted,
    others: Mapping[str, ZeroRates],
    days: Days,
    tenors: tuple[str, ...],
    quotes: Floats,
) -> Floats:
    """Solve for the zero rates [date, tenor], pillar by pillar, for all dates at once.

    A pillar lies on its instrument's last payment, so the instrument is worth sum(c exp(-b z)) in
    the one unknown z. A quote that no zero rate can meet gives NaN.
    """
    knots, zeros = quoted.pillars(days, tenors), np.zeros(quotes.shape)
    for pillar, tenor in enumerate(zip(*parts_of(tenors), strict=True)):
        so_far, quote = slice(pillar + 1), quoted.unit * quotes[:, pillar, None]
        before = knots[:, pillar - 1, None] if pillar else np.full((len(days), 1), -1e18)
        width = knots[:, pillar, None] - before
        settled, values, exposures = np.zeros(len(days)), [], []
        for strip in quoted.strips(days, *(np.full(len(days), part) for part in tenor)):
            exponent = np.zeros(strip.discounts[0].days.shape)
            exposure = exponent.copy()
            for curve, ahead, power in strip.discounts:
                years = ahead * (power / DAYS_PER_YEAR)
                if curve == quoted.curve:
                    exponent -= interpolate_rows(ahead, knots[:, so_far], zeros[:, so_far]) * years
                    exposure += np.clip((ahead - before) / width, 0, 1) * years
                else:
                    exponent -= others[curve](days, ahead) * years
            value = (strip.amount + strip.per_quote * quote) * np.exp(exponent)
            is_open = np.count_nonzero(exposure, axis=0) > 0
            settled += value[:, ~is_open].sum(axis=1)
            values.append(value[:, is_open])
            exposures.append(exposure[:, is_open])
        guess = zeros[:, max(pillar - 1, 0)]
        zeros[:, pillar] = _root(settled, np.hstack(values), np.hstack(exposures), guess)
    return zeros


def _root(settled: Floats, values: Floats, exposure: Floats, guess: Floats) -> Floats:
    """Solve settled + sum(values exp(-exposure z)) = 0 for each row's z, or return NaN.

    No step of Newton's method changes a discount factor by more than the factor e.
    """
    zero, step = guess.copy(), np.zeros_like(guess)
    longest = 1 / np.abs(exposure).max(axis=1, initial=1e-9)
    for _ in range(60):
        moved = values * np.exp(-zero[:, None] * exposure)
        step = (settled + moved.sum(axis=1)) / (moved * exposure).sum(axis=1)
        zero += np.clip(step, -longest, longest)
        if not (np.abs(step) > 1e-12).any():
            break
    return np.where(np.abs(step) < 1e-10, zero, np.nan)


class Repriced(NamedTuple):
    """One date's instruments on the solved curves. F is their value at the market's quotes."""

    quotes: Floats
    """The quotes at which the instruments are worth zero, in the unit of the file."""
    by_quote: Floats
    """dF/dq, for q as a decimal."""
    by_zero: dict[str, Floats]
    """dF/dz [instrument, pillar] by curve."""


def reprice(
    quoted: Quoted,
    day: int,
    tenors: tuple[str, ...],
    quotes: Floats,
    curves: Mapping[str, TermStructure],
) -> Repriced:
    """Return the quotes that the solved curves imply, and the instruments' derivatives.

    `quotes` are in the unit of the file. `curves` must hold the curve and those that it depends on.
    """
    count = len(tenors)
    known, by_quote = np.zeros((2, count))
    by_zero: dict[str, Floats] = {
        name: np.zeros((count, len(zero.values))) for name, zero in curves.items()
    }
    for strip in quoted.strips(np.full(count, day), *parts_of(tenors)):
        exponents = (curves[name].at(days) * days * power for name, days, power in strip.discounts)
        discount = np.exp(sum(exponents) / -DAYS_PER_YEAR)
        known += np.sum(strip.amount * discount, axis=1)
        by_quote += np.sum(strip.per_quote * discount, axis=1)
        values = (strip.amount + strip.per_quote * quoted.unit * quotes[:, None]) * discount
        for name, days, power in strip.discounts:
            slopes = values * days * (power / -DAYS_PER_YEAR)
            by_zero[name] += onto_knots(days, curves[name].offsets_days, slopes)
    return Repriced(-known / by_quote / quoted.unit, by_quote, by_zero)
