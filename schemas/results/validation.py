"""List the tables of a run, and validate their rows before they are stored."""

import polars as pl
from pandera.errors import SchemaErrors

from ..errors import ZinsriskError
from ..validation import in_full
from . import banking, funds, income, inputs, market, pnl, risk
from .table import ResultTable, Scope, Tables

RUN_TABLES: tuple[type[ResultTable], ...] = tuple(
    table
    for module in (risk, market, banking, income, funds, pnl, inputs)
    for table in vars(module).values()
    if isinstance(table, type) and issubclass(table, ResultTable)
    if table is not ResultTable and table.scope is not Scope.HISTORY
)
"""The tables whose rows belong to a run, and are stored with its `run_id`."""


def validate_results(tables: Tables) -> Tables:
    """Validate the tables that have rows, and return them in their declared columns and types."""
    with in_full():
        return {table: _validated(table, rows) for table, rows in tables.items() if len(rows)}


def _validated(table: type[ResultTable], rows: pl.DataFrame) -> pl.DataFrame:
    if (actual := rows.schema) != table.dtypes():
        rows = rows.select(
            (pl.col(name) if name in actual else pl.lit(None)).cast(dtype).alias(name)
            for name, dtype in table.dtypes().items()
        )
    try:
        return table.schema().validate(rows, lazy=True)
    except SchemaErrors:
        raise ZinsriskError(
            f"the results for {table.table_name} from {rows['as_of'].min()} fail their own check "
            f"and were not stored ({_first_fault(table, rows)}). "
            "Look for extreme quotes or positions; if there are none, this is a fault in zinsrisk."
        ) from None


def _first_fault(table: type[ResultTable], rows: pl.DataFrame) -> str:
    """Describe the first condition that fails, with the keys of the first row that fails it."""
    once = {"no row is there twice": pl.struct(table.keys()).is_unique()}
    faults = ((text, rows.filter(~holds)) for text, holds in (table.conditions() | once).items())
    wording, failing = next(fault for fault in faults if len(fault[1]))
    keys = " ".join(str(key) for key in failing.select(table.keys()).row(0) if key is not None)
    return f"'{wording}' does not hold of {keys}"
