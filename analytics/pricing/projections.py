"""Project the payments of positions that depend on rates anew, in other markets or at other levels.

Every result is a difference from the payments in the market in which the positions were expanded.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...schemas import terms
from ...schemas.arrays import Bools, Floats, Ints
from ..conventions.dates import add_months
from ..conventions.units import BASIS_POINT
from ..instruments.adjustable import projection_of
from ..instruments.balances import depends_on_rates, has_instalments
from ..instruments.definition import Instrument
from ..instruments.registry import INSTRUMENTS, has_trait
from ..instruments.reset_terms import CurveRate, methods
from ..instruments.settlement import as_settled
from ..market.series import TermStructure
from ..market.snapshot import Market
from ..numerics.distinct import distinct_rows
from ..portfolio.behaviour import BehaviouralPayments, with_behaviour
from ..portfolio.pass_through import PassThrough
from ..portfolio.payments import Payments, Projection
from ..portfolio.portfolio import Portfolio
from ..portfolio.prepayment import Prepayment
from ..portfolio.reference_rates import in_market, reference_days, reference_rates
from ..pricers.level_ladders import Nodes
from ..pricers.rejections import PositionsRejected
from .flows import Flows

_DRIVER_MONTHS = np.array([0, 6, 12, 24, 36, 60, 84, 120, 180, 240, 360])
_LATE_PAYMENT_DAYS = 32
"""A payment can roll or lag so far past maturity."""


def expected_payments(instrument: Instrument, book: Portfolio, market: Market) -> Payments:
    """Return a chunk's payments after settlement rules and customer behaviour."""
    return _as_expected(instrument, instrument.expand(book, market), book, market)


def _as_expected(
    instrument: Instrument, payments: Payments, book: Portfolio, market: Market
) -> Payments:
    if instrument.is_security:
        payments = as_settled(payments, book, market)
    return with_behaviour(payments, book, market.today)


def is_rate_dependent(book: Portfolio) -> Bools:
    """Return whether each position's payments are projected anew in each scenario."""
    return book.responds | has_trait(book, lambda instrument: instrument.is_adjustable)


class Driver(NamedTuple):
    """What some positions' payments depend on, and the curves that value them.

    The driving rate is the forward rate of `curve` from `first_day` to `last_day`, which count from
    today. From day zero, that is a zero rate.
    """

    curve: int
    first_day: int
    last_day: int
    discount_curve: int
    forward_curve: int
    needs_bumps: bool
    """Whether their balances depend on each forward rate, as those of annuities do."""

    @classmethod
    def of(cls, book: Portfolio, today: int) -> "Driver":
        """Return the driver of a chunk, whose positions all share it."""
        *numbers, needs_bumps = (int(column[0]) for column in _drivers(book.take(slice(1)), today))
        return cls._make([*numbers, bool(needs_bumps)])


def _drivers(book: Portfolio, today: int) -> tuple[Ints, ...]:
    """Return the fields of each position's `Driver`.

    Where customers respond to a reference rate, that drives the payments. Otherwise it is the
    forward rate over the time in which most of the balance floats, rounded to a usual tenor.
    """
    begin = np.maximum(book[terms.FIXED_UNTIL] - book.held_on, 0) / 30.4
    end = np.maximum(book.maturity - book.held_on, 0) / 30.4
    end = np.where(has_instalments(book), begin + np.minimum((end - begin) / 2, 84), end)
    first = np.minimum(np.searchsorted(_DRIVER_MONTHS, begin, "right"), len(_DRIVER_MONTHS) - 1) - 1
    last = np.clip(np.searchsorted(_DRIVER_MONTHS, end), first + 1, len(_DRIVER_MONTHS) - 1)
    offsets, floats = add_months(np.asarray(today), _DRIVER_MONTHS) - today, book.index >= 0
    return (
        np.where(book.responds, book.reference_curve, book.forward_curve),
        np.where(book.responds, 0, offsets[first]),
        np.where(book.responds, reference_days(book, today), offsets[last]),
        book.curve,
        np.where(floats, book.forward_curve, book.curve),
        1 * (floats & depends_on_rates(book)),
    )


