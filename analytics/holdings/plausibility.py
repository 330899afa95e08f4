"""Warn of valid numbers that are implausible, or far from similar positions or the last file."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from ...schemas import terms
from ...schemas.arrays import Floats
from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ...schemas.position_warnings import on_desks
from ...schemas.schedules import CALL_PRICE, SCHEDULE
from ...schemas.term import Term

_MIN_PEERS, _DEVIATIONS, _SD_PER_MAD = 5, 8, 1.4826
_HIGH_RATE_PCT = 36
_HIGH_RATE_CURRENCIES = ("ARS", "EGP", "GHS", "NGN", "TRY", "VES")
_GRACE_DAYS = 7
"""A derivative or a cash flow may stay in an export until it is settled."""
_TYPES_WITHOUT_GRACE = ("bond", "bill", "loan", "deposit", "floater", "callable_bond")
_PEERS = (terms.TYPE.name, terms.CURRENCY.name, terms.PRODUCT.name)


class _OutlierThresholds(NamedTuple):
    """A term that is checked for outliers, with its thresholds.

    Thresholds are in the unit of the position file. Prices are compared by their logarithms.
    """

    term: Term[Floats]
    least_distance: float
    """The smallest distance from the median of its peers that can count as an outlier."""
    jump: float
    """The change since the last delivery that raises a warning.

    A sixth of it is enough if the value grows or shrinks more than fivefold.
    """

    def scaled(self, value: pl.Expr) -> pl.Expr:
        return value.log() if self.term is terms.PRICE else value


_WATCHED = (
    _OutlierThresholds(terms.RATE, 5, 3),
    _OutlierThresholds(terms.PRICE, 1.1, 0.2),
    _OutlierThresholds(terms.SPREAD, 1000, 300),
    _OutlierThresholds(terms.MARGIN, 500, 150),
)
_KEY = (terms.DESK.name, terms.POSITION_ID.name, terms.TYPE.name, terms.MATURITY.name)
COMPARED = ("line", *_KEY, *(watched.term.name for watched in _WATCHED))
"""The columns that `changed_terms` needs."""


def implausible_terms(rows: pl.DataFrame) -> Iterator[DataWarning]:
    """Yield warnings for implausible terms of positions that have passed their checks."""
    for watched in _WATCHED:
        if (rows[watched.term.name] != 0).any():
            yield from _outliers(rows, watched)
    grace = pl.when(terms.TYPE.value.is_in(_TYPES_WITHOUT_GRACE)).then(0).otherwise(_GRACE_DAYS)
    is_past = (terms.AS_OF.value - terms.MATURITY.value).dt.total_days() > grace
    message = Message("position_past_maturity")
    yield from on_desks(rows, is_past & (terms.NOTIONAL.value != 0), "past_maturity", message)
    yield from _one_sided(rows)
    message = Message("position_index_ratio_too_high")
    yield from on_desks(rows, terms.INDEX_RATIO.value > 10, "outlier", message)
    is_low = terms.STRIKE_PRICE.value.is_between(0, 20, "none")
    if SCHEDULE in rows:
        prices = pl.col(SCHEDULE).list.eval(pl.element().struct.field(CALL_PRICE))
        is_low |= prices.list.min() < 20
    message = Message("position_call_price_too_low")
    is_callable = terms.TYPE.value.is_in(["callable_bond", "loan", "deposit"])
    yield from on_desks(rows, is_callable & is_low, "outlier", message)


def _with_peers(rows: pl.DataFrame, value: pl.Expr) -> pl.DataFrame:
    """Add the number of each row's peers, their median and their median absolute deviation.

    Peers have the same type, currency and product. They are taken from the row's desk if it has
    enough of them, and otherwise from all desks.
    """

    def with_statistics(*group: str) -> pl.DataFrame:
        found = rows.with_columns(middle=value.median().over(group), peers=pl.len().over(group))
        return found.with_columns(mad=(value - pl.col("middle")).abs().median().over(group))

    within_desk = with_statistics(*_PEERS, terms.DESK.name)
    is_enough = pl.col("peers") >= _MIN_PEERS
    if (is_few := within_desk["peers"] < _MIN_PEERS).any():
        return pl.concat([within_desk.filter(is_enough), with_statistics(*_PEERS).filter(is_few)])
    return within_desk


def _outliers(rows: pl.DataFrame, watched: _OutlierThresholds) -> Iterator[DataWarning]:
    """Yield warnings for values of one term that are far from their peers or the usual range."""
    term, value, middle = watched.term, watched.scaled(watched.term.value), pl.col("middle")
    more = {terms.DESK.name, terms.POSITION_ID.name, terms.RATE.name, term.name}
    compared = _with_peers(rows.select(*_PEERS, *more).filter(term.value != 0), value)
    reach = (_DEVIATIONS * _SD_PER_MAD * pl.col("mad")).clip(watched.least_distance)
    has_peers = pl.col("peers") >= _MIN_PEERS
    is_far = has_peers & ((value - middle).abs() > reach)
    if term is terms.RATE:
        is_far |= (value.abs() > _HIGH_RATE_PCT) & ~terms.CURRENCY.value.is_in(
            _HIGH_RATE_CURRENCIES
        )
    elif term is terms.PRICE:
        lowest = pl.when(terms.RATE.value > 0).then(20).otherwise(2)
        is_far |= (term.value > 300) | (term.value < lowest)
    elif term is terms.MARGIN:
        is_far |= has_peers & (middle >= 50) & (value.abs() < middle / 30)
        is_tiny = (value.abs().max() < 6).over(*_PEERS, terms.DESK.name)
        in_percent = Message("position_margin_in_percent")
        yield from on_desks(
            compared, is_tiny & ~is_far & (terms.TYPE.value == "floater"), "outlier", in_percent
        )
    message = Message("position_term_outlier", term=term.name)
    yield from on_desks(compared, is_far, "outlier", message, shown=term.value.round(6))


def _one_sided(rows: pl.DataFrame) -> Iterator[DataWarning]:
    """Yield warnings for positions whose sign may be missing.

    Many exports write every amount as positive. That is suspect for deposits and swaps, whereas
    securities and loans may well all be assets.
    """
    is_deposit = terms.TYPE.value.is_in(["deposit", "non_maturity"])
    is_swap = terms.TYPE.value == "swap"
    is_signed = (terms.NOTIONAL.value < 0) | terms.SIDE.is_given
    file = pl.col("file_id") if "file_id" in rows else pl.lit(0)
    enough = pl.when(is_signed.any()).then(10).otherwise(2)
    if 0 < rows[terms.SIDE.name].count() < len(rows):
        has_no_side = ~terms.SIDE.is_given & (terms.NOTIONAL.value > 0)
        message = Message("position_without_side")
        is_odd = has_no_side & (terms.SIDE.value == "liability").any().over(file, terms.TYPE.value)
        yield from on_desks(rows, is_odd, "one_sided", message)
    are_unsigned = ~(is_deposit & is_signed).any() & (is_deposit.sum() >= enough)
    message = Message("position_deposits_all_positive")
    yield from on_desks(rows, is_deposit & are_unsigned.over(file), "one_sided", message)
    are_unsigned = ~is_signed.any() & (is_swap.sum() >= 4)
    message = Message("position_swaps_all_positive")
    yield from on_desks(rows, is_swap & are_unsigned.over(file), "one_sided", message)


def changed_terms(before: pl.DataFrame, now: pl.DataFrame) -> Iterator[DataWarning]:
    """Yield warnings for terms that jumped between two deliveries.

    Contracts are matched by desk, id, type and maturity. Those whose id is only their line number
    are left out.
    """
    now = now.filter(terms.POSITION_ID.value != pl.col("line").cast(pl.String))
    both = now.join(before, on=_KEY, suffix="_before", nulls_equal=True)
    for watched in _WATCHED:
        new, old = watched.term.value, pl.col(f"{watched.term.name}_before")
        change = (watched.scaled(new) - watched.scaled(old)).abs()
        low, high = (
            extreme(new.abs(), old.abs()) for extreme in (pl.min_horizontal, pl.max_horizontal)
        )
        is_manifold = (change > watched.jump / 6) & (high > 5 * low) & (low > 0)
        message = Message("position_term_changed", term=watched.term.name)
        shown = pl.format("{}, was {}", new.round(6), old.round(6))
        yield from on_desks(
            both, (change > watched.jump) | is_manifold, "changed_terms", message, shown
        )
