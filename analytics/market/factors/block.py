"""One series of quotes as risk factors."""

from collections.abc import Callable, Iterable, Sequence
from copy import copy
from functools import partial
from typing import ClassVar, Self

import numpy as np
import pandera.polars as pa
import polars as pl

from ....schemas.arrays import Bools, Days, Floats, Ints
from ...conventions.dates import tenor_offsets
from ...conventions.units import PERCENT
from ...parameters.parameters import Parameters
from ..quote_reads import QuoteReads
from ..series import Series, TermStructure, quote_grid
from .pillar_selection import thinned

QuotesOf = Callable[[str, str], pl.DataFrame]
"""The rows `date, tenor, value` of a kind of quotes and a name."""
Pillars = tuple[tuple[str, ...], TermStructure]
"""A level, with the tenor of each of its pillars."""
SPOT = "1D"
"""The tenor of a series that has one value a day."""


class FactorBlock:
    """A series' axis, its history, and how a move changes it.

    A subclass is a class of risk. It sets the attributes below and `names`; what it leaves as it
    is suits quotes that are used as they come, by tenor or with one value a day.
    """

    folder: ClassVar[str]
    """Its quotes lie in inbox/FOLDER/NAME/, and have this `kind`."""
    quotes: ClassVar[pa.DataFrameSchema]
    """What a file of them must hold."""
    kind: ClassVar[str]
    """Of its factors, in the results."""
    risk_class: ClassVar[str]
    """Names its part of ZP, `zp_CLASS`, and its source of P&L."""
    is_relative: ClassVar[bool]
    """It moves by a factor, and a move is that factor's logarithm; otherwise by a difference."""
    unit: ClassVar[tuple[str, float]] = ("points", 1.0)
    """The name and size of the unit in which a difference is shown."""
    least_spike: ClassVar[float] = 0.25
    """A smaller move is no spike, however quiet the market was."""
    least_tenor_jump: float | None = None
    """A quote that jumps against its neighbours by less is not taken for a typing error. It is in
    the unit of the quotes, or a logarithm if `is_relative`. None turns that check off."""

    def __init__(
        self,
        name: str,
        series: Series,
        tenors: tuple[str, ...],
        currency: str,
        calendar: str | None = None,
    ) -> None:
        """Sensitivities are shown at `tenors`. Holidays are the calendar's, else the currency's."""
        self.name, self.series, self.tenors = name, series, tenors
        self.currency, self.calendar = currency, calendar

    @classmethod
    def names(cls, parameters: Parameters) -> Iterable[str]:
        """Of the series of this class that a workspace has."""
        raise NotImplementedError

    @classmethod
    def all_of(cls, parameters: Parameters, quotes_of: QuotesOf) -> Sequence[Self]:
        """One block for each of `names`, with the values as they are quoted."""
        blocks = []
        for name in cls.names(parameters):
            rows = quotes_of(cls.folder, name)
            tenors = parameters.key_rates if rows["tenor"].count() else (SPOT,)
            rows = rows.with_columns(pl.col("tenor").fill_null(SPOT))
            series = cls.scaled_series(name, rows, 1.0, parameters)
            blocks.append(cls(name, series, tenors, parameters.reporting_currency))
        return blocks

    @classmethod
    def scaled_series(
        cls, name: str, rows: pl.DataFrame, unit: float, parameters: Parameters
    ) -> Series:
        """Rows of `date, tenor, value` as a series whose values are the quotes times `unit`."""
        convert = partial(_scaled, unit, cls.is_relative)
        keys = cls.quote_keys(name, parameters)
        return Series(*quote_grid(rows), convert, parameters.max_quote_age_days, keys)

    @classmethod
    def quote_keys(cls, name: str, parameters: Parameters) -> tuple[tuple[str, str], ...]:
        """The kind and name of the quotes that a series is made from."""
        return ((cls.folder, name),)

    @property
    def shown_in(self) -> tuple[str, float]:
        """The name and size of the unit in which a move is shown."""
        return ("percent", PERCENT) if self.is_relative else self.unit

    def among(self, blocks: Sequence["FactorBlock"]) -> None:
        """Once all blocks are made, for a series that needs others to be read."""

    def axis(self, day: int) -> tuple[str, ...]:
        """The tenors of its risk factors. One that lacks its quote on the day still has a risk."""
        return thinned(self.series.usual_tenors(day)) or self.tenors

    def is_stale(self, days: Days) -> Bools:
        """For each day but the first, whether it has no new quotes since the one before."""
        return np.diff(self.series.rows(days)[0]) == 0

    def recorded(self, reads: QuoteReads) -> Self:
        """The same block, noting in `reads` what it is asked."""
        block = copy(self)
        block.series = self.series.recorded(reads)
        return block

    def pillars(self, day: int) -> Pillars | None:
        """The level that serves a day, with the tenors of its pillars."""
        return self.series.pillars(day)

    def comparable(self, days: Days, offsets: Ints) -> Floats:
        """Levels [2, pair, offset] on pairs of days [2, pair], from the tenors that both quote."""
        return self.series.comparable(days, offsets)

    def moves(self, from_days: Days, to_days: Days, tenors: tuple[str, ...]) -> Floats:
        """[pair, tenor]; NaN where a day has no quotes."""
        days = np.stack([from_days, to_days])
        levels = self.comparable(days, tenor_offsets(days, tenors))
        before, after = np.log(levels) if self.is_relative else levels
        return after - before

    def moved(self, level: TermStructure, from_day: int, to_day: int) -> TermStructure | None:
        """A level after the move between two days, at every pillar; None if either lacks quotes."""
        ends = [found[1] for day in (from_day, to_day) if (found := self.pillars(day))]
        if len(ends) < 2:
            return None
        offsets = np.unique(np.concatenate([part.offsets_days for part in (level, *ends)]))
        old, new = self.comparable(np.array([[from_day], [to_day]]), np.tile(offsets, (2, 1, 1)))
        now = level.at(offsets)
        values = (now * new / old if self.is_relative else now + new - old)[0]
        return TermStructure(offsets, values) if np.isfinite(values).all() else None


def _scaled(
    unit: float, is_positive: bool, days: Days, tenors: tuple[str, ...], quotes: Floats
) -> Floats:
    return np.where((quotes > 0) | (not is_positive), quotes * unit, np.nan)
