"""Market data of publishers that have no module of their own."""

import shutil
from datetime import date
from pathlib import Path

import polars as pl
import pytest
import xlsxwriter
from zinsrisk.inputs.file_contents import FileRefused
from zinsrisk.inputs.readers.files import read_file
from zinsrisk.inputs.settings import parse_settings

EXPORTS = Path(__file__).parents[1] / "exports"
SETTINGS = """reporting_currency = "USD"
[volatilities.X]
currency = "USD"
quote = "normal"
[curves.X]
currency = "USD"
quote = "zero"
compounding = "continuous"
"""
DAY = date(2025, 3, 12)


def read(path, kind="curves", files=""):
    loaded = read_file(path, kind, "X", parse_settings(f"{SETTINGS}[{kind}.X.files]\n{files}"))
    assert loaded.rejected.is_empty(), loaded.rejected.rows()
    return loaded


def quotes(path, kind="curves", files="", day=None):
    rows = read(path, kind, files).rows.drop_nulls("value")
    return dict(rows.filter(date=day or rows["date"].min())["tenor", "value"].rows())


@pytest.fixture
def file(tmp_path):
    def write(text, name="quotes.csv"):
        (tmp_path / name).write_text(text.replace("@", str(DAY)).replace("~", "2025-03-13"))
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("name", "kind", "count", "first"),
    [
        ("date-column-other-name", "fixings", 4, {None: 4.13}),
        ("no-header-metadata-rows", "fixings", 4, {None: 2.21}),
        ("one-index-extra-columns", "fixings", 4, {"3M": 2.59}),
        ("sdmx-long", "curves", 4, {"2Y": 3.1, "10Y": 3.6}),
        ("tenor-with-prefix", "curves", 12, {"1M": 2.3, "3M": 2.4, "1Y": 2.5}),
    ],
)
def test_synthetic_downloads(name, kind, count, first):
    assert len(read(EXPORTS / f"{name}.csv", kind).rows) == count
    assert quotes(EXPORTS / f"{name}.csv", kind) == first


def test_codes_and_fractions_need_settings():
    path = EXPORTS / "codes-and-fractions.csv"
    with pytest.raises(FileRefused, match=r"'ZC025YR'.*columns = .*\[curves.NAME.files\]"):
        read(path)
    files = 'unit = "fraction"\ncolumns = { ZC025YR = "3M", ZC100YR = "1Y", ZC1000YR = "10Y" }'
    assert quotes(path, files=files) == {"3M": 2.6, "1Y": 2.5, "10Y": 3.1}


@pytest.mark.parametrize("stamp", ["2025-03-12", "20250312", "12.03.2025", "12Mar2025"])
def test_a_snapshot_takes_the_date_in_its_name(tmp_path, stamp):
    for name, kind, count, some in (
        ("snapshot-without-date", "curves", 4, {"1W": 4.11, "6M": 4.01, "10Y": 3.81}),
        ("swaption-matrix", "volatilities", 12, {"1Mx1Y": 70, "6Mx5Y": 98, "5Yx10Y": 86}),
    ):
        with pytest.raises(
            FileRefused, match="no column holds dates, and the file's name has none"
        ):
            read(EXPORTS / f"{name}.csv", kind)
        path = shutil.copy(EXPORTS / f"{name}.csv", tmp_path / f"eod_{stamp}_v2.csv")
        found = quotes(path, kind, day=DAY)
        assert len(found) == count
        assert some.items() <= found.items()


@pytest.mark.parametrize(
    "text",
    [
        "Valuation Day,Swap 6 months,Swap 2 years\n@,1.5,2.5\n",
        "Title\nSeries;SW6M;SW2Y\nUnit;%;%\nUpdated;2025-04-01;2025-04-01\n@;1,5;2,5\n~;1;1\n",
        "Description,Zero rate 6-month,Zero rate 2-year\nSeries ID,ABCD,EFGH\n@,1.5,2.5\n",
        "when,0.5,2\n@,1.5,2.5\n",
        "months:,6,24\n@,1.5,2.5\n",
        "Day,6M bid,6M ask,2Y bid,2Y ask\n@,1.4,1.6,2.4,2.6\n",
        "Tenor,@,~\n6M,1.5,1\n2Y,2.5,1\n",
        "date,maturity,value\n@,0.5,1.5\n@,2,2.5\n",
        "RefDate,Published,maturity_months,Mid,Volume\n@,~,6,1.5,70\n@,~,24,2.5,80\n",
        "KEY,TIME_PERIOD,OBS_VALUE,DECIMALS\nIR.D.M6,@,1.5,2\nIR.D.Y2,@,2.5,2\n",
        "Curve of 12 March 2025\nTerm,Yield\n6 mois,1.5\n2 ans,2.5\n",
        "when,Yield 6M,Yield 2Y,Average 1 to 3 years,Volume\n@,1.5,2.5,9,9\n",
    ],
)
def test_other_shapes(file, text):
    assert quotes(file(text), day=DAY) == {"6M": 1.5, "2Y": 2.5}


