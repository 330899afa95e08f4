"""Synthetic markets with rates from -1% to 15% and volatilities from 0 to 200 bp."""

from dataclasses import dataclass, replace
from datetime import timedelta

import markets
import numpy as np
import polars as pl
from markets import TENORS, TODAY, ZERO_CURVE

CURVES = {
    "UST": ZERO_CURVE | {"default": True},
    "BANK": ZERO_CURVE,
    "TIPS": ZERO_CURVE | {"real": True},
    "EUR": ZERO_CURVE | {"currency": "EUR"},
}
INDICES = {
    "PRIME": {"currency": "USD", "tenor": "1D", "follows": "UST", "spread_bp": 0},
    "CMT": {"currency": "USD", "tenor": "3Y", "follows": "UST", "spread_bp": 20},
}
VOLATILITIES = {
    "NORMAL": {"currency": "USD", "quote": "normal"},
    "HIGHER": {"currency": "USD", "quote": "normal"},
    "PRICE": {"currency": "USD", "quote": "lognormal"},
    "HIGHER_PRICE": {"currency": "USD", "quote": "lognormal"},
}
STRESS = {"up": {"parallel_bp": 300}, "twist": {"tenors_bp": {"1Y": -250, "20Y": 150}}}
_OVER_UST_PCT = {"UST": 0, "BANK": 0.4, "TIPS": -1.5, "EUR": -1}
_FIXED_DAYS = 1200


@dataclass(frozen=True)
class RandomMarket:
    level_pct: float
    slope_pct: float
    volatility_bp: float

    @classmethod
    def drawn(cls, random):
        level = random.choice([-1, 15, *(random.uniform(-1, 15) for _ in range(6))])
        volatility = random.choice([0, 200, *(random.uniform(0, 200) for _ in range(6))])
        return cls(level, random.uniform(-2, 3), volatility)

    def flat(self):
        return replace(self, slope_pct=0)

    def rate_pct(self, curve):
        """The curve's shortest zero rate."""
        return self.level_pct + _OVER_UST_PCT[curve]

    def quotes(self):
        """Today's quotes, and the same some years ago, from which past fixings are estimated."""
        dates, slope = [TODAY - timedelta(2 * _FIXED_DAYS), TODAY], np.linspace(0, 1, len(TENORS))
        found = [
            markets.quotes(name, dates, self.rate_pct(name) + self.slope_pct * slope)
            for name in CURVES
        ]
        nights = markets.weekdays(_FIXED_DAYS, TODAY - timedelta(1))
        found += [
            markets.quotes(name, nights, self.rate_pct(name), ("1D",), "fixings")
            for name in ("UST", "BANK")
        ]
        lowest = max(self.volatility_bp, 1e-6)  # A quote must be above zero.
        sizes = lowest, lowest + 20, lowest / 10, lowest / 10 + 2
        found += [
            markets.quotes(name, TODAY, size, ("1Y", "10Y"), "volatilities")
            for name, size in zip(VOLATILITIES, sizes, strict=True)
        ]
        return pl.concat([*found, markets.quotes("USD", TODAY, 1.1, ("1D",), "fx")])

    def parameters(self, products):
        return markets.parameters(
            curves=CURVES,
            indices=INDICES,
            volatilities=VOLATILITIES,
            products=products,
            stress=STRESS,
            max_quote_age_days=3 * _FIXED_DAYS,
            zp={"scenarios": 100, "models": ["pca"]},
            var={"models": ["delta_normal"]},
        )


MILD = RandomMarket(4, 1, 90)
"""A market in which every option has time value, so that each of its terms matters."""
