"""On which days a market is expected to publish."""

from functools import cache

from .calendars import holidays_of
from .dates import to_date

# Some publishers close with the banks and some with the exchange, so a holiday of either counts.
_CALENDARS = {
    "USD": "US+NYSE",
    "EUR": "TARGET+DE_PUBLIC+YEAR_END",
    "BRL": "BR+BVMF",
    "CHF": "CH+XSWX",
    "CNH": "CN+HK",
    "CNY": "CN+XSHG",
    "CZK": "CZ+XPRA",
    "HKD": "HK+XHKG",
    "HUF": "HU+XBUD",
    "INR": "IN+XNSE",
    "ISK": "IS+YEAR_END",
    "KRW": "KR+XKRX",
    "MXN": "MX+XMEX",
    "NOK": "NO+YEAR_END",
    "PLN": "PL+XWAR",
    "SGD": "SG+XSES",
    "THB": "TH+XBKK",
    "TWD": "TW+XTAI",
    "ZAR": "ZA+XJSE",
}


@cache
def _closed_days(calendar: str) -> frozenset[int]:
    days = holidays_of(calendar)
    return frozenset(() if days is None else days.tolist())


def is_trading_day(day: int, currency: str, calendar: str | None = None) -> bool:
    """Return whether a day is a weekday and no holiday, by default in the currency's country."""
    if to_date(day).weekday() > 4:
        return False
    return day not in _closed_days(calendar or _CALENDARS.get(currency, currency[:2]))
