"""Generates docs/reference/columns.md, the reference of input columns, from the schemas."""

import sys

import pandera.polars as pa

from ...analytics.instruments.registry import position_table
from ...schemas.columns import cells_of
from ...schemas.files import SCHEMAS

_INTRODUCTION = """\
# Columns of input files

<!-- Generated: python -m zinsrisk.inputs.readers.reference > docs/reference/columns.md -->

[Input files](inputs.md) says how files, dates and numbers may be written.

Columns may stand in any order. Letter case, spaces and punctuation in their names do not matter,
and `%` is `pct`. A row that fails a check is rejected."""


def file_schemas() -> tuple[pa.DataFrameSchema, ...]:
    """Return the schemas of all kinds of input file."""
    return position_table().schema, *SCHEMAS


def reference() -> str:
    """Return the text of docs/reference/columns.md."""
    return "\n\n".join([_INTRODUCTION, *map(_section, file_schemas()), *_spellings()]) + "\n"


def _section(schema: pa.DataFrameSchema) -> str:
    rows = [_row(name, column) for name, column in schema.columns.items()]
    table = _table(("Column", "Also named", "Required", "Holds", "Meaning"), rows)
    rules = "\n".join(f"- `{check.name}` {check.error}." for check in schema.checks or ())
    return f"## {schema.title}\n\n{schema.description}\n\n{table}\n\n{rules}"


def _row(name: str, column: pa.Column) -> tuple[str, ...]:
    cells = cells_of(column)
    holds = "; ".join([cells.holds, *(str(check.error) for check in column.checks)])
    if cells.words:
        holds = _as_code_list(tuple(cells.words))
    required = "yes" if column.required else ""
    return f"`{name}`", _as_code_list(cells.aliases), required, holds, str(column.description)


def _spellings() -> list[str]:
    """Return the section on alternative spellings.

    Columns that share their allowed values are listed once, under the first of them.
    """
    rows: dict[tuple[str, ...], tuple[str, ...]] = {}
    for schema in file_schemas():
        for name, column in schema.columns.items():
            for word, others in (cells_of(column).words or {}).items():
                if others:
                    rows.setdefault(
                        (word, *others), (f"`{name}`", f"`{word}`", _as_code_list(others))
                    )
    return [
        "## Other spellings",
        "Letter case, spaces and punctuation do not matter, and `Actual` is `ACT`. The floating "
        "leg's columns take the same words as the fixed leg's.",
        _table(("Column", "Value", "Also written"), list(rows.values())),
    ]


def _as_code_list(words: tuple[str, ...]) -> str:
    return ", ".join(f"`{word}`" for word in words)


def _table(header: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ("---",) * len(header), *rows])


if __name__ == "__main__":
    sys.stdout.buffer.write(reference().encode())
