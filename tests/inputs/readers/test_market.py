"""Curves, fixings, volatilities and FX rates, from files written here."""

from datetime import date

import pytest

DAY = date(2024, 2, 16)


def quotes(loaded):
    return loaded.rows.select("tenor", "value").rows()


def test_missing_is_never_zero_and_an_empty_row_is_a_holiday(read):
    text = "date,ON,12M,10Y\n2024-02-16,0,ND,-\n2024-02-19,.,#N/A,\n2024-02-20,NA,N/A,4\n"
    assert read(text, "curves").rows.rows() == [
        (2, DAY, "1D", 0, False),
        (3, date(2024, 2, 19), None, None, False),
        (4, date(2024, 2, 20), "10Y", 4, False),
    ]


def test_a_bad_quote_is_rejected_and_makes_no_holiday(read):
    loaded = read("date,1Y,2Y\n2024-02-15,4,x\n2024-02-16,425,\nsoon,4,4\n", "curves")
    assert quotes(loaded) == [("1Y", 4)]
    assert loaded.rejected.select("line", "column", "value", "as_of").rows() == [
        (2, "2Y", "x", date(2024, 2, 15)),
        (3, "1Y", "425", DAY),
        (4, "date", "soon", None),
    ]


def test_a_repeat_counts_once_and_a_contradiction_not_at_all(read):
    rows = ["1Y,4", "12M,4.0", "2Y,4", "2Y,5", "long,4"]
    loaded = read("date,tenor,rate_pct\n" + "".join(f"{DAY},{row}\n" for row in rows), "curves")
    assert quotes(loaded) == [("1Y", 4)]
    assert loaded.rejected["line"].to_list() == [4, 5, 6]


def test_a_row_that_lacks_a_field_is_reported(read):
    (warning,) = read("date,1Y,2Y\n2024-02-15,4,\n2024-02-16,4\n", "curves").notes.warnings
    assert "1 rows, first in line 3" in warning.message


def test_a_row_of_units_is_applied_or_rejected(read):
    assert read(f"date,1Y\n,% p.a.\n{DAY},4\n", "curves").rejected.is_empty()
    assert read(f"date,1Y\n,bp\n{DAY},4\n", "curves").rows["value"].to_list() == [0.04]
    assert read(f"date,1Y\n,per mille\n{DAY},4\n", "curves").rejected["line"].to_list() == [2]


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        ("date,1Y\n", "UST", "a header and no rows"),
        (f"date,1Y,12M\n{DAY},4,4\n", "UST", "the tenor 1Y is there twice"),
        (f"date,1Y,1Y\n{DAY},4,5\n", "UST", "the tenor 1Y is there twice"),
        (f"date,1Y,10YY\n{DAY},4,4\n", "UST", "'10YY' is not a tenor"),
        (f"date,rate_pct\n{DAY},4\n", "UST", "no tenor"),
        (f"{DAY},4,4\n", "UST", "none names a tenor"),
        ("date,1Y\n2024-01,4\n2024-02,4\n", "UST", "monthly"),
        ("date,1Y\n" + "".join(f"2024-0{n}-01,4\n" for n in range(1, 8)), "UST", "monthly"),
        (f"DATE,GS10\n{DAY},4\n", "UST", "monthly"),
        (f"date,beta0\n{DAY},4\n", "UST", 'quote = "svensson"'),
        (f"date,1Y\n{DAY},4\n", "BUND", "takes parameters"),
    ],
)
def test_curve_files_that_are_refused(refusal, text, name, cause):
    assert cause in refusal(text, "curves", name).cause


def test_a_bill_is_converted_and_only_fills_a_gap(read):
    header = "Time Period,RIFSGFSM03_N.B,RIFSGFSW04_N.B,RIFLGFCM03_N.B,RIFLGFCY05_XII_N.B"
    rows = read(f"{header}\n{DAY},5,6,5.2,1.8\n", "curves", "UST").rows
    price = 100 - 6 * 28 / 360
    assert rows.select("tenor", "value", "is_bill").rows() == [
        ("1M", pytest.approx((100 / price - 1) * 365 / 28 * 100), True),
        ("3M", 5.2, False),
    ]


def test_the_treasury_writes_the_month_first_whatever_the_settings(read):
    text = "Date,3 Mo,6 Mo,1 Yr,2 Yr,3 Yr,5 Yr,7 Yr,10 Yr\n1/2/90,7,7,7,7,7,7,7,7.125\n"
    toml = '[files]\ndate_order = "day_first"\ndecimal_separator = ","'
    assert read(text, "curves", toml=toml).rows.row(-1) == (
        2,
        date(1990, 1, 2),
        "10Y",
        7.125,
        False,
    )


