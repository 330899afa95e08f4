"""Zero curves as risk factors."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Self

import numpy as np
import polars as pl

from ....schemas.arrays import Bools, Days, Floats, Ints
from ....schemas.files import RATES
from ....schemas.messages.message import Message
from ....schemas.tenors import tenor_years
from ...conventions.dates import DAYS_PER_YEAR, tenor_offsets
from ...conventions.units import BASIS_POINT, PERCENT
from ...numerics.distinct import distinct
from ...parameters.curves import CurveSpec, Extrapolation
from ...parameters.parameters import Parameters
from ..calibration.foreign_exchange import BasisSwaps, ForwardPoints
from ..calibration.quoted_instruments import ParBonds, Quoted
from ..calibration.solver import bootstrap
from ..calibration.swaps import DatedValues, Swaps
from ..calibration.zero_rates import (
    PERIODS_PER_YEAR,
    SVENSSON_PARAMETERS,
    SVENSSON_PILLARS,
    from_continuous,
    svensson_rates,
    to_continuous,
)
from ..extrapolation import Extrapolated
from ..quote_reads import QuoteReads
from ..series import Convert, Series, TermStructure, quote_grid
from .block import FactorBlock, Pillars, QuotesOf
from .extrapolated_curves import extrapolate
from .fx import cross_rates
from .pillar_selection import select_pillars

_MIN_TENOR_JUMP_PCT = 0.145
"""Published curves often jump by less, as when a benchmark bond is replaced."""
_YEARLY_DAYS = np.arange(1, 181) * 365


class CurveBlock(FactorBlock):
    """Continuously compounded zero rates as decimals; for a spread curve, base plus spread.

    Its factors are moves of the whole zero rate, also where it is quoted as a spread.
    """

    folder, quotes, is_relative = "curves", RATES, False
    kind, risk_class, unit = "key_rate", "rates", ("bp", BASIS_POINT)

    def __init__(
        self, name: str, parameters: Parameters, quotes_of: QuotesOf, solved: Mapping[str, Self]
    ) -> None:
        """Build a curve. `solved` must hold the other curves that it depends on."""
        spec, rows = parameters.curves[name], quotes_of(self.folder, name)
        if spec.quote == "svensson":
            days, _, betas = quote_grid(rows, SVENSSON_PARAMETERS)
            tenors = SVENSSON_PILLARS
            with np.errstate(all="ignore"):
                grid = svensson_rates(betas, tenor_offsets(days, tenors) / DAYS_PER_YEAR)
        else:
            days, tenors, grid = quote_grid(
                rows.filter(~pl.col("tenor").is_in(SVENSSON_PARAMETERS))
            )
        if rules := spec.extrapolation:
            tenors, grid = _liquid_quotes(rules, tenors, grid)
        self.adjustment_pct = rules.adjustment_bp / 100 if rules else 0.0
        """What is added to each quote before it is converted."""
        self._extrapolated: dict[int, Extrapolated | Message] = {}
        age, keys = parameters.max_quote_age_days, self.quote_keys(name, parameters)
        self.spec, self.quoted = spec, _quoted(name, parameters, quotes_of)
        """The instruments from which it is bootstrapped; None if its quotes are zero rates, spreads
        or Svensson parameters."""
        self.rests_on = parameters.rests_on(name)
        if self.quoted:
            solve = partial(bootstrap, self.quoted, {n: solved[n].at for n in self.rests_on})
            offsets_of = self.quoted.pillars
        else:
            solve, offsets_of = partial(_zero_rates, spec), tenor_offsets
        convert = partial(_adjusted, solve, self.adjustment_pct)
        series = Series(days, tenors, grid, convert, age, keys, offsets_of)
        super().__init__(name, series, parameters.key_rates, spec.currency, spec.calendar)
        self.index = parameters.rate_indices[spec.index]
        self.base: CurveBlock | None = solved.get(spec.base or "")
        self.reference = parameters.reference_curve(spec.currency) or name
        """The curve whose moves are its currency's rate risk."""
        if spec.quote not in ("svensson", "fx_points"):  # Neither is a rate for each tenor.
            self.least_tenor_jump = _MIN_TENOR_JUMP_PCT

    @classmethod
    def names(cls, parameters: Parameters) -> Iterable[str]:
        return parameters.curves

    @classmethod
    def all_of(cls, parameters: Parameters, quotes_of: QuotesOf) -> Sequence[Self]:
        """Return all curves, building each one after the curves that it depends on."""
        solved: dict[str, Self] = {}
        for name in parameters.curves_in_order():
            solved[name] = cls(name, parameters, quotes_of, solved)
        return [solved[name] for name in parameters.curves]

    @classmethod
    def quote_keys(cls, name: str, parameters: Parameters) -> tuple[tuple[str, str], ...]:
        spec, keys = parameters.curves[name], [(cls.folder, name)]
        if spec.quote == "swap" and parameters.rate_indices[spec.index].months:
            keys.append(("fixings", name))
        if spec.pair:
            keys += [("fx", spec.pair[:3]), ("fx", spec.pair[-3:])]
        for other in () if spec.base else parameters.rests_on(name):
            for part in filter(None, (other, parameters.curves[other].base)):
                keys += cls.quote_keys(part, parameters)
        return tuple(dict.fromkeys(keys))

    def recorded(self, reads: QuoteReads) -> Self:
        curve = super().recorded(reads)
        curve.base = self.base and self.base.recorded(reads)
        return curve

    def pillars(self, day: int) -> Pillars | None:
        quoted = self.series.pillars(day)
        if quoted and (found := self._extrapolation(day)):
            return (quoted[0], found) if isinstance(found, Extrapolated) else None
        if self.base is None or quoted is None:
            return quoted
        base = self.base.pillars(day)
        if base is None:
            return None
        if isinstance(zero := base[1], Extrapolated):
            days = distinct(quoted[1].offsets_days, zero.offsets_days, _YEARLY_DAYS)
            spread = self._add_spread(zero.at(days), quoted[1].at(days)) - zero.at(days)
            return base[0], replace(zero, spread=TermStructure(days, spread))
        # If a tenor ends on different days in the two curves, the base's day is used.
        by_tenor = dict(
            zip(quoted[0] + base[0], [*quoted[1].offsets_days, *base[1].offsets_days], strict=True)
        )
        labels = {offset: tenor for tenor, offset in by_tenor.items()}
        offsets = np.array(sorted(labels))
        rates = self._add_spread(base[1].at(offsets), quoted[1].at(offsets))
        return tuple(labels[offset] for offset in offsets), TermStructure(offsets, rates)

    def extrapolation_error(self, day: int) -> Message | None:
        """Return why the quotes that apply on a day, or its base's, cannot be extrapolated."""
        found = (self.base or self)._extrapolation(day)
        return found if isinstance(found, Message) else None

    def _extrapolation(self, day: int) -> Extrapolated | Message | None:
        """Return a day's extrapolated curve or its error; None without settings or quotes."""
        rules = self.spec.extrapolation
        if rules is None or (quoted := self.series.quoted_on(day)) is None:
            return None
        if quoted not in self._extrapolated:
            pillars = self.series.pillars(day)
            assert pillars
            self._extrapolated[quoted] = extrapolate(self.name, rules, quoted, pillars)
        return self._extrapolated[quoted]

    def moved(self, level: TermStructure, from_day: int, to_day: int) -> TermStructure | None:
        """Apply the move between two days; to an extrapolated curve, that of its liquid rates."""
        if not isinstance(level, Extrapolated):
            return super().moved(level, from_day, to_day)
        none = TermStructure(level.offsets_days, 0 * level.values)
        rates = FactorBlock.moved(self.base or self, none, from_day, to_day)
        if rates is None or level.spread is None:
            return rates and level.shifted(rates)
        none = TermStructure(level.spread.offsets_days, 0 * level.spread.values)
        if (whole := super().moved(none, from_day, to_day)) is None:
            return None
        return replace(level.shifted(rates), spread=level.spread.shifted(whole - rates))

    def axis(self, day: int) -> tuple[str, ...]:
        if self.base is None:
            return super().axis(day)
        tenors = {*self.base.axis(day), *select_pillars(self.series.usual_tenors(day))}
        return tuple(sorted(tenors, key=lambda tenor: (tenor_years(tenor), tenor)))

    def is_stale(self, days: Days) -> Bools:
        is_stale = super().is_stale(days)
        return is_stale | self.base.is_stale(days) if self.base else is_stale

    def at(self, days: Days, offsets: Ints) -> Floats:
        """Return the zero rates [day, offset] as known on each day; NaN if it has no quotes."""
        rates = self.series.at(days, offsets)
        return self._add_spread(self.base.at(days, offsets), rates) if self.base else rates

    def comparable(self, days: Days, offsets: Ints) -> Floats:
        rates = self.series.comparable(days, offsets)
        return self._add_spread(self.base.comparable(days, offsets), rates) if self.base else rates

    def _add_spread(self, base: Floats, spread: Floats) -> Floats:
        """Add a spread to continuous zero rates, in the compounding of the spread's quotes."""
        compounding = self.spec.compounding
        return to_continuous(from_continuous(base, compounding) + spread, compounding)


