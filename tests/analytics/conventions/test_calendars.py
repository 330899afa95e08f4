"""The calendars of financial centres, against QuantLib's and in the value of a payment."""

from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from markets import measure, quotes
from zinsrisk.analytics.conventions.calendars import adjustment_table, advance, business_day_count
from zinsrisk.analytics.conventions.dates import to_date, to_day
from zinsrisk.analytics.conventions.trading_days import is_trading_day

EQUAL = {
    "AT": (ql.Austria(), 2000, 2100),
    "AU": (ql.Australia(), 2011, 2025),
    "BR": (ql.Brazil(), 2000, 2100),
    "CA": (ql.Canada(), 2009, 2100),
    "CH": (ql.Switzerland(), 2000, 2100),
    "CL": (ql.Chile(), 2019, 2040),
    "CN": (ql.China(ql.China.IB), 2009, 2026),
    "CZ": (ql.CzechRepublic(), 2005, 2100),
    "DE": (ql.Germany(ql.Germany.Settlement), 2018, 2100),
    "DK": (ql.Denmark(), 2000, 2100),
    "FI": (ql.Finland(), 2000, 2100),
    "HK": (ql.HongKong(), 2024, 2025),
    "IS": (ql.Iceland(), 2000, 2100),
    "IT": (ql.Italy(), 2012, 2100),
    "JP": (ql.Japan(), 2005, 2040),
    "KR": (ql.SouthKorea(ql.SouthKorea.Settlement), 2018, 2024),
    "MX": (ql.Mexico(), 2007, 2100),
    "NO": (ql.Norway(), 2002, 2100),
    "PL": (ql.Poland(), 2019, 2024),
    "SE": (ql.Sweden(), 2005, 2100),
    "TH": (ql.Thailand(), 2019, 2024),
    "ZA": (ql.SouthAfrica(), 2020, 2100),
}
"""With the years in which QuantLib lists every holiday, those for one occasion included."""
ROLLS = {
    "following": ql.Following,
    "preceding": ql.Preceding,
    "modified_following": ql.ModifiedFollowing,
    "modified_preceding": ql.ModifiedPreceding,
}


def every_day(first_year, last_year):
    first, last = date(first_year, 1, 1), date(last_year, 12, 31)
    return [first + timedelta(n) for n in range((last - first).days + 1)]


def is_open(calendar, day):
    return adjustment_table(calendar, "following")[to_day(day)] == to_day(day)


@pytest.mark.parametrize("name", EQUAL)
def test_a_centre_has_the_business_days_of_quantlibs(name):
    theirs, *years = EQUAL[name]
    days = every_day(*years)
    assert [d for d in days if is_open(name, d) != theirs.isBusinessDay(ql.Date.from_date(d))] == []


@pytest.mark.parametrize(
    ("name", "theirs"),
    [("SA", ql.SaudiArabia()), ("IL", ql.Israel()), ("IN", ql.India()), ("ID", ql.Indonesia())],
)
def test_banks_differ_from_their_exchange_on_a_few_days_a_year(name, theirs):
    days = every_day(2019, 2026) if name != "SA" else every_day(2010, 2026)
    other = [d for d in days if is_open(name, d) != theirs.isBusinessDay(ql.Date.from_date(d))]
    assert len(other) < 6 * len(days) / 365


@pytest.mark.parametrize("roll", ROLLS)
@pytest.mark.parametrize("name", ["CN", "BR"])
def test_dates_roll_advance_and_count_as_in_quantlib(name, roll):
    theirs, days = EQUAL[name][0], [*map(ql.Date.from_date, every_day(2023, 2025))]
    ours = np.array([to_day(day.to_date()) for day in days])
    rolled = [theirs.adjust(day, ROLLS[roll]).to_date() for day in days]
    assert [*map(to_date, adjustment_table(name, roll)[ours])] == rolled
    count = 3 if "following" in roll else -3
    moved = [theirs.advance(day, count, ql.Days).to_date() for day in days]
    assert [*map(to_date, advance(name, ours, count))] == moved
    between = [theirs.businessDaysBetween(day, day + 40) for day in days]
    assert business_day_count(name, ours, ours + 40).tolist() == between


@pytest.mark.parametrize(
    ("name", "monday", "week"),
    [
        ("SA", date(2012, 3, 5), "MTW--SS"),
        ("SA", date(2025, 3, 10), "MTWT--S"),
        ("SA", date(2140, 3, 7), "MTWT--S"),
        ("AE", date(2021, 3, 1), "MTWT--S"),
        ("AE", date(2022, 3, 7), "MTWTF--"),
        ("EG", date(2025, 3, 10), "MTWT--S"),
        ("IL", date(2025, 2, 3), "MTWT--S"),
        ("IL", date(2026, 2, 2), "MTWTF--"),
        ("HK", date(2025, 3, 10), "MTWTF--"),
        ("SA+USFED", date(2025, 3, 10), "MTWT---"),
        ("CN", date(2025, 2, 3), "--WTFS-"),
        ("CN+USFED", date(2025, 2, 3), "--WTF--"),
    ],
)
def test_a_weekend_is_that_of_its_country_and_year(name, monday, week):
    assert [is_open(name, monday + timedelta(n)) for n in range(7)] == [d != "-" for d in week]


def test_no_quote_is_expected_on_a_friday_in_riyadh():
    assert [is_trading_day(to_day(date(2025, 3, day)), "SAR") for day in (13, 14)] == [True, False]


@pytest.mark.parametrize(
    ("calendar", "due", "value"),
    [
        ("BR", date(2025, 3, 3), 993_310.15),
        ("MX", date(2025, 4, 17), 986_935.41),
        ("SA", date(2025, 3, 14), 991_814.51),
        ("SA", date(2025, 3, 16), 991_814.51),
        ("CN", date(2025, 2, 8), 996_717.73),
        ("DK", date(2023, 5, 19), 982_887.83),
    ],
)
def test_a_payment_is_worth_what_it_is_on_its_markets_business_day(calendar, due, value):
    today = date(2023, 1, 16) if calendar == "DK" else date(2025, 1, 15)
    row = {"type": "cashflow", "maturity_date": due, "calendar": calendar, "roll": "following"}
    found = measure([row], quotes("UST", today, 5.0), today)["positions"]
    assert found["pv"].item() == pytest.approx(value, abs=0.005)
