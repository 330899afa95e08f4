"""Parses and evaluates the SQL expressions in `where` and `compute`, on a file's rows.

The dialect is DuckDB's, as in `zinsrisk sql`.
"""

import json
import re
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

import polars as pl

from ...schemas.messages.message import Message
from ..file_contents import FileRefused

TEXT = "text"
"""The prefix for a cell's raw text: `text."Column"`, where `"Column"` is a number or a date."""

MAX_DEPTH = 500
"""How many levels an expression may have. A chain like `a + b + c` has one for each term."""

_TOO_DEEP = Message("expression_too_deep", levels=MAX_DEPTH)
_FORBIDDEN_NODES = {"SUBQUERY", "WINDOW", "STAR", "PARAMETER", "POSITIONAL_REFERENCE", "LAMBDA"}
# DuckDB refuses aggregates and volatile functions itself. It allows these, although their result
# depends on more than the row.
_FORBIDDEN_FUNCTIONS = re.compile(
    r"now|today|age|ago|(?:get_)?current_\w+|transaction_\w+|localtime\w*|get(?:env|variable)"
    r"|version|pg_\w+|txid_\w+|sleep\w*|unnest|unlist"
)
_FRACTIONS = {"¼": "1/4", "½": "1/2", "¾": "3/4", "⅛": "1/8", "⅜": "3/8", "⅝": "5/8", "⅞": "7/8"}


class Reference(NamedTuple):
    """A column's name as an expression spells it, and whether its raw text is wanted."""

    name: str
    is_text: bool


class Expression(NamedTuple):
    """A single SQL expression that was checked to read nothing but the columns of its own row."""

    setting: str
    sql: str
    references: tuple[Reference, ...]
    is_bare_column: bool


@cache
def _connection() -> Any:
    """Return a DuckDB connection without external access, with the macro `leading_number`."""
    import duckdb  # Slow to import, and most files need no expression.

    sandbox = {"enable_external_access": False, "autoload_known_extensions": False}
    connection = duckdb.connect(config={**sandbox})
    text = "name::VARCHAR"
    for sign, fraction in _FRACTIONS.items():
        text = f"replace({text}, '{sign}', ' {fraction}')"

    def part(number: int) -> str:
        pattern = r"^\s*(?:(\d+(?:[.,]\d+)?)(?:\s+|$|[^\d/]))?\s*(?:(\d+)/(\d+))?"
        return (
            f"replace(nullif(regexp_extract({text}, '{pattern}', {number}), ''), ',', '.')::DOUBLE"
        )

    connection.execute(
        f"""CREATE MACRO leading_number(name) AS
        coalesce({part(1)} + {part(2)} / {part(3)}, {part(1)}, {part(2)} / {part(3)})"""
    )
    return connection


def _refusal(setting: str, cause: str) -> FileRefused:
    return FileRefused(Message("in_expression_setting", setting=setting, detail=cause))


def _syntax_tree(query: str) -> dict[str, Any]:
    """Return DuckDB's parse of a query. It is read row by row, as `json.loads` would recurse."""
    walk = "SELECT id, parent, key, type, atom FROM json_tree(json_serialize_sql(?::VARCHAR))"
    rows = _connection().cursor().execute(f"{walk} ORDER BY id", [query]).fetchall()
    values: dict[int, Any] = {}
    for number, parent, key, kind, atom in rows:
        value = {} if kind == "OBJECT" else [] if kind == "ARRAY" else json.loads(atom or "null")
        values[number] = value
        if isinstance(values.get(parent), list):
            values[parent].append(value)
        elif parent is not None:
            values[parent][key] = value
    return values[rows[0][0]]


def _nodes(tree: Any) -> Iterator[tuple[dict[str, Any], int]]:
    """Yield each expression in a syntax tree, in the order of writing, with its level from 1."""
    stack = [(tree, 0)]
    while stack:
        branch, depth = stack.pop()
        if isinstance(branch, dict):
            if "class" in branch:
                yield branch, (depth := depth + 1)
            branch = list(branch.values())
        if isinstance(branch, list):
            stack += [(part, depth) for part in reversed(branch)]


