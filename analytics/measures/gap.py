"""Compute the repricing gap: principal by the date on which it next takes a new rate."""

import numpy as np

from ...schemas.arrays import Floats, Ints
from ...schemas.results.result_builder import Results
from ...schemas.results.risk import GapRows
from ...schemas.results.table import texts
from ..conventions.dates import add_weekdays, tenor_offsets
from ..numerics.sums import roll_up, sum_by
from ..portfolio.groups import TRADING
from ..pricing.chunks import Chunk
from .position_statistics import PortfolioWithFigures


def bucket_names(bounds: tuple[str, ...]) -> tuple[str, ...]:
    """Return the names of the buckets. Each is named after its upper bound, a tenor."""
    return (*bounds, f">{bounds[-1]}")


def bucket_offsets(today: int, bounds: tuple[str, ...]) -> Ints:
    """Return each bucket's inclusive upper bound in days from today.

    The overnight bucket of a Friday ends on Monday.
    """
    offsets = tenor_offsets(today, bounds)
    if bounds[0] == "1D":
        offsets[0] = add_weekdays(today, 1) - today
    return np.maximum.accumulate(offsets)


def gap_sums(chunk: Chunk, offsets_days: Ints) -> Floats:
    """Return a chunk's gap [group, currency, bucket, (assets, liabilities)], in reporting currency.

    All that a loan, deposit or security brings stays on its own side, so that each side adds up
    to its balances: a drawing, or the delta of an option in it, only moves principal between
    buckets. A swap enters as its two legs, and an option as its underlying times its delta.
    """
    book, market, factors = chunk.book, chunk.market, chunk.market.factors
    curves, buckets, today = len(factors.curves), len(offsets_days) + 1, market.today
    gap = np.zeros((len(book.groups), len(factors.currencies), buckets, 2))
    bucket_of = np.searchsorted(offsets_days, np.arange(offsets_days[-1] + 2))
    ahead_only = np.append(buckets, bucket_of[1:])  # What is past goes to a spare bucket.

    def add(position: Ints, curve: Ints, bucket: Ints, amount: Floats, by_sign: bool) -> None:
        pairs, pair = np.unique_inverse(book.group[position] * curves + curve)
        cell = 2 * (bucket + pair * (buckets + 1))
        cell += amount < 0 if by_sign else book.notional[position] < 0
        sums = sum_by(cell.ravel(), amount.ravel(), len(pairs) * (buckets + 1) * 2)
        sums = sums.reshape(-1, buckets + 1, 2)[:, :-1] * [1, -1]
        group, curve = np.divmod(pairs, curves)
        cells = group, factors.curve_currency[curve]
        np.add.at(gap, cells, sums * market.curve_fx[curve, None, None])

    is_derivative, positions = chunk.instrument.is_derivative, np.arange(len(book))[:, None]
    for number, leg in enumerate(chunk.payments.legs):
        day, amount = leg.repricing or (leg.pay, leg.principal)
        is_payout = number > 0 and leg.is_at_market
        bucket = ahead_only.take(day - today, mode="clip")
        add(positions, leg.curve[:, None], bucket, amount, is_derivative or is_payout)
    if entries := [item for prices in chunk.prices for item in prices.repricing()]:
        position, curve, day, amount = map(np.concatenate, zip(*entries, strict=True))
        # One caplet ends where the next begins, so a position's entries are netted first.
        shape = len(book), curves, buckets
        cells = position, curve, bucket_of.take(day - today, mode="clip")
        cells, entry = np.unique_inverse(np.ravel_multi_index(cells, shape))
        position, curve, bucket = np.unravel_index(cells, shape)
        add(position, curve, bucket, sum_by(entry, amount), is_derivative)
    return gap


def add_gap(results: Results, valued: PortfolioWithFigures, bounds: tuple[str, ...]) -> None:
    """Add the gap of each desk and currency with principal. `bounds` are the buckets' tenors."""
    groups, names = valued.groups, bucket_names(bounds)
    assets, liabilities = np.moveaxis(roll_up(valued.gap, groups.to_desks), -1, 0)
    banking = roll_up(valued.gap, groups.to_desks_where(groups.segment != TRADING))
    banking[~banking.any(axis=(2, 3))] = np.nan
    rows = GapRows(
        as_of=valued.market.today,
        desk=groups.desks.names[:, None, None],
        currency=texts(valued.market.factors.currencies)[:, None],
        bucket=texts(names),
        bucket_number=np.arange(1, len(names) + 1),
        assets=assets,
        liabilities=liabilities,
        gap=assets - liabilities,
        cumulative_gap=np.cumsum(assets - liabilities, axis=2),
        banking_assets=banking[..., 0],
        banking_liabilities=banking[..., 1],
    )
    results.add(rows, where=((assets != 0) | (liabilities != 0)).any(axis=2, keepdims=True))
