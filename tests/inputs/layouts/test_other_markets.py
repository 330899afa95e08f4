"""Market data as other countries and publishers write it. All files are synthetic."""

import re
import shutil
from datetime import date
from pathlib import Path
from zipfile import ZipFile

import pytest
import xlsxwriter
from zinsrisk.inputs.file_contents import FileRefused
from zinsrisk.inputs.inbox.inspection import classify_file
from zinsrisk.inputs.inbox.suggestions import suggestion
from zinsrisk.inputs.layouts.file_tenor import tenor_in_file_name
from zinsrisk.inputs.readers.files import read_file
from zinsrisk.inputs.settings import parse_settings
from zinsrisk.schemas import tenor_words

EXPORTS = Path(__file__).parents[1] / "exports"
SETTINGS = """reporting_currency = "EUR"
[curves.X]
currency = "EUR"
quote = "zero"
compounding = "annual"
"""
DAY, MONTH_END = date(2025, 3, 12), date(2025, 3, 31)
PRICE = 'columns = { Price = "value" }'
EURO = 'column = "Euro"\nunit = "fraction"\n'


def read(path, files="", kind="curves", settings=SETTINGS):
    loaded = read_file(path, kind, "X", parse_settings(f"{settings}[{kind}.X.files]\n{files}"))
    assert loaded.rejected.is_empty(), loaded.rejected.rows()
    return loaded


def on(loaded, day=DAY):
    return dict(loaded.rows.drop_nulls("value").filter(date=day)["tenor", "value"].rows())


def said(loaded):
    return [f"{warning.check}: {warning.message}" for warning in loaded.notes.warnings]


