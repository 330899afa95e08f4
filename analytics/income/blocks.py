"""Hold balances with the amounts that their contracts pay and accrue in each step."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...schemas.arrays import Bools, Floats, Ints
from . import records
from .steps import Accrual, Steps


@dataclass
class Block:
    """Balances with their contractual amounts, in the reporting currency."""

    leg: Ints
    """The number of each balance's leg, from which it takes its terms."""
    balance: Floats
    amounts: Floats
    """As [balance, step, amount]; see `records`."""
    facts: dict[str, Floats | Ints | Bools | float] = field(default_factory=dict)
    """What the leg's terms do not tell, by the name of a field of `pool_terms.Facts`."""


def by_step(
    steps: Steps,
    end: Ints,
    principal: Floats,
    yearly_interest: Floats | float = 0.0,
    start: Ints | int = 0,
    accrual: Ints | int = Accrual.ACTUAL,
    known_until: Ints | int = 10**6,
    is_prepaid_on: Bools | bool = False,
    width: int = records.PLAIN_AMOUNTS,
) -> Floats:
    """Return the amounts [contract, step, amount] of periods, whose days count from today."""
    from .step_kernels import add_periods  # Loading numba takes time.

    def full(values: Floats | Ints | Bools | float, dtype: type, axes: int = 2) -> NDArray[Any]:
        return np.require(np.broadcast_to(values, end.shape[:axes]), dtype, ["C", "W"])

    amounts = np.zeros((len(end), len(steps), width))
    add_periods(
        *(amounts, full(start, int), full(end, int), full(principal, float)),
        *(full(yearly_interest, float), full(known_until, int, 1), full(is_prepaid_on, bool)),
        *(full(accrual, int, 1), steps.days, steps.years_per_day),
    )
    return amounts
