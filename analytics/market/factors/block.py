"""The base class that turns one series of quotes into risk factors."""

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
from ..series import QuoteGrid, Series, TermStructure, quote_grid
from .pillar_selection import select_pillars

QuotesOf = Callable[[str, str], pl.DataFrame]
"""A function that returns the rows `date, tenor, value` for a kind of quote and a name."""
Pillars = tuple[tuple[str, ...], TermStructure]
"""The tenor of each pillar, and the term structure of one day."""
SPOT = "1D"
"""The tenor of a series that has one value a day."""


class FactorBlock:
    """The risk factors of one series: their tenors, their history, and how a move is applied.

    Each subclass is a class of risk, and defines the attributes below and `names`. The default
    methods suit quotes that need no conversion, either by tenor or with one value a day.
    """

    folder: ClassVar[str]
    """The quotes are in inbox/FOLDER/NAME/, and are stored with FOLDER as their `kind`."""
    quotes: ClassVar[pa.DataFrameSchema]
    """The schema that a file of these quotes must satisfy."""
    kind: ClassVar[str]
    """The kind under which the results list these factors."""
    risk_class: ClassVar[str]
    """The name of this class's part of ZP, `zp_CLASS`, and of its source of P&L."""
    is_relative: ClassVar[bool]
    """Whether a move is the logarithm of a ratio. Otherwise it is a difference."""
    unit: ClassVar[tuple[str, float]] = ("points", 1.0)
    """The name and size of the unit in which a difference is shown."""
    least_spike: ClassVar[float] = 0.25
    """The smallest daily move that is reported as a spike, however quiet the market was."""
    least_tenor_jump: float | None = None
    """The smallest jump against the neighbouring tenors that is reported as a possible typing
    error. It is in the unit of the quotes, or a logarithm if `is_relative`. None turns that check
    off."""

    def __init__(
        self,
        name: str,
        series: Series,
        tenors: tuple[str, ...],
        currency: str,
        calendar: str | None = None,
    ) -> None:
        """Create a block whose sensitivities are shown at `tenors`.

        Its holidays are those of `calendar`, or of the currency if there is none.
        """
        self.name, self.series, self.tenors = name, series, tenors
        self.currency, self.calendar = currency, calendar

    @classmethod
    def names(cls, parameters: Parameters) -> Iterable[str]:
        """Return the names of the workspace's series of this class."""
        raise NotImplementedError

    @classmethod
    def all_of(cls, parameters: Parameters, quotes_of: QuotesOf) -> Sequence[Self]:
        """Return one block for each of `names`, with the quotes as its values."""
        blocks = []
        for name in cls.names(parameters):
            rows = quotes_of(cls.folder, name)
            tenors = parameters.key_rates if rows["tenor"].count() else (SPOT,)
            rows = rows.with_columns(pl.col("tenor").fill_null(SPOT))
            series = cls.scaled_series(name, quote_grid(rows), 1.0, parameters)
            blocks.append(cls(name, series, tenors, parameters.reporting_currency))
        return blocks

    @classmethod
    def scaled_series(
        cls, name: str, grid: QuoteGrid, unit: float, parameters: Parameters
    ) -> Series:
        """Return a series of the quotes times `unit`. A relative quote must be positive."""
        convert = partial(_scaled, unit, cls.is_relative)
        keys = cls.quote_keys(name, parameters)
        return Series(*grid, convert, parameters.max_quote_age_days, keys)

    @classmethod
    def quote_keys(cls, name: str, parameters: Parameters) -> tuple[tuple[str, str], ...]:
        """Return the kind and name of each set of quotes from which a series is built."""
        return ((cls.folder, name),)

    @property
    def shown_in(self) -> tuple[str, float]:
        """Return the name and size of the unit in which a move is shown."""
        return ("percent", PERCENT) if self.is_relative else self.unit

    def among(self, blocks: Sequence["FactorBlock"]) -> None:
        """Link this block to others that it needs. This is called once all blocks exist."""

    def axis(self, day: int) -> tuple[str, ...]:
        """Return the tenors of the block's risk factors on a day.

        A tenor that is usually quoted remains a risk factor on a day without its quote.
        """
        return select_pillars(self.series.usual_tenors(day)) or self.tenors

    def is_stale(self, days: Days) -> Bools:
        """Return for each day but the first whether it has no newer quotes than the previous."""
        return np.diff(self.series.rows(days)[0]) == 0

    def recorded(self, reads: QuoteReads) -> Self:
        """Return a copy of the block that records in `reads` which quotes are read."""
        block = copy(self)
        block.series = self.series.recorded(reads)
        return block

    def pillars(self, day: int) -> Pillars | None:
        """Return the tenors and the term structure that apply on a day, or None if none do."""
        return self.series.pillars(day)

    def comparable(self, days: Days, offsets: Ints) -> Floats:
        """Return levels [2, pair, offset] on pairs of days [2, pair].

        Each pair is built only from the tenors that both of its days quote.
        """
        return self.series.comparable(days, offsets)

    def moves(self, from_days: Days, to_days: Days, tenors: tuple[str, ...]) -> Floats:
        """Return the moves [pair, tenor] between pairs of days; NaN if a day has no quotes."""
        days = np.stack([from_days, to_days])
        levels = self.comparable(days, tenor_offsets(days, tenors))
        before, after = np.log(levels) if self.is_relative else levels
        return after - before

    def moved(self, level: TermStructure, from_day: int, to_day: int) -> TermStructure | None:
        """Apply the move between two days to a term structure, at the pillars of all three.

        The result is None if either day has no quotes.
        """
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