def _liquid_quotes(
    rules: Extrapolation, tenors: tuple[str, ...], quotes: Floats
) -> tuple[tuple[str, ...], Floats]:
    """Return the tenors and the quotes [date, tenor] without those that are not liquid.

    A date that has no liquid quote keeps its others. It then fails for lack of the last liquid
    rate, instead of taking an earlier date's curve.
    """
    is_liquid = np.array([*map(rules.is_liquid, tenors)], dtype=bool)
    has_liquid = np.isfinite(quotes[:, is_liquid]).any(axis=1, keepdims=True)
    quotes = np.where(is_liquid | ~has_liquid, quotes, np.nan)
    is_kept = is_liquid | np.isfinite(quotes).any(axis=0)
    return tuple(compress(tenors, is_kept)), quotes[:, is_kept]


def _adjusted(
    convert: Convert, adjustment_pct: float, days: Days, tenors: tuple[str, ...], quotes: Floats
) -> Floats:
    return convert(days, tenors, quotes + adjustment_pct)


def _zero_rates(spec: CurveSpec, days: Days, tenors: tuple[str, ...], quotes_pct: Floats) -> Floats:
    """Convert quotes in percent to continuous zero rates, or to spreads over a base curve."""
    rates = quotes_pct / 100
    if spec.quote == "breakeven":
        return -rates
    return rates if spec.quote == "spread" else to_continuous(rates, spec.compounding)


