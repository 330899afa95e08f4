"""The grid of standard loans, between which pooled loans are interpolated.

A standard loan begins on its first repayment date with a balance of one. After the share u of its
length, its balance is 1 - (1 - residual) (exp(k u) - 1)/(exp(k) - 1). That is an annuity if the
*curvature* k is its rate times its length, even repayment if k is zero, and prepayment if k is
negative. Its rate is the forward rate of such a loan plus its *moneyness*. The grid has an axis of
mean life rather than of length, as the shape then matters little and needs few nodes.

It can be repaid after each of its first periods, and later at growing intervals. The payments
within such an interval are merged into one. Fewer dates make a right worth less, in proportion to
the interval and to the interest that exercise saves. To make up for that, each date is decided
later, by a share of the time that its interval adds to a period.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar, cast

import numpy as np
from scipy.special import exprel

from ....schemas.arrays import Bools, Floats, Ints
from ...market.snapshot import Market
from ...numerics.rows import Rows
from ...numerics.sums import sums_to_end
from ..claims import fixed_keys
from .contracts import Contracts
from .solver import chances_of, shapes_of

A = TypeVar("A", Floats, Ints)
YEAR_DAYS = 365.25
FREQUENCIES = np.array([4, 6, 12])
_LIVES_YEARS = 0.05 * 1.4 ** (np.arange(177) / 8)
_LONGEST_YEARS = 100
_WAITS_DAYS = np.rint(36.5 * (1.6 ** (np.arange(105) / 8) - 1))
_RESIDUALS = np.linspace(0, 2, 33)
_CURVATURES = 3 * np.sinh(np.arange(-16, 17) * 0.45 / 2)
_MONEYNESS = np.linspace(-0.2, 0.2, 1281)
_NODES = _LIVES_YEARS, _WAITS_DAYS, _RESIDUALS, _CURVATURES, _MONEYNESS
NOTICE_STEP_DAYS, SPREADS = 14, 0.0025 * np.arange(-3, 13)
_KINDS = 128, 256, 2, 54, len(FREQUENCIES), 2, len(SPREADS)
_INTERVAL_YEARS = 0.2
"""After t years, the interval between two dates is about this times sqrt(t)."""
_DELAY = 0.4
"""The share that best reproduces loans that are solved on all their dates."""
_DATES = 110
_KNOTS = np.linspace(0, 1, 25) ** 2


class Kinds(NamedTuple):
    """The terms that a pooled loan shares with all its standard loans, as whole numbers."""

    curve: Ints
    series: Ints
    is_put: Bools
    notice: Ints
    """The notice period, in steps of `NOTICE_STEP_DAYS`."""
    frequency: Ints
    """Its place in `FREQUENCIES`."""
    is_actual_360: Bools
    spread: Ints
    """Its place in `SPREADS`. Rate and balance are net of the spread, so this only restores the
    contract's own mean life, by which its volatility is looked up."""

    def first_keys(self) -> Ints:
        """Return the key of each kind's first standard loan; a node of the grid is added to it."""
        return np.ravel_multi_index(self, _KINDS) * np.prod([*map(len, _NODES)])


@dataclass(frozen=True)
class Policies(Rows):
    """The exercise behaviour of standard loans in one market."""

    rate: Floats
    discount: Floats
    """The discount factor of its first date."""
    annuity_years: Floats
    """The value on its first date of earning a rate of one on its balance."""
    chance: Floats
    """[loan, knot]: the probability of exercise by a share of the length; negative for a put.

    The same shares serve every length, so that these are smooth along that axis too."""
    ended: Floats
    """The share of the loan's DV01, from its first date on, that the right removes."""
    time_value: Floats
    """What the right is worth on that date, beyond the loan's payments times those chances."""


def _share_unpaid(curvature: Floats) -> Floats:
    """Return the mean over time of the share of all repayments that is still to come."""
    k = np.where(np.abs(curvature) < 1e-5, 1e-5, curvature)
    return 1 - 1 / k + 1 / np.expm1(k)


