"""Curve files of data vendors and spreadsheets, in which another column or row may be mistaken."""

from datetime import date

import pytest
import xlsxwriter
from loaded_quotes import DAY, quotes, said
from zinsrisk.inputs.file_contents import FileRefused
from zinsrisk.inputs.readers.files import read_file

CURVE = 'currency = "EUR"\nquote = "zero"\ncompounding = "annual"\n'
NEXT_DAY = date(2025, 3, 13)


@pytest.fixture
def load(tmp_path, settings_with):
    def load(text, files="", curve="X", as_workbook=False):
        path, text = tmp_path / f"curve-{DAY}", text.replace("@", str(DAY))
        if as_workbook:
            with xlsxwriter.Workbook(path, {"strings_to_numbers": True}) as workbook:
                sheet = workbook.add_worksheet()
                for n, line in enumerate(text.splitlines()):
                    sheet.write_row(n, 0, line.split(","))
        else:
            path.write_text(text, "utf-8")
        settings = settings_with(f"[curves.X]\n{CURVE}[curves.X.files]\n{files}")
        loaded = read_file(path, "curves", curve, settings)
        assert loaded.rejected.is_empty(), loaded.rejected.rows()
        return loaded

    return load


@pytest.mark.parametrize("as_workbook", [False, True])
@pytest.mark.parametrize(
    "text",
    [
        # A spread beside the rates.
        "Term,Unit,Bid,Ask,Spread\n6,MO,2.3,2.5,0\n2,YR,2.6,2.8,0\n",
        "Tenor,Spread,Rendite\n6M,0.1,2.4\n2Y,0.2,2.7\n",
        "date,tenor,spread_pct,rate_pct\n@,6M,0.1,2.4\n@,2Y,0.2,2.7\n",
        # A price beside the yields.
        "Laufzeit,Kurs,Rendite\n6M,99.5,2.4\n2J,101,2.7\n",
        "Datum,Laufzeit,Kupon,Kurs,Rendite\n@,6M,1.5,99.5,2.4\n@,2J,3,101,2.7\n",
        "Tenor,Geld,Brief,Rendite,Rendite Vortag\n6M,99.5,99.6,2.4,2.3\n2Y,101,101.1,2.7,2.6\n",
        "Datum,6M,,2J,\n,Kurs,Rendite,Kurs,Rendite\n@,99.5,2.4,101,2.7\n",
        "Laufzeit,Kurs,Rendite\n6M,2.4,2.41\n2J,2.7,2.71\n",
        # The instruments' own dates.
        "Tenor,Issue date,Yield\n6M,2025-01-15,2.4\n2Y,2024-11-04,2.7\n",
        "Date,6M,,2Y\n@,2.4,2025-09-12,2.7\n",
        "Tenor,Date,Rate\n6M,2025-09-15,2.4\n2Y,2027-03-15,2.7\n",
        "Years,Pillar,Zero rate\n0.5,09/12/2025,2.4\n2,03/12/2027,2.7\n",
        "Tenor,Start Date,End,Rate\n6M,2025-03-14,2025-09-14,2.4\n2Y,2025-03-14,2027-03-14,2.7\n",
        "Benchmark,Due,Yield\n6M,2025-08-20,2.4\n2Y,2027-04-18,2.7\n",
        "Term,Unit,Date,Rate\n6,MO,2025-09-15,2.4\n2,YR,2027-03-15,2.7\n",
        "Tag,Datum,6M,2J\nMi,12.03.2025,2.4,2.7\n",
        # No header.
        "6M,2.4\n2Y,2.7\n",
        "0.5,2.4\n2,2.7\n",
        "EUR,Swap 6M,2.4\nEUR,Swap 2Y,2.7\n",
        # Two rows of titles.
        "Date,6M,,2Y,\n,Bid,Ask,Bid,Ask\n@,2.3,2.5,2.6,2.8\n",
        ",6M,,2Y,\nDate,Coupon,Yield,Coupon,Yield\n@,1.5,2.4,1.75,2.7\n",
        ",6M,,2Y,\nDate,Yield,Change,Yield,Change\n@,2.4,0.01,2.7,0.02\n",
        ",Months,Years\nDate,6,2\n@,2.4,2.7\n",
        "Date,6,2\n,M,Y\n@,2.4,2.7\n",
        # The unit of bare tenors.
        "Maturity (months),,\nDate,6,24\n@,2.4,2.7\n",
        "Handelstage,0.5,2\n@,2.4,2.7\n",
        # Columns that only seem to have a tenor.
        "Date,Zins 6M,Zins 2Y,1D Veränderung,52W High\n@,2.4,2.7,0.1,3.1\n",
        "Date,Απόδοση 6M,Απόδοση 2Y,Δ 1W\n@,2.4,2.7,0.1\n",
        "Date,6M,2Y,Swap 5y5y\n@,2.4,2.7,3.1\n",
        "Curve,EUR 3M\nTenor,Rate\n6M,2.4\n2Y,2.7\n",
        # Titles that only seem to give the unit.
        "Rounded to the nearest basis point\nDate,6M,2Y\n@,2.4,2.7\n",
        "Date,BP 6M,BP 2Y\n@,2.4,2.7\n",
        # Dates across the top.
        "Tenor,12-Mar-25,13-Mar-25\n6M,2.4,2.5\n2Y,2.7,2.8\n",
        "Title,,,\n,Tenor,@,2025-03-13\n,6M,2.4,2.5\n,2Y,2.7,2.8\n",
    ],
)
def test_the_curve_is_found(load, text, as_workbook):
    assert quotes(load(text, as_workbook=as_workbook)) == {"6M": 2.4, "2Y": 2.7}