def test_settings_that_contradict_the_publisher_are_flagged(read):
    text = f"observation_date,DGS10\n{DAY},4.3\n"
    assert (
        read(text, "curves", "UST").notes.warnings
        == read(text, "curves", "other").notes.warnings
        == []
    )
    findings = read(text, "curves", "AAA").notes.warnings
    assert [warning.check for warning in findings] == ["source_convention"] * 3
    assert 'quote = "par", but the settings have quote = "zero"' in findings[0].message


def test_the_bundesbank_quotes_half_years(read):
    key = "BBSIS.D.I.ZST.ZI.EUR.S1311.B.A604.R005X.R.A.A._Z._Z.A"
    text = f'"";{key};{key}_FLAGS\nEinheit;Prozent;\n{DAY};3,512;\n'
    assert quotes(read(text, "curves")) == [("6M", 3.512)]


def test_a_decay_time_must_be_positive(read):
    loaded = read(f"date,beta0,tau1\n{DAY},-300,0\n", "curves", "BUND")
    assert (quotes(loaded), loaded.rejected["column"].item()) == ([("BETA0", -300)], "tau1")


@pytest.mark.parametrize(
    ("text", "name", "fires"),
    [
        ("date,3M,10Y\n2021-03-01,0.0005,0.0145\n", "UST", True),
        ("date,3M,10Y\n2024-02-15,5.4,4.2\n2024-02-16,0.054,0.042\n", "UST", True),
        ("date,3M\n2024-02-16,0.054\n", "UST", True),
        ("date,3M,1Y\n2021-03-01,0.05,0.08\n", "UST", False),
        ("date,3M,10Y\n2024-02-16,0.05,0.08\n", "SWAP", False),
    ],
)
def test_fractions(read, text, name, fires):
    assert [f.check for f in read(text, "curves", name).notes.warnings] == ["fractions"] * fires


def test_fixings_of_one_index_need_no_tenor(read):
    assert quotes(read(f"date,rate_pct\n{DAY},5.3\n", "fixings", "UST")) == [(None, 5.3)]


def test_volatilities_are_in_the_unit_of_their_series(read):
    text = f"date,expiry,volatility\n{DAY},1Y,25%\n{DAY},2Y,90bp\n"
    assert quotes(read(text, "volatilities", "BLACK")) == [("1Y", 25)]
    assert quotes(read(text, "volatilities", "NORMAL")) == [("2Y", 90)]
    tiny = read(f"date,1Y\n{DAY},0.25\n", "volatilities", "BLACK")
    assert [warning.check for warning in tiny.notes.warnings] == ["fractions"]


@pytest.mark.parametrize(
    "text",
    [
        f"date,EURUSD,EUR/GBP\n{DAY},1.08,N/A\n",
        "Date, USD, \n16 February 2024, 1.08, \n",
        f"date,currency,rate\n{DAY},usd,1.08\n{DAY},EUR,1\n",
    ],
)
def test_layouts_of_fx_rates(read, text):
    assert read(text, "fx").rows.rows() == [(2, DAY, "USD", 1.08)]


def test_fx_rates_are_for_one_euro(read, refusal):
    assert "USDJPY" in refusal(f"date,EURUSD,USDJPY\n{DAY},1.08,150\n", "fx").cause
    loaded = read(f"date,USD,EUR\n{DAY},0,0.93\n", "fx")
    assert loaded.rejected["column"].to_list() == ["USD", "EUR"]


def test_a_dash_in_a_row_of_units_is_no_unit(read):
    loaded = read("date,1Y,2Y\n,%,-\n2024-02-16,4,5\n", "curves")
    assert (quotes(loaded), len(loaded.rejected)) == ([("1Y", 4), ("2Y", 5)], 0)


def test_fixings_may_have_remarks_but_not_several_series(read, refusal):
    loaded = read("date,Remarks,rate_pct\n2024-02-16,checked,5.3\n", "fixings")
    assert quotes(loaded) == [(None, 5.3)]
    both = "date,index,rate_pct\n2024-02-16,SOFR,5.3\n2024-02-16,EFFR,5.2\n"
    assert "tells several series apart: 'SOFR', 'EFFR'" in refusal(both, "fixings").cause
