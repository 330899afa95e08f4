"""Rights that are each valued on their own terms."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from ....schemas.arrays import Floats
from ...conventions.dates import DAYS_PER_YEAR
from ...market.snapshot import Market
from ...numerics.rows import R
from ...numerics.sums import summing_matrix
from ..pricer import Pricer
from .contracts import Contracts
from .prices import BermudanPrices


@dataclass(frozen=True)
class Bermudans(Pricer):
    """Rights that are valued individually. Each item is `size` units of its contract."""

    size: Floats
    spread: Floats
    terms: Contracts
    """The contracts before their payments are discounted at the spread."""

    @cached_property
    def contracts(self) -> Contracts:
        """Return the contracts with their payments discounted at the spread."""
        terms = self.terms
        weight = np.exp(-self.spread[:, None] * terms.days / DAYS_PER_YEAR)
        return replace(terms, amount=terms.amount * weight, accrual=terms.accrual * weight)

    @cached_property
    def notionals(self) -> scipy.sparse.csr_array:
        """Return the sizes as a diagonal matrix [item, contract]."""
        return summing_matrix(np.arange(len(self)), len(self), self.size)

    def priced(self, market: Market) -> IndividualPrices:
        return IndividualPrices(self, market)

    def with_spread(self, spread: Floats, market: Market) -> Self:
        return replace(self, spread=spread[self.owner])


class IndividualPrices(BermudanPrices):
    """Individually valued rights in one market."""

    def __init__(self, rights: Bermudans, market: Market) -> None:
        super().__init__(rights, market, rights.notionals)
        self._rights = rights

    @property
    def contracts(self) -> Contracts:
        return self._rights.contracts

    def solved(self, solve: Callable[[Contracts, Market], R]) -> R:
        """Return what `solve` gives, cached for the last market levels that it was run on.

        The same market on the key rates has the same levels, and so shares the result.
        """
        kept = vars(self._rights).setdefault("_solved", {})
        if solve not in kept or kept[solve][0] is not self.market.levels:
            kept[solve] = self.market.levels, solve(self.contracts, self.market)
        return kept[solve][1]
