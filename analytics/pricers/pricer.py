"""The interface for pricing items that are no plain payments, such as options.

A `Pricer` holds the items' terms, without a market. `Prices` are those items in one market. Values
are in the reporting currency.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np
import scipy

from ...schemas import terms
from ...schemas.arrays import Bools, Days, Floats, Ints
from ...schemas.messages.message import Message
from ..market.snapshot import Market
from ..numerics.rows import join_rows
from ..numerics.sums import sum_by
from .claims import Claims
from .rejections import reject

_BUMP = 1e-5


class Repricing(NamedTuple):
    """Amounts of principal that take a new rate on a day, each in its curve's currency."""

    position: Ints
    curve: Ints
    day: Days
    amount: Floats


class RateOptions(NamedTuple):
    """Options that each pay size x max(+-(rate - strike), 0) a year from `start` to `end`."""

    position: Ints
    start: Days
    end: Days
    forward: Floats
    strike: Floats
    size: Floats
    is_call: Bools


@dataclass(frozen=True)
class Pricer(ABC):
    """The terms of some items, as a dataclass of arrays with one entry for each item."""

    owner: Ints
    """The position of a chunk, or the column of a ladder, that each item adds to."""

    def __len__(self) -> int:
        return len(self.owner)

    @abstractmethod
    def priced(self, market: Market) -> Prices:
        """Return the items' prices in any market of the day on which they were created."""

    def values_in(self, markets: Sequence[Market]) -> Floats | None:
        """Return the values [market, item], or None if that is no faster than one by one."""
        return None

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Concatenate several pricers of this class into one."""
        return join_rows(parts)

    def owned_by(self, columns: Ints) -> Self:
        """Return the same items, each owned by the column that its position belongs to."""
        return replace(self, owner=columns[self.owner])

    def with_spread(self, spread: Floats, market: Market) -> Self:
        """Return the items with their payments, if any, discounted at a new spread [position]."""
        return self

    def prepaid(self, left: Callable[[Ints, Days], Floats]) -> Self:
        """Scale the items by `left`, the share of a position that is not prepaid by a day."""
        return self


class Prices(ABC):
    """Items in one market. A subclass must define `values` and `pnl`.

    The sensitivities default to finite differences of `pnl`, and may be overridden with exact ones.
    """

    convexity_step_bp: ClassVar[float] = 1
    """The move over which a difference of `pnl` gives the convexity."""

    def __init__(self, pricer: Pricer, market: Market) -> None:
        self.owner, self.market = pricer.owner, market

    @property
    @abstractmethod
    def values(self) -> Floats:
        """Return each item's value; NaN where the market lacks data that it needs."""

    @abstractmethod
    def pnl(self, moves: Floats, columns: int) -> Floats:
        """Return the change in value [scenario, owner] under factor moves [scenario, factor]."""

    def mean_pnl(self, moves: Floats, weights: Floats, desk: Ints) -> Floats:
        """Return each owner's mean P&L [owner, figure] under its desk's weights of the scenarios.

        `weights` is [desk, figure, scenario], and `desk` has one entry for each owner.
        """
        return np.einsum("pfs,sp->pf", weights[desk], self.pnl(moves, len(desk)))

    @property
    def cost_in_options(self) -> int:
        """Return the cost of one scenario, as the number of European options that take as long."""
        return 0

    def by_owner(self, item_values: Floats, columns: int) -> Floats:
        """Sum a figure of each item by the item's owner."""
        return sum_by(self.owner, item_values, columns)

    def check(self, positions: int) -> None:
        """Raise `PositionsRejected` for the chunk's positions that this market cannot value."""
        is_lacking = self.by_owner(np.isnan(self.values).astype(float), positions) > 0
        reject(is_lacking, terms.TYPE, Message("position_needs_unquoted_series"))

    def replication(self) -> tuple[Claims, scipy.sparse.csr_array] | None:
        """Return claims, and values [item, claim] that match each item's value and rate delta.

        An item needs them to take part in the run-off balance and in Basel's shocks.
        """
        return None

    def delta(self, columns: int) -> Floats:
        """Return dV/dx [owner, factor], excluding the delta of the replicating claims."""
        bumps = _BUMP * np.eye(self.market.factors.count)
        return (self.pnl(bumps, columns) - self.pnl(-bumps, columns)).T / (2 * _BUMP)

    def is_exposed(self, columns: int) -> Bools:
        """Return [owner, factor] whether a move of the factor can change the value."""
        return self.delta(columns) != 0

    def gamma(self, factors: Sequence[Ints]) -> list[Floats]:
        """Return each owner's d2V/dx2 over its `factors`, excluding the replicating claims'."""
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
        return [
            matrix[np.ix_(used_factors, used_factors)]
            for matrix, used_factors in zip(whole, factors, strict=True)
        ]

    def parallel_derivatives(self, columns: int) -> Floats:
        """Return -dV/dz and d2V/dz2 [2, owner], for a parallel move of all zero rates."""
        moves, step = np.zeros((2, self.market.factors.count)), 10 * _BUMP
        moves[:, self.market.factors.rates] = [[step], [-step]]
        up, down = self.pnl(moves, columns)
        return np.stack([(down - up) / (2 * step), (up + down) / step**2])

    def vega(self, columns: int) -> Floats:
        """Return the gain [owner, factor] if a quoted volatility rises by one unit of its quote."""
        return np.zeros((columns, self.market.factors.count))

    def off_the_money(self, columns: int) -> dict[int, Floats]:
        """Return totals of the items that a missing smile would affect, by volatility block.

        Each is [3, owner]: their value, -dV/dz, and the sum of each one's |dV/d ln(volatility)|.
        """
        return {}

    def moneyness(self) -> Floats:
        """Return each item's value if its exercise were certain, which `par` makes zero."""
        return self.values

    def repricing(self) -> list[Repricing]:
        """Return the underlying principal of a chunk's items times their delta, for the gap."""
        return []

    def rate_options(self) -> RateOptions | None:
        """Return a chunk's items as options on an interest rate, or None if they are not.

        The income of other items follows from their `repricing`.
        """
        return None


def join_pricers(parts: Sequence[Pricer]) -> tuple[Pricer, ...]:
    """Return one joined pricer for each class among the parts that has items."""
    by_class: dict[type[Pricer], list[Pricer]] = {}
    for part in filter(len, parts):
        by_class.setdefault(type(part), []).append(part)
    return tuple(
        kind.joined(members) if len(members) > 1 else members[0]
        for kind, members in by_class.items()
    )
