"""Calendar arithmetic on arrays of days since 1970-01-01, by table look-up."""

from datetime import date, timedelta

import numpy as np

from ...schemas.arrays import Days, Ints
from ...schemas.tenors import tenor_parts

DAYS_PER_YEAR = 365.0
MONTH_END = 31
"""The roll day that stands for the last day of the month."""
SLICE_DAYS = 2**16
"""The offset for each month of an underlying in `tenor_offsets`. It exceeds any expiry."""
IMM = 32
"""The roll day that stands for the third Wednesday of the month."""

_EPOCH = date(1970, 1, 1)


def _around_zero(before: int, after: int) -> Ints:
    # Negative numbers last, so that a date before 1970 indexes a table as it is.
    return np.concatenate([np.arange(after), np.arange(-before, 0)])


def _first_days(months: Ints) -> Days:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


ALL_DAYS = _around_zero(60_000, 130_000)
_MONTHS = _around_zero(2_400, 4_800)
_MONTH_START = _first_days(_MONTHS)
_MONTH_LENGTH = _first_days(_MONTHS + 1) - _MONTH_START
_MONTH = ALL_DAYS.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
_DAY_OF_MONTH = ALL_DAYS - _MONTH_START[_MONTH] + 1


def to_day(value: date) -> int:
    """Return a date as the number of days since 1970-01-01."""
    return (value - _EPOCH).days


def to_date(day: int) -> date:
    """Return the date that is so many days after 1970-01-01."""
    return _EPOCH + timedelta(days=int(day))


def month_of(days: Days) -> Ints:
    """Return each day's month, as the number of months since January 1970."""
    return _MONTH[days]


def day_of_month(days: Days) -> Ints:
    """Return each day's number within its month, from 1 to 31."""
    return _DAY_OF_MONTH[days]


def weekday_of(days: Days) -> Ints:
    """Return each day's number within its week, from 0 for Monday to 6 for Sunday."""
    return (days + 3) % 7


def roll_day_of(days: Days) -> Ints:
    """Return the roll day of a cycle through each date, which is `MONTH_END` for a month end."""
    return np.where(_DAY_OF_MONTH[days + 1] == 1, MONTH_END, _DAY_OF_MONTH[days])


def day_in_month(months: Ints, roll_day: Ints | int) -> Days:
    """Return the date of the roll day in each month, or the last day of a shorter month."""
    first = _MONTH_START[months]
    days = first + np.minimum(roll_day, _MONTH_LENGTH[months]) - 1
    if np.any(is_imm := roll_day == IMM):
        return np.where(is_imm, first + 14 + (6 - first) % 7, days)  # Day 6 was a Wednesday.
    return days


def add_months(days: Days, months: Ints | int) -> Days:
    """Return the same day of the month so many months later, or a shorter month's last day."""
    return day_in_month(_MONTH[days] + months, _DAY_OF_MONTH[days])


def leap_days_between(start: Days, end: Days) -> Ints:
    """Return the number of 29 Februaries after `start`, up to and including `end`."""
    leap_days = np.sort(ALL_DAYS[(_MONTH % 12 == 1) & (_DAY_OF_MONTH == 29)])
    return np.searchsorted(leap_days, end, "right") - np.searchsorted(leap_days, start, "right")


def tenor_offsets(days: Days | int, tenors: tuple[str, ...]) -> Ints:
    """Return the days [..., tenor] from each date to that date plus each tenor, unadjusted.

    A tenor with an underlying, such as 1Yx5Y, is encoded as the days to its expiry plus
    `SLICE_DAYS` for each month of the underlying.
    """
    pairs = [tenor.partition("x")[::2] for tenor in tenors]
    parts = np.array(
        [
            (*tenor_parts(expiry), tenor_parts(underlying)[0] if underlying else 0)
            for expiry, underlying in pairs
        ],
        dtype=int,
    ).reshape(-1, 3)
    start = np.asarray(days)[..., None]
    return add_months(start, parts[:, 0]) + (parts[:, 1] + SLICE_DAYS * parts[:, 2]) - start


def add_weekdays(day: int, count: int) -> int:
    """Return the day `count` weekdays later. Holidays count as weekdays."""
    moved = np.busday_offset(np.datetime64(day, "D"), count, roll="backward")
    return int(moved.astype(np.int64))
