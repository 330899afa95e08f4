"""What the name and the cells of a column in a bank's export tell about it."""

import re
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from ...schemas import terms
from ...schemas.columns import cells_of
from ..cells.dates import are_dates
from ..cells.numbers import Numbers, are_numbers
from .column_names import normalised_name

_MONTH_FORMATS = {
    r"^[A-Za-z]{3}-\d\d$": "%b-%y",
    r"^[A-Za-z]{3}-\d{4}$": "%b-%Y",
    r"^\d{4}-\d\d$": "%Y-%m",
}


@dataclass(eq=False)
class ExportColumn:
    """A column of the export, with cached facts about its cells."""

    name: str
    cells: pl.Series

    @property
    def words(self) -> str:
        """Return its name as lower-case words."""
        return normalised_name(self.name)

    @property
    def sql(self) -> str:
        """Return the column's name as an SQL expression must write it."""
        if re.fullmatch(r"[^\W\d]\w+_\w+|column\d+", self.name):
            return self.name
        return '"' + self.name.replace('"', '""') + '"'

    @cached_property
    def distinct(self) -> pl.Series:
        return self.cells.drop_nulls().unique(maintain_order=True)

    @property
    def is_empty(self) -> bool:
        return self.distinct.is_empty()

    @cached_property
    def holds_dates(self) -> bool:
        text = cells_of(terms.MATURITY.column).with_never_as_date(self.distinct)
        dated = text.filter(~text.str.contains(r"[29]999$|^[29]999-"))
        return are_dates(dated).sum() > 0.8 * len(dated)

    @cached_property
    def month_format(self) -> str | None:
        """Return the `strptime` format of cells that give only a month and a year, or None."""
        for pattern, form in _MONTH_FORMATS.items():
            if not self.is_empty and self.all_match(pattern):
                return form
        return None

    @cached_property
    def sizes(self) -> pl.Series | None:
        """Return its absolute values, each in its smaller reading, or None if it is not numeric."""
        cells = self.distinct
        if self.holds_dates or are_numbers(cells).sum() <= 0.6 * len(cells):
            return None
        readings = pl.DataFrame(Numbers.of(cells, pl.int_range(len(cells), eager=True)).readings)
        sizes = readings.select(pl.min_horizontal(pl.all().abs())).to_series()
        return sizes.filter(sizes.is_finite())

    @property
    def holds_day_numbers(self) -> bool:
        """Whether its cells could be dates that a spreadsheet has saved as numbers, like 45728."""
        return not self.is_empty and self.all_match(r"^[2-8]\d{4}$")

    def all_match(self, pattern: str) -> bool:
        return self.distinct.str.contains(pattern).all()

    def any_match(self, pattern: str) -> bool:
        return self.distinct.str.contains(pattern).any()

    def is_below(self, bound: float) -> bool:
        return self.sizes is not None and bool((self.sizes < bound).all())

    def is_mostly_below(self, bound: float) -> bool:
        return self.sizes is not None and 2 * (self.sizes < bound).sum() > len(self.sizes)