def test_a_spread_curve_takes_the_spread(load):
    assert quotes(load("Tenor,Zins Bund,Spread\n2Y,2.7,0.2\n", curve="SWAP")) == {"2Y": 0.2}


def test_spreads_of_a_few_basis_points(load):
    assert quotes(load("Spreads in bp\nDate,2Y\n@,8\n", curve="SWAP")) == {"2Y": 0.08}


def test_past_dates_that_rise_with_the_tenors_are_no_maturities(load):
    loaded = load("Date,Tenor,Rate\n2025-01-10,1M,2.1\n2025-02-11,2M,2.2\n@,3M,2.3\n")
    assert quotes(loaded) == {"3M": 2.3}


def test_a_history_keeps_its_value_dates(load):
    loaded = load("Value Date,Tenor,Rate\n@,1Y,2.1\n@,2Y,2.2\n2025-03-13,1Y,2.3\n")
    assert quotes(loaded, NEXT_DAY) == {"1Y": 2.3}


@pytest.mark.parametrize(
    ("header", "files"),
    [
        ("Date,2Y,Date,10Y", ""),
        ("Date,2Y,Date.1,10Y", ""),
        ("Date,2Y,,10Y", ""),
        ("Date,Swap 2Y,Date,Swap 10Y", 'columns = { Date = "date" }'),
    ],
)
def test_each_series_has_its_own_dates(load, header, files):
    loaded = load(
        f"{header}\n@,2.3,2025-03-11,2.7\n2025-03-13,2.4,@,2.8\n,,2025-03-13,2.9\n", files
    )
    assert quotes(loaded) == {"2Y": 2.3, "10Y": 2.8}
    assert quotes(loaded, NEXT_DAY) == {"2Y": 2.4, "10Y": 2.9}


def test_a_date_in_a_column_of_notes_dates_no_quote(load):
    loaded = load("Date,3M,,6M\n@,2.1,2025-04-01,2.2\n2025-03-13,2.3,,2.4\n")
    assert quotes(loaded) == {"3M": 2.1, "6M": 2.2}


@pytest.mark.parametrize(
    ("title", "tenor"),
    [
        *((".5Y", "6M"), ("Swap .5Y", "6M"), ("ZC0p5Y", "6M"), ("Swap 1/2 Jahr", "6M")),
        *(("1 1/2 years", "18M"), ("1½Y", "18M"), ("3.650 Tage", "3650D"), ("30.000 days", "30D")),
    ],
)
def test_fractions_and_thousands_in_tenors(load, title, tenor):
    assert quotes(load(f"Date;{title}\n@;2.4\n")) == {tenor: 2.4}


def test_bare_tenors_in_thousands_of_days_and_in_small_parts_of_a_year(load):
    assert quotes(load("Tage;Zins\n30;2,4\n1.825;2,7\n")) == {"30D": 2.4, "1825D": 2.7}
    assert quotes(load("Years,Rate\n0.00274,2.4\n2,2.7\n")) == {"1D": 2.4, "2Y": 2.7}


@pytest.mark.parametrize("mark", ["..", ":", "--", "n/d", "k.A.", "#N/A N/A", "<NA>"])
def test_marks_for_a_missing_quote(load, mark):
    assert quotes(load(f"Date,6M,2Y\n@,{mark},2.7\n")) == {"2Y": 2.7}


@pytest.mark.parametrize(
    "day", ["12 mars 2025", "12 de marzo de 2025", "12-mrt-25", "@ 17:00 CET", "@ 00:00:00+00"]
)
def test_dates_of_other_languages_and_with_time_zones(load, day):
    assert quotes(load(f"Date,2Y\n{day},2.7\n")) == {"2Y": 2.7}


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Tenor,Par,Zero rate\n2Y,2.3,2.28\n", "from 'Zero rate', and not from 'Par'"),
        ("Forward rates\nDate,1Y,10Y\n@,2.1,2.5\n", "'Forward rates' is read"),
        ("Date,1Y,10Y\n@,24,35\nNote: all figures in basis points\n", "although the footnote"),
    ],
)
def test_a_doubtful_reading_is_named(load, text, warning):
    assert warning in said(load(text))


def test_a_chosen_column_and_other_figures_get_no_warning(load):
    assert not said(load("Tenor,Par,Zero rate\n2Y,2.3,2.28\n", 'columns = { Par = "value" }'))
    assert not said(load("Tenor,Yield,Prev. yield,High,Chg.\n2Y,2.3,2.2,2.4,0.1\n"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Date,3M,1Y\n@,2.4,2.5\nDate,3M,6M\n2025-03-13,2.4,2.45\n", "second header in line 3"),
        ("Date,1,2\n" + "@,2.4,2.5\n" * 5 + "Date,1,5\n2025-03-13,2.4,2.7\n", "header in line 7"),
        ("Tenor,Rate\n1Y,2,4\n10Y,2,7\n", "more fields than the header"),
        ("3M,2Y,10Y\n@,2.4,2.5,2.7\n", "more fields than the header"),
        ("Date,BC_1MONTH,BC_1_5MONTH\n@,4.3,4.4\n", "'BC_1_5MONTH' is named like its neighbours"),
    ],
)
def test_a_file_whose_quotes_would_shift_is_refused(load, text, cause):
    with pytest.raises(FileRefused, match=cause):
        load(text)
