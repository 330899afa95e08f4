"""Value a portfolio in one pass over its payments.

The pass gives the cash-flow ladder, the figures of each position, and their sums by group.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..schemas.arrays import Floats, Ints
from .banking.position_data import BankingCollector, BankingSums
from .banking.recent_margins import with_recent_margins
from .income.collector import IncomeCollector
from .income.pools import Pools, merged
from .income.steps import Steps
from .market.quote_reads import QuoteReads
from .market.snapshot import Market
from .measures.durations import Money, PositionFigures, money_sums, position_figures
from .measures.gap import bucket_offsets, gap_sums
from .measures.position_checks import Checked, check_positions
from .measures.position_statistics import PortfolioWithFigures
from .numerics.parallel import Mapper, in_threads
from .parameters.parameters import Parameters
from .portfolio.parts import split
from .portfolio.portfolio import Portfolio
from .pricers.rejections import Rejection
from .pricing.chunks import expand
from .pricing.ladder import CashflowLadder, LadderBuilder, LadderSum
from .pricing.resolution import resolve

_NO_FIGURES = PositionFigures(*np.empty((len(PositionFigures._fields), 0)))


@dataclass(frozen=True)
class Valuation(PortfolioWithFigures):
    """A valued portfolio, with the banking book's sums and pools, and its self-check."""

    banking: BankingSums
    pools: Pools
    checked: Checked


class _Part(NamedTuple):
    """The ladder, figures and sums of one part of a portfolio. Those of all parts add up."""

    book: Portfolio
    ladder: CashflowLadder
    rejections: list[Rejection]
    rows: Ints
    figures: PositionFigures
    money: Floats
    gap: Floats
    banking: BankingSums
    pools: Pools
    reads: QuoteReads
    checked: Checked


def value_book(
    book: Portfolio | Sequence[Portfolio],
    market: Market,
    parameters: Parameters,
    map_parts: Mapper = in_threads,
    steps: Steps | None = None,
) -> Valuation:
    """Resolve and value a portfolio part by part, and add the parts up.

    `map_parts` applies the valuation to each part, as `map` would. `steps` are those for which the
    banking book is pooled, if not the night's.
    """
    steps = steps or Steps.of(market.today, parameters)
    parts = with_recent_margins(split(book), market, parameters)
    ladder, banking = LadderSum(), BankingSums()
    money, gap = _zero_sums(parts[0], parameters)
    books, rejections, rows, figures, pools = [], [], [], [], []
    checked = Checked()
    for part in (part for part in parts if not part.is_valued.all()):
        own_funds = _value_part(market, parameters, steps, part, is_valued=False)
        banking += replace(own_funds.banking, own_funds_ladder=own_funds.ladder)
        gap, rejections = gap + own_funds.gap, rejections + own_funds.rejections
        pools.append(own_funds.pools)
    for part in map_parts(partial(_value_part, market, parameters, steps), parts):
        # Added as they come, so that memory does not grow with the number of parts.
        ladder.add(part.ladder)
        money, gap, banking = money + part.money, gap + part.gap, banking + part.banking
        books.append(part.book)
        pools.append(part.pools)
        checked += part.checked
        rejections += part.rejections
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
        banking=banking,
        pools=merged(pools),
        checked=checked,
    )


def _value_part(
    market: Market, parameters: Parameters, steps: Steps, book: Portfolio, is_valued: bool = True
) -> _Part:
    """Resolve one part of a portfolio, and value its positions chunk by chunk.

    With `is_valued` false, it takes only the positions that are no part of the value: own funds.
    """
    rejections, late = list[Rejection](), list[Rejection]()
    book = resolve(book.where(book.is_valued == is_valued), market, rejections)
    ladder, banking = LadderBuilder(book, market), BankingCollector(book, market, parameters)
    income = IncomeCollector(book, market, steps)
    money, gap = _zero_sums(book, parameters)
    buckets = bucket_offsets(market.today, parameters.gap_buckets)
    rows, figures = [np.empty(0, dtype=int)], [_NO_FIGURES]
    checked = Checked()
    for chunk in expand(book, market, late):
        ladder.add(chunk)
        figures.append(position_figures(chunk))
        rows.append(chunk.book.row)
        checked += check_positions(chunk, figures[-1])
        income.add(chunk, banking.add(chunk, figures[-1]))
        money += money_sums(chunk, figures[-1])
        gap += gap_sums(chunk, buckets)
    return _Part(
        book=book.without(late),
        ladder=ladder.ladder(),
        rejections=rejections + late,
        rows=np.concatenate(rows),
        figures=_joined(figures),
        money=money,
        gap=gap,
        banking=banking.sums(),
        pools=income.pools(banking.priced_legs),
        reads=market.history.reads,
        checked=checked,
    )


def _zero_sums(book: Portfolio, parameters: Parameters) -> tuple[Floats, Floats]:
    """Return arrays of zeros in the shapes of `money_sums` and `gap_sums`."""
    groups, buckets = len(book.groups), len(parameters.gap_buckets) + 1
    money = np.zeros((len(Money._fields), groups, 2))
    return money, np.zeros((groups, len(parameters.currencies), buckets, 2))


def _joined(parts: list[PositionFigures]) -> PositionFigures:
    return PositionFigures(*map(np.concatenate, zip(*parts, strict=True)))