def dependence_classes(book: Portfolio) -> Ints:
    """Return a number that is equal for positions that can be projected together; 0 for others."""
    classes = np.zeros(len(book), dtype=int)
    if len(rows := np.flatnonzero(is_rate_dependent(book))):
        part = book.take(rows)
        columns = *_drivers(part, book.held_on), 1 * part.responds, methods(part)
        classes[rows] = 1 + distinct_rows(*columns)[1]
    return classes


def last_days(book: Portfolio, today: int) -> tuple[Ints, Ints]:
    """Return the days from today to each position's last payment, and to the end of its last rate.

    Both are zero if it has nothing left to pay.
    """
    paid = book.maturity + book[terms.PAYMENT_DELAY] + _LATE_PAYMENT_DAYS - today
    paid = np.maximum(paid, 0) * (book.notional != 0)
    tenor_days = 31 * CurveRate.of(book).months if book.index[0] >= 0 else 0
    return paid, (paid + tenor_days) * (paid > 0)


class Projector(ABC):
    """The payments of a chunk of positions that share a `Driver`."""

    def __init__(self, book: Portfolio, base: Market, payments: Payments) -> None:
        self.book, self.base, self.payments = book, base, payments

    @staticmethod
    def of(book: Portfolio, base: Market, payments: Payments | None = None) -> "Projector":
        """Return the projector for a chunk that was expanded in `base`, with these payments."""
        instrument = INSTRUMENTS[book.types[book.type[0]]]
        if book.index[0] >= 0:
            return _Floating(book, base, payments)
        if isinstance(payments, BehaviouralPayments):
            return _Fixed(book, base, payments.contractual)
        contractual = instrument.expand(book, base)
        if instrument.is_security:
            contractual = as_settled(contractual, book, base)
        return _Fixed(book, base, contractual)

    @abstractmethod
    def gains(self, market: Market) -> Floats:
        """Return what each position gains in a market if its payments are projected there."""

    @abstractmethod
    def ladders(self, market: Market, nodes: Nodes, levels_bp: Ints) -> Floats:
        """Return the changes in payments at levels [position, level] around a market.

        They are present values in that market, as [position, level, node]. The nodes of the forward
        curve follow those of the discount curve, unless both are the same curve.
        """

    def kinks_bp(self, market: Market) -> Floats:
        """Return the levels [position, kink] at which payments change their slope; NaN for none."""
        return np.empty((len(self.book), 0))


class _Fixed(Projector):
    """Fixed contractual payments, which customers change in response to one rate."""

    def __init__(self, book: Portfolio, base: Market, contractual: Payments) -> None:
        super().__init__(book, base, contractual)
        response = PassThrough if book.has_profile[0] else Prepayment
        self._response = response(contractual.legs[0], book, base.today)
        self._expected = self._response.payments(book.reference_move)
        self._flows = Flows(contractual.legs[0], base, book.spread)
        self._reference_days = reference_days(book, base.today)

    def _move(self, market: Market) -> Floats:
        return reference_rates(self.book, market, self._reference_days) - self.book.reference_rate

    def _discount(self, market: Market) -> Floats:
        curve = self.book.curve[0]
        return (
            market.discount(curve, self._flows.days) * self._flows.weight * market.curve_fx[curve]
        )

    def gains(self, market: Market) -> Floats:
        change = self._response.payments(self._move(market))
        change -= self._expected
        return np.einsum("pf,pf->p", change, self._discount(market))

    def ladders(self, market: Market, nodes: Nodes, levels_bp: Ints) -> Floats:
        collector, move = (
            nodes.collector(self._flows.days, self._discount(market)),
            self._move(market),
        )
        ladders = np.empty((*levels_bp.shape, len(nodes)))
        for column, level_bp in enumerate(levels_bp.T):
            change = self._response.payments(move + level_bp * BASIS_POINT)
            change -= self._expected  # Before they are summed, to lose no digits.
            ladders[:, column] = (collector @ change.ravel()).reshape(len(move), -1)
        return ladders

    def kinks_bp(self, market: Market) -> Floats:
        return (self._response.kinks() - self._move(market)[:, None]) / BASIS_POINT


