"""Check invariants of each position on its payments, while it is valued.

The invariants hold in every market and need no second model. A position that breaks one therefore
has a wrong figure, whatever the cause.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from ...schemas import terms
from ...schemas.arrays import NO_DATE, Bools, Floats, Ints
from ..conventions.units import BASIS_POINT
from ..pricers.bermudan.european_bounds import european_bounds
from ..pricers.bermudan.individual import Bermudans
from ..pricing.chunks import Chunk
from .durations import PositionFigures

CheckName = Literal["principal", "option_sign", "dv01_sign", "bounds", "revaluation"]

_ROUNDING = 1e-8
_MODEL_ERROR = 15 * BASIS_POINT
"""The share of its notional by which the value of a right with several dates may be off."""
_DURATION_ERROR_YEARS = 0.05
_USUAL_MOVE_BP = 100
"""The error in a DV01 is measured as the error in P&L that it causes over such a move."""
_BERMUDAN = terms.EXERCISE.words.index("bermudan")
_PUT = terms.OPTION_TYPE.words.index("put")


class Failures(NamedTuple):
    """The positions that failed one check."""

    check: CheckName
    rows: Ints
    """The `Portfolio.row` of each position."""
    errors: Floats
    """The size of each position's error, in the reporting currency."""


@dataclass(frozen=True)
class Checked:
    """How many positions each check looked at, and which of them failed."""

    counts: Counter[CheckName] = field(default_factory=Counter)
    failures: tuple[Failures, ...] = ()

    @classmethod
    def of(
        cls, check: CheckName, rows: Ints, applies: Bools, errors: Floats, allowed: Floats
    ) -> "Checked":
        """Return a check's result. A position fails if it `applies` and the error is too large."""
        fails = applies & ~(errors <= allowed)
        failures = (Failures(check, rows[fails], errors[fails]),) if fails.any() else ()
        return cls(Counter({check: int(applies.sum())}), failures)

    def __add__(self, other: "Checked") -> "Checked":
        return Checked(self.counts + other.counts, self.failures + other.failures)


class _Errors(NamedTuple):
    check: CheckName
    applies: Bools
    errors: Floats
    allowed: float
    """The largest error that passes, as a share of the notional."""


def check_positions(chunk: Chunk, figures: PositionFigures) -> Checked:
    """Check the principal of a chunk's positions, and the sign and bounds of their options."""
    has_options = chunk.has_pricer.any() and terms.VOLATILITY in chunk.instrument.takes
    found = [*_principal(chunk), *(_options(chunk, figures) if has_options else ())]
    checks = (
        Checked.of(check, chunk.book.row, applies, errors, allowed * figures.gross + _ROUNDING)
        for check, applies, errors, allowed in found
    )
    return sum(checks, Checked())


def _principal(chunk: Chunk) -> Iterator[_Errors]:
    """Check that repayments, less drawings and capitalised interest, add up to the balance."""
    book, legs = chunk.book, chunk.payments.legs
    if chunk.instrument.is_derivative or not legs or (schedule := legs[0].schedule) is None:
        return
    repaid = legs[0].principal.sum(axis=1) + np.nan_to_num(book[terms.INTEREST])
    balance = book.notional * np.nan_to_num(book[terms.INDEX_RATIO], nan=1)
    errors = np.abs(repaid - balance) * chunk.market.curve_fx[book.curve]
    yield _Errors("principal", schedule.pay[:, -1] > book.origin, errors, _ROUNDING)


