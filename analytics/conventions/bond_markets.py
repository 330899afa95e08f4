"""The usual terms of bonds, market by market."""

from datetime import date
from typing import NamedTuple

from ...schemas import vocabulary


class BondMarket(NamedTuple):
    """The conventions of one bond market. Days are business days."""

    frequency: int
    day_count: str
    calendar: str
    settlement_days: dict[date, int]
    """The settlement lag, by the first trade date to which it applies, earliest first."""
    ex_coupon_days: int = 0
    has_simple_last_period: bool = False
    """Whether the yield is simple interest once a single payment is left."""


_ICMA, _ALWAYS = "ACT/ACT ICMA", date(1900, 1, 1)
_T_PLUS_TWO = {_ALWAYS: 3, date(2017, 9, 5): 2}

BOND_MARKETS = {
    "UST": BondMarket(2, _ICMA, "USGS", {_ALWAYS: 1}, has_simple_last_period=True),
    "US_CORPORATE": BondMarket(
        2, "30/360 US", "USGS", _T_PLUS_TWO | {date(2024, 5, 28): 1}, has_simple_last_period=True
    ),
    "BUND": BondMarket(1, _ICMA, "TARGET", {_ALWAYS: 2}),
    "GILT": BondMarket(2, _ICMA, "UK", {_ALWAYS: 1}, ex_coupon_days=7),
    "CANADA": BondMarket(
        2, _ICMA, "CA", {_ALWAYS: 2, date(2024, 5, 27): 1}, has_simple_last_period=True
    ),
}
CANADA = list(vocabulary.BOND_CONVENTIONS).index("CANADA")
"""The code of this convention in a portfolio. Its bonds pay equal coupons, and accrue ACT/365."""
