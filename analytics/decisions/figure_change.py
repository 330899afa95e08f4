"""Explain the change of one figure of a desk or a slice, and its P&L, by their largest causes."""

from collections.abc import Container, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from ...schemas.arrays import Bools, Floats
from ...schemas.attributes import value_of
from ...schemas.results.result_builder import Results
from ...schemas.results.table import Tables
from ..conventions.units import BASIS_POINT
from ..holdings.preparation import Holdings
from ..market.factors.layout import Factors
from ..market.snapshot import Market
from ..measures.contributions import headline_selections
from ..measures.headline_figures import HeadlineFigures, forecaster_by_group
from ..numerics.sums import summing_matrix
from ..pnl.explanation import add_pnl
from ..pnl.position_changes import PositionChanges
from ..pnl.trade_effects import (
    AMOUNTS,
    Book,
    members_of,
    position_amounts,
    split_effects,
)
from ..portfolio.desks import lineage
from ..portfolio.parts import split
from ..portfolio.portfolio import Portfolio
from ..pricing.priced_portfolio import price
from ..pricing.resolution import resolve
from ..scenarios.scenario_sets import ScenarioSets

MEASURES = tuple(dict.fromkeys([*HeadlineFigures._fields, *AMOUNTS]))
ITEMS = pl.Schema({"item": pl.String, "detail": pl.String, "amount": pl.Float64})


class Unit(NamedTuple):
    """A desk, under all names that it has had, or one of its slices."""

    names: frozenset[str]
    attribute: str | None = None
    value: str | None = None

    def holds(self, labels: pl.DataFrame, benchmarks: Container[str]) -> Bools:
        """Return whether each position belongs to the unit."""
        desk = labels["desk"].cast(pl.String)
        holds = desk.is_in([n for n in desk.unique() if self.names & {*lineage(n, benchmarks)}])
        if self.attribute:
            holds &= labels.select(
                value_of(self.attribute, labels.columns) == self.value
            ).to_series()
        return holds.to_numpy()


@dataclass(frozen=True)
class UnitBook:
    """The positions of a unit in one market. `parts` are the whole book, not yet resolved."""

    parts: Sequence[Portfolio]
    is_member: Bools
    scenarios: ScenarioSets

    @classmethod
    def of(cls, holdings: Holdings, unit: Unit, scenarios: ScenarioSets) -> "UnitBook":
        return cls(
            holdings.parts,
            unit.holds(holdings.labels, scenarios.parameters.benchmark_desks),
            scenarios,
        )

    @classmethod
    def before_trades(
        cls, holdings: Holdings, changes: PositionChanges, unit: Unit, scenarios: ScenarioSets
    ) -> "UnitBook":
        parts = [*changes.kept_parts(holdings.parts), *changes.earlier_parts]
        return cls(
            parts, unit.holds(changes.labels, scenarios.parameters.benchmark_desks), scenarios
        )

    @cached_property
    def book(self) -> Book:
        market = self.scenarios.market
        own = (part.where(part.is_valued & self.is_member[part.row]) for part in self.parts)
        resolved = [resolve(piece, market, []) for part in own for piece in split(part)]
        whole = self.scenarios.for_book(lambda moves: _total_pnl(self.parts, market, moves))
        forecaster = forecaster_by_group(resolved, np.zeros(len(self.is_member), int), 1, whole)
        return Book(forecaster, summing_matrix(np.zeros(1, dtype=int), 1))

    def figure(self, measure: str) -> float:
        """Return one of the `MEASURES`, or NaN if there is no such figure."""
        if measure in HeadlineFigures._fields:
            return float(getattr(self.book.figures, measure)[0])
        parts = self.book.forecaster.priced.parts
        amounts = position_amounts(parts, len(self.is_member), self.scenarios)
        return float(amounts[AMOUNTS.index(measure)].sum())

    @property
    def delta(self) -> Floats:
        return self.book.forecaster.priced.revaluation.delta[0]


def _total_pnl(parts: Sequence[Portfolio], market: Market, moves: Floats) -> Floats:
    """Return TOTAL's P&L, for a model that chooses its scenarios by the whole book's losses."""
    return np.sum([price(part, market).total_pnl(moves) for part in parts], axis=0)


def trade_items(
    before: UnitBook, after: UnitBook, changes: PositionChanges, measure: str
) -> pl.DataFrame:
    """Return the unit's changed positions, with their effects on a measure as `amount`."""
    rows = np.flatnonzero(before.is_member)
    members = members_of(changes, pl.DataFrame({"row": rows, "unit": np.zeros_like(rows)}))
    if not len(members.row):
        return changes.rows.clear().with_columns(amount=pl.lit(None, pl.Float64))
    effects = split_effects(before.book, after.book, members, len(changes.labels))
    return changes.rows[effects["change"]].with_columns(amount=effects[measure])