def _options(chunk: Chunk, figures: PositionFigures) -> Iterator[_Errors]:
    """Check the sign of each option's value and, where they apply, its DV01 and its bounds."""
    book, instrument, has_option = chunk.book, chunk.instrument, chunk.has_pricer
    contractual = (flows for flows in chunk.flows if not flows.leg.is_of_option)
    value = figures.pv - sum(flows.present_values.sum(axis=1) for flows in contractual)
    has_dates = terms.NOTICE in instrument.takes
    # 1 where a long position has bought the option, -1 where it has sold it, 0 for both or neither.
    if instrument.is_derivative:
        bought = np.full(len(book), int(terms.VOLATILITY in instrument.requires))
    elif terms.CAP in instrument.takes:
        bought = np.isfinite(book[terms.FLOOR]) * 1 - np.isfinite(book[terms.CAP])
    else:
        bought = np.where(book[terms.OPTION_TYPE] == _PUT, 1, -1)
    to_holder = value * bought * np.sign(book.notional)
    allowed = _MODEL_ERROR if has_dates else _ROUNDING
    yield _Errors("option_sign", has_option & (bought != 0), -to_holder, allowed)
    if chunk.flows and not instrument.is_derivative and terms.CAP not in instrument.takes:
        yield _dv01_sign(chunk, figures)
    if has_dates:
        yield _bounds(chunk, to_holder, bought)


def _dv01_sign(chunk: Chunk, figures: PositionFigures) -> _Errors:
    """Check that a position that only receives payments loses when rates rise.

    That holds even if the payments can be ended early.
    """
    book, flows, sign = chunk.book, chunk.flows[0], np.sign(chunk.book.notional)
    applies = chunk.has_pricer & (book[terms.PAYOUT] <= book.origin)
    applies &= (flows.known * sign[:, None]).min(axis=1) > -_ROUNDING * figures.gross
    allowed = _DURATION_ERROR_YEARS * _USUAL_MOVE_BP * BASIS_POINT
    return _Errors("dv01_sign", applies, -figures.dv01 * sign * _USUAL_MOVE_BP, allowed)


def _bounds(chunk: Chunk, to_holder: Floats, bought: Ints) -> _Errors:
    """Check a Bermudan right against the European options on its single dates.

    It is worth at least the best of them, and at most their sum.
    """
    least, most = np.zeros(len(chunk.book)), np.full(len(chunk.book), np.inf)
    bermudans = [pricer for pricer in chunk.payments.pricers if isinstance(pricer, Bermudans)]
    for rights in bermudans:
        best, total = european_bounds(rights.contracts, chunk.market) * np.abs(rights.size)
        # The model cannot fit each date's option where the quotes contradict one another.
        least[rights.owner], most[rights.owner] = 0.8 * best, 1.2 * total
    if chunk.flows:
        least = np.maximum(least, _gain_from_best_date(chunk, bought))
    errors = np.maximum(least - to_holder, to_holder - most)
    return _Errors("bounds", chunk.has_pricer, errors, _MODEL_ERROR)


def _gain_from_best_date(chunk: Chunk, bought: Ints) -> Floats:
    """Return what it gains to decide today on which payment date to end a contract at par.

    That is zero for a right with other dates or prices.
    """
    book, flows, today = chunk.book, chunk.flows[0], chunk.market.today
    leg, schedule, calls = flows.leg, flows.leg.schedule, book.dated.get("calls")
    assert schedule is not None
    applies = (book[terms.EXERCISE] == _BERMUDAN) & np.isin(book[terms.STRIKE_PRICE], (0, 100))
    applies &= (book[terms.PAYMENT_LAG] == 0) & (calls.count == 0 if calls else True)
    first, last = np.maximum(book.expiry, today + book[terms.NOTICE] + 1), book[terms.LAST_EXERCISE]
    is_open = schedule.is_live & (schedule.end >= first[:, None])
    if (last != NO_DATE).any():
        is_open &= (schedule.end <= last[:, None]) | (last == NO_DATE)[:, None]
    balance, later = (
        amounts.sum(axis=1, keepdims=True) - np.cumsum(amounts, axis=1)
        for amounts in (leg.principal, flows.present_values)
    )
    gains = (balance * flows.discount - later) * (bought * np.sign(book.notional))[:, None]
    share = 1 if chunk.instrument.is_security else book.exercised
    return (gains * is_open).max(axis=1) * share * applies * (book.volatility >= 0)
