"""Borrowers' rights to repay, pooled.

A loan's own payments, each times the chance that it is called, have the right's value and delta.
They are plain payments. What is left is how the right bends as the market moves, and that is taken
from the standard loans around it: their rights, less their own such payments.
"""

from __future__ import annotations

import threading
import uuid
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, cast

import numpy as np
import scipy

from ....schemas.arrays import Floats, Ints
from ...market.snapshot import Market
from ...numerics.distinct import distinct_places
from ...numerics.parallel import Mapper
from ..pricer import Pricer, Repricing
from .contracts import Contracts
from .prices import BermudanPrices, R
from .standard_loans import Policies, policies_of, standard_loans

_LOCK = threading.Lock()


@dataclass(frozen=True)
class PooledRights(Pricer):
    """`held` [item, standard loan] is the balance that each item has of the loans with `keys`."""

    keys: Ints
    held: scipy.sparse.csr_array
    set_apart: Floats
    """[standard loan, entry], as in `Contracts`."""
    origin: str
    """Names the market that this comes from."""

    @classmethod
    def of(cls, owner: Ints, keys: Ints, sizes: Floats, market: Market) -> Self:
        """`keys` and `sizes` are [item, corner]."""
        distinct, column = distinct_places(keys)
        starts = np.arange(len(keys) + 1) * keys.shape[1]
        held = scipy.sparse.csr_array(
            (sizes.ravel(), column.ravel(), starts), (len(keys), len(distinct))
        )
        origin = market.memo.setdefault(cls, uuid.uuid4().hex)
        return cls(owner, distinct, held, policies(distinct, market).used, origin)

    @cached_property
    def contracts(self) -> Contracts:
        return replace(standard_loans(self.keys), set_apart=self.set_apart)

    def priced(self, market: Market) -> PooledPrices:
        return PooledPrices(self, market)

    def owned_by(self, columns: Ints) -> Self:
        return self._summed(columns[self.owner], self.held.tocoo())

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:  # pyright: ignore[reportIncompatibleMethodOverride]
        owner, keys, set_apart = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("owner", "keys", "set_apart")
        )
        held = scipy.sparse.coo_array(scipy.sparse.block_diag([part.held for part in parts]))
        return replace(parts[0], keys=keys, set_apart=set_apart)._summed(owner, held)

    def _summed(self, owner: Ints, held: scipy.sparse.coo_array) -> Self:
        owner, row = np.unique(owner, return_inverse=True)
        keys, first, column = np.unique(self.keys, return_index=True, return_inverse=True)
        cells, shape = (row[held.row], column[held.col]), (len(owner), len(keys))
        summed = scipy.sparse.csr_array((held.data, cells), shape)
        return replace(self, owner=owner, keys=keys, held=summed, set_apart=self.set_apart[first])


def policies(keys: Ints, market: Market) -> Policies:
    """Of the standard loans with these sorted keys."""
    return _kept(market, Policies).rows(keys, lambda new: policies_of(keys[new], market))


class PooledPrices(BermudanPrices):
    def __init__(self, rights: PooledRights, market: Market) -> None:
        super().__init__(rights, market, rights.held)
        self._rights = rights

    @property
    def contracts(self) -> Contracts:
        return self._rights.contracts

    def solved(self, solve: Callable[[Contracts, Market], R], mapper: Mapper | None = None) -> R:
        """Each standard loan is solved once in a market, whichever chunk asks first."""
        kept = _kept(self.market, (solve, self._rights.origin))
        return kept.rows(
            self._rights.keys, lambda new: self._solve(solve, self.contracts.take(new), mapper)
        )

    def derived(self, derive: Callable[[BermudanPrices], R]) -> R:
        rights, market = self._rights, self.market

        def of_new(new: Ints) -> R:
            own = replace(rights, keys=rights.keys[new], set_apart=rights.set_apart[new])
            return derive(PooledPrices(own, market))

        return _kept(market, (derive, rights.origin, id(market.factors))).rows(rights.keys, of_new)

    def repricing(self) -> list[Repricing]:
        """All of it is in the payments that are set apart."""
        return []


class _Kept:
    """Rows by key, which are worked out when they are first asked for."""

    def __init__(self) -> None:
        self._lock, self._keys, self._rows = threading.Lock(), np.empty(0, dtype=np.int64), None

    def rows(self, keys: Ints, work_out: Callable[[Ints], R]) -> R:
        """`work_out` gets the places in `keys` of those that are new."""
        with self._lock:
            if len(new := np.flatnonzero(~np.isin(keys, self._keys, assume_unique=True))):
                found, both = work_out(new), np.concatenate([self._keys, keys[new]])
                found = type(found).joined([cast(R, self._rows), found]) if self._rows else found
                self._keys, self._rows = np.sort(both), found.take(np.argsort(both))
            return cast(R, self._rows).take(np.searchsorted(self._keys, keys))


def _kept(market: Market, name: Hashable) -> _Kept:
    with _LOCK:
        return market.memo.setdefault(name, _Kept())
