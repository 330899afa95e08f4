"""`zinsrisk sql --with` joins the user's own files to the history."""

import json
from datetime import date

import polars as pl
import pytest
from workspaces import Workspace, bond_row
from xlsxwriter import Workbook
from zinsrisk.decisions import sql
from zinsrisk.schemas.errors import ZinsriskError


@pytest.fixture(scope="module")
def bank(tmp_path_factory, prefect_url):
    bank = Workspace(tmp_path_factory.mktemp("bank")).with_curve()
    ids = ("007", "7", "1001", "1.10", "B-1")
    bank.positions(*(bond_row(id_, "Rates", 1e6 * n) for n, id_ in enumerate(ids, 1)))
    bank.run()
    return bank


@pytest.fixture
def table(bank, tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "own.csv").write_bytes(text.encode(encoding))
        return sql(bank.path, "FROM own", tables={"own": tmp_path / "own.csv"}).to_dict(
            as_series=False
        )

    return read


def test_files_of_each_format_join_by_id_and_nothing_is_stored(bank, tmp_path):
    (tmp_path / "a.csv").write_bytes(
        "Händlerliste\r\n\r\nposition_id;Händler;Anteil\r\n007;Müller;0,5\r\n7;B;1.250,25\r\n"
        "1.10;C;2\r\n".encode("cp1252")
    )
    with Workbook(tmp_path / "b.xlsx") as book:
        book.add_worksheet("Notes").write_row(0, 0, ["nothing"])
        sheet = book.add_worksheet("Deals")
        for n, row in enumerate([["position_id", "fee"], [7, 1.125], ["007", 2], [1001, 3]]):
            sheet.write_row(n, 0, row)
    pl.DataFrame({"position_id": [7, 1001], "score": [1, 2]}).write_parquet(tmp_path / "c.parquet")
    before = {path: path.read_bytes() for path in bank.path.rglob("*") if path.is_file()}
    result = bank(
        "sql",
        """SELECT position_id, notional, Händler, Anteil, fee, score FROM position_risk
        LEFT JOIN a USING (position_id) LEFT JOIN b USING (position_id)
        LEFT JOIN c USING (position_id) ORDER BY notional""",
        *("--with", f"a={tmp_path}/a.csv", "--with", f"b={tmp_path}/b.xlsx#deals"),
        *("--with", f"c={tmp_path}/c.parquet", "--format", "json"),
    )
    assert [tuple(row.values()) for row in json.loads(result.out)] == [
        ("007", 1e6, "Müller", 0.5, 2, None),
        ("7", 2e6, "B", 1250.25, 1.125, 1),
        ("1001", 3e6, None, None, 3, 2),
        ("1.10", 4e6, "C", 2, None, None),
        ("B-1", 5e6, None, None, None, None),
    ]
    assert before == {path: path.read_bytes() for path in bank.path.rglob("*") if path.is_file()}
    assert "b.xlsx: it has the sheets 'Notes', 'Deals'" in (
        bank("sql", "FROM b", "--with", f"b={tmp_path}/b.xlsx").err
    )


def test_a_column_is_converted_only_if_no_cell_is_lost(table):
    assert table(
        "branch,long,amount,typo,day,booked_date,at,ok,country,DealNo\n"
        "007,12345678901234567,20250312,1.5,13.03.2025,20250312,2025-03-12 09:30,TRUE,NA,1\n"
        '="8",2,N/A,1.5x,01.04.2025,20250313,2025-03-12 00:00,false,DE,2\n'
    ) == {
        "branch": ["007", "8"],
        "long": ["12345678901234567", "2"],
        "amount": [20250312, None],
        "typo": ["1.5", "1.5x"],
        "day": [date(2025, 3, 13), date(2025, 4, 1)],
        "booked_date": [date(2025, 3, 12), date(2025, 3, 13)],
        "at": ["2025-03-12 09:30", "2025-03-12 00:00"],
        "ok": [True, False],
        "country": ["NA", "DE"],
        "DealNo": ["1", "2"],
    }


def test_every_row_below_the_header_is_kept(table):
    assert table("Stand;12.03.2025\ndesk;head;budget\nTOTAL;the board;\n\nRates;x;5\n") == {
        "desk": ["TOTAL", "Rates"],
        "head": ["the board", "x"],
        "budget": [None, 5],
    }
    assert table("name\nACME Holding AG\n", "utf-16") == {"name": ["ACME Holding AG"]}
    assert table(",a,b\n0,x,y\n") == {"column1": [0], "a": ["x"], "b": ["y"]}
    assert table("a,b\n") == {"a": [], "b": []}


def test_an_ambiguous_number_is_settled_by_other_columns_or_the_settings(bank, table):
    assert table("a;b\n1.250;0,5\n") == {"a": [1250], "b": [0.5]}
    with pytest.raises(ZinsriskError, match=r"own.csv, line 2: .*decimal_separator"):
        table("a;b\n1.250;x\n")
    bank.settings('[files]\ndecimal_separator = ","')
    assert table("a;b\n1.250;x\n")["a"] == [1250]
    bank.settings()


def test_python_takes_a_frame(bank):
    own = pl.DataFrame({"position_id": [7.0]})
    query = "SELECT notional FROM position_risk JOIN own USING (position_id)"
    assert sql(bank.path, query, tables={"own": own}).rows() == [(2e6,)]


@pytest.mark.parametrize(
    ("content", "arguments", "status", "message"),
    [
        (b"a\n1\n", ["own.csv"], 2, "--with takes NAME=FILE"),
        (b"a\n1\n", ["t=other.csv"], 1, "other.csv: "),
        (b"a\n1\n", ["my table=own.csv"], 1, "'my table' cannot name a table"),
        (b"a\n1\n", ["t=own.csv", "T=own.csv"], 1, "two tables are named T"),
        (b"a\n1\n", ["Desk_Risk=own.csv"], 1, "Desk_Risk is a view of the history"),
        (b"a\n1\n", ["t=own.csv#Sheet1"], 1, "no workbook"),
        (b"a,A\n1,2\n", ["t=own.csv"], 1, "own.csv, line 1: two columns are named 'A'"),
        (b"a,b\n1,2\n1,2,5\n", ["t=own.csv"], 1, "own.csv, line 3: the row has more fields"),
        (b"PAR1 cut off", ["t=own.csv"], 1, "own.csv: a half-copied Parquet file"),
        (b"PAR1 damaged PAR1", ["t=own.csv"], 1, "own.csv: damaged"),
        (b"", ["t=own.csv"], 1, "empty"),
        (b"a,b\n1,2\nx,3\n", ["t=own.csv"], 1, "t has the columns a (text), b (number)"),
    ],
)
def test_errors_say_what_to_correct(
    bank, tmp_path, monkeypatch, content, arguments, status, message
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.csv").write_bytes(content)
    result = bank("sql", "SELECT sum(a) FROM t", *(f"--with={text}" for text in arguments))
    assert (result.status, result.out) == (status, "")
    assert message in result.err