def coordinates(
    life_years: Floats, wait_days: Floats, residual: Floats, share_unpaid: Floats, moneyness: Floats
) -> list[Floats]:
    """Return the terms in the form in which a right's value is smoothest, one for each axis."""
    wait = np.log1p(wait_days / 36.5)
    return [np.log(life_years), wait, residual, np.log(share_unpaid), moneyness]


AXES = coordinates(*_NODES[:3], _share_unpaid(_CURVATURES), _MONEYNESS)


def balances(residual: Floats, curvature: Floats, u: Floats) -> Floats:
    """Return the balance after the share u of the length."""
    return 1 - (1 - residual) * u * exprel(curvature * u) / exprel(curvature)


def curvature_for(share_unpaid: Floats) -> Floats:
    """Return the curvature of the standard loans that repay as early as this."""
    return np.interp(np.log(share_unpaid), AXES[3], _CURVATURES)


def interval_periods(periods: Ints, frequency: Ints) -> Ints:
    """Return the periods between two repayment dates, so many periods after the first."""
    return np.maximum(np.rint(_INTERVAL_YEARS * np.sqrt(periods * frequency)).astype(int), 1)


def _dates(frequency: int) -> list[int]:
    """Return the number of periods from the first repayment date to each one."""
    periods = [0]
    while len(periods) <= _DATES:
        periods.append(
            periods[-1] + int(interval_periods(np.array(periods[-1]), np.array(frequency)))
        )
    return periods


_PERIODS = np.array([*map(_dates, FREQUENCIES)])


def chance_at(chance: Floats, u: Floats) -> Floats:
    """Read `Policies.chance` after the shares u [loan, period] of each loan's length."""
    place = np.sqrt(np.clip(u, 0, 1 - 1e-12)) * (len(_KNOTS) - 1)
    left = place.astype(int)
    place -= left
    left += len(_KNOTS) * np.arange(len(u))[:, None]
    return chance.take(left) + place * np.diff(chance, append=0).take(left)


class _Terms(NamedTuple):
    """The terms of standard loans, as columns. `start` and `end` [loan, interval] are in years."""

    kinds: Kinds
    length: Floats
    wait_days: Floats
    residual: Floats
    curvature: Floats
    period: Floats
    start: Floats
    end: Floats

    @classmethod
    def of(cls, keys: Ints) -> "_Terms":
        """Decode the terms of standard loans from their keys."""
        places = np.unravel_index(keys, (*_KINDS, *map(len, _NODES)))
        kinds, nodes = Kinds(*places[: len(_KINDS)]), places[len(_KINDS) :]  # pyright: ignore[reportArgumentType]
        life, wait_days, residual, curvature, _ = (
            axis[place, None] for axis, place in zip(_NODES, nodes, strict=True)
        )
        mean_balance = residual + (1 - residual) * _share_unpaid(curvature)
        length = np.minimum(life / mean_balance, _LONGEST_YEARS)
        period = 1 / FREQUENCIES[kinds.frequency, None]
        dates = np.minimum(_PERIODS[kinds.frequency] * period, length)
        width = (dates < length).sum(axis=1).max()
        start, end = dates[:, :width], dates[:, 1 : width + 1]
        return cls(kinds, length, wait_days, residual, curvature, period, start, end)

    @property
    def middles(self) -> Floats:
        """Return the share of the length that has passed in the middle of each interval."""
        return (self.start + self.end) / (2 * self.length)

    def set_apart(self, chance: Floats) -> Floats:
        """Return the chance that each entry is exchanged, from `Policies.chance`."""
        chances, last = chance_at(chance, self.middles), (self.end > self.start).sum(axis=1) - 1
        return _entries(
            chances[np.arange(len(chances)), last, None], np.diff(chances, prepend=0), chances
        )


