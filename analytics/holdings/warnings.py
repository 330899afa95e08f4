"""Warn of terms that can be valued, but may not mean what the user thinks."""

import difflib
import json
from collections.abc import Iterator

import numpy as np
import polars as pl

from ...schemas import terms
from ...schemas.arrays import NO_DATE
from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ...schemas.position_warnings import on_desks
from ...schemas.schedules import CALL_PRICE, SCHEDULE, has_in_schedule
from ..conventions.cycles import MONTHLY
from ..conventions.roll_days import fits_no_cycle, looks_like_imm
from ..instruments.definition import FOLLOWS_CURVE, IS_OVERNIGHT, VARIANT, first_given
from ..instruments.registry import INSTRUMENTS
from ..instruments.swap_leg import SWAP_LEG
from ..parameters.parameters import Parameters
from ..portfolio.desks import TOTAL
from ..portfolio.portfolio import Portfolio
from .checks import with_all_columns
from .default_terms import IS_INDEX_ASSUMED, lookup, period_months
from .ignored_terms import ignored_settings, ignored_terms
from .plausibility import implausible_terms

_ID = (terms.DESK.name, terms.POSITION_ID.name)
_FLOATING_LEG_COLUMNS = (
    *(term.value for term in (terms.DESK, terms.POSITION_ID, terms.TYPE, terms.INDEX)),
    *(term.value for term in (terms.FORWARD_CURVE, terms.FLOAT_FREQUENCY, terms.RESET_FREQUENCY)),
    *(term.value for term in (terms.START, terms.EXPIRY, terms.MATURITY, terms.RESET_MONTHS)),
    *(IS_OVERNIGHT, IS_INDEX_ASSUMED),
)


def term_warnings(
    positions: pl.DataFrame, good: pl.DataFrame, book: Portfolio, parameters: Parameters
) -> Iterator[DataWarning]:
    """Yield all warnings about the terms of positions.

    `positions` are the validated rows, `good` are those that passed their checks, with defaults
    filled in, and `book` is the portfolio built from `good`.
    """
    positions = with_all_columns(positions, parameters)
    yield from implausible_terms(good)
    yield from _index_warnings(good, parameters)
    yield from _schedule_warnings(good, book)
    yield from _loan_warnings(good)
    yield from _pool_and_cap_warnings(good)
    yield from _market_warnings(good)
    floats_later = VARIANT.is_in([k for k, kind in INSTRUMENTS.items() if kind.has_fixed_period])
    lacks_margin = floats_later & terms.MARGIN.value.is_null()
    yield from on_desks(positions, lacks_margin, "assumption", Message("later_margin_missing"))
    is_early = _is_adjustable() & (terms.FIXED_UNTIL.value < terms.START.value)
    yield from on_desks(positions, is_early, "ignored_terms", Message("fixed_until_before_start"))
    yield from ignored_terms(positions)
    yield from ignored_settings(good, book, parameters)
    if (is_leg := good[terms.TYPE.name] == SWAP_LEG.name).any():
        trade, notional = terms.TRADE_ID.value, terms.NOTIONAL.value
        is_one_sided = (notional.min() * notional.max()).over(trade) > 0
        message = Message("position_lone_leg")
        yield from on_desks(
            good.filter(is_leg), is_one_sided | trade.is_null(), "lone_leg", message
        )
    already_warned = good.select(*_ID, IS_INDEX_ASSUMED).filter(IS_INDEX_ASSUMED)
    others = _on_default_forward_curve(positions, parameters).join(already_warned, _ID, "anti")
    if count := len(others):
        message = Message("position_default_forward_curve", count=count)
        yield DataWarning("default_forward_curve", message, TOTAL)
    known = {name.casefold(): name for name in parameters.products}
    for name in positions[terms.PRODUCT.name].drop_nulls().unique().sort() if known else ():
        for near in difflib.get_close_matches(name.casefold(), known, n=1, cutoff=0.85):
            if near != name.casefold():
                message = Message("position_unknown_product", product=name, suggestion=known[near])
                yield DataWarning("unknown_product", message, TOTAL)


