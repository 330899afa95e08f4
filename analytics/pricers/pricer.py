"""What prices the payments that do not fit a ladder, such as options.

A `Pricer` holds items and no market. `Prices` are those items in a market.
Values are in the reporting currency.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import NamedTuple, Self

import numpy as np
import scipy

from ...schemas import terms
from ...schemas.arrays import Bools, Days, Floats, Ints
from ...schemas.messages.message import Message
from ..market.snapshot import Market
from ..numerics.sums import sum_by
from .claims import Claims
from .rejections import reject

_BUMP = 1e-5


class Repricing(NamedTuple):
    """Principal that takes a new rate on a day, in its curve's currency; one entry an amount."""

    position: Ints
    curve: Ints
    day: Days
    amount: Floats


class RateOptions(NamedTuple):
    """Interest of size x max(+-(rate - strike), 0) a year from `start` to `end`, one entry each."""

    position: Ints
    start: Days
    end: Days
    forward: Floats
    strike: Floats
    size: Floats
    is_call: Bools


@dataclass(frozen=True)
class Pricer(ABC):
    """A dataclass of arrays with one entry an item."""

    owner: Ints
    """The position of a chunk, or the column of a ladder, that each item adds to."""

    def __len__(self) -> int:
        return len(self.owner)

    @abstractmethod
    def priced(self, market: Market) -> Prices:
        """In any market of the day on which it was made."""

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Several of one class as one."""
        names = (field.name for field in fields(cls))
        return cls(**{n: np.concatenate([getattr(part, n) for part in parts]) for n in names})

    def owned_by(self, columns: Ints) -> Self:
        """The same items, each adding to the column that its position belongs to."""
        return replace(self, owner=columns[self.owner])

    def with_spread(self, spread: Floats, market: Market) -> Self:
        """With its payments discounted at another spread [position], if it discounts any."""
        return self

    def prepaid(self, left: Callable[[Ints, Days], Floats]) -> Self:
        """Scale the items by `left`, the share of a position that earns what is paid on a day."""
        return self


class Prices(ABC):
    """A subclass gives `values` and `pnl`. All else follows from them, unless it knows better."""

    def __init__(self, pricer: Pricer, market: Market) -> None:
        self.owner, self.market = pricer.owner, market

    @property
    @abstractmethod
    def values(self) -> Floats:
        """[item]; NaN where the market lacks what an item needs."""

    @abstractmethod
    def pnl(self, moves: Floats, columns: int) -> Floats:
        """[scenario, owner]: the change in value under factor moves [scenario, factor]."""

    def mean_pnl(self, moves: Floats, weights: Floats, desk: Ints) -> Floats:
        """Return each owner's mean P&L [owner, figure] under its desk's weights of the scenarios.

        `weights` is [desk, figure, scenario], and `desk` has one entry for each owner.
        """
        return np.einsum("pfs,sp->pf", weights[desk], self.pnl(moves, len(desk)))

    @property
    def cost_in_options(self) -> int:
        """Return the cost of one scenario, as the number of European options that take as long."""
        return 0

    def by_owner(self, of_items: Floats, columns: int) -> Floats:
        """Add up a figure of each item."""
        return sum_by(self.owner, of_items, columns)

    def check(self, positions: int) -> None:
        """Raise `PositionsRejected` for those of a chunk that this market cannot value."""
        is_lacking = self.by_owner(np.isnan(self.values).astype(float), positions) > 0
        reject(is_lacking, terms.TYPE, Message("position_needs_unquoted_series"))

    def replication(self) -> tuple[Claims, scipy.sparse.csr_array] | None:
        """Claims, and values of them [item, claim] that have each item's value and rate delta.

        An item needs them to take part in the run-off balance and in Basel's shocks.
        """
        return None

    def delta(self, columns: int) -> Floats:
        """[owner, factor]: dV/dx, beyond that of the replicating claims."""
        bumps = _BUMP * np.eye(self.market.factors.count)
        return (self.pnl(bumps, columns) - self.pnl(-bumps, columns)).T / (2 * _BUMP)

    def is_exposed(self, columns: int) -> Bools:
        """[owner, factor]: whether a move of the factor can change the value."""
        return self.delta(columns) != 0

    def gamma(self, factors: Sequence[Ints]) -> list[Floats]:
        """For each owner, d2V/dx2 among its `factors`, beyond that of the replicating claims."""
        columns, step = len(factors), 10 * _BUMP
        used = np.flatnonzero(self.is_exposed(columns).any(axis=0))
        unit = step * np.eye(self.market.factors.count)[used]
        whole = np.zeros((columns, self.market.factors.count, self.market.factors.count))
        for row, bump in zip(used, unit, strict=True):
            along, across = (
                self.pnl(moves, columns) + self.pnl(-moves, columns)
                for moves in (bump + unit, bump - unit)
            )
            whole[:, row, used] = (along - across).T / (4 * step**2)
        return [matrix[np.ix_(own, own)] for matrix, own in zip(whole, factors, strict=True)]

    def parallel_derivatives(self, columns: int) -> Floats:
        """-dV/dz and d2V/dz2 [2, owner], for a parallel move of all zero rates."""
        moves, step = np.zeros((2, self.market.factors.count)), 10 * _BUMP
        moves[:, self.market.factors.rates] = [[step], [-step]]
        up, down = self.pnl(moves, columns)
        return np.stack([(down - up) / (2 * step), (up + down) / step**2])

    def vega(self, columns: int) -> Floats:
        """[owner, factor]: the gain when a quoted volatility rises by one unit of its quote."""
        return np.zeros((columns, self.market.factors.count))

    def off_the_money(self, columns: int) -> dict[int, Floats]:
        """Of the items on which a smile would bear, by the block of their volatility.

        Each is [3, owner]: their value, -dV/dz, and the sum of each one's |dV/d ln(volatility)|.
        """
        return {}

    def moneyness(self) -> Floats:
        """[item]: what it would be worth without its choice; `par` makes that zero."""
        return self.values

    def repricing(self) -> list[Repricing]:
        """Of a chunk's items: their underlying times their delta, for the gap."""
        return []

    def rate_options(self) -> RateOptions | None:
        """Of a chunk's items, if they bound an interest rate; others earn by their `repricing`."""
        return None


def join_pricers(parts: Sequence[Pricer]) -> tuple[Pricer, ...]:
    """One for each class among them that has items."""
    by_class: dict[type[Pricer], list[Pricer]] = {}
    for part in filter(len, parts):
        by_class.setdefault(type(part), []).append(part)
    return tuple(kind.joined(of) if len(of) > 1 else of[0] for kind, of in by_class.items())
