"""Collect the banking book's pools of contracts, during the pass over its payments."""

import numpy as np

from ..banking.income_sources import Legs, PricedLegs
from ..market.snapshot import Market
from ..portfolio.groups import TRADING
from ..portfolio.portfolio import Portfolio
from ..pricing.chunks import Chunk
from .contract_steps import Block, blocks_of
from .pool_terms import Facts, terms_of
from .pools import Pools
from .steps import Steps


class IncomeCollector:
    """Accumulates the contractual amounts of a resolved book's chunks, and pools them."""

    def __init__(self, book: Portfolio, market: Market, steps: Steps) -> None:
        self._book, self._market, self._steps = book, market, steps
        self._blocks: list[Block] = []
        self._leg_count = 0

    def add(self, chunk: Chunk, legs: list[Legs]) -> None:
        """Add a chunk with its legs, of which there are none if it is all in the trading book."""
        if legs:
            self._blocks += blocks_of(chunk, legs, self._leg_count, self._steps)
            self._leg_count += len(legs) * len(chunk.book)

    def pools(self, priced: PricedLegs | None) -> Pools:
        """Return the pools, given the market rates of all legs in the order of their adding."""
        blocks = [block for block in self._blocks if len(block.leg)]
        if priced is None or not blocks:
            return Pools.empty(len(self._steps))
        priced = priced.take(np.concatenate([block.leg for block in blocks]))
        book = self._book.take(priced.legs.rows)
        table, start = np.full((len(Facts._fields), len(book)), np.nan), 0
        for block in blocks:
            for name, values in block.facts.items():
                table[Facts._fields.index(name), start : start + len(block.leg)] = values
            start += len(block.leg)
        facts = Facts(*table)
        return Pools.of(
            terms_of(book, priced, facts, self._market),
            facts,
            book.product_name,
            np.concatenate([block.balance for block in blocks]),
            [block.amounts for block in blocks],
            is_wanted=book.segment != TRADING,
        )
