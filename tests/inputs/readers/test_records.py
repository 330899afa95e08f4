"""Positions, limits and reported P&L."""

from datetime import date

import polars as pl
import pytest
from zinsrisk.analytics.instruments.registry import position_table
from zinsrisk.schemas.errors import ZinsriskError
from zinsrisk.schemas.validation import REJECTIONS

BOND = {
    "as_of": "2024-02-16",
    "position_id": "B1",
    "desk": "Rates",
    "type": "bond",
    "currency": "USD",
    "notional": "1000",
    "maturity_date": "2030-06-30",
    "rate_pct": "4.25",
}


def book(*changes):
    rows = [BOND | {"position_id": f"B{n}"} | change for n, change in enumerate(changes)]
    return pl.DataFrame(rows).write_csv()


def checks(loaded):
    return [warning.check for warning in loaded.notes.warnings]


def test_rows_are_the_terms_of_the_engine(read):
    loaded = read(book({}))
    assert loaded.rows.schema == pl.Schema(position_table().dtypes)
    assert loaded.rejected.schema == pl.Schema(REJECTIONS | {"attributes": pl.String})
    given = {name for name, value in loaded.rows.row(0, named=True).items() if value is not None}
    assert given == {*BOND, "line", "book", "is_par"}
    assert loaded.rows.select("line", "book", "is_par").row(0) == (2, "banking", False)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (
            {"type": "Callable Bond", "currency": "eur"},
            {"type": "callable_bond", "currency": "EUR"},
        ),
        (
            {"desk": " Rates / Swaps ", "book": "TRADING"},
            {"desk": "Rates/Swaps", "book": "trading"},
        ),
        ({"desk": "NA", "position_id": "'007'"}, {"desk": "NA", "position_id": "007"}),
        ({"maturity_date": "120m"}, {"maturity_date": None, "maturity_tenor": "10Y"}),
        ({"start_date": "15.02.99"}, {"start_date": date(1999, 2, 15), "start_tenor": None}),
        ({"rate_pct": "PAR", "expiry_date": "1 Jahr"}, {"is_par": True, "expiry_tenor": "1Y"}),
        ({"rate_pct": "4.25 %", "margin_bp": "25bp"}, {"rate_pct": 4.25, "margin_bp": 25}),
        ({"frequency": "Quarterly", "float_frequency": "2.0"}, {"frequency": 4}),
        ({"day_count": "Actual/Actual (ISMA)"}, {"day_count": "ACT/ACT ICMA"}),
        ({"roll": "Modified Following", "calendar": "target"}, {"roll": "modified_following"}),
        ({"Amortization": "Linear", "price": "n/a"}, {"amortisation": "linear", "price": None}),
        ({"exercise": "Bermuda", "curve": "Ust"}, {"exercise": "bermudan", "curve": "Ust"}),
    ],
)
def test_values_are_made_canonical(read, cells, expected):
    assert read(book(cells)).rows.select(*expected).row(0, named=True) == expected


@pytest.mark.parametrize(
    ("column", "value", "reason"),
    [
        ("type", "tips", "must be one of bond, loan"),
        ("currency", "Euro", "three letters"),
        ("notional", None, "is required"),
        ("notional", "1 Mio", "must be a number"),
        ("maturity_date", "2174-02-17", "at most 150 years"),
        ("maturity_date", "151Y", "at most 150Y"),
        ("rate_pct", "425", "from -50 to 200"),
        ("rate_pct", "nan", "must be a number"),
        ("price", "0", "above 0"),
        ("frequency", "5", "one of 0, 1, 2, 3, 4, 6, 12"),
        ("frequency", "1.2", "one of 0, 1, 2, 3, 4, 6, 12"),
        ("day_count", "28E/336", "ACT/360"),
        ("position_id", "B0", "unique"),
    ],
)
def test_a_bad_row_is_rejected_and_the_others_stay(read, column, value, reason):
    loaded = read(book({}, {column: value}, {"desk": "Other", "position_id": "B0"}))
    assert loaded.rows["line"].to_list() == [2, 4]
    rejection = loaded.rejected.row(0, named=True)
    assert reason in rejection["reason"]
    assert loaded.rejected.select("line", "column", "value", "as_of", "desk").rows() == [
        (3, column, value, date(2024, 2, 16), "Rates")
    ]


def test_price_and_spread_exclude_each_other(read):
    loaded = read(book({"price": "99"}, {"spread_bp": "5"}, {"price": "99", "spread_bp": "5"}))
    assert loaded.rejected["position_id"].to_list() == ["B2"]


@pytest.mark.parametrize(
    "desk", ["Total", "TOTAL/Rates", "Rates//Swaps", "Rates/", " ", "#N/A", "#REF!"]
)
def test_a_row_with_a_bad_desk_may_belong_to_any(read, desk):
    assert read(book({"desk": desk})).rejected.select("column", "desk").rows() == [("desk", None)]


def test_what_may_be_a_position_is_never_taken_for_a_footer(read):
    tail = (
        "Total,,,bond,USD,5,,\n2024-02-16,B9\nB10\nTotal,,,,,1000,,\nPrinted on Friday, by hand\n"
    )
    loaded = read(book({}) + tail)
    assert loaded.rejected["line"].to_list() == [3, 4, 5]
    assert loaded.notes.how["skipped"] == "line 6 (Total), line 7 (Printed on Friday)"


