"""The valuation basis of an immunisation, a stored curve or a flat annual rate, and its horizon."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ....schemas.arrays import Days, Floats
from ....schemas.errors import ZinsriskError
from ....schemas.frames import QUOTES
from ...conventions.dates import DAYS_PER_YEAR, add_months, month_of, to_date
from ...market.extrapolation import SmithWilson
from ...market.history import MarketHistory
from ...market.series import TermStructure
from ...market.snapshot import Market
from ...parameters.curves import CurveSpec
from ...parameters.parameters import Parameters
from ...pricers.claims import MAX_OFFSET_DAYS
from .profile import Bend

_FLAT = "flat"


def calendar_years(today: int, days: Days) -> Floats:
    """Return the years from today to each day, as whole months / 12 + remaining days / 365."""
    start = np.asarray(today)
    months = month_of(days) - month_of(start)
    months = months - (add_months(start, months) > days)
    return months / 12 + (days - add_months(start, months)) / DAYS_PER_YEAR


def flat_parameters(currency: str) -> Parameters:
    """Return the settings under which bonds are prepared for valuation on a flat rate."""
    spec = CurveSpec(currency=currency, quote="zero", compounding="annual")
    return Parameters(reporting_currency=currency, curves={_FLAT: spec})


@dataclass(frozen=True)
class Basis:
    """One curve on one date. Shifts apply to its continuous liquid zero rates."""

    market: Market
    curve: str
    flat_rate: float | None = None

    @classmethod
    def stored(cls, history: MarketHistory, curve: str, day: int) -> "Basis":
        """Return the basis of a stored curve on a day, or raise if it has no recent quotes."""
        market = Market.of(history, day)
        number = history.factors.curves.index(curve)
        if error := history.curves[number].extrapolation_error(day):
            raise ZinsriskError(error)
        if market.curves[number] is None:
            raise ZinsriskError(
                f"curve {curve} has no quotes on {to_date(day)} or in the "
                f"{history.max_age_days} days before; add them to "
                f"inbox/curves/{curve} and run, or take another date"
            )
        return cls(market, curve)

    @classmethod
    def flat(cls, rate: float, currency: str, day: int) -> "Basis":
        """Return the basis of a flat rate with annual compounding.

        Its curve has a pillar on every day, so that the discount factor is exactly (1 +
        rate)^-years.
        """
        parameters = flat_parameters(currency)
        quote = [("curves", _FLAT, to_date(day), "1Y", 100 * rate)]
        history = MarketHistory(parameters, pl.DataFrame(quote, schema=QUOTES, orient="row"))
        offsets = np.arange(1, MAX_OFFSET_DAYS + 1)
        zeros = np.log1p(rate) * calendar_years(day, day + offsets) * DAYS_PER_YEAR / offsets
        market = Market.of(history, day).with_levels({0: TermStructure(offsets, zeros)})
        return cls(market, _FLAT, rate)

    @property
    def today(self) -> int:
        return self.market.today

    @property
    def currency(self) -> str:
        return self.market.factors.blocks[self.number].currency

    @property
    def number(self) -> int:
        """Return the curve's number in the market."""
        return self.market.factors.curves.index(self.curve)

    def years(self, days: Days) -> Floats:
        """Return the duration of a payment on each day.

        On a flat rate that is `calendar_years`. On a stored curve it is ACT/365, or less where the
        curve is extrapolated to an ultimate forward rate, which no shift moves.
        """
        if self.flat_rate is None:
            return self.market.discount_derivatives(np.asarray(self.number), days - self.today)[0]
        return calendar_years(self.today, days)

    def bend(self, days: Days, horizon_day: int) -> Bend | None:
        """Return how a Smith-Wilson curve moves payments and the horizon; None for other curves."""
        zero = self.market.extrapolated.get(self.number)
        if not isinstance(zero, SmithWilson):
            return None
        return Bend(zero.shares(np.append(days, horizon_day) - self.today), zero.years)

    def discount(self, days: Days) -> Floats:
        """Return the discount factor for each day."""
        zeros = self.market.curves[self.number]
        assert zeros is not None
        offsets = days - self.today
        return np.exp(-zeros.at(offsets) * offsets / DAYS_PER_YEAR)

    def shift(self, quoted_pct: Floats) -> Floats:
        """Convert a shift λ in percentage points to a shift x of continuously compounded rates.

        With λ as a decimal, x = ln(1 + λ/(1 + i)) on a flat rate i, and x = λ on a stored curve.
        """
        quoted = quoted_pct / 100
        return quoted if self.flat_rate is None else np.log1p(quoted / (1 + self.flat_rate))

    def quoted_pct(self, shift: float) -> float:
        """Convert a shift of continuously compounded rates back to percentage points."""
        if self.flat_rate is None:
            return 100 * shift
        return float(100 * (1 + self.flat_rate) * np.expm1(shift))


@dataclass(frozen=True)
class Horizon:
    """The date on which the invested money is needed."""

    day: int
    years: float
    """The calendar years until then, over which a return compounds."""

    @classmethod
    def after(cls, today: int, years: float) -> "Horizon":
        """Return the horizon a number of years from today, and at least one day."""
        months = int(years * 12 + 1e-9)
        days = round((years - months / 12) * DAYS_PER_YEAR)
        return cls(max(int(add_months(np.asarray(today), months)) + days, today + 1), years)

    @classmethod
    def on(cls, today: int, day: int) -> "Horizon":
        """Return the horizon on a given day."""
        return cls(day, float(calendar_years(today, np.asarray(day))))

    def time(self, basis: Basis) -> float:
        """Return the duration of a payment at the horizon, as `Basis.years` counts it."""
        return float(basis.years(np.asarray(self.day))) if basis.flat_rate is None else self.years

    def growth(self, basis: Basis) -> float:
        """Return the amount to which 1 grows by the horizon at today's rates."""
        if basis.flat_rate is None:
            return float(1 / basis.discount(np.asarray(self.day)))
        return (1 + basis.flat_rate) ** self.years

    def return_pct(self, growth: float) -> float:
        """Return the annual return in percent at which 1 grows to `growth` by the horizon."""
        return 100 * (growth ** (1 / self.years) - 1)