def _loan_warnings(good: pl.DataFrame) -> Iterator[DataWarning]:
    """Yield warnings about payouts, fixed periods, call dates and instalments."""
    as_of, has_balance = terms.AS_OF.value, terms.NOTIONAL.value != 0
    paid_out = [key for key, instrument in INSTRUMENTS.items() if terms.PAYOUT in instrument.takes]
    starts_later = (terms.START.value > as_of) | terms.START_TENOR.value.is_not_null()
    message = Message("position_future_start")
    holds = starts_later & ~terms.PAYOUT.is_given & VARIANT.is_in(paid_out) & has_balance
    yield from on_desks(good, holds, "future_start", message)
    holds = VARIANT.is_in(["loan", "deposit"]) & (terms.INDEX.value == "term")
    message = Message("position_term_index_counts_as_fixed")
    yield from on_desks(good, holds, "ignored_terms", message)
    has_matured = (terms.MATURITY.value <= as_of).fill_null(False)
    has_ended = (terms.FIXED_UNTIL.value <= as_of) & ~has_matured & ~_is_adjustable()
    message = Message("position_fixed_rate_ended")
    yield from on_desks(good, has_ended & has_balance, "rate_expired", message)
    is_past = (
        (terms.TYPE.value == "callable_bond")
        & (terms.EXPIRY.value < as_of)
        & (terms.MATURITY.value > as_of)
    )
    is_once = terms.EXERCISE.value.ne_missing("bermudan")
    if SCHEDULE in good:
        is_once &= ~has_in_schedule(CALL_PRICE)
    message = Message("position_call_date_passed")
    yield from on_desks(good, is_past & is_once, "call_passed", message)
    interest = terms.NOTIONAL.value.abs() * terms.RATE.value / 100 / terms.FREQUENCY.value
    grows = (terms.AMORTISATION.value == "annuity") & (terms.INSTALMENT.value < 0.98 * interest)
    message = Message("loan_instalment_too_small")
    yield from on_desks(good, grows, "outlier", message)


def _market_warnings(good: pl.DataFrame) -> Iterator[DataWarning]:
    """Yield warnings for terms that are not those of the position's market."""
    is_on_bond = terms.CONVERSION_FACTOR.is_given & terms.STRIKE_PRICE.is_given
    lacks_market = terms.CURRENCY.value.is_in(["AUD", "NZD"]) & ~terms.CONVENTION.is_given
    message = Message("yield_quote_taken_as_price")
    yield from on_desks(good, is_on_bond & lacks_market, "assumption", message)
    is_simple = (terms.DAY_COUNT.value == "BUS/252") & (terms.COMPOUNDING.value == "simple")
    yield from on_desks(
        good, is_simple, "assumption", Message("business_days_with_simple_interest")
    )


def _is_adjustable() -> pl.Expr:
    return VARIANT.is_in([key for key, kind in INSTRUMENTS.items() if kind.is_adjustable])


def _pool_and_cap_warnings(good: pl.DataFrame) -> Iterator[DataWarning]:
    """Yield warnings about the terms of pass-throughs and adjustable rates."""
    rate, gross = terms.RATE.value, terms.GROSS_RATE.value
    is_bullet = terms.AMORTISATION.value.fill_null("bullet") == "bullet"
    if SCHEDULE in good:
        is_bullet &= pl.col(SCHEDULE).is_null()
    message = Message("pass_through_repaid_at_once")
    yield from on_desks(good, is_bullet & (terms.POOL_FACTOR.value < 1), "assumption", message)
    message = Message("gross_rate_below_rate")
    yield from on_desks(good, (gross != 0) & (gross < rate), "outlier", message)
    message = Message("gross_rate_far_above_rate")
    yield from on_desks(good, (rate != 0) & (gross > rate + 5), "outlier", message)
    is_low = _is_adjustable() & (terms.CAP.value < rate)
    yield from on_desks(good, is_low, "outlier", Message("lifetime_cap_below_rate"))


def _on_default_forward_curve(positions: pl.DataFrame, parameters: Parameters) -> pl.DataFrame:
    """Return the derivatives that name a curve other than the default one, but no forward curve."""
    curves = parameters.curves.items()
    others = [n for n, spec in curves if parameters.default_curve(spec.currency) not in (n, None)]
    types = [
        n for n, kind in INSTRUMENTS.items() if kind.is_derivative and terms.INDEX in kind.takes
    ]
    return positions.filter(
        terms.CURVE.value.is_in(others),
        terms.TYPE.value.is_in(types),
        terms.INDEX.value.fill_null("term").is_in(["term", "overnight"]),
        terms.FORWARD_CURVE.value.is_null(),
    )


