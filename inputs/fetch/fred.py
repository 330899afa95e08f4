"""FRED's series of Treasury constant maturities, and the years in which each was quoted."""

from datetime import date

_FIRST_DATES = {
    "DGS1MO": date(2001, 7, 31),
    "DGS3MO": date(1981, 9, 1),
    "DGS6MO": date(1981, 9, 1),
    "DGS1": date(1962, 1, 2),
    "DGS2": date(1976, 6, 1),
    "DGS3": date(1962, 1, 2),
    "DGS5": date(1962, 1, 2),
    "DGS7": date(1969, 7, 1),
    "DGS10": date(1962, 1, 2),
    "DGS20": date(1962, 1, 2),
    "DGS30": date(1977, 2, 15),
}
_PAUSES = {"DGS20": (date(1987, 1, 1), date(1993, 9, 30))}


def quoted_series(from_date: date, to_date: date) -> dict[str, date]:
    """Map the id of each series that has quotes in a period to its first date in that period."""
    found = {}
    for series, first_date in _FIRST_DATES.items():
        pause = _PAUSES.get(series)
        is_paused = pause is not None and pause[0] <= from_date and to_date <= pause[1]
        if first_date <= to_date and not is_paused:
            found[series] = max(from_date, first_date)
    return found
