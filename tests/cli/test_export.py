"""`sql --output` writes every type of column that a query can give."""

import zipfile
from datetime import datetime

import duckdb
import fastexcel
import polars as pl
import pytest
from batch.nights import load
from workspaces import Workspace

EVERY_TYPE = "SELECT *, 1::VARIANT AS v, NULL AS n, [INTERVAL 1 DAY] AS i FROM test_all_types()"


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    load(workspace := Workspace(tmp_path_factory.mktemp("bank")))
    return workspace


@pytest.fixture
def export(bank, tmp_path):
    def export(query, ending="xlsx"):
        result = bank("sql", query, "--output", tmp_path / f"out.{ending}")
        assert result.status == 0, result.err
        return tmp_path / f"out.{ending}"

    return export


def sheet_rows(path):
    return fastexcel.read_excel(path).load_sheet(0).to_polars().rows()


def test_every_type_is_written_in_every_format(export):
    names = duckdb.sql(EVERY_TYPE).columns
    cells = fastexcel.read_excel(export(EVERY_TYPE)).load_sheet(0, dtypes="string").to_polars()
    parquet = pl.read_parquet(export(EVERY_TYPE, "parquet"))
    for rows in (cells, parquet, pl.read_csv(export(EVERY_TYPE, "csv"), infer_schema=False)):
        assert (rows.columns, len(rows)) == (names, 3)
        # Polars has no time 24:00:00, which the second row holds.
        assert {name for name in names if rows[name].is_null()[1]} - {"time"} == {"n"}
    assert parquet["int_array"].dtype == pl.List(pl.Int32)


@pytest.mark.parametrize(
    ("sql", "cell"),
    [
        ("INTERVAL 3 MONTH + INTERVAL 2 DAY", "3 months 2 days"),
        ("TIMESTAMP '2025-03-12' - TIMESTAMP '2025-03-10 18:00:00'", "1 day 06:00:00"),
        ("[1.5, 2.5]", "[1.5, 2.5]"),
        ("{'desk': 'A'}", "{'desk': A}"),
        ("'ab'::BLOB", "ab"),
        ("1.25::DECIMAL(9, 2)", 1.25),
        ("sum(7)", 7),
        ("true", True),
        ("9007199254740993", "9007199254740993"),
        ("DATE '2025-03-12'", datetime(2025, 3, 12)),
        ("DATE '1899-01-02'", "1899-01-02"),
        ("TIMESTAMP '2025-03-12 06:00:00'", datetime(2025, 3, 12, 6)),
    ],
)
def test_a_cell_holds_its_value_or_else_its_text(export, sql, cell):
    assert sheet_rows(export(f"SELECT {sql}")) == [(cell,)]


def test_rows_keep_their_order_and_columns_may_share_a_name(export):
    query = 'SELECT n AS a, to_days(n::INT) AS a, -n AS "A""" FROM range(2, 4) t(n) ORDER BY n DESC'
    expected = [(3, "3 days", -3), (2, "2 days", -2)]
    assert sheet_rows(export(query)) == expected
    assert pl.read_parquet(export(query, "parquet")).rows() == expected
    with zipfile.ZipFile(export(f"{query} LIMIT 0")) as empty:
        assert b'A"' in empty.read("xl/sharedStrings.xml")


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("SELECT repeat('x', 40000) AS note", "40,000 characters in row 1 of note"),
        ("FROM range(1048576)", "more than 1,048,575 rows"),
    ],
)
def test_what_a_sheet_would_cut_is_refused_and_leaves_the_old_file(bank, export, query, cause):
    target = export("SELECT 1")
    result = bank("sql", query, "--output", target)
    assert (result.status, sheet_rows(target)) == (1, [(1,)])
    assert f"{cause} do not fit on a sheet" in result.err