@pytest.mark.parametrize(
    ("text", "cause", "remedy"),
    [
        (
            "when,Spot 2Y,Forward 2Y\n@,2.5,3\n",
            "2Y is there several times, as 'Spot 2Y', 'Forward 2Y'",
            'columns = { "Spot 2Y" = "2Y" }',
        ),
        (
            "when,term,zero,df\n@,2Y,2.5,0.95\n",
            "could be the quote",
            'columns = { zero = "value" }',
        ),
        (
            "when,Area,Tenor,OBS_VALUE\n@,CH,2Y,2.5\n@,US,2Y,4\n",
            "'Area' tells several series apart: 'CH', 'US'",
            'where = "\\"Area\\" = \'CH\'"',
        ),
        ("when,Swap 2Y +10bp\n@,250\n", "mentions basis points", 'unit = "bp"'),
        (
            "From,To,Swap 2Y\n@,~,2.5\n",
            "any of 'From', 'To' could be the date",
            'columns = { "From" = "date" }',
        ),
        (
            "when,24,120\n@,2.5,\n~,,1\n",
            "may not be years",
            'columns = { 24 = "24M", 120 = "120M" }',
        ),
    ],
)
def test_a_file_of_several_things_is_refused_with_a_remedy_that_works(file, text, cause, remedy):
    with pytest.raises(FileRefused, match=cause) as refusal:
        read(file(text))
    assert remedy.split(" = ")[0] + " = " in str(refusal.value)
    assert quotes(file(text), files=remedy, day=DAY) == {"2Y": 2.5}


def test_of_two_sheets_the_settings_name_one(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        for name, rate in (("Spot", 2.5), ("Par", 2.6)):
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, ["when", "Rate 2Y", "Rate 5Y"])
            sheet.write_row(1, 0, [str(DAY), rate, 3])
    with pytest.raises(
        FileRefused, match="the sheets 'Spot' and 'Par' each hold curves; set sheet"
    ):
        read(tmp_path / "book.xlsx")
    assert quotes(tmp_path / "book.xlsx", files='sheet = "par"')["2Y"] == 2.6
    with pytest.raises(FileRefused, match="name the sheet 'Zero', but it has 'Spot', 'Par'"):
        read(tmp_path / "book.xlsx", files='sheet = "Zero"')


def test_forward_rates_and_discount_factors_do_not_pass_for_yields(file):
    with pytest.raises(FileRefused, match="not a curve of spot rates"):
        read(file("Instantaneous forward curve\nyears:,1,2\n@,1,2\n"))
    loaded = read(file("date,1Y,2Y,5Y,10Y\n@,0.97,0.94,0.85,0.7\n"))
    assert "discount factors" in loaded.notes.warnings[0].message


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "date,expiry,underlying,strike_offset_bp,value\n@,1Y,5Y,0,80\n@,1Y,5Y,-50,82\n@,1Y,5Y,50,85\n",
            {"1Yx5Y": 80, "1Yx5Y-50": 82, "1Yx5Y+50": 85},
        ),
        (
            "date,expiry,strike_offset_bp,value\n@,1Y,ATM,80\n@,1Y,+100,90\n",
            {"1Y": 80, "1Y+100": 90},
        ),
        (
            "date,expiry,strike_offset_bp,value\n@,1Y,\u221225,80\n@,1Y,(50),81\n@,1Y,75-,82\n",
            {"1Y-25": 80, "1Y-50": 81, "1Y-75": 82},
        ),
        ("date,expiry,underlying,value\n@,6M,12M,80\n", {"6Mx1Y": 80}),
        ("date,Swaption 1Yx5Y,Swaption 3M10Y\n@,80,70\n", {"1Yx5Y": 80, "3Mx10Y": 70}),
        ("date,expiry,2Y,5Y\n@,1Y,80,70\n", {"1Yx2Y": 80, "1Yx5Y": 70}),
        (
            "date,expiry,tenor,-50,ATM,+50\n@,1Y,5Y,82,80,85\n",
            {"1Yx5Y-50": 82, "1Yx5Y": 80, "1Yx5Y+50": 85},
        ),
        ("date,maturity,1%,2.5%\n@,5Y,82,80\n", {"5Y@1": 82, "5Y@2.5": 80}),
    ],
)
def test_volatilities_with_further_axes(file, text, expected):
    assert quotes(file(text), "volatilities") == expected


