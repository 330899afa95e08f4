"""Readers for files with one record a row: positions, schedules, balances, limits and P&L."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandera.polars as pa
import polars as pl

from ...analytics.instruments.registry import position_table
from ...analytics.numerics.parallel import in_threads
from ...schemas import terms
from ...schemas.attributes import attributes_in, column_of
from ...schemas.columns import dtype_of
from ...schemas.data_warnings import DataWarning
from ...schemas.files import LIMITS
from ...schemas.fractions import position_fractions
from ...schemas.messages.message import Message
from ...schemas.misspellings import ignored_columns, intended_name, nearest
from ...schemas.position_warnings import on_desks
from ...schemas.positions import completed, contradictory_resets, with_long_resets
from ...schemas.schedules import DATED_TERMS, SCHEDULES, as_schedules
from ...schemas.text import (
    STORED_NUMBER,
    filled,
    listed,
    map_distinct,
    name_key,
    only_where,
    trimmed,
)
from ...schemas.validation import Rejections
from ...schemas.vocabulary import BARE_DAY_COUNTS, DAY_COUNTS, speller, word_key
from ..cells.dates import dates_in
from ..file_contents import FileRefused, Loaded, Notes
from ..file_settings import Reading
from ..formats.grid import Grid, Row
from .attribute_columns import attribute_columns, attribute_places, readable_attributes
from .column_names import candidate_columns, likeliest_header, value_changing_term
from .column_types import ColumnParser, as_text
from .data_rows import TOO_MANY_FIELDS, read_data_rows
from .expressions import Expression, parse
from .file_columns import FileColumns
from .headers import date_from_name_or_title, find_header, match_columns

# The columns that a total or a footer leaves empty.
_KEYS = ("as_of", "type", "maturity_date", "measure", "limit", "date")
_ADDED_TERMS = [term.name for term in terms.ADDED]


def read_positions(grid: Grid, reading: Reading) -> Loaded:
    """Read a position file, and warn if its rates look like fractions."""
    loaded = read_records(position_table().schema, grid, reading)
    rows = as_positions(loaded.rows, position_table().dtypes)
    grid.notes.warn("fractions", *position_fractions(rows))
    for theirs, ours in reading.columns.items():
        if ours == terms.PRICE.name and terms.DIRTY_PRICE.name in candidate_columns(theirs):
            grid.notes.warn("assumption", Message("dirty_price_mapped_to_clean", column=theirs))
    return replace(loaded, rows=rows)


def as_positions(rows: pl.DataFrame, dtypes: Mapping[str, Any]) -> pl.DataFrame:
    """Return validated records with all the columns that the engine needs."""
    attributes = {column_of(name): pl.String for name in attributes_in(rows.columns)}
    rows = rows.match_to_schema({**dtypes, **attributes}, missing_columns="insert")
    return completed(rows.with_columns(pl.col("is_par").fill_null(False)))


def read_schedules(grid: Grid, reading: Reading) -> Loaded:
    """Read a file of schedules. Without a column `as_of`, a date in its name is used."""
    header = find_header(grid, SCHEDULES, {}) or likeliest_header(grid)
    names = match_columns(header, SCHEDULES, {})[0]
    if not {"position_id", "date"} <= set(names) or set(names).isdisjoint(DATED_TERMS):
        raise FileRefused(
            Message("schedule_columns_missing", header=listed([*filter(None, header.cells)], 12)),
            header.line,
        )
    loaded = read_records(SCHEDULES, grid, reading)
    rows = loaded.rows
    if "as_of" not in names and len(days := dates_in(grid.file_name, reading.date_order)) == 1:
        rows = rows.with_columns(as_of=pl.lit(day := days.pop()))
        grid.notes.how["as_of"] = f"{day}, from the file's name"
    return replace(loaded, rows=as_schedules(rows, loaded.rejected))


def read_limits(grid: Grid, reading: Reading) -> Loaded:
    """Read a file of limits. A confidence level in percent is converted to a fraction."""

    def as_fraction(rows: pl.DataFrame) -> pl.DataFrame:
        level = pl.col("confidence")
        return rows.with_columns(pl.when(level > 1).then(level / 100).otherwise(level).round(12))

    loaded = read_records(LIMITS, grid, reading, as_fraction, list_unknown_columns=True)
    return replace(loaded, rows=_without_stray_periods(loaded.rows, grid.notes))


def _without_stray_periods(limits: pl.DataFrame, notes: Notes) -> pl.DataFrame:
    """Treat `period` as an unknown column in the rows of other measures than stop-loss."""
    is_stray = pl.col("period").is_not_null() & (pl.col("measure") != "stop_loss")
    if not (lines := limits.filter(is_stray)["line"].head(10).to_list()):
        return limits
    notes.warn("ignored_columns", Message("limit_period_ignored", lines=lines))
    unknown = pl.col("unknown_columns") if "unknown_columns" in limits else pl.lit(None, pl.String)
    both = pl.concat_str(unknown, pl.lit("period"), separator="\n", ignore_nulls=True)
    return limits.with_columns(
        period=pl.when(~is_stray).then("period"),
        unknown_columns=pl.when(is_stray).then(both).otherwise(unknown),
    )


def read_records(
    schema: pa.DataFrameSchema,
    grid: Grid,
    reading: Reading,
    normalise: Callable[[pl.DataFrame], pl.DataFrame] = lambda rows: rows,
    list_unknown_columns: bool = False,
) -> Loaded:
    """Read a table with one record a row, and validate it against a schema.

    `normalise` is applied to the typed rows before they are validated. With `list_unknown_columns`,
    an extra column `unknown_columns` lists the unknown columns that each row fills, provided that
    any row fills one.
    """
    computed = {
        n: parse(reading.setting(f"compute.{n}"), sql) for n, sql in reading.compute.items()
    }
    where = parse(reading.setting("where"), reading.where) if reading.where else None
    used = [
        reference.name
        for expression in (*computed.values(), where)
        if expression
        for reference in expression.references
    ]
    header = find_header(grid, schema, reading.columns, used) or likeliest_header(grid)
    places, unknown = match_columns(header, schema, reading.columns)
    own = [name for name in reading.attributes if name not in schema.columns]
    places |= attribute_places(header, own, places, reading.columns)
    unknown = [n for n in unknown if n not in places.values()]
    unknown += [places.pop(name) for name in computed if name in places]
    provided = {*places, *computed, *reading.defaults}
    is_undated = (
        "as_of" in schema.columns and schema.columns["as_of"].required and "as_of" not in provided
    )
    if (
        is_undated
        and not any(intended_name(header.cells[n], ["as_of"]) for n in unknown)
        and (day := date_from_name_or_title(grid, header, reading.date_order))
    ):
        reading = reading.model_copy(update={"defaults": reading.defaults | {"as_of": str(day)}})
        grid.notes.how["as_of"] = f"{day}, from the file's name or title"
    _check_required(header, schema, {*provided, *reading.defaults}, unknown)
    columns, failures = _selected(grid, header, places, reading, where, used)
    unknown = [n for n in unknown if n not in map(columns.place, used)]
    data = columns.rows
    cells = {name: data[str(n)] for name, n in places.items()}
    results = in_threads(columns.computed, computed.values())
    for name, (values, column_failures) in zip(computed, results, strict=True):
        cells[name] = values
        failures += [(name, *failure) for failure in column_failures]
    other_meaning = [*_columns_with_other_meaning(cells, schema, reading, grid)]
    unknown += [places[name] for name in other_meaning if name not in reading.attributes]
    cells = with_long_resets(_mapped(cells, reading, data.height))
    attributes = attribute_columns(cells, reading.attributes)
    cells = {name: cells[name] for name in cells if name not in (*own, *other_meaning)}
    if "position_id" in schema.columns and "position_id" not in cells:
        cells["position_id"] = data["line"].cast(pl.String)
        grid.notes.how["position_id"] = "the line"
    grid.notes.how["layout"] = str(schema.title).lower()
    _warn_of_assumptions(cells, schema, grid.notes)

    rejections = Rejections(cells)
    rejections.add(data["surplus"].is_not_null(), "", TOO_MANY_FIELDS, data["surplus"])
    contradiction = Message("reset_months_contradict_frequency")
    rejections.add_for_column(contradictory_resets(cells), terms.RESET_MONTHS.name, contradiction)
    for name, fails, reason, shown in failures:
        rejections.add(fails, name, reason, shown)
    rows = ColumnParser(grid, reading, data["line"], rejections, others=columns).read(cells, schema)
    absent = {
        name: dtype_of(column) for name, column in schema.columns.items() if name not in cells
    }
    rows = rows.with_columns(pl.lit(None, dtype).alias(name) for name, dtype in absent.items())
    rows = normalise(rows.select("line", *schema.columns, pl.exclude("line", *schema.columns)))
    for name, expression in computed.items():
        if name in schema.columns and not schema.columns[name].nullable:
            empty = Message("computed_cell_required", setting=expression.setting)
            rejections.add_for_column(rows[name].is_null(), name, empty)
    rejections.validate(rows, schema)
    ignored = {header.cells[n]: data[str(n)] for n in sorted(unknown)}
    _reject_misspelt(ignored, [*absent], schema, rejections)
    grid.notes.warn("ignored_columns", *ignored_columns([*ignored], absent))
    if list_unknown_columns and (names := _unknown_columns(header, data, places)).count():
        rows = rows.with_columns(unknown_columns=names)
    rows, is_shifted = rows.with_columns(attributes), data["surplus"].is_not_null()
    owners = _owners(rows, rejections, is_shifted)
    if schema is position_table().schema:
        owners["attributes"] = readable_attributes(rows, reading.attributes, rejections, is_shifted)
    good, rejected = rejections.split(rows, **owners)
    if "maturity_date" in schema.columns:
        grid.notes.warnings += _ignored_terms(ignored, data["line"], good)
    return Loaded(good, rejected, grid.notes)


def _unknown_columns(header: Row, data: pl.DataFrame, places: dict[str, int]) -> pl.Series:
    """Return the names of the unknown columns that each row fills, one a line, or else null."""
    width = max(n for n, cell in enumerate(header.cells, 1) if cell)
    names = [
        pl.when(filled(data[str(n)]).is_not_null()).then(
            pl.lit(" ".join(header.cells[n].split()) or f"column{n + 1}")
        )
        for n in range(width)
        if n not in places.values()
    ]
    joined = pl.concat_str(pl.lit(None, pl.String), *names, separator="\n", ignore_nulls=True)
    return data.with_columns(unknown=pl.when(joined != "").then(joined))["unknown"]


def _selected(
    grid: Grid,
    header: Row,
    places: dict[str, int],
    reading: Reading,
    where: Expression | None,
    used: list[str],
) -> tuple[FileColumns, list[tuple[str, pl.Series, str, pl.Series]]]:
    """Return the data rows that the filter `where` keeps, and its failures on those rows."""
    keys = [places[name] for name in _KEYS if name in places] or list(places.values())
    named = (n for n, cell in enumerate(header.cells) if name_key(cell) in map(name_key, used))
    data = read_data_rows(grid, header, keys or list(named))
    columns = FileColumns(grid, header.cells, data, reading)
    if where is None:
        return columns, []
    columns, failures = columns.selected(where)
    if summary := grid.notes.how.get("left out"):
        grid.notes.warn(
            "left_out", Message("where_leaves_out_rows", setting=where.setting, rows=summary)
        )
    return columns, [("", *failure) for failure in failures]


def _columns_with_other_meaning(
    cells: dict[str, pl.Series], schema: pa.DataFrameSchema, reading: Reading, grid: Grid
) -> Iterator[str]:
    """Yield the columns that version 0.1 ignored, and in which no cell is valid today.

    Such a column has one of our names but holds something else, so it stays ignored. So does a
    dirty price that only repeats a clean one.
    """
    asked_for = {*reading.columns.values(), *reading.compute, *reading.values, *reading.defaults}
    added = [name for name in _ADDED_TERMS if name in cells and name not in asked_for]
    for name in added if "maturity_date" in schema.columns else ():
        if name == terms.DIRTY_PRICE.name and _is_beside_clean_price(cells):
            yield name
            continue
        distinct = {name: filled(cells[name].unique()).drop_nulls()}
        if len(with_long_resets(distinct)) > 1:
            continue
        lines, rejections = pl.int_range(len(distinct[name]), eager=True), Rejections(distinct)
        column_schema = pa.DataFrameSchema({name: schema.columns[name]})
        spelling = Reading(date_order="day_first", decimal_separator=reading.decimal_separator)
        parser = ColumnParser(replace(grid, notes=Notes()), spelling, lines, rejections)
        with suppress(FileRefused):
            rejections.validate(parser.read(distinct, column_schema), column_schema)
        if len(lines) and rejections.fails(name, len(lines)).all():
            yield name


def _is_beside_clean_price(cells: dict[str, pl.Series]) -> bool:
    """Return whether every row with a dirty price has a clean one too."""
    if terms.PRICE.name not in cells:
        return False
    clean, dirty = (filled(as_text(cells[term.name])) for term in (terms.PRICE, terms.DIRTY_PRICE))
    return not (clean.is_null() & dirty.is_not_null()).any()


def _reject_misspelt(
    ignored: dict[str, pl.Series],
    absent: list[str],
    schema: pa.DataFrameSchema,
    rejections: Rejections,
) -> None:
    """Reject the rows that fill an unknown column whose name is nearly one of ours.

    Ignoring such a column would change the value of those rows.
    """
    hint = Message("advice_on_ignoring_a_column") if schema is position_table().schema else ""
    candidates = [name for name in absent if name not in _ADDED_TERMS]
    for name, column in ignored.items():
        if intended := intended_name(name, candidates):
            reason = Message("column_looks_misspelt", name=name, intended=intended, advice=hint)
            rejections.add(filled(column).is_not_null(), name, reason, column)


def _ignored_terms(
    ignored: dict[str, pl.Series], lines: pl.Series, good: pl.DataFrame
) -> Iterator[DataWarning]:
    """Yield warnings for filled unknown columns whose names suggest that they affect value."""
    for name, column in ignored.items():
        if term := value_changing_term(name) or intended_name(name, _ADDED_TERMS):
            has_value = ~filled(column).str.contains(r"(?i)^(?:0+(?:[.,]0*)?|no?|nein|false)\W*$")
            is_hit = pl.col("line").is_in(lines.filter(has_value).implode())
            remedy = (
                Message("map_column_to_term", term=term)
                if term in position_table().dtypes
                else Message("map_column")
            )
            message = Message(
                "ignored_column_may_change_value", name=" ".join(name.split()), remedy=remedy
            )
            yield from on_desks(good, is_hit, "ignored_terms", message)


def _check_required(
    header: Row, schema: pa.DataFrameSchema, provided: set[str], unknown: list[int]
) -> None:
    """Refuse the file if a required column is neither present, computed nor defaulted."""
    if "maturity_date" in schema.columns:
        provided = provided | {"position_id"}  # A position's id defaults to its line.
    missing = []
    for name, column in schema.columns.items():
        is_only_bound = name == "limit" and "lower_limit" not in provided
        if (column.required or is_only_bound) and name not in provided:
            similar = nearest(name, (header.cells[n] for n in unknown))
            missing.append(
                Message("missing_column_with_guess", column=name, similar=similar)
                if similar
                else name
            )
    if missing:
        advice = Message("advice_on_mapping_a_column")
        cause = Message(
            "required_column_missing",
            columns=missing,
            header=listed([*filter(None, header.cells)], 12),
            advice=advice if schema is position_table().schema else "",
        )
        raise FileRefused(cause, header.line)


def _mapped(cells: dict[str, pl.Series], reading: Reading, height: int) -> dict[str, pl.Series]:
    """Translate the file's values as the settings specify, and fill empty cells with defaults."""
    for name, values in reading.values.items():
        if name in cells:
            ours = {theirs.strip().casefold(): _as_cell(value) for theirs, value in values.items()}
            cells[name] = map_distinct(
                trimmed(as_text(cells[name])), lambda t, to=ours: to.get(t.casefold(), t)
            )
    for name, default in reading.defaults.items():
        written = as_text(cells.get(name, pl.repeat(None, height, dtype=pl.String, eager=True)))
        cells[name] = only_where(trimmed(written).is_not_null(), written).fill_null(
            _as_cell(default)
        )
    return cells


