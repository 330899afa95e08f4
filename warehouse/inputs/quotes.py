"""Store market quotes and reported P&L. The latest file wins; replaced values stay on record."""

from collections.abc import Iterable
from datetime import date

import polars as pl

from ..store.database import Database
from ..store.durable_files import scan_parquet
from ..store.layout import rows_file
from ..store.warehouse import Warehouse
from .replacements import record_replacements

_KEY = ("kind", "name", "date", "tenor", "is_bill")
_SAME_QUOTE = " AND ".join(f"old.{column} IS NOT DISTINCT FROM new.{column}" for column in _KEY)
_IN_ORDER = f"PARTITION BY {', '.join(_KEY)} ORDER BY is_offered, file_id"
_QUOTE_COLUMNS = {"currency": "name", "desk": "name", "pnl": "value"}
_FILES = {"file_id": pl.Int32, "kind": pl.String, "folder": pl.String, "rows": pl.Int64}
_ROWS = {
    "name": pl.String,
    "date": pl.Date,
    "tenor": pl.String,
    "is_bill": pl.Boolean,
    "value": pl.Float64,
    "line": pl.Int64,
}
_FILES_AT_ONCE = 20
"""How many files are read at a time, as each may hold the whole history of a curve."""


def is_quoted(kind: str) -> bool:
    """Return whether files of this kind hold values by date, which go into store.quotes."""
    return kind not in ("positions", "limits", "balances", "income", "schedules")


def as_quotes(files: Iterable[tuple[int, str, str, pl.DataFrame]]) -> pl.DataFrame:
    """Return the rows of files, each given as id, kind, name and rows, as store.quotes has them.

    For P&L, `name` is the desk and `tenor` the declared source, so that sources do not replace
    each other.
    """
    parts, file_rows = [], []
    for file_id, kind, name, rows in files:
        parts.append(rows.rename(_QUOTE_COLUMNS, strict=False))
        file_rows.append((file_id, kind, name, len(rows)))
    file_table = pl.DataFrame(file_rows, _FILES, orient="row")
    file_per_row = file_table.select(pl.exclude("rows").repeat_by("rows").explode()).drop_nulls()
    is_pnl, folder = pl.col("kind") == "pnl", pl.col("folder")
    return (
        pl.concat([pl.DataFrame(schema=_ROWS), *parts], how="diagonal_relaxed")
        .hstack(file_per_row)
        .with_columns(
            pl.col("name").fill_null(folder),
            pl.col("is_bill").fill_null(False),
            tenor=pl.when(is_pnl & (folder != "")).then(folder).otherwise("tenor"),
        )
        .filter(pl.col("value").is_not_null() | (pl.col("kind") == "curves"))
        .unique([*_KEY, "file_id"], keep="last", maintain_order=True)
        .select(*_KEY, "value", "line", "file_id")
    )


def stored_quotes(database: Database, files: Iterable[tuple[int, str, str]]) -> pl.DataFrame:
    """Return all the values of loaded files, each given as id, kind and name."""
    return as_quotes(
        (*file, scan_parquet(rows_file(database.workspace, file[0])).collect(engine="in-memory"))
        for file in files
    )


def add_quotes(warehouse: Warehouse, quotes: pl.DataFrame) -> pl.DataFrame:
    """Store the quotes of one or more files as if each file came alone, in the order of their ids.

    A quote is stored only if it differs from the one in force. Returns the values that changed.
    """
    with warehouse.using("offered", quotes):
        changed = warehouse.frame(
            f"""WITH sequence AS (
                SELECT {", ".join(_KEY)}, value, line, file_id, true AS is_offered FROM offered
                UNION ALL
                SELECT {", ".join(_KEY)}, value, line, file_id, false FROM store.quotes AS old
                SEMI JOIN offered AS new ON {_SAME_QUOTE} WHERE is_current
            ),
            changes AS (
                FROM sequence WINDOW same AS ({_IN_ORDER})
                QUALIFY row_number() OVER same = 1 OR value IS DISTINCT FROM lag(value) OVER same
            )
            SELECT * EXCLUDE (is_offered), lead(file_id) OVER same IS NULL AS is_current,
                lag(file_id) OVER same AS earlier_file_id, lag(line) OVER same AS earlier_line,
                lag(value) OVER same AS earlier_value
            FROM changes WINDOW same AS ({_IN_ORDER}) QUALIFY is_offered ORDER BY date, file_id"""
        )
    replacing = changed.drop_nulls("earlier_file_id")
    if len(replacing):
        with warehouse.using("changed", replacing):
            warehouse.execute(
                f"""UPDATE store.quotes AS old SET is_current = false
                FROM changed AS new WHERE old.is_current AND {_SAME_QUOTE}"""
            )
        record_replacements(warehouse, replacing.drop("is_bill", "is_current"))
    warehouse.insert("quotes", changed.select(pl.exclude("^earlier_.*$")))
    return changed.drop_nulls("value")


