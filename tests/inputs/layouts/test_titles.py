"""Market data whose titles decide which column, tenor, unit or date is meant."""

import re
from datetime import date

import pytest
import xlsxwriter
from loaded_quotes import DAY, quotes, said
from zinsrisk.inputs.file_contents import FileRefused
from zinsrisk.inputs.readers.files import read_file

CURVE = 'currency = "EUR"\nquote = "zero"\ncompounding = "annual"\n'
MERGED = "Years,Euro,,Sweden,\n,no VA,with VA,no VA,with VA\n1,2.1,2.3,2.4,2.5\n5,2.2,2.4,2.6,2.7\n"


@pytest.fixture
def load(tmp_path, settings_with):
    def load(text, files="", name=f"{DAY}.csv", kind="curves"):
        if text:
            (tmp_path / name).write_text(text.replace("DAY", str(DAY)), "utf-8")
        settings = settings_with(f"[curves.X]\n{CURVE}[{kind}.X.files]\n{files}")
        loaded = read_file(tmp_path / name, kind, "X", settings)
        assert loaded.rejected.is_empty(), loaded.rejected.rows()
        return loaded

    return load


def test_a_title_over_several_columns_is_refused_with_names_that_choose_one(load):
    with pytest.raises(FileRefused, match="are 'Euro / no VA', 'Euro / with VA'"):
        load(MERGED, 'column = "Euro"')
    assert quotes(load(MERGED, 'column = "Euro / with VA"')) == {"1Y": 2.3, "5Y": 2.4}
    assert quotes(load(MERGED, 'column = "Sweden / no VA"')) == {"1Y": 2.4, "5Y": 2.6}
    assert "the first is taken" in said(load(MERGED, 'columns = { Euro = "value" }'))


def test_merged_cells_in_a_workbook(load, tmp_path):
    with xlsxwriter.Workbook(tmp_path / f"{DAY}.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        sheet.merge_range("B1:D1", "Euro")
        for n, row in enumerate([["Years", "Up", "Base", "Down"], [1, 3.1, 2.1, 1.1]], 1):
            sheet.write_row(n, 0, row)
    with pytest.raises(FileRefused, match="3 columns have the title 'Euro'"):
        load("", 'column = "Euro"', f"{DAY}.xlsx")
    assert quotes(load("", 'column = "Euro / Base"', f"{DAY}.xlsx")) == {"1Y": 2.1}


@pytest.mark.parametrize(
    "text",
    [
        "Years,Euro,,Months,Sweden\n1,2.1,,3,3.1\n2,2.2,,24,3.2\n5,2.3,,,\n",
        "Years,Euro,Months,Sweden\n1,2.1,3,3.1\n2,2.2,24,3.2\n5,2.3,,\n",
        "Years,Euro,Months,Sweden\n5,2.3,24,3.2\n2,2.2,3,3.1\n1,2.1,,\n",
        "Tenor,Euro,,Tenor,Sweden\n1Y,2.1,,3M,3.1\n2Y,2.2,,2Y,3.2\n5Y,2.3,,,\n",
        "Euro,,,Sweden,\nYears,Rate,,Years,Rate\n1,2.1,,0.25,3.1\n2,2.2,,2,3.2\n5,2.3,,,\n",
        "Years,Euro,,Years,Sweden\nUFR,3.3,,UFR,3.3\n1,2.1,,0.25,3.1\n2,2.2,,2,3.2\n5,2.3,,,\n",
    ],
)
def test_each_of_two_tables_side_by_side_has_its_own_tenors(load, text):
    assert quotes(load(text, 'column = "Euro"')) == {"1Y": 2.1, "2Y": 2.2, "5Y": 2.3}
    assert quotes(load(text, 'column = "Sweden"')) == {"3M": 3.1, "2Y": 3.2}
    with pytest.raises(FileRefused):
        load(text)


def test_rising_rates_behind_a_gap_are_no_tenors(load):
    text = "Years,Euro,,Sweden,Norway\n1,2.1,,2.2,4.1\n5,2.3,,2.4,4.2\n"
    assert quotes(load(text, 'column = "Norway"')) == {"1Y": 4.1, "5Y": 4.2}


@pytest.mark.parametrize(
    ("text", "rate_pct", "warning"),
    [
        ("Date,1Y (bp),2Y (bp)\nDAY,21,34\n", 0.21, ""),
        ("Date,1Y,2Y\n,bp,bp\nDAY,21,34\n", 0.21, ""),
        ("Date,1Y,2Y\nUnit,basis points,basis points\nDAY,21,34\n", 0.21, ""),
        ("Date,1Y,2Y,Remarks\n,bp,bp,free text\nDAY,21,34,\n", 0.21, "unknown columns"),
        ("date,tenor,value,unit\nDAY,1Y,21,bps\n", 0.21, "unknown columns"),
        ("Years,Rate\n,Basispunkte\n1,21\n2,34\n", 0.21, ""),
        ("Unit: basis points\nDate,1Y,2Y\nDAY,21,34\n", 0.21, "read as basis points"),
        ("Unit,bp,\nDate,1Y,2Y\nDAY,21,34\n", 0.21, "read as basis points"),
        ("Swap rates and spreads in bp\nDate,1Y,2Y\nDAY,2.1,3.4\n", 2.1, "read as percent"),
        ("Swap rates and spreads in bp\nDate,1Y,2Y\nDAY,42,34\n", 42, "read as percent"),
        ("Swap rates and spreads in bp\nDate,1Y,2Y\nDAY,210,340\n", 2.1, "read as basis points"),
        ("Rates and margins in bp\nYears;Rate\n1;-0,125\n30;3,400\n", -0.125, "read as percent"),
        ("Date,1Y,2Y\nDAY,2.1,3.4\nSpreads to Bunds are given in bp\n", 2.1, ""),
        ("Shock of 100 bp\nDate,1Y,2Y\nDAY,2.1,3.4\n", 2.1, "read as percent"),
        ("Yields, and changes in bp\nDate,1Y,2Y\nDAY,2.1,3.4\n", 2.1, "read as percent"),
        ("Date,1Y,Change\n,%,bp\nDAY,2.1,3\n", 2.1, "unknown columns"),
    ],
)
def test_basis_points(load, text, rate_pct, warning):
    loaded = load(text)
    assert quotes(loaded)["1Y"] == rate_pct
    assert warning in said(loaded) if warning else not said(loaded)


def test_the_unit_in_the_settings_decides(load):
    loaded = load("Unit: bp\nDate,1Y,2Y\nDAY,2.1,3.4\n", 'unit = "percent"')
    assert (quotes(loaded)["1Y"], said(loaded)) == (2.1, "")


def test_a_margin_in_the_name_of_a_series_is_no_unit(load):
    assert load("Date,Prime + 50bp\nDAY,8\n", kind="fixings").rows["value"].to_list() == [8]


@pytest.mark.parametrize("header", ["Nr;Jahre;Zins", "#;Lejárat;Zins", "Sor;Jahre;Hozam"])
def test_row_numbers_are_no_tenors(load, header):
    loaded = load(f"{header}\n1;1;2,1\n2;5;2,2\n3;20;2,3\n")
    assert quotes(loaded) == {"1Y": 2.1, "5Y": 2.2, "20Y": 2.3}


@pytest.mark.parametrize(
    ("title", "files"),
    [
        ("Löptid (mån);EUR", ""),
        ("Term [m];EUR", ""),
        ("Looptijd in mnd;EUR", ""),
        ("Löptid;EUR\nmån;%", ""),
        ("Löptid (xyz);EUR", 'tenor_unit = "months"'),
    ],
)
def test_the_unit_of_bare_tenors(load, title, files):
    loaded = load(f"{title}\n3;2,1\n120;2,2\n", files)
    assert (quotes(loaded), said(loaded)) == ({"3M": 2.1, "10Y": 2.2}, "")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Date,1Y,2Y\n,%,bp\nDAY,2.1,234\n", "not clear that all quotes"),
        ("Date,1Y,2Y (bp)\nDAY,2.1,234\n", "bp"),
        ("Sor;Lejárat;Hozam\n1;1;2,1\n2;5;2,2\n", "any of 'Lejárat', 'Sor' could be the tenor"),
        ("Nr;Zins\n1;2,1\n2;2,2\n", "tenor"),
        ("Löptid (xyz);EUR\n3;2,1\n36;2,2\n", "Set tenor_unit"),
        ("Datum;Löptid (xyz);Ränta\nDAY;3;2,1\nDAY;36;2,2\n", "Set tenor_unit"),
    ],
)
def test_what_is_unclear_is_refused(load, text, cause):
    with pytest.raises(FileRefused, match=re.escape(cause)):
        load(text)


