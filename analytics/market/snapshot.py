"""The market of one valuation date."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...schemas.arrays import Floats, Ints
from ..conventions.dates import DAYS_PER_YEAR, tenor_offsets
from ..numerics.interpolation import tents
from .extrapolation import Extrapolated
from .factors.layout import INFLATION, RATES, SPREAD, Factors
from .history import MarketHistory
from .series import TermStructure
from .volatility.surfaces import Smiles, Surface, grid_weights, smiles_of

Level = TermStructure | None
"""One day's term structure of a series, or None if it has no recent quotes."""
_MARGIN_SHARE, _MARGIN_DAYS = 0.03, 31
_MAX_LAG_DAYS, _MAX_LAG_SHARE = 10, 0.02
"""How far a spot lag and holidays can move a pillar from its tenor."""


@dataclass(frozen=True)
class Market:
    """The calibrated level of every series, as decimals. It knows nothing of the settings."""

    today: int
    levels: tuple[Level, ...]
    """The level of each of `factors.blocks`."""
    history: MarketHistory
    """The source of fixings, and of the markets of earlier days."""
    factors: Factors
    """The risk factors through which scenarios move the market; usually each series' pillars."""
    known_until: int
    """The last day whose data may be read. After it the market is taken to be unchanged."""
    spread_shift: float = 0.0
    """The decimal amount that a stress scenario adds to each credit spread."""
    _discounts: list[Floats] = field(default_factory=list, init=False, repr=False, compare=False)
    memo: dict[object, Any] = field(default_factory=dict, init=False, repr=False, compare=False)
    """A cache for results that pricers derive from these levels."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"memo": {}}

    @classmethod
    def of(cls, history: MarketHistory, day: int, factors: Factors | None = None) -> "Market":
        """Return the market as it was known on a day, by default with that day's factors."""
        levels = (found and found[1] for found in (block.pillars(day) for block in history.blocks))
        market = cls(day, tuple(levels), history, factors or history.factors_on(day), day)
        vars(market).update(memo=history.memo_of(day))
        return market

    @property
    def curves(self) -> tuple[Level, ...]:
        return self.levels[: len(self.factors.curves)]

    @cached_property
    def extrapolated(self) -> dict[int, Extrapolated]:
        """Return the curves that run to an ultimate forward rate, by their number."""
        return {n: zero for n, zero in enumerate(self.curves) if isinstance(zero, Extrapolated)}

    @property
    def volatilities(self) -> tuple[Level, ...]:
        return tuple(self.levels[number] for number in self.factors.volatilities)

    @cached_property
    def fx(self) -> Floats:
        """Return each currency's price in the reporting currency; NaN if it has no rate."""
        rates = (self.levels[number] for number in self.factors.fx)
        return np.array([1.0, *(rate.values[0] if rate else np.nan for rate in rates)])

    @cached_property
    def curve_fx(self) -> Floats:
        """Return the FX rate of each curve's currency.

        For a curve that the FX market implies, the spot rate is discounted from the spot date to
        today.
        """
        rates = self.fx[self.factors.curve_currency]
        for curve, other, days in self.spot_lags:
            if (curve_level := self.curves[curve]) and (other_level := self.curves[other]):
                spread = curve_level.at(np.asarray(days)) - other_level.at(np.asarray(days))
                rates[curve] *= np.exp(spread * days / DAYS_PER_YEAR)
        return rates

    @cached_property
    def spot_lags(self) -> list[tuple[int, int, int]]:
        """Return each FX curve, the other currency's curve, and the days to their spot date."""
        return [
            (curve, other, int(quoted.index.spot(np.asarray(self.today))) - self.today)
            for curve, (other, quoted) in self.factors.implied.items()
        ]

    @cached_property
    def quoted_days(self) -> Floats:
        """Return the days up to which each curve's quotes, or its extrapolation, give its rates.

        Beyond them its last zero rate is held. They include a margin, as a new 30-year bond runs
        some weeks past 30Y.
        """
        last = np.array([zero.offsets_days[-1] if zero else np.inf for zero in self.curves], float)
        last[list(self.extrapolated)] = np.inf
        return last + np.maximum(_MARGIN_SHARE * last, _MARGIN_DAYS)

    @cached_property
    def key_offsets(self) -> Ints:
        """Return the days from today to each key rate."""
        return tenor_offsets(self.today, self.factors.key_rates)

    @cached_property
    def knots(self) -> list[Ints]:
        """Return for each block the days from today to each of its factors.

        On an extrapolated curve a factor lies on the liquid pillar of its tenor, so that it moves
        no other pillar.
        """
        offsets = {axis: tenor_offsets(self.today, axis) for axis in set(self.factors.axes)}
        knots = [np.maximum.accumulate(offsets[axis]) for axis in self.factors.axes]
        for number, zero in self.extrapolated.items():
            days = knots[number]
            nearest = zero.offsets_days[np.abs(days[:, None] - zero.offsets_days).argmin(axis=1)]
            is_near = np.abs(nearest - days) <= np.minimum(_MAX_LAG_DAYS, _MAX_LAG_SHARE * days)
            knots[number] = np.maximum.accumulate(np.where(is_near, nearest, days))
        return knots

    def weights(self, from_block: int, to_block: int) -> Floats:
        """Return the weights that interpolate one block's moves at another block's tenors.

        The result is [factor of `to_block`, factor of `from_block`].
        """
        return tents(self.knots[to_block], self.knots[from_block])

    def part(self, moves: Floats, risk_class: str) -> Floats:
        """Return one risk class's part of moves [scenario, factor]. All parts sum to `moves`."""
        factors = self.factors
        part = moves * (factors.risk_class == risk_class)
        if risk_class not in (RATES, SPREAD, INFLATION):
            return part
        for curve, reference in enumerate(factors.reference):
            columns = factors.series[curve]
            rates = moves[:, factors.series[reference]] @ self.weights(reference, curve).T
            if risk_class == RATES:
                part[:, columns] = rates
            else:
                is_of_class = factors.spread_class[curve] == risk_class
                part[:, columns] = (moves[:, columns] - rates) * is_of_class
        return part

    def on_key_rates(self) -> "Market":
        """Return this market with the key rates as factors, for sensitivities and limits."""
        shown = replace(self, factors=self.history.factors)
        vars(shown).update(memo=self.memo, _discounts=self._discounts)
        return shown

    def discount(self, curve: Ints, offsets_days: Ints) -> Floats:
        """Return discount factors exp(-z t), from a cached table with one entry a day."""
        needed = int(offsets_days.max(initial=0)) + 1
        table = self._discounts[0] if self._discounts else np.empty((0, 0))
        if table.shape[1] < needed:
            days = np.arange(needed + 400.0)
            rates = [np.nan * days if zero is None else zero.at(days) for zero in self.curves]
            table = np.exp(np.array(rates) * (-days / DAYS_PER_YEAR))
            self._discounts[:] = [table]
        return table.take(curve * table.shape[1] + offsets_days)

    def discount_derivatives(self, curve: Ints, offsets_days: Ints) -> Floats:
        """Return -d ln P/dz and d2 ln P/dz2 [2, ...], for a parallel move of all liquid rates.

        Unless a curve is extrapolated, they are the years to the payment, and zero.
        """
        curve, days = np.broadcast_arrays(curve, offsets_days)
        found = np.stack([days / DAYS_PER_YEAR, np.zeros(days.shape)])
        for number, zero in self.extrapolated.items():
            if (is_on_curve := curve == number).any():
                found[:, is_on_curve] = zero.parallel_derivatives_by_day.take(
                    days[is_on_curve], axis=1, mode="clip"
                )
        return found

    def level_at(self, blocks: Ints, offsets_days: Ints) -> Floats:
        """Return the level of each entry's block so many days ahead; NaN if it has none."""
        values = np.full(len(blocks), np.nan)
        for block in np.flatnonzero(np.bincount(blocks)):
            if level := self.levels[block]:
                values[blocks == block] = level.at(offsets_days[blocks == block])
        return values

    def smiles(self, blocks: Ints, expiry_days: Ints, underlying_years: Floats) -> Smiles:
        """Return each option's smile, from the block of its volatility series."""
        return smiles_of(self.levels, blocks, expiry_days, underlying_years)

    def has_smile(self, block: int) -> bool:
        """Return whether a volatility series is quoted at more than one strike."""
        level = self.levels[block]
        return isinstance(level, Surface) and len(level.cubes[0][0].strikes) > 1

    def volatility_loadings(
        self, blocks: Ints, expiry_days: Ints, underlying_years: Floats
    ) -> Floats:
        """Return [option, factor] how each factor moves the logarithm of its volatility."""
        factors = self.factors
        loadings = np.zeros((len(blocks), factors.count))
        for block in np.flatnonzero(np.bincount(blocks)):
            rows = blocks == block
            loadings[rows, factors.series[block]] = grid_weights(
                self.knots[block], expiry_days[rows], underlying_years[rows]
            )
        return loadings

    def rolled(self, day: int) -> "Market":
        """Return the market on a later day, with unchanged rates for each time to maturity."""
        return self if day == self.today else replace(self, today=day)

    def on(self, day: int) -> "Market":
        """Return the market of another day, using no data later than `known_until`."""
        if day == self.today:
            return self
        return Market.of(self.history, min(day, self.known_until), self.factors).rolled(day)

    def with_levels(self, changes: Mapping[int, Level]) -> "Market":
        """Return the market with the levels of some blocks replaced, by block number."""
        levels = (changes.get(number, level) for number, level in enumerate(self.levels))
        return replace(self, levels=tuple(levels))

    def with_rate_shifts(self, shifts: Sequence[Level]) -> "Market":
        """Return the market with a shift added to each curve's zero rates, if it has one.

        An extrapolated curve takes it at its liquid pillars, and is extrapolated again.
        """
        pairs = enumerate(zip(self.curves, shifts, strict=True))
        return self.with_levels({n: zero.shifted(by) for n, (zero, by) in pairs if zero and by})

    def after(self, moves: Floats) -> "Market":
        """Return the market after one scenario's factor moves, with no time passing."""
        changes: dict[int, Level] = {}
        for number, (block, level) in enumerate(zip(self.factors.blocks, self.levels, strict=True)):
            move = TermStructure(self.knots[number], moves[self.factors.series[number]])
            if level and block.is_relative:
                values = level.values * np.exp(move.at(level.offsets_days))
                changes[number] = replace(level, values=values)
            elif level:
                changes[number] = level.shifted(move)
        return self.with_levels(changes)

    def moved(self, from_day: int, to_day: int) -> "Market":
        """Return the market after the historical move between two days, with no time passing.

        A series that is missing on either day is missing in the result.
        """
        pairs = zip(self.history.blocks, self.levels, strict=True)
        levels = (level and block.moved(level, from_day, to_day) for block, level in pairs)
        return replace(self, levels=tuple(levels))
