"""Classify the positions that have changed since an earlier date, and build the book before them.

The *book before trades* is the later book with each change taken back. An unchanged position has
its later row, with that row's balance, price and fixing. One that has only been resized
has its later row at the balance that its contract would have left. Any other has its earlier row.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ...schemas import terms
from ...schemas.arrays import NO_DATE, Days, Floats, Ints
from ..holdings.preparation import Holdings, prepare
from ..instruments.registry import INSTRUMENTS
from ..market.snapshot import Market
from ..parameters.parameters import Parameters
from ..portfolio.behaviour import BehaviouralPayments
from ..portfolio.portfolio import Portfolio
from ..pricing.chunks import expand
from ..pricing.resolution import resolve
from .differences import LATER_PLACE, PLACE, Differences

RENAMED = "renamed"
"""The change of a position whose desk has a new name. It counts only for the desks above."""
_ROWS = pl.Schema(
    [(name, pl.String) for name in ("desk", "position_id", "change", "changed_terms")]
    + [("previous_desk", pl.String), ("before", pl.Int64), ("after", pl.Int64)]
)
_NEVER = np.iinfo(np.int32).max
_BOOKING_DAYS = (0, -4, 4)
"""A bank may book a repayment some days from its payment date, as around a weekend."""
_REPAYMENT_TOLERANCE = 0.02
"""The share of a repayment by which the bank's own calculation may differ from ours."""


@dataclass(frozen=True)
class PositionChanges:
    """The changed positions, and what is needed to take their changes back."""

    rows: pl.DataFrame
    """`desk, position_id, change, changed_terms, previous_desk, before, after`.

    `before` and `after` are the position's rows in `labels`. Each is null where the position was
    not valued, and both are for one that has matured.
    """
    labels: pl.DataFrame
    """The labels of the later book, followed by those of the earlier versions."""
    earlier_parts: list[Portfolio]
    """The earlier versions whose terms differ, not yet resolved."""
    earlier_rows: pl.DataFrame
    """The position rows of all earlier versions."""
    copies: pl.DataFrame
    """`after, before` of the positions that only have another desk or other attributes."""

    @property
    def has_trades(self) -> bool:
        """Whether the book before trades differs from the later book."""
        return bool(self.rows["before"].count() or self.rows["after"].count())

    def kept_parts(self, later_parts: Sequence[Portfolio]) -> list[Portfolio]:
        """Return the later book's share of the book before trades; `earlier_parts` is the rest."""
        row_before = np.arange(len(self.labels))
        row_before[self.rows["after"].drop_nulls().to_numpy()] = -1
        row_before[self.copies["after"].to_numpy()] = self.copies["before"].to_numpy()
        parts = (replace(part, row=row_before[part.row]) for part in later_parts)
        return [part.where(part.row >= 0) for part in parts]


