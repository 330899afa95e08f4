"""Check that each position has the terms that its type needs, and none that it cannot value."""

import re
from collections.abc import Iterator
from typing import Any

import polars as pl

from ...schemas import terms
from ...schemas.attributes import BUILT_IN
from ...schemas.messages.message import Message
from ...schemas.schedules import SCHEDULE
from ...schemas.term import Term
from ...schemas.text import map_distinct
from ...schemas.validation import REJECTIONS, reason_columns
from ...schemas.vocabulary import speller
from ..conventions.calendars import holidays_of
from ..instruments.business_days import business_day_rules
from ..instruments.cash import CASH
from ..instruments.definition import FOLLOWS_CURVE, VARIANT, Instrument, Rule, is_used
from ..instruments.early_exercise import IS_BERMUDAN
from ..instruments.fixed_rate import BOND
from ..instruments.perpetuals import PERPETUAL_RULES
from ..instruments.registry import INSTRUMENTS, position_table
from ..instruments.resets import WHOLE_RESETS
from ..parameters.parameters import Parameters
from .default_terms import COUNTER_CURVE, lookup, with_defaults
from .dirty_prices import with_dirty_prices
from .portfolio_builder import product_numbers
from .schedules import schedule_rules, with_first_terms

_REJECTION_KEYS = ("line", terms.AS_OF.name, terms.DESK.name, terms.POSITION_ID.name)


