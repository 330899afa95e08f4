"""Borrowers' rights to repay, pooled.

Most of a right's value and DV01 lies in the loan's own payments, each times the chance that the
loan has been repaid by then. Those are plain payments, and go into the ladder. The remainder is the
right's time value, and how it bends as the market moves. That is taken from the standard loans
around the loan: their rights, less their own such payments.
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
from ...numerics.distinct import distinct_places
from ..pricer import Pricer, Repricing
from .contracts import Contracts, R
from .prices import BermudanPrices
from .row_cache import RowCache, cache_in
from .standard_loans import Policies, policies_of, standard_loans


def policies(keys: Ints, market: Market) -> Policies:
    """Return how the rights of the standard loans with these keys are used in a market."""
    return cache_in(market, Policies).rows(keys, lambda new: policies_of(keys[new], market))


@dataclass(frozen=True)
class PooledRights(Pricer):
    """`held` [item, standard loan] is the balance that each item has of the loans with `keys`."""

    keys: Ints
    held: scipy.sparse.csr_array
    policies: RowCache[Policies]
    """Of the market in which the loans were placed. All chunks share it, to save memory."""

    @classmethod
    def of(cls, owner: Ints, keys: Ints, sizes: Floats, market: Market) -> Self:
        """Hold the standard loans with `keys` [item, node], which `policies` has solved."""
        distinct, column = distinct_places(keys)
        held = by_node(column, sizes, len(distinct))
        return cls(owner, distinct, held, cache_in(market, Policies))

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
        return self._summed(columns[self.owner], self.held.tocoo())

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:  # pyright: ignore[reportIncompatibleMethodOverride]
        first = parts[0]
        for part in parts:
            if part.policies is not first.policies:  # It was placed on another machine.
                first.policies.add_from(part.policies, part.keys)
        owner, keys = (np.concatenate([getattr(of, n) for of in parts]) for n in ("owner", "keys"))
        held = scipy.sparse.coo_array(scipy.sparse.block_diag([part.held for part in parts]))
        return replace(first, keys=keys)._summed(owner, held)

    def _summed(self, owner: Ints, held: scipy.sparse.coo_array) -> Self:
        (owner, row), (keys, column) = distinct_places(owner), distinct_places(self.keys)
        cells, shape = (row[held.row], column[held.col]), (len(owner), len(keys))
        summed = scipy.sparse.csr_array((held.data, cells), shape)
        return replace(self, owner=owner, keys=keys, held=summed)


def by_node(columns: Ints, weights: Floats, count: int) -> scipy.sparse.csr_array:
    """Return weights [loan, node] as a matrix [loan, standard loan] with `count` columns."""
    starts = np.arange(len(columns) + 1) * columns.shape[1]
    return scipy.sparse.csr_array((weights.ravel(), columns.ravel(), starts), (len(columns), count))


class PooledPrices(BermudanPrices):
    """Each standard loan is solved once in a market, whichever chunk asks first."""

    def __init__(self, rights: PooledRights, market: Market) -> None:
        super().__init__(rights, market, rights.held)
        self._rights = rights

    @property
    def contracts(self) -> Contracts:
        return self._rights.contracts

    def solved(self, solve: Callable[[Contracts, Market], R]) -> R:
        rights = self._rights

        def of_new(new: Ints) -> R:
            is_all = len(new) == len(rights.keys)
            return solve(rights.contracts if is_all else rights.contracts_at(new), self.market)

        return cache_in(self.market, (solve, rights.policies.name)).rows(rights.keys, of_new)

    def derived(self, name: Hashable, derive: Callable[[BermudanPrices], R]) -> R:
        rights, market = self._rights, self.market

        def of_new(new: Ints) -> R:
            return derive(PooledPrices(replace(rights, keys=rights.keys[new]), market))

        cache = cache_in(market, (name, rights.policies.name, id(market.factors)))
        return cache.rows(rights.keys, of_new)

    def repricing(self) -> list[Repricing]:
        """All of it is in the payments that are set apart."""
        return []