def _as_cell(setting: str | float) -> str:
    """Return a setting's value as a cell. A number does not depend on the file's decimal mark."""
    return f"{setting}{STORED_NUMBER}" if isinstance(setting, float) else str(setting)


def _warn_of_assumptions(
    cells: dict[str, pl.Series], schema: pa.DataFrameSchema, notes: Notes
) -> None:
    """Warn of ambiguous day counts, and of #N/A cells that are treated as empty."""
    for name, column in cells.items():
        if column.dtype != pl.String:
            continue
        if name.endswith("day_count"):
            written = set(map(word_key, trimmed(column.unique()).drop_nulls()))
            for bare in BARE_DAY_COUNTS:
                if word_key(bare) in written:
                    taken = speller(DAY_COUNTS)(bare)
                    notes.warn(
                        "assumption",
                        Message("day_count_ambiguous", column=name, written=bare, taken=taken),
                    )
        elif not schema.columns[name].required and (count := column.is_in(["#N/A", "#NV"]).sum()):
            notes.warn(
                "assumption", Message("not_available_taken_as_empty", column=name, count=count)
            )


def _owners(
    rows: pl.DataFrame, rejections: Rejections, is_shifted: pl.Series
) -> dict[str, pl.Series]:
    """Return the date, desk and id of each row, with null where they cannot be trusted."""
    sources = {"as_of": "as_of" if "as_of" in rows else "date", "desk": "desk"}
    owners = {
        owner: only_where(~rejections.fails(name, rows.height), rows[name])
        for owner, name in sources.items()
        if name in rows
    }
    if is_shifted.any():
        desk = owners["desk"]
        owners["desk"] = only_where(desk.is_in(desk.filter(~is_shifted).implode()), desk)
    if "position_id" in rows:
        owners["position_id"] = rows["position_id"]
    return owners
