"""The usual terms of bonds, market by market."""

from collections.abc import Callable
from datetime import date
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...schemas import vocabulary
from ...schemas.arrays import Ints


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
    accrues_by_365: bool = False
    """Whether its bonds pay equal coupons, but accrue interest by ACT/365."""
    ends_by_365: bool = False
    """Whether a simple yield counts ACT/365, whatever the day count."""
    ex_calendar_days: int = 0
    """A trade that settles so many calendar days before a coupon, or fewer, is without it."""


_ICMA, _ALWAYS = "ACT/ACT ICMA", date(1900, 1, 1)
_SIMPLE_END: dict[str, Any] = {"has_simple_last_period": True, "ends_by_365": True}
_T_PLUS_TWO = {_ALWAYS: 3, date(2017, 9, 5): 2}

BOND_MARKETS = {
    "UST": BondMarket(2, _ICMA, "USGS", {_ALWAYS: 1}, has_simple_last_period=True),
    "US_CORPORATE": BondMarket(
        2, "30/360 US", "USGS", _T_PLUS_TWO | {date(2024, 5, 28): 1}, has_simple_last_period=True
    ),
    "BUND": BondMarket(1, _ICMA, "TARGET", {_ALWAYS: 2}),
    "GILT": BondMarket(2, _ICMA, "UK", {_ALWAYS: 1}, ex_coupon_days=7),
    "CANADA": BondMarket(
        2, _ICMA, "CA", {_ALWAYS: 2, date(2024, 5, 27): 1}, accrues_by_365=True, **_SIMPLE_END
    ),
    "JGB": BondMarket(
        2, _ICMA, "JP", {_ALWAYS: 3, date(2012, 4, 23): 2, date(2018, 5, 1): 1}, accrues_by_365=True
    ),
    "SAGB": BondMarket(
        2, _ICMA, "ZA", {_ALWAYS: 3}, accrues_by_365=True, ex_calendar_days=10, **_SIMPLE_END
    ),
    "ASX": BondMarket(2, _ICMA, "AU", {_ALWAYS: 2}, ex_calendar_days=7, **_SIMPLE_END),
}
CANADA, JAPAN, AUSTRALIA = map(list(vocabulary.BOND_CONVENTIONS).index, ("CANADA", "JGB", "ASX"))
"""The codes of these conventions in a portfolio."""


def market_term(convention: Ints, term: Callable[[BondMarket], int]) -> NDArray[Any]:
    """Return a term of each position's bond market; zero or false for a position without one."""
    values = np.array([term(BOND_MARKETS[name]) for name in vocabulary.BOND_CONVENTIONS])
    return np.append(values, np.zeros(1, values.dtype))[convention]
