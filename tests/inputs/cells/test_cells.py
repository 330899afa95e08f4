"""Dates, numbers and tenors in their spellings, and what is too ambiguous to read."""

from datetime import date

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from zinsrisk.inputs.cells.dates import Dates
from zinsrisk.inputs.cells.numbers import Numbers
from zinsrisk.schemas.tenors import read_tenor


def pnl(dates=None, amounts=None, separator=";"):
    dates = dates or ["2024-02-16"] * len(amounts)
    rows = zip(dates, amounts or ["1"] * len(dates), strict=True)
    lines = (f'"{day}"{separator}D{n}{separator}"{pnl}"\n' for n, (day, pnl) in enumerate(rows))
    return f"date{separator}desk{separator}pnl\n" + "".join(lines)


def test_spellings_of_a_date(read):
    spellings = [
        *("2024-03-05", "2024/3/5", "20240305", "2024-03-05T00:00:00Z", "2024-03-05 17:30"),
        *("05.03.2024", "5.3.24", "5. März 2024", "05. Mrz 24", "05-Mar-24", "5MAR2024"),
        *("March 5, 2024", "Tue, 5 Mar 2024", "5th March 2024", "05/03/2024", "45356"),
    ]
    assert read(pnl(spellings), "pnl").rows["date"].to_list() == [date(2024, 3, 5)] * 16


def test_what_is_no_date_is_rejected(read):
    bad = ["2023-02-29", "31.04.2024", "24-02-16", "2024-02", "soon", "0024-02-16", "7"]
    loaded = read(pnl(["2024-02-29", *bad]), "pnl")
    assert loaded.rejected["value"].to_list() == bad
    assert loaded.rejected["as_of"].null_count() == len(bad)


@given(
    st.lists(st.dates(date(1950, 1, 1), date(2049, 12, 31)), min_size=1),
    st.sampled_from(["%d.%m.%Y", "%d/%m/%y", "%m/%d/%Y", "%d %B %Y", "%b %d, %Y", "%Y%m%d"]),
)
def test_dates_read_back(dates, form):
    column = Dates.of(pl.Series([day.strftime(form) for day in dates]), pl.Series(dates), True)
    assert column.read("month_first" if form[1] == "m" else "day_first").to_list() == dates


def test_day_and_month_are_never_guessed(read, refusal):
    text = pnl(["01/01/2024", "01/02/2024"])
    refused = refusal(text, "pnl")
    assert "'01/02/2024'" in refused.cause and "date_order" in refused.cause
    assert refused.line == 3
    for order, expected in {"day_first": date(2024, 2, 1), "month_first": date(2024, 1, 2)}.items():
        assert (
            read(text, "pnl", toml=f'[files]\ndate_order = "{order}"').rows["date"][1] == expected
        )


@pytest.mark.parametrize(
    ("other", "month"), [("13/02/2024", 2), ("02/13/2024", 1), ("03.02.2024", 2), ("2-13-2024", 1)]
)
def test_a_column_has_one_order_however_it_is_spelt(read, other, month):
    assert read(pnl(["01/02/2024", other]), "pnl").rows["date"][0].month == month


@pytest.mark.parametrize("first", [["13/01/2024", "01/02/2024"], ["01.02.2024"]])
def test_a_column_with_both_orders_is_refused(refusal, first):
    assert "both" in refusal(pnl([*first, "01/14/2024"]), "pnl").cause


def test_one_slip_in_a_long_column_is_one_bad_row(read):
    loaded = read(pnl([f"{day}/01/2024" for day in range(1, 29)] + ["01/29/2024"]), "pnl")
    assert loaded.rows["date"].dt.month().to_list() == [1] * 28
    assert "day first" in loaded.rejected["reason"].item()


def test_a_setting_yields_to_proof_and_is_not_overruled_by_one_cell(read, refusal):
    toml = '[files]\ndate_order = "day_first"'
    dates = ["01/02/2024", "01/13/2024", "01/14/2024", "01/15/2024"]
    assert read(pnl(dates), "pnl", toml=toml).rows["date"][0] == date(2024, 1, 2)
    assert "date_order" in refusal(pnl(dates[:2]), "pnl", toml=toml).cause


