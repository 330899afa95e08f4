"""Continuously compounded zero rates from zero quotes or Svensson parameters."""

import numpy as np

from ....schemas.arrays import Floats

PERIODS_PER_YEAR = {"annual": 1, "semiannual": 2}
SVENSSON_PARAMETERS = ("BETA0", "BETA1", "BETA2", "BETA3", "TAU1", "TAU2")
SVENSSON_PILLARS = ("3M", "6M", "9M", "1Y", "18M", *(f"{years}Y" for years in range(2, 31)))


def to_continuous(rate: Floats, compounding: str) -> Floats:
    """Return the continuous rate z = f ln(1 + r/f), for f compounding periods a year."""
    periods = PERIODS_PER_YEAR.get(compounding)
    return periods * np.log1p(rate / periods) if periods else rate


def from_continuous(rate: Floats, compounding: str) -> Floats:
    """Return the rate r = f (exp(z/f) - 1), for f compounding periods a year."""
    periods = PERIODS_PER_YEAR.get(compounding)
    return periods * np.expm1(rate / periods) if periods else rate


def svensson_rates(parameters: Floats, years: Floats) -> Floats:
    """Return the rates [date, tenor] of Svensson curves with parameters [date, 6].

    The rate is b0 + b1 g(t/T1) + b2 (g(t/T1) - exp(-t/T1)) + b3 (g(t/T2) - exp(-t/T2)), where g(u)
    = (1 - exp(-u))/u. A row with neither b3 nor T2 is a Nelson-Siegel curve.
    """
    level, slope, hump, second_hump, tau, second_tau = (column[:, None] for column in parameters.T)
    is_short_form = (np.nan_to_num(second_hump) == 0) & ~(second_tau > 0)
    second_hump = np.where(is_short_form, 0.0, second_hump)
    first, second = years / tau, years / np.where(is_short_form, 1.0, second_tau)
    first_mean, second_mean = -np.expm1(-first) / first, -np.expm1(-second) / second
    return (
        level
        + slope * first_mean
        + hump * (first_mean - np.exp(-first))
        + second_hump * (second_mean - np.exp(-second))
    )