def _quoted(name: str, parameters: Parameters, quotes_of: QuotesOf) -> Quoted | None:
    """Return the instruments that a curve's quotes price, or None if it needs no bootstrap."""
    spec = parameters.curves[name]
    index = parameters.rate_indices[spec.index]
    match spec.quote:
        case "par":
            return ParBonds(name, PERIODS_PER_YEAR[spec.compounding])
        case "swap":
            tenors = index.fixing_tenors(index.months, index) if index.months else ()
            rows = quotes_of("fixings", name)
            found = [rows.filter(pl.col("tenor").eq_missing(tenor)) for tenor in tenors]
            fixings = _dated_values(pl.concat([rows.clear(), *found]), PERCENT)
            return Swaps(name, index, spec.discount or name, fixings)
        case "fx_points":
            assert spec.pair
            rates = cross_rates(quotes_of, spec.pair[-3:], spec.pair[:3])
            return ForwardPoints(name, parameters, _dated_values(rates, 1.0))
        case "fx_basis":
            return BasisSwaps(name, parameters)
        case _:
            return None


def _dated_values(rows: pl.DataFrame, unit: float) -> DatedValues:
    """Return the distinct dates of some quotes, and their values times `unit`."""
    days, first = np.unique(rows["date"].cast(pl.Int64).to_numpy(), return_index=True)
    return days, rows["value"].to_numpy()[first] * unit
