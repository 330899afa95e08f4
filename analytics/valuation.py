"""One pass over a portfolio's payments: its ladder, its positions' figures, and sums by group."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..schemas.arrays import Floats, Ints
from .banking.ledger import Ledger, LedgerSums
from .banking.recent_margins import with_recent_margins
from .market.reads import QuoteReads
from .market.snapshot import Market
from .measures.durations import Money, PositionFigures, money_sums, position_figures
from .measures.gap import bucket_offsets, gap_sums
from .measures.position_checks import Checked, check_positions
from .measures.surveyed import SurveyedPortfolio
from .numerics.parallel import Mapper, in_threads, is_remote
from .parameters.parameters import Parameters
from .portfolio.parts import payment_counts, split
from .portfolio.portfolio import Portfolio
from .pricers.rejections import Rejection
from .pricing.chunks import expand
from .pricing.due import Due
from .pricing.ladder import Collected, LadderBuilder
from .pricing.priced import without
from .pricing.resolving import resolve

MOST_KEPT_PAYMENTS, _MOST_KEPT_BYTES = 2 * 10**8, 800 * 2**20
"""A book with more payments needs its memory for other things, and keeps none."""
_NO_FIGURES = PositionFigures(*np.empty((len(PositionFigures._fields), 0)))


@dataclass(frozen=True)
class Valuation(SurveyedPortfolio):
    """All that the figures of a date need of a portfolio."""

    ledger: LedgerSums
    checked: Checked


class _Part(NamedTuple):
    """What one part of a portfolio gives; it holds no market, and so travels light."""

    book: Portfolio
    ladder: Collected
    rejections: list[Rejection]
    rows: Ints
    figures: PositionFigures
    money: Floats
    gap: Floats
    ledger: LedgerSums
    reads: QuoteReads
    due: list[Due]
    checked: Checked


def value_book(
    book: Portfolio | Sequence[Portfolio],
    market: Market,
    parameters: Parameters,
    mapper: Mapper = in_threads,
    in_detail: bool = False,
) -> Valuation:
    """Resolve and value a portfolio; `mapper` says where its parts are worked on.

    `in_detail` keeps the payments for the positions' contributions, if they are here and as far
    as there is room.
    """
    parts = with_recent_margins(split(book), market, parameters)
    ladder, ledger = LadderBuilder(parts, market), LedgerSums()
    money, gap = _no_sums(parts[0], parameters)
    books, rejections, rows, figures, due = [], [], [], [], []
    checked = Checked()
    keeps, room_bytes = in_detail and not is_remote(mapper), _MOST_KEPT_BYTES
    keeps = keeps and sum(payment_counts(part).sum() for part in parts) <= MOST_KEPT_PAYMENTS
    for part in (part for part in parts if not part.is_valued.all()):
        own = _value_part(market, parameters, part, is_valued=False)
        own_funds = LadderBuilder([own.book], market)
        own_funds.merge(own.ladder)
        ledger += replace(own.ledger, own_funds_ladder=own_funds.ladder())
        gap, rejections = gap + own.gap, rejections + own.rejections
    for part in mapper(partial(_value_part, market, parameters, keeps=keeps), parts):
        # Added as they come, so that memory does not grow with the number of parts.
        ladder.merge(part.ladder)
        money, gap, ledger = money + part.money, gap + part.gap, ledger + part.ledger
        books.append(part.book)
        checked += part.checked
        rejections += part.rejections
        room_bytes -= sum(chunk.size_bytes for chunk in part.due)
        due.append(part.due if keeps and room_bytes >= 0 else None)
        rows.append(part.rows)
        figures.append(part.figures)
        market.history.reads.merge(part.reads)
    return Valuation(
        market=market,
        parts=books,
        ladder=ladder.ladder(),
        rejections=rejections,
        rows=np.concatenate(rows),
        figures=_joined(figures),
        money=Money(*money),
        gap=gap,
        due=due,
        ledger=ledger,
        checked=checked,
    )


def _value_part(
    market: Market,
    parameters: Parameters,
    book: Portfolio,
    is_valued: bool = True,
    keeps: bool = False,
) -> _Part:
    rejections, late = list[Rejection](), list[Rejection]()
    book = resolve(book.where(book.is_valued == is_valued), market, rejections)
    ladder, ledger = LadderBuilder([book], market), Ledger(book, market, parameters)
    money, gap = _no_sums(book, parameters)
    buckets = bucket_offsets(market.today, parameters.gap_buckets)
    rows, figures = [np.empty(0, dtype=int)], [_NO_FIGURES]
    due, checked = [], Checked()
    for chunk in expand(book, market, late):
        due += [Due.of(chunk)] if keeps else []
        ladder.add(chunk)
        figures.append(position_figures(chunk))
        rows.append(chunk.book.row)
        checked += check_positions(chunk, figures[-1])
        ledger.add(chunk, figures[-1])
        money += money_sums(chunk, figures[-1])
        gap += gap_sums(chunk, buckets)
    return _Part(
        book=without(book, late),
        ladder=ladder.collected(),
        rejections=rejections + late,
        rows=np.concatenate(rows),
        figures=_joined(figures),
        money=money,
        gap=gap,
        ledger=ledger.sums(),
        reads=market.history.reads,
        due=due,
        checked=checked,
    )


def _no_sums(book: Portfolio, parameters: Parameters) -> tuple[Floats, Floats]:
    groups, buckets = len(book.groups), len(parameters.gap_buckets) + 1
    money = np.zeros((len(Money._fields), groups, 2))
    return money, np.zeros((groups, len(parameters.currencies), buckets, 2))


def _joined(parts: list[PositionFigures]) -> PositionFigures:
    return PositionFigures(*map(np.concatenate, zip(*parts, strict=True)))
