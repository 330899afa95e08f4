"""Positions that cannot be valued on a date."""

from dataclasses import dataclass

import numpy as np

from ...schemas.arrays import Bools, Ints
from ...schemas.term import Term


@dataclass(frozen=True)
class Rejection:
    """Rejected positions, by `Portfolio.row`, with the column at fault and the reasons.

    There is either one reason for all positions or one for each.
    """

    rows: Ints
    column: str
    reasons: str | list[str]


def is_rejected(rows: Ints, rejections: list[Rejection]) -> Bools:
    """Return for each position, given by its `Portfolio.row`, whether it was rejected."""
    if not rejections:
        return np.zeros(len(rows), dtype=bool)
    return np.isin(rows, np.concatenate([rejection.rows for rejection in rejections]))


class PositionsRejected(Exception):
    """Some positions of a chunk cannot be valued; the engine rejects those and goes on."""

    def __init__(self, positions: Ints, term: Term, reasons: str | list[str]) -> None:
        self.positions, self.term, self.reasons = positions, term, reasons


def reject(is_bad: Bools, term: Term, reason: str) -> None:
    """Raise `PositionsRejected` for the positions of a chunk for which `is_bad` holds, if any."""
    if is_bad.any():
        raise PositionsRejected(np.flatnonzero(is_bad), term, reason)
