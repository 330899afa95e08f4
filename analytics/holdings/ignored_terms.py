"""Warnings about terms that would change a figure, but that the valuation does not use."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from ...schemas import terms
from ...schemas.arrays import NO_DATE
from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ...schemas.position_warnings import on_desks
from ...schemas.schedules import RATE, REPAYMENT, SCHEDULE, has_in_schedule
from ...schemas.term import Term
from ..instruments.definition import VARIANT, Instrument, first_given, is_used
from ..instruments.loan_terms import REPAYMENT_TERMS
from ..instruments.redemption import OFF_PAR
from ..instruments.registry import INSTRUMENTS, has_trait, position_table
from ..instruments.swap_leg import SWAP_LEG
from ..parameters.parameters import Parameters
from ..portfolio.groups import OWN_FUNDS
from ..portfolio.portfolio import Portfolio
from . import dirty_prices

_IS_IN_LIFE = {
    term: (term.value > terms.AS_OF.value)
    & (term.value < terms.MATURITY.value).fill_null(True)
    & term.value.ne_missing(terms.START.value)
    for term in (terms.FIXED_UNTIL, terms.PAYOUT, terms.FIRST_REPAYMENT)
}
"""Whether each of these dates is still to come, and is neither the start nor the maturity.

Exports fill them in every row, with the start or the maturity where they do not apply.
"""
_COMPOUNDS_WITHIN_PERIODS = terms.COMPOUNDING.value.ne_missing(
    first_given(terms.FLOAT_FREQUENCY, terms.FREQUENCY).cast(pl.String)
)


class _IgnoredTerm(NamedTuple):
    """A term that is ignored in the rows for which `holds` is true, with the warning for them."""

    term: Term[Any]
    holds: pl.Expr
    message: str | Callable[[str], str]
    by: pl.Expr | None = None


def ignored_terms(rows: pl.DataFrame) -> Iterator[DataWarning]:
    """Yield a warning for each ignored term. `rows` have their variants, but no defaults yet."""
    unused = [*_terms_not_taken(), *_overridden_terms(has_schedules=SCHEDULE in rows)]
    for term, holds, message, by in unused:
        if rows[term.name].count():
            yield from on_desks(rows, is_used(term) & holds, "ignored_terms", message, by=by)
    if rows[terms.IS_PAR.name].any():
        is_unused = terms.IS_PAR.value & ~_takes(terms.RATE)
        yield from on_desks(
            rows,
            is_unused,
            "ignored_terms",
            lambda name: Message("ignored_par_without_rate", type=name),
            by=terms.TYPE.value,
        )
    if SCHEDULE in rows:
        yield from _schedule_warnings(rows.filter(pl.col(SCHEDULE).is_not_null()))


def _takes(term: Term[Any]) -> pl.Expr:
    return _has(lambda instrument: term in instrument.takes)


def _has(holds: Callable[[Instrument], bool]) -> pl.Expr:
    return VARIANT.is_in([key for key, instrument in INSTRUMENTS.items() if holds(instrument)])


def _terms_not_taken() -> Iterator[_IgnoredTerm]:
    """Yield the terms that a type ignores rather than rejects."""
    floating = [key for key, instrument in INSTRUMENTS.items() if instrument.is_floating_variant]
    is_floating = VARIANT.is_in(floating)
    kind = pl.when(is_floating).then(VARIANT).otherwise(terms.TYPE.value)

    def message(term: Term[Any], key: str) -> Message:
        if key in floating:
            return Message("ignored_for_floating_type", term=term.name, type=INSTRUMENTS[key].name)
        return Message("ignored_for_type", term=term.name, type=key)

    # With a fixed period, floating terms describe the rate that follows that period.
    floats_later = terms.FIXED_UNTIL.is_given & ~_takes(terms.INDEX)
    only_where = _IS_IN_LIFE | {
        **dict.fromkeys(
            (terms.RESET_FREQUENCY, terms.RESET_MONTHS),
            ~floats_later & (_takes(terms.INDEX) | _takes(terms.FIXED_UNTIL)),
        ),
        # Exports give every row a book value, which for most types is the balance or the value.
        terms.BOOK_VALUE: (terms.BOOK_VALUE.value.abs() != terms.NOTIONAL.value.abs())
        & ~_has(lambda instrument: instrument.is_derivative),
        # Without an expiry, only a deposit has a notice period. The right to repay a floating
        # loan is reported as a gap in the model.
        terms.NOTICE: pl.when(terms.EXPIRY.is_given)
        .then(~(is_floating | _has(lambda instrument: instrument.has_fixed_period)))
        .otherwise(terms.TYPE.value.is_in(["deposit", "non_maturity"])),
        terms.REDEMPTION: terms.REDEMPTION.value != 0,
        terms.COMPOUNDING: _COMPOUNDS_WITHIN_PERIODS,
        **dict.fromkeys(
            (terms.LOOKBACK, terms.OBSERVATION_SHIFT, terms.AVERAGING), _takes(terms.INDEX)
        ),
    }
    for term in position_table().terms:
        if term.is_passed_over and term.changes_value:
            is_ignored = ~_takes(term) & only_where.get(term, True)
            yield _IgnoredTerm(term, is_ignored, partial(message, term), by=kind)


def _overridden_terms(has_schedules: bool) -> Iterator[_IgnoredTerm]:
    """Yield the terms that a type accepts, but that another term of the row overrides."""
    is_listed = has_in_schedule(REPAYMENT) if has_schedules else pl.lit(False)
    for term in REPAYMENT_TERMS if has_schedules else ():
        message = Message("ignored_beside_schedule", term=term.name)
        yield _IgnoredTerm(term, is_listed, message)
    is_overridden = _takes(terms.DIRTY_PRICE) & ~dirty_prices.COUNTS
    yield _IgnoredTerm(terms.DIRTY_PRICE, is_overridden, Message("ignored_dirty_price"))
    sizes = (terms.INSTALMENT, terms.RESIDUAL, terms.INITIAL_REPAYMENT)
    is_bullet = terms.AMORTISATION.value.fill_null("bullet") == "bullet"
    is_bullet &= pl.all_horizontal(term.value.fill_null(0) == 0 for term in sizes)
    yield _IgnoredTerm(
        terms.FIRST_REPAYMENT,
        _takes(terms.FIRST_REPAYMENT) & _IS_IN_LIFE[terms.FIRST_REPAYMENT] & is_bullet & ~is_listed,
        Message("ignored_first_repayment"),
    )
    yield _IgnoredTerm(
        terms.MARGIN,
        _takes(terms.FIXED_UNTIL) & ~_takes(terms.INDEX) & _IS_IN_LIFE[terms.FIXED_UNTIL],
        Message("ignored_margin_after_fixed_period"),
    )
    steps = terms.RATE_STEPS.value.str.split("/").cast(pl.List(pl.Float64))
    for term in (terms.RATE, terms.STRIKE_RATE):
        yield _IgnoredTerm(
            term,
            _takes(terms.RATE_STEPS) & ~steps.list.contains(term.value),
            Message("ignored_beside_rate_steps", term=term.name),
        )
    is_leg, floats = VARIANT.eq(SWAP_LEG.name), SWAP_LEG.floats
    assert floats is not None
    if has_schedules:  # An empty rate_pct is filled with the schedule's first rate.
        floats &= terms.INDEX.is_given | ~has_in_schedule(RATE)
    yield _IgnoredTerm(terms.FIXING, is_leg & ~floats, Message("ignored_fixing_of_fixed_leg"))
    yield _IgnoredTerm(terms.RATE_STEPS, is_leg & floats, Message("ignored_steps_of_floating_leg"))
    floats_later = _has(lambda instrument: instrument.has_fixed_period)
    yield _IgnoredTerm(
        terms.COMPOUNDING,
        ((is_leg & floats) | floats_later) & _COMPOUNDS_WITHIN_PERIODS,
        Message("ignored_compounding_of_floating_rate"),
    )
    yield _IgnoredTerm(
        terms.REDEMPTION,
        OFF_PAR & terms.IS_PERPETUAL & _takes(terms.REDEMPTION),
        Message("ignored_redemption_of_perpetual"),
    )
    has_one_leg = _takes(terms.FLOAT_FREQUENCY) | is_leg
    has_one_leg &= ~floats_later
    yield _IgnoredTerm(
        terms.FREQUENCY,
        has_one_leg & (terms.FREQUENCY.value != terms.FLOAT_FREQUENCY.value),
        Message("ignored_frequency"),
    )
    coupon = terms.FIXING.value + terms.MARGIN.value.fill_null(0) / 100
    coupon = coupon.clip(
        first_given(terms.FLOOR, otherwise=-100), first_given(terms.CAP, otherwise=1000)
    )
    yield _IgnoredTerm(
        terms.RATE,
        _has(lambda instrument: terms.CAP in instrument.takes and not instrument.is_adjustable)
        & ((terms.RATE.value - coupon).abs() > 0.01),
        Message("ignored_rate_beside_fixing"),
    )


def _schedule_warnings(rows: pl.DataFrame) -> Iterator[DataWarning]:
    """Yield warnings for schedules that outlast the maturity or whose signs look wrong."""
    entry, schedule = pl.element().struct, pl.col(SCHEDULE).list
    # A last repayment may be dated on the business day to which the maturity rolls.
    is_late = schedule.eval(entry.field("date")).list.max() > terms.MATURITY.value.dt.offset_by(
        "7d"
    )
    message = Message("ignored_dates_after_maturity")
    yield from on_desks(rows, is_late, "ignored_terms", message)
    amounts = schedule.eval(entry.field(REPAYMENT)).list
    message = Message("position_repayments_all_negative")
    is_signed = (terms.NOTIONAL.value < 0) & (amounts.max() <= 0) & (amounts.min() < 0)
    yield from on_desks(rows, is_signed, "assumption", message)


def ignored_settings(
    rows: pl.DataFrame, book: Portfolio, parameters: Parameters
) -> Iterator[DataWarning]:
    """Yield a warning for each product setting that does not apply to a position.

    `rows` are the rows from which `book` was built.
    """
    products = parameters.products.values()

    def is_traded_right(instrument: Instrument) -> bool:
        is_bond_with_right = instrument.is_security and terms.EXPIRY in instrument.takes
        return is_bond_with_right or instrument.is_derivative

    is_trading = rows[terms.BOOK.name].eq_missing("trading").to_numpy()
    message = Message("ignored_book_of_own_funds")
    yield from on_desks(rows, is_trading & (book.segment == OWN_FUNDS), "ignored_terms", message)
    needs_profile = Message("product_setting_needs_non_maturity")
    has_no_profile = has_trait(book, lambda instrument: not instrument.has_profile)
    pays_once = np.maximum(book[terms.FREQUENCY], book[terms.FLOAT_FREQUENCY]) == 0
    is_prepaid = ((book.prepayment > 0) | (book.responds & has_no_profile)) & ~pays_once
    has_age = (book.start != NO_DATE) | book.tenors[:, 1].any(axis=1)
    has_psa = np.array([*(bool(product.psa_pct) for product in products), False])[book.product]
    yield from on_desks(
        rows, has_psa & is_prepaid & ~has_age, "assumption", Message("psa_without_start")
    )
    floats = book.responds & is_prepaid & (book.index >= 0)
    yield from on_desks(rows, floats, "assumption", Message("incentive_on_floating_rate"))
    for setting, is_unfit, reason in (
        ("prepayment_pct", ~is_prepaid, Message("product_setting_needs_payments")),
        ("psa_pct", has_psa & ~is_prepaid, Message("product_setting_needs_payments")),
        *(
            (name, ~is_prepaid, Message("product_setting_needs_known_rate"))
            for name in ("prepayment_by_incentive", "reference_tenor", "reference_spread_bp")
        ),
        ("seasoning_months", ~(is_prepaid & has_age), Message("product_setting_needs_start")),
        ("early_withdrawal_pct", book.withdrawal == 0, Message("product_setting_needs_balance")),
        (
            "exercised_pct",
            has_trait(book, is_traded_right) & (book.volatility >= 0),
            Message("product_setting_needs_loan"),
        ),
        *(
            (name, has_no_profile, needs_profile)
            for name in (
                *("profile_pct", "moving_average_pct", "core_years", "core_pct", "decay_pct"),
                *("max_years", "pass_through_in_value"),
            )
        ),
    ):
        is_set = [
            getattr(product, setting) != type(product).model_fields[setting].default
            for product in products
        ]
        if any(is_set):
            message = Message("ignored_product_setting", setting=setting, reason=reason)
            holds = np.array([*is_set, False])[book.product] & is_unfit
            yield from on_desks(rows, holds, "ignored_terms", message)
