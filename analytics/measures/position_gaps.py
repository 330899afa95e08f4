"""Find the model gaps that come with certain kinds of position, and name those positions."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from ...schemas import terms
from ...schemas.arrays import NO_DATE, Bools, Days, Floats, Ints, Texts
from ...schemas.data_warnings import GapKind
from ...schemas.messages.message import Message
from ...schemas.results.table import texts
from ..conventions.dates import DAYS_PER_YEAR
from ..instruments.balances import depends_on_rates
from ..instruments.registry import has_trait
from ..market.snapshot import Market
from ..numerics.sums import dense_columns, sum_by
from ..portfolio.groups import Groups
from ..portfolio.portfolio import ANNUITY, Portfolio
from ..pricing.projections import is_rate_dependent
from .cap_time_value import has_unvalued_bounds, time_value_of_bounds
from .position_statistics import PortfolioWithFigures

_NAMED = 5


class Gap(NamedTuple):
    """A risk that the model leaves out. Each array has one entry for each desk."""

    kind: GapKind
    series: str
    message: str | Texts
    pv: Floats
    dv01: Floats
    possible_loss: Floats


class _Kind(NamedTuple):
    name: GapKind
    message: Message
    holds: Callable[[Portfolio], Bools]
    error: Callable[[Portfolio, Market], Floats | float]
    """Returns the typical error in each position's value, as a share of its notional."""

    def possible_loss(self, book: Portfolio, market: Market) -> Floats:
        """Return each position's typical error, in the reporting currency."""
        return np.abs(book.notional) * market.curve_fx[book.curve] * self.error(book, market)


def sums_by_desk(groups: Groups, group: Ints, *figures: Floats) -> Floats:
    """Add up figures of positions to [figure, desk]. `group` is each position's group."""
    return groups.rolled_up(np.array([sum_by(group, figure, len(groups)) for figure in figures]))


def _is_of_type(book: Portfolio, *names: str) -> Bools:
    """Return for each position whether it is of one of these types, in any of their variants."""
    return has_trait(book, lambda instrument: instrument.name in names)


def has_frozen_repayments(book: Portfolio) -> Bools:
    """Return whether each position's repayments depend on rates, but stay as they are today."""
    return (book.index >= 0) & depends_on_rates(book) & ~is_rate_dependent(book)


def _years(book: Portfolio, since: Days) -> Floats:
    return np.maximum(book.maturity - np.maximum(since, book.held_on), 0) / DAYS_PER_YEAR


def _is_bounded(book: Portfolio) -> Bools:
    return np.isfinite(book[terms.CAP]) | np.isfinite(book[terms.FLOOR])


def _cost_of_unvalued_right(book: Portfolio, _: Market) -> Floats:
    """Estimate a right to repay at 0.5% a year, or on a freely floating rate at half its margin."""
    of_margin = np.abs(book.floating.margin - book.spread) / 2 + 1e-4
    of_rate = 0.005 * (
        (book.index < 0) | _is_bounded(book) | (book[terms.FIXED_UNTIL] > book.expiry)
    )
    return (of_rate + of_margin * (book.index >= 0)) * _years(book, book.expiry)


def _cost_of_later_repayments(book: Portfolio, _: Market) -> Floats:
    """Estimate what it is worth that 100 bp more on a floating rate put off repayments.

    An annuity then owes about a twelfth of a percent more of its balance for each year, and a loan
    that capitalises one percent. That earns the margin beyond the spread. Bounds on the rate and
    an index on another curve count as 25 bp more, and all else as 1 bp.
    """
    beyond = np.where(_is_bounded(book) | (book.forward_curve != book.curve), 25e-4, 1e-4)
    years = _years(book, book.origin)
    capitalising = years - _years(book, book[terms.CAPITALISE_UNTIL])
    later = years / 1200 * (book[terms.AMORTISATION] == ANNUITY) + capitalising / 100
    return (np.abs(book.floating.margin - book.spread) + beyond) * years * later


