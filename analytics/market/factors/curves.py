"""Zero curves as risk factors."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Self

import numpy as np
import polars as pl

from ....schemas.arrays import Bools, Days, Floats, Ints
from ....schemas.files import RATES
from ....schemas.tenors import tenor_years
from ...conventions.dates import DAYS_PER_YEAR, tenor_offsets
from ...conventions.units import BASIS_POINT, PERCENT
from ...parameters.curves import CurveSpec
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
from ..quote_reads import QuoteReads
from ..series import Series, TermStructure, quote_grid
from .block import FactorBlock, Pillars, QuotesOf
from .fx import cross_rates
from .pillar_selection import thinned

_LEAST_TENOR_JUMP_PCT = 0.145
"""Published curves often jump by less, as when a benchmark bond is replaced."""


class CurveBlock(FactorBlock):
    """Continuously compounded zero rates as decimals; for a spread curve, base plus spread.

    Its factors are moves of the whole zero rate, also where it is quoted as a spread.
    """

    folder, quotes, is_relative = "curves", RATES, False
    kind, risk_class, unit = "key_rate", "rates", ("bp", BASIS_POINT)

    def __init__(
        self, name: str, parameters: Parameters, quotes_of: QuotesOf, solved: Mapping[str, Self]
    ) -> None:
        """`solved` holds the curves that it rests on."""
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
        age, keys = parameters.max_quote_age_days, self.quote_keys(name, parameters)
        self.spec, self.quoted = spec, _quoted(name, parameters, quotes_of)
        """The instruments that it is solved for, unless its quotes are rates or parameters."""
        self.rests_on = parameters.rests_on(name)
        if self.quoted:
            solve = partial(bootstrap, self.quoted, {n: solved[n].at for n in self.rests_on})
            series = Series(days, tenors, grid, solve, age, keys, self.quoted.pillars)
        else:
            series = Series(days, tenors, grid, partial(_zero_rates, spec), age, keys)
        super().__init__(name, series, parameters.key_rates, spec.currency, spec.calendar)
        self._compounding, self.index = spec.compounding, parameters.rate_indices[spec.index]
        self.base: CurveBlock | None = solved.get(spec.base or "")
        self.reference = parameters.reference_curve(spec.currency) or name
        """The curve whose moves are its currency's rate risk."""
        self.is_credit = spec.is_credit
        if spec.quote not in ("svensson", "fx_points"):  # Neither is a rate for each tenor.
            self.least_tenor_jump = _LEAST_TENOR_JUMP_PCT

    @classmethod
    def names(cls, parameters: Parameters) -> Iterable[str]:
        return parameters.curves

    @classmethod
    def all_of(cls, parameters: Parameters, quotes_of: QuotesOf) -> Sequence[Self]:
        """All curves are solved here, together: each after those that it rests on."""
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
        own = self.series.pillars(day)
        if self.base is None or own is None:
            return own
        base = self.base.pillars(day)
        if base is None:
            return None
        # The base's pillar stands for both, where a tenor ends on another day in each.
        by_tenor = dict(
            zip(own[0] + base[0], [*own[1].offsets_days, *base[1].offsets_days], strict=True)
        )
        labels = {offset: tenor for tenor, offset in by_tenor.items()}
        offsets = np.array(sorted(labels))
        rates = self._add(base[1].at(offsets), own[1].at(offsets))
        return tuple(labels[offset] for offset in offsets), TermStructure(offsets, rates)

    def axis(self, day: int) -> tuple[str, ...]:
        if self.base is None:
            return super().axis(day)
        tenors = {*self.base.axis(day), *thinned(self.series.usual_tenors(day))}
        return tuple(sorted(tenors, key=lambda tenor: (tenor_years(tenor), tenor)))

    def is_stale(self, days: Days) -> Bools:
        own = super().is_stale(days)
        return own | self.base.is_stale(days) if self.base else own

    def at(self, days: Days, offsets: Ints) -> Floats:
        """Zero rates [day, offset] as each day knew them; NaN where it had none."""
        own = self.series.at(days, offsets)
        return self._add(self.base.at(days, offsets), own) if self.base else own

    def comparable(self, days: Days, offsets: Ints) -> Floats:
        own = self.series.comparable(days, offsets)
        return self._add(self.base.comparable(days, offsets), own) if self.base else own

    def _add(self, base: Floats, spread: Floats) -> Floats:
        return to_continuous(from_continuous(base, self._compounding) + spread, self._compounding)


def _zero_rates(spec: CurveSpec, days: Days, tenors: tuple[str, ...], quotes_pct: Floats) -> Floats:
    rates = quotes_pct / 100
    if spec.quote == "breakeven":
        return -rates
    return rates if spec.quote == "spread" else to_continuous(rates, spec.compounding)


def _quoted(name: str, parameters: Parameters, quotes_of: QuotesOf) -> Quoted | None:
    spec = parameters.curves[name]
    index = parameters.rate_indices[spec.index]
    match spec.quote:
        case "par":
            return ParBonds(name, PERIODS_PER_YEAR[spec.compounding])
        case "swap":
            tenors = index.fixing_tenors(index.months, index) if index.months else ()
            rows = quotes_of("fixings", name)
            found = [rows.filter(pl.col("tenor").eq_missing(tenor)) for tenor in tenors]
            fixings = _dated(pl.concat([rows.clear(), *found]), PERCENT)
            return Swaps(name, index, spec.discount or name, fixings)
        case "fx_points":
            assert spec.pair
            rates = cross_rates(quotes_of, spec.pair[-3:], spec.pair[:3])
            return ForwardPoints(name, parameters, _dated(rates, 1.0))
        case "fx_basis":
            return BasisSwaps(name, parameters)
        case _:
            return None


def _dated(rows: pl.DataFrame, unit: float) -> DatedValues:
    days, first = np.unique(rows["date"].cast(pl.Int64).to_numpy(), return_index=True)
    return days, rows["value"].to_numpy()[first] * unit