def _index_warnings(good: pl.DataFrame, parameters: Parameters) -> Iterator[DataWarning]:
    """Yield warnings about indices that were assumed, or that do not match their forward curve."""
    indices, curve = parameters.rate_indices, terms.FORWARD_CURVE.value
    curve_indices = {name: indices[spec.index] for name, spec in parameters.curves.items()}
    as_bonds = [name for name, spec in parameters.curves.items() if spec.quote == "par"]
    if overnight := [name for name in as_bonds if curve_indices[name].is_overnight]:
        on = pl.when(curve.is_in(overnight)).then(curve).otherwise(terms.CURVE.value)
        yield from on_desks(good, on.is_in(overnight), "par_swap_quotes", _read_as_yields, by=on)
    if not good[terms.INDEX.name].count():
        return
    rows = good.lazy().filter(terms.INDEX.is_given, ~FOLLOWS_CURVE.fill_null(False))
    types = [name for name, instrument in INSTRUMENTS.items() if terms.INDEX in instrument.takes]
    rows = rows.filter(VARIANT.is_in(types)).select(_FLOATING_LEG_COLUMNS).collect()
    swaps = [instrument.name for instrument in INSTRUMENTS.values() if instrument.is_swap]
    is_swap = terms.TYPE.value.is_in([*swaps, SWAP_LEG.name])
    is_doubtful = is_swap & IS_OVERNIGHT & curve.is_in(list(set(as_bonds) - set(overnight)))
    yield from on_desks(rows, is_doubtful, "par_swap_quotes", _read_as_yields, by=curve)
    yield from on_desks(
        rows,
        IS_INDEX_ASSUMED,
        "default_forward_curve",
        lambda index: Message("position_index_assumed", index=index),
        by=terms.INDEX.value,
    )

    index = terms.INDEX.value
    projected = lookup(curve, {n: rate_index.name for n, rate_index in curve_indices.items()})
    is_compounded = IS_OVERNIGHT & (terms.TYPE.value != "fra")
    months = (
        pl.when(is_compounded)
        .then(0)
        .when(terms.RESET_MONTHS.value > 0)
        .then(terms.RESET_MONTHS.value)
        .otherwise(period_months(first_given(terms.RESET_FREQUENCY, terms.FLOAT_FREQUENCY)))
    )
    tenor = lookup(
        curve, {name: rate_index.months for name, rate_index in curve_indices.items()}, pl.Int64
    )
    is_other = ~index.is_in(["term", "overnight"]) & (index != projected)
    mismatch = pl.struct(
        index=pl.when(is_other).then(index),
        months=pl.when(~is_other).then(months),
        curve=curve,
        curve_index=projected,
    )
    yield from on_desks(
        rows,
        is_other | (months != tenor),
        "other_index",
        lambda fields: _index_mismatch(**json.loads(fields)),
        by=mismatch.struct.json_encode(),
    )


def _read_as_yields(curve: str) -> Message:
    return Message("position_curve_read_as_yields", curve=curve)


def _index_mismatch(index: str | None, months: int | None, curve: str, curve_index: str) -> Message:
    """Return the warning for legs that pay a named `index`, or else a rate of `months` months."""
    if index is not None and curve_index in ("term", "overnight"):
        return Message("position_curve_names_no_index", index=index, curve=curve)
    if index is not None:
        paid = index
    elif months == 0:
        paid = Message("position_pays_overnight_rate")
    else:
        paid = Message("position_pays_term_rate", months=months)
    return Message("position_index_mismatch", paid=paid, curve=curve, curve_index=curve_index)


def _schedule_warnings(good: pl.DataFrame, book: Portfolio) -> Iterator[DataWarning]:
    """Yield warnings for positions whose roll day is in doubt.

    Fixed rates that pay monthly or more often are left out, as their roll day hardly matters.
    """
    schedule, floats, is_given = book.shortest_periods, book.index >= 0, book[terms.ROLL_DAY] >= 0
    in_weeks = np.maximum(book.fixed.frequency, book.floating.frequency) > MONTHLY
    in_months = np.isin([book.fixed.frequency, book.floating.frequency], range(1, 13)).any(axis=0)
    message = Message("ignored_roll_day_of_weeks")
    yield from on_desks(good, is_given & in_weeks & ~in_months, "ignored_terms", message)
    matters = (book.maturity > book.origin) & (floats | (schedule.frequency < 12))
    matters &= (book.start != NO_DATE) | is_given
    matters &= ~book.is_perpetual
    if not matters.any():
        return
    is_irregular = matters & fits_no_cycle(schedule, is_given)
    yield from on_desks(
        good, is_irregular, "irregular_schedule", Message("position_irregular_schedule")
    )
    rows = np.flatnonzero(matters & floats & ~is_given & (schedule.frequency > 0))
    if (is_imm := looks_like_imm(book.take(rows).fixed)).any():
        message = Message("position_imm_dates")
        yield from on_desks(good[rows[is_imm]], pl.lit(True), "irregular_schedule", message)
