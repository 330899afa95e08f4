"""Decide which desks are complete, and give a reason for each one that is not."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import polars as pl

from ...schemas.arrays import Days, Texts
from ...schemas.messages.message import Message
from ...schemas.results.table import texts
from ..holdings.preparation import Holdings
from ..portfolio.desks import Desks
from ..pricing.priced_portfolio import PricedPortfolio


class LedgerTotal(NamedTuple):
    """A row of the ledger, with the file and line that it came from."""

    as_of: int
    desk: str
    currency: str
    side: str
    notional: float
    file_id: int
    line: int


@dataclass(frozen=True)
class Coverage:
    """What is known about the completeness of a date's input, apart from the positions."""

    reasons: Mapping[str | None, str] = field(default_factory=dict)
    """The reason why a desk is incomplete. A reason under None applies to every desk."""
    series_reasons: Mapping[str, str] = field(default_factory=dict)
    """By curve, volatility series or currency: why the desks exposed to it are incomplete."""
    positions_as_of: Mapping[str, int] = field(default_factory=dict)
    """The oldest date of the rows that each desk uses."""
    ledger: tuple[LedgerTotal, ...] = ()
    ledger_tolerance: float = 0.0
    """The difference from the ledger that is allowed, as a share of the ledger's total."""
    row_reasons: Mapping[str | None, str] = field(default_factory=dict)
    """Further reasons, which come from the `unread_rows` and so need not concern every slice."""
    unread_rows: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema={"desk": str}))
    """The `desk` and the attributes of each row that could not be read, or null if unknown."""
    booked_until: int | None = None
    """The day of the newest positions, if payments since then are to be reported as missing."""

    def oldest(self, desks: Desks, today: int) -> Days:
        """Return for each desk the oldest date of the rows that it or a desk below it uses."""
        oldest = np.full(len(desks), today)
        for name, lineage in zip(desks.names, desks.lineages, strict=True):
            oldest[lineage] = np.minimum(oldest[lineage], self.positions_as_of.get(name, today))
        return oldest


def incompleteness(holdings: Holdings, priced: PricedPortfolio, coverage: Coverage) -> Texts:
    """Return for each desk why it is incomplete, or None.

    A desk is also incomplete if a desk below it is.
    """
    desks, by_desk = priced.groups.desks, {**coverage.reasons, **coverage.row_reasons}
    if None in coverage.reasons:
        by_desk[None] = coverage.reasons[None]
    for desk, count in holdings.rejections(priced.rejections)["desk"].value_counts().iter_rows():
        by_desk.setdefault(desk, Message("desk_positions_not_valued", count=count))
    for name, reason in coverage.series_reasons.items():
        is_hit = priced.revaluation.is_exposed[:, priced.market.factors.name == name].any(axis=1)
        for desk in desks.names[priced.groups.desk[is_hit]]:
            by_desk.setdefault(desk, reason)
    return with_desks_above(desks, by_desk)


def with_desks_above(desks: Desks, by_desk: Mapping[str | None, str]) -> Texts:
    """Return each desk's reason: its own, that under None, or else that of a desk below it."""
    reasons = texts([by_desk.get(None)] * len(desks))
    for desk in sorted(desk for desk in by_desk if desk in desks.index and desk is not None):
        for above in desks.lineages[desks.index[desk]]:
            if not reasons[above]:
                reasons[above] = Message("desk_below_incomplete", desk=desk, reason=by_desk[desk])
        reasons[desks.index[desk]] = by_desk[desk]
    return reasons
