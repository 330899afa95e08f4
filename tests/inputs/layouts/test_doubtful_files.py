"""A curve file that may be misread gets a warning, and an ordinary one like it gets none."""

import pytest
import xlsxwriter
from zinsrisk.inputs.readers.files import read_file

DATED = "curve-2025-03-12.csv"
CURVE = "Tenor,Rate\n1Y,2.1\n5Y,2.3\n"
RATES = "@,2.1,2.2,4.1,4.2\n"


@pytest.fixture
def said(tmp_path, settings_with):
    def said(text, name="curve.csv", files=""):
        if text:
            (tmp_path / name).write_text(text.replace("@", "2025-03-12"), "utf-8")
        curve = 'currency = "JPY"\nquote = "zero"\ncompounding = "annual"'
        settings = settings_with(f"[curves.X]\n{curve}\n[curves.X.files]\n{files}")
        loaded = read_file(tmp_path / name, "curves", "X", settings)
        assert loaded.rejected.is_empty(), loaded.rejected.rows()
        return " ".join(warning.message for warning in loaded.notes.warnings)

    return said


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Date,1Y,5Y\n2025-03-11,2.1,2.3\n@,0,0.00\n2025-03-13,2.1,2.3\n", "2025-03-12 in line 3"),
        ("Date,1Y\n2025-03-11,-0.6\n@,0\n", "all quotes are zero"),
        ("Date,1Y,5Y,10Y\n@,2.1%,0.025,2.7%\n", "0.025 in line 2 is read as 0.025%"),
        (f"Method of 2020-01-15\n{CURVE}As of @\n", "dated 2020-01-15 by a title, but the footer"),
        (f"Method of 2020-01-15\n{CURVE}Source: desk. Rates as at 12 March 2025\n", "the footer"),
        (f"Methode vom 15.01.2020\n{CURVE}Stand: 12.03.2025\n", "the footer"),
        ("Tenor,Issue date,Yield\n2Y,2025-01-15,2.1\n5Y,2024-11-04,2.3\n", "column 'Issue date'"),
        (f"Date,SEK 1Y,SEK 2Y,NOK 5Y,NOK 10Y\n{RATES}", "'SEK 1Y' and 'NOK 5Y'"),
        (f"Date,DE1Y,DE2Y,US5Y,US10Y\n{RATES}", "'DE1Y' and 'US5Y'"),
        (f",Österreich,,Poland,\nDate,1Y,2Y,5Y,10Y\n{RATES}", "'Österreich' and 'Poland'"),
        (f"Date,1Y,2Y,5Y,10Y\n,EUR,EUR,USD,USD\n{RATES}", "'EUR' and 'USD'"),
        ("Germany,,Italy,\nDate,2Y,Date,10Y\n@,2.1,@,3.9\n", "'Germany' and 'Italy'"),
        ("Curve of @\nTenor,Rate,Comment\n1Y,2,41\n5Y,2,73\n", "'2,41' in line 3"),
        ("Date,1Y,5Y,Comment\n@,2.1,2.2,late\n2025-03-13,2,41,2.5\n", "'2,41' in line 3"),
        ("Date,1Y\n25/03/11,2.1\n25/03/12,2.2\n", "read as 2011-03-25, but may mean 2025-03-11"),
        ("Date;1Y\n24.12.30;2,1\n25.01.02;2,2\n", "may mean 2024-12-30"),
    ],
)
def test_a_doubtful_file_gets_a_warning(said, text, warning):
    assert warning in said(text)


@pytest.mark.parametrize(
    "text",
    [
        "Date,1Y,5Y\n2025-03-11,0.01,0.02\n@,0,0\n2025-03-13,-0.01,0.01\n",
        "Date,1Y,5Y\n2025-03-11,0,0\n@,0,0\n",
        "Date,1Y,5Y\n2025-03-11,0.1,0.9\n@,0,0.9\n",
        "Date,1Y,5Y,10Y\n@,2.1%,2.5,2.7%\n",
        "Date,1Y,2Y,5Y\n@,0.04%,0.05,0.09%\n",
        f"Curve of @\n{CURVE}As of 12 March 2025\n",
        f"Curve of @\n{CURVE}Generated 2025-03-13\nSettlement date: 2025-03-14\n",
        f"Curve of @\n{CURVE}Ratings as of 2024-12-31\nThe method changed on 2020-01-15\n",
        "Date,Tenor,Issue date,Yld\n@,2Y,2025-01-15,2.1\n@,5Y,2024-11-04,2.3\n",
        f"Date,Euribor 3M,EUR 6M,DE 5Y,Germany 10Y\n{RATES}",
        f"Curve,EUR,Collateral,USD,\nDate,1Y,2Y,5Y,10Y\n{RATES}",
        "Curve of @\nTenor,Rate,Contributors\n1Y,2,14\n5Y,2.3,12\n",
        "Curve of @\nMaturity,Tenor,Rate\n2026-03-12,1Y,2.1\n2030-03-12,5Y,2.3\n2025-03-13 06:00\n",
        "Curve of @\nRate,Years\n2,1\n3,5\n",
        "Date,1Y\n30/12/24,2.1\n02/01/25,2.2\n",
        "Date,1Y\n13/03/25,2.1\n14/03/25,2.2\n",
        "Date,1Y\n13/03/25,2.1\n",
        "Curve of @\nTenor,Yield,Par amount,Coupon rate,Yield yesterday\n1Y,2.1,100,2,2.2\n",
        "Spot rates used to compute discount factors\nDate,1Y,5Y\n@,2.1,2.3\n",
    ],
)
def test_an_ordinary_file_gets_none(said, text):
    assert not said(text)


def test_a_cell_that_has_lost_its_percent_format(said, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "curve.xlsx") as workbook:
        sheet, percent = workbook.add_worksheet(), workbook.add_format({"num_format": "0.00%"})
        sheet.write_row(0, 0, ["Date", "1Y", "5Y", "10Y"])
        sheet.write_row(1, 0, ["2025-03-12", 0.021, 0, 0.027], percent)
        sheet.write(1, 2, 0.025)
    assert "0.025 in line 2" in said("", "curve.xlsx")
    assert not said("", "curve.xlsx", 'unit = "fraction"')


def test_the_name_of_the_file_shows_that_the_year_comes_first(said):
    assert "may mean 2025-03-12" in said("Date,1Y\n25/03/12,2.1\n", DATED)


def test_a_tenor_in_a_name_that_may_be_the_length_of_the_history(said):
    assert "length of the history" in said("Date,Yield\n@,2.1\n", "bund_history_5y.csv")
    assert not said("Date,Yield\n@,2.1\n", "bund_5y_history.csv")
    assert not said("Date,5Y\n@,2.1\n", "bund_history_5y.csv")


def test_the_settings_confirm_a_reading(said):
    issued = "Issue date,3M,6M\n@,2.1,2.2\n"
    assert not said(issued, files='columns = { "Issue date" = "date" }')
    mixed = "Date,DE1Y,AT2Y\n@,2.1,2.2\n"
    assert not said(mixed, files='columns = { DE1Y = "1Y", AT2Y = "2Y" }')


def test_a_round_rate_beside_a_count_is_not_split(said):
    assert "decimal comma" not in said("Date,1Y,5Y,Count\n@,2.1,3,14\n")
