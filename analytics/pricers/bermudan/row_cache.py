"""A cache of rows by whole-number keys, which threads share."""

from __future__ import annotations

import threading
import uuid
from collections.abc import Callable, Hashable
from typing import Any, Generic

import numpy as np

from ....schemas.arrays import Ints
from ...market.snapshot import Market
from ...numerics.rows import R, join_rows

_LOCK = threading.Lock()


class RowCache(Generic[R]):
    """A cache that computes each row when its key is first requested."""

    def __init__(self) -> None:
        self.name = uuid.uuid4().hex
        """A name that distinguishes it from other caches, also on another machine."""
        self._lock, self._keys = threading.Lock(), np.empty(0, dtype=np.int64)
        self._places, self._rows = self._keys, list[R]()
        """The row of each sorted key, and the rows themselves as a list of at most one `Rows`."""

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            return vars(self) | {"_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def rows(self, keys: Ints, compute: Callable[[Ints], R]) -> R:
        """Return the rows of distinct keys. `compute` gets the indices of the missing keys."""
        with self._lock:
            at = np.searchsorted(self._keys, keys)
            if len(new := np.flatnonzero(np.append(self._keys, -1)[at] != keys)):
                found, both = compute(new), np.concatenate([self._keys, keys[new]])
                order = np.argsort(both, kind="stable")
                places = np.concatenate([self._places, np.arange(len(self._keys), len(both))])
                self._rows = [join_rows([*self._rows, found])]
                self._keys, self._places = both[order], places[order]
        return self.known(keys)

    def known(self, keys: Ints) -> R:
        """Return the rows of keys that are already cached."""
        with self._lock:
            return self._rows[0].take(self._places[np.searchsorted(self._keys, keys)])

    def add_from(self, other: RowCache[R], keys: Ints) -> None:
        """Copy the rows of those keys that this cache lacks from another cache."""
        self.rows(keys, lambda new: other.known(keys[new]))


def cache_in(market: Market, name: Hashable) -> RowCache[Any]:
    """Return the market's cache of this name, which lasts as long as its levels."""
    with _LOCK:
        if name not in market.memo:
            market.memo[name] = RowCache()
        return market.memo[name]
