"""Year fractions between dates. ACT/ACT ICMA needs the coupon cycle and lives with schedules."""

from collections.abc import Callable

import numpy as np

from ...schemas import vocabulary
from ...schemas.arrays import Bools, Days, Floats, Ints
from .calendars import business_day_count
from .dates import MONTH_END, day_in_month, day_of_month, month_of, roll_day_of


def _thirty(start: Days, end: Days, start_day: Ints, end_day: Ints) -> Floats:
    return (30 * (month_of(end) - month_of(start)) + end_day - start_day) / 360


def _ends_february(days: Days) -> Bools:
    return (month_of(days) % 12 == 1) & (roll_day_of(days) == MONTH_END)


def _thirty_bond(start: Days, end: Days, maturity: Days) -> Floats:
    """Return years by 30/360 BOND, in which the 31st counts as the 30th.

    At the end of a period it does so only if the period starts on the 30th or 31st.
    """
    first, last = np.minimum(day_of_month(start), 30), day_of_month(end)
    return _thirty(start, end, first, np.where((last == 31) & (first == 30), 30, last))


def _thirty_us(start: Days, end: Days, maturity: Days) -> Floats:
    """Return years by 30/360 US: the bond basis, with a start at February's end as the 30th."""
    first, last = np.minimum(roll_day_of(start), 30), day_of_month(end)
    to_thirty = ((last == 31) & (first == 30)) | (_ends_february(start) & _ends_february(end))
    return _thirty(start, end, first, np.where(to_thirty, 30, last))


def _thirty_european(start: Days, end: Days, maturity: Days) -> Floats:
    """Return years by 30E/360, in which every 31st counts as the 30th."""
    first, last = np.minimum(day_of_month(start), 30), np.minimum(day_of_month(end), 30)
    return _thirty(start, end, first, last)


def _thirty_isda(start: Days, end: Days, maturity: Days) -> Floats:
    """Return years by 30E/360 ISDA, in which every month end counts as the 30th.

    The exception is a maturity at the end of February.
    """
    last = np.where(end == maturity, day_of_month(end), roll_day_of(end))
    return _thirty(start, end, np.minimum(roll_day_of(start), 30), np.minimum(last, 30))


def _actual_isda(start: Days, end: Days, maturity: Days) -> Floats:
    """Return years by ACT/ACT ISDA: days in leap years over 366, and the others over 365."""

    def year_and_share(days: Days) -> tuple[Ints, Floats]:
        year = month_of(days) // 12
        first = day_in_month(12 * year, 1)
        return year, (days - first) / (day_in_month(12 * year + 12, 1) - first)

    (first_year, first_share), (last_year, last_share) = year_and_share(start), year_and_share(end)
    return last_year - first_year + last_share - first_share


_RULES: dict[str, Callable[[Days, Days, Days], Floats]] = {
    "ACT/ACT ISDA": _actual_isda,
    "ACT/360": lambda start, end, _: (end - start) / 360,
    "ACT/365F": lambda start, end, _: (end - start) / 365,
    "30/360 BOND": _thirty_bond,
    "30/360 US": _thirty_us,
    "30E/360": _thirty_european,
    "30E/360 ISDA": _thirty_isda,
}
_OVERNIGHT_BASIS_DAYS = {"ACT/365F": 365}
"""The day counts under which an overnight rate's year does not have 360 days."""
DAY_COUNTS = tuple(vocabulary.DAY_COUNTS)
"""A portfolio holds a day count as its place in this list."""
ICMA = DAY_COUNTS.index("ACT/ACT ICMA")
BUSINESS = DAY_COUNTS.index("BUS/252")
BUSINESS_DAYS_A_YEAR = 252


def year_fraction(
    day_count: str, start: Days, end: Days, maturity: Days, calendar: str = "BR"
) -> Floats:
    """Return the years from `start` to `end`.

    Some day counts treat `maturity` specially, and BUS/252 counts the business days of `calendar`.
    """
    if day_count == DAY_COUNTS[BUSINESS]:
        return business_day_count(calendar, start, end) / BUSINESS_DAYS_A_YEAR
    return _RULES[day_count](start, end, maturity)


def overnight_basis_days(day_count: Ints) -> Ints:
    """Return the days in a year of overnight accrual, under each leg's day count."""
    return np.array([_OVERNIGHT_BASIS_DAYS.get(name, 360) for name in DAY_COUNTS])[day_count]


def days_a_year(day_count: Ints) -> Ints:
    """Return the days in a year of each day count: 252, 360 or 365."""
    days = [360 if "360" in name else 365 for name in DAY_COUNTS]
    return np.where(day_count == BUSINESS, BUSINESS_DAYS_A_YEAR, np.array(days)[day_count])
