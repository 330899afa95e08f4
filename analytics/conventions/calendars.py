"""Business-day calendars: which days are open, and how dates roll and advance over them."""

from functools import cache

import numpy as np

from ...schemas.arrays import Bools, Days, Ints
from .centres import WEEKENDS, open_days
from .dates import ALL_DAYS, month_of, weekday_of

_ALIASES = {"TARGET": "ECB", "TARGET2": "ECB", "T2": "ECB", "UK": "GB", "USA": "US"}
_CURRENCY_CALENDARS = {"EUR": "TARGET", "USD": "USFED"}


@cache
def _open_table(calendar: str) -> Bools | None:
    """Return a table, indexed by day, of whether all codes joined by `+` are open."""
    codes = calendar.replace(" ", "").split("+")
    if len(codes) == 1:
        return open_days(_ALIASES.get(codes[0], codes[0]))
    tables = [table for table in map(_open_table, codes) if table is not None]
    return np.logical_and.reduce(tables) if len(tables) == len(codes) else None


@cache
def holidays_of(calendar: str) -> Days | None:
    """Return the days from Monday to Friday on which a country or market is closed.

    Several codes can be joined by `+`. The result is None if a code is unknown.
    """
    is_open = _open_table(calendar)
    return None if is_open is None else np.sort(ALL_DAYS[~is_open & (weekday_of(ALL_DAYS) < 5)])


@cache
def adjustment_table(calendar: str, roll: str) -> Days:
    """Return a table, indexed by day, of the business day to which each day rolls."""
    business, before = _business_day_table(calendar)
    following = business.take(before, mode="clip")
    preceding = business.take(before - (following != ALL_DAYS), mode="clip")
    usual, other = (following, preceding) if "following" in roll else (preceding, following)
    if roll.startswith("modified"):
        return np.where(month_of(usual) == month_of(ALL_DAYS), usual, other)
    return usual


def settlement_calendar(*currencies: str) -> str:
    """Return the name of the calendar on which all of these currencies can be paid."""
    names = (_CURRENCY_CALENDARS.get(currency, currency[:2]) for currency in sorted(currencies))
    return "+".join(name for name in names if holidays_of(name) is not None) or WEEKENDS


@cache
def _business_day_table(calendar: str) -> tuple[Days, Ints]:
    """Return the business days in order, and a table by day of how many lie before that day."""
    is_open = _open_table(calendar)
    assert is_open is not None
    days = np.sort(ALL_DAYS[is_open])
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


def business_day_count(calendar: str, start: Days, end: Days) -> Ints:
    """Return the number of business days from `start` to the day before `end`."""
    before = _business_day_table(calendar)[1]
    return before[end] - before[start]