@pytest.mark.parametrize(
    ("titles", "day", "is_warned"),
    [
        ("Published 4 April 2025\nRates as at end of March 2025", date(2025, 3, 31), False),
        ("Stand: 28.03.2025;erstellt am 04.04.2025", date(2025, 3, 28), False),
        ("Published rates as at 28 March 2025", date(2025, 3, 28), False),
        ("Last updated;2025-04-04\nMarch 2025", date(2025, 4, 4), True),
    ],
)
def test_a_date_of_publication_comes_last(load, titles, day, is_warned):
    loaded = load(f"{titles}\nYears;Euro\n1;2,1\n5;2,2\n", name="rates.csv")
    assert (quotes(loaded, day), bool(said(loaded))) == ({"1Y": 2.1, "5Y": 2.2}, is_warned)


@pytest.mark.parametrize("side", [("Maturity", "1Y", "5Y"), ("Years", 1, 5), ("Months", 12, 60)])
def test_dates_across_the_top(load, side):
    loaded = load("{},11/03/2025,13/03/2025\n{},2.0,2.1\n{},2.1,2.2\n".format(*side))
    assert quotes(loaded, date(2025, 3, 13)) == {"1Y": 2.1, "5Y": 2.2}


@pytest.mark.parametrize(
    ("cell", "day"),
    [
        *((cell, DAY) for cell in ("2025. 03. 12.", "12. 3. 2025.", "2025年3月12日", "R7.3.12")),
        ("令和元年5月7日", date(2019, 5, 7)),
        ("H31.4.26", date(2019, 4, 26)),
        ("S49.9.24", date(1974, 9, 24)),
    ],
)
def test_dates_of_other_countries(load, cell, day):
    assert quotes(load(f"基準日,1年,5年\n{cell},2.1,2.2\n"), day) == {"1Y": 2.1, "5Y": 2.2}


def test_dates_of_an_unknown_form_are_named(load):
    text, cause = "日期,1年,2年\n114/03/11,1.2,1.3\n", "'114/03/11' looks like a date"
    assert cause in said(load(text))
    with pytest.raises(FileRefused, match=cause):
        load(text, name="rates.csv")