def position_changes(
    later: Holdings, differences: Differences, market: Market, parameters: Parameters
) -> PositionChanges:
    """Classify each position that differs as new, closed, matured, amended or moved.

    A repayment that the contract schedules is no amendment. A position that has both moved and
    been amended counts as moved.
    """
    if differences.pairs.is_empty():
        nothing = pl.DataFrame(schema=_ROWS)
        return PositionChanges(
            nothing, later.labels, [], pl.DataFrame(), nothing.select("after", "before")
        )
    earlier_rows = differences.earlier
    earlier = prepare(earlier_rows, parameters)
    pairs = _with_labels(differences.pairs, earlier, later)
    pairs = _with_scheduled_balances(pairs, earlier.book, market)
    resized = pairs.filter(pl.col("terms") == [terms.NOTIONAL.name]).drop_nulls("balance")
    if len(resized):
        later_terms = resized.select(*PLACE, "later", "balance").unnest("later")
        later_terms = later_terms.with_columns(notional="balance").drop("balance")
        earlier_rows = earlier_rows.update(later_terms, on=PLACE, include_nulls=True)
        earlier = prepare(earlier_rows, parameters)
        pairs = _with_labels(pairs.select(differences.pairs.columns), earlier, later)
    before = pairs["before"].fill_null(-1).to_numpy()
    may_leave, last_day = (
        pl.lit(pl.Series(np.append(days, _NEVER)[before])) for days in _ends(earlier.book)
    )
    is_gone = pl.col("later_line").is_null()
    has_ended = pl.when(is_gone).then(may_leave).otherwise(last_day) <= market.today
    previous_desk = pl.col("previous_desk")
    changed = pl.concat_list("terms", "attributes").list.join(", ")
    change = (
        pl.when(pl.col("before").is_null() & pl.col("after").is_null())
        .then(None)
        .when(pl.col("line").is_null())
        .then(pl.lit("new"))
        .when(has_ended & (is_gone | (changed == "")))
        .then(pl.when(last_day > differences.since).then(pl.lit("matured")))
        .when(is_gone)
        .then(pl.lit("closed"))
        .when(previous_desk.replace(differences.successors) != pl.col("desk"))
        .then(pl.lit("moved"))
        .when(changed != "")
        .then(pl.lit("amended"))
        .when(previous_desk != pl.col("desk"))
        .then(pl.lit(RENAMED))
    )
    is_trade = pl.col("change") != "matured"  # Time alone has ended the others.
    rows = (
        pairs.with_columns(change=change)
        .drop_nulls("change")
        .with_columns(
            pl.when(is_trade).then(pl.col("before", "after")),
            desk=pl.coalesce("desk", previous_desk.replace(differences.successors)),
            position_id=pl.coalesce("position_id", "previous_id"),
            changed_terms=pl.when(pl.col("line").is_not_null() & ~is_gone & (changed != "")).then(
                changed
            ),
        )
    )
    return _taken_back(rows, earlier, earlier_rows, later)


def _with_labels(pairs: pl.DataFrame, earlier: Holdings, later: Holdings) -> pl.DataFrame:
    """Add each pair's row, desk and id in both books. They are null where a row is rejected."""

    def names(holdings: Holdings, place: list[str], *aliases: str) -> pl.DataFrame:
        return holdings.labels.select(
            *(pl.col(a).cast(pairs.schema[b]).alias(b) for a, b in zip(PLACE, place, strict=True)),
            pl.int_range(pl.len()).alias(aliases[0]),
            terms.DESK.value.cast(pl.String).alias(aliases[1]),
            terms.POSITION_ID.value.alias(aliases[2]),
        )

    old = names(earlier, PLACE, "before", "previous_desk", "previous_id")
    new = names(later, LATER_PLACE, "after", "desk", "position_id")
    return pairs.join(old, PLACE, "left").join(new, LATER_PLACE, "left")


def _ends(book: Portfolio) -> tuple[Days, Days]:
    """Return the days from which each position may leave its file, and on which it has ended.

    An option may leave on its expiry date and a loan when its fixed rate ends, though both are
    still valued if they stay.
    """
    fixed_until = book[terms.FIXED_UNTIL]
    has_later_end = (book.contract_end != NO_DATE) | (fixed_until == book.maturity)
    last = np.where(has_later_end, book.contract_end, book.maturity)
    may_leave = np.array(book.maturity)
    for number, name in enumerate(book.types):
        if settlement := INSTRUMENTS[name].settlement:
            is_dated = (book.type == number) & ~book.tenors.any(axis=(1, 2))
            day, expiry = settlement(book.take(is_dated)), book.expiry[is_dated]
            may_leave[is_dated] = np.where(expiry == NO_DATE, day, np.minimum(day, expiry))
            last[is_dated] = day + 1
    return np.where(may_leave == NO_DATE, _NEVER, may_leave), np.where(
        last == NO_DATE, _NEVER, last
    )


