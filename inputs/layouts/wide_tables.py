"""Find the columns of quotes in a wide table, which has one column for each tenor."""

import re
from collections import defaultdict

import polars as pl

from ...schemas.messages.message import Message
from ...schemas.tenors import read_volatility_label
from ...schemas.text import listed
from ..file_contents import Notes
from ..formats.grid import Row
from .labels import (
    SAME_DAY,
    bare_tenor,
    distinctions,
    is_bare,
    is_code,
    label_within,
    likeliest_unit,
    stem,
    unit_named,
)
from .layout import Pick
from .roles import Roles, is_named_as, yield_beside
from .table import Column, Table

_NO_RATE = re.compile(
    r"(?i)forward|fwd|instantaneous|discount[ _]?factor|\bdf(?![a-z])|change|chg|volume|percentile"
    r"|average|avg|durchschnitt|flag|status|compound|[aä]nderung|variation|(?-i:Δ)(?![α-ω])|\bago\b"
    r"|\d ?w\w*[-_ ](?:high|low|hoch|tief)$|\b[es]?ma[-_ ]?\d+ ?d"
)
_SIDE = re.compile(r"(?i)(?<![a-z])(?:(bid|geld)|ask|offer|brief)(?![a-z])")
_STRIKE = re.compile(r"(?i)(atmf?)?\s*([-+]?\s*\d+(?:[.,]\d+)?)?\s*(bps?|%)?")
_STRIKE_AT_THE_MONEY = r"stk|(?:atmf?)(?:strike|rate)\w*|forward\w*|fwd\w*"
_MIN_OFFSET_BP = 10

_KINDS_OF_RATE = {"real", "spread", "breakeven", "inflation", "tips"}
_Labelled = list[tuple[Column, str]]


def picks_across(table: Table, roles: Roles, notes: Notes, kind: str) -> list[Pick]:
    """Return a wide table's columns of quotes, or an empty list for a long table.

    If the settings label some columns, others are added only if their name is a plain tenor.
    """
    if {"value", "bid"} & set(roles.taken) and not roles.mapped:
        return []
    if kind != "volatilities" and _is_long(roles):
        return []
    by_label, picks = defaultdict(list, roles.mapped), []
    for column, label in _labelled(table, roles, notes, kind):
        by_label[label] += _quotes_below_title(column, label, roles, kind)
    for label, columns in by_label.items():
        sides = [_SIDE.search(" ".join(column.titles)) for column in columns]
        is_pair = len(columns) == 2 and {bool(side[1]) for side in sides if side} == {True, False}
        if len(columns) > 1 and not is_pair:
            names = [" ".join(filter(None, column.titles[:3])) for column in columns]
            is_unique = len({column.name for column in columns}) == len(columns)
            first = f'"{columns[0].name}"' if is_unique else f"column{columns[0].place + 1}"
            remedy = Message("remedy_name_columns_to_take", key=first, label=label)
            cause = Message("tenor_has_several_columns", label=label, columns=listed(names))
            raise roles.refusal(cause, remedy)
        picks.append(Pick(pl.lit(label), columns[0].place, columns[1].place if is_pair else None))
    taken = [column for columns in by_label.values() for column in columns]
    kinds = {distinctions(column.name): column for column in reversed(taken)}
    if len(kinds) > 1 and not roles.mapped and (all(kinds) or _KINDS_OF_RATE & set().union(*kinds)):
        label, (column, *_) = next(iter(by_label.items()))
        remedy = Message("remedy_name_columns_to_take", key=f'"{column.name}"', label=label)
        names = listed([other.name for other in reversed(kinds.values())])
        raise roles.refusal(Message("columns_are_of_different_curves", columns=names), remedy)
    if taken and (rest := [column.name for column in roles.numbers if column not in taken]):
        notes.warn(
            "ignored_columns", Message("columns_without_tenor_ignored", columns=listed(rest))
        )
    return picks


