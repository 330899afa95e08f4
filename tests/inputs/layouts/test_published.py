"""Publishers' files, as downloaded."""

import re
import tomllib
from datetime import date
from math import exp
from pathlib import Path

import polars as pl
import pytest
from zinsrisk.inputs.readers.files import guess_kind

BUNDESBANK_10Y = "euro/BBSIS.D.I.ZST.ZI.EUR.S1311.B.A604.R10XX.R.A.A._Z._Z.A.csv"


def on(rows, day):
    return dict(rows.filter(date=date.fromisoformat(day)).select(pl.nth(2, 3)).rows())


@pytest.mark.parametrize(
    ("file", "kind", "name", "day", "label", "value"),
    [
        ("us/FRB_H15.csv", "curves", "UST", "1999-10-01", "3M", 4.88),
        ("us/FRB_H15_excel_2020-03.csv", "curves", "UST", "1962-01-02", "10Y", 4.06),
        ("us/DGS3MO_2018.csv", "curves", "UST", "1999-10-01", "3M", 4.98),
        ("us/DGS10_2025.csv", "curves", "UST", "2025-12-22", "10Y", 4.17),
        ("us/DTB3.csv", "curves", "UST", "2024-05-02", "3M", 5.394506),
        ("us/SOFR.csv", "fixings", "UST", "2018-04-03", None, 1.83),
        ("us/yield-curve-rates-1990-2024.csv", "curves", "UST", "1990-01-02", "30Y", 8),
        ("us/daily-treasury-rates_2025.csv", "curves", "UST", "2025-09-26", "1.5M", 4.2),
        ("us/feds200628_head.csv", "curves", "UST", "1961-06-14", "1Y", 3.0025),
        ("us/feds200628_head.csv", "curves", "USZERO", "1961-06-14", "1Y", 2.9825),
        (BUNDESBANK_10Y, "curves", "", "2020-03-09", "10Y", -0.85),
        ("euro/ecb_csvdata_one_day_curve.csv", "curves", "AAA", "2026-08-12", "10Y", 3.165417),
        ("euro/ecb_portal_wide_SR_5Y.csv", "curves", "AAA", "2004-09-06", "5Y", 3.457222),
        ("euro/eurofxref-hist.zip", "fx", "", "2026-11-23", "CZK", 24.455),
    ],
)
def test_market_files_load_cleanly(
    read, real_data, settings_with, file, kind, name, day, label, value
):
    loaded = read(real_data / file, kind, name)
    assert (loaded.rejected.height, loaded.notes.warnings) == (0, [])
    assert on(loaded.rows, day)[label] == pytest.approx(value)
    assert guess_kind(real_data / file, settings_with()) == kind


def test_the_monthly_download_is_refused(refusal, real_data):
    refused = refusal(real_data / "us/FRB_H15_monthly_all_series.csv", "curves", "UST")
    assert "monthly data, not daily" in refused.cause


def svensson(parameters, years):
    def hump(tau):
        return (1 - exp(-years / tau)) * tau / years - exp(-years / tau)

    b0, b1, b2, b3, t1, t2 = (value for _, value in sorted(parameters.items()))
    return b0 + b1 * (hump(t1) + exp(-years / t1)) + b2 * hump(t1) + b3 * hump(t2)


def test_the_parameters_of_the_bundesbank_give_its_published_rate(read, real_data):
    files = sorted((real_data / "euro/bundesbank-svensson").iterdir())
    loaded = [read(file, "curves", "BUND") for file in files]
    assert not any(part.notes.warnings or part.rejected.height for part in loaded)
    rows = pl.concat(part.rows for part in loaded)
    assert round(svensson(on(rows, "2020-03-09"), 10), 2) == -0.85
    # Its published ten-year par yield of that day, 5.76, tells annual compounding from continuous.
    factors = [(1 + svensson(on(rows, "1997-08-07"), n) / 100) ** -n for n in range(1, 11)]
    assert round(100 * (1 - factors[-1]) / sum(factors), 2) == 5.76
    assert on(rows, "2020-03-08") == {None: None}


def test_nelson_siegel_days_of_the_fed_give_its_published_rate(read, real_data):
    rows = read(real_data / "us/feds200628_head.csv", "curves", "GSW").rows
    assert round(svensson(on(rows, "1961-06-14"), 5), 4) == 3.6987


@pytest.mark.parametrize(
    "file", ["us/FRB_H15.csv", "us/DTB3.csv", BUNDESBANK_10Y, "euro/ecb_portal_wide_SR_5Y.csv"]
)
def test_real_rates_near_zero_are_not_taken_for_fractions(read, real_data, file):
    rows = read(real_data / file, "curves").rows.drop_nulls()
    assert read(rows.select("date", "tenor", "value").write_csv(), "curves").notes.warnings == []


def test_the_holdings_of_the_fed_load_through_the_documented_mapping(read, real_data):
    page = (Path(__file__).parents[3] / "docs/guides/exports.md").read_text(encoding="utf-8")
    blocks = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    (toml,) = (block for block in blocks if "fed" in tomllib.loads(block).get("sources", {}))
    holdings = read(real_data / "positions/soma-holdings-2022-02-16.csv", name="fed", toml=toml)
    book = read(real_data / "positions/soma-book-2022-02-16.csv")
    assert (book.rows.height, book.rejected.height, book.notes.warnings) == (362, 0, [])
    shared = "as_of", "position_id", "type", "currency", "notional", "maturity_date", "rate_pct"
    assert set(holdings.rows.select(shared).rows()) > set(book.rows.select(shared).rows())
    assert holdings.rejected.group_by("column", "value").len().rows() == [("type", "CMBS", 652)]
