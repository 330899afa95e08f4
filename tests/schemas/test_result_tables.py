"""The store's tables and the views are held to the declarations of the result tables."""

import re

import polars as pl
import pytest
from markets import TODAY
from zinsrisk.schemas.errors import ZinsriskError
from zinsrisk.schemas.results.pnl import HorizonRows
from zinsrisk.schemas.results.risk import GapRows
from zinsrisk.schemas.results.table import ResultTable
from zinsrisk.schemas.results.validation import RUN_TABLES, validate_results
from zinsrisk.warehouse.store.views import definitions
from zinsrisk.warehouse.store.warehouse import open_warehouse

OF_THE_STORE = {"run_id", "computed_at", "superseded_at", "is_outdated", "digest"}
TABLES = ResultTable.__subclasses__()


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    with open_warehouse(tmp_path_factory.mktemp("empty")) as warehouse:
        yield warehouse


@pytest.mark.parametrize("table", TABLES)
def test_the_store_has_the_declared_columns_and_types(store, table):
    stored = store.frame(f"FROM store.{table.table_name}").schema
    extra = set(OF_THE_STORE) - table.dtypes().keys()
    assert {n: t for n, t in stored.items() if n not in extra} == dict(table.dtypes())
    assert ("run_id" in stored) == (table in RUN_TABLES)
    not_null = store.column(
        """SELECT column_name FROM duckdb_columns()
        WHERE schema_name = 'store' AND table_name = ? AND NOT is_nullable""",
        table.table_name,
    )
    assert not [name for name in not_null if getattr(table.columns.get(name), "is_nullable", False)]


@pytest.mark.parametrize("table", TABLES)
def test_each_figure_reaches_a_view(table):
    def reading(*names):
        pattern = "|".join(rf"{re.escape(name)}\b" for name in names)
        return {view: query for view, query in definitions().items() if re.search(pattern, query)}

    inner = [view for view in reading(f"store.{table.table_name}") if view.startswith("store.")]
    readers = " ".join(reading(f"store.{table.table_name}", *inner).values())
    figures = [name for name, dtype in table.dtypes().items() if dtype == pl.Float64]
    assert [name for name in figures if not re.search(rf"\b{name}\b", readers)] == []


def test_a_misspelt_column_fails():
    with pytest.raises(TypeError, match="end_dat"):
        HorizonRows(as_of=1, horizon_days=1, end_dat=2)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"assets": float("inf")}, "'assets is finite' does not hold of 2025-03-12 B USD"),
        ({"gap": float("nan")}, "'gap is finite' does not hold of 2025-03-12 B USD"),
        ({"currency": None}, "'currency is given' does not hold of 2025-03-12 B"),
        ({"desk": "A"}, "'no row is there twice' does not hold of 2025-03-12 A USD"),
    ],
)
def test_a_wrong_row_is_not_stored_and_is_named(change, fault):
    row = {"as_of": TODAY, "desk": "A", "currency": "USD", "bucket": "1Y", "bucket_number": 1}
    row |= dict.fromkeys(("assets", "liabilities", "gap", "cumulative_gap"), 0.0)
    assert validate_results({GapRows: pl.DataFrame([row, row | {"desk": "B"}])})
    with pytest.raises(ZinsriskError, match=fault):
        validate_results({GapRows: pl.DataFrame([row, row | {"desk": "B"} | change])})
