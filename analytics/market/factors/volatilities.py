"""Implied volatilities as risk factors."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Self

import numpy as np
import polars as pl

from ....schemas.arrays import Floats
from ....schemas.files import VOLATILITIES
from ....schemas.tenors import tenor_years
from ...conventions.units import BASIS_POINT, PERCENT
from ...numerics.distinct import distinct_rows
from ...parameters.parameters import Parameters
from ..series import TermStructure, quote_grid
from ..volatility.caplet_volatilities import Caps
from ..volatility.cubes import Cube, central_quotes, cube_of, matrix_weights, places_of
from ..volatility.surfaces import Surface
from .block import FactorBlock, Pillars, QuotesOf

VOLATILITY_UNITS = {"normal": BASIS_POINT, "lognormal": PERCENT}
_EXPIRIES = ("1M", "3M", "1Y", "2Y", "5Y", "10Y", "20Y")
_UNDERLYINGS = ("1Y", "2Y", "5Y", "10Y", "30Y")
"""The coarse grid of risk factors for a series that has several axes."""
_CACHED_CUBES = 64
_MIN_TENOR_JUMP = 0.15


class VolatilityBlock(FactorBlock):
    """Volatilities as decimals. A series quoted only by expiry has its expiries as factors."""

    folder, quotes, is_relative = "volatilities", VOLATILITIES, True
    kind = risk_class = "volatility"

    def __init__(self, name: str, parameters: Parameters, rows: pl.DataFrame) -> None:
        spec = parameters.volatilities[name]
        self.is_lognormal, unit = spec.quote == "lognormal", VOLATILITY_UNITS[spec.quote]
        self.shift = spec.shift_pct * PERCENT * self.is_lognormal
        """The shift of a shifted lognormal rate, as a decimal; zero for normal quotes."""
        self.mean_reversion = spec.mean_reversion_pct * PERCENT
        self._caps, self._curves, self._cubes = None, [], dict[int, Cube | None]()
        if spec.cap_index:
            self._caps = Caps(
                parameters.rate_indices[spec.cap_index], self.is_lognormal, self.shift
            )
            default = parameters.default_curve(spec.currency)
            forward = parameters.index_curve(spec.cap_index) or default
            self._curve_names = default or forward, forward
        labels = tuple(rows["tenor"].drop_nulls().unique().sort())
        self._labels = (
            labels if self._caps or any(set(label) & set("-+@x") for label in labels) else ()
        )
        if not self._labels:
            series = self.scaled_series(name, quote_grid(rows), unit, parameters)
            super().__init__(name, series, parameters.key_rates, spec.currency)
            self.least_tenor_jump = _MIN_TENOR_JUMP
            return
        self._days, _, quotes = quote_grid(rows, labels)
        self._quotes = quotes * unit
        tenors, grid = _at_the_money(labels, self._quotes)
        series = self.scaled_series(name, (self._days, tenors, grid), 1.0, parameters)
        super().__init__(name, series, tenors, spec.currency)

    @classmethod
    def names(cls, parameters: Parameters) -> Iterable[str]:
        return parameters.volatilities

    @classmethod
    def all_of(cls, parameters: Parameters, quotes_of: QuotesOf) -> Sequence[Self]:
        return [
            cls(name, parameters, quotes_of(cls.folder, name)) for name in cls.names(parameters)
        ]

    @property
    def quotes_caps(self) -> bool:
        """Return whether the quotes are flat volatilities of caps."""
        return self._caps is not None

    def among(self, blocks: Sequence[FactorBlock]) -> None:
        if self._caps:
            curves = {block.name: block for block in blocks if block.folder == "curves"}
            self._curves = [curves[name] for name in self._curve_names if name]

    def pillars(self, day: int) -> Pillars | None:
        found = self.series.pillars(day)
        if not self._labels:
            return found
        if not (found and (cube := self._cube(day))):
            return None
        tenors, grid = found
        return tenors, Surface(grid.offsets_days, grid.values, grid.values, ((cube, 1),))

    def moved(self, level: TermStructure, from_day: int, to_day: int) -> TermStructure | None:
        if not isinstance(level, Surface):
            return super().moved(level, from_day, to_day)
        old, new = self._cube(from_day), self._cube(to_day)
        return old and new and replace(level, cubes=(*level.cubes, (new, 1), (old, -1)))

    def _cube(self, day: int) -> Cube | None:
        """Return the cube of the quotes that apply on a day, with caps stripped on its curves."""
        if (quoted := self.series.quoted_on(day)) is None:
            return None
        if (cube := self._cubes.get(day)) is None:
            quotes = self._quotes[np.searchsorted(self._days, quoted)]
            curves = [found[1] for curve in self._curves if (found := curve.pillars(day))]
            if self._caps is None:
                cube = cube_of(quoted, self._labels, quotes)
            elif len(curves) == 2:
                cube = self._caps.stripped(day, self._labels, quotes, *curves)
            if len(self._cubes) > _CACHED_CUBES:
                self._cubes.clear()
            self._cubes[day] = cube
        return cube


def _at_the_money(labels: tuple[str, ...], quotes: Floats) -> tuple[tuple[str, ...], Floats]:
    """Return the coarse grid's labels, and the at-the-money volatilities [date, point] on it."""
    places = places_of(labels)
    lengths = _UNDERLYINGS if places.underlying_years.any() else ("",)
    expiry_years = np.array([*map(tenor_years, _EXPIRIES)])
    axes = expiry_years, np.array([tenor_years(length or "1D") for length in lengths])
    grid = np.empty((len(quotes), len(_EXPIRIES) * len(lengths)))
    firsts, pattern_of = distinct_rows(*np.isfinite(quotes).T)
    for number, first in enumerate(firsts):
        rows = pattern_of == number
        central = central_quotes(places, np.isfinite(quotes[first]))
        weights = matrix_weights(
            places.expiry_years[central], places.underlying_years[central], *axes
        )
        grid[rows] = quotes[rows][:, central] @ weights.swapaxes(0, 1).reshape(-1, len(central)).T
    return tuple(f"{e}x{length}" if length else e for length in lengths for e in _EXPIRIES), grid
