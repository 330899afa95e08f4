"""Age a book through the exercise dates of its rights to end a contract.

A right is exercised if that pays in the market of its day. A bond or a loan then ends with its call
price. A swaption is settled in cash, at the value of its swap on that day.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...schemas import terms
from ...schemas.arrays import Days, Floats, Ints
from ..instruments.early_exercise import first_call
from ..instruments.registry import has_trait
from ..market.snapshot import Market
from ..portfolio.payments import Leg, Payments
from ..portfolio.portfolio import Portfolio
from ..pricers.bermudan.individual import Bermudans
from ..pricers.bermudan.solver import values_of
from ..pricers.rejections import Rejection
from .chunks import Chunk, expand

_DECISION_MARGIN_DAYS = 7
"""A margin: a first exercise is decided less than this before `expiry_date` less its notice."""


class _Endings(NamedTuple):
    """The effect of exercised rights on each position."""

    share: Floats
    """The share of its payments from `ends_on` that is cancelled; zero without an exercise."""
    ends_on: Days
    amount: Floats
    """What it gets instead on `paid_on`, in its own currency."""
    paid_on: Days


def expand_after_exercises(
    book: Portfolio, market: Market, rejections: list[Rejection]
) -> Iterator[Chunk]:
    """Yield chunks as `expand` does, after the exercises from `held_on` to the market's day."""
    if book.held_on >= market.today:
        yield from expand(book, market, rejections)
        return
    endings = _endings(book, market, rejections)
    yield from expand(book.where(~(endings.share > 0)), market, rejections)
    if not (rows := np.flatnonzero(endings.share > 0)).size:
        return
    ended = replace(book.take(rows), volatility=np.full(len(rows), -1))
    for chunk in expand(ended, market, rejections):
        positions = rows[chunk.rows, None]
        share, amount = endings.share[positions], endings.amount[positions]
        ends_on, paid_on = endings.ends_on[positions], endings.paid_on[positions]
        legs = [*chunk.payments.legs]
        if legs:
            left = 1 - share * (legs[0].pay >= ends_on)
            principal, interest = legs[0].principal * left, legs[0].interest * left
            legs[0] = replace(legs[0], principal=principal, interest=interest)
        # A payment on the day held would count as past, but it was part of that day's value.
        price = Leg(chunk.book.curve, np.maximum(paid_on, book.held_on + 1), amount, 0 * amount)
        yield replace(chunk, payments=Payments([*legs, price]))


def _endings(book: Portfolio, market: Market, rejections: list[Rejection]) -> _Endings:
    """Decide each right on each of its dates before the market's day, until it is used."""
    has_rights = has_trait(book, lambda instrument: instrument.with_own_rights is not None)
    is_open = has_rights & (book.volatility >= 0)
    is_open &= book.expiry - book[terms.NOTICE] - _DECISION_MARGIN_DAYS < market.today
    next_day = np.where(is_open, book.held_on, market.today)
    endings = _Endings(*(np.zeros(len(book), dtype) for dtype in (float, int, float, int)))
    while (day := int(next_day.min(initial=market.today))) < market.today:
        then, due = market.on(day), np.flatnonzero(next_day == day)
        next_day[due] = market.today
        part = book.take(due)
        for chunk in expand(part, then, rejections, own_rights=True):
            for rights in chunk.payments.pricers:
                assert isinstance(rights, Bermudans)
                rows, days = due[chunk.rows[rights.owner]], rights.terms.expiry_days
                next_day[rows] = day + np.where(days > 0, days, market.today - day).min(axis=1)
                if len(today := np.flatnonzero(days[:, 0] == 0)):
                    used, found = _decided(chunk, rights, today)
                    next_day[rows[used]] = market.today
                    for column, values in zip(endings, found, strict=True):
                        column[rows[used]] = values
    return endings


def _decided(chunk: Chunk, rights: Bermudans, items: Ints) -> tuple[Ints, _Endings]:
    """Return which of these items are exercised on the chunk's day, and how each one ends."""
    market = chunk.market
    solved = values_of(rights.contracts.take(items), market)
    used = items[solved.is_due]
    size, contracts, positions = rights.size[used], rights.terms.take(used), rights.owner[used]
    if chunk.instrument.is_derivative:
        cash = size * solved.value[solved.is_due] / market.curve_fx[contracts.curve]
        today = np.full(len(used), market.today)
        return used, _Endings(np.ones(len(used)), today, cash, today)
    price, paid_days, first_days = first_call(contracts)
    called_notional = -size * contracts.sign
    share = called_notional / (chunk.book.notional * (1 - chunk.book.withdrawal))[positions]
    return used, _Endings(
        share, market.today + first_days, called_notional * price, market.today + paid_days
    )