@pytest.mark.parametrize(
    "spellings",
    [
        ["-1234.5", "-1,234.50", "(1,234.5)", "1234.5-", "−1'234.5", "-1.2345E+03", "-$1,234.5"],
        ["-1234,5", "-1.234,50", "(1.234,5 €)", "1 234,5-", "-1\u202f234,5", "-1,2345e3"],
    ],
)
def test_spellings_of_a_number(read, spellings):
    assert read(pnl(amounts=spellings), "pnl").rows["pnl"].to_list() == [-1234.5] * len(spellings)


def test_what_is_no_number_is_rejected(read):
    bad = ["1,23,4", "1.2.3", "12 34", "5m", "5%", "(-5)", "--5", "NaN", "inf", "1e999", "0x10"]
    assert read(pnl(amounts=["1.5", *bad]), "pnl").rejected["value"].to_list() == bad


@given(st.lists(st.integers(-(10**14), 10**14), min_size=1), st.sampled_from(".,"))
def test_amounts_read_back(cents, mark):
    swap = str.maketrans(",.", ",." if mark == "." else ".,")
    cells = pl.Series([f"{amount / 100:,.2f}".translate(swap) for amount in cents])
    column = Numbers.of(cells, pl.Series(cents), "", is_small=False)
    assert column.readings[mark].to_list() == [amount / 100 for amount in cents]
    assert +column.evidence.votes == {mark: len(cents)}


@pytest.mark.parametrize(("amount", "separator"), [("1.234", ";"), ("1,234", ";"), ("1,234", ",")])
def test_a_separator_is_never_guessed(read, refusal, amount, separator):
    text = pnl(amounts=[amount], separator=separator)
    assert "decimal_separator" in refusal(text, "pnl").cause
    for mark in ".,":
        loaded = read(text, "pnl", toml=f'[files]\ndecimal_separator = "{mark}"')
        assert loaded.rows["pnl"].item() == (1.234 if mark in amount else 1234)


@pytest.mark.parametrize(
    ("amounts", "separator", "expected"),
    [
        (["1.234"], ",", 1.234),
        (["1.234", "0,5"], ",", 1234),
        (["1.234", "1.000.000"], ";", 1234),
        (["1,234", "2.5"], ";", 1234),
        (["1,234", "0,125"], "\t", 1.234),
    ],
)
def test_the_column_settles_a_separator(read, amounts, separator, expected):
    assert read(pnl(amounts=amounts, separator=separator), "pnl").rows["pnl"][0] == expected


def test_other_columns_settle_separator_and_order(read):
    loaded = read(
        "as_of;position_id;desk;type;currency;notional;maturity_date;rate_pct\n"
        "01/02/2024;1;A;bond;EUR;250.000;15/02/51;4,125\n"
    )
    expected = date(2024, 2, 1), 250_000, date(2051, 2, 15), 4.125
    assert loaded.rows.select("as_of", "notional", "maturity_date", "rate_pct").row(0) == expected


@pytest.mark.parametrize(
    ("tenor", "spellings"),
    [
        ("1D", ["ON", "o/n", "Overnight", "1 Tag", "0D", "0 days"]),
        ("4W", ["28D", "28 days", "P28D"]),
        ("150Y", ["150 years", "1800M"]),
        ("3M", ["3m", "3 Mo", "3 Monate", "3-month", "0.25Y", "M3"]),
        ("1.5M", ["1.5 Month"]),
        ("18M", ["1Y6M", "1,5 Jahre"]),
        ("10Y", ["10 Yr", "10J", "120M", "P10Y", "10 years"]),
        (None, ["10", "0M", "-1Y", "151Y", "10YY", "1-3Y", "1_5y", "T10", ""]),
    ],
)
def test_spellings_of_a_tenor(tenor, spellings):
    assert list(map(read_tenor, spellings)) == [tenor] * len(spellings)