def _is_long(roles: Roles) -> bool:
    """Return whether the tenors run down, so that one in a line like "Curve, EUR 6M" is a name."""
    tenors, names = roles.taken.get("tenor"), [column.name for column in roles.numbers]
    runs_down = tenors is not None and len(tenors.distinct) > 1 and not roles.mapped
    return runs_down and not any(label_within(name) or is_bare(name) for name in names)


def _quotes_below_title(first: Column, label: str, roles: Roles, kind: str) -> list[Column]:
    """Return the quotes among the columns that share a merged tenor, as Open and Close may."""
    merged = [first]
    for column in (other for other in roles.numbers if other.place > first.place):
        if label not in map(label_within, column.shared) or any(map(label_within, column.titles)):
            break
        merged.append(column)
    sides = [column for column in merged if is_named_as(column, "bid", "ask")]
    values = [column for column in roles.less_spreads(merged) if is_named_as(column, "value")]
    found = [first] if first in values else values or (sides if len(sides) == 2 else [first])
    yields = yield_beside(found[0], merged) if kind == "curves" else None
    return [yields] if yields else found


def _labelled(table: Table, roles: Roles, notes: Notes, kind: str) -> _Labelled:
    """Return the columns with their labels, from the header row that names the most tenors."""
    numbers, best = roles.numbers, _Labelled()
    if roles.mapped:
        plain = ((column, read_volatility_label(column.name)) for column in numbers)
        return [(column, label) for column, label in plain if label and label not in roles.mapped]
    if kind == "volatilities":
        numbers = [column for column in numbers if not column.is_named(_STRIKE_AT_THE_MONEY)]
    is_rate = [column for column in numbers if kind == "points" or not _NO_RATE.search(column.name)]
    rows: list[tuple[Row, _Labelled]] = []
    for row in table.above:
        cells = [row.cells[column.place] for column in numbers]
        if kind == "volatilities" and (strikes := _strikes(cells, roles)):
            found = list(zip(numbers, strikes, strict=True))
        elif len(cells) > 1 and all(map(is_bare, cells)):
            found = _labelled_by_numbers(row, table, roles, notes, kind)
        else:
            found = [
                (column, label)
                for column in numbers
                if (label := label_within(row.cells[column.place]))
            ]
        rows.append((row, found))
    for row, found in _without_overruled_codes(rows, roles, notes):
        if not any(_STRIKE.fullmatch(row.cells[column.place]) for column, _ in found):
            _check_codes(roles, found, row)
        # Keep a column that is no rate only if a rate has its tenor, which is then ambiguous.
        labels = {label for column, label in found if column in is_rate}
        best = max(best, [(column, label) for column, label in found if label in labels], key=len)
    return best


def _without_overruled_codes(
    rows: list[tuple[Row, _Labelled]], roles: Roles, notes: Notes
) -> list[tuple[Row, _Labelled]]:
    """Drop each row of codes that disagrees with a row of titles which spell the tenors out.

    A code like ZR25D may only look like a tenor: below "0.25 yrs" it counts hundredths of a year.
    """

    def are_codes(row: Row, found: _Labelled) -> bool:
        return all(is_code(row.cells[column.place]) for column, _ in found)

    def overrules(titles: _Labelled, row: Row, codes: _Labelled) -> bool:
        spelt, coded = dict(titles), dict(codes)
        names = {row.cells[column.place] for column in spelt}
        tells_them_apart = len(set(spelt.values())) == len(names)
        covers_them = len(spelt) > min(1, len(roles.numbers) - 1) and 2 * len(spelt) >= len(coded)
        return tells_them_apart and covers_them and not spelt.items() <= coded.items()

    titled = [found for row, found in rows if not are_codes(row, found)]
    kept = []
    for row, found in rows:
        if found and are_codes(row, found) and any(overrules(t, row, found) for t in titled):
            notes.how["tenors"] = f"from the titles, and not from the codes in line {row.line}"
        else:
            kept.append((row, found))
    return kept


