"""Find the floors on deposit rates that bind in an EU shock, but are not in the value."""

from collections.abc import Iterator

import numpy as np

from ...schemas.messages.message import Message
from ...schemas.tenors import tenor_years
from ..conventions.dates import tenor_offsets
from ..conventions.units import PERCENT
from ..measures.position_gaps import Gap, sums_by_desk
from ..measures.position_statistics import PortfolioWithFigures
from ..parameters.parameters import Parameters
from ..parameters.products import DEPOSIT_REFERENCE_TENOR
from ..portfolio.groups import BANKING
from .shocks import BaselShocks


def unvalued_floors(valued: PortfolioWithFigures, parameters: Parameters) -> Iterator[Gap]:
    """Yield a gap for each currency with such floors, if the EU's rules apply.

    Its size is the part of the fall in the customer's rate that the floor would stop, on the
    balance, for the mean life of the product's profile.
    """
    if parameters.irrbb.rules != "eu":
        return
    market, groups, figures = valued.market, valued.groups, valued.figures
    curves = np.arange(len(market.curves))
    days = np.repeat(tenor_offsets(market.today, (DEPOSIT_REFERENCE_TENOR,)), len(curves))
    fall = np.nan_to_num(BaselShocks(market, parameters.irrbb).shifts(curves, days).min(axis=0))
    found = []
    for book in valued.parts:
        applies = book.has_profile & ~book.responds & (book.segment == BANKING)
        for product, rows in book.by_product(applies):
            if product.rate_floor_pct is not None:
                share = (product.pass_throughs_pct or (100, 100))[1] * PERCENT
                room = np.maximum(book.fixed.rate[rows] - product.rate_floor_pct * PERCENT, 0)
                stopped = np.maximum(-share * fall[book.curve[rows]] - room, 0)
                years = sum(tenor_years(tenor) * part for tenor, part in product.profile().items())
                balance = np.abs(book.notional[rows]) * market.curve_fx[book.curve[rows]]
                loss = stopped * years * balance
                found.append((book.row[rows], book.group[rows], book.product[rows], loss))
    if not found:
        return
    row, group, product, loss = map(np.concatenate, zip(*found, strict=True))
    entry, is_alive = valued.find(row)
    binds, names = is_alive & (loss > 0), np.array([*parameters.products])
    for currency in np.unique(groups.currency[group[binds]]).tolist():
        these = binds & (groups.currency[group] == currency)
        message = Message("gap_deposit_floor", products=names[np.unique(product[these])].tolist())
        sizes = figures.pv[entry[these]], figures.dv01[entry[these]], loss[these]
        sums = sums_by_desk(groups, group[these], *sizes)
        yield Gap("deposit_floor", market.factors.currencies[currency], message, *sums)
