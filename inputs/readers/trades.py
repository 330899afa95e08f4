"""Reads and writes position files outside the inbox: trial trades, candidates and proposals."""

from datetime import date
from pathlib import Path

import pandera.polars as pa
import polars as pl

from ...analytics.instruments.registry import position_table
from ...schemas.columns import MAX_AMOUNT, number, rule
from ...schemas.errors import ZinsriskError
from ...schemas.fractions import position_fractions
from ..file_settings import Reading
from ..settings import Settings
from .files import header_names, read_table, reading_for
from .tables import as_positions

PROPOSAL_DESK = "Proposal"
"""The desk on which an instrument is booked if its file names none."""
_MAX_SHOWN_REJECTIONS = 10
_FORMULA = r"^\s*[=+\-@]"

CHOICE_COLUMNS = {
    "cost_bp": number("What trading costs, either way, of the notional.", 0, 10_000, "bp"),
    "min_notional": number("The lowest notional, signed.", -MAX_AMOUNT, MAX_AMOUNT, "money"),
    "max_notional": number("The highest notional, signed.", -MAX_AMOUNT, MAX_AMOUNT, "money"),
    "lot_size": number("Notionals are multiples of it.", 0, MAX_AMOUNT, "money", above_low=True),
    "capital_pct": number("The capital charge, of the notional.", 0, 1250, "percent"),
}


def _instrument_file() -> pa.DataFrameSchema:
    """Return the schema of candidate instruments: a position's columns and `CHOICE_COLUMNS`."""
    positions = position_table().schema
    is_ordered = pl.col("min_notional") <= pl.col("max_notional")
    bounds = rule("min_notional", is_ordered, "must not be above max_notional")
    return pa.DataFrameSchema(
        positions.columns | CHOICE_COLUMNS,
        checks=[*(positions.checks or ()), bounds],
        title="Instruments",
    )


def read_trades(path: Path, as_of: date, settings: Settings) -> tuple[pl.DataFrame, list[str]]:
    """Return the rows of a position file as if held on `as_of`, and the warnings about it."""
    return _read_as_of(path, position_table().schema, as_of, settings, {})


def read_instruments(path: Path, as_of: date, settings: Settings) -> tuple[pl.DataFrame, list[str]]:
    """Read a file like `read_trades`, with `CHOICE_COLUMNS`; desk and notional are optional."""
    defaults = {"desk": PROPOSAL_DESK, "notional": "1"}
    rows, notes = _read_as_of(path, _instrument_file(), as_of, settings, defaults)
    if rows.is_empty():
        raise ZinsriskError(f"{path} holds no instruments")
    return rows, notes


def refuse_rejected(path: Path, rejected: pl.DataFrame) -> None:
    """Raise an error that lists the rejected rows, if there are any.

    A decision that is based on only some of the trades would mislead.
    """
    lines = [
        f"{path}, line {line}: {column or 'the row'}{f' {value!r}' if value else ''}: {reason}"
        for line, column, value, reason in rejected.sort("line")
        .select("line", "column", "value", "reason")
        .head(_MAX_SHOWN_REJECTIONS)
        .iter_rows()
    ]
    if len(rejected) > len(lines):
        lines.append(f"... and {len(rejected) - len(lines):,} more")
    if lines:
        raise ZinsriskError("\n".join(lines))


def refuse_rows(path: Path, rows: pl.DataFrame, column: str, reason: str) -> None:
    """Raise an error that names these rows of the file, if there are any."""
    cells = {"column": pl.lit(column), "value": pl.col(column).cast(pl.String)}
    refuse_rejected(path, rows.select("line", **cells, reason=pl.lit(reason)).head(len(rows)))


def _is_in_our_columns(path: Path, schema: pa.DataFrameSchema, reading: Reading) -> bool:
    """Return whether the settings' expressions should be skipped, as the file uses our names.

    Expressions are written for a bank's export, whose columns a file of trades need not have.
    """
    if not (reading.compute or reading.where):
        return False
    return {"type", "currency"} <= header_names(path, schema, reading)


def _read_as_of(
    path: Path,
    schema: pa.DataFrameSchema,
    as_of: date,
    settings: Settings,
    defaults: dict[str, str],
) -> tuple[pl.DataFrame, list[str]]:
    """Return a file's positions dated `as_of`, and warnings. A rejected row is an error."""
    usual = Reading(defaults={"as_of": as_of.isoformat(), **defaults})
    reading = reading_for("positions", "", settings).over(usual, "files")
    if _is_in_our_columns(path, schema, reading):
        reading = reading.model_copy(update={"compute": {}, "where": None})
    loaded = read_table(path, schema, reading)
    refuse_rejected(path, loaded.rejected)
    further = {name: pl.Float64 for name in CHOICE_COLUMNS if name in schema.columns}
    rows = as_positions(loaded.rows, position_table().dtypes | further)
    notes = [*(warning.message for warning in loaded.notes.warnings), *position_fractions(rows)]
    if (rows["as_of"] != as_of).any():
        notes.append(f"its as_of is taken as {as_of}")
    is_repeat = ~pl.struct("desk", "position_id").is_first_distinct()
    refuse_rows(path, rows.filter(is_repeat), "position_id", "an earlier row has this id")
    if matured := rows.filter(pl.col("maturity_date") <= as_of)["line"].to_list():
        notes.append(f"line {', '.join(map(str, matured[:10]))} has matured, and is worth nothing")
    return rows.with_columns(as_of=as_of), [f"{path}: {note}" for note in notes]


def write_positions(path: Path, rows: pl.DataFrame, settings: Settings) -> None:
    """Write positions to a CSV file that this workspace reads back unchanged.

    Text that a spreadsheet would run as a formula is escaped.
    """
    used = [n for n, c in position_table().schema.columns.items() if c.required or rows[n].count()]

    def escaped(name: str) -> pl.Expr:
        # The reader strips quotes around a name, and an invisible space before a desk.
        text = pl.col(name)
        safe = "\u200b" + text if name == "desk" else "'" + text + "'"
        return pl.when(text.str.contains(_FORMULA)).then(safe).otherwise(text).alias(name)

    has_comma = reading_for("positions", "", settings).decimal_separator == ","
    text = rows.select(
        escaped(n) if position_table().dtypes[n] == pl.String else n for n in used
    ).write_csv(
        separator=";" if has_comma else ",", decimal_comma=has_comma, float_scientific=False
    )
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig")
