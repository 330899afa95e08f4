"""Calendar arithmetic on arrays of days since 1970-01-01, by table look-up."""

from datetime import date, timedelta
from functools import lru_cache

import numpy as np

from ...schemas.arrays import Days, Ints
from ...schemas.tenors import tenor_parts

DAYS_PER_YEAR = 365.0
MONTH_END = 31
SLICE_DAYS = 2**16
IMM = 32
"""As a roll day: the third Wednesday."""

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
    """Days since 1970-01-01."""
    return (value - _EPOCH).days


def to_date(day: int) -> date:
    """The date so many days after 1970-01-01."""
    return _EPOCH + timedelta(days=int(day))


def month_of(days: Days) -> Ints:
    """Months since January 1970."""
    return _MONTH[days]


def day_of_month(days: Days) -> Ints:
    """From 1 to 31."""
    return _DAY_OF_MONTH[days]


def places_for(days: int) -> int:
    """How many `by_day_of_month` takes for so many days."""
    return MONTH_END * (days // 30 + 3)


@lru_cache(maxsize=8)
def by_day_of_month(first: int, days: int) -> Ints:
    """For each of so many days, its place in a flat table [day of the month, month].

    There one contract's dates lie side by side, and the processor's cache finds them.
    """
    dates = np.arange(first, first + days)
    return (
        (_DAY_OF_MONTH[dates] - 1) * (places_for(days) // MONTH_END) + _MONTH[dates] - _MONTH[first]
    )


def roll_day_of(days: Days) -> Ints:
    """The day of the month on which a cycle through this date rolls: month ends stay month ends."""
    return np.where(_DAY_OF_MONTH[days + 1] == 1, MONTH_END, _DAY_OF_MONTH[days])


def day_in_month(months: Ints, roll_day: Ints | int) -> Days:
    """That day of the month, or its last if the month is shorter."""
    first = _MONTH_START[months]
    days = first + np.minimum(roll_day, _MONTH_LENGTH[months]) - 1
    if np.any(is_imm := roll_day == IMM):
        return np.where(is_imm, first + 14 + (6 - first) % 7, days)  # Day 6 was a Wednesday.
    return days


def add_months(days: Days, months: Ints | int) -> Days:
    """The same day of the month, or a shorter month's last."""
    return day_in_month(_MONTH[days] + months, _DAY_OF_MONTH[days])


def tenor_offsets(days: Days | int, tenors: tuple[str, ...]) -> Ints:
    """Days from each date to that date plus each tenor, unadjusted: [..., tenors].

    An expiry and an underlying, as 1Yx5Y, lie `SLICE_DAYS` further for each month of that.
    """
    pairs = [tenor.partition("x")[::2] for tenor in tenors]
    parts = np.array(
        [(*tenor_parts(e), tenor_parts(of)[0] if of else 0) for e, of in pairs], dtype=int
    ).reshape(-1, 3)
    start = np.asarray(days)[..., None]
    return add_months(start, parts[:, 0]) + (parts[:, 1] + SLICE_DAYS * parts[:, 2]) - start


def add_weekdays(day: int, count: int) -> int:
    """The day `count` weekdays later; holidays count as weekdays."""
    moved = np.busday_offset(np.datetime64(day, "D"), count, roll="backward")
    return int(moved.astype(np.int64))
