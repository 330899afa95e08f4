"""Schedules of dated repayments, rates and call prices, and how they are joined to positions."""

from datetime import date

import pandera.polars as pa
import polars as pl

from .columns import amount, day, number, rate, rule, text
from .messages.message import Message
from .vocabulary import desk_path

REPAYMENT, RATE, CALL_PRICE = DATED_TERMS = ("repayment", "rate_pct", "call_price")
SCHEDULE = "schedule"
"""An extra column of positions: a list of structs of `date`, the dated terms and `is_rejected`."""
ANY_DATE = date(1900, 1, 1)
"""The `as_of` of a schedule that has no delivery date, and so applies on every date."""
_KEY = ("as_of", "desk", "position_id", "date")


def _given_once(term: str) -> pa.Check:
    """Return the check that a term is given at most once for a position and date."""
    is_first = pl.struct(*_KEY, pl.col(term).is_null()).is_first_distinct()
    return rule(term, is_first | pl.col(term).is_null(), Message("schedule_term_repeated"))


SCHEDULES = pa.DataFrameSchema(
    {
        "position_id": text(
            "The position's id, as in the position file.", aliases=("id",), required=True
        ),
        "date": day(
            "The date of the repayment, the new rate or the call.",
            aliases=("Datum", "Termin"),
            first_year=1990,
            required=True,
        ),
        REPAYMENT: amount(
            "The principal that is repaid. It is positive for assets and liabilities alike, and "
            "negative for a further drawing.",
            ("Tilgung",),
            required=False,
        ),
        RATE: rate(
            "The fixed rate, or a cap's or floor's strike, from that date on.", ("Zinssatz",)
        ),
        CALL_PRICE: number(
            "The price per 100 at which the bond can be called on that date.",
            0,
            1000,
            "percent",
            above_low=True,
        ),
        "desk": text(
            "The position's desk. It is needed only if two desks use the same id.", spell=desk_path
        ),
        "as_of": day(
            "The date of the delivery. Default: that in the file's name; without one, the "
            "schedule holds on every date.",
            aliases=("Stichtag",),
        ),
    },
    checks=[
        rule(
            REPAYMENT,
            pl.any_horizontal(pl.col(DATED_TERMS).is_not_null()),
            Message("schedule_row_has_no_term"),
        ),
        *map(_given_once, DATED_TERMS[1:]),
    ],
    title="Schedules",
    description="`inbox/schedules/`, one row a position and date.",
)


def as_schedules(good: pl.DataFrame, rejected: pl.DataFrame) -> pl.DataFrame:
    """Return the valid rows, plus a row with `is_rejected` for each rejected one with an id."""
    dates = good["as_of"].drop_nulls().unique()
    marks = rejected.select(
        "line",
        "position_id",
        pl.col("as_of").fill_null(dates[0] if len(dates) == 1 else ANY_DATE),
        is_rejected=True,
    )
    good = good.with_columns(pl.col("as_of").fill_null(ANY_DATE))
    return pl.concat([good, marks.drop_nulls("position_id")], how="diagonal_relaxed")


def in_force(schedules: pl.DataFrame) -> pl.DataFrame:
    """Return, for each position and term, the rows of the latest delivery.

    The rows need a `file_id`, which orders deliveries with the same `as_of`.
    """
    latest = pl.col("as_of").cast(pl.Int64) * 2**31 + pl.col("file_id")
    kept = (
        pl.when(
            latest == latest.filter(pl.col(term).is_not_null()).max().over("position_id", "desk")
        )
        .then(term)
        .alias(term)
        for term in DATED_TERMS
    )
    is_still_rejected = pl.col("is_rejected") & (latest == latest.max().over("position_id"))
    columns = (*DATED_TERMS, "is_rejected")
    return (
        schedules.select(
            "position_id",
            "desk",
            "date",
            *kept,
            pl.when(is_still_rejected).then(True).alias("is_rejected"),
        )
        .filter(pl.any_horizontal(pl.col(columns).is_not_null()))
        .sort("position_id", "desk", "date", *columns)
    )


def with_schedules(positions: pl.DataFrame, schedules: pl.DataFrame) -> pl.DataFrame:
    """Add to each position its rows from `in_force`, in the column `SCHEDULE`."""
    key = ["desk", "position_id"]
    by_position = (
        positions.select(key)
        .unique()
        .join(schedules, on="position_id", suffix="_named", maintain_order="right")
        .filter((pl.col("desk") == pl.col("desk_named")).fill_null(True))
        .group_by(key)
        .agg(pl.struct("date", *DATED_TERMS, "is_rejected").alias(SCHEDULE))
    )
    return (
        positions.join(by_position, on=key, how="left", maintain_order="left")
        if len(by_position)
        else positions
    )


def has_in_schedule(column: str) -> pl.Expr:
    """Return whether any row of a position's schedule fills this column."""
    is_filled = pl.element().struct.field(column).is_not_null()
    return pl.col(SCHEDULE).list.eval(is_filled).list.any().fill_null(False)
