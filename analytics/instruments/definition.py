"""What the engine needs to know of a type of position."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from ...schemas import terms
from ...schemas.arrays import Days, Floats
from ...schemas.messages.message import Message
from ...schemas.term import OtherColumn, Term
from ..market.snapshot import Market
from ..portfolio.payments import Payments
from ..portfolio.portfolio import Portfolio
from ..pricers.optionlets import Optionlets
from ..pricers.options import Options
from ..pricers.pricer import Pricer

Defaults = dict[Term[Any] | OtherColumn, pl.Expr]

VARIANT = pl.col("variant")
"""Of checked rows: the key of the instrument that values each."""
IS_OVERNIGHT = pl.col("is_overnight")
"""For defaults and rules: whether the row's index is an overnight rate."""


@dataclass(frozen=True)
class Rule:
    """Reject the rows for which `is_broken` holds, naming the term."""

    term: Term[Any]
    is_broken: pl.Expr
    reason: str


@dataclass(frozen=True, eq=False)
class Instrument:
    """A type of position: the terms that it takes, and what it pays."""

    name: str
    expand: Callable[[Portfolio, Market], Payments]
    requires: tuple[Term[Any], ...]
    accepts: tuple[Term[Any], ...] = ()
    """Further terms that change its value. Any other such term is rejected by name."""
    defaults: Mapping[Any, pl.Expr] = field(default_factory=dict)
    """New values for columns, all computed from the row as it was given."""
    rules: tuple[Rule, ...] = ()
    par_term: Term[Floats] = terms.RATE
    """What `par` solves for."""
    is_derivative: bool = False
    """Off the balance sheet: worth zero at par, and with no yield."""
    is_security: bool = False
    """It has an issuer and a market price, and so a credit spread."""
    is_fixed: bool = False
    """What it pays does not depend on the path of the market."""
    settlement: Callable[[Portfolio], Days] | None = None
    """The day on which a derivative is settled at that day's value."""
    with_own_rights: Callable[[Portfolio, Market], Payments] | None = None
    """For a type with a right that ends it: `expand`, with each right on a lattice of its own."""
    is_prepayable: bool = False
    """Its product's `prepayment_pct` applies."""
    is_withdrawable: bool = False
    """Its product's `early_withdrawal_pct` applies."""
    has_profile: bool = False
    """It has no maturity, and is repaid by its product's replicating profile."""
    may_be_discounted: bool = False
    """Without a coupon, it earns its yield."""

    is_swap: bool = False
    """It has both legs, so `frequency` and `day_count` are not those of its index."""
    has_option_on_swap: bool = False
    """Its option is on a swap or a bond, which the volatilities of caps do not fit."""
    is_floating_variant: bool = False
    """It values the floating rows of a type that pays a fixed rate otherwise."""
    is_listed: bool = False
    """An exchange sets its dates, which no index's calendar moves."""
    floats: pl.Expr | None = None
    """The rows that have a floating rate, if not all of a type that takes `index`."""
    is_real: bool = False
    """Its amounts follow a price index, and are discounted on a real curve."""
    variants: tuple[tuple[str, pl.Expr], ...] = ()
    """Keys of other instruments of this name, each with the rows that it values instead."""

    @property
    def takes(self) -> tuple[Term[Any], ...]:
        return self.requires + self.accepts


EXPIRES_AT_MATURITY: Defaults = {
    terms.EXPIRY: pl.when(terms.EXPIRY.value.ne_missing(terms.MATURITY.value)).then(
        terms.EXPIRY.value
    )
}
"""For a type with no expiry of its own: one that repeats `maturity_date` says nothing new."""


def first_given(*columns: Term[Any] | OtherColumn, otherwise: str | int | None = None) -> pl.Expr:
    """Each row's first of these columns that is not empty."""
    fallback = [] if otherwise is None else [pl.lit(otherwise)]
    return pl.coalesce(*(column.value for column in columns), *fallback)


def one_of(term: Term[Any], *allowed: str | int) -> Rule:
    """A rule that a term, if it is given, has one of these values."""
    choices = str(allowed[0])
    for choice in allowed[1:]:
        choices = Message("term_either_value", first=choices, second=str(choice))
    return Rule(term, ~term.value.is_in(allowed), Message("term_not_allowed_here", choices=choices))


def european(book: Portfolio, market: Market, *described: Optionlets) -> list[Pricer]:
    """Pricers for a chunk's options, on each position's volatility and at its spread."""
    return [Options.of(lets, book.volatility, book.spread, market) for lets in described]
