"""Draft the settings that a file needs in order to load, for `zinsrisk check --suggest`."""

import json
import re
from pathlib import Path

import polars as pl

from ...schemas.errors import ZinsriskError
from ...schemas.text import encodable
from ..cells.dates import Dates
from ..file_contents import FileRefused
from ..file_settings import QuoteFiles, Reading
from ..formats.detect import read_grids
from ..formats.grid import Grid
from ..layouts.labels import label_within
from ..layouts.registry import curve_layout
from ..layouts.table import table_in, upright
from ..layouts.tenors_down import tenors_down
from ..readers.draft import Draft
from ..readers.files import quote_files_for, read_file, reading_for
from ..readers.mapping_draft import draft_mapping
from ..readers.sheets import kind_by_content, pick_sheet
from ..settings import Settings
from .inspection import NO_CURRENCY, classify_file
from .names import printable

_SERIES = ("curves", "fixings", "volatilities")
_FRACTION = 'unit = "fraction"  # Its rates look like 0.0425 for 4.25%.'
_OVERNIGHT_CODE = r"OND?="
"""Matches a vendor's code like CZKZON=R."""
_MOST_TENORS = 40
_DAY_AND_MONTH = r"(?:^|\s)\d\d?(?:/ ?\d\d?/ ?\d\d|-\d\d?-\d{4})"
"""Matches dates like 01/07/2025 and 01-07-2025. Those with dots are day first by default."""


def suggestion(path: Path, workspace: Path, kind: str | None, name: str | None) -> str:
    """Return draft settings for a file, as TOML. A file of unknown kind is read as positions."""
    try:
        kind, name, settings, _ = classify_file(path, workspace, kind, name)
    except FileRefused:
        kind, name, settings, _ = classify_file(path, workspace, "positions", name)
    if kind in _SERIES:
        return _quote_file_settings(path, kind, name, settings)
    if kind != "positions":
        raise ZinsriskError(f"{path} holds {kind}; only positions and market data can be mapped")
    usual = reading_for(kind, name, settings)
    reading = Reading(
        **usual.model_dump(include={"date_order", "decimal_separator", "encoding", "sheet"})
    )
    try:
        grid = pick_sheet(read_grids(path, reading.encoding), kind, reading)
        table, order = f"sources.{_key(name or 'default')}", _date_order(grid, reading.date_order)
        currency = settings.reporting_currency
        draft = draft_mapping(grid, reading, "EUR" if currency == NO_CURRENCY else currency)
        return _as_toml(draft, table, path, order)
    except FileRefused as refusal:
        raise FileRefused(refusal.cause, refusal.line, str(path)) from None


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _text(name)


def _text(text: str) -> str:
    if '"' in text and "'" not in text and text.isprintable():
        return f"'{text}'"
    return json.dumps(text, ensure_ascii=False)


def _comment(text: str) -> str:
    return "# " + printable(" ".join(encodable(text).split()))


def _date_order(grid: Grid, configured: str | None) -> list[str]:
    """Return the lines of TOML for `date_order`, if this file or a later one may need it."""
    if configured:
        return []
    columns = grid.cells.select(pl.col(pl.String)).iter_columns()
    cells = pl.concat(one.filter(one.str.contains(_DAY_AND_MONTH)).unique() for one in columns)
    dates = Dates.of(cells, pl.zeros(len(cells), pl.Int64, eager=True), dots_mean_day_first=False)
    if not dates.needs_order:
        return []
    if len(orders := list(+dates.evidence.votes)) == 1:
        return [f'date_order = "{orders[0]}"  # This file shows it, but a later one may not.']
    return [
        "# The file does not show whether 01/07/2025 is 1 July or January 7. Choose one:",
        '# date_order = "day_first"',
        '# date_order = "month_first"',
    ]


def _as_toml(draft: Draft, table: str, path: Path, date_order: list[str]) -> str:
    """Return a draft mapping as TOML, with each doubt as a comment beside its key."""

    def entries(values: dict[str, str], doubts: str) -> list[str]:
        lines = []
        for key, value in values.items():
            doubt = draft.doubts.get((doubts, key))
            lines.append(
                f"{_key(key)} = {_text(value)}" + (f"  {_comment(doubt)}" if doubt else "")
            )
        return lines

    lines = [_comment(f"A draft for {path.name}. Read the comments, then check the file again.")]
    lines += [*map(_comment, draft.remarks), "", f"[{table}]", *date_order]
    lines += entries(draft.settings, "")
    parts = {"columns": draft.columns, "compute": draft.compute}
    parts |= {f"values.{name}": values for name, values in draft.values.items()}
    for part, values in (parts | {"defaults": draft.defaults}).items():
        if values:
            lines += ["", f"[{table}.{part}]", *entries(values, part)]
    return "\n".join(lines)


