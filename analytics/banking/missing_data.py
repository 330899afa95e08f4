"""List the positions that lack the data for a figure of the banking book."""

from collections.abc import Iterator

import numpy as np

from ...schemas import terms
from ...schemas.arrays import Bools, Ints
from ...schemas.messages.message import Message
from ...schemas.results.banking import MissingDataRows
from ...schemas.results.result_builder import Results
from ..holdings.preparation import Holdings
from ..instruments.definition import Instrument
from ..instruments.registry import has_trait
from ..market.snapshot import Market
from ..parameters.parameters import Parameters
from ..portfolio.groups import BANKING, TRADING
from ..portfolio.portfolio import Portfolio
from .income_sources import NO_RECENT_PEER, has_book_value
from .shocks import BaselShocks
from .sums import BankingSums

MAX_NAMED = 1000
"""At most so many positions are listed for one desk and reason."""


def add_missing_data(
    results: Results, holdings: Holdings, market: Market, sums: BankingSums, parameters: Parameters
) -> None:
    """Add each desk's largest positions that lack data, and their number, by figure and reason."""
    ids, names = holdings.labels[terms.POSITION_ID.name], holdings.parts[0].groups.desks.names
    for figure, reason, rows in _missing_data(holdings, market, sums, parameters):
        desk = holdings.column(lambda book: book.desk)[rows]
        size = np.abs(holdings.column(lambda book: book.notional)[rows])
        order = np.lexsort((rows, -size, desk))
        rows, desk = rows[order], desk[order]
        is_named = np.arange(len(rows)) - np.searchsorted(desk, desk) < MAX_NAMED
        if len(rows):
            named = MissingDataRows(
                as_of=market.today,
                desk=names[desk[is_named]],
                position_id=ids.gather(rows[is_named]).to_numpy(),
                figure=figure,
                reason=reason,
                positions_alike=np.bincount(desk)[desk[is_named]],
            )
            results.add(named)


def _missing_data(
    holdings: Holdings, market: Market, sums: BankingSums, parameters: Parameters
) -> Iterator[tuple[str, str, Ints]]:
    """Yield each figure and reason with the rows of the positions that it applies to."""
    yield from (
        ("renewal" if reason == NO_RECENT_PEER else "margin", reason, rows)
        for reason, rows in sums.lacking.items()
    )
    if (is_unfit := holdings.column(_has_unfit_book_value)).any():
        yield "book_value", Message("book_value_unfit"), np.flatnonzero(is_unfit)
    if (is_linear := holdings.column(_earns_only_moves)).any():
        yield "income", Message("income_by_repricing_only"), np.flatnonzero(is_linear)
    is_unsized = ~BaselShocks(market, parameters.irrbb).has_sizes
    if is_unsized.any():
        lacks = np.append(is_unsized[market.factors.curve_currency], False)
        is_hit = holdings.column(
            lambda book: (lacks[book.curve] | lacks[book.counter_curve]) & (book.segment == BANKING)
        )
        reason = Message("irrbb_position_without_shock_sizes")
        yield "irrbb", reason, np.flatnonzero(is_hit)
    shares = (
        p.constant_prepayment_pct or p.prepayment_by_incentive or p.early_withdrawal_pct
        for p in parameters.products.values()
    )
    if (behaves := np.array([*map(bool, shares), False])).any():
        is_unfit = holdings.column(lambda book: behaves[book.product] & ~_follows_behaviour(book))
        reason = Message("behaviour_does_not_fit_terms")
        yield "behaviour", reason, np.flatnonzero(is_unfit)


def _earns_only_moves(book: Portfolio) -> Bools:
    """Return whether each position's income is the move of rates on the principal it reprices."""

    def holds(instrument: Instrument) -> bool:
        is_bermudan = instrument.is_derivative and instrument.with_own_rights is not None
        return is_bermudan or instrument.name in ("bond_future", "future_option", "fx_option")

    return has_trait(book, holds) & (book.segment == BANKING)


def _has_unfit_book_value(book: Portfolio) -> Bools:
    is_stated = (np.nan_to_num(book[terms.BOOK_VALUE]) != 0) & (book.notional != 0)
    return is_stated & ~has_book_value(book) & (book.segment != TRADING)


def _follows_behaviour(book: Portfolio) -> Bools:
    is_prepaid = (book.prepayment > 0) | book.responds
    return (book.withdrawal > 0) | (is_prepaid & (book[terms.FREQUENCY] > 0))
