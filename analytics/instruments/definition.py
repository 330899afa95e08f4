"""Define `Instrument`, which tells the engine how to check and value a type of position."""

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
"""The column of checked rows that holds the key of the instrument that values each row."""
FOLLOWS_CURVE = pl.col("follows_curve")
"""The column that tells whether the row's index follows a curve, as Prime does."""
IS_OVERNIGHT = pl.col("is_overnight")
"""The column that tells defaults and rules whether the row's index is an overnight rate."""


@dataclass(frozen=True)
class Rule:
    """A check that rejects the rows for which `is_broken` is true, naming the term and a reason."""

    term: Term[Any]
    is_broken: pl.Expr
    reason: str


@dataclass(frozen=True, eq=False)
class Instrument:
    """A type of position: the terms that it takes, and what it pays."""

    name: str
    expand: Callable[[Portfolio, Market], Payments]
    """The function that returns the payments of a chunk of positions in a market."""
    requires: tuple[Term[Any], ...]
    accepts: tuple[Term[Any], ...] = ()
    """Further terms that change its value. Any other such term is rejected by name."""
    defaults: Mapping[Any, pl.Expr] = field(default_factory=dict)
    """New values for columns, all computed from the row as it was given."""
    rules: tuple[Rule, ...] = ()
    par_term: Term[Floats] = terms.RATE
    """The term that is solved for when the rate is given as `par`."""
    is_derivative: bool = False
    """Whether it is off the balance sheet, and so is worth zero at par and has no yield."""
    is_security: bool = False
    """Whether it has an issuer and a market price, and so a credit spread."""
    is_fixed: bool = False
    """Whether its payments are independent of the path of the market."""
    settlement: Callable[[Portfolio], Days] | None = None
    """The day on which a derivative is settled at that day's value."""
    with_own_rights: Callable[[Portfolio, Market], Payments] | None = None
    """For a type that can be ended early, an `expand` that gives each right its own lattice."""
    is_prepayable: bool = False
    """Whether its product's `prepayment_pct` and `early_withdrawal_pct` apply."""
    has_profile: bool = False
    """Whether it has no maturity, and is repaid by its product's replicating profile."""
    may_be_discounted: bool = False
    """Whether a position without a coupon earns its yield, as discount paper does."""
    pays_interest: bool = False
    """Whether the known payments of a derivative without principal are interest, as a cap's are."""

    is_swap: bool = False
    """Whether it has both legs, so that `frequency` and `day_count` are not those of its index."""
    has_option_on_swap: bool = False
    """Whether its option is on a swap or a bond, which the volatilities of caps do not fit."""
    is_floating_variant: bool = False
    """Whether it values the floating rows of a type that otherwise pays a fixed rate."""
    is_adjustable: bool = False
    """Whether its floating rate is followed along each scenario's curve, within its bounds."""
    has_fixed_period: bool = False
    """Whether its rate is fixed up to `fixed_until`, and floats from then on."""
    is_listed: bool = False
    """Whether an exchange sets its dates, so that no index's calendar moves them."""
    floats: pl.Expr | None = None
    """Selects the rows that have a floating rate. None means all, if the type takes `index`."""
    is_real: bool = False
    """Whether its amounts follow a price index, and are discounted on a real curve."""
    may_use_real_curve: bool = False
    """Whether it may name a real curve, although its amounts follow no price index."""
    has_convention: pl.Expr | None = None
    """Selects the rows to which `convention` applies. None means all, if the type takes it."""
    variants: tuple[tuple[str, pl.Expr], ...] = ()
    """Keys of other instruments of this name, each with the rows that it values instead."""

    @property
    def may_be_perpetual(self) -> bool:
        """Return whether it is a security with coupons, which need not have a maturity."""
        return self.is_security and terms.EX_COUPON in self.takes

    @property
    def takes(self) -> tuple[Term[Any], ...]:
        """Return the terms that it requires or accepts."""
        return self.requires + self.accepts


EXPIRES_AT_MATURITY: Defaults = {
    terms.EXPIRY: pl.when(terms.EXPIRY.value.ne_missing(terms.MATURITY.value)).then(
        terms.EXPIRY.value
    )
}
"""For a type that has no expiry, this clears an `expiry_date` that repeats `maturity_date`."""


def first_given(*columns: Term[Any] | OtherColumn, otherwise: str | int | None = None) -> pl.Expr:
    """Return an expression for each row's first non-empty value among these columns."""
    fallback = [] if otherwise is None else [pl.lit(otherwise)]
    return pl.coalesce(*(column.value for column in columns), *fallback)


def or_else_expiry(date: Term[Any], tenor: OtherColumn) -> Defaults:
    """Return defaults that copy the expiry, as a date or a tenor, to a term that has neither."""
    return {
        date: pl.when(tenor.value.is_null()).then(first_given(date, terms.EXPIRY)),
        tenor: pl.when(date.value.is_null()).then(first_given(tenor, terms.EXPIRY_TENOR)),
    }


def is_used(term: Term[Any]) -> pl.Expr:
    """Return whether each row gives a term a value, other than the one that means "none"."""
    return term.is_given if term.neutral is None else term.value != term.neutral


def one_of(term: Term[Any], *allowed: str | int) -> Rule:
    """Return the rule that a term, if it is given, has one of these values."""
    choices = str(allowed[0])
    for choice in allowed[1:]:
        choices = Message("term_either_value", first=choices, second=str(choice))
    return Rule(term, ~term.value.is_in(allowed), Message("term_not_allowed_here", choices=choices))


def european(book: Portfolio, market: Market, *described: Optionlets) -> list[Pricer]:
    """Return pricers for a chunk's European options, at each position's volatility and spread."""
    return [Options.of(lets, book.volatility, book.spread, market) for lets in described]
