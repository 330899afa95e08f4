"""Warnings about terms that would change a figure, but that the valuation does not use."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from ...schemas import terms
from ...schemas.arrays import Bools
from ...schemas.data_warnings import DataWarning
from ...schemas.position_warnings import on_desks
from ...schemas.schedules import RATE, REPAYMENT, SCHEDULE, has_in_schedule
from ...schemas.term import Term
from ..instruments.definition import VARIANT, Instrument, first_given
from ..instruments.loan_terms import REPAYMENT_TERMS
from ..instruments.registry import INSTRUMENTS, position_table
from ..instruments.swap_leg import SWAP_LEG
from ..parameters.parameters import Parameters
from ..portfolio.groups import OWN_FUNDS
from ..portfolio.portfolio import Portfolio

_IS_IN_LIFE = {
    term: (term.value > terms.AS_OF.value)
    & (term.value < terms.MATURITY.value).fill_null(True)
    & term.value.ne_missing(terms.START.value)
    for term in (terms.FIXED_UNTIL, terms.PAYOUT, terms.FIRST_REPAYMENT)
}
"""Exports fill these dates in every row, with the start or the maturity where they do not apply."""


class _Unused(NamedTuple):
    """The rows for which `holds` is true have a term that is ignored."""

    term: Term[Any]
    holds: pl.Expr
    message: str | pl.Expr


def ignored_terms(rows: pl.DataFrame) -> Iterator[DataWarning]:
    """Warn of each term that is ignored; `rows` are positions as given, with their variants."""
    unused = [*_not_taken(), *_overruled(has_schedules=SCHEDULE in rows)]
    for term, holds, message in unused:
        if rows[term.name].count():
            yield from on_desks(rows, _is_used(term) & holds, "ignored_terms", message)
    if rows[terms.IS_PAR.name].any():
        is_unused = terms.IS_PAR.value & ~_takes(terms.RATE)
        message = pl.format("par in rate_pct is ignored, as type {} has no rate", terms.TYPE.value)
        yield from on_desks(rows, is_unused, "ignored_terms", message)
    if SCHEDULE in rows:
        yield from _of_schedules(rows.filter(pl.col(SCHEDULE).is_not_null()))


def _is_used(term: Term[Any]) -> pl.Expr:
    return term.is_given if term.neutral is None else term.value != term.neutral


def _takes(term: Term[Any]) -> pl.Expr:
    return VARIANT.is_in([key for key, of in INSTRUMENTS.items() if term in of.takes])


def _not_taken() -> Iterator[_Unused]:
    """Yield the terms that a type passes over, rather than rejects."""
    floating = [key for key, instrument in INSTRUMENTS.items() if instrument.is_floating_variant]
    is_floating = VARIANT.is_in(floating)
    kind = pl.when(is_floating).then(pl.lit("a floating "))
    kind = kind.otherwise(pl.lit("type ")) + terms.TYPE.value
    # Beside a fixed period they describe the floating rate that follows it.
    floats_later = terms.FIXED_UNTIL.is_given & ~_takes(terms.INDEX)
    only_where = _IS_IN_LIFE | {
        terms.RESET_FREQUENCY: ~floats_later & (_takes(terms.INDEX) | _takes(terms.FIXED_UNTIL)),
        # Without an expiry, only a deposit has a notice period. The right to repay a floating
        # loan is reported as a gap in the model.
        terms.NOTICE: pl.when(terms.EXPIRY.is_given)
        .then(~is_floating)
        .otherwise(terms.TYPE.value.is_in(["deposit", "non_maturity"])),
        **dict.fromkeys(
            (terms.LOOKBACK, terms.OBSERVATION_SHIFT, terms.AVERAGING), _takes(terms.INDEX)
        ),
    }
    for term in position_table().terms:
        if term.is_passed_over and term.changes_value:
            message = pl.format("{} is not valued for {}, and is ignored", pl.lit(term.name), kind)
            yield _Unused(term, ~_takes(term) & only_where.get(term, True), message)


def _overruled(has_schedules: bool) -> Iterator[_Unused]:
    """Yield the terms that a type takes, but that another term of the row makes void."""
    is_listed = has_in_schedule(REPAYMENT) if has_schedules else pl.lit(False)
    for term in REPAYMENT_TERMS if has_schedules else ():
        message = f"{term.name} is ignored, as the schedule of these lists their repayments"
        yield _Unused(term, is_listed, message)
    sizes = (terms.INSTALMENT, terms.RESIDUAL, terms.INITIAL_REPAYMENT)
    is_bullet = terms.AMORTISATION.value.fill_null("bullet") == "bullet"
    is_bullet &= pl.all_horizontal(term.value.fill_null(0) == 0 for term in sizes)
    yield _Unused(
        terms.FIRST_REPAYMENT,
        _takes(terms.FIRST_REPAYMENT) & _IS_IN_LIFE[terms.FIRST_REPAYMENT] & is_bullet & ~is_listed,
        "first_repayment_date is ignored, as these are repaid at once at the end; if they are "
        "not, give amortisation or instalment",
    )
    yield _Unused(
        terms.MARGIN,
        _takes(terms.FIXED_UNTIL) & ~_takes(terms.INDEX) & _IS_IN_LIFE[terms.FIXED_UNTIL],
        "margin_bp is ignored, as these are valued as if they were repaid on fixed_until",
    )
    steps = terms.RATE_STEPS.value.str.split("/").cast(pl.List(pl.Float64))
    for term in (terms.RATE, terms.STRIKE_RATE):
        yield _Unused(
            term,
            _takes(terms.RATE_STEPS) & ~steps.list.contains(term.value),
            f"{term.name} is ignored, as it is none of the rates in rate_steps_pct",
        )
    is_leg, floats = VARIANT.eq(SWAP_LEG.name), SWAP_LEG.floats
    assert floats is not None
    if has_schedules:  # A schedule's first rate stands in for an empty one.
        floats &= terms.INDEX.is_given | ~has_in_schedule(RATE)
    yield _Unused(terms.FIXING, is_leg & ~floats, "fixing_pct is ignored, as these legs are fixed")
    yield _Unused(
        terms.RATE_STEPS, is_leg & floats, "rate_steps_pct is ignored, as these legs float"
    )
    has_one_leg = _takes(terms.FLOAT_FREQUENCY) | is_leg
    yield _Unused(
        terms.FREQUENCY,
        has_one_leg & (terms.FREQUENCY.value != terms.FLOAT_FREQUENCY.value),
        "frequency is ignored, as float_frequency says how often these pay; if their rate is set "
        "more or less often than that, give reset_frequency",
    )
    coupon = terms.FIXING.value + terms.MARGIN.value.fill_null(0) / 100
    coupon = coupon.clip(
        first_given(terms.FLOOR, otherwise=-100), first_given(terms.CAP, otherwise=1000)
    )
    yield _Unused(
        terms.RATE,
        _takes(terms.CAP) & ((terms.RATE.value - coupon).abs() > 0.01),
        "rate_pct is ignored, as it differs from fixing_pct plus margin_bp",
    )


def _of_schedules(rows: pl.DataFrame) -> Iterator[DataWarning]:
    entry, schedule = pl.element().struct, pl.col(SCHEDULE).list
    # A last repayment may be dated on the business day to which the maturity rolls.
    is_late = schedule.eval(entry.field("date")).list.max() > terms.MATURITY.value.dt.offset_by(
        "7d"
    )
    message = "the schedule of these has dates after their maturity_date, which are ignored"
    yield from on_desks(rows, is_late, "ignored_terms", message)
    amounts = schedule.eval(entry.field(REPAYMENT)).list
    message = (
        "each repayment in the schedule of these liabilities is negative, and so counts as a "
        "further drawing; if they are repayments, leave out the minus"
    )
    is_signed = (terms.NOTIONAL.value < 0) & (amounts.max() <= 0) & (amounts.min() < 0)
    yield from on_desks(rows, is_signed, "assumption", message)


def ignored_settings(
    rows: pl.DataFrame, book: Portfolio, parameters: Parameters
) -> Iterator[DataWarning]:
    """Warn of each setting of a product that does not fit a position; `rows` are the book's."""
    products, instruments = parameters.products.values(), [INSTRUMENTS[key] for key in book.types]

    def of_types(holds: list[bool]) -> Bools:
        return np.array(holds, dtype=bool)[book.type]

    def is_bond_with_right(instrument: Instrument) -> bool:
        return instrument.is_security and terms.EXPIRY in instrument.takes

    is_trading = rows[terms.BOOK.name].eq_missing("trading").to_numpy()
    message = "book is ignored for these, as their product makes them own funds or fixed assets"
    yield from on_desks(rows, is_trading & (book.segment == OWN_FUNDS), "ignored_terms", message)
    needs_profile = "is used only by type non_maturity"
    has_no_profile = of_types([not of.has_profile for of in instruments])
    for setting, is_unfit, reason in (
        (
            "prepayment_pct",
            (book.prepayment == 0) | (book[terms.FREQUENCY] == 0),
            "needs a bond, floater, loan or deposit that pays before its maturity",
        ),
        ("early_withdrawal_pct", book.withdrawal == 0, "needs a bond, floater, loan or deposit"),
        (
            "exercised_pct",
            of_types([is_bond_with_right(of) or of.is_derivative for of in instruments])
            & (book.volatility >= 0),
            "is used only by loans and deposits",
        ),
        *(
            (name, has_no_profile, needs_profile)
            for name in ("profile_pct", "moving_average_pct", "core_years", "core_pct")
        ),
    ):
        is_set = [getattr(of, setting) != type(of).model_fields[setting].default for of in products]
        if any(is_set):
            message = f"the {setting} of their product is ignored for these, as it {reason}"
            holds = np.array([*is_set, False])[book.product] & is_unfit
            yield from on_desks(rows, holds, "ignored_terms", message)
