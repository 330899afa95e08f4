"""Which desks are complete, and why the others are not."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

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
    """What is known of the input beside the positions themselves."""

    reasons: Mapping[str | None, str] = field(default_factory=dict)
    """Why a desk is incomplete; under None, why every desk is."""
    series_reasons: Mapping[str, str] = field(default_factory=dict)
    """Why whoever is exposed to a curve, volatility series or currency is incomplete."""
    positions_as_of: Mapping[str, int] = field(default_factory=dict)
    """The oldest date of the rows that each desk uses."""
    ledger: tuple[LedgerTotal, ...] = ()
    ledger_tolerance: float = 0.0
    """As a share of the ledger's total."""

    def oldest(self, desks: Desks, today: int) -> Days:
        """The oldest date of the rows used by each desk and those below it."""
        oldest = np.full(len(desks), today)
        for name, lineage in zip(desks.names, desks.lineages, strict=True):
            oldest[lineage] = np.minimum(oldest[lineage], self.positions_as_of.get(name, today))
        return oldest


def incompleteness(holdings: Holdings, priced: PricedPortfolio, coverage: Coverage) -> Texts:
    """For each desk, why it is incomplete, or None. A desk is incomplete if one below it is."""
    desks, own = priced.groups.desks, dict(coverage.reasons)
    if priced.rejections or len(holdings.rejected):
        for desk, count in (
            holdings.rejections(priced.rejections)["desk"].value_counts().iter_rows()
        ):
            own.setdefault(desk, Message("desk_positions_not_valued", count=count))
    for name, reason in coverage.series_reasons.items():
        is_hit = priced.revaluation.is_exposed[:, priced.market.factors.name == name].any(axis=1)
        for desk in desks.names[priced.groups.desk[is_hit]]:
            own.setdefault(desk, reason)
    reasons = texts([own.pop(None, None)] * len(desks))
    for desk in sorted(desk for desk in own if desk in desks.index and desk is not None):
        for above in desks.lineages[desks.index[desk]]:
            if not reasons[above]:
                reasons[above] = Message("desk_below_incomplete", desk=desk, reason=own[desk])
        reasons[desks.index[desk]] = own[desk]
    return reasons
