"""Read and check the terms that change over time: schedules and rate steps."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from ...schemas import terms
from ...schemas.messages.message import Message
from ...schemas.schedules import CALL_PRICE, RATE, REPAYMENT, SCHEDULE, has_in_schedule
from ..instruments.definition import Instrument, Rule
from ..portfolio.dated_terms import DatedTerms

_NAMES = {REPAYMENT: "repayments", RATE: "rates", CALL_PRICE: "calls"}


def dated_terms(rows: pl.DataFrame) -> dict[str, DatedTerms]:
    """Return the rows' repayments, rates, call prices and rate steps, for `Portfolio.dated`."""
    found = (
        {"steps": _steps(rows[terms.RATE_STEPS.name])}
        if rows[terms.RATE_STEPS.name].count()
        else {}
    )
    if SCHEDULE not in rows:
        return found
    entries = (
        rows.select(SCHEDULE)
        .with_row_index("row")
        .drop_nulls(SCHEDULE)
        .explode(SCHEDULE)
        .unnest(SCHEDULE)
    )
    entries = entries.with_columns(pl.col(RATE, CALL_PRICE) / 100)
    for column, name in _NAMES.items():
        if len(listed := entries.drop_nulls(column).sort("row", "date")):
            count = np.bincount(listed["row"].to_numpy(), minlength=len(rows))
            days = listed["date"].cast(pl.Int64).to_numpy()
            found[name] = DatedTerms.of(count, days, listed[column].to_numpy())
    return found


def _steps(cells: pl.Series) -> DatedTerms:
    """Parse `rate_steps_pct` into one rate a year, dated in months from the start."""
    texts = cells.drop_nulls().unique()
    rates = [np.array(text.split("/"), dtype=float) / 100 for text in texts]
    months = np.concatenate([12 * np.arange(len(step_rates)) for step_rates in rates])
    shared = DatedTerms.of(np.array([*map(len, rates), 0]), months, np.concatenate(rates))
    codes = cells.cast(pl.Enum(texts)).to_physical().cast(pl.Int64).fill_null(-1)
    return shared.take(codes.to_numpy())


def with_first_terms(rows: pl.DataFrame, instrument: Instrument) -> pl.DataFrame:
    """Fill in a missing rate or first call date from the position's schedule."""
    entry, schedule = pl.element().struct, pl.col(SCHEDULE).list
    if terms.RATE_STEPS in instrument.takes:
        rate = schedule.eval(entry.field(RATE).drop_nulls()).list.first()
        rate = pl.when(~terms.RATE.is_given & ~terms.STRIKE_RATE.is_given).then(rate)
        rows = rows.with_columns(terms.RATE.value.fill_null(rate))
    if terms.NOTICE in instrument.takes:
        day = schedule.eval(entry.field("date").filter(entry.field(CALL_PRICE).is_not_null()))
        rows = rows.with_columns(terms.EXPIRY.value.fill_null(day.list.first()))
    return rows


def schedule_rules(instrument: Instrument) -> Iterator[Rule]:
    """Yield the rules for schedules. The rows must have the column `SCHEDULE`."""
    yield Rule(
        terms.POSITION_ID,
        has_in_schedule("is_rejected"),
        Message("position_schedule_row_rejected"),
    )
    has_fixed_rate = terms.RATE_STEPS in instrument.takes
    is_floating = pl.lit(False) if instrument.floats is None else instrument.floats
    for column, is_unused in (
        (REPAYMENT, pl.lit(terms.AMORTISATION not in instrument.takes)),
        (RATE, is_floating | (not has_fixed_rate)),
        (CALL_PRICE, pl.lit(terms.NOTICE not in instrument.takes)),
    ):
        reason = Message("position_schedule_column_unused", column=column)
        yield Rule(terms.TYPE, has_in_schedule(column) & is_unused, reason)
    yield Rule(
        terms.MATURITY,
        pl.col(SCHEDULE).is_not_null() & terms.MATURITY_TENOR.value.is_not_null(),
        Message("term_tenor_with_schedule"),
    )
    yield Rule(
        terms.RATE,
        has_in_schedule(RATE) & terms.IS_PAR.value,
        Message("term_par_with_schedule"),
    )