def standard_loans(keys: Ints, rate: Floats, chance: Floats | None = None) -> Contracts:
    """Return the rights of the loans with these keys, less their payments times `chance`.

    The entries are the residual, and then for each interval its opening balance and its payments.
    """
    terms = _Terms.of(keys)
    kinds, length, wait_days, residual, curvature, period, start, end = terms
    count = (end > start).sum(axis=1)
    is_there, number = end > start, np.arange(count.max())

    def balance_at(years: Floats) -> Floats:
        return balances(residual, curvature, years / length) * is_there

    last_start, opening = np.maximum(end - period, start), balance_at(start)
    mean = (opening + 4 * balance_at((start + last_start) / 2) + balance_at(last_start)) / 6
    accrual = mean * (end - start) * np.where(kinds.is_actual_360, YEAR_DAYS / 360, 1)[:, None]
    repaid, paid_at = opening - balance_at(end), end - (last_start - start) / 2
    gross = opening * np.exp(SPREADS[kinds.spread, None] * start)
    areas = (mean * (end - start)) * np.exp(SPREADS[kinds.spread, None] * (start + last_start) / 2)
    life = sums_to_end(areas) / np.maximum(gross, 1e-12)
    delay = np.maximum(np.diff(start, prepend=0) - period, 0) * _DELAY
    notice_days = NOTICE_STEP_DAYS * kinds.notice[:, None]
    days = np.rint(_entries(length, start, paid_at) * YEAR_DAYS + wait_days + notice_days)
    days = days.astype(int)
    principal = _entries(residual, -opening, repaid)
    accrual, until = _entries(0 * length, 0 * start, accrual), (number + 1) * is_there
    return Contracts(
        sign=1.0 - 2 * kinds.is_put,
        strike=rate,
        curve=kinds.curve,
        series=kinds.series,
        exercises=count,
        expiry_days=np.rint((start + delay) * YEAR_DAYS + wait_days).astype(int) * is_there,
        years=life,
        keys=fixed_keys(kinds.curve[:, None], days),
        amount=principal + rate[:, None] * accrual,
        accrual=accrual,
        principal=principal,
        days=days,
        since=_entries(0 * count[:, None], number * is_there, 0 * until),
        until=_entries(count[:, None], until, until),
        set_apart=np.zeros(days.shape) if chance is None else terms.set_apart(chance),
    )


def _entries(residual: A, opening_balances: A, payments: A) -> A:
    """Interleave columns into entries, so that an entry's index is the same for any padding."""
    pairs = np.dstack([opening_balances, payments]).reshape(len(residual), -1)
    return cast(A, np.hstack([residual, pairs]))


def policies_of(keys: Ints, market: Market) -> Policies:
    """Find the rates of these standard loans in a market, and solve their rights."""
    free = standard_loans(keys, np.zeros(len(keys)))
    units = free.unit_values(market)
    annuity = free.accrual * units
    principal = free.principal * units
    forward = units[:, 1] - principal[:, ::2].sum(axis=1)
    rate = np.nan_to_num(forward / annuity.sum(axis=1)) + _MONEYNESS[keys % len(_MONEYNESS)]
    amount = free.amount + rate[:, None] * free.accrual
    loans = replace(free, strike=rate, amount=amount)
    used, slope = map(np.nan_to_num, chances_of(loans, market))
    plain_slope = -(amount * units * shapes_of(free)[:, 0])[:, ::2].sum(axis=1)
    terms, rows = _Terms.of(keys), np.arange(len(keys))[:, None]
    middles = terms.middles
    at = np.clip(_KNOTS, middles[:, :1], middles[rows, free.exercises[:, None] - 1])
    # With each loan's shares moved along by two, one interpolation serves them all.
    chance = np.interp(at + 2 * rows, (middles + 2 * rows).ravel(), used[:, 2::2].ravel())
    beyond = used - terms.set_apart(chance)
    return Policies(
        rate,
        units[:, 1] / market.curve_fx[free.curve],
        annuity.sum(axis=1) / units[:, 1],
        chance,
        ended=free.sign * slope / plain_slope,
        time_value=(beyond * amount * units).sum(axis=1) / units[:, 1],
    )
