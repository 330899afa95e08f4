"""Generate five years of synthetic market data, with volatility clusters and fat tails."""

import numpy as np
import polars as pl

from ...analytics.conventions.trading_days import is_trading_day
from ...schemas.arrays import Floats
from ...schemas.tenors import tenor_years

TENORS = ("3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y")
_EXPIRIES = ("3M", "1Y", "5Y", "10Y")
_CALENDARS = {"EUR": "TARGET+DE_PUBLIC", "USD": "US+NYSE"}
_YEARS = np.array(list(map(tenor_years, TENORS)))
_DAYS = np.arange("2020-10-01", "2025-10-01", dtype="datetime64[D]")
_WEEKDAYS = _DAYS[np.is_busday(_DAYS)]


def synthetic_markets(generator: np.random.Generator) -> dict[str, pl.DataFrame]:
    """Return the market data files, by their path in the inbox."""
    volatility_scale = np.exp(_autoregressive_paths(generator, 1, memory=0.97) * 0.06)

    def walk(*daily: float, memory: float = 0.998) -> Floats:
        path = _autoregressive_paths(generator, len(daily), memory, volatility_scale) * daily
        return path - path[-1]

    def curve_moves() -> Floats:
        decay = -np.expm1(-_YEARS / 2.5) / (_YEARS / 2.5)
        shapes = np.array([1 - 0.65 * np.exp(-_YEARS), decay, decay - np.exp(-_YEARS / 2.5)])
        return walk(0.032, 0.018, 0.04) @ shapes + walk(*[0.002] * len(TENORS), memory=0.9)

    euro, grown = curve_moves(), -np.expm1(-_YEARS / 6)
    swap = 1.95 + 0.95 * grown + euro
    dollar = 3.85 + 0.75 * grown + 0.6 * euro + 0.8 * curve_moves()
    bond_spread = 0.05 + 0.3 * grown + walk(0.008, memory=0.99) + walk(0.005, memory=0.99) * grown
    volatility = np.array([68, 72, 74, 70]) * np.exp(walk(0.012, memory=0.99) + walk(*[0.003] * 4))
    fx = 1.12 * np.exp(walk(0.004))
    euribor = _file(swap + 0.14 + walk(0.002, memory=0.98), TENORS, "EUR")
    return {
        "curves/ESTR/synthetic.csv": _file(swap, TENORS, "EUR"),
        "curves/E6M/synthetic.csv": euribor.drop("3M"),
        "fixings/E6M/synthetic.csv": euribor.select("date", "6M"),
        "curves/BONDS/synthetic.csv": _file(bond_spread, TENORS, "EUR"),
        "curves/SOFR/synthetic.csv": _file(dollar, TENORS, "USD"),
        "volatilities/EUR_RATES/synthetic.csv": _file(volatility, _EXPIRIES, "EUR"),
        "fx/synthetic.csv": _file(fx, ("USD",), "EUR"),
    }


def _autoregressive_paths(
    generator: np.random.Generator, count: int, memory: float, scale: Floats | float = 1.0
) -> Floats:
    """Return mean-reverting random paths, as an array [weekday, count].

    x[t] = memory * x[t-1] + scale * e[t], where e is Student's t with 6 degrees of freedom, scaled
    to a variance of one.
    """
    path = generator.standard_t(6, (len(_WEEKDAYS), count)) * np.sqrt(4 / 6) * scale
    for day in range(1, len(path)):
        path[day] += memory * path[day - 1]
    return path


def _file(values: Floats, columns: tuple[str, ...], currency: str) -> pl.DataFrame:
    """Return quotes as a wide table, without the holidays of the currency's market."""
    calendar = _CALENDARS[currency]
    is_open = [is_trading_day(day, currency, calendar) for day in _WEEKDAYS.astype(int).tolist()]
    quotes = dict(zip(columns, values.round(4).T, strict=True))
    return pl.DataFrame({"date": _WEEKDAYS, **quotes}).filter(is_open)
