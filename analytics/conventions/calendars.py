"""Business-day calendars, from the `holidays` package."""

import warnings
from datetime import date, timedelta
from functools import cache
from typing import Any

import numpy as np
from dateutil.easter import easter

from ...schemas.arrays import Days, Ints
from .dates import ALL_DAYS

WEEKENDS = "WEEKENDS"
_YEARS = range(1950, 2101)
_ALIASES = {"TARGET": "ECB", "TARGET2": "ECB", "T2": "ECB", "UK": "GB", "USA": "US"}
# Some financial centres keep other holidays than their country as a whole. This lists the
# calendars of the `holidays` package that are combined for each of them.
_PARTS: dict[str, list[tuple[str, dict[str, Any]]]] = {
    WEEKENDS: [],
    "YEAR_END": [],
    "SOFR": [("USGS", {})],
    "USFED": [("US", {"observed": False})],
    "AU": [("AU", {"subdiv": "NSW", "categories": ("public", "bank")})],
    "CA": [("CA", {"categories": ("government",)}), ("XTSE", {})],
    "CH": [("CH", {"subdiv": "ZH"})],
    "DK": [("DK", {}), ("XCSE", {})],
    "GB": [("GB", {"subdiv": "ENG"})],
    "HK": [("HK", {"categories": ("public", "optional")})],
    "JP": [("JP", {"categories": ("public", "bank")})],
    "NZ": [("NZ", {"subdiv": "WGN"}), ("NZ", {"subdiv": "AUK"})],
    "SE": [("SE", {"categories": ("public", "de_facto")})],
}
# Days on which banks close by custom, not by law.
_EVERY_YEAR = {
    "YEAR_END": ("12-24", "12-31"),
    "CH": ("01-02",),
    "DK": ("06-05", "12-24", "12-31"),
    "NO": ("12-24",),
}


def _good_fridays() -> list[date]:
    """Return all Good Fridays. The bond market opens on some, but no SOFR is published."""
    return [easter(year) - timedelta(2) for year in _YEARS]


def _mondays_after_sundays() -> list[date]:
    """Return the Mondays on which the Federal Reserve observes a holiday that fell on Sunday.

    It does not make up for a holiday on a Saturday.
    """
    import holidays

    days = holidays.country_holidays("US", years=_YEARS, observed=False)
    return [day + timedelta(1) for day in days if day.weekday() == 6]


_BY_RULE = {"SOFR": _good_fridays, "USFED": _mondays_after_sundays}
_CURRENCY_CALENDARS = {"EUR": "TARGET", "USD": "USFED"}


@cache
def holidays_of(calendar: str) -> Days | None:
    """Return the holidays of a country or market code, or of several joined by `+`.

    The result is None if a code is unknown.
    """
    import holidays  # Slow to import, and most books name no calendar.

    days = []
    for name in calendar.replace(" ", "").split("+"):
        name = _ALIASES.get(name, name)
        for code, options in _PARTS.get(name, [(name, {})]):
            try:
                # India's moving feasts are known for fewer years than are asked for.
                with warnings.catch_warnings(action="ignore", category=UserWarning):
                    days.extend(holidays.country_holidays(code, years=_YEARS, **options))
            except (NotImplementedError, TypeError):
                return None
        days.extend(_BY_RULE[name]() if name in _BY_RULE else ())
        days.extend(f"{year}-{day}" for day in _EVERY_YEAR.get(name, ()) for year in _YEARS)
    return np.array(days, dtype="datetime64[D]").astype(np.int64)


@cache
def adjustment_table(calendar: str, roll: str) -> Days:
    """Return a table, indexed by day, of the business day to which each day rolls."""
    rule: Any = roll.replace("_", "")
    closed = np.asarray(holidays_of(calendar)).astype("datetime64[D]")
    rolled = np.busday_offset(ALL_DAYS.astype("datetime64[D]"), 0, roll=rule, holidays=closed)
    return rolled.astype(np.int64)


def settlement_calendar(*currencies: str) -> str:
    """Return the name of the calendar on which all of these currencies can be paid."""
    names = (_CURRENCY_CALENDARS.get(currency, currency[:2]) for currency in sorted(currencies))
    return "+".join(name for name in names if holidays_of(name) is not None) or WEEKENDS


@cache
def _business_day_table(calendar: str) -> tuple[Days, Ints]:
    """Return the business days in order, and a table by day of how many lie before that day."""
    days = np.sort(ALL_DAYS[adjustment_table(calendar, "following") == ALL_DAYS])
    return days, np.searchsorted(days, ALL_DAYS)


def advance(calendar: str, days: Days, count: Ints | int) -> Days:
    """Return the day `count` business days after each day, or before it if negative.

    A count of zero returns the day itself.
    """
    business, before = _business_day_table(calendar)
    later = np.asarray(count) > 0
    return np.where(count == 0, days, business[before[days + later] + count - later])


def business_days_between(calendar: str, first: int, last: int) -> Days:
    """Return the business days that cover a range of days.

    They run from the last one on or before `first` to the first one on or after `last`.
    """
    business, before = _business_day_table(calendar)
    return business[before[first + 1] - 1 : before[last] + 1]
