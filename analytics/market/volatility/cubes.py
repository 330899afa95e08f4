"""One day's volatilities by expiry, underlying and strike: linear in each, and flat beyond."""

import re
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from ....schemas.arrays import Bools, Floats, Ints, Numbers
from ....schemas.messages.message import Message
from ....schemas.tenors import tenor_years
from ...conventions.dates import tenor_offsets
from ...conventions.units import BASIS_POINT, PERCENT
from ...numerics.interpolation import tents

_LABEL = re.compile(r"([^-+@x]+)(?:x([^-+@]+))?(?:@(.+)|([-+].+))?")
_SPREAD_BELOW = 0.5
"""A share of the at-the-money volatility. If the nearest strikes are quoted below it, the smile's
quotes are taken to be spreads over that volatility."""


class Places(NamedTuple):
    """The expiry, underlying and strike of each quote of a series."""

    expiries: tuple[str, ...]
    expiry_years: Floats
    underlying_years: Floats
    """The length of the underlying, or zero if the label names none."""
    strikes: Floats
    """The strikes as decimals. They are distances from the forward, unless `is_absolute`."""
    is_absolute: Bools

    @property
    def is_at_the_money(self) -> Bools:
        return (self.strikes == 0) & ~self.is_absolute


@cache
def places_of(labels: tuple[str, ...]) -> Places:
    """Parse labels like 1Y, 1Yx5Y, 1Yx5Y+50 and 5Y@3.5 into expiry, underlying and strike."""
    parts = [found.groups() for label in labels if (found := _LABEL.fullmatch(label))]
    expiries = tuple(expiry for expiry, *_ in parts)
    strikes = [
        float(rate) * PERCENT if rate else float(bp or 0) * BASIS_POINT for *_, rate, bp in parts
    ]
    return Places(
        expiries,
        np.array([*map(tenor_years, expiries)]),
        np.array([tenor_years(length) if length else 0.0 for _, length, _, _ in parts]),
        np.array(strikes),
        np.array([bool(rate) for *_, rate, _ in parts], dtype=bool),
    )


@dataclass(frozen=True)
class Cube:
    """One day's volatilities, whose `values` are decimals [expiry, underlying, strike]."""

    expiry_days: Numbers
    underlying_years: Floats
    strikes: Floats
    is_absolute: bool
    values: Floats
    doubt: str = ""
    """A warning about how the quotes were interpreted, or an empty text."""

    def smiles(self, expiry_days: Numbers, underlying_years: Floats) -> Floats:
        """Return each option's volatilities [option, strike] at the cube's strikes."""
        total = np.zeros((len(expiry_days), len(self.strikes)))
        for row, by_row in _neighbours(expiry_days, self.expiry_days):
            for column, by_column in _neighbours(underlying_years, self.underlying_years):
                total += self.values[row, column] * (by_row * by_column)[:, None]
        return total


def _neighbours(x: Numbers, knots: Numbers) -> tuple[tuple[Ints, Floats], ...]:
    """Return the indices of the two knots around each point, each with its linear weight."""
    place = np.interp(x, knots, np.arange(len(knots)))
    left = place.astype(int)
    return (left, 1 - place + left), (np.ceil(place).astype(int), place - left)


def matrix_weights(rows: Numbers, columns: Floats, at_rows: Numbers, at_columns: Floats) -> Floats:
    """Return the weights [row, column, quote] that interpolate quotes onto a full matrix.

    The quotes lie at `rows` and `columns`, and the matrix at `at_rows` and `at_columns`. Each
    quoted row is interpolated along its columns first, so the quotes may have gaps.
    """
    quoted, row_of = np.unique(rows, return_inverse=True)
    along = np.zeros((len(at_columns), len(rows)))
    for number in range(len(quoted)):
        in_row = np.flatnonzero(row_of == number)
        in_row = in_row[np.argsort(columns[in_row])]
        along[:, in_row] = tents(at_columns, columns[in_row])
    return tents(at_rows, quoted.astype(float))[:, None, row_of] * along


def central_quotes(places: Places, is_quoted: Bools) -> Ints:
    """Return the indices of the at-the-money quotes.

    If there are none, it takes the strike nearest to the money, or the middle one of absolute
    strikes.
    """
    if (is_central := is_quoted & places.is_at_the_money).any():
        return np.flatnonzero(is_central)
    is_offset = is_quoted & ~places.is_absolute
    among = is_offset if is_offset.any() else is_quoted
    strikes = np.unique(places.strikes[among])
    strike = strikes[np.abs(strikes).argmin() if is_offset.any() else len(strikes) // 2]
    return np.flatnonzero(among & (places.strikes == strike))


def cube_of(day: int, labels: tuple[str, ...], quotes: Floats) -> Cube:
    """Build a day's cube from its quotes, which are decimals or NaN.

    A smile is often quoted at fewer points than the at-the-money matrix. So its spread over that
    matrix is interpolated, strike by strike.
    """
    places, is_quoted = places_of(labels), np.isfinite(quotes)
    days, years = tenor_offsets(day, places.expiries), places.underlying_years
    axes = np.unique(days[is_quoted]), np.unique(years[is_quoted])

    def filled(indices: Ints, values: Floats) -> Floats:
        return matrix_weights(days[indices], years[indices], *axes) @ values

    central = central_quotes(places, is_quoted)
    middle, is_off = filled(central, quotes[central]), is_quoted & ~places.is_at_the_money
    is_absolute = bool(is_off.any() and places.is_absolute[is_off].all())
    doubt = ""
    if (is_off & (places.is_absolute != is_absolute)).any():
        doubt = Message("cube_has_mixed_strikes")
    is_off &= places.is_absolute == is_absolute
    beside = np.zeros(len(quotes))
    beside[is_off] = middle[
        np.searchsorted(axes[0], days[is_off]), np.searchsorted(axes[1], years[is_off])
    ]
    has_money = places.is_at_the_money[central[0]]
    is_spread = False
    if has_money and is_off.any():
        distance = np.abs(places.strikes) * ~places.is_absolute
        is_near = is_off & (distance == distance[is_off].min())
        is_spread = np.median(quotes[is_near] / beside[is_near]) < _SPREAD_BELOW
        is_spread |= (quotes[is_off] <= 0).any()
    elif is_off.any() and quotes[is_off].min() < _SPREAD_BELOW * quotes[is_off].max() / 2:
        doubt = Message("cube_lacks_at_the_money_quotes")
    spreads = quotes if is_spread else quotes - beside
    strikes = np.union1d(places.strikes[is_off], [0.0] if has_money and not is_absolute else [])
    layers = (np.flatnonzero(is_off & (places.strikes == strike)) for strike in strikes)
    values = [middle + filled(layer, spreads[layer]) if len(layer) else middle for layer in layers]
    return Cube(*axes, strikes, is_absolute, np.maximum(np.stack(values, axis=2), 1e-8), doubt)
