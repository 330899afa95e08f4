"""Floating rates under BUS/252, which are quoted with yearly compounding as Brazil's CDI is."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...schemas import terms
from ...schemas.messages.message import Message
from ..conventions.day_counts import BUSINESS
from ..portfolio.portfolio import Portfolio
from .definition import IS_OVERNIGHT, Instrument, Rule
from .index_periods import IndexPeriods


def business_day_rules(instrument: Instrument) -> Iterator[Rule]:
    """Yield the rules that refuse BUS/252 where its rate would be valued as a simple one."""
    fixed, floating = (term.value == "BUS/252" for term in (terms.DAY_COUNT, terms.FLOAT_DAY_COUNT))
    reason = Message("business_days_not_valued")
    if instrument.is_derivative and terms.COMPOUNDING not in instrument.takes:
        if terms.DAY_COUNT in instrument.takes:
            yield Rule(terms.DAY_COUNT, fixed, reason)
        if terms.INDEX in instrument.takes:
            yield Rule(terms.FLOAT_DAY_COUNT, floating, reason)
    elif terms.INDEX in instrument.takes:
        floating &= terms.INDEX.is_given
        is_bounded = terms.CAP.is_given | terms.FLOOR.is_given | instrument.is_adjustable
        yield Rule(terms.FLOAT_DAY_COUNT, floating & is_bounded, reason)
        is_plain = IS_OVERNIGHT & (terms.LOOKBACK.value.fill_null(0) == 0)
        is_plain &= terms.AVERAGING.value.ne_missing("simple")
        yield Rule(terms.INDEX, floating & ~is_plain, Message("business_days_need_overnight"))


def with_compounded_margin(index: IndexPeriods, book: Portfolio, today: int) -> IndexPeriods:
    """Return the index with what a margin m under BUS/252 earns beyond simple interest.

    Such a period pays (1 + I)(1 + m)^t - 1 for the index's interest I, in place of I + m t.
    """
    margin = (book.floating.margin * (book.floating.day_count == BUSINESS))[:, None]
    if not margin.any():
        return index
    schedule, elapsed = index.schedule, np.zeros(index.known.shape)
    for cells, years in schedule.unpaid(today):
        elapsed[cells] += years
    growth, so_far = (1 + margin) ** schedule.fraction, (1 + margin) ** elapsed
    return replace(
        index,
        known=(1 + index.known) * growth - 1 - margin * schedule.fraction,
        projection=index.projection.scaled(growth),
        accrued=(1 + index.accrued) * so_far - 1 - margin * elapsed,
    )
