"""Apply Basel's six shocks to zero rates, and their multipliers to customers' behaviour."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...schemas.arrays import Bools, Floats, Ints
from ..conventions.dates import DAYS_PER_YEAR
from ..conventions.units import BASIS_POINT
from ..market.series import TermStructure
from ..market.snapshot import Market
from ..parameters.banking import Irrbb
from ..portfolio.portfolio import Portfolio
from ..pricers.pricer import Prices
from .risk_free_curves import RiskFree
from .shock_sizes import SIZES_BP

PREPAYMENT_MULTIPLIERS = (0.8, 1.2, 0.8, 1.2, 0.8, 1.2)
WITHDRAWAL_MULTIPLIERS = (1.2, 0.8, 0.8, 1.2, 1.2, 0.8)
INCOME_SHOCKS = 2
"""Income is shocked by the first two scenarios only."""

_MIX = np.array([[1, 0, 0], [-1, 0, 0], [0, -0.65, 0.9], [0, 0.8, -0.6], [0, 1, 0], [0, -1, 0]])
_DECAY_YEARS = 4
_EU_FLOOR, _EU_FLOOR_RISE = -150 * BASIS_POINT, 3 * BASIS_POINT
_DECADE_DAYS = 3660


class BaselShocks:
    """The six shocks to one market, under a supervisor's rules."""

    def __init__(self, market: Market, rules: Irrbb) -> None:
        self._market, self._rules = market, rules
        configured = {name: (s.parallel, s.short, s.long) for name, s in rules.shocks_bp.items()}
        known = SIZES_BP[rules.calibration] | configured
        sizes_bp = [known.get(name, (np.nan,) * 3) for name in market.factors.currencies]
        self.sizes_bp: Floats = np.array(sizes_bp, dtype=float)
        self.has_sizes: Bools = np.isfinite(self.sizes_bp[:, 0])
        """Whether each currency has shock sizes."""
        self.risk_free = RiskFree(market, rules)
        self.is_risk_free = rules.rules == "eu"
        """Whether the change in value is that on the risk-free curves."""

    def in_words(self) -> str:
        """Return a text with each currency's parallel, short and long shock size."""
        sizes = zip(self._market.factors.currencies, self.sizes_bp, self.has_sizes, strict=True)
        return ", ".join(
            f"{name} {'/'.join(f'{bp:g}' for bp in sizes_bp)} bp"
            for name, sizes_bp, has in sizes
            if has
        )

    def shifts(self, curve: Ints, days: Ints) -> Floats:
        """Return the shifts [scenario, point] of the zero rates at some curves and days.

        An extrapolated curve is shocked at its liquid pillars, and extrapolated again.
        """
        shifts = self._prescribed(curve, days)
        for number, zero in self._market.extrapolated.items():
            points, place = np.unique_inverse(days[curve == number])
            shocked = [
                zero.shifted(by).at(points) for by in self._curve_shifts(number, zero.offsets_days)
            ]
            shifts[:, curve == number] = (shocked - zero.at(points))[:, place]
        return shifts

    def _curve_shifts(self, curve: int, days: Ints) -> list[TermStructure]:
        """Return each scenario's prescribed shift of one curve, exact on these days."""
        return [
            TermStructure(days, row) for row in self._prescribed(np.full(len(days), curve), days)
        ]

    def _prescribed(self, curve: Ints, days: Ints) -> Floats:
        """Return the shifts [scenario, point] that the rules prescribe.

        Each scenario is a mix of the parallel size, S = short exp(-t/4) and L = long (1 -
        exp(-t/4)).

        Under the EU rules no rate falls below min(-150 bp + 3 bp t, 0), or below where it stands.
        The floor is one on the risk-free rate, and all curves of a currency move as that does.
        """
        market, years = self._market, days / DAYS_PER_YEAR
        decay = np.exp(-years / _DECAY_YEARS)
        parts = (self.sizes_bp * BASIS_POINT).T[:, market.factors.curve_currency[curve]]
        parts[1] *= decay
        parts[2] *= 1 - decay
        shifts = _MIX @ parts
        if self._rules.rules == "eu":
            rates = market.level_at(self.risk_free.of_currency[curve], days)
            rates = np.where(np.isnan(rates), market.level_at(curve, days), rates)
            floor = np.minimum(_EU_FLOOR + _EU_FLOOR_RISE * years, 0)
            shifts = np.maximum(shifts, np.minimum(floor - rates, 0))
        return shifts

    def markets(self, currency: int, last_day: int) -> list[Market]:
        """Return the six markets with one currency shocked, exact for each day up to `last_day`.

        They are kept with today's market, so that what a pricer has solved in them is used again.
        """
        last_day, memo = -(-last_day // _DECADE_DAYS) * _DECADE_DAYS, self._market.memo
        key = BaselShocks, self._rules.model_dump_json(), currency, last_day
        return memo.get(key) or memo.setdefault(key, self._markets(currency, last_day))

    def _markets(self, currency: int, last_day: int) -> list[Market]:
        market, factors, days = self._market, self._market.factors, np.arange(last_day + 1)
        pillars = {curve: zero.offsets_days for curve, zero in market.extrapolated.items()}
        shifts = {
            curve: self._curve_shifts(curve, pillars.get(curve, days))
            for curve in np.flatnonzero(factors.curve_currency == currency).tolist()
        }
        rise = 1 + self._rules.volatility_rise_pct / 100
        risen = {
            number: replace(level, values=level.values * rise)
            for number, level in zip(factors.volatilities, market.volatilities, strict=True)
            if level and factors.blocks[number].currency == factors.currencies[currency]
        }
        return [
            market.with_levels(risen).with_rate_shifts(
                [
                    shifts[curve][scenario] if curve in shifts else None
                    for curve in range(len(market.curves))
                ]
            )
            for scenario in range(len(_MIX))
        ]


def with_scaled_behaviour(book: Portfolio, scenario: int) -> Portfolio:
    """Return the positions with prepayment and withdrawal times a scenario's multipliers."""
    return replace(
        book,
        prepayment=np.minimum(book.prepayment * PREPAYMENT_MULTIPLIERS[scenario], 1),
        withdrawal=np.minimum(book.withdrawal * WITHDRAWAL_MULTIPLIERS[scenario], 1),
    )


def last_claim_day(prices: Iterable[Prices]) -> int:
    """Return the days from today to the last date on which the value of these items depends."""
    claims = (found[0] for found in (priced.replication() for priced in prices) if found)
    return max(
        (int(np.max([part.pay, part.start, part.end], initial=0)) for part in claims), default=0
    )