@pytest.fixture
def file(tmp_path):
    def write(text, name="quotes.csv"):
        (tmp_path / name).write_text(text.replace("DAY", str(DAY)), "utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize(("years", "rate"), [(2, 2.64), (10, 3.48)])
def test_one_file_for_each_tenor(years, rate):
    path = EXPORTS / f"bond-yield-{years}-year.csv"
    loaded = read(path, PRICE)
    assert (len(loaded.rows), on(loaded), said(loaded)) == (3, {f"{years}Y": rate}, [])
    assert classify_file(path, Path(), None, None)[0] == "curves"
    with pytest.raises(FileRefused, match=re.escape('columns = { "Price" = "value" }')):
        read(path)
    with pytest.raises(FileRefused):
        read_file(path, "fx", "", parse_settings(SETTINGS))


def test_a_tenor_in_the_settings_that_contradicts_the_name():
    files = 'columns = { Price = "10Y" }'
    loaded = read(EXPORTS / "bond-yield-2-year.csv", files)
    assert on(loaded) == {"10Y": 2.64}
    assert "the tenor 10Y, but the file's name says 2Y" in said(loaded)[-1]
    assert "name says" not in str(said(read(EXPORTS / "bond-yield-10-year.csv", files)))


@pytest.mark.parametrize(
    ("tenor", "names"),
    [
        ("10Y", "Germany 10-Year Bond Yield Historical Data (1);DE10Y;DE10YT=RR;10ydey_b_d;y10"),
        (
            "10Y",
            "TVC_US10Y, 1D;ten-year;TenYearYield;10YrYield;10-year-2025;jgb_10年",
        ),
        ("10Y", "swap-10y-vs-6m;Rendite 10 Jahre;OAT_10_ans;10-årig;bono 10 años;10y_last_5y"),
        ("2Y", "2025-03-12-2y;2y_20250312;2y-2015-2025;US02Y;2y_v2;2y_2025-03;12Mar2025_2Y;24M"),
        ("3M", "3mo;bill_3_months;US3MT=RR;three_month;3m_12.03.2025;0.25y;2025_03m;3 månader"),
        ("10Y", "bund-2025-10-jahre;bund_10J"),
        ("18M", "1.5y;1Y6M;swap_18m;Taxa 1 ano e 6 meses;Stat 1 år 6 månader"),
        ("1D", "overnight;estr_ON"),
        (None, "swap 5 year 6 month Euribor;swap 5Y 6M"),
        (None, "quotes;yields-2025-03-12;2y-10y;5y5y;1-3y;DGS10;12mar;data_v2;over 10 years"),
    ],
)
def test_tenors_in_file_names(tenor, names):
    found = {name: tenor_in_file_name(f"{name}.csv") for name in names.split(";")}
    assert found == dict.fromkeys(found, tenor)


@pytest.mark.parametrize(
    ("text", "name", "files"),
    [
        ("date,rate\nDAY,2.5\n", "swap_5y.csv", ""),
        ("Date,Open,High,Low,Close\nDAY,2.4,2.6,2.3,2.5\n", "5ydey.csv", ""),
        ("Date,Bid,Ask\nDAY,2.4,2.6\n", "EUR5Y.csv", ""),
        ("date,Euro,Norway\nDAY,2.5,4\n", "5y.csv", 'column = "euro"'),
        ("Germany 5-Year Bond Yield\nDate,Yield\nDAY,2.5\n", "download.csv", ""),
        ("Date,5Y yield,Volume\nDAY,2.5,7\n", "download.csv", 'columns = { "5Y yield" = "value" }'),
        ("date,5Y\nDAY,2.5\n", "history_10y.csv", ""),
    ],
)
def test_the_tenor_of_a_single_series(file, text, name, files):
    loaded = read(file(text, name), files)
    assert (on(loaded), said(loaded)) == ({"5Y": 2.5}, [])


def test_a_first_row_with_a_damaged_date_is_not_lost_silently(file):
    text = (EXPORTS / "bond-yield-2-year.csv").read_text("utf-8").replace("Mar 12", "Mxr 12")
    assert "line 2 looks like quotes" in said(read(file(text, "2y.csv"), PRICE))[0]


def test_a_title_that_contradicts_the_name(file):
    loaded = read(file("10-year yield\nDate,Yield\nDAY,2.5\n", "5y.csv"))
    assert on(loaded) == {"5Y": 2.5}
    assert "its title says 10Y" in said(loaded)[0]


def test_fixings_and_flat_spreads_take_no_tenor_from_the_name(file):
    path = file("date,rate\nDAY,2.5\n", "series_3m.csv")
    assert on(read(path, kind="fixings")) == {None: 2.5}
    spread = SETTINGS.replace("X", "B") + '[curves.X]\ncurrency="EUR"\nquote="spread"\nbase="B"\n'
    loaded = read(path, settings=spread)
    assert on(loaded) == {"10Y": 2.5}
    assert "name says 3M, but its values are taken to hold for all" in said(loaded)[0]


@pytest.mark.parametrize(
    ("header", "kind"), [("DATE,YTM", "fixings"), ("date,usd", "fx"), ("date,EURXYZ", "fx")]
)
def test_three_letters_need_not_be_a_currency(file, header, kind):
    assert classify_file(file(f"{header}\nDAY,1.1\n"), Path(), None, None)[0] == kind


def test_swedish_tenors():
    loaded = read(EXPORTS / "swedish-tenors.csv")
    assert (len(loaded.rows), on(loaded)) == (6, {"3M": 2.16, "2Y": 2.34, "10Y": 2.79})


@pytest.mark.parametrize(
    "words",
    [
        *("1 vecka;3 mån;10 år", "1 uke;3 mnd;10 år", "1 uge;3 mdr.;10 år", "1 vko;3 kk;10 vuotta"),
        *("1 semaine;3 mois;10 ans", "1 semana;3 meses;10 años", "7 dias;3 meses;10 anos"),
        *("1 settimana;3 mesi;10 anni", "1 week;3 maanden;10 jaar", "7 Tage;3-Monats;10-jährige"),
        *("1 tydzień;3 miesiące;10 lat", "1 týden;3 měsíce;10 let", "1 hét;3 hónap;10 év"),
        *("1 HAFTA;3 AY;10 YIL", "1 неделя;3 месяца;10 лет", "1 εβδομάδα;3 μήνες;10 έτη"),
        *("1週間;３ヶ月;10年", "1周;3个月;10年期", "1주;3개월;10년", "1 minggu;3 bulan;10 tahun"),
    ],
)
def test_tenors_in_other_languages(file, words):
    expected, names = {"1W": 1.5, "3M": 2.5, "10Y": 3.5}, words.split(";")
    long = "".join(f"DAY;Stat {name};{n},5\n" for n, name in enumerate(names, 1))
    for text in (
        f"date;{words}\nDAY;1,5;2,5;3,5\n",
        f"Dato;{';'.join(f'Swap {name}' for name in names)}\nDAY;1,5;2,5;3,5\n",
        f"Fecha;Serie;Valor\n{long}",
    ):
        assert on(read(file(text))) == expected


def test_no_word_stands_for_two_units():
    for words in tenor_words._LANGUAGES.values():
        for unit, names in zip("DWMY", words.split(";"), strict=True):
            assert {tenor_words.UNITS[tenor_words.folded(name)] for name in names.split()} == {unit}


@pytest.mark.parametrize(
    ("title", "tenors"),
    [("Plazo (meses)", "6M 2Y"), ("Löptid, år", "6Y 24Y"), ("Prazo (dias)", "6D 24D")],
)
def test_the_unit_of_bare_tenors_in_other_languages(file, title, tenors):
    loaded = read(file(f"Data;{title};Taxa\nDAY;6;1,5\nDAY;24;2,5\n"))
    assert (list(on(loaded)), said(loaded)) == (tenors.split(), [])


def test_business_days_and_ranges_are_no_tenors(file):
    with pytest.raises(FileRefused, match="counts business days"):
        read(file("Data;Prazo (dias úteis);Taxa\nDAY;126;13,5\nDAY;252;13,6\n"))
    loaded = read(file("Date;Taux 2 ans;Moyenne 3 à 5 ans;Plus de 10 ans\nDAY;2,5;3;4\n"))
    assert on(loaded) == {"2Y": 2.5}


def test_the_settings_give_tenors_to_the_series_of_a_long_file(file):
    path = file("date,series,value\nDAY,Kort,1.5\nDAY,Lang,2.5\nDAY,Mid 5 år,2\n")
    found = on(read(path, 'columns = { Kort = "3M", Lang = "10Y" }'))
    assert found == {"3M": 1.5, "10Y": 2.5, "5Y": 2}


@pytest.mark.parametrize("decimal", ",.")
@pytest.mark.parametrize(
    "sign",
    ["@", "#", "~", "^", ":", "!", "*", "§", "¦", "\\", "~|~", "::", "\x01", "；", " ", "   "],
)
def test_other_separators(file, sign, decimal):
    text = (EXPORTS / "at-separator.txt").read_text().replace("@", sign).replace(",", decimal)
    for lines in (text, text.split("\n", 2)[2], f"Taxas, ontem\n{text}\nFonte: um exemplo, 2025\n"):
        loaded = read(file(lines))
        assert (len(loaded.rows), on(loaded)) == (4, {"6M": 13.23, "2Y": 13.705})


def test_a_separator_within_quotes_or_text_separates_nothing(file, read_positions):
    rows = read_positions('id@desk@notional\n"a@b"@Rates, Europe@5,5\nc@Rates@6\n')
    assert rows == [("a@b", "Rates, Europe", 5.5), ("c", "Rates", 6)]
    rows = read_positions("Sent by a@b\nid,desk,notional\na@b,X@Y,5\nc@d,X@Z,6\n")
    assert rows == [("a@b", "X@Y", 5), ("c@d", "X@Z", 6)]


@pytest.fixture
def read_positions(file):
    usual = '[files.defaults]\nas_of="2025-03-12"\ntype="bill"\ncurrency="EUR"\n'
    settings = parse_settings(SETTINGS + usual)
    names = ("position_id", "desk", "notional")
    return lambda text: read_file(file(text), "positions", "", settings).rows[names].rows()


def test_columns_aligned_with_blanks(file):
    text = "Date        3 Mo   10 Yr\nDAY  2.50    3.50\n2025-03-13  2.60    3.60\n"
    assert on(read(file(text))) == {"3M": 2.5, "10Y": 3.5}
    with pytest.raises(FileRefused, match="line 4: the fields are separated by blanks"):
        read(file(text + "2025-03-14          3.70\n"))


def test_a_tenor_of_zero_is_the_overnight_rate():
    loaded = read(EXPORTS / "tenor-0d.csv")
    assert (len(loaded.rows), on(loaded)["1D"]) == (12, 2.89)
    assert said(loaded) == [
        "assumption: a tenor of zero, such as 0d, is taken as the overnight rate, 1D"
    ]


@pytest.mark.parametrize(
    "text",
    [
        "date,tenor,rate\nDAY,0d,2\nDAY,1y,3\n",
        "date,0M,12M\nDAY,2,3\n",
        "when,Swap 0 days,Swap 1 year\nDAY,2,3\n",
        "date,days,rate\nDAY,0,2\nDAY,1y,3\n",
        "date,0d,ON,1y\nDAY,1,2,3\n",
    ],
)
def test_other_tenors_of_zero(file, text):
    loaded = read(file(text))
    assert on(loaded) == {"1D": 2, "1Y": 3}
    assert ["a tenor of zero" in warning for warning in said(loaded)] == [True]


def test_futures_prices_do_not_pass_for_rates(file):
    (warning,) = said(read(EXPORTS / "futures-prices.csv"))
    assert "95.68 in line 2, look like futures prices, which are 100 less a rate" in warning
    assert "1 of the quotes" in said(read(file("date,1M,6M,5Y\nDAY,4.3,95.9,4\n")))[0]
    assert "futures" in said(read(file("date,rate\nDAY,95.9\n"), kind="fixings"))[0]
    assert not said(read(file("date,1M,6M,5Y\nDAY,97,81,55\n")))
    draft = suggestion(EXPORTS / "futures-prices.csv", Path(), None, None)
    assert "futures prices" in draft
    assert "unit" not in draft


def test_titles_outrank_codes_that_look_like_days(file):
    path = EXPORTS / "codes-below-titles.csv"
    loaded = read(path)
    assert len(loaded.rows) == 8
    assert on(loaded, date(2025, 3, 11)) == {"1D": 3.1, "3M": 3.16, "1Y": 3.32, "5Y": 3.74}
    for codes in ("ZR25D,ZR500D", "ZC025YR,ZC500YR", "S1M,S2M"):
        text = f"Title,Yield 0.25 yrs,Yield 5 yrs\nCode,{codes}\nDAY,2,3\n"
        assert on(read(file(text))) == {"3M": 2, "5Y": 3}
    text = "Title,6-month Euribor swap,6-month Euribor swap\nCode,SW2Y,SW5Y\nDAY,2,3\n"
    assert on(read(file(text))) == {"2Y": 2, "5Y": 3}
    with pytest.raises(FileRefused, match="not a curve of spot rates"):
        read(file(path.read_text().replace("Zero rate -", "Forward rate -")))


def test_cells_need_not_state_their_position():
    loaded = read(EXPORTS / "cells-without-references.xlsx", kind="fixings")
    assert (len(loaded.rows), on(loaded)) == (4, {None: 7.342})


@pytest.mark.parametrize("left_out", [r'(?<=<c) r="\w+"', r' r="\w+"', r' r="[BD]\d"'])
def test_formats_hold_for_cells_without_a_position(tmp_path, left_out):
    with xlsxwriter.Workbook(tmp_path / "whole.xlsx") as book:
        sheet, percent = book.add_worksheet(), book.add_format({"num_format": "0.00%"})
        sheet.write_row(0, 0, ["date", "1Y", "2Y", "5Y"])
        sheet.write_row(1, 0, [str(DAY), 2.5])
        sheet.write_row(1, 2, [None, 0.035], percent)
    with ZipFile(tmp_path / "whole.xlsx") as whole, ZipFile(tmp_path / "bare.xlsx", "w") as bare:
        for name in whole.namelist():
            text = whole.read(name).decode()
            bare.writestr(name, re.sub(left_out, "", text) if "sheet1" in name else text)
    assert on(read(tmp_path / "bare.xlsx")) == {"1Y": 2.5, "5Y": 3.5}


def test_countries_across():
    path = EXPORTS / "countries-across-2025-03-31.csv"
    loaded = read(path, EURO)
    expected = {"1Y": 2.15, "2Y": 2.2, "20Y": 2.68, "101Y": 3.14, "150Y": 3.22}
    assert (len(loaded.rows), on(loaded, MONTH_END), said(loaded)) == (5, expected, [])
    assert "UFR 3.4, alpha 0.11" in loaded.notes.how["parameters"]
    for files in ("", 'column = "Europe"'):
        with pytest.raises(FileRefused, match=r"'Euro', 'Norway', 'Poland'.*column = .Euro"):
            read(path, files)
    assert said(read(path, 'column = "Poland"'))[0].startswith("fractions")
    continuous = read(path, EURO, settings=SETTINGS.replace("annual", "continuous"))
    assert said(continuous)[0].startswith("source_convention")


def test_countries_across_in_a_workbook(tmp_path):
    path = EXPORTS / "countries-across.xlsx"
    loaded = read(path, EURO + 'sheet = "spot_no_VA"')
    expected = {"1Y": 2.15, "20Y": 2.68, "101Y": 3.14, "150Y": 3.22}
    assert (len(loaded.rows), on(loaded, MONTH_END), said(loaded)) == (4, expected, [])
    with pytest.raises(FileRefused, match="'spot_no_VA' and 'spot_with_VA' each hold curves"):
        read(path, EURO)
    with pytest.raises(FileRefused, match="The curves are 'Euro', 'Norway', 'Poland'"):
        read(path, 'sheet = "spot_no_VA"')
    late = read(shutil.copy(path, tmp_path / "2025-04-03.xlsx"), EURO + 'sheet = "spot_no_VA"')
    assert "but their title says 2025-03-31" in said(late)[0]


def full_size_rows(has_codes=True):
    names = ["Euro", *(f"Country {chr(65 + n // 26)}{chr(97 + n % 26)}" for n in range(52))]
    code = "EUR_31_03_2025_SWP_LLP_20_EXT_40_UFR_3.30" if has_codes else None
    parameters = {"Coupon_freq": 1, "LLP": 20, "Convergence": 40, "UFR": 3.3, "alpha": 0.1}
    return [
        ["Main menu", *names],
        [None, *[code] * 53],
        *([name, *[value] * 53] for name, value in (parameters | {"CRA": 10}).items()),
        ["VA", 20, *["n/a"] * 52],
        *(
            [year, *(round(0.02 + year / 1e4 + n / 1e3, 5) for n in range(53))]
            for year in range(1, 151)
        ),
    ]


@pytest.mark.parametrize("form", ["xlsx", "no codes", "zip", "csv"])
def test_a_publication_of_full_size(tmp_path, form):
    path, rows = tmp_path / "Term_Structures.xlsx", full_size_rows(form != "no codes")
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet("Main_Menu").write_column(0, 0, ["31-03-2025", "Term structures"])
        sheet, percent = book.add_worksheet("RFR_spot_no_VA"), book.add_format({"num_format": 10})
        for n, (side, *cells) in enumerate(rows, 1):
            sheet.write(n, 1, side)
            sheet.write_row(n, 2, cells, percent if n > 9 else None)
    if form == "zip":
        with ZipFile(tmp_path / "all.zip", "w") as archive:
            archive.write(EXPORTS / "cells-without-references.xlsx", "Other.xlsx")
            archive.write(path, path.name)
        path = tmp_path / "all.zip"
    if form == "csv":
        lines = (";".join(["", *(str(cell or "") for cell in row)]) for row in [[None] * 54, *rows])
        (path := tmp_path / "sheet.csv").write_text("\n".join(lines).replace(".", ",") + "\n")
    loaded = read(path, EURO + 'sheet = "RFR_spot_no_VA"')
    expected = {f"{year}Y": 2 + year / 100 for year in range(1, 151)}
    assert (on(loaded, MONTH_END), said(loaded)) == (pytest.approx(expected), [])
    with pytest.raises(FileRefused, match="'Country Bz'"):
        read(path, 'sheet = "RFR_spot_no_VA"')


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Tenor,Norway,Euro\n1Y,4,2.5\n5Y,4,3.5\n", None),
        ("Maturity (years),Norway,Euro\n1,4,2.5\n5,4,3.5\n", None),
        ("date,tenor,Norway,Euro\nDAY,1Y,4,2.5\nDAY,5Y,4,3.5\n", None),
        ("Country,Euro\nLLP,20Y\nUFR,3.3%\n1,2.5\n5,3.5\n", None),
        ("Term,Euro,Norway\n1,2.5,4\n5,3.5,4\nUFR,3.3,3.3\nalpha,0.1,0.1\n", None),
        ("date,1Y,5Y\nDAY,2.5,3.5\n", "has no such column"),
        ("date,tenor,value\nDAY,1Y,2.5\nDAY,5Y,3.5\n", "has no such column"),
        ("Reference date,DAY,\n,Euro,Norway\nUFR,3.3,3.3\n1,2.5,4\n5,3.5,4\n", None),
        ("Norway,Euro,\n10,20,LLP\n3.3,3.3,UFR\n4,2.5,1\n3.9,3.5,5\n", None),
        (",Euro,Norway\n1,2.5,4\n5,3.5,4\n", "years"),
        ("Tenor,Euro,Norway\nT/N,2,4\n1Y,2.5,4\n5Y,3.5,4\n", "'T/N' name no tenor"),
    ],
)
def test_other_tables_with_a_curve_in_each_column(file, text, warning):
    loaded = read(file(text, f"{DAY}.csv"), 'column = "Euro"')
    assert on(loaded) == {"1Y": 2.5, "5Y": 3.5}
    assert [warning in one for one in said(loaded)] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("text", "files", "cause"),
    [
        ("Tenor,Euro,Euro\n1Y,2,3\n", "", "2 columns have the title 'Euro'"),
        ("Tenor,Euro,Norway\n1Y,2,3\n", 'columns = { Norway = "value" }', "remove one of the two"),
        (",Euro,Norway\n0,2.1,4\n1,2.2,4\n2,2.3,4\n", "", "no tenor is named"),
        ("date,Norway\nDAY,4\n", "", "no column has that title"),
    ],
)
def test_a_column_that_cannot_be_taken(file, text, files, cause):
    with pytest.raises(FileRefused, match=cause):
        read(file(text, f"{DAY}.csv"), f'column = "Euro"\n{files}')


