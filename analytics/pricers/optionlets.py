"""European options as an instrument describes them: on sums of payments, with dates as days."""

from dataclasses import dataclass

import numpy as np

from ...schemas.arrays import Bools, Days, Floats, Ints


@dataclass(frozen=True)
class Summands:
    """Terms amount x D(pay) x P(start)/P(end) of several sums; `owner` is the sum of each."""

    owner: Ints
    curve: Ints
    pay: Days
    amount: Floats
    index: Ints
    start: Days
    end: Days


def summands(
    owner: Ints,
    curve: Ints,
    pay: Days | int,
    amount: Floats | float,
    ratio: tuple[Ints, Days, Days] | None = None,
) -> Summands:
    """Broadcast the arguments against each other and keep the summands that are not zero."""
    columns = np.broadcast_arrays(owner, curve, pay, amount, *(ratio or (curve, pay, pay)))
    keep = columns[3] != 0
    return Summands(*(column[keep] for column in columns))


@dataclass(frozen=True)
class Optionlets:
    """European options worth size x A x option(B/A, strike), one entry each.

    A is the sum of `annuity` and B that of `underlying`; a summand's owner is its option.
    """

    position: Ints
    size: Floats
    is_call: Bools
    strike: Floats
    expiry: Days
    annuity: list[Summands]
    underlying: list[Summands]
    repricing: list[tuple[Ints, Days, Floats | float]]
    """The curve, day and principal of the underlying's repricing, for a delta of one."""
    is_on_price: bool = False
    """Whether B/A is a price or an FX rate, rather than an interest rate."""
    sensitivity: list[Summands] | None = None
    """For an option on a bond, the sum C for which C/A is the price's change per unit of yield.
    That converts a normal volatility of rates into one of the price."""
    compounding: tuple[Days, Days] | None = None
    """For a compounded overnight rate, which is known only at `expiry`, the first day of its period
    and the period's length in days."""
