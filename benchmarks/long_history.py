"""Give a workspace years of history without computing them, for benchmarks of size and speed.

The rows of one real run are copied onto the weekdays before the first computed date, with their
figures varied at random. The copies have the shape and bulk of results, and mean nothing.
"""

from pathlib import Path

from zinsrisk.warehouse.store.warehouse import Warehouse, open_warehouse

_KEPT_FOR_LATEST_DATES = ("positions",)
_NOT_FIGURES = ("confidence", "years", "limit_value", "lower_limit", "threshold_pct")
_WEEKDAY_MACROS = """
    CREATE TEMP MACRO weekday_number(day) AS
        5 * ((day - DATE '1900-01-01') // 7) + least((day - DATE '1900-01-01') % 7, 4);
    CREATE TEMP MACRO numbered_weekday(n) AS DATE '1900-01-01' + CAST(7 * (n // 5) + n % 5 AS INT);
"""


def extend_history(workspace: Path, dates: int) -> None:
    """Add earlier dates until the store holds this many, and publish it."""
    with open_warehouse(workspace) as warehouse:
        warehouse.execute(_WEEKDAY_MACROS)
        warehouse.execute(
            """CREATE TEMP TABLE copies AS
            SELECT (SELECT max(run_id) FROM store.runs) + back AS copy_run_id,
                (SELECT weekday_number(min(as_of)) FROM store.runs) - back AS copy_weekday
            FROM range(1, 1 + ? - (SELECT count(*) FROM store.current_runs)) AS steps (back)""",
            dates,
        )
        tables = warehouse.rows(
            """SELECT table_name, map(list(column_name), list(data_type)) FROM duckdb_columns()
            JOIN duckdb_tables() USING (database_name, schema_name, table_name)
            WHERE schema_name = 'store' GROUP BY table_name ORDER BY table_name = 'runs'"""
        )
        for table, types in tables:
            is_result = "run_id" in types or "is_leaf" in types
            if is_result and "as_of" in types and table not in _KEPT_FOR_LATEST_DATES:
                _copy_fullest_date(warehouse, table, types)
        warehouse.publish()


def _copy_fullest_date(warehouse: Warehouse, table: str, types: dict[str, str]) -> None:
    """The last night has no P&L yet, so each table takes the date on which it has most rows."""
    keys = "run_id, as_of" if "run_id" in types else "as_of"
    current = f"FROM store.{table} AS original SEMI JOIN store.current_runs USING ({keys})"
    fullest = warehouse.value(
        f"SELECT as_of {current} GROUP BY as_of ORDER BY count(*) DESC, as_of DESC LIMIT 1"
    )
    cells = ", ".join(f'{_copied(name, kind)} AS "{name}"' for name, kind in types.items())
    rows = f"SELECT *, row_number() OVER () AS place {current} WHERE as_of = ?"
    # A slice of the dates at a time keeps the rows in order of date within the memory limit.
    run_ids = warehouse.column("SELECT copy_run_id FROM copies ORDER BY copy_weekday")
    for first in range(0, len(run_ids), 250):
        warehouse.execute(
            f"""INSERT INTO store.{table} BY NAME SELECT {cells}
            FROM ({rows}) AS original, copies WHERE copy_run_id IN (SELECT unnest(?::BIGINT[]))
            ORDER BY copy_weekday, place""",
            fullest,
            run_ids[first : first + 250],
        )


def _copied(name: str, kind: str) -> str:
    cell = f'original."{name}"'
    uniform = f"(hash(copy_run_id, place, '{name}') % 1000003 / 1000003)"
    if name == "run_id":
        return "copy_run_id"
    if kind == "DATE":
        shift = "copy_weekday - weekday_number(original.as_of)"
        return f"numbered_weekday(weekday_number({cell}) + {shift})"
    if kind != "DOUBLE" or name in _NOT_FIGURES:
        return cell
    if name == "pnl":
        return f"{cell} * (4 * {uniform} - 2)"
    return f"{cell} * (1 + 0.25 * sin(copy_weekday / 80)) * (0.97 + 0.06 * {uniform})"
