"""Adjustable-rate and fixed-to-floating loans, deposits and bonds.

Their payments are projected anew in each scenario, which `pricing/rate_dependence.py` does.
"""

from collections.abc import Callable
from dataclasses import replace

import polars as pl

from ...schemas import terms
from ...schemas.messages.message import Message
from ..conventions.cycles import MONTHLY
from ..market.snapshot import Market
from ..portfolio.payments import Payments
from ..portfolio.portfolio import Portfolio
from .adjustable_leg import AdjustableLeg
from .definition import Defaults, Instrument, Rule, first_given
from .fixed_leg import payout_legs
from .fixed_rate import BOND, DEPOSIT, LOAN
from .fixed_to_floating import FixedToFloating
from .floater import FLOATER, FLOATING_DEPOSIT, FLOATING_LOAN
from .loan_terms import PASS_THROUGH_DEFAULTS, PASS_THROUGH_TERMS
from .redemption import REDEMPTION_AFTER_FIXED_RATE, as_redeemed

_TERMS = (terms.RESET_MONTHS, terms.FIRST_CAP, terms.PERIODIC_CAP, *PASS_THROUGH_TERMS)
_DEFAULTS: Defaults = {
    # Zero is what many exports write for "none".
    **{t: t.value.replace(0.0, None) for t in (terms.FIRST_CAP, terms.PERIODIC_CAP, terms.CAP)},
    # The rate and the fixing stay apart, as a bound can stand between them.
    terms.FIXING: terms.FIXING.value,
    terms.DAY_COUNT: first_given(terms.DAY_COUNT, terms.FLOAT_DAY_COUNT),
    terms.EXERCISE: pl.lit(None),
    **PASS_THROUGH_DEFAULTS,
}
_MONTHS, _PAYMENTS = terms.RESET_MONTHS.value, terms.FLOAT_FREQUENCY.value
_RULES = (
    Rule(
        terms.RESET_MONTHS,
        (_MONTHS > 0) & (terms.RESET_FREQUENCY.value > 0),
        Message("reset_months_contradict_frequency"),
    ),
    Rule(
        terms.RESET_MONTHS,
        (_MONTHS > 0) & (_MONTHS * _PAYMENTS < 12),
        Message("reset_months_within_a_period"),
    ),
    Rule(
        terms.RESET_FREQUENCY,
        terms.RESET_FREQUENCY.value.is_between(MONTHLY, _PAYMENTS, "none"),
        Message("adjustable_resets_in_weeks"),
    ),
    Rule(
        terms.GROSS_RATE,
        (terms.GROSS_RATE.value != 0)
        & (terms.RATE.value.fill_null(0) == 0)
        & ~(terms.FIXING.is_given | (terms.FIXED_UNTIL.value > terms.AS_OF.value).fill_null(False)),
        Message("gross_rate_needs_rate"),
    ),
)


def projection_of(
    instrument: Instrument, book: Portfolio, today: int
) -> Callable[[Market], Payments]:
    """Return a function that gives a chunk's contractual payments in any market of one day.

    What does not depend on the market is worked out once.
    """
    if not instrument.is_adjustable:
        return lambda market: instrument.expand(book, market)
    if instrument.has_fixed_period:
        leg = FixedToFloating(book, today, adjust_accrual=not instrument.is_security)
    else:
        leg = AdjustableLeg(book, today)

    def payments(market: Market) -> Payments:
        found = leg.payments(market)
        return replace(found, legs=[as_redeemed(found.legs[0], book, market), *payout_legs(book)])

    return payments


def _expand(book: Portfolio, market: Market) -> Payments:
    return projection_of(ADJUSTABLE[book.types[book.type[0]]], book, market.today)(market)


def _adjustable(floating: Instrument, name: str) -> Instrument:
    """Return the variant for the rows of a type that float already."""
    has_fixed_period = name != FLOATER.name
    more = (*_TERMS, terms.FIXED_UNTIL) if has_fixed_period else _TERMS
    # The end of a past fixed period is the day from which resets count.
    has_ended = (terms.FIXED_UNTIL.value <= terms.AS_OF.value) & (
        terms.FIXED_UNTIL.value < terms.MATURITY.value
    )
    has_ended &= (terms.FIXED_UNTIL.value > terms.START.value).fill_null(True)
    until = {terms.FIXED_UNTIL: pl.when(has_ended).then(terms.FIXED_UNTIL.value)}
    return replace(
        floating,
        name=name,
        expand=_expand,
        accepts=tuple(dict.fromkeys((*floating.accepts, *more))),
        defaults={**floating.defaults, **_DEFAULTS, **until},
        rules=(*floating.rules, *_RULES),
        is_adjustable=True,
        variants=(),
    )


def _fixed_to_floating(fixed: Instrument, floating: Instrument) -> Instrument:
    """Return the variant for the rows of a type whose fixed period is still running."""
    frequency = first_given(terms.FREQUENCY, terms.FLOAT_FREQUENCY)
    defaults = {
        **floating.defaults,
        **fixed.defaults,
        **_DEFAULTS,
        **{term: term.value for term in (terms.INDEX, terms.MARGIN, terms.IS_PAR, terms.PRICE)},
        terms.FREQUENCY: frequency,
        terms.RESIDUAL: terms.RESIDUAL.value.abs().replace(0.0, None),
    }
    return replace(
        floating,
        requires=tuple(dict.fromkeys((*fixed.requires, *floating.requires))),
        accepts=tuple(
            term
            for term in dict.fromkeys((*fixed.accepts, *floating.accepts))
            if term not in fixed.requires
        ),
        defaults=defaults,
        rules=(
            *(rule for rule in fixed.rules if rule is not REDEMPTION_AFTER_FIXED_RATE),
            *(rule for rule in floating.rules if rule.term is not terms.RATE),
        ),
        par_term=terms.RATE,
        is_floating_variant=False,
        has_fixed_period=True,
    )


_FLOATING = {
    "loan": _adjustable(FLOATING_LOAN, "loan"),
    "deposit": _adjustable(FLOATING_DEPOSIT, "deposit"),
    "bond": replace(_adjustable(FLOATER, "bond"), is_floating_variant=True),
    "floater": _adjustable(FLOATER, "floater"),
}
ADJUSTABLE = {f"{name}/adjustable": instrument for name, instrument in _FLOATING.items()} | {
    f"{fixed.name}/fixed_to_floating": _fixed_to_floating(fixed, _FLOATING[fixed.name])
    for fixed in (LOAN, DEPOSIT, BOND)
}