def _with_scheduled_balances(
    pairs: pl.DataFrame, earlier: Portfolio, market: Market
) -> pl.DataFrame:
    """Add the `balance` that each contract with a new notional would have left by the later date.

    Wherever that is the new notional, `notional` is taken out of the changed terms.
    """
    name = terms.NOTIONAL.name
    resized = pairs.with_row_index().drop_nulls(["before", "after"])
    resized = resized.filter(pl.col("terms").list.contains(name))
    balance, is_scheduled = np.full(len(pairs), np.nan), np.zeros(len(pairs), dtype=bool)
    if len(resized):
        book = replace(earlier.take(resized["before"].to_numpy()), row=np.arange(len(resized)))
        later, places = resized["later"].struct.unnest(), resized["index"].to_numpy()
        shares = _shares_left(book, later[terms.AS_OF.name].cast(pl.Int64).to_numpy(), market)
        # A pass-through keeps its notional, as its pool factor shows the repayments.
        shares[:, later[terms.POOL_FACTOR.name].is_not_null().to_numpy()] = 1
        notional = resized["notional"].to_numpy()
        tolerance = 1 + _REPAYMENT_TOLERANCE * np.abs(notional * (1 - shares))
        is_near = np.abs(notional * shares - later[name].to_numpy()) <= tolerance
        balance[places], is_scheduled[places] = notional * shares[0], is_near.any(axis=0)
    others = pl.col("terms").list.filter(pl.element() != name)
    return pairs.with_columns(
        terms=pl.when(pl.Series(is_scheduled)).then(others).otherwise("terms"),
        balance=pl.Series(balance, nan_to_null=True),
    )


def _shares_left(book: Portfolio, day: Ints, market: Market) -> Floats:
    """Return the share of each notional that is not yet repaid, as [booking day, position]."""
    shares = np.ones((len(_BOOKING_DAYS), len(book)))
    for chunk in expand(resolve(book, market, []), market, []):
        rows, payments = chunk.book.row, chunk.payments
        payments = payments.contractual if isinstance(payments, BehaviouralPayments) else payments
        legs = [leg for leg in payments.legs if not leg.is_of_option]
        if not legs or legs[0].schedule is None:
            continue
        # A further leg is a payout, or the other side of a swap.
        principal, pay = legs[0].principal, legs[0].pay
        total = principal.sum(axis=1)
        for number, shift in enumerate(_BOOKING_DAYS):
            left = (principal * (pay > day[rows, None] + shift)).sum(axis=1)
            shares[number, rows] = np.divide(
                left, total, out=np.ones(len(rows)), where=left * total > 0
            )
    return shares


def _taken_back(
    rows: pl.DataFrame, earlier: Holdings, earlier_rows: pl.DataFrame, later: Holdings
) -> PositionChanges:
    """Number the earlier versions after the later book's rows, and collect what they need."""
    offset = len(later.labels)
    rows = rows.with_columns(pl.col("before") + offset).sort("desk", "position_id", "change")
    is_copy = (pl.col("terms").list.len() == 0) & pl.col("after").is_not_null()
    versions = rows.drop_nulls("before")
    is_needed = np.zeros(len(earlier.labels), dtype=bool)
    is_needed[versions.filter(~is_copy)["before"].to_numpy() - offset] = True
    book = replace(earlier.book, row=earlier.book.row + offset).where(is_needed)
    types = {name: dtype for name, dtype in later.labels.schema.items() if name in earlier.labels}
    labels = pl.concat([later.labels, earlier.labels.cast(pl.Schema(types))], how="diagonal")
    copies = versions.filter(is_copy).select("after", "before")
    return PositionChanges(rows.select(_ROWS.names()), labels, [book], earlier_rows, copies)


def rows_before_trades(later_rows: pl.DataFrame, changes: PositionChanges) -> pl.DataFrame:
    """Return the book before trades as position rows, from which any figure can be computed."""
    if not changes.has_trades:
        return later_rows
    before, after = (
        changes.labels[changes.rows[side].drop_nulls()] for side in ("before", "after")
    )
    parts = later_rows.join(after, PLACE, "anti"), changes.earlier_rows.join(before, PLACE, "semi")
    return pl.concat(parts, how="diagonal_relaxed")
