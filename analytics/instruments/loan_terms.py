"""The terms that core-banking systems give loans and deposits, with their defaults and rules."""

import polars as pl

from ...schemas import terms
from ...schemas.arrays import Ints
from ...schemas.messages.message import Message
from ...schemas.term import Term
from .definition import Defaults, Rule, first_given

REPAYMENT_TERMS = (
    *(terms.AMORTISATION, terms.INSTALMENT, terms.RESIDUAL, terms.INITIAL_REPAYMENT),
    terms.FIRST_REPAYMENT,
)
"""An instrument that accepts these terms also accepts repayments from a schedule."""
ACCOUNTING_TERMS = (terms.BOOK_VALUE, terms.NON_ACCRUAL)
"""The terms that change income, and not value."""
LOAN_TERMS = (*REPAYMENT_TERMS, terms.PAYOUT, *ACCOUNTING_TERMS)
PASS_THROUGH_TERMS = (terms.POOL_FACTOR, terms.GROSS_RATE, terms.PAYMENT_DELAY)
FIXED_PERIOD_TERMS = (terms.FIXED_UNTIL, terms.RATE_STEPS, terms.CAPITALISE_UNTIL)

_SIZE = terms.NOTIONAL.value.abs()
# Exports write zero for "none", and give a liability's amounts either sign.
_INSTALMENT = terms.INSTALMENT.value.abs().replace(0.0, None)
_INITIAL = terms.INITIAL_REPAYMENT.value.replace(0.0, None)
_IS_REPAID = _INSTALMENT.is_not_null() | _INITIAL.is_not_null()
_LEAVES_LESS = (terms.RESIDUAL.value != 0) & (terms.RESIDUAL.value.abs() < _SIZE - 1)
_IS_BULLET = terms.AMORTISATION.value == "bullet"
_IS_TO_COME = terms.PAYOUT.value > terms.AS_OF.value

REPAYMENT_DEFAULTS: Defaults = {
    terms.INSTALMENT: _INSTALMENT,
    terms.RESIDUAL: terms.RESIDUAL.value.abs(),
    terms.INITIAL_REPAYMENT: _INITIAL,
    terms.AMORTISATION: terms.AMORTISATION.value.fill_null(
        pl.when(_IS_REPAID | _LEAVES_LESS).then(pl.lit("annuity"))
    ),
}
PASS_THROUGH_DEFAULTS: Defaults = {
    # A pool of mortgages is repaid as they are.
    terms.AMORTISATION: REPAYMENT_DEFAULTS[terms.AMORTISATION].fill_null(
        pl.when(terms.GROSS_RATE.value != 0).then(pl.lit("annuity"))
    ),
}
LOAN_DEFAULTS: Defaults = {
    **REPAYMENT_DEFAULTS,
    # Interest runs from the payout, though the contract may be older.
    terms.START: pl.when(_IS_TO_COME)
    .then(pl.max_horizontal(terms.START.value, terms.PAYOUT.value))
    .otherwise(first_given(terms.START, terms.PAYOUT)),
}
_FIRST_STEP: Defaults = {
    terms.RATE: terms.RATE.value.fill_null(
        pl.when(~terms.IS_PAR.value).then(
            terms.RATE_STEPS.value.str.extract("^([^/]*)").cast(pl.Float64)
        )
    ),
}
FIXED_LEG_DEFAULTS = REPAYMENT_DEFAULTS | _FIRST_STEP
"""The defaults of a fixed leg that may have repayments and steps in its rate."""
FIXED_PERIOD_DEFAULTS: Defaults = {
    **_FIRST_STEP,
    terms.FIXED_UNTIL: pl.when(
        terms.MATURITY.value.is_null() | (terms.FIXED_UNTIL.value < terms.MATURITY.value)
    ).then(terms.FIXED_UNTIL.value),
}

# A bullet's instalment is its interest.
_INTEREST = _SIZE * terms.RATE.value.abs() / 100 / terms.FREQUENCY.value.clip(1)
_NOT_BULLET = Message("loan_bullet_with_repayments")
REPAYMENT_RULES = (
    Rule(terms.INSTALMENT, _IS_BULLET & (_INSTALMENT > 1.1 * _INTEREST + 1), _NOT_BULLET),
    Rule(terms.INITIAL_REPAYMENT, _IS_BULLET & _INITIAL.is_not_null(), _NOT_BULLET),
    Rule(terms.RESIDUAL, _IS_BULLET & _LEAVES_LESS, _NOT_BULLET),
    Rule(
        terms.FREQUENCY,
        (terms.FREQUENCY.value == 0) & _IS_REPAID & ~_IS_BULLET,
        Message("loan_instalment_needs_frequency"),
    ),
)
LOAN_RULES = (
    *REPAYMENT_RULES,
    Rule(
        terms.PAYOUT,
        terms.PAYOUT.value >= terms.MATURITY.value,
        Message("term_not_before_maturity"),
    ),
)
RATE_STEP_RULES = (
    Rule(
        terms.START,
        terms.RATE_STEPS.is_given & ~terms.START.is_given & terms.MATURITY.value.is_not_null(),
        Message("term_start_needed_for_steps"),
    ),
    Rule(
        terms.RATE, terms.RATE_STEPS.is_given & terms.IS_PAR.value, Message("term_par_with_steps")
    ),
)
FIXED_LEG_RULES = (*REPAYMENT_RULES, *RATE_STEP_RULES)


def capitalisation_rule(frequency: Term[Ints]) -> Rule:
    """Return the rule that a contract which capitalises interest must have a frequency."""
    return Rule(
        frequency,
        terms.CAPITALISE_UNTIL.is_given & (frequency.value == 0),
        Message("loan_capitalisation_needs_frequency"),
    )


FIXED_PERIOD_RULES = (
    *RATE_STEP_RULES,
    Rule(
        terms.MATURITY,
        ~terms.MATURITY.is_given
        & terms.AMORTISATION.value.is_in(["annuity", "linear"])
        & ~_IS_REPAID
        & ~terms.RESIDUAL.is_given,
        Message("loan_maturity_needed"),
    ),
    Rule(
        terms.FIXED_UNTIL,
        (terms.FIXED_UNTIL.value <= terms.START.value) & (terms.START.value > terms.AS_OF.value),
        Message("loan_fixed_period_ends_before_start"),
    ),
    capitalisation_rule(terms.FREQUENCY),
)
