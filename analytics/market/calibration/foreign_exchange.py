"""The FX forwards and cross-currency swaps that imply a discount curve."""

from dataclasses import replace

import numpy as np

from ....schemas.arrays import Days, Ints
from ...conventions.rate_indices import exchange_terms
from ...conventions.schedules import ScheduleTerms, build_schedule, last_payment
from ...parameters.parameters import Parameters
from .quoted_instruments import Discount, Strip
from .swaps import DatedValues, ScheduledQuotes, coupons, latest, standard_leg

CROSS_CURRENCY_FREQUENCY = 4


class Exchanges(ScheduledQuotes):
    """Instruments that exchange the curve's currency for that of the `other` curve.

    They start on the FX spot date.
    """

    def __init__(self, curve: str, parameters: Parameters) -> None:
        super().__init__(curve)
        spec = parameters.curves[curve]
        assert spec.discount
        self.other, pair = spec.discount, {spec.currency, parameters.curves[spec.discount].currency}
        self.index = exchange_terms(parameters.rate_indices[spec.index], pair, spec.spot_lag_days)

    def _leg(self, days: Days, months: Ints, more_days: Ints) -> ScheduleTerms:
        return standard_leg(self.index, days, self.index.spot(days), months, more_days)


class ForwardPoints(Exchanges):
    """FX forwards that are quoted in points.

    For the pair AB, 1 + points/spot = (P_A(end)/P_A(spot)) / (P_B(end)/P_B(spot)).
    """

    def __init__(self, curve: str, parameters: Parameters, spot_rates: DatedValues) -> None:
        super().__init__(curve, parameters)
        spec = parameters.curves[curve]
        self._rates = spot_rates
        self._age = parameters.max_quote_age_days
        assert spec.pair
        self.unit = self.tick = spec.pip or (0.01 if spec.pair.endswith("JPY") else 0.0001)
        self._power = 1 if spec.pair.startswith(spec.currency) else -1

    def strips(self, days: Days, months: Ints, more_days: Ints) -> list[Strip]:
        leg = self._leg(days, months, more_days)
        start, end = (leg.start - days)[:, None], (last_payment(leg) - days)[:, None]
        discounts = tuple(
            Discount(curve, day, power * sign)
            for curve, power in ((self.curve, self._power), (self.other, -self._power))
            for day, sign in ((end, 1), (start, -1))
        )
        per_point = 1 / latest(self._rates, days, self._age)[:, None]
        nothing = Discount(self.curve, 0 * start)
        return [Strip(1.0, per_point, (nothing,)), Strip(-1.0, 0.0, discounts)]


class BasisSwaps(Exchanges):
    """Cross-currency basis swaps, with an exchange of principal.

    One leg pays the curve's index plus the quote, and the other leg is worth par.
    """

    def __init__(self, curve: str, parameters: Parameters) -> None:
        super().__init__(curve, parameters)
        self._projection = parameters.index_curve(self.index.name) or curve

    def strips(self, days: Days, months: Ints, more_days: Ints) -> list[Strip]:
        index, leg = self.index, self._leg(days, months, more_days)
        frequency = CROSS_CURRENCY_FREQUENCY if index.is_overnight else index.float_frequency
        periods = build_schedule(replace(leg, frequency=leg.frequency + frequency), True)
        pay = np.maximum(periods.pay - days[:, None], 0)
        exchanges = np.column_stack([leg.start - days, pay[:, -1]])
        return [
            Strip(np.array([-1.0, 1.0]), 0.0, (Discount(self.curve, exchanges),)),
            Strip(0.0, periods.fraction, (Discount(self.curve, pay),)),
            *coupons(periods, days, self._projection, self.curve),
        ]
