"""List the types of position, and derive the columns of a position file from them."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ...schemas.arrays import Bools
from ...schemas.positions import PositionTable
from ..portfolio.portfolio import Portfolio
from . import (
    adjustable,
    bond_future,
    callable_bond,
    callable_loan,
    caps,
    cash,
    fixed_rate,
    floater,
    foreign_exchange,
    future_option,
    inflation_bond,
    money_market,
    non_maturity,
    proxy,
    single_payment,
    swap,
    swap_leg,
    swaption,
)
from .definition import Instrument

INSTRUMENTS = {
    instrument.name: instrument
    for instrument in (
        fixed_rate.BOND,
        fixed_rate.LOAN,
        fixed_rate.DEPOSIT,
        single_payment.BILL,
        single_payment.CASHFLOW,
        floater.FLOATER,
        swap.SWAP,
        swap_leg.SWAP_LEG,
        non_maturity.NON_MATURITY,
        money_market.FRA,
        money_market.RATE_FUTURE,
        bond_future.BOND_FUTURE,
        future_option.FUTURE_OPTION,
        caps.CAP,
        caps.FLOOR,
        swaption.SWAPTION,
        callable_bond.CALLABLE_BOND,
        foreign_exchange.FX_FORWARD,
        foreign_exchange.FX_OPTION,
        proxy.PROXY,
        inflation_bond.INFLATION_BOND,
        cash.CASH,
    )
} | {
    "loan/floating": floater.FLOATING_LOAN,
    "deposit/floating": floater.FLOATING_DEPOSIT,
    "callable_bond/bermudan": callable_bond.BERMUDAN_BOND,
    "swaption/bermudan": swaption.BERMUDAN_SWAPTION,
    **callable_loan.CALLABLE_LOANS,
    **adjustable.ADJUSTABLE,
    "cashflow/interest": single_payment.CASHFLOW_WITH_INTEREST,
}
"""By type, and by the key of each variant of a type."""


def has_trait(book: Portfolio, holds: Callable[[Instrument], bool]) -> Bools:
    """Return for each position whether `holds` is true of the instrument that values it."""
    return np.array([holds(INSTRUMENTS[key]) for key in book.types], dtype=bool)[book.type]


def position_table() -> PositionTable:
    """Return the columns of a position file: the built-in terms, and those that instruments add."""
    return _table_of(tuple(INSTRUMENTS.values()))


@lru_cache(maxsize=1)
def _table_of(instruments: tuple[Instrument, ...]) -> PositionTable:
    names = dict.fromkeys(instrument.name for instrument in instruments)
    return PositionTable(names, (term for instrument in instruments for term in instrument.takes))