def _error_of_later_coupons(book: Portfolio, market: Market) -> Floats:
    """Estimate the error as a fifth of what par is worth on a perpetual's last listed day."""
    discount = market.discount(book.curve, np.maximum(book.maturity - market.today, 0))
    return discount * np.exp(-np.maximum(book.spread, -0.1) * _years(book, book.origin)) / 5


_KINDS = (
    _Kind(
        "proxy",
        Message("gap_proxy_positions"),
        lambda book: _is_of_type(book, "proxy"),
        lambda book, _: 0.02,
    ),
    _Kind(
        "unvalued_option",
        Message("gap_unvalued_option"),
        lambda book: (
            (book.expiry != NO_DATE)
            & (book.expiry < book.maturity)
            & ((book.volatility < 0) | (book.index >= 0))
            & _is_of_type(book, "loan", "deposit")
            & ~book.responds
        ),
        _cost_of_unvalued_right,
    ),
    _Kind(
        "floating_annuity",
        Message("gap_floating_annuity"),
        lambda book: has_frozen_repayments(book) & ~_is_of_type(book, "swap"),
        _cost_of_later_repayments,
    ),
    _Kind(
        "cap_time_value", Message("gap_cap_time_value"), has_unvalued_bounds, time_value_of_bounds
    ),
    _Kind(
        "futures_convexity",
        Message("gap_futures_convexity"),
        lambda book: _is_of_type(book, "rate_future") & (book.volatility < 0),
        # The adjustment at a volatility of 100 bp, for the future's period.
        lambda book, _: (
            0.5e-4
            * _years(book, book.start)
            * _years(book, book.origin)
            * (_years(book, book.origin) - _years(book, book.start))
        ),
    ),
    _Kind(
        "perpetual",
        Message("gap_perpetual"),
        lambda book: book.is_perpetual,
        _error_of_later_coupons,
    ),
    _Kind(
        "inflation",
        Message("gap_inflation"),
        lambda book: _is_of_type(book, "inflation_bond"),
        lambda book, _: 0.002 * book[terms.INDEX_RATIO],
    ),
)


def position_gaps(valued: PortfolioWithFigures, ids: pl.Series | None) -> Iterator[Gap]:
    """Yield a gap for each kind and currency.

    With `ids`, each desk's message names its largest positions.
    """
    market, groups, figures = valued.market, valued.groups, valued.figures
    for kind in _KINDS:
        books = [book.take(holds) for book in valued.parts if (holds := kind.holds(book)).any()]
        if not books or not len(valued.rows):
            continue
        row = np.concatenate([book.row for book in books])
        group = np.concatenate([book.group for book in books])
        loss = np.concatenate([kind.possible_loss(book, market) for book in books])
        entry, is_alive = valued.find(row)
        for currency in np.unique(groups.currency[group]):
            members = np.flatnonzero((groups.currency[group] == currency) & is_alive & (loss > 0))
            members = members[np.argsort(-loss[members], kind="stable")]
            sizes = figures.pv[entry[members]], figures.dv01[entry[members]], loss[members]
            sums = sums_by_desk(groups, group[members], *sizes)
            by_desk = (
                row[members][weights[group[members]] > 0]
                for weights in dense_columns(groups.to_desks)
            )
            messages = texts(_with_ids(kind.message, rows, ids) for rows in by_desk)
            yield Gap(kind.name, market.factors.currencies[currency], messages, *sums)


def _with_ids(message: Message, rows: Ints, ids: pl.Series | None) -> Message:
    """Return the message followed by the ids of the first few rows, if there are `ids`."""
    if ids is None:
        return message
    names, more = ids.gather(rows[:_NAMED]).cast(str).to_list(), len(rows) - _NAMED
    listed = Message("and_more", names=names, count=more) if more > 0 else names
    return Message("for_positions", detail=message, ids=listed)
