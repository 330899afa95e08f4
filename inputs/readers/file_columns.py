"""A file's columns under their original names, as the settings `where` and `compute` see them."""

from collections.abc import Iterator
from functools import cache

import polars as pl

from ...schemas.messages.message import Message
from ...schemas.misspellings import nearest
from ...schemas.text import filled, listed, name_key
from ..cells.dates import Dates, are_dates, date_order_detector
from ..cells.format_detection import Evidence
from ..cells.numbers import Numbers, are_numbers
from ..file_contents import FileRefused
from ..file_settings import Spelling
from ..formats.grid import Grid
from .expressions import Expression, Reference, evaluate

_SAMPLE_ROWS = 1000
_ID_PATTERN = r"^(?:0\d+|\d{16,})$"
_EXACT_BELOW = 2**53

Failure = tuple[pl.Series, str, pl.Series]
"""The rows on which an expression fails as a mask, the reason, and the cells to quote."""


class FileColumns:
    """The columns of a file, each typed as number or date if most cells are such, else as text."""

    def __init__(
        self, grid: Grid, names: list[str], rows: pl.DataFrame, spelling: Spelling
    ) -> None:
        self._grid, self._names, self.rows, self._spelling = grid, names, rows, spelling
        self._kind = cache(lambda place: _column_type(rows[str(place)]))

    def place(self, name: str) -> int | None:
        """Return the index of a column, given by its name or as column1, column2 and so on."""
        exact = [n for n, header in enumerate(self._names) if header.casefold() == name.casefold()]
        keys = [(name_key(header), f"column{n + 1}") for n, header in enumerate(self._names)]
        found = exact or [n for n, pair in enumerate(keys) if name_key(name) in pair]
        return found[0] if found else None

    def computed(self, expression: Expression) -> tuple[pl.Series, list[Failure]]:
        """Return an expression's values and its failures."""
        lines, columns, failures, shown = self.rows["line"], {}, [], self.rows["line"]
        for reference in expression.references:
            if (place := self._place_of(reference, expression)) is None:
                columns[reference] = lines
                continue
            shown = cells = self.rows[str(place)]
            if expression.is_bare_column:
                return cells, []
            if reference.is_text:
                columns[reference] = filled(cells)
                continue
            text, parsed = self._parsed(place)
            columns[reference] = parsed
            kind = (
                Message("expression_cell_no_date")
                if parsed.dtype == pl.Date
                else Message("expression_cell_no_number")
            )
            reason = Message(
                "expression_cell_unreadable",
                setting=expression.setting,
                name=reference.name,
                kind=kind,
            )
            failures.append((text.is_not_null() & parsed.is_null(), reason, cells))
        values, has_failed = evaluate(expression, columns, lines)
        reason = Message("expression_fails_on_row", setting=expression.setting)
        return values, [*failures, (has_failed, reason, shown)]

    def selected(self, where: Expression) -> tuple["FileColumns", list[Failure]]:
        """Keep the rows on which the condition is true or fails, and return those failures too."""
        holds, failures = self.computed(where)
        if holds.dtype != pl.Boolean:
            raise FileRefused(Message("where_is_no_condition", setting=where.setting))
        is_kept = pl.select(
            pl.any_horizontal(holds.fill_null(False), *(failure[0] for failure in failures))
        ).to_series()
        if not is_kept.any():
            raise FileRefused(
                Message("where_leaves_out_all_rows", setting=where.setting, count=len(holds))
            )
        if count := (~is_kept).sum():
            summary = Message(
                "rows_left_out_by_where",
                count=count,
                total=len(holds),
                line=self.rows["line"].filter(~is_kept)[0],
            )
            if empty := (holds.is_null() & ~is_kept).sum():
                summary = Message("rows_left_out_for_empty_cell", rows=summary, count=empty)
            self._grid.notes.how["left out"] = summary
        kept = [
            (fails.filter(is_kept), reason, cells.filter(is_kept))
            for fails, reason, cells in failures
        ]
        return FileColumns(self._grid, self._names, self.rows.filter(is_kept), self._spelling), kept

    def evidence(self, for_dates: bool) -> Iterator[Evidence]:
        """Yield the evidence on the file's format from each column of dates, or of numbers."""
        sample = self.rows.gather_every(max(len(self.rows) // _SAMPLE_ROWS, 1))
        for place in range(len(self._names)):
            cells, lines = sample[str(place)], sample["line"]
            if for_dates and self._kind(place) == pl.Date:
                yield Dates.of(cells, lines, dots_mean_day_first=True).evidence
            elif not for_dates and self._kind(place) == pl.Float64:
                yield Numbers.of(cells, lines).evidence

    def _place_of(self, reference: Reference, expression: Expression) -> int | None:
        """Return a referenced column's index, or None for `line`. Refuse an unknown column."""
        place = self.place(reference.name)
        if place is None and reference.name.lower() != "line":
            names = [
                name or f"column{n + 1}"
                for n, name in enumerate(self._names)
                if name or self.rows[str(n)].count()
            ]
            similar = nearest(reference.name, names)
            hint = (
                Message("expression_column_guess", similar=similar)
                if similar
                else Message("expression_columns_available", names=listed(names, 30))
            )
            raise FileRefused(
                Message(
                    "expression_column_missing",
                    setting=expression.setting,
                    name=reference.name,
                    hint=hint,
                )
            )
        return place

    def _parsed(self, place: int) -> tuple[pl.Series, pl.Series]:
        """Return a column's trimmed text, and its values as dates, numbers or text."""
        cells, lines, spelling = self.rows[str(place)], self.rows["line"], self._spelling
        if self._kind(place) == pl.Date:
            dates = Dates.of(cells, lines, spelling.date_order != "month_first")
            detector = date_order_detector(spelling.date_order, None)
            order = detector.detect(dates.evidence, (), self.evidence(for_dates=True))
            return dates.text, dates.read(order, first_year=1970)
        if self._kind(place) == pl.Float64:
            numbers = Numbers.of(cells, lines)
            detector = numbers.detector(spelling.decimal_separator, self._grid.separator)
            others = self.evidence(for_dates=False) if numbers.evidence.doubtful else ()
            values = numbers.readings[detector.detect(numbers.evidence, others)]
            are_integers = ((values.round() == values) & (values.abs() < _EXACT_BELOW)).all()
            return numbers.text, values.cast(pl.Int64) if are_integers else values
        text = filled(cells)
        return text, text if text.count() else pl.repeat(None, len(text), eager=True)


def _column_type(cells: pl.Series) -> type[pl.DataType]:
    """Infer from a sample of its cells whether a column holds dates, numbers or text."""
    cells = cells.drop_nulls()
    cells = filled(cells.gather_every(max(len(cells) // _SAMPLE_ROWS, 1))).drop_nulls()
    dates, numbers = are_dates(cells).sum(), are_numbers(cells).sum()
    if dates > len(cells) / 2 and (dates == len(cells) or numbers < len(cells)):
        return pl.Date
    is_number = numbers > len(cells) / 2 and not cells.str.contains(_ID_PATTERN).any()
    return pl.Float64 if is_number else pl.String
