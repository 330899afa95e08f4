"""Find the position rows that differ between the books of two dates.

Each book is first reduced to a few hashes for each row, so that only the rows that differ have to
be held in memory with all their terms.
"""

import zlib
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import polars as pl

from ...schemas import terms
from ...schemas.attributes import attributes_in, column_of
from ...schemas.schedules import SCHEDULE
from ..conventions.dates import to_date

PLACE = ["file_id", "line"]
"""The columns that identify a row within a book."""
LATER_PLACE = ["later_file_id", "later_line"]
MARKET_TERMS = tuple(
    term.name
    for term in (
        *(terms.PRICE, terms.SPREAD, terms.FIXING, terms.INDEX_RATIO, terms.POOL_FACTOR),
        *(terms.DIRTY_PRICE, terms.BOOK_VALUE, terms.DURATION, terms.CONVEXITY),
    )
)
"""The columns that follow the market, so that a new value is no amendment."""
_NO_TERMS = {*PLACE, terms.AS_OF.name, terms.DESK.name, terms.POSITION_ID.name, *MARKET_TERMS}
_RUNNING_DOWN = (terms.NOTIONAL.name, SCHEDULE)
"""The terms that can change as a contract runs its course."""
_END_DATES = [term.name for term in (terms.MATURITY, terms.EXPIRY, terms.DELIVERY, terms.START)]
_SHOWN_AS = {
    term.other.name: term.name for term in (terms.START, terms.MATURITY, terms.EXPIRY, terms.RATE)
}
_SETTLEMENT_MARGIN_DAYS = 10


class Differences(NamedTuple):
    """What may have changed between an earlier book and a later one."""

    since: int
    """The earlier book's day."""
    digest: str
    """A hash that identifies the earlier book's deliveries."""
    pairs: pl.DataFrame
    """One row for each position that may have changed, with its place in either book or null.

    `terms` and `attributes` list the columns that differ. `notional` is the earlier one, and the
    struct `later` has the later row's date, notional and `MARKET_TERMS`.
    """
    earlier: pl.DataFrame
    """The earlier rows of those positions, and the other legs of their trades."""
    successors: Mapping[str, str]
    """The later name of each earlier desk that has been renamed."""


def fingerprints(blocks: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """Return the place, desk, id and dates of a book's rows, with hashes of their other columns."""
    rows = pl.concat(
        block.select(
            *(*PLACE, terms.DESK.name, terms.POSITION_ID.name, terms.TRADE_ID.name, *_END_DATES),
            fixed=_hash(block, {*block.columns} - _NO_TERMS - {*_RUNNING_DOWN}),
            running=_hash(block, {*block.columns} & {*_RUNNING_DOWN}),
        )
        for block in blocks
    ).sort(PLACE)
    # A line number is no lasting id, so the positions of such a file are known by their terms.
    has_no_ids = (terms.POSITION_ID.value == pl.col("line").cast(pl.String)).all().over("file_id")
    if rows.select(has_no_ids.any()).item():
        number = pl.int_range(pl.len()).over(terms.DESK.name, "fixed", order_by="running")
        key = pl.when(has_no_ids).then(pl.format("\n{} {}", "fixed", number))
        rows = rows.with_columns(key=key.otherwise(terms.POSITION_ID.value))
    else:
        rows = rows.with_columns(key=terms.POSITION_ID.value)
    return rows.unique([terms.DESK.name, "key"], keep="first", maintain_order=True)


def _hash(rows: pl.DataFrame, columns: Iterable[str]) -> pl.Expr:
    """Return a hash of the filled cells, which does not depend on the empty columns."""
    total = pl.lit(0, pl.UInt64)
    for name in (name for name in columns if rows[name].count()):
        cell = pl.col(name)
        total ^= pl.when(cell.is_not_null()).then(cell.hash(zlib.crc32(name.encode()))).otherwise(0)
    return total


def candidates(
    earlier: pl.DataFrame, later: pl.DataFrame, successors: Mapping[str, str], since: int, day: int
) -> pl.DataFrame:
    """Match the `fingerprints` of two books, and return the places of the rows that may differ.

    A position is matched within its desk, or else with the one unmatched row that has its id.
    """
    old = earlier.with_columns(home=terms.DESK.value.replace(successors))
    new = later.select(pl.all().name.prefix("later_"), home=terms.DESK.name, key="key")
    same_desk = old.join(new, ["home", "key"])
    gone, arrived = old.join(new, ["home", "key"], "anti"), new.join(old, ["home", "key"], "anti")
    only_one = pl.when(pl.col("key").is_unique()).then("key").alias("only")
    others = gone.with_columns(only_one).join(arrived.with_columns(only_one), "only", "full")
    first, last = to_date(since - _SETTLEMENT_MARGIN_DAYS), to_date(day)
    may_differ = pl.any_horizontal(
        *(pl.col(name) != pl.col(f"later_{name}") for name in ("fixed", "running", "desk")),
        pl.col(_END_DATES).is_between(first, last),
    )
    columns = *PLACE, *LATER_PLACE, terms.TRADE_ID.name
    return pl.concat([same_desk.filter(may_differ).select(columns), others.select(columns)])


def with_changed_terms(
    pairs: pl.DataFrame, earlier: pl.DataFrame, later: pl.DataFrame, day: int
) -> pl.DataFrame:
    """Return the `candidates` in the form of `Differences.pairs`, given their whole rows."""
    template = pl.concat([earlier.clear(), later.clear()], how="diagonal_relaxed")
    old, new = (
        pairs.select(pl.col(place).alias(name) for name, place in zip(PLACE, side, strict=True))
        .join(
            pl.concat([template, rows], how="diagonal_relaxed"),
            PLACE,
            "left",
            maintain_order="left",
        )
        .pipe(_without_past_schedules, day)
        for side, rows in ((PLACE, earlier), (LATER_PLACE, later))
    )
    attributes = {column_of(name): name for name in attributes_in(template.columns)}
    own_terms = {
        name: _SHOWN_AS.get(name, name)
        for name in template.columns
        if name not in _NO_TERMS and name not in attributes
    }

    def differing(shown_as: Mapping[str, str]) -> pl.Expr:
        changes = ((name, old[column].ne_missing(new[column])) for column, name in shown_as.items())
        names = [pl.when(differs).then(pl.lit(name)) for name, differs in changes if differs.any()]
        nothing = pl.repeat(None, pl.len(), dtype=pl.String)
        return pl.concat_list(nothing, *names).list.drop_nulls().list.unique(maintain_order=True)

    return pairs.select(
        *PLACE,
        *LATER_PLACE,
        terms=differing(own_terms),
        # An attribute that one book lacks altogether was not listed when its files were read.
        attributes=differing(
            {c: name for c, name in attributes.items() if c in earlier and c in later}
        ),
        notional=old[terms.NOTIONAL.name],
        later=new.select(terms.AS_OF.name, terms.NOTIONAL.name, *MARKET_TERMS).to_struct(),
    )


def _without_past_schedules(rows: pl.DataFrame, day: int) -> pl.DataFrame:
    """Drop the repayments and calls of schedules up to a day, as a later delivery may omit them."""
    if SCHEDULE not in rows:
        return rows
    ahead = pl.col(SCHEDULE).list.filter(pl.element().struct.field("date") > to_date(day))
    return rows.with_columns(pl.when(ahead.list.len() > 0).then(ahead))