def retract_quotes(warehouse: Warehouse, file_id: int, kind: str, name: str) -> pl.DataFrame:
    """Take back a file's values, and restore those of the remaining files in their place.

    Returns the quotes whose value has changed.
    """
    retracted = warehouse.frame(
        "SELECT * FROM store.quotes WHERE is_current AND file_id = ?", file_id
    )
    warehouse.execute("UPDATE store.quotes SET is_current = false WHERE file_id = ?", file_id)
    remaining = warehouse.rows(
        """SELECT file_id, kind, name FROM store.files
        WHERE kind = ? AND name = ? AND status = 'loaded' ORDER BY file_id""",
        kind,
        name,
    )
    others = [
        stored_quotes(warehouse, remaining[first : first + _FILES_AT_ONCE]).join(
            retracted, on=_KEY, how="semi", nulls_equal=True, maintain_order="left"
        )
        for first in range(0, len(remaining) if len(retracted) else 0, _FILES_AT_ONCE)
    ]
    if others:
        restored = pl.concat(others).unique(_KEY, keep="last")
        add_quotes(warehouse, restored)
        retracted = retracted.join(restored, on=[*_KEY, "value"], how="anti", nulls_equal=True)
    return retracted.drop_nulls("value")


def files_wholly_in_force(database: Database) -> set[int]:
    """Return the ids of the files of which every row is stored and in force."""
    return set(
        database.column(
            """SELECT file_id FROM store.quotes JOIN store.files USING (file_id) WHERE is_current
            GROUP BY file_id, good_rows HAVING count(*) = good_rows"""
        )
    )


def paths_replacing(warehouse: Warehouse, file_id: int, kind: str, name: str) -> list[str]:
    """Return the paths of the files whose values are in force in place of this file's."""
    with warehouse.using("own", stored_quotes(warehouse, [(file_id, kind, name)])):
        return warehouse.column(
            f"""SELECT DISTINCT path FROM own AS old
            JOIN store.quotes AS new ON {_SAME_QUOTE} AND new.is_current AND old.value <> new.value
            JOIN store.files AS file ON file.file_id = new.file_id ORDER BY path"""
        )


def market_quotes(database: Database) -> pl.DataFrame:
    """Return the current market quotes, in the form that `MarketHistory` takes.

    A bill rate only fills a tenor that has no yield. It makes no curve on a day without yields,
    unless the series has no yields at all.
    """
    quotes = database.frame(
        """SELECT kind, name, date, tenor, value, is_bill FROM store.quotes
        WHERE is_current AND kind <> 'pnl' AND value IS NOT NULL"""
    )
    if not quotes["is_bill"].any():
        return quotes.drop("is_bill")
    is_yield, series = ~pl.col("is_bill"), ("kind", "name")
    return (
        quotes.filter(is_yield.any().over(*series, "date") | ~is_yield.any().over(series))
        .filter(is_yield | ~is_yield.any().over(*series, "date", "tenor"))
        .drop("is_bill")
    )


def marked_holidays(database: Database, curve: str) -> list[date]:
    """Return the dates that a curve's files list without a quote."""
    return database.column(
        """SELECT DISTINCT date FROM store.quotes
        WHERE kind = 'curves' AND name = ? AND value IS NULL AND is_current""",
        curve,
    )
