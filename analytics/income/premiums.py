"""Amortise premiums and discounts at a constant yield."""

import numpy as np

from ...schemas.arrays import Floats, Ints
from ..conventions.dates import DAYS_PER_YEAR
from ..numerics.searching import search_rows
from ..numerics.sums import sums_to_end


def premiums_left(
    cash: Floats, beyond_par: Floats, ends: Ints, par: Floats, premium: Floats, days: Ints
) -> Floats:
    """Return the premium [contract, day] that is not yet amortised after so many days.

    `cash` [contract, period] is paid after `ends` days, and `par` is the balance with accrued
    interest. What is left is the value of the remaining payments at the yield of `par + premium`,
    less their value at the yield of `par`. Only the first of the two includes what repayments pay
    `beyond_par`.
    """
    years, rows = ends / DAYS_PER_YEAR, np.arange(len(cash))[:, None]
    later = rows, search_rows(np.maximum.accumulate(ends, axis=1), rows, days + 1)

    def values(cash: Floats, amount: Floats) -> Floats:
        rate = _yields(cash / amount[:, None], years)[:, None]
        remaining = np.pad(sums_to_end(cash * np.exp(-rate * years)), ((0, 0), (0, 1)))
        return remaining[later] * np.exp(np.minimum(rate * days / DAYS_PER_YEAR, 500))

    left = values(cash + beyond_par, par + premium) - values(cash, par)
    left[:, 0] = premium
    return left


def premium_yields(cash: Floats, ends: Ints, par: Floats, premium: Floats) -> Floats:
    """Return the yearly yield at `par + premium` less that at `par`, with the arguments above.

    In the last three months it fades out, because a rounded book value would be a large yield.
    """
    years = ends / DAYS_PER_YEAR
    paid, at_par = (_yields(cash / amount[:, None], years) for amount in (par + premium, par))
    life = (years * (cash != 0)).max(axis=1)
    return np.expm1(at_par + (paid - at_par) * np.minimum(4 * life, 1)) - np.expm1(at_par)


def _yields(cash: Floats, years: Floats) -> Floats:
    """Return the continuously compounded rate at which each row of payments is worth one."""
    rate = np.zeros(len(cash))
    for _ in range(8):  # Newton's steps on the logarithm, which is nearly linear in the rate.
        present = cash * np.exp(-rate[:, None] * years)
        value = np.maximum(present.sum(axis=1), 1e-12)
        rate += np.log(value) * value / np.maximum((present * years).sum(axis=1), 1e-12)
    return rate
