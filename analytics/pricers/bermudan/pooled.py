"""Value borrowers' rights to repay by interpolating between standard loans.

Most of a right's value and DV01 lies in the loan's own payments, each times the chance that the
loan has been repaid by then. Those are plain payments, and go into the ladder. The remainder is the
right's time value and its convexity. It is interpolated from the standard loans around the loan:
their rights, less their own chance-weighted payments.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from ....schemas.arrays import Floats, Ints
from ...market.snapshot import Market
from ...numerics.rows import R, join_rows
from ..pricer import Pricer, Repricing
from .contracts import Contracts
from .prices import BermudanPrices
from .row_cache import RowCache, cache_in
from .standard_loans import Policies, policies_of, standard_loans

_BLOCK_LOANS = 10_000
"""How many standard loans are tabulated at once, which bounds the memory for that step."""


def policies(keys: Ints, market: Market) -> Policies:
    """Return how the rights of the standard loans with these keys are used in a market."""
    return cache_in(market, Policies).rows(keys, lambda new: policies_of(keys[new], market))


@dataclass(frozen=True)
class PooledRights(Pricer):
    """Rights to repay, represented as holdings of the standard loans with `keys`.

    `notionals` [item, standard loan] is the balance that each item has of each.
    """

    keys: Ints
    notionals: scipy.sparse.csr_array
    policies: RowCache[Policies]
    """The exercise behaviour in the market in which the loans were placed. All chunks share it, to
    save memory."""

    @classmethod
    def of(cls, owner: Ints, keys: Ints, sizes: Floats, market: Market) -> Self:
        """Return holdings of the standard loans with `keys` [item, node], in these sizes.

        `policies` must have solved those loans in this market.
        """
        distinct, column = np.unique_inverse(keys)
        notionals = by_node(column, sizes, len(distinct))
        return cls(owner, distinct, notionals, cache_in(market, Policies))

    @cached_property
    def contracts(self) -> Contracts:
        return self.contracts_at(slice(None))

    def contracts_at(self, places: Ints | slice) -> Contracts:
        """Return the remainders of some of its standard loans."""
        found = self.policies.known(self.keys[places])
        return standard_loans(self.keys[places], found.rate, found.chance)

    def priced(self, market: Market) -> PooledPrices:
        return PooledPrices(self, market)

    def owned_by(self, columns: Ints) -> Self:
        return self._summed(columns[self.owner], self.notionals.tocoo())

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:  # pyright: ignore[reportIncompatibleMethodOverride]
        first = parts[0]
        for part in parts:
            if part.policies is not first.policies:  # It was placed on another machine.
                first.policies.add_from(part.policies, part.keys)
        owner, keys = (
            np.concatenate([getattr(part, n) for part in parts]) for n in ("owner", "keys")
        )
        notionals = scipy.sparse.coo_array(
            scipy.sparse.block_diag([part.notionals for part in parts])
        )
        return replace(first, keys=keys)._summed(owner, notionals)

    def _summed(self, owner: Ints, notionals: scipy.sparse.coo_array) -> Self:
        """Return the rights with the notionals of equal owners and equal keys added up."""
        (owner, row), (keys, column) = np.unique_inverse(owner), np.unique_inverse(self.keys)
        cells, shape = (row[notionals.row], column[notionals.col]), (len(owner), len(keys))
        summed = scipy.sparse.csr_array((notionals.data, cells), shape)
        return replace(self, owner=owner, keys=keys, notionals=summed)


def by_node(columns: Ints, weights: Floats, count: int) -> scipy.sparse.csr_array:
    """Return weights [loan, node] as a matrix [loan, standard loan] with `count` columns."""
    starts = np.arange(len(columns) + 1) * columns.shape[1]
    return scipy.sparse.csr_array((weights.ravel(), columns.ravel(), starts), (len(columns), count))


class PooledPrices(BermudanPrices):
    """Pooled rights in one market. Each standard loan is solved once, and cached for all chunks."""

    def __init__(self, rights: PooledRights, market: Market) -> None:
        super().__init__(rights, market, rights.notionals)
        self._rights = rights

    @property
    def contracts(self) -> Contracts:
        return self._rights.contracts

    def solved(self, solve: Callable[[Contracts, Market], R]) -> R:
        rights = self._rights

        def compute_missing(new: Ints) -> R:
            is_all = len(new) == len(rights.keys)
            return solve(rights.contracts if is_all else rights.contracts_at(new), self.market)

        return cache_in(self.market, (solve, rights.policies.name)).rows(
            rights.keys, compute_missing
        )

    def derived(self, name: Hashable, derive: Callable[[BermudanPrices], R]) -> R:
        rights, market = self._rights, self.market

        def compute_missing(new: Ints) -> R:
            blocks = np.array_split(rights.keys[new], -(-len(new) // _BLOCK_LOANS))
            parts = [derive(PooledPrices(replace(rights, keys=keys), market)) for keys in blocks]
            return join_rows(parts)

        cache = cache_in(market, (name, rights.policies.name, id(market.factors)))
        return cache.rows(rights.keys, compute_missing)

    def repricing(self) -> list[Repricing]:
        """Return nothing, as the plain payments that were split off hold all the principal."""
        return []
