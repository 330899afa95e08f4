"""Find the payments that have fallen due since the last delivery of positions.

They have left the positions that made them, and no delivered cash balance holds them yet, so they
are missing from the value.
"""

from dataclasses import replace

import numpy as np

from ...schemas.arrays import Floats, Ints
from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ...schemas.results.result_builder import Results
from ..conventions.dates import to_date
from ..numerics.sums import sum_by
from ..portfolio.portfolio import Portfolio
from ..pricing.chunks import Chunk
from ..pricing.ladder import collect
from .coverage import Coverage
from .position_statistics import PortfolioWithFigures

_INCOMPLETE_FROM_SHARE = 0.01


class _CashByGroup:
    """Adds up what each group has received, in the reporting currency."""

    def __init__(self, valued: PortfolioWithFigures) -> None:
        self._curve_fx = valued.market.curve_fx
        self.sums = np.zeros(len(valued.groups))

    def add(self, chunk: Chunk) -> None:
        """Ignore the payments that are still to come."""

    def add_cash(self, book: Portfolio, curve: Ints, amounts: Floats) -> None:
        converted = np.nan_to_num(amounts * self._curve_fx[curve])
        self.sums += sum_by(book.group, converted, len(self.sums))


def with_unbooked_payments(
    results: Results, valued: PortfolioWithFigures, coverage: Coverage
) -> Coverage:
    """Warn each desk of its net payments since `coverage.booked_until`, and return the coverage.

    A desk is incomplete if they reach 1% of what its assets and liabilities were worth together.
    """
    if (since := coverage.booked_until) is None:
        return coverage
    groups, cash = valued.groups, _CashByGroup(valued)
    for part in valued.parts:
        # Positions with a constant maturity start anew today, and so have paid nothing.
        collect(replace(part.where(part.origin <= since), held_on=since), valued.market, [], cash)
    paid, held = (
        sum_by(groups.desk, by_group * groups.is_in_total, len(groups.desks))
        for by_group in (cash.sums, np.abs(valued.money.pv).sum(axis=1))
    )
    reasons = dict(coverage.reasons)
    for number in np.flatnonzero(np.abs(paid) >= 0.5):
        desk, amount = groups.desks.names[number], paid[number]
        message = Message("payments_not_in_value", amount=amount, day=to_date(since))
        results.warn(valued.market.today, DataWarning("unbooked_payments", message, desk))
        if abs(amount) >= _INCOMPLETE_FROM_SHARE * (held[number] + abs(amount)):
            reasons.setdefault(desk, message)
    return replace(coverage, reasons=reasons)
