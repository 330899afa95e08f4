"""Explain why a month's income differed from a forecast: by rates, by volumes, or by neither.

The book of the forecast is projected again along the rates that came. The change is the effect of
rates. The book that was really held in the month is projected along them too, and the further
change is the effect of volumes. For that it keeps the forecast's exchange rates, and the forecast's
customer rates wherever the bank is free to set them.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from ...schemas.arrays import Days, Floats
from ...schemas.results.income import IncomeEffectRows
from ...schemas.results.table import texts
from ..conventions.dates import MONTH_END, day_in_month, month_of
from ..market.snapshot import Market
from ..numerics.sums import sum_by
from ..parameters.parameters import Parameters
from ..portfolio.groups import Groups
from .actual_rates import actual_path
from .paths import base_path
from .pools import Pools
from .projection import Projection
from .records import BALANCE, BALANCE_DAYS, EARNED, OVERNIGHT_EARNED
from .steps import Accrual, Steps
from .tables import net_income

_PART = ["desk", "product", "currency", "side", "is_managed"]
"""What tells the parts of a book apart. `side` is 1 for assets, -1 for liabilities, and 0 for
derivatives. `is_managed` says that the bank sets the rate, and not a contract."""
_LEAST_BALANCE = 1.0
"""A smaller balance has no meaningful rate."""


class _CalendarSteps(Steps):
    """Steps that end with the calendar's months, each of which earns a twelfth under 30/360."""

    @cached_property
    def years_per_day(self) -> Floats:
        years, months = super().years_per_day, month_of(self.today + self.days[1:])
        lengths = day_in_month(months, MONTH_END) - day_in_month(months - 1, MONTH_END)
        years[Accrual.THIRTY] = 1 / (12 * lengths)
        return years


def calendar_steps(today: int, months: int) -> Steps:
    """Return the rest of today's month, if there is any, and so many calendar months after it."""
    ends = day_in_month(month_of(np.asarray(today)) + np.arange(months + 1), MONTH_END)
    return _CalendarSteps(today, np.unique([0, *(ends - today)]))


@dataclass(frozen=True)
class Hindsight:
    """A book's income in the calendar months after its date. Desks have their latest names."""

    market: Market
    ends: Days
    parts: pl.DataFrame
    """A row for each part of the book and month's `end`. `forecast` is its income on the base path.
    On actual rates it has `interest`, the income of its `overnight` money, and its `opening`,
    `mean` and `closing` balance. `fx` is the exchange rate of the book's date."""
    tree: pl.DataFrame
    """Each `desk` that holds positions, with itself and each desk `above` it on the book's date."""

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
        terms, ends, names = pools.terms, steps.days[1:], [*map(latest_name, groups.desks.names)]
        desk, currency = groups.desk[terms["group"].astype(int)], terms["currency"].astype(int)
        keys = pl.DataFrame(
            {
                "desk": texts(names)[desk].tolist(),
                "product": [(name or "").casefold() for name in pools.product],
                "currency": texts(market.factors.currencies)[currency].tolist(),
                "side": np.where(terms["is_derivative"] == 1, 0, terms["side"]).astype(int),
                "is_managed": terms["is_managed"] == 1,
                "fx": market.fx[currency],
            }
        )
        _, firsts, cell = np.unique(
            keys.select(pl.struct(_PART).rank("dense")).to_series().to_numpy(), True, True
        )
        actual, curves = actual_path(projection, [*parameters.rate_indices.values()])
        base = projection.run(base_path(market, parameters, steps), cell, len(firsts), ends)[:, 0]
        found = projection.run(actual, cell, len(firsts), ends, curves)[:, 0]
        opening = sum_by(cell, pools.balance, len(firsts))
        figures = {
            "end": np.broadcast_to(today + ends, found.shape[:2]),
            "forecast": net_income(base),
            "interest": found[..., EARNED],
            "overnight": found[..., OVERNIGHT_EARNED],
            "opening": np.column_stack([opening, found[:, :-1, BALANCE]]),
            "mean": found[..., BALANCE_DAYS] / np.diff(steps.days),
            "closing": found[..., BALANCE],
        }
        first = int(month_of(today + ends[0]) == month_of(np.asarray(today)))
        parts = keys[np.repeat(firsts, len(ends) - first)].with_columns(
            pl.Series(name, values[:, first:].ravel()) for name, values in figures.items()
        )
        lineages = groups.desks.lineages
        pairs = {(names[own], names[above]) for own in np.unique(desk) for above in lineages[own]}
        tree = pl.DataFrame(sorted(pairs), ["desk", "above"], orient="row")
        return cls(market, today + ends[first:], parts, tree)

    def first_month(self, books: pl.DataFrame) -> pl.DataFrame:
        """Return the parts of the first month, and further ones for later changes of balances.

        `books` has `day, desk, side, balance`, with both sides of a desk on each day on which they
        are known. Until the desk's next such day, the difference from the projected balance earns
        the mean rate of that side.
        """
        end = int(self.ends[0])
        start = int(day_in_month(month_of(np.asarray(end)) - 1, MONTH_END))
        parts, day = self.parts.filter(end=end), pl.col("day")
        books = books.filter(day.is_between(start, end, "none")).sort("day")
        if books.is_empty():
            return parts
        on_sheet, projected = parts.filter(pl.col("side") != 0), []
        for later in books["day"].unique():
            passed = (later - start) / (end - start)
            expected = pl.col("opening") * (1 - passed) + pl.col("closing") * passed
            sums = on_sheet.group_by("desk", "side").agg(
                expected=(expected * self._fx_change(later)).sum()
            )
            projected.append(sums.with_columns(day=later))
        share = (day.shift(-1, fill_value=end) - day).over("desk", "side") / (end - start)
        differences = books.join(
            pl.concat(projected), ["day", "desk", "side"], "left", maintain_order="left"
        ).with_columns(balance=(pl.col("balance") - pl.col("expected").fill_null(0)) * share)
        mean = pl.sum("mean")
        rate = pl.when(mean.abs() >= _LEAST_BALANCE).then(pl.sum("interest") / mean)
        more = (
            differences.join(
                on_sheet.group_by("desk", "side").agg(own=rate), ["desk", "side"], "left"
            )
            .join(on_sheet.group_by("side").agg(usual=rate), "side", "left")
            .group_by("desk")
            .agg(interest=(pl.col("balance") * pl.coalesce("own", "usual", 0)).sum())
        )
        return pl.concat([parts, more.with_columns(end=end, overnight=0.0)], how="diagonal_relaxed")

    def _fx_change(self, day: int) -> pl.Expr:
        """Return each part's exchange rate on a later day, over that of the book's date."""
        currencies = self.market.factors.currencies
        if (self.parts["currency"] == currencies[0]).all():
            return pl.lit(1.0)
        rates = Market.of(self.market.history, day).fx
        later = pl.col("currency").replace_strict(currencies, rates.tolist())
        return (later / pl.col("fx")).fill_nan(1)


