"""Run a user's own read-only query on the published history."""

import glob
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

import duckdb

from ..schemas.errors import ZinsriskError
from .store.database import Database, open_history
from .store.paths import readable_by_duckdb
from .store.sql_literals import quoted
from .store.views import definitions, versions_name

if TYPE_CHECKING:
    import polars as pl

_READING = ("select", "from", "with", "pivot", "unpivot", "(")
_TYPE_NAMES = {"String": "text", "Date": "date", "Boolean": "true or false"}
_EXPLAINING = re.compile(r"\s*explain\s+(analy[sz]e\s+)?", re.IGNORECASE)
_ATTRIBUTE = re.compile(r"\battributes\s*\[\s*'([^']*)'\s*\]", re.IGNORECASE)
_POSITION_VIEWS = {"position_risk": "store.positions", "position_pnl": "store.position_pnl"}
"""The views whose rows are archived, with their tables. An archive has the columns of both."""


@contextmanager
def user_query(
    workspace: Path, query: str, tables: "Mapping[str, pl.DataFrame] | None" = None
) -> Iterator[duckdb.DuckDBPyRelation]:
    """Yield the result of a single statement, which may only read the history and `tables`."""
    tables = tables or {}
    with open_history(workspace) as history, ExitStack() as copies:
        connection = history.connection
        try:
            if not _only_reads(connection, query):
                raise ZinsriskError("give one SELECT statement; the history is read-only here")
            _check_attributes(history, query)
            if any(view in query.lower() for view in _POSITION_VIEWS):
                _show_archived_positions(history, copies)
            _add_tables(history, tables)
            connection.execute("SET enable_external_access = false; SET lock_configuration = true")
            yield connection.sql(query)
        except (duckdb.BinderException, duckdb.ConversionException) as error:
            raise ZinsriskError("\n".join([str(error), *_columns_of(tables)])) from None
        except duckdb.Error as error:
            raise ZinsriskError(str(error)) from None


def _add_tables(history: Database, tables: "Mapping[str, pl.DataFrame]") -> None:
    """Make the user's tables known to this connection. None may hide a view of the history."""
    for name, table in tables.items():
        if name.lower() in definitions():
            raise ZinsriskError(f"{name} is a view of the history; give your table another name")
        history.connection.register(name, table)


def _columns_of(tables: "Mapping[str, pl.DataFrame]") -> Iterator[str]:
    """Say how each of the user's tables was read, which explains most errors of names and types."""
    for name, table in tables.items():
        columns = (
            f"{column} ({'number' if dtype.is_numeric() else _TYPE_NAMES.get(str(dtype), dtype)})"
            for column, dtype in table.schema.items()
        )
        yield f"The table {name} has the columns {', '.join(columns)}."
    if tables:
        yield (
            "A column with one cell that is no number or date is text. "
            "To join a number to an id, write COLUMN::VARCHAR."
        )


def _check_attributes(history: Database, query: str) -> None:
    """Raise an error if a query asks for an attribute that no run has kept, which would be null."""
    if not (names := _ATTRIBUTE.findall(query)):
        return
    # It needs Polars, which would slow every other query down.
    from ..schemas.attributes import BUILT_IN, advice_on_attribute

    texts = history.column("SELECT settings FROM store.settings")
    kept = [name for text in texts for name in tomllib.loads(text).get("attributes", [])]
    for name in (name for name in names if name not in kept):
        if name in BUILT_IN:
            raise ZinsriskError(f"{name} is a column of its own; write it without attributes[...]")
        raise ZinsriskError(advice_on_attribute(name, kept))


def _only_reads(connection: duckdb.DuckDBPyConnection, query: str) -> bool:
    """Return whether a query is a single SELECT or PIVOT, or an EXPLAIN of one."""
    statements = connection.extract_statements(query)
    if len(statements) != 1:
        return False
    if statements[0].type == duckdb.StatementType.SELECT:
        return True
    # A PIVOT counts as several statements, and EXPLAIN ANALYZE runs what follows it.
    first = next(at for at, kind in duckdb.tokenize(query) if kind != duckdb.token_type.comment)
    text = query.encode()[first:].decode()
    if explain := _EXPLAINING.match(text):
        return _only_reads(connection, text[explain.end() :])
    return statements[0].type.name == "MULTI" and text.lower().startswith(_READING)


def _show_archived_positions(history: Database, copies: ExitStack) -> None:
    """Add the archived position results to the views of positions, for this connection.

    The stored views cannot read those Parquet files, because they do not know where the workspace
    lies. So temporary views of the same names take their place.
    """
    archived = list(history.archived_positions().values())
    if not archived:
        return
    if lost := next((path for path in archived if not path.is_file()), None):
        raise ZinsriskError(f"{lost.absolute()} is missing; put it back from a backup")
    paths = list(map(str, copies.enter_context(readable_by_duckdb(archived))))
    patterns = ", ".join(quoted(glob.escape(path)) for path in paths)
    history.connection.execute(f"SET allowed_paths = [{', '.join(map(quoted, paths))}, {patterns}]")
    for view, table in _POSITION_VIEWS.items():
        columns = ", ".join(history.connection.sql(f"FROM {table}").columns)
        rows = f"""(SELECT {columns} FROM (FROM {table} UNION ALL BY NAME
            FROM read_parquet([{patterns}], union_by_name = true, hive_partitioning = false)))"""
        for name in (view, versions_name(view)):
            query = definitions()[name].replace(table, rows)
            history.connection.execute(f"CREATE TEMP VIEW {name} AS\n{query}")


def query_text(argument: str) -> str:
    """Return the SQL of an example in sql/examples or of a .sql file, or else the text itself."""
    examples = {entry.name: entry for entry in (files("zinsrisk.sql") / "examples").iterdir()}
    if example := examples.get(f"{argument}.sql"):
        return example.read_text(encoding="utf-8")
    if argument.lower().endswith(".sql") and not argument.lower().startswith(
        ("select", "from", "with")
    ):
        return Path(argument).read_text(encoding="utf-8-sig", errors="replace")
    if argument.isidentifier():
        names = ", ".join(sorted(name.removesuffix(".sql") for name in examples))
        raise ZinsriskError(f"{argument} is no query, and none of the examples: {names}")
    return argument
