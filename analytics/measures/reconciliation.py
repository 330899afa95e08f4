"""Reconcile the positions' totals with those of the general ledger."""

from collections import Counter
from dataclasses import replace

import numpy as np

from ...schemas.arrays import Floats
from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ...schemas.results.inputs import ReconciliationRows
from ...schemas.results.result_builder import Results
from ..holdings.preparation import Holdings
from ..instruments.registry import has_trait
from ..numerics.sums import sum_by
from ..portfolio.desks import TOTAL, lineage
from ..portfolio.portfolio import Portfolio
from .coverage import Coverage

_ROUNDING = 1.0
_ASSETS, _LIABILITIES = Message("ledger_side_assets"), Message("ledger_side_liabilities")


def reconcile(
    results: Results,
    holdings: Holdings,
    coverage: Coverage,
    currencies: tuple[str, ...],
    today: int,
) -> Coverage:
    """Add the reconciliation, and return the coverage with each desk that differs incomplete.

    Some ledgers carry the notional of derivatives and some do not, so the nearer total counts.
    """
    if not coverage.ledger:
        return coverage
    groups, reasons = holdings.parts[0].groups, dict(coverage.reasons)
    sums = np.sum([*map(_totals, holdings.parts)], axis=0)
    sides_given = Counter((total.desk, total.currency) for total in coverage.ledger)
    for total in coverage.ledger:
        above = lineage(total.desk, groups.desks.benchmarks)
        known = next((name for name in above if name in groups.desks.index), TOTAL)
        is_held = groups.to_desks[:, [groups.desks.index[known]]].toarray()[:, 0]
        is_held *= known == total.desk
        is_held *= np.array(currencies)[groups.currency] == total.currency
        totals, ledger = is_held @ sums[:, int(total.side == "liability")], abs(total.notional)
        loaded = totals[np.abs(totals - ledger).argmin()]
        other, sides = int(total.side == "asset"), (_ASSETS, _LIABILITIES)
        if sides_given[total.desk, total.currency] < 2 and (rest := is_held @ sums[:, other, 0]):
            message = Message(
                "ledger_lacks_side",
                currency=total.currency,
                side=sides[other],
                desk=total.desk,
                amount=rest,
            )
            results.warn(today, DataWarning("not_reconciled", message, known))
        is_reconciled = abs(loaded - ledger) <= max(coverage.ledger_tolerance * ledger, _ROUNDING)
        rows = ReconciliationRows(
            as_of=today,
            desk=total.desk,
            currency=total.currency,
            side=total.side,
            ledger_date=total.as_of,
            ledger=ledger,
            loaded=loaded,
            is_reconciled=bool(is_reconciled),
            file_id=total.file_id,
            line=total.line,
        )
        results.add(rows)
        if not is_reconciled:
            message = Message(
                "ledger_differs_from_positions",
                currency=total.currency,
                side=sides[1 - other],
                desk=total.desk,
                loaded=loaded,
                ledger=ledger,
            )
            reasons.setdefault(known, message)
            results.warn(today, DataWarning("ledger_difference", message, known))
    return replace(coverage, reasons=reasons)


def _totals(book: Portfolio) -> Floats:
    """Return the notionals [group, (assets, liabilities), (without, with) derivatives]."""
    is_derivative = has_trait(book, lambda instrument: instrument.is_derivative)
    cell = (book.group * 2 + (book.notional < 0)) * 2 + is_derivative
    sums = sum_by(cell, np.abs(book.notional), 4 * len(book.groups))
    return sums.reshape(-1, 2, 2).cumsum(axis=2)
