"""The days on which each financial centre settles payments, from the `holidays` package.

A country's banks close on its weekend, its public holidays and its bank holidays. `CENTRES` lists
the places for which that is not enough.
"""

import warnings
from collections.abc import Callable, Iterable
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
from dateutil.easter import easter

from ...schemas.arrays import Bools, Days
from .dates import ALL_DAYS, to_date, to_day, weekday_of

WEEKENDS = "WEEKENDS"
_YEARS = range(1950, 2101)
_FRIDAY, _SATURDAY, _SUNDAY = 4, 5, 6


def _package(code: str, **options: Any) -> Any:
    """Return a calendar of the `holidays` package. It raises an error for an unknown code."""
    import holidays  # Slow to import, and most books name no calendar.

    # India's moving feasts are known for fewer years than are asked for.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return holidays.country_holidays(code, years=_YEARS, expand=False, **options)


def _every_year(*days: str) -> list[date]:
    return [date.fromisoformat(f"{year}-{day}") for day in days for year in _YEARS]


def _from_easter(*days: int, since: int = _YEARS[0]) -> list[date]:
    return [easter(year) + timedelta(n) for n in days for year in range(since, _YEARS.stop)]


def _mondays_after_sundays() -> list[date]:
    """Return the Mondays on which the Federal Reserve observes a holiday that fell on Sunday.

    It does not make up for a holiday on a Saturday.
    """
    days = _package("US", observed=False)
    return [day + timedelta(1) for day in days if day.weekday() == _SUNDAY]


def _named(code: str, *names: str, **options: Any) -> list[date]:
    calendar = _package(code, language="en_US", **options)
    return [day for name in names for day in calendar.get_named(name)]


def _mumbai_clearing_holidays() -> list[date]:
    """Return the days on which Mumbai's banks close although its exchange trades."""
    feasts = ("Shivaji", "Gudi Padwa", "Buddha Purnima", "Prophet's Birthday", "Parsi New Year")
    return _named("IN", *feasts, subdiv="MH") + _every_year("04-01")


class Centre(NamedTuple):
    """What closes a financial centre."""

    parts: tuple[tuple[str, dict[str, Any]], ...]
    """Calendars of the `holidays` package, with their options. The first gives the weekend."""
    by_custom: Callable[[], Iterable[date]] = tuple
    """Returns further days on which its banks close."""
    works_weekends: bool = False
    """Whether it settles on the weekend days that are worked to make up for a long holiday."""
    western_weekend_since: date | None = None
    """The day from which its market closes on Saturday and Sunday, unlike the country."""


def _part(code: str, *categories: str, **options: Any) -> tuple[str, dict[str, Any]]:
    return code, options | ({"categories": categories} if categories else {})


_CARNIVAL, _MAUNDY_THURSDAY, _GOOD_FRIDAY = (-48, -47), -3, -2
_AFTER_ASCENSION, _CORPUS_CHRISTI = 40, 60

CENTRES = {
    WEEKENDS: Centre(()),
    "YEAR_END": Centre((), lambda: _every_year("12-24", "12-31")),
    # The bond market opens on some Good Fridays, but no SOFR is published.
    "SOFR": Centre((_part("USGS"),), lambda: _from_easter(_GOOD_FRIDAY)),
    "USFED": Centre((_part("US", observed=False),), _mondays_after_sundays),
    # The package counts half days among the bank holidays of Austria and Luxembourg.
    "AT": Centre((_part("AT"),)),
    "LU": Centre((_part("LU"),), lambda: _from_easter(_GOOD_FRIDAY)),
    "AU": Centre((_part("AU", "public", "bank", subdiv="NSW"),)),
    "BR": Centre((_part("BR"),), lambda: _from_easter(*_CARNIVAL, _CORPUS_CHRISTI)),
    "CA": Centre((_part("CA", "government"), _part("XTSE"))),
    "CH": Centre((_part("CH", subdiv="ZH"),), lambda: _every_year("01-02")),
    "CN": Centre((_part("CN"),), works_weekends=True),
    "DE": Centre((_part("DE"),), lambda: _from_easter(_CORPUS_CHRISTI) + _every_year("12-24")),
    "DE_PUBLIC": Centre((_part("DE"),)),
    "DK": Centre(
        (_part("DK"),),
        lambda: _from_easter(_AFTER_ASCENSION, since=2009) + _every_year("06-05", "12-24", "12-31"),
    ),
    "GB": Centre((_part("GB", subdiv="ENG"),)),
    "HK": Centre((_part("HK", "public", "optional"),)),
    "ID": Centre((_part("ID", "public", "government"),)),
    "IL": Centre(
        (_part("IL"),),
        lambda: _named("IL", "Purim", "Tisha B'Av", categories=("optional",)),
        western_weekend_since=date(2026, 1, 4),
    ),
    "IN": Centre((_part("XNSE"),), _mumbai_clearing_holidays),
    "MX": Centre(
        (_part("MX"),),
        lambda: _from_easter(_MAUNDY_THURSDAY, _GOOD_FRIDAY) + _every_year("11-02", "12-12"),
    ),
    "NO": Centre((_part("NO"),), lambda: _every_year("12-24")),
    "NZ": Centre((_part("NZ", subdiv="WGN"), _part("NZ", subdiv="AUK"))),
    "SE": Centre((_part("SE", "public", "de_facto"),)),
    "TH": Centre((_part("XBKK"),)),
    "TW": Centre((_part("TW"),), lambda: _every_year("05-01")),
}


def open_days(code: str) -> Bools | None:
    """Return a table, indexed by day, of whether a country or market settles payments.

    The result is None if the code is unknown.
    """
    centre = CENTRES.get(code)
    try:
        parts = [_package(of, **more) for of, more in centre.parts] if centre else _country(code)
    except (NotImplementedError, TypeError):
        return None
    centre, weekday = centre or Centre(()), weekday_of(ALL_DAYS)
    is_open = ~_weekends(parts[0]) if parts else weekday <= _FRIDAY
    if since := centre.western_weekend_since:
        is_open = np.where(to_day(since) <= ALL_DAYS, weekday <= _FRIDAY, is_open)
    for days in (*parts, centre.by_custom()):
        is_open[_as_days(days)] = False
    if centre.works_weekends:
        is_open[_as_days(parts[0].weekend_workdays)] = True
    return is_open


def _country(code: str) -> list[Any]:
    public = _package(code)
    has_more = "bank" in public.supported_categories
    return [public, _package(code, categories=("bank",))] if has_more else [public]


def _as_days(dates: Iterable[date]) -> Days:
    return np.array([*dates], dtype="datetime64[D]").astype(np.int64)


def _weekends(calendar: Any) -> Bools:
    """Return a table, indexed by day, of a country's weekends, which may have moved over the years.

    Where only Sunday is free by law, banks do not settle on Saturday either.
    """
    weekday = weekday_of(ALL_DAYS)
    sample = (date.fromisocalendar(year, 26, n + 1) for year in _YEARS for n in range(7))
    if {day.weekday() for day in sample if calendar.is_weekend(day)} <= {_SATURDAY, _SUNDAY}:
        return weekday > _FRIDAY
    first, last = (to_day(date.fromisocalendar(year, 26, 1)) for year in (_YEARS[0], _YEARS[-1]))
    weeks = np.array([calendar.is_weekend(to_date(day)) for day in range(first, last)])
    weeks = weeks.reshape(-1, 7)
    weeks[~weeks[:, :_SUNDAY].any(axis=1), _SATURDAY] = True
    return weeks[np.clip((ALL_DAYS - first) // 7, 0, len(weeks) - 1), weekday]
