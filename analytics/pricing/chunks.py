"""Expand a book into payments, a bounded number of positions at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...schemas import terms
from ...schemas.arrays import Bools, Floats, Ints
from ..instruments.definition import Instrument
from ..instruments.registry import INSTRUMENTS
from ..instruments.resets import resets_against_payments
from ..market.snapshot import Market
from ..portfolio.payments import Payments
from ..portfolio.portfolio import Portfolio
from ..portfolio.reference_rates import in_market
from ..pricers.pricer import Prices
from ..pricers.rejections import PositionsRejected, Rejection
from .extrapolated_prices import parallel_derivatives_of
from .flows import Flows
from .projections import dependence_classes, expected_payments
from .rate_dependence import RateDependent

# Small enough for the arrays of a chunk to stay in the processor's cache.
_CHUNK_CELLS = 2**18


@dataclass(frozen=True)
class Chunk:
    """Positions of one type, with what they pay."""

    instrument: Instrument
    book: Portfolio
    market: Market
    payments: Payments
    rows: Ints
    """Where these positions stand in the book that was expanded."""

    @classmethod
    def of(cls, instrument: Instrument, book: Portfolio, market: Market, rows: Ints) -> "Chunk":
        """Expand positions of one type, and apply settlement rules and customer behaviour."""
        book = in_market(book, market)
        payments = expected_payments(instrument, book, market)
        if instrument.is_adjustable or book.responds.any():
            pricers = [*payments.pricers, RateDependent.of(book, market, payments)]
            payments = replace(payments, pricers=pricers)
        return cls(instrument, book, market, payments, rows)

    @cached_property
    def flows(self) -> list[Flows]:
        return [Flows(leg, self.market, self.book.spread) for leg in self.payments.legs]

    @cached_property
    def prices(self) -> list[Prices]:
        """Return the prices from each pricer that has any items."""
        return [pricer.priced(self.market) for pricer in self.payments.pricers if len(pricer)]

    @property
    def is_rate_dependent(self) -> bool:
        """Return whether the positions' payments are projected anew in each scenario."""
        return any(isinstance(pricer, RateDependent) for pricer in self.payments.pricers)

    @property
    def has_pricer(self) -> Bools:
        """Return for each position whether it holds anything besides its expected payments."""
        has_pricer = np.zeros(len(self.book), dtype=bool)
        for pricer in self.payments.pricers:
            has_pricer[pricer.owner] |= not isinstance(pricer, RateDependent)
        return has_pricer

    def pricer_values(self) -> Floats:
        """Return what the pricers' items add to each position's value."""
        count = len(self.book)
        return sum(
            (prices.by_owner(prices.values, count) for prices in self.prices), np.zeros(count)
        )

    def values(self) -> Floats:
        """Return the present values in the reporting currency, accrued interest included."""
        return sum((flows.present_values.sum(axis=1) for flows in self.flows), self.pricer_values())

    def parallel_derivatives(self) -> Floats:
        """Return -dPV/dz and d2PV/dz2 [2, position], for a parallel move of all zero rates."""
        total = sum((f.parallel_derivatives() for f in self.flows), np.zeros((2, len(self.book))))
        return sum(
            (parallel_derivatives_of(prices, len(self.book)) for prices in self.prices), total
        )

    def accrued(self) -> Floats:
        """Return each position's accrued interest in the reporting currency."""
        fx, nothing = self.market.curve_fx, np.zeros(len(self.book))
        return sum((leg.accrued * fx[leg.curve] for leg in self.payments.legs), nothing)

    def with_spread(self, spread: Floats) -> "Chunk":
        """Return the same payments, discounted at another spread [position]."""
        pricers = [pricer.with_spread(spread, self.market) for pricer in self.payments.pricers]
        book = self.book.with_terms({terms.SPREAD: spread})
        return replace(self, book=book, payments=replace(self.payments, pricers=pricers))


def expand(
    book: Portfolio, market: Market, rejections: list[Rejection], own_rights: bool = False
) -> Iterator[Chunk]:
    """Yield a book's positions with their payments, in chunks, without expired derivatives.

    Positions that cannot be valued are added to `rejections`. With `own_rights`, each right to end
    a contract is valued on its own lattice instead of being pooled.
    """
    for rows in _partition(book):
        part = book.take(rows)
        instrument = INSTRUMENTS[book.types[part.type[0]]]
        if own_rights and instrument.with_own_rights:
            instrument = replace(instrument, expand=instrument.with_own_rights)
        if instrument.settlement:
            is_alive = instrument.settlement(part) >= market.today
            rows, part = rows[is_alive], part.take(is_alive)
        while len(rows):
            try:
                chunk = Chunk.of(instrument, part, market, rows)
                for prices in chunk.prices:
                    prices.check(len(part))
            except PositionsRejected as error:
                rejections.append(
                    Rejection(part.row[error.positions], error.term.name, error.reasons)
                )
                rows = np.delete(rows, error.positions)
                part = book.take(rows)
            else:
                yield chunk
                break


def _partition(book: Portfolio) -> Iterator[Ints]:
    """Yield the rows of each chunk.

    They share a type, a kind of floating rate and what their payments depend on. They have a
    similar number of periods, so that the arrays need little padding.
    """
    frequency = np.maximum(np.maximum(book.fixed.frequency, book.floating.frequency), 1)
    periods = np.maximum(book.maturity - book.origin, 0) * frequency // 365 + 2
    kind = book.type * 3 + (book.index >= 0) + book.floating.is_overnight
    if book[terms.RESET_FREQUENCY].any() or book[terms.RESET_MONTHS].any():
        kind = kind * 3 + resets_against_payments(book) + 1
    if periods.sum() > 4 * _CHUNK_CELLS:
        kind = (kind * 16 + book.fixed.day_count) * 4 + book[terms.AMORTISATION]
    if (classes := dependence_classes(book)).any():
        kind = kind * (classes.max() + 1) + classes
    order = np.argsort(kind * 4096 + periods, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(kind[order])) + 1):
        while len(rows):
            width = periods[rows[: _CHUNK_CELLS // 2]]
            count = max(1, int(np.searchsorted(width * np.arange(1, len(width) + 1), _CHUNK_CELLS)))
            yield rows[:count]
            rows = rows[count:]