@pytest.mark.parametrize(
    ("name", "first"),
    [
        ("bond-yield-2-year.csv", {"2Y": 2.64}),
        ("countries-across-2025-03-31.csv", {"1Y": 2.15}),
        ("countries-across.xlsx", {"1Y": 2.15}),
    ],
)
def test_the_drafted_settings_load_the_file(name, first):
    draft = suggestion(EXPORTS / name, Path(), None, "X")
    rows = read_file(EXPORTS / name, "curves", "X", parse_settings(SETTINGS + draft)).rows
    assert dict(rows.head(1)["tenor", "value"].rows()) == first


def test_the_draft_takes_no_bid_for_a_curve():
    assert "column = " not in suggestion(EXPORTS / "snapshot-without-date.csv", Path(), None, "X")


def test_a_column_titled_zero_is_read_once_the_titles_have_the_unit_that_is_advised(file):
    bare = read(file("date,0,0.25,1,10\nDAY,2.0,2.1,2.2,2.5\n"))
    assert on(bare) == {"3M": 2.1, "1Y": 2.2, "10Y": 2.5}
    assert any("as in 0Y and 10Y" in warning for warning in said(bare))
    assert on(read(file("date,0Y,0.25Y,1Y,10Y\nDAY,2.0,2.1,2.2,2.5\n"))) == {"1D": 2.0} | on(bare)


@pytest.mark.parametrize(
    ("titles", "tenor"),
    [
        ("30,90,180,360,720", "720D"),
        ("1,7,30,91,182,365,3650", "3650D"),
        ("3,6,12,60,120,360", "360M"),
        ("60,120,240,360", "360M"),
        ("1,2,5,10,30,100", "100Y"),
    ],
)
def test_the_advice_for_bare_titles_has_their_likeliest_unit(file, titles, tenor):
    with pytest.raises(FileRefused, match=f'= "{tenor}"'):
        read(file(f"date,{titles}\nDAY{',2.5' * len(titles.split(','))}\n"))
