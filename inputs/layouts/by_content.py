"""Infer the layout of any publisher's market data from its content.

A file that is ambiguous, or that holds several series, is refused.
"""

import re

import polars as pl

from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ...schemas.tenor_words import folded
from ...schemas.tenors import read_tenor, read_volatility_label
from ...schemas.text import BLANKS, listed, name_key
from ..cells.dates import are_dates
from ..cells.numbers import MINUS_SIGNS, with_sign_in_front
from ..file_contents import FileRefused
from ..file_settings import QuoteFiles
from ..formats.grid import Grid, Row
from .contract_dates import ISSUE_DATE, without_contract_dates
from .labels import SAME_DAY, bare_tenor, label_within
from .layout import DATE_NAMES, PARAMETERS, Layout, Pick, Series
from .roles import Roles, title_of_tenors
from .single_date import single_date
from .split_titles import with_joined_titles
from .table import Column, Table, table_in
from .table_checks import check_fields, check_meaning, check_one_series
from .tenor_columns import with_own_tenors
from .tenors_down import TenorsDown, tenors_down
from .wide_tables import picks_across

_LIKE_A_DATE = re.compile(r"\D{0,2}\d{1,4}(?:[-./]\d\d?[-./]|\W{1,2}[^\W\d]{3,}\W{1,2})\d{1,4}\.?")
_BUSINESS_DAYS = re.compile(r"dias? (?:ute?i[sl]|habil)|jours? ouvr|(?<![a-z])d\.?u(?![a-z])")


def layout_by_content(grid: Grid, files: QuoteFiles, kind: str = "curves") -> Layout:
    """Infer a grid's layout, or raise `FileRefused` with what is missing or ambiguous.

    `kind` is the file's folder in the inbox, or "points" for a curve of FX forward points, or
    "spreads" for a curve of spreads.
    """
    table = with_joined_titles(table_in(grid))
    row = _row_with_unknown_date(grid, table)
    unknown = Message("dates_have_unknown_form", cell=row.cells[0]) if row else ""
    try:
        layout = _layout(grid, table, files, kind)
    except FileRefused:
        if row:
            raise FileRefused(unknown, row.line) from None
        raise
    if row and layout.day:
        grid.notes.warn("assumption", unknown)
    return layout


def _row_with_unknown_date(grid: Grid, table: Table) -> Row | None:
    """Return the first row that begins with something like a date, if none can be read as one."""
    rows = [row for row in grid.head if _LIKE_A_DATE.fullmatch(row.cells[0]) and any(row.cells[1:])]
    if not rows or any(column.holds_dates for column in table.columns):
        return None
    return None if are_dates(pl.Series([row.cells[0] for row in rows])).any() else rows[0]


def _layout(grid: Grid, whole: Table, files: QuoteFiles, kind: str) -> Layout:
    table = whole
    if kind != "volatilities":
        table = with_own_tenors(without_contract_dates(grid, whole, files), files)
    down = tenors_down(grid, table) if kind in ("curves", "points", "spreads") else None
    table = down.table if down else table
    is_labelled = not files.column and any(label_within(other.name) for other in table.columns[1:])
    roles = Roles(table, files, kind, down.side if down and not is_labelled else None)
    across = picks_across(table, roles, grid.notes, kind)
    is_solvency_curve = bool(down and down.is_solvency_curve)
    unit, parameters = "Y" if is_solvency_curve else None, ()
    if across and "tenor" in roles.taken and kind != "volatilities":
        if len(roles.taken["tenor"].distinct) > 1:
            raise roles.refusal(Message("tenors_run_down_and_across"))
        del roles.taken["tenor"]
    if across:
        picks = [pick._replace(name=_label(grid, roles, pick.name, unit)) for pick in across]
    else:
        value, ask = roles.quotes()
        is_chosen = files.column or {"value", "bid"} & set(files.columns.values())
        if kind == "curves" and not is_chosen and (others := roles.other_rates(value)):
            message = Message("other_rates_ignored", taken=value.name, columns=listed(others))
            grid.notes.warn("ignored_columns", message)
        picks = [Pick(_label(grid, roles, None, unit), value.place, ask and ask.place)]
        if down and down.parameters:
            parameters = _parameters_of(grid, down, value)
    grid.notes.warn("assumption", *roles.assumptions)
    if any(pick.ask is not None for pick in picks):
        grid.notes.how["quote"] = "the mid of bid and ask"
    check_fields(grid, whole, roles, picks)
    if kind in ("curves", "spreads", "fixings"):
        check_meaning(grid, table, roles, files, picks)
    if not files.where:
        check_one_series(grid, table, roles)
    names = [f"column{n + 1}" for n in range(whole.columns[-1].place + 1)]
    for column in (*whole.columns, *table.columns):
        names[column.place] = column.name
    dated = roles.taken.get("date")
    if dated and dated.is_named(ISSUE_DATE) and "date" not in files.columns.values():
        grid.notes.warn("assumption", Message("date_of_issue_taken", column=dated.name))
    if dated and len(dated.titles) > 1 and name_key(dated.titles[1]) in DATE_NAMES:
        above = table.above[0]
        if all(re.search(r"\d[.,]\d", above.cells[pick.value]) for pick in picks):
            grid.notes.warn(
                "assumption", Message("row_without_date_taken_as_title", line=above.line)
            )
    series = _series if kind == "volatilities" else _tenor_series
    quoted = next(column for column in table.columns if column.place == picks[0].value)
    return Layout(
        "Solvency II curves" if is_solvency_curve else "told from its content",
        Row(0, names),
        dated.place if dated else picks[0].value,
        _annual_zero_series if is_solvency_curve else series,
        is_published=False,
        notes_end=table.first_line - 1,
        picks=tuple(picks),
        day=None if dated else single_date(grid, table, files, quoted),
        parameter_lines=tuple(row.line for row in down.parameters) if down else (),
        parameters=parameters,
    )


