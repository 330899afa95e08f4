"""The market of one valuation date."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...schemas.arrays import Floats, Ints
from ..conventions.dates import DAYS_PER_YEAR, tenor_offsets
from ..numerics.interpolation import tents
from .factors.layout import INFLATION, RATES, SPREAD, Factors
from .history import MarketHistory
from .series import TermStructure
from .volatility.surfaces import Smiles, Surface, grid_weights, smiles_of

Level = TermStructure | None
"""None where a series has no recent quotes."""


@dataclass(frozen=True)
class Market:
    """The calibrated level of every series, as decimals. It knows nothing of the settings."""

    today: int
    levels: tuple[Level, ...]
    """One for each of `factors.blocks`."""
    history: MarketHistory
    """For fixings, and for the markets of earlier days."""
    factors: Factors
    """Those by which scenarios move it: each series' pillars."""
    known_until: int
    """Nothing dated later is looked up; from then on the market stands still."""
    spread_shift: float = 0.0
    """Of a stress scenario: what it adds to each credit spread, as a decimal."""
    _discounts: list[Floats] = field(default_factory=list, init=False, repr=False, compare=False)
    memo: dict[object, Any] = field(default_factory=dict, init=False, repr=False, compare=False)
    """What pricers have worked out from its levels."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"memo": {}}

    @classmethod
    def of(cls, history: MarketHistory, day: int, factors: Factors | None = None) -> "Market":
        """As it was known on a day; by default with that day's own factors."""
        levels = (found and found[1] for found in (block.pillars(day) for block in history.blocks))
        market = cls(day, tuple(levels), history, factors or history.factors_on(day), day)
        vars(market).update(memo=history.memo_of(day))
        return market

    @property
    def curves(self) -> tuple[Level, ...]:
        return self.levels[: len(self.factors.curves)]

    @property
    def volatilities(self) -> tuple[Level, ...]:
        return tuple(self.levels[number] for number in self.factors.volatilities)

    @cached_property
    def fx(self) -> Floats:
        """Units of the reporting currency for one of each currency; NaN where there is no rate."""
        rates = (self.levels[number] for number in self.factors.fx)
        return np.array([1.0, *(rate.values[0] if rate else np.nan for rate in rates)])

    @cached_property
    def curve_fx(self) -> Floats:
        """`fx` for each curve. On an FX curve it is the rate for the spot date, taken back to
        today.
        """
        rates = self.fx[self.factors.curve_currency]
        for curve, other, days in self.spot_lags:
            if (own := self.curves[curve]) and (against := self.curves[other]):
                at = np.asarray(days)
                rates[curve] *= np.exp((own.at(at) - against.at(at)) * days / DAYS_PER_YEAR)
        return rates

    @cached_property
    def spot_lags(self) -> list[tuple[int, int, int]]:
        """Each FX curve, the other currency's curve, and the days to their spot date."""
        return [
            (curve, other, int(quoted.index.spot(np.asarray(self.today))) - self.today)
            for curve, (other, quoted) in self.factors.implied.items()
        ]

    @cached_property
    def key_offsets(self) -> Ints:
        """Days from today to each key rate."""
        return tenor_offsets(self.today, self.factors.key_rates)

    @cached_property
    def knots(self) -> list[Ints]:
        """For each block, the days from today to its factors."""
        offsets = {axis: tenor_offsets(self.today, axis) for axis in set(self.factors.axes)}
        return [np.maximum.accumulate(offsets[axis]) for axis in self.factors.axes]

    def weights(self, of_block: int, at_block: int) -> Floats:
        """[factor of `at_block`, factor of `of_block`]: one's move, read at the other's tenors."""
        return tents(self.knots[at_block], self.knots[of_block])

    def part(self, moves: Floats, risk_class: str) -> Floats:
        """The part of moves [scenario, factor] that belongs to one class; the parts add up."""
        factors = self.factors
        part = moves * (factors.risk_class == risk_class)
        for curve, reference in enumerate(
            factors.reference if risk_class in (RATES, SPREAD, INFLATION) else ()
        ):
            own = factors.series[curve]
            rates = moves[:, factors.series[reference]] @ self.weights(reference, curve).T
            part[:, own] = (
                rates
                if risk_class == RATES
                else (moves[:, own] - rates) * (factors.beside[curve] == risk_class)
            )
        return part

    def on_key_rates(self) -> "Market":
        """With the key rates for its factors, as sensitivities are shown and limited."""
        shown = replace(self, factors=self.history.factors)
        vars(shown).update(memo=self.memo, _discounts=self._discounts)
        return shown

    def discount(self, curve: Ints, offsets_days: Ints) -> Floats:
        """exp(-z t) in each curve's own currency, from a table with one entry a day."""
        needed = int(offsets_days.max(initial=0)) + 1
        table = self._discounts[0] if self._discounts else np.empty((0, 0))
        if table.shape[1] < needed:
            days = np.arange(needed + 400.0)
            rates = [np.nan * days if zero is None else zero.at(days) for zero in self.curves]
            table = np.exp(np.array(rates) * (-days / DAYS_PER_YEAR))
            self._discounts[:] = [table]
        return table.take(curve * table.shape[1] + offsets_days)

    def level_at(self, blocks: Ints, offsets_days: Ints) -> Floats:
        """For each entry, the level of its block so many days ahead; NaN where it has none."""
        values = np.full(len(blocks), np.nan)
        for block in np.flatnonzero(np.bincount(blocks)):
            if level := self.levels[block]:
                values[blocks == block] = level.at(offsets_days[blocks == block])
        return values

    def smiles(self, blocks: Ints, expiry_days: Ints, underlying_years: Floats) -> Smiles:
        """For each option, from the block of its volatility."""
        return smiles_of(self.levels, blocks, expiry_days, underlying_years)

    def has_smile(self, block: int) -> bool:
        level = self.levels[block]
        return isinstance(level, Surface) and len(level.cubes[0][0].strikes) > 1

    def volatility_loadings(
        self, blocks: Ints, expiry_days: Ints, underlying_years: Floats
    ) -> Floats:
        """[option, factor]: the logarithm of its volatility moves by this times the factor
        moves.
        """
        factors = self.factors
        loadings = np.zeros((len(blocks), factors.count))
        for block in np.flatnonzero(np.bincount(blocks)):
            rows = blocks == block
            loadings[rows, factors.series[block]] = grid_weights(
                self.knots[block], expiry_days[rows], underlying_years[rows]
            )
        return loadings

    def rolled(self, day: int) -> "Market":
        """The same rates by time to maturity, on a later day."""
        return self if day == self.today else replace(self, today=day)

    def on(self, day: int) -> "Market":
        """The market of another day, as far as it is known."""
        if day == self.today:
            return self
        return Market.of(self.history, min(day, self.known_until), self.factors).rolled(day)

    def with_levels(self, changes: Mapping[int, Level]) -> "Market":
        """With other levels for the blocks of these numbers."""
        levels = (changes.get(number, level) for number, level in enumerate(self.levels))
        return replace(self, levels=tuple(levels))

    def with_rate_shifts(self, shifts: Sequence[Level]) -> "Market":
        """Each curve's zero rates plus its shift, if it has one."""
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
        """After the move between two days, with no time passing.

        A series that is missing on either day is missing in the result.
        """
        pairs = zip(self.history.blocks, self.levels, strict=True)
        levels = (level and block.moved(level, from_day, to_day) for block, level in pairs)
        return replace(self, levels=tuple(levels))
