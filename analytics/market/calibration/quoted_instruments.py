"""The instruments behind a curve's quotes, each of which is worth zero at its quote."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ....schemas.arrays import Days, Floats, Ints
from ....schemas.tenors import tenor_parts
from ...conventions.dates import DAYS_PER_YEAR, add_months, tenor_offsets
from ...conventions.units import BASIS_POINT, PERCENT


class Discount(NamedTuple):
    """A discount factor P(days)^power, with days [instrument, payment] from the quote's date."""

    curve: str
    days: Ints
    power: int = 1


class Strip(NamedTuple):
    """Payments worth (amount + per_quote x quote) times the product of their discounts."""

    amount: Floats | float
    per_quote: Floats | float
    discounts: tuple[Discount, ...]


class Quoted(ABC):
    """The quoted instruments of one curve."""

    unit = PERCENT
    """The size of one unit of a quote, as a decimal."""
    tick = BASIS_POINT
    """The move of a quote for which its DV01 and its error are given, as a decimal."""

    def __init__(self, curve: str) -> None:
        self.curve = curve

    @abstractmethod
    def pillars(self, days: Days, tenors: tuple[str, ...]) -> Ints:
        """Return the days [date, tenor] from each date to each instrument's last payment."""

    @abstractmethod
    def strips(self, days: Days, months: Ints, more_days: Ints) -> list[Strip]:
        """Return the payments of one instrument for each entry of quote date and tenor."""


def parts_of(tenors: tuple[str, ...]) -> tuple[Ints, Ints]:
    """Return the whole months of each tenor, and its additional days."""
    months, days = np.array([*map(tenor_parts, tenors)], dtype=int).reshape(-1, 2).T
    return months, days


class ParBonds(Quoted):
    """Bonds priced at 100. A tenor of up to one coupon period is quoted as simple interest."""

    def __init__(self, curve: str, frequency: int) -> None:
        super().__init__(curve)
        self._step_months = 12 // frequency

    def pillars(self, days: Days, tenors: tuple[str, ...]) -> Ints:
        return tenor_offsets(days, tenors)

    def strips(self, days: Days, months: Ints, more_days: Ints) -> list[Strip]:
        """Return coupons and principal. A short first period earns its share of a coupon."""
        step, days = self._step_months, days[:, None]
        count = np.ceil((months + more_days * 12 / DAYS_PER_YEAR) / step).astype(int)[:, None]
        months_back = step * np.minimum(np.arange(count.max(), -1, -1), count)
        bounds = add_months(days + more_days[:, None], months[:, None] - months_back) - days
        ahead = np.maximum(bounds, 0)
        years = np.diff(ahead) / np.maximum(np.diff(bounds), 1) * step / 12
        years[:, -1:] = np.where(count == 1, ahead[:, -1:] / DAYS_PER_YEAR, years[:, -1:])
        today_and_maturity = np.outer(ahead[:, -1], np.arange(2))
        return [
            Strip(0.0, years, (Discount(self.curve, ahead[:, 1:]),)),
            Strip(np.array([-1.0, 1.0]), 0.0, (Discount(self.curve, today_and_maturity),)),
        ]
