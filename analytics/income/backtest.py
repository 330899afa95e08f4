"""Explain why a month's income differed from a forecast: by rates, by volumes, or by neither.

The book of the forecast is projected again along the rates that came. The change is the effect of
rates. The book that was really held in the month is projected along them too, and the further
change is the effect of volumes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...schemas.arrays import Days, Floats
from ...schemas.results.income import IncomeEffectRows
from ...schemas.results.result_builder import Results
from ...schemas.results.table import texts
from ..conventions.dates import MONTH_END, day_in_month, month_of
from ..market.snapshot import Market
from ..numerics.ratios import ratio
from ..numerics.sums import add_up, roll_up
from ..parameters.parameters import Parameters
from ..portfolio.groups import Groups
from .paths import Paths, base_path, observed_moves
from .pools import Pools
from .projection import Projection
from .records import BALANCE, EARNED
from .steps import Steps
from .tables import net_income


def calendar_steps(today: int, months: int) -> Steps:
    """Return the rest of today's month, if there is any, and so many calendar months after it."""
    ends = day_in_month(month_of(np.asarray(today)) + np.arange(months + 1), MONTH_END)
    return Steps(today, np.unique([0, *(ends - today)]))


@dataclass(frozen=True)
class Hindsight:
    """A book's income in the calendar months after its date, for the desks that hold any of it."""

    today: int
    desks: list[str]
    holds_positions: list[bool]
    ends: Days
    forecast: Floats
    """The income [desk, month] on the path of the base case."""
    on_actual_rates: Floats
    balances: Floats
    """The balances [desk, (assets, liabilities), (opening, closing)] of the first month."""
    first_interest: Floats
    """What those earn in it on actual rates, as [desk, (assets, liabilities)]."""

    @classmethod
    def of(
        cls,
        pools: Pools,
        groups: Groups,
        market: Market,
        parameters: Parameters,
        steps: Steps,
        latest_name: Callable[[str], str],
    ) -> "Hindsight":
        """Project pools over `calendar_steps`, on the base path and on the stored history."""
        today, products = market.today, [*parameters.products.values()]
        projection = Projection.of(pools, market, steps, products, parameters.income.balance_sheet)
        terms, ends, curves = pools.terms, steps.days[1:], projection.curves
        group = terms["group"].astype(int)
        cell = 3 * group + np.where(terms["is_derivative"] == 1, 2, terms["side"] < 0)
        days = market.history.days
        days = np.array([today, *days[(days > today) & (days <= today + ends[-1])]])
        moves, _ = observed_moves(market, days, np.unique(curves[curves >= 0]))
        moves = np.pad(np.cumsum(moves, axis=2), ((0, 0), (0, 0), (1, 0)))
        moves = np.pad(moves, ((0, 0), (0, 0), (0, 1)), "edge")
        actual = Paths(np.append(days - today, ends[-1] + 1), moves[:, :, None])

        def by_desk(path: Paths) -> Floats:
            found = projection.run(path, cell, 3 * len(groups), ends)[:, 0]
            return roll_up(found.reshape(len(groups), 3, *found.shape[1:]), groups.to_desks)[shown]

        count = np.bincount(group, minlength=len(groups))
        shown = count @ groups.to_desks > 0
        base, found = by_desk(base_path(market, parameters, steps)), by_desk(actual)
        opening = roll_up(add_up(cell, pools.balance, (len(groups), 3)), groups.to_desks)[shown]
        balances = np.concatenate([opening[:, :, None], found[..., BALANCE]], axis=2)
        first = int(month_of(today + ends[0]) == month_of(np.asarray(today)))
        return cls(
            today,
            [*map(latest_name, groups.desks.names[shown])],
            np.isin(np.flatnonzero(shown), groups.desk[group]).tolist(),
            today + ends[first:],
            *(net_income(each).sum(axis=1)[:, first:] for each in (base, found)),
            balances=balances[:, :2, first : first + 2],
            first_interest=found[:, :2, first, EARNED],
        )

    def first_month(self, books: pl.DataFrame) -> dict[str, float]:
        """Return each desk's income in the first month, on actual rates and volumes.

        `books` has `day, desk, assets, liabilities` of the books that were delivered since. From
        its day, the difference of each from the projected balance earns that side's mean rate.
        """
        income = dict(zip(self.desks, self.on_actual_rates[:, 0].tolist(), strict=True))
        end = int(self.ends[0])
        start = int(day_in_month(month_of(np.asarray(end)) - 1, MONTH_END))
        books = books.filter(pl.col("day").is_between(start, end, "none"))
        days = books["day"].unique().sort().to_numpy()
        rates = np.nan_to_num(ratio(self.first_interest, self.balances.mean(axis=2), 1e-3))
        for day, share in zip(days, np.diff(days, append=end) / (end - start), strict=True):
            rows = books.filter(day=day).select("desk", "assets", -pl.col("liabilities")).rows()
            held = {desk: sides for desk, *sides in rows}
            passed = (day - start) / (end - start)
            surprise = [held.get(desk, (0, 0)) for desk in self.desks]
            surprise -= self.balances @ [1 - passed, passed]
            for desk, more in zip(self.desks, (surprise * rates).sum(axis=1), strict=True):
                income[desk] += share * more
        return income


def income_effects(forecasts: Sequence[Hindsight], books: pl.DataFrame) -> pl.DataFrame:
    """Return the rows of `IncomeEffectRows`, for forecasts of which each month has at most one.

    A month that follows one without a forecast has no effect of volumes.
    """
    results = Results()
    as_held = {int(each.ends[0]): each.first_month(books) for each in forecasts}
    for each in forecasts:
        actual = [
            [as_held[end].get(desk, 0) if end in as_held else np.nan for end in each.ends.tolist()]
            for desk in each.desks
        ]
        rows = IncomeEffectRows(
            as_of=each.today,
            desk=texts(each.desks)[:, None],
            end_date=each.ends,
            holds_positions=np.array(each.holds_positions)[:, None],
            forecast=each.forecast,
            rate_effect=each.on_actual_rates - each.forecast,
            volume_effect=np.array(actual) - each.on_actual_rates,
        )
        results.add(rows)
    empty = pl.DataFrame(schema=IncomeEffectRows.dtypes())
    return results.frames().get(IncomeEffectRows, empty)
