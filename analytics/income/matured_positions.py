"""Find the desks whose income lacks contracts that have matured since their delivery.

The projection starts from the contracts that are alive on the valuation date. One that has matured
in positions that are carried forward is not renewed, and its successor is not yet delivered.
"""

from collections.abc import Iterator

import numpy as np

from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ..instruments.registry import has_trait
from ..market.snapshot import Market
from ..numerics.sums import sum_by
from ..portfolio.groups import TRADING, Groups
from ..portfolio.portfolio import Portfolio

_LEAST_SHARE = 0.01


def matured_since_delivery(
    parts: list[Portfolio], groups: Groups, market: Market
) -> Iterator[DataWarning]:
    """Warn each desk of which at least 1% of the banking book's gross balance has matured."""
    matured, delivered = np.zeros((2, len(groups)))
    for book in parts:
        is_balance = has_trait(book, lambda instrument: not instrument.is_derivative)
        has_ended = (book.maturity > book.origin) & (book.maturity <= market.today)
        size = np.nan_to_num(np.abs(book.notional) * market.curve_fx[book.curve]) * is_balance
        matured += sum_by(book.group, size * has_ended, len(groups))
        delivered += sum_by(book.group, size, len(groups))
    to_desks = groups.to_desks_where(groups.segment != TRADING)
    matured, delivered = matured @ to_desks, delivered @ to_desks
    for desk in np.flatnonzero((matured > 0) & (matured >= _LEAST_SHARE * delivered)):
        message = Message("income_lacks_matured_positions", amount=matured[desk])
        yield DataWarning("matured_since_delivery", message, groups.desks.names[desk])