def _parameters_of(grid: Grid, down: TenorsDown, curve: Column) -> tuple[tuple[str, str], ...]:
    """Return and note a curve's parameters, and warn of any that might be a quote."""
    pairs = tuple((row.cells[down.side], row.cells[curve.place]) for row in down.parameters)
    stated = ", ".join(f"{name} {value}" for name, value in pairs if value)
    grid.notes.how["parameters"] = f"{stated} (not read)"
    if down.unknown_rows:
        grid.notes.warn(
            "assumption", Message("rows_taken_as_parameters", rows=listed(down.unknown_rows))
        )
    return pairs


def _series(name: str) -> Series | None:
    if name in PARAMETERS:
        return Series(name, "svensson")
    label = name if name == SAME_DAY else read_volatility_label(name)
    return Series(label) if label or not name else None


def _tenor_series(name: str) -> Series | None:
    """Return the series that a label names, unless it has a strike or an underlying tenor."""
    found = _series(name)
    return None if found and re.search("[-+@x]", found.label or "") else found


def _annual_zero_series(name: str) -> Series | None:
    found = _tenor_series(name)
    return found and Series(found.label, "zero", "annual")


def _label(grid: Grid, roles: Roles, across: pl.Expr | None, unit: str | None) -> pl.Expr:
    """Return an expression for each row's label, in the form that `read_volatility_label` reads.

    `across` is the part of the label that the column's title gives. The label is empty for a series
    with no tenor. `unit` is that of bare numbers, if the layout implies one.
    """
    axes = [
        _tenors_in_column(grid, roles.taken[role], roles, unit)
        for role in ("tenor", "underlying")
        if role in roles.taken
    ]
    if "underlying" in roles.taken and "tenor" not in roles.taken and across is not None:
        axes, across = [across, *axes], None
    label = pl.concat_str(
        *axes[:1] or [pl.lit("")], *(("x" + axis).fill_null("") for axis in axes[1:])
    )
    if across is not None:
        label = (label + "x" + across).str.replace(r"^x|x([-+@])", "${1}")
    for role, sign in (("strike_offset_bp", "+"), ("strike_pct", "@")):
        if role in roles.taken:
            cell = pl.col(str(roles.taken[role].place)).str.strip_chars(BLANKS + "+")
            cell = with_sign_in_front(cell.str.replace_all(MINUS_SIGNS, "-"))
            strike = pl.when(~cell.str.contains(r"(?i)^(?:atmf?)?$")).then(sign + cell)
            label += strike.str.replace("+-", "-", literal=True).fill_null("")
    return label


def _tenors_in_column(grid: Grid, column: Column, roles: Roles, unit: str | None) -> pl.Expr:
    """Return an expression that reads a column of tenors.

    A cell that is not a tenor stays as it is, so that its row is rejected later.
    """
    units = (
        other
        for other in roles.open
        if all(read_tenor(f"1{cell}") for cell in other.distinct[:9]) and len(other.distinct)
    )
    if column.holds_numbers and (beside := next(units, None)):
        return pl.concat_str(
            pl.col(str(other.place)).str.strip_chars(BLANKS) for other in (column, beside)
        )
    if _BUSINESS_DAYS.search(folded(f"{column.name} {' '.join(column.distinct[:9])}")):
        raise roles.refusal(Message("tenors_are_business_days", column=column.name))
    cells = grid.cells[str(column.place)].drop_nulls().unique()
    unit = roles.unit_of_tenors([title_of_tenors(column)], column.bare_numbers) or unit
    warning = DataWarning("assumption", Message("tenor_column_taken_as_years", column=column.name))
    if column.holds_numbers and unit is None and warning not in grid.notes.warnings:
        grid.notes.warnings.append(warning)

    def read(text: str) -> str | None:
        if name_key(text).upper() in PARAMETERS:
            return name_key(text).upper()
        named = roles.series.get(name_key(text))
        return named or bare_tenor(text, unit or "Y") or label_within(text) or text or None

    labels = pl.Series([read(cell.strip(BLANKS)) for cell in cells], dtype=pl.String)
    return pl.col(str(column.place)).replace_strict(cells, labels, default=None)