@pytest.mark.parametrize(
    ("name", "kind", "day", "some", "tenors"),
    [
        (
            "boe-nominal-curve.xlsx",
            "curves",
            date(2026, 5, 1),
            {"6M": 3.928756, "1Y": 4.243771},
            80,
        ),
        ("canada-bond-yields.csv", "curves", date(2001, 1, 2), {"2Y": 5.11, "10Y": 5.28}, 5),
        ("nyfed-sofr.xlsx", "fixings", date(2025, 4, 15), {None: 4.36}, 1),
        ("ecb-sdw-curve.csv", "curves", date(2023, 4, 5), {"10Y": 2.303021, "1Y": 2.748379}, 16),
        ("ecb-sdw-estr.csv", "fixings", date(2023, 4, 5), {None: 2.902}, 1),
        ("BAA10Y.csv", "fixings", date(1990, 1, 2), {None: 1.91}, 1),
        ("EVZCLS.csv", "volatilities", date(2007, 11, 1), {"1M": 8.09}, 1),
        ("DFII10.csv", "curves", date(2003, 1, 2), {"10Y": 2.43}, 1),
        ("DFII20.csv", "curves", date(2004, 7, 27), {"20Y": 2.49}, 1),
        ("DFII30.csv", "curves", date(2010, 2, 22), {"30Y": 2.22}, 1),
    ],
)
def test_real_downloads(real_data, name, kind, day, some, tenors):
    rows = read(real_data / "more" / name, kind).rows.filter(pl.col("date") == day)
    found = dict(rows["tenor", "value"].rows())
    assert len(found) == tenors
    assert {tenor: found[tenor] for tenor in some} == pytest.approx(some, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "kind", "cause"),
    [
        ("REF_AREA,MATURITY,TIME_PERIOD,OBS_VALUE\nDE,2Y,@,2.2\nIT,5Y,@,3.2", "curves", "REF_AREA"),
        ("Date,Germany 2Y,Italy 5Y\n@,2.2,3.2\n~,2.2,3.2", "curves", "different curves"),
        ("Date,Yield 2Y,Spread 10Y\n@,2.2,0.4\n~,2.2,0.4", "curves", "different curves"),
        ("When,Term,Rate,Price,YTM\n@,2Y,2.2,99.9,2.25\n@,9Y,2.5,96.6,2.89", "curves", "'YTM'"),
        ("Date,y_0_5y,y_1_5y,y_10y\n@,2,2.1,3\n~,2,2.1,3", "curves", "y_0_5y"),
        (
            "Effective,SONIA Compounded Index\n@,113.2\n~,113.21",
            "fixings",
            "not seem to be an interest rate",
        ),
    ],
)
def test_what_may_be_something_else_is_refused(file, text, kind, cause):
    with pytest.raises(FileRefused, match=cause):
        read(file(text), kind)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Term,Unit,Bid,Ask\n1,WK,2.5,2.52\n18,MO,2.3,2.32", {"1W": 2.51, "18M": 2.31}),
        (
            "Maturity in months\nDate,1,3,12\n@,2.5,2.4,2.2\n~,2,2,2",
            {"1M": 2.5, "3M": 2.4, "1Y": 2.2},
        ),
        ("Date,EUR Swap 2Y vs 6M,EUR Swap 10Y vs 6M\n@,2,3\n~,2,3", {"2Y": 2, "10Y": 3}),
        ("Date,Deposit 3M,EUR Swap 10Y\n@,2,3\n~,2,3", {"3M": 2, "10Y": 3}),
        ("Tenor,Settlement,Rate\n1Y,2025-03-14,2.3\n2Y,2025-03-14,2.4", {"1Y": 2.3, "2Y": 2.4}),
        ("Date,Days,Rate\n@,1,2.5\n@,7,2.6", {"1D": 2.5, "1W": 2.6}),
    ],
)
def test_tenors_and_dates_that_stand_elsewhere(file, text, expected):
    assert quotes(file(text, f"quotes-{DAY}.csv"), day=DAY) == expected


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Date,Tenor,Bid,Ask\n@,1Y,2.3,2.32\n@,5Y,2.5,25.2", "far apart"),
        ("2Y,Date,10Y,Date\n2.2,@,2.71,~", "date of the first"),
    ],
)
def test_doubtful_quotes_are_named(file, text, said):
    assert any(said in warning.message for warning in read(file(text)).notes.warnings)


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("Date,Expiry,Tenor,-100,ATM,50\n@,1Y,5Y,88,90,93", "1Yx5Y-100 1Yx5Y 1Yx5Y+50"),
        ("Date,Expiry,Tenor,-1%,ATM,+0.5%\n@,1Y,5Y,88,90,93", "1Yx5Y-100 1Yx5Y 1Yx5Y+50"),
        ("Date,Tenor,STK,ATM,1.00%,2.50%\n@,2Y,2.31,88,90,93", "2Y 2Y@1 2Y@2.5"),
        ("Date,Tenor,STK,ATM,-0.50,2.50\n@,2Y,2.31,88,90,93", "2Y 2Y@-0.5 2Y@2.5"),
    ],
)
def test_strikes_across_are_read_as_brokers_write_them(file, text, labels):
    expected = dict(zip(labels.split(), (88, 90, 93), strict=True))
    assert quotes(file(text), "volatilities") == expected


def test_bare_expiries_are_warned_of_once_whatever_their_title(tmp_path):
    path = tmp_path / "2025-03-12.csv"
    path.write_text("Option\xa0expiry,1Y,5Y\n1,70,71\n2,73,74\n", "utf-8")
    assert [warning.check for warning in read(path, "volatilities").notes.warnings] == [
        "assumption"
    ]
