"""A plain, slow valuation of a right to end a fixed-rate contract, which shares no code with ours.

The contract is counted 30E/360 on unadjusted dates, so each period is 1/frequency of a year. The
model is Hull and White's in its linear Gaussian form. Each variance is found by Brent's method on
Jamshidian's formula, and the right is rolled back on a grid of thousands of points.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
from payments import months_after
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import brentq
from scipy.stats import norm

GRID = np.linspace(-10, 10, 4001)


@dataclass(frozen=True)
class Contract:
    """One unit that starts on `start`, and can be ended at par after the periods `calls`."""

    start: date
    frequency: int
    rates_pct: tuple[float, ...]
    """One for each period."""
    calls: range
    amortisation: str = "bullet"
    is_put: bool = False

    def day(self, periods):
        return months_after(self.start, periods * 12 // self.frequency)

    def row(self):
        """The same contract as a position."""
        rates = "/".join(f"{rate:.4f}" for rate in self.rates_pct[:: self.frequency])
        has_steps = len(set(self.rates_pct)) > 1
        return {
            "type": "callable_bond",
            "exercise": "bermudan",
            "option_type": "put" if self.is_put else "call",
            "start_date": self.start,
            "maturity_date": self.day(len(self.rates_pct)),
            "expiry_date": self.day(self.calls[0]),
            "frequency": self.frequency,
            "day_count": "30E/360",
            "roll": "unadjusted",
            "amortisation": self.amortisation,
        } | ({"rate_steps_pct": rates} if has_steps else {"rate_pct": self.rates_pct[0]})

    def balances(self):
        """Before each period, and zero after the last."""
        count, rate = len(self.rates_pct), self.rates_pct[0] / 100 / self.frequency
        done = np.arange(count + 1)
        if self.amortisation == "annuity":
            return ((1 + rate) ** count - (1 + rate) ** done) / ((1 + rate) ** count - 1)
        return 1 - done / count if self.amortisation == "linear" else 1.0 * (done < count)


def right_and_europeans(contract, today, zero_rate, volatility, reversion=0.03):
    """The right's value, and that of each date alone. `zero_rate` is a function of years."""
    balance = contract.balances()
    years = np.array([(contract.day(n) - today).days / 365 for n in range(len(balance))])
    discount = np.exp(-zero_rate(years) * years)
    accrual = np.append(0, balance[:-1]) / contract.frequency
    paid = accrual * np.append(0, contract.rates_pct) / 100 - np.diff(balance, prepend=1)
    sign = -1 if contract.is_put else 1
    h = -np.expm1(-reversion * years) / reversion
    h -= h[len(h) // 2]

    def worth(call, deviation, z):
        present = np.append(-balance[call], paid[call + 1 :]) * discount[call:]
        moves = h[call:] * deviation
        return np.exp(-np.multiply.outer(z, moves) - moves**2 / 2) @ present, present, moves

    def excess(deviation, call, side, target):
        """Jamshidian's price less the target."""
        reach = 20 + 2 * np.abs(h[call:] * deviation).max()
        root = brentq(lambda z: worth(call, deviation, z)[0], -reach, reach)
        _, present, moves = worth(call, deviation, root)
        return side * present @ norm.cdf(side * (root + moves)) - target

    deviations, europeans = [], []
    for call in contract.calls:
        annuity, forward = accrual[call + 1 :] @ discount[call + 1 :], worth(call, 0, 0.0)[0]
        spread = annuity * volatility * np.sqrt(years[call])
        d = abs(forward) / spread if spread else np.inf
        time_value = spread * (norm.pdf(d) - d * norm.sf(d)) if spread else 0
        europeans.append(max(sign * forward, 0) + time_value)
        mean_decay = (
            accrual[call + 1 :] * discount[call + 1 :] @ np.exp(-reversion * years[call + 1 :])
        )
        deviation = spread / mean_decay
        if d < 6:
            terms = call, -np.sign(forward), time_value
            deviation = brentq(excess, deviation / 3, 3 * deviation, terms)
        deviations.append(max([deviation, *deviations[-1:]]))

    values, later, sparse = 0 * GRID, deviations[-1], GRID[::8]
    for call, deviation in zip(contract.calls[::-1], deviations[::-1], strict=True):
        if deviation < later:
            kept = deviation / later
            step = np.sqrt(1 - kept**2) / (GRID[1] - GRID[0])
            values = gaussian_filter1d(values, step, mode="nearest", truncate=7)
            values = CubicSpline(GRID, values)(kept * GRID)
        given = CubicSpline(sparse, worth(call, deviation, sparse)[0])(GRID)
        values, later = np.maximum(values, sign * given), deviation
    return values @ norm.pdf(GRID) * (GRID[1] - GRID[0]), np.array(europeans)