def _quote_file_settings(path: Path, kind: str, name: str, settings: Settings) -> str:
    """Return draft settings for a file of market data, as TOML."""
    files, table = quote_files_for(kind, name, settings), f"{kind}.{_key(name or 'NAME')}.files"
    try:
        loaded = read_file(path, kind, name, settings)
    except FileRefused as refusal:
        lines = [_comment(refusal.cause), f"[{table}]"]
    else:
        doubts = [one.message for one in loaded.notes.warnings if one.check == "fractions"]
        order = _quote_date_order(pick_sheet(read_grids(path, files.encoding), kind, files), files)
        rejections, tenors = (
            _rejection_remarks(path, loaded.rejected),
            _unknown_tenors(loaded.rejected, table),
        )
        if any("fractions" in getattr(doubt, "code", "") for doubt in doubts):
            return "\n".join([*rejections, f"[{table}]", *order, _FRACTION, *tenors])
        if rejections:
            return "\n".join([*rejections, *map(_comment, doubts), f"[{table}]", *order, *tenors])
        verdict = "but later files may need this:" if order else "and needs no settings."
        verdict = "but no setting mends this:" if doubts else verdict
        comments = map(_comment, [f"{path.name} loads as {kind} as it is, {verdict}", *doubts])
        return "\n".join([*comments, *([f"[{table}]", *order] if order else [])])
    grids = read_grids(path, files.encoding)
    if len(grids) > 1 and not files.sheet:
        first, *others = sorted(grids, key=lambda grid: kind_by_content(grid) is None)
        lines.append(f"sheet = {_text(first.notes.how['sheet'])}  # A guess. The others are:")
        lines += [f"# sheet = {_text(grid.notes.how['sheet'])}" for grid in others]
        grids = [first]
    grid = pick_sheet(grids, kind, files)
    lines += _quote_date_order(grid, files)
    return "\n".join([*lines, *_quote_columns(upright(grid), table)])


def _rejection_remarks(path: Path, rejected: pl.DataFrame) -> list[str]:
    """Return comments that say how many rows of a file are rejected, and why the first is."""
    if rejected.is_empty():
        return []
    first = rejected.row(0, named=True)
    value = f" ('{first['value']}')" if first["value"] else ""
    return [
        _comment(f"{path.name} has {len(rejected):,} rejection(s) as it is."),
        _comment(f"The first is in line {first['line']}{value}: {first['reason']}"),
    ]


def _unknown_tenors(rejected: pl.DataFrame, table: str) -> list[str]:
    """Return the lines of TOML that give a tenor to each name that was rejected as one."""
    names = rejected.filter(column="tenor")["value"].drop_nulls().unique(maintain_order=True)
    lines = [
        f'{_key(name)} = "1D"  # A guess: the overnight rate.'
        if re.search(_OVERNIGHT_CODE, name)
        else f'# {_key(name)} = "TENOR"  # Its tenor, such as 10Y.'
        for name in names[:_MOST_TENORS]
    ]
    return ["", f"[{table}.columns]", *lines] if lines else []


def _quote_date_order(grid: Grid, files: QuoteFiles) -> list[str]:
    """Return the lines of TOML for `date_order`, unless the publisher's order is known."""
    layout = None if files.columns else curve_layout(grid)
    return _date_order(grid, files.date_order or (layout.date_order if layout else None))


def _quote_columns(grid: Grid, table: str) -> list[str]:
    """Return the lines of TOML that say where a table has its quotes, and in which unit."""
    found = table_in(grid)
    down = tenors_down(grid, found)
    columns = (down.table if down else found).columns
    numbers = [
        one for one in columns if one.holds_numbers and not (down and one.place == down.side)
    ]
    cells = [cell for column in numbers for cell in column.distinct[:20]]
    are_fractions = cells and all(re.match(r"-?0[.,][01][^%]*$", cell) for cell in cells)
    lines = [_FRACTION] if are_fractions else []
    is_one_curve = any(label_within(one.name) or one.is_named(r"\w*(bid|ask)") for one in numbers)
    if down and len(numbers) > 1 and not is_one_curve:
        return [*lines, f"column = {_text(numbers[0].heading)}  # A guess: the first curve."]
    lines += ["", f"[{table}.columns]"]
    lines += [f'{_key(column.name)} = "date"' for column in columns if column.holds_dates][:1]
    closing = [column for column in numbers if column.is_named("price|last|close|dernier|zuletzt")]
    if len(closing) == 1 and not any(label_within(column.name) for column in numbers):
        return [*lines, f'{_key(closing[0].name)} = "value"  # If it is a rate, and not a price.']
    for column in numbers:
        guess = label_within(column.name) or ("value" if len(numbers) == 1 else "TENOR")
        lines.append(f"# {_key(column.name)} = {_text(guess)}  # Its tenor, such as 10Y.")
    return lines