def market_items(earlier: UnitBook, later: UnitBook, measure: str) -> pl.DataFrame:
    """Return what each series adds to the change of a measure between two dates, as in `ITEMS`.

    For a forecast that is the change in the series' contribution. For the value it is the
    first-order effect of each risk factor's move.
    """
    if measure == "pv":
        return factor_pnl(earlier, later.scenarios.market.today)
    if measure not in HeadlineFigures._fields:
        return pl.DataFrame(schema=ITEMS)
    old, new = (_by_factor(book, measure) for book in (earlier, later))
    factors = old.join(
        new, ["series", "tenor"], "full", suffix="_new", coalesce=True, nulls_equal=True
    )
    exposure = pl.coalesce("exposure_new", "exposure").abs()
    by_series = factors.group_by("series", maintain_order=True).agg(
        pl.col("tenor", "unit", "deviation", "deviation_new").sort_by(exposure).last(),
        pl.max("days"),
        pl.col("dv01", "dv01_new").sum(),
        amount=pl.sum("share_new") - pl.sum("share"),
    )
    details = [_series_change(row) if measure != "dv01" else "" for row in by_series.to_dicts()]
    return by_series.select(
        item="series", detail=pl.Series(details, dtype=pl.String), amount="amount"
    )


def _by_factor(unit: UnitBook, measure: str) -> pl.DataFrame:
    """Return each risk factor's share of a measure, and the deviation of its scenario moves."""
    forecaster, factors = unit.book.forecaster, unit.scenarios.market.factors
    selections = headline_selections(forecaster, unit.book.sums)
    selection = next((each for each in selections if each.measure == measure), selections[0])
    moves = forecaster.scenarios.of(selection.forecast).moves
    dv01 = -BASIS_POINT * unit.delta * (np.arange(factors.count) < factors.rates.stop)
    share = dv01 if measure == "dv01" else -unit.delta * (selection.weights[0] @ moves)
    columns = {"series": _series(factors), "tenor": [*factors.tenor], "unit": _units(factors)}
    deviation = moves.std(axis=0)
    return (
        pl.DataFrame(columns, dict.fromkeys(columns, pl.String))
        .with_columns(
            share=share,
            dv01=dv01,
            exposure=unit.delta * deviation,
            deviation=deviation / factors.unit_size,
            days=pl.lit(int(selection.forecast.horizon_days)),
        )
        .filter(unit.delta != 0)
    )


def _series(factors: Factors) -> list[str]:
    """Return the name of each factor's series. A curve may be named like a currency."""
    suffixes = {"fx": " exchange rate", "volatility": " implied volatility"}
    return [
        name + suffixes.get(kind, "") for name, kind in zip(factors.name, factors.kind, strict=True)
    ]


def _units(factors: Factors) -> list[str]:
    return np.where(factors.is_relative, "%", factors.unit).tolist()


def _series_change(row: dict[str, Any]) -> str:
    """Describe how the exposure to a series, and its main factor's scenarios, have changed."""
    parts = [f"DV01 {row['dv01']:,.0f} to {row['dv01_new']:,.0f}"] * bool(
        row["dv01"] or row["dv01_new"]
    )
    if None not in (row["deviation"], row["deviation_new"]):
        name, days = f"{row['tenor']} " if row["tenor"] else "", row["days"]
        sizes = f"{row['deviation']:.3g} to {row['deviation_new']:.3g} {row['unit']}"
        parts.append(f"{name}volatility {sizes} over {days} day{'s' * (days != 1)}")
    return ", ".join(parts)


def factor_pnl(unit: UnitBook, end_day: int) -> pl.DataFrame:
    """Return each key rate's and other factor's first-order P&L up to a day, as in `ITEMS`."""
    revaluation = unit.book.forecaster.priced.revaluation.on_key_rates
    market, factors = revaluation.market, revaluation.market.factors
    moves = np.nan_to_num(market.history.moves(market.today, end_day, factors))[0]
    shown = np.where(factors.is_relative, np.expm1(moves), moves) / factors.unit_size
    rows = [
        (f"{name} {tenor or ''}".strip(), f"moved {move:+.1f} {symbol}", pnl)
        for name, tenor, move, symbol, pnl in zip(
            _series(factors),
            factors.tenor,
            shown,
            _units(factors),
            revaluation.delta[0] * moves,
            strict=True,
        )
        if pnl
    ]
    return pl.DataFrame(rows, ITEMS, orient="row")


def one_day_pnl(unit: UnitBook, labels: pl.DataFrame, end_day: int) -> Tables:
    """Return a unit's P&L up to the next business day: in all, by source and by position."""
    results = Results()
    add_pnl(results, unit.book.forecaster.priced, unit.scenarios.estimates, 1, end_day, labels)
    return results.frames()
