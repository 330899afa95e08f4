"""Discount on risk-free curves, as the EU's outlier test asks (Regulation 2024/856, Art. 3(9)).

Only the discounting changes. What a position pays stays as its own curves and its spread imply:
an index is projected on its own curve, and an issuer calls when that pays at its own spread.
"""

from dataclasses import replace

import numpy as np

from ...schemas import terms
from ...schemas.arrays import Bools, Floats, Ints
from ..conventions.dates import DAYS_PER_YEAR
from ..market.factors.curves import CurveBlock
from ..market.snapshot import Market
from ..numerics.sums import sum_by
from ..parameters.banking import Irrbb
from ..portfolio.portfolio import Portfolio
from ..pricing.chunks import Chunk


class RiskFree:
    """The risk-free curves of one market, and positions as they are discounted on them."""

    def __init__(self, market: Market, rules: Irrbb) -> None:
        factors = market.factors
        blocks = market.history.curves
        unchanged = np.arange(len(blocks))
        self.of_currency: Ints = np.array([_chosen(block, blocks, rules) for block in blocks])
        """For each curve, the risk-free curve of its currency."""
        is_quoted = np.array([market.curves[number] is not None for number in self.of_currency])
        self._replacement = np.where(is_quoted & ~factors.is_real, self.of_currency, unchanged)
        self._is_doubtful = np.array(
            [
                _may_hold_spread(blocks[used], blocks[wanted])
                for used, wanted in zip(self._replacement, self.of_currency, strict=True)
            ]
        )

    def changes(self, book: Portfolio) -> Bools:
        """Return for each position whether its discounting differs from the risk-free one."""
        curve, counter_curve = self._curves(book)
        return (book.spread != 0) | (curve != book.curve) | (counter_curve != book.counter_curve)

    def doubtful_curves(self, book: Portfolio) -> Ints:
        """Return each position's curve if that stays although it may hold a spread, or else -1."""
        is_doubtful = np.append(self._is_doubtful, False)
        curve = np.where(is_doubtful[book.curve], book.curve, book.counter_curve)
        is_left = is_doubtful[curve] & ~_is_on_deliverable(book)
        return np.where(is_left, self._replacement[curve], -1)

    def rediscounted(self, chunk: Chunk) -> Chunk:
        """Return the same positions on their risk-free curves, without spreads.

        This keeps the payments only of positions whose exercise does not depend on their own
        discounting. For the others, use `values`.
        """
        if not self.changes(chunk.book).any():
            return chunk
        curve, counter_curve = self._curves(chunk.book)
        book = chunk.book.with_terms(
            {terms.SPREAD: np.zeros(len(curve))}, curve=curve, counter_curve=counter_curve
        )
        return Chunk.of(chunk.instrument, book, chunk.market, chunk.rows)

    def values(self, chunk: Chunk) -> Floats:
        """Return the risk-free value of what each position is expected to pay.

        An option's replicating claims are its expected payments. A claim that is due after t years
        and worth v at the spread s on the curve D is worth v exp(s t) D_free(t) / D(t).
        """
        market, book = chunk.market, chunk.book
        values = chunk.pricer_values()
        for flows in chunk.flows:
            curve = self._replacement[flows.leg.curve][:, None]
            discount = market.discount(curve, flows.days) * market.curve_fx[curve]
            values += (flows.cash * flows.is_due * discount).sum(axis=1)
        for prices in chunk.prices:
            if replication := prices.replication():
                claims, worth = replication[0], replication[1].tocoo()
                free = replace(claims, curve=self._replacement[claims.curve])
                gain = (free.unit_values(market) / claims.unit_values(market))[worth.col]
                position = prices.owner[worth.row]
                gain *= np.exp(book.spread[position] * claims.pay[worth.col] / DAYS_PER_YEAR)
                values += sum_by(position, worth.data * (gain - 1), len(book))
        return values

    def _curves(self, book: Portfolio) -> tuple[Ints, Ints]:
        replacement = np.append(self._replacement, -1)
        curve = np.where(_is_on_deliverable(book), book.curve, replacement[book.curve])
        return curve, replacement[book.counter_curve]


def _is_on_deliverable(book: Portfolio) -> Bools:
    """Return which are bond futures or options on them, whose curve projects the bond's price."""
    return np.isfinite(book[terms.CONVERSION_FACTOR])


def _chosen(block: CurveBlock, blocks: list[CurveBlock], rules: Irrbb) -> int:
    """Return the curve that the settings name, the reference curve, or one that is risk-free."""
    names = [other.name for other in blocks]
    if named := rules.risk_free_curves.get(block.spec.currency):
        return names.index(named)
    fitting = [
        other.name
        for other in blocks
        if other.currency == block.currency and other.spec.may_be_risk_free
    ]
    is_unfit = fitting and block.reference not in fitting
    return names.index(fitting[0] if is_unfit else block.reference)


def _may_hold_spread(used: CurveBlock, wanted: CurveBlock) -> bool:
    """Return whether the curve that is used may hold a spread over the risk-free one wanted."""
    if not used.spec.is_real:
        return used is not wanted or not used.spec.may_be_risk_free
    # Real rates count as the risk-free ones less inflation, unless they rest on another curve.
    return used.spec.is_credit or used.spec.base not in (None, wanted.name)