def parse(setting: str, sql: str) -> Expression:
    """Check a setting's SQL expression and return it, or raise `FileRefused` with its name."""
    alone, wrapped = _syntax_tree(f"SELECT {sql}\n"), _syntax_tree(f"SELECT ({sql}\n)")
    errors = (tree.get("error_message", "") for tree in (alone, wrapped))
    if any(map(_is_depth_error, errors)) or any(depth > MAX_DEPTH for _, depth in _nodes(alone)):
        raise _refusal(setting, _TOO_DEEP)
    if alone["error"]:
        raise _refusal(setting, Message("expression_syntax_error", error=alone["error_message"]))
    nodes = [node for node, _ in _nodes(alone)]
    if (
        wrapped["error"]
        or len(alone["statements"]) != 1
        or len(alone["statements"][0]["node"].get("select_list", ())) != 1
    ):
        raise _refusal(setting, Message("expression_is_query"))
    for node in (*nodes, *(node for node, _ in _nodes(wrapped))):
        name = str(node.get("function_name", "")).lower()
        if node.get("class") in _FORBIDDEN_NODES or _FORBIDDEN_FUNCTIONS.fullmatch(name):
            feature = f"{name}()" if name else Message("expression_subquery_or_star")
            raise _refusal(setting, Message("expression_reads_beyond_row", feature=feature))
    names = [node["column_names"] for node in nodes if node.get("class") == "COLUMN_REF"]
    if unknown := [parts for parts in names if [p.lower() for p in parts[:-1]] not in ([], [TEXT])]:
        raise _refusal(setting, Message("expression_name_has_dot", name=".".join(unknown[0])))
    references = dict.fromkeys(Reference(parts[-1], len(parts) > 1) for parts in names)
    is_bare = alone["statements"][0]["node"]["select_list"][0]["class"] == "COLUMN_REF"
    return Expression(setting, sql, tuple(references), is_bare)


def evaluate(
    expression: Expression, columns: Mapping[Reference, pl.Series], lines: pl.Series
) -> tuple[pl.Series, pl.Series]:
    """Return the expression's value for each row, and whether it failed on that row."""
    import duckdb

    plain, texts = (
        {
            reference.name.lower(): columns[reference]
            for reference in expression.references
            if reference.is_text == is_text
        }
        for is_text in (False, True)
    )
    rows = pl.DataFrame(
        {"#": lines} | plain | ({TEXT: pl.DataFrame(texts).to_struct()} if texts else {})
    )
    cursor, sql = _connection().cursor(), f"({expression.sql}\n)"
    cursor.register("file", rows.to_arrow())
    try:
        cursor.execute(f"EXPLAIN SELECT 1 FROM file WHERE TRY({sql}) IS NULL")
    except duckdb.Error as error:
        raise _refusal(expression.setting, _explained(str(error), plain)) from None
    try:
        values = cursor.sql(f"SELECT {sql} FROM file").pl().to_series()
        has_failed = pl.repeat(False, len(values), eager=True)
    except duckdb.Error:
        try:
            tried = (
                cursor.sql(f"SELECT TRY(struct_pack(value := {sql})) FROM file").pl().to_series()
            )
        except duckdb.Error as error:
            raise _refusal(expression.setting, _explained(str(error), plain)) from None
        values, has_failed = tried.struct.field("value"), tried.is_null()
    if values.dtype.is_nested() or values.dtype in (pl.Duration, pl.Binary):
        raise _refusal(expression.setting, Message("expression_has_wrong_type"))
    if values.dtype.is_float() or values.dtype.is_decimal():
        values = values.cast(pl.Float64)
        has_failed |= ~values.is_finite().fill_null(True)
    return values.cast(pl.Date) if values.dtype == pl.Datetime else values, has_failed


def _is_depth_error(error: str) -> bool:
    """Tell whether DuckDB met its own, higher limit. Its advice to raise that does not apply."""
    return "Max expression depth" in error


def _explained(error: str, columns: Mapping[str, pl.Series]) -> str:
    """Return the cause to show for a DuckDB error, with the types of the columns in use."""
    if _is_depth_error(error):
        return _TOO_DEEP
    if re.search(r"(?i)aggregate|volatile", error):
        return Message("expression_aggregates")
    first_line = error.splitlines()[0].split("Error: ")[-1].removesuffix(".")[:200]
    if not columns:
        return first_line
    kinds = {pl.String: Message("cell_text"), pl.Date: Message("cell_date")}
    types = [
        Message(
            "expression_column_type",
            name=name,
            kind=kinds.get(type(values.dtype), Message("cell_number")),
        )
        for name, values in columns.items()
    ]
    return Message("expression_error_with_types", error=first_line, types=types)