class _Floating(Projector):
    """Floating payments, which are expanded again in each market.

    A level is a parallel move of all curves, and so is the same for all positions.
    """

    def __init__(self, book: Portfolio, base: Market, payments: Payments | None) -> None:
        self._instrument = instrument = INSTRUMENTS[book.types[book.type[0]]]
        self._contractual = projection_of(instrument, book, base.today)
        payments = payments or _as_expected(instrument, self._contractual(base), book, base)
        super().__init__(book, base, payments)

    def _projected(self, market: Market) -> tuple[Portfolio, Payments | None, Bools]:
        """Return the positions that a market can project, their payments, and their mask."""
        book, is_kept = in_market(self.book, market), np.ones(len(self.book), dtype=bool)
        instrument = self._instrument
        while is_kept.any():
            part = book.where(is_kept)
            try:
                paid = (
                    self._contractual(market) if part is book else instrument.expand(part, market)
                )
            except PositionsRejected as error:
                is_kept[np.flatnonzero(is_kept)[error.positions]] = False
            else:
                return part, _as_expected(instrument, paid, part, market), is_kept
        return book, None, is_kept

    def gains(self, market: Market) -> Floats:
        book, payments, is_kept = self._projected(market)
        gains = np.full(len(is_kept), np.nan)
        if payments:
            new, old = (
                Flows(each.legs[0], market, positions.spread).present_values
                for each, positions in ((payments, book), (self.payments, self.book))
            )
            # Subtracting payment by payment keeps the digits of a small change.
            change = new - old if new.shape == old.shape else new.sum(1) - old[is_kept].sum(1)
            gains[is_kept] = change.reshape(len(new), -1).sum(axis=1)
            gains[is_kept] += _option_values(book, payments, market)
        return gains - _option_values(self.book, self.payments, market)

    def ladders(self, market: Market, nodes: Nodes, levels_bp: Ints) -> Floats:
        expected = self._onto_nodes(self.book, self.payments, market, nodes)
        ladders = np.full((*levels_bp.shape, expected.shape[1]), np.nan)
        for column, level_bp in enumerate(levels_bp[0].tolist()):
            shift = TermStructure.flat(level_bp * BASIS_POINT)
            moved = market.with_rate_shifts([shift] * len(market.curves))
            book, payments, is_kept = self._projected(moved)
            if payments:
                ladders[is_kept, column] = self._onto_nodes(book, payments, market, nodes)
                # What the options gain from a new balance counts as cash.
                ladders[is_kept, column, 0] += _option_values(book, payments, moved)
            ladders[:, column, 0] -= _option_values(self.book, self.payments, moved)
        return ladders - expected[:, None]

    @cached_property
    def _has_two_curves(self) -> bool:
        return self.book.curve[0] != self.book.forward_curve[0]

    def _onto_nodes(
        self, book: Portfolio, payments: Payments, market: Market, nodes: Nodes
    ) -> Floats:
        """Return the first leg's present values [position, node].

        To first order, a claim D(pay) P(start)/P(end) moves as its value on the day of payment,
        plus its value at the start, less its value at the end.
        """
        flows = Flows(payments.legs[0], market, book.spread)
        paid = nodes.collector(flows.days) @ flows.present_values.ravel()
        index, projection = np.zeros(len(paid)), flows.leg.projection
        for start, end, amount in projection.parts() if projection else ():
            values = (
                Projection(book.forward_curve, start, end, amount).cash(market) * flows.discount
            )
            for days, sign in ((start, 1), (end, -1)):
                index += sign * (
                    nodes.collector(np.maximum(days - market.today, 0)) @ values.ravel()
                )
        paid, index = paid.reshape(len(book), -1), index.reshape(len(book), -1)
        return np.hstack([paid, index]) if self._has_two_curves else paid + index


def _option_values(book: Portfolio, payments: Payments, market: Market) -> Floats:
    prices = (pricer.priced(market) for pricer in payments.pricers if len(pricer))
    return sum((each.by_owner(each.values, len(book)) for each in prices), np.zeros(len(book)))