def held_book(
    month_end: Hindsight, earlier: Mapping[str, Hindsight | None], books: pl.DataFrame
) -> pl.DataFrame:
    """Return the parts that were held in the month after a month end, as in `first_month`.

    `earlier` names the desks whose positions at the month end cannot be trusted. Each has an
    earlier book of that month to use instead. Without one, its interest is NaN, and so is any sum
    that holds it.
    """
    desk, end = pl.col("desk"), int(month_end.ends[0])
    tables = [month_end.first_month(books).remove(desk.is_in([*earlier]))]
    for book in {id(book): book for book in earlier.values()}.values():
        names = [name for name in earlier if earlier[name] is book]
        if book is None:
            unknown = {"desk": names, "end": end, "interest": np.nan, "overnight": 0.0}
            tables.append(pl.DataFrame(unknown))
        else:
            tables.append(book.first_month(books).filter(desk.is_in(names)))
    return pl.concat(tables, how="diagonal_relaxed")


def income_effects(
    forecasts: Sequence[Hindsight], held_books: Sequence[pl.DataFrame], trees: pl.DataFrame
) -> pl.DataFrame:
    """Return the rows of `IncomeEffectRows`, for forecasts of which each month has at most one.

    `held_books` has the `held_book` after each forecast, and `trees` has `end, desk, above` for
    each month that is wanted. The book that was held is added up along that month's tree, so a desk
    that has moved is a change in the volumes of its parents. A month that follows one without a
    forecast has no effect of volumes. Nor has a desk whose book is unknown, or any desk above it.
    """
    dtypes = IncomeEffectRows.dtypes()
    if not forecasts:
        return pl.DataFrame(schema=dtypes)
    held = pl.concat(held_books, how="vertical_relaxed")
    held_ends, tables = held["end"].unique().to_list(), []
    on_actual_rates = (pl.col("interest") + pl.col("overnight")).sum()
    for each in forecasts:
        as_held = _on_assumed_terms(held.filter(pl.col("end").is_in(each.ends.tolist())), each)
        as_held = as_held.join(trees, ["end", "desk"]).group_by("end", "above").agg(pl.sum("held"))
        rows = (
            each.parts.join(trees, "end", "semi")
            .join(each.tree, "desk")
            .group_by("end", "above")
            .agg(pl.sum("forecast"), again=on_actual_rates)
            .join(as_held, ["end", "above"], "left")
            .sort("above", "end")
        )
        volume_effect = pl.col("held").fill_null(0) - pl.col("again")
        tables.append(
            rows.select(
                "forecast",
                as_of=pl.lit(each.market.today),
                desk="above",
                end_date="end",
                holds_positions=pl.col("above").is_in(each.tree["desk"].implode()),
                rate_effect=pl.col("again") - pl.col("forecast"),
                volume_effect=pl.when(pl.col("end").is_in(held_ends)).then(volume_effect),
            )
        )
    return pl.concat(tables).fill_nan(None).select(*dtypes).cast(pl.Schema(dtypes))


def _on_assumed_terms(held: pl.DataFrame, forecast: Hindsight) -> pl.DataFrame:
    """Return `end, desk, held`: what the parts that were held earn on a forecast's assumptions.

    Those are its exchange rates, and its rates on actual markets for the balances that are managed.
    """
    has_rate = pl.col("is_managed") & (pl.col("mean").abs() >= _LEAST_BALANCE)
    rates = forecast.parts.filter(has_rate).select(
        "end", *_PART, rate=pl.col("interest") / pl.col("mean")
    )
    fx = forecast.parts.group_by("currency").agg(assumed_fx=pl.first("fx"))
    interest = pl.coalesce(pl.col("mean") * pl.col("rate"), "interest")
    in_assumed_fx = (pl.col("assumed_fx") / pl.col("fx")).fill_null(1)
    return (
        held.join(rates, ["end", *_PART], "left")
        .join(fx, "currency", "left")
        .select("end", "desk", held=(interest + pl.col("overnight")) * in_assumed_fx)
    )
