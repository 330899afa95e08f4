"""The repricing gap: principal by the date on which it next takes a new rate."""

import numpy as np

from ...schemas.arrays import Floats, Ints
from ...schemas.results.collecting import Results
from ...schemas.results.risk import GapRows
from ...schemas.results.table import texts
from ..conventions.dates import add_weekdays, tenor_offsets
from ..numerics.sums import sum_by
from ..pricing.chunks import Chunk
from .surveyed import SurveyedPortfolio


def bucket_names(bounds: tuple[str, ...]) -> tuple[str, ...]:
    """Each bucket is named after its upper bound, a tenor."""
    return (*bounds, f">{bounds[-1]}")


def bucket_offsets(today: int, bounds: tuple[str, ...]) -> Ints:
    """Upper bounds in days, included. Overnight from a Friday ends on Monday."""
    offsets = tenor_offsets(today, bounds)
    if bounds[0] == "1D":
        offsets[0] = add_weekdays(today, 1) - today
    return np.maximum.accumulate(offsets)


def gap_sums(chunk: Chunk, offsets_days: Ints) -> Floats:
    """[group, currency, bucket, (assets, liabilities)] in the reporting currency."""
    market, factors = chunk.market, chunk.market.factors
    curves, buckets, today = len(factors.curves), len(offsets_days) + 1, market.today
    sums = np.zeros((len(chunk.book.groups), curves, buckets + 1, 2))
    bucket_of = 2 * np.searchsorted(offsets_days, np.arange(offsets_days[-1] + 2))
    ahead_only = np.append(2 * buckets, bucket_of[1:])  # What is past goes to a spare bucket.

    def add(position: Ints, curve: Ints, day: Ints, amount: Floats, bucket: Ints) -> None:
        first = (chunk.book.group[position] * curves + curve) * sums[0, 0].size
        cell = bucket.take(day - today, mode="clip") + first
        cell += amount < 0
        sums[:] += sum_by(cell.ravel(), amount.ravel(), sums.size).reshape(sums.shape)

    # A swap enters as its two legs, and an option as its underlying times its delta.
    for leg in chunk.payments.legs:
        day, amount = leg.repricing or (leg.pay, leg.principal)
        add(np.arange(len(day))[:, None], leg.curve[:, None], day, amount, ahead_only)
    for prices in chunk.prices:
        for repricing in prices.repricing():
            add(*repricing, bucket_of)
    gap = np.zeros((len(sums), len(factors.currencies), buckets, 2))
    for curve in np.flatnonzero(sums[:, :, :-1].any(axis=(0, 2, 3))):
        gap[:, factors.curve_currency[curve]] += (
            np.abs(sums[:, curve, :-1]) * market.curve_fx[curve]
        )
    return gap


def add_gap(results: Results, valued: SurveyedPortfolio, bounds: tuple[str, ...]) -> None:
    """For each desk and currency that has any principal; `bounds` are the buckets' tenors."""
    groups, names = valued.groups, bucket_names(bounds)
    assets, liabilities = np.moveaxis(np.tensordot(groups.to_desks, valued.gap, (0, 0)), -1, 0)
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
    )
    results.add(rows, where=(assets + liabilities).any(axis=2, keepdims=True))