def test_a_separator_inside_a_value_rejects_the_row(read):
    text = book({}, {"rate_pct": "4@25"}, {"desk": "Money@ Markets"}).replace("@", ",")
    rejected = read(text).rejected
    assert rejected.select("line", "desk").rows() == [(3, "Rates"), (4, None)]
    assert rejected["reason"].str.contains("more fields").all()


def test_a_missing_or_doubled_column_refuses_the_file(refusal):
    assert "notional (is it 'notionl'?)" in refusal(book({}).replace("notional", "notionl")).cause
    assert "desk is there twice" in refusal(book({"Desk": "A"})).cause


def test_a_misspelt_column_rejects_the_rows_that_use_it(read):
    text = book({"prise": "99", "trader": "X"}, {})
    loaded = read(text)
    assert loaded.rejected.select("line", "column").rows() == [(2, "prise")]
    assert "'prise' (nearest known: price), 'trader'" in loaded.notes.warnings[0].message
    ignored = read(text, toml='[files]\ncolumns = { prise = "", trader = "" }')
    assert (ignored.rows.height, ignored.notes.warnings) == (2, [])


def test_assumptions_are_reported(read):
    loaded = read(book({"day_count": "30/360", "price": "#N/A"}))
    assert loaded.rows.select("day_count", "price").row(0) == ("30/360 BOND", None)
    assert checks(loaded) == ["assumption", "assumption"]
    assert read(book({"day_count": "30/360 BOND"})).notes.warnings == []


@pytest.mark.parametrize(
    ("rows", "fires"),
    [
        ([{"rate_pct": "0.0425"}, {"rate_pct": "0.05"}], True),
        ([{"rate_pct": "0.0425", "desk": "Loans"}, {}], True),
        ([{"rate_pct": "0.0425", "as_of": "2021-03-01"}], True),
        ([{"rate_pct": "0.125"}, {"rate_pct": "0"}], False),
        ([{"rate_pct": "0.05", "as_of": "2021-03-01", "type": "deposit"}], False),
        ([{"rate_pct": "0.05"}, {}], False),
    ],
)
def test_fractions(read, rows, fires):
    assert checks(read(book(*rows))) == ["fractions"] * fires


def test_a_source_overrides_the_mapping_key_by_key(read):
    toml = """
    [files]
    columns = { Ref = "position_id" }
    defaults = { currency = "EUR", desk = "Bank", rate_pct = 1.125 }
    [sources.loans]
    columns = { Saldo = "notional", Art = "type" }
    values.type = { Darlehen = "loan" }
    defaults = { desk = "Loans" }
    """
    text = "as_of;Ref;Art;Saldo;currency\n16.02.2024;1;DARLEHEN;5,5;\n16.02.2024;2;loan;6;CHF\n"
    rows = read(text, name="loans", toml=toml).rows
    assert rows.select("desk", "type", "currency", "notional", "rate_pct").rows() == [
        ("Loans", "loan", "EUR", 5.5, 1.125),
        ("Loans", "loan", "CHF", 6, 1.125),
    ]


@pytest.mark.parametrize(
    ("toml", "message"),
    [('columns = { Saldo = "notionl" }', "did you mean notional"), ('encoding = "x"', "encoding")],
)
def test_a_wrong_setting_is_an_error(settings_with, toml, message):
    with pytest.raises(ZinsriskError, match=message):
        settings_with(f"[files]\n{toml}")


def test_limits(read):
    loaded = read(
        "desk,measure,limit,confidence,tenor,valid_to\n"
        "total,ZP,1e6,95%,,9999-12-31\nA,var,5,97.5,,\nA,dv01,5,0.99,24 months,\n"
        "A,var,-5,,,\nA,var,5,30,,\nTOTAL,,5,,,\nA,dv01,5,,long,\n",
        "limits",
    )
    assert " ".join(loaded.rows.columns) == (
        "line desk measure limit lower_limit model horizon_days confidence currency curve bucket "
        "tenor scenario slice period percent_of warn_pct valid_from valid_to"
    )
    assert loaded.rows.select("desk", "measure", "confidence", "tenor").rows() == [
        ("TOTAL", "zp", 0.95, None),
        ("A", "var", 0.975, None),
        ("A", "dv01", 0.99, "2Y"),
    ]
    assert loaded.rejected["column"].to_list() == ["limit", "confidence", "measure", "tenor"]


def test_pnl_is_given_once_for_a_date_and_desk(read):
    loaded = read("date,desk,pnl\n2024-02-16,A,-5\n2024-02-16,A,7\n", "pnl")
    assert loaded.rows.rows() == [(2, date(2024, 2, 16), "A", -5)]
    assert loaded.rejected.select("line", "as_of", "desk").rows() == [(3, date(2024, 2, 16), "A")]


@pytest.mark.parametrize(
    "written",
    ["2025-03", "2025/3", "202503", "2025M03", "03/2025", "3.2025", "Mar-25", "März 2025"],
)
def test_the_ledgers_income_may_name_a_month_without_a_day(read, written):
    loaded = read(f"Monat;desk;NII\n{written};A;5\n2025-04-30;A;6\n2025-13;A;7\n", "income")
    assert loaded.rows["date"].to_list() == [date(2025, 3, 1), date(2025, 4, 30)]
    assert loaded.rejected.select("line", "value").rows() == [(4, "2025-13")]


def test_the_ledgers_date_counts_if_it_has_a_column_for_the_month_too(read):
    loaded = read("month,date,desk,NII\n3,2025-03-31,A,5\n", "income")
    assert loaded.rows["date"].to_list() == [date(2025, 3, 31)]
