"""Replay immunisation strategies through the stored curve history, with periodic rebalancing."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from ....schemas import terms
from ....schemas.arrays import Floats
from ....schemas.tenors import tenor_parts
from ...conventions.dates import DAYS_PER_YEAR, add_months, to_date
from ...numerics.sums import sum_by
from ...portfolio.portfolio import Portfolio
from ...pricers.rejections import Rejection
from .available_bonds import Offer, offer_of, resolve_bonds
from .basis import Basis, Horizon
from .full import immunise_horizon
from .partial import immunise_partially
from .profile import Profile, Unattainable

STEPS = {
    "solution": pl.String,
    "date": pl.Date,
    "value": pl.Float64,
    "floor_cost": pl.Float64,
    "cushion": pl.Float64,
    "stance": pl.String,
    "years_left": pl.Float64,
    "duration": pl.Float64,
    "deposit_share": pl.Float64,
}
"""The columns of a replay.

`floor_cost` is the floor's present value on that date's curve, and `cushion` the value above it.
"""


@dataclass(frozen=True)
class Strategy:
    """The floor to guarantee at the horizon, and the shift to gain from."""

    name: str
    floor_value: float
    hoped_shift: float | None
    """The shift whose gain is maximised, or None for full immunisation."""


def replay(
    book: Portfolio,
    start: Basis,
    horizon: Horizon,
    budget: float,
    strategies: list[Strategy],
    every: str,
    rejections: list[Rejection],
) -> pl.DataFrame:
    """Return a row of `STEPS` for each strategy and date, until the horizon or the history's end.

    On each date the strategy sells everything and buys again, knowing only that date's curve. Once
    every bond's duration exceeds the time left, it may also buy a deposit until the next date. A
    bond that cannot be bought on a date, such as a par bond whose coupon would be negative, is
    added to `rejections`.
    """
    history, book = start.market.history, _with_terms_kept(book, start, rejections)
    last_quoted = history.curves[start.number].series.days[-1]
    days = [*_rebalancing_days(start.today, horizon.day, every), horizon.day]
    values, rows = np.full(len(strategies), float(budget)), []
    holdings: tuple[Offer, Floats] | None = None
    for day, following in zip(days, [*days[1:], None], strict=True):
        if holdings and day > last_quoted:
            break
        basis, left = Basis.stored(history, start.curve, day), Horizon.on(day, horizon.day)
        if holdings:
            values = holdings[1] @ _later_values(holdings[0], basis)
        costs = np.array([strategy.floor_value for strategy in strategies]) / left.growth(basis)
        stances = [("horizon", 0.0, None, None)] * len(strategies)
        if following is not None:
            offer = offer_of(resolve_bonds(book, basis, rejections), basis, rejections)
            if holdings and not (offer.profile(left).durations <= left.time(basis)).any():
                offer = offer.with_deposit(following)
            bonds = offer.profile(left)
            choices = [_choose(bonds, *pair) for pair in zip(strategies, values, strict=True)]
            shares = np.array([mix for _, mix in choices])
            holdings = offer, shares * values[:, None] / offer.prices
            stances = [
                (
                    stance,
                    (left.day - day) / DAYS_PER_YEAR,
                    bonds.mean(mix, 1),
                    mix[offer.rows < 0].sum(),
                )
                for stance, mix in choices
            ]
        rows += [
            (strategy.name, to_date(day), value, cost, value - cost, *stance)
            for strategy, value, cost, stance in zip(
                strategies, values, costs, stances, strict=True
            )
        ]
    return pl.DataFrame(rows, schema=STEPS, orient="row").sort("solution", "date")


def _rebalancing_days(first: int, end: int, every: str) -> Iterator[int]:
    months, days = tenor_parts(every)
    count = 0
    while (day := int(add_months(np.asarray(first), count * months)) + count * days) < end:
        yield day
        count += 1


def _with_terms_kept(book: Portfolio, start: Basis, rejections: list[Rejection]) -> Portfolio:
    """Return the bonds with the first day's coupons and spreads fixed for the whole replay.

    Only a par bond given by a tenor gets a new coupon on each date.
    """
    resolved = resolve_bonds(book, start, rejections)
    book = book.take(np.isin(book.row, resolved.row))
    return book.with_terms(
        {
            terms.RATE: resolved.fixed.rate,
            terms.SPREAD: resolved.spread,
            terms.PRICE: np.full(len(book), np.nan),
        },
        is_par=book.is_par & book.tenors[:, 1].any(axis=1),
    )


def _choose(bonds: Profile, strategy: Strategy, value: float) -> tuple[str, Floats]:
    """Return the stance, `partial`, `full` or `exposed`, and the shares for one rebalancing.

    A partial strategy whose cushion is used up falls back to full immunisation. If that is not
    possible either, it buys the bond whose duration is nearest to the horizon.
    """
    if strategy.hoped_shift is not None:
        shares = immunise_partially(bonds, strategy.floor_value / value, strategy.hoped_shift)
        if shares is not None:
            return "partial", shares
    try:
        return "full", immunise_horizon(bonds)
    except Unattainable:
        nearest = np.abs(bonds.durations - bonds.horizon).argmin()
        return "exposed", (np.arange(len(bonds)) == nearest).astype(float)


def _later_values(offer: Offer, basis: Basis) -> Floats:
    """Return each bond's value on the later date of `basis`, including its payments since.

    Each of those payments is reinvested on the curve of its payment day.
    """
    values, end = offer.present_values(basis), np.asarray(basis.today)
    for day in np.unique(offer.day[offer.day < basis.today]):
        then = Basis.stored(basis.market.history, basis.curve, int(day))
        values[offer.day == day] = offer.amount[offer.day == day] / then.discount(end)
    return sum_by(offer.bond, values)