def check_terms(
    positions: pl.DataFrame, parameters: Parameters
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the valid positions, with defaults and curves filled in, and the rejected ones.

    `positions` have passed schema validation. A row is rejected for the first rule that it breaks.
    Extra columns are kept in both results, and missing columns of a position file count as empty.
    """
    carried = extra_columns(positions)
    positions = with_all_columns(positions, parameters)
    good, bad = [], []
    for rows in _by_variant(positions):
        # Without rows, or with an unknown type that the first rule rejects, any instrument will do.
        instrument = INSTRUMENTS.get(rows["variant"][0], BOND) if len(rows) else BOND
        rows = with_first_terms(rows, instrument) if SCHEDULE in rows else rows
        rows = with_defaults(with_dirty_prices(rows, instrument), instrument, parameters)
        rules = list(_rules(rows, instrument, parameters))
        first_broken = pl.coalesce(pl.when(rule.is_broken).then(n) for n, rule in enumerate(rules))
        broken = rows.select(first_broken).to_series()
        is_good = broken.is_null()
        good.append(rows if is_good.all() else rows.filter(is_good))
        for number in broken.drop_nulls().unique():
            bad.append(_rejections(rows.filter(broken == number), rules[number], carried))
    none = _rejections(positions.clear(), Rule(terms.TYPE, pl.lit(False), ""), carried)
    return pl.concat(good, how="diagonal_relaxed"), pl.concat([none, *bad]).sort("line")


def extra_columns(positions: pl.DataFrame) -> list[str]:
    """Return the names of the columns that are no terms of a position, such as `file_id`."""
    return [name for name in positions.columns if name not in (*position_table().dtypes, SCHEDULE)]


def with_all_columns(positions: pl.DataFrame, parameters: Parameters) -> pl.DataFrame:
    """Return the rows with every column of a position file, and the variant that values each.

    No defaults are filled in, but resets that fit into a year are stated as a frequency.
    """
    schema = positions.schema
    positions = positions.with_columns(
        (pl.col(name) if name in schema else pl.lit(None)).cast(dtype).alias(name)
        for name, dtype in position_table().dtypes.items()
        if schema.get(name) != dtype
    )
    if positions[terms.RESET_MONTHS.name].count():
        months, stated = terms.RESET_MONTHS.value, terms.RESET_FREQUENCY.value.replace(0, None)
        frequency = pl.when(months.is_in([1, 2, 3, 4, 6, 12])).then(12 // months)
        positions = positions.with_columns(
            stated.fill_null(frequency),
            pl.when((stated.fill_null(frequency) != frequency).fill_null(True))
            .then(months)
            .alias(terms.RESET_MONTHS.name),
        )
    follows = pl.lit(None, pl.Boolean)
    if following := parameters.following_indices:
        spell = speller(dict.fromkeys(parameters.rate_indices, ()))
        follows = map_distinct(positions[terms.INDEX.name], spell).is_in(list(following))
    return _with_variants(
        positions.with_columns(terms.IS_PAR.value.fill_null(False), follows_curve=follows)
    )


def _by_variant(rows: pl.DataFrame) -> list[pl.DataFrame]:
    """Split the rows by variant. Empty columns, which are the majority, are set aside for speed."""
    if len(rows) and rows["variant"].n_unique() == 1:
        return [rows]
    empty = {column.name: pl.lit(None, column.dtype) for column in rows if not column.count()}
    parts = rows.drop(*empty).partition_by("variant") if len(rows) else ()
    return [part.with_columns(**empty).select(rows.columns) for part in parts] or [rows]


def _with_variants(rows: pl.DataFrame) -> pl.DataFrame:
    """Add the column `variant`, which holds the key of the instrument that values each row."""
    counts = {column.name: column.count() for column in rows}

    def is_in_use(holds: pl.Expr) -> bool:
        names = holds.meta.root_names()
        return all(name in counts for name in names) and any(counts[name] for name in names)

    keys = (
        pl.when((terms.TYPE.value == name) & holds).then(pl.lit(key))
        for name, instrument in INSTRUMENTS.items()
        for key, holds in instrument.variants
        if is_in_use(holds)
    )
    return rows.with_columns(variant=pl.coalesce(*keys, terms.TYPE.value))


def _rules(rows: pl.DataFrame, instrument: Instrument, parameters: Parameters) -> Iterator[Rule]:
    """Yield the rules for rows of one instrument, in the order in which they are applied."""
    # A stored row may be of a type that has been taken out since.
    reason = Message("term_unknown_type", types=list(position_table().types))
    yield Rule(terms.TYPE, ~VARIANT.is_in(list(INSTRUMENTS)), reason)
    # Version 0.1 could be made to store rows without validation.
    yield Rule(
        terms.NOTIONAL,
        ~terms.NOTIONAL.value.is_finite().fill_null(False),
        Message("term_notional_not_a_number"),
    )
    for term in position_table().terms:
        if term.words and rows[term.name].count():
            yield Rule(
                term, ~term.value.cast(pl.String).is_in(term.words), Message("term_unknown_value")
            )
    if instrument.is_real:
        reason = Message("term_real_curve_needed")
        yield Rule(terms.CURVE, ~terms.CURVE.is_given, reason)
    reason = Message("term_exotic_index")
    is_exotic = terms.INDEX.value.str.contains("(?i)cms|cmt|swap|cpi|hicp|rpi|infla")
    yield Rule(terms.INDEX, is_exotic & ~terms.INDEX.value.is_in(list(parameters.indices)), reason)
    yield from _market_rules(parameters)
    has_many = terms.NOTICE in instrument.takes
    reason = Message("term_must_be_european", type=instrument.name)
    yield Rule(terms.EXERCISE, IS_BERMUDAN & (not has_many), reason)
    is_real = lookup(
        terms.CURVE.value, {n: spec.is_real for n, spec in parameters.curves.items()}, pl.Boolean
    )
    if instrument.is_real:
        yield Rule(terms.CURVE, ~is_real, Message("term_curve_not_real"))
    elif not instrument.may_use_real_curve:
        yield Rule(terms.CURVE, is_real, Message("term_curve_is_real"))
    if instrument.may_be_perpetual:
        yield from PERPETUAL_RULES
    yield Rule(terms.MATURITY, terms.IS_PERPETUAL, Message("perpetual_of_other_type"))
    for term in instrument.requires:
        is_given = term.is_given | (terms.FIXED_UNTIL.is_given & (term is terms.MATURITY))
        yield Rule(term, ~is_given, Message("term_needed_for_type", type=instrument.name))
    for term in position_table().terms:
        if term.changes_value and term not in instrument.takes and _has_any(rows, term):
            reason = Message("term_not_valued_for_type", type=instrument.name)
            yield Rule(term, is_used(term), reason)
    if terms.INDEX not in instrument.takes:
        reason = Message("term_index_without_floating_rate", type=instrument.name)
        yield Rule(terms.INDEX, terms.INDEX.value != "term", reason)
    elif not instrument.is_adjustable:
        yield Rule(terms.INDEX, FOLLOWS_CURVE, Message("index_follows_curve_for_loans_only"))
    yield from instrument.rules
    if instrument.has_profile:
        yield from _product_rules(rows, parameters)
    yield from business_day_rules(instrument)
    if terms.RESET_FREQUENCY in instrument.takes:
        yield from WHOLE_RESETS
    yield from _date_rules()
    if SCHEDULE in rows:
        yield from schedule_rules(instrument)
    named = rows[terms.CALENDAR.name].drop_nulls().unique()
    yield Rule(
        terms.CALENDAR,
        terms.CALENDAR.value.is_in([name for name in named if holidays_of(name) is None]),
        Message("term_unknown_calendar"),
    )


def _product_rules(rows: pl.DataFrame, parameters: Parameters) -> Iterator[Rule]:
    """Yield the rules for positions that run off by the profile of their product."""
    names = rows[terms.PRODUCT.name].drop_nulls().unique().sort().cast(pl.String)
    products, capital = [*parameters.products.values(), None], []
    for name, number in zip(names, product_numbers(names, tuple(parameters.products)), strict=True):
        product = products[number]
        if product is None or not product.profile():
            key = name if re.fullmatch(r"[\w-]+", name, re.ASCII) else f'"{name}"'
            reason = Message("product_without_profile", key=key)
            yield Rule(terms.PRODUCT, terms.PRODUCT.value == name, reason)
        elif product.is_capital:
            capital.append(name)
    lacks_rate = ~terms.RATE.is_given & ~terms.PRODUCT.value.is_in(capital)
    yield Rule(terms.RATE, lacks_rate, Message("non_maturity_rate_needed"))


def _has_any(rows: pl.DataFrame, term: Term[Any]) -> bool:
    return any(rows[name].count() for name in term.is_given.meta.root_names())


def _market_rules(parameters: Parameters) -> Iterator[Rule]:
    """Yield the rules that match currencies, curves, indices and volatilities to the settings."""
    main, counter = terms.CURRENCY, terms.COUNTER_CURRENCY
    currencies = {name: spec.currency for name, spec in parameters.curves.items()}
    for term in (main, counter):
        is_unknown = ~term.value.is_in(list(currencies.values()))
        yield Rule(
            term, is_unknown & (terms.TYPE.value == CASH.name), Message("cash_without_curve")
        )
        yield Rule(term, is_unknown, Message("term_currency_without_curve"))
    yield Rule(terms.CURVE, ~terms.CURVE.is_given, Message("term_curve_ambiguous"))
    yield Rule(
        counter, counter.is_given & COUNTER_CURVE.is_null(), Message("term_counter_curve_ambiguous")
    )
    for term in (terms.CURVE, terms.FORWARD_CURVE):
        currency = lookup(term.value, currencies)
        yield Rule(term, currency.is_null(), Message("term_unknown_curve", curves=list(currencies)))
        yield Rule(term, currency != main.value, Message("term_curve_of_other_currency"))
    indices = {name: index.currency for name, index in parameters.rate_indices.items()}
    yield Rule(
        terms.INDEX,
        ~terms.INDEX.value.is_in(list(indices)),
        Message("term_unknown_index", indices=list(indices)),
    )
    is_foreign = lookup(terms.INDEX.value, indices) != main.value
    yield Rule(terms.INDEX, is_foreign, Message("term_index_of_other_currency"))
    series = {name: spec.currency for name, spec in parameters.volatilities.items()}
    yield Rule(
        terms.VOLATILITY,
        ~terms.VOLATILITY.value.is_in(list(series)),
        Message("term_unknown_volatility"),
    )
    currency = lookup(terms.VOLATILITY.value, series)
    is_foreign = (currency != main.value) & currency.ne_missing(counter.value)
    yield Rule(terms.VOLATILITY, is_foreign, Message("term_volatility_of_other_currency"))


def _date_rules() -> Iterator[Rule]:
    """Yield the rules that dates and tenors must meet, and that a par rate needs a price of 100."""
    start, maturity, first = terms.START.value, terms.MATURITY.value, terms.FIRST_COUPON.value
    as_of, is_constant = terms.AS_OF.value, terms.MATURITY_TENOR.value.is_not_null()
    mixed = Message("term_tenors_mixed_with_dates")
    for term in (
        terms.EXPIRY,
        terms.DELIVERY,
        terms.FIRST_COUPON,
        terms.LAST_COUPON,
        terms.FIXED_UNTIL,
        terms.FIRST_REPAYMENT,
        terms.CAPITALISE_UNTIL,
    ):
        yield Rule(term, is_constant & term.value.is_not_null(), mixed)
    yield Rule(terms.START, is_constant & (start > as_of), mixed)
    has_tenor = pl.coalesce(terms.START_TENOR.value, terms.EXPIRY_TENOR.value).is_not_null()
    yield Rule(terms.MATURITY, maturity.is_not_null() & has_tenor, mixed)
    yield Rule(
        terms.MATURITY,
        (start >= maturity) & (start == terms.EXPIRY.value),
        Message("term_underlying_ends_before_expiry"),
    )
    yield Rule(terms.START, start >= maturity, Message("term_not_before_maturity"))
    yield Rule(
        terms.FIRST_COUPON,
        (first <= start) | (first > maturity),
        Message("term_first_coupon_out_of_range"),
    )
    last = terms.LAST_COUPON.value
    yield Rule(
        terms.LAST_COUPON,
        (last <= start) | (last < first) | (last >= maturity),
        Message("term_last_coupon_out_of_range"),
    )
    yield Rule(
        terms.START,
        (first > as_of) & ~terms.START.is_given,
        Message("term_start_needed_before_first_coupon"),
    )
    yield Rule(
        terms.PRICE,
        terms.IS_PAR.value & terms.PRICE.is_given & (terms.PRICE.value != 100),
        Message("term_price_contradicts_par"),
    )


def _rejections(rows: pl.DataFrame, rule: Rule, carried: list[str]) -> pl.DataFrame:
    carried = [*BUILT_IN, *carried]  # They tell which slices lack the row.
    return rows.select(
        *_REJECTION_KEYS,
        *carried,
        column=pl.lit(rule.term.name),
        value=rule.term.value.cast(pl.String),
        **reason_columns(rule.reason),
    ).select(*REJECTIONS, *carried)