def _strikes(cells: list[str], roles: Roles) -> list[str]:
    """Return the titles as strike labels, or an empty list if they are not strikes.

    Among titles with ATM or a sign, a number without a unit is in basis points if the numbers are
    large, like 50, and in percent if all are small, like 2.5.
    """
    matches = [_STRIKE.fullmatch(cell) for cell in cells if cell]
    parts = [found.groups() for found in matches if found]
    if len(cells) < 2 or len(parts) < len(cells) or all(map(is_bare, cells)):
        return []
    sizes = [float(re.sub(r"\s", "", size or "0").replace(",", ".")) for _, size, _ in parts]
    is_small = max(map(abs, sizes)) < _MIN_OFFSET_BP
    labels = []
    for cell, size, (money, number, unit) in zip(cells, sizes, parts, strict=True):
        is_in_percent = unit == "%" or bool(number and not unit and is_small)
        if is_in_percent and not unit and "+" in "".join(cells):
            remedy = Message("remedy_name_strikes", column=cell)
            raise roles.refusal(Message("strike_columns_have_no_unit"), remedy)
        is_absolute = is_in_percent and not money and "+" not in "".join(cells)
        labels.append(f"@{size:g}" if is_absolute else f"{size * (100 if is_in_percent else 1):+g}")
    return labels


def _labelled_by_numbers(
    row: Row, table: Table, roles: Roles, notes: Notes, kind: str
) -> _Labelled:
    """Return the columns with their tenors, from a header row of numbers without a unit."""
    numbers = roles.numbers
    cells, unit = [row.cells[column.place] for column in numbers], unit_named(" ".join(row.cells))
    if row is table.above[0]:
        titles = " ".join(cell for other in table.above for cell in other.cells)
        unit = unit or unit_named(
            " ".join(re.findall(r"(?i)(?:\bin|\() ?(?:months|monaten|years|jahren)", titles))
        )
    sizes = [float(cell.replace(",", ".")) for cell in cells]
    if sizes != sorted(set(sizes)) or (unit is None and row is not table.above[0]):
        return []
    if unit is None and kind != "volatilities":
        unit = roles.unit_of_tenors([cell for cell in row.cells if cell not in cells], sizes)
    if unit is None and (sizes[-1] > 60 or (kind == "volatilities" and "tenor" in roles.taken)):
        if kind == "volatilities":
            strike = f"@{sizes[-1]:g}"
            remedy = Message("remedy_name_volatility_axis", column=cells[-1], strike=strike)
        else:
            remedy = Message("remedy_name_unit", column=cells[-1], unit=likeliest_unit(sizes))
        raise roles.refusal(Message("column_titles_have_no_unit"), remedy)
    if unit is None:
        notes.warn("assumption", Message("column_titles_taken_as_years"))
    tenors = (bare_tenor(cell, unit or "Y") for cell in cells)
    # A column with a bare 0 may be a data frame's index, or a placeholder.
    if sizes[0] == 0:
        advice = Message("bare_zero_column_ignored", unit=unit or "Y", last=cells[-1])
        notes.warn("assumption", advice)
    pairs = zip(numbers, tenors, strict=True)
    return [(column, tenor) for column, tenor in pairs if tenor and tenor != SAME_DAY]


def _check_codes(roles: Roles, found: _Labelled, row: Row) -> None:
    """Refuse a header in which only some similar codes read as tenors, like ZC50YR and ZC025YR."""
    read = [column for column, _ in found]
    stems = {stem(row.cells[column.place]) for column in read}
    for column in roles.numbers:
        name = row.cells[column.place]
        if column not in read and stem(name) in stems and re.search(r"\d", name):
            remedy = Message("remedy_name_tenors", column=name)
            raise roles.refusal(Message("series_code_is_no_tenor", column=name), remedy)
