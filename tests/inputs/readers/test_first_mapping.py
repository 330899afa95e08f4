"""The drafts and messages that a bank meets when it maps its first files."""

import tomllib
from pathlib import Path

import pytest
from zinsrisk.inputs.inbox.inspection import inspect_file
from zinsrisk.inputs.inbox.suggestions import suggestion
from zinsrisk.inputs.readers.files import read_file
from zinsrisk.inputs.settings import parse_settings

SETTINGS = """reporting_currency = "CZK"
[curves.X]
currency = "CZK"
quote = "zero"
compounding = "annual"
"""
BOOK = """as_of;position_id;desk;code;currency;notional;maturity_date;rate_pct;frequency;day_count
2025-06-30;A;D;UVER;USD;1000,50;2030-06-30;low;M;ACT/360
2025-06-30;B;D;NEW;USD;1000,50;2030-06-30;2,5;4;ACT/360
"""
VALUES = "[files.values]\nfrequency = { M = 12 }\nrate_pct = { low = 1.125 }\n"


@pytest.fixture
def draft(tmp_path):
    def draft(text, kind):
        (tmp_path / "zinsrisk.toml").write_text(SETTINGS)
        (tmp_path / "file.csv").write_text(text)
        return suggestion(tmp_path / "file.csv", tmp_path, kind, "X")

    return draft


def vendor_file(*codes, rate=3.5):
    rows = [f"2025-06-{day},{code},{rate}" for day in (26, 27) for code in codes]
    return "\n".join(["Trade Date,RIC,Mid", *rows])


@pytest.mark.parametrize("rate", [3.5, 0.035])
def test_a_draft_names_rejected_tenors_and_mends_them(draft, tmp_path, rate):
    text = vendor_file("CZKZON=R", "CZKZ1M=R", "CZKZ3M=R", "CZKZ1Y=R", "CZKZ5Y=R", rate=rate)
    drafted = draft(text, "curves")
    assert "has 2 rejection(s)" in drafted and "needs no settings" not in drafted
    loaded = read_file(tmp_path / "file.csv", "curves", "X", parse_settings(SETTINGS + drafted))
    assert loaded.rejected.is_empty()
    assert set(loaded.rows["tenor"]) == {"1D", "1M", "3M", "1Y", "5Y"}


def test_a_tenor_that_cannot_be_guessed_is_left_to_the_user(draft):
    text = vendor_file("CZKZXX=R", "CZKZ1M=R", "CZKZ3M=R", "CZKZ1Y=R", "CZKZ5Y=R")
    assert '\n# "CZKZXX=R" = "TENOR"' in draft(text, "curves")


def test_a_draft_finds_the_currency_or_guesses_the_reporting_one(draft):
    mapped = tomllib.loads(draft("id,Mena,notional\nA,PLN,5\nB,CZK,6\n", "positions"))["sources"]
    assert mapped["X"]["columns"]["Mena"] == "currency"
    guessed = tomllib.loads(draft("id,notional\nA,5\nB,6\n", "positions"))["sources"]
    assert guessed["X"]["defaults"]["currency"] == "CZK"


def test_values_may_be_numbers_whatever_the_files_decimal_mark(read):
    loaded = read(BOOK, toml=VALUES + '[files.defaults]\ntype = "loan"')
    assert loaded.rows["frequency", "rate_pct"].rows() == [(12, 1.125), (4, 2.5)]


def test_an_empty_result_of_an_expression_names_its_setting(read):
    compute = "[sources.core.compute]\ntype = \"CASE code WHEN 'UVER' THEN 'loan' END\""
    loaded = read(BOOK, name="core", toml=VALUES + compute)
    reason = "type is required, but the setting sources.core.compute.type gives no value"
    assert loaded.rejected["line", "reason"].rows() == [(3, f"{reason} for this row")]


def test_check_rejects_what_a_product_lacks_and_names_it(tmp_path):
    path = tmp_path / "book.csv"
    path.write_text(
        "as_of,position_id,desk,type,currency,notional,product,rate_pct\n"
        + "".join(
            f"2025-06-30,{n},D,non_maturity,CZK,-100,{terms}\n"
            for n, terms in enumerate(["Easy saver,1", "SIGHT,1", "sight,", "equity,"])
        )
    )
    assert inspect_file(path, Path())[1].rejected.is_empty()  # No settings, so nothing is lacking.
    products = "[products.sight]\ncore_years = 4\n[products.equity]\nown_funds = true\n"
    (tmp_path / "zinsrisk.toml").write_text(SETTINGS + products)
    rejected = inspect_file(path, tmp_path)[1].rejected
    assert rejected["line", "column"].rows() == [(2, "product"), (4, "rate_pct")]
    assert '[products."Easy saver"]' in rejected["reason"][0]


def test_the_warning_of_another_index_names_a_setting_that_ends_it(tmp_path):
    path = tmp_path / "book.csv"
    path.write_text(
        "as_of,position_id,desk,type,currency,notional,maturity_date,frequency,day_count,index\n"
        "2025-06-30,A,D,floater,GBP,100,2030-06-30,4,ACT/365F,SONIA\n"
    )

    def warnings(setting):
        (tmp_path / "zinsrisk.toml").write_text(SETTINGS.replace("CZK", "GBP") + setting)
        found = inspect_file(path, tmp_path)[1].notes.warnings
        return [warning.message for warning in found if warning.check == "other_index"]

    assert 'set index = "SONIA" under [curves.X]' in warnings("")[0]
    assert not warnings('index = "SONIA"')
