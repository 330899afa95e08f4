"""Measure what trades have done to a figure, and split that over the changed positions.

The effect of trades is the figure of the later book less that of the book before trades, both in
the later market. A position's share of a change in ZP, VaR or ES is its mean loss in the scenarios
that make the figure, averaged over both books. What these shares leave of the effect is spread in
proportion to their absolute size, so that they add up.
"""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl
import scipy

from ...schemas.arrays import Floats, Ints
from ...schemas.results.pnl import BeforeTradesRows, PositionChangeRows
from ...schemas.results.result_builder import Results
from ...schemas.results.table import texts
from ..conventions.dates import to_date
from ..holdings.preparation import Holdings
from ..measures.contributions import headline_selections
from ..measures.durations import position_figures
from ..measures.forecasts import Forecaster
from ..measures.headline_figures import HeadlineFigures, forecaster_by_group, headline_figures
from ..measures.position_contributions import position_contributions
from ..numerics.parallel import in_threads
from ..numerics.sums import sum_by
from ..portfolio.desks import TOTAL, lineage
from ..portfolio.parts import regrouped, split
from ..portfolio.portfolio import Portfolio
from ..pricing.chunks import expand
from ..pricing.resolution import resolve
from ..scenarios.scenario_sets import ScenarioSets
from .differences import Differences
from .position_changes import RENAMED, PositionChanges, position_changes

AMOUNTS = ("pv", "dv01", "cs01", "notional", "net_notional")
"""The figures that add up over positions."""


@dataclass(frozen=True)
class Book:
    """A priced book, and the matrix [group, unit] that adds its groups up into units.

    A unit is whatever a figure is explained for: a desk or a slice.
    """

    forecaster: Forecaster
    sums: scipy.sparse.csr_array

    @cached_property
    def figures(self) -> HeadlineFigures:
        return headline_figures(self.forecaster, self.sums)


class Members(NamedTuple):
    """The versions of changed positions that belong to each unit, one entry for each pair."""

    change: Ints
    """The position's index in `PositionChanges.rows`."""
    row: Ints
    unit: Ints
    sign: Floats
    """1 for a later version, and -1 for an earlier one."""


def parts_before_trades(
    changes: PositionChanges, later_parts: Sequence[Portfolio], scenarios: ScenarioSets
) -> list[Portfolio]:
    """Return the book before trades, resolved like `later_parts` in the later market."""
    earlier = (part for book in changes.earlier_parts for part in split(book.where(book.is_valued)))
    return [
        *changes.kept_parts(later_parts),
        *(resolve(part, scenarios.market, []) for part in earlier),
    ]


def position_amounts(parts: Sequence[Portfolio], count: int, scenarios: ScenarioSets) -> Floats:
    """Return the `AMOUNTS` [figure, row] of resolved positions. Other rows have zero."""
    amounts = np.zeros((len(AMOUNTS), count))
    for chunk in (chunk for part in parts for chunk in expand(part, scenarios.market, [])):
        figures = position_figures(chunk)
        net = figures.gross * np.sign(chunk.book.notional)
        amounts[:, chunk.book.row] = figures.pv, figures.dv01, figures.cs01, figures.gross, net
    return amounts


def split_effects(before: Book, after: Book, members: Members, rows: int) -> pl.DataFrame:
    """Return `change, unit` and each figure's effect, for the changed positions of each unit.

    `rows` is the number of labels of both books together.
    """
    is_later, is_earlier = np.zeros((2, rows), dtype=bool)
    is_later[members.row[members.sign > 0]] = is_earlier[members.row[members.sign < 0]] = True
    versions = [
        part.where(is_version[part.row])
        for book, is_version in ((after, is_later), (before, is_earlier))
        for part in book.forecaster.priced.parts
    ]
    amounts = position_amounts(versions, rows, after.forecaster.scenarios)
    shares = dict(zip(AMOUNTS, amounts[:, members.row], strict=True))
    losses = [_mean_losses(book, versions, amounts[0], members) for book in (before, after)]
    shares |= {name: (losses[0][name] + losses[1][name]) / 2 for name in losses[0]}
    pairs, pair = np.unique(np.stack([members.change, members.unit]), axis=1, return_inverse=True)
    effects = {name: sum_by(pair.ravel(), members.sign * share) for name, share in shares.items()}
    for name, effect in zip(
        HeadlineFigures._fields, np.subtract(after.figures, before.figures), strict=True
    ):
        effects[name] = _adding_up(effects[name], pairs[1], effect)
    return pl.DataFrame({"change": pairs[0], "unit": pairs[1], **effects}, nan_to_null=True)


def _mean_losses(
    book: Book, versions: Sequence[Portfolio], pv: Floats, members: Members
) -> dict[str, Floats]:
    """Return each member's mean loss in the scenarios that make its unit's ZP, VaR and ES."""
    selections = headline_selections(book.forecaster, book.sums)
    # A unit without a figure has no effect to split, and an empty one has no tail to weigh by.
    selections = [replace(each, values=np.nan_to_num(each.values)) for each in selections]
    losses = np.zeros((len(selections), len(members.row)))
    # A row can be in several units, as in a desk and its parent, and each needs its own pass.
    passes = pl.Series(members.row).to_frame("row").select(pl.int_range(pl.len()).over("row"))
    for number in passes.to_series().unique().sort():
        chosen = np.flatnonzero(passes.to_series().to_numpy() == number)
        unit_of_row = np.full(len(pv), -1)
        unit_of_row[members.row[chosen]] = members.unit[chosen]
        parts = regrouped(versions, unit_of_row, book.sums.shape[1])
        by_row = position_contributions(parts, pv, book.forecaster, selections, in_threads)
        losses[:, chosen] = np.nan_to_num(np.array(by_row)[:, members.row[chosen]])
    return {selection.measure: loss for selection, loss in zip(selections, losses, strict=True)}


def _adding_up(shares: Floats, unit: Ints, effects: Floats) -> Floats:
    """Return s + (effect - sum s) |s| / sum |s| for each unit's shares s.

    If all of a unit's shares are zero, they get equal parts.
    """
    sizes = np.abs(shares)
    sizes += sum_by(unit, sizes, len(effects))[unit] == 0
    rest = effects - sum_by(unit, shares, len(effects))
    return shares + rest[unit] * sizes / sum_by(unit, sizes, len(effects))[unit]


def members_of(changes: PositionChanges, units_of_row: pl.DataFrame) -> Members:
    """Return the versions of the changed positions in each unit, given pairs `row, unit`."""
    versions = (
        changes.rows.with_row_index("index")
        .unpivot(["before", "after"], index="index", value_name="row")
        .join(units_of_row, "row", maintain_order="left")
    )
    sign = np.where(versions["variable"].to_numpy() == "after", 1.0, -1.0)
    change, row, unit = (
        versions[name].cast(pl.Int64).to_numpy() for name in ("index", "row", "unit")
    )
    return Members(change, row, unit, sign)


def add_trade_effects(
    results: Results, holdings: Holdings, forecaster: Forecaster, differences: Differences
) -> None:
    """Add each desk's figures before trades, and each changed position's effect on its own desk."""
    priced, scenarios, successors = forecaster.priced, forecaster.scenarios, differences.successors
    changes = position_changes(holdings, differences, priced.market, forecaster.parameters)
    desks = priced.groups.desks
    # A desk that has gone is a unit too, as its closed positions need their figures.
    units = [*dict.fromkeys([*desks.names, *changes.rows["desk"].unique(maintain_order=True)])]
    after = Book(forecaster, _sums([*desks.names[priced.groups.desk]], units, {}, desks.benchmarks))
    figures, rows = np.array(after.figures), changes.rows.with_row_index("index")
    effects = pl.DataFrame(
        schema={"index": pl.UInt32} | dict.fromkeys(after.figures._fields, pl.Float64)
    )
    if changes.has_trades:
        before, members = _before_trades(changes, forecaster, units, successors)
        # An untouched desk keeps its figures exactly, whatever the rounding of a new revaluation.
        is_traded = np.isin(np.arange(len(units)), members.unit)
        figures = np.where(is_traded, before.figures, figures)
        own_unit = rows.select(
            change="index", unit=pl.col("desk").cast(pl.Enum(units)).to_physical()
        )
        is_own = np.isin(members.unit, own_unit["unit"].to_numpy())
        members = Members._make(column[is_own] for column in members)
        effects = split_effects(before, after, members, len(changes.labels))
        effects = effects.join(own_unit.cast(pl.Int64), ["change", "unit"], "semi")
        effects = effects.with_columns(index=pl.col("change").cast(pl.UInt32)).drop("change")
    predecessors = {new: old for old, new in successors.items()}
    before_trades = BeforeTradesRows(
        as_of=scenarios.market.today,
        desk=desks.names,
        previous_as_of=differences.since,
        previous_desk=texts(predecessors.get(desk, desk) for desk in desks.names),
        book_digest=differences.digest,
        **HeadlineFigures(*figures[:, : len(desks)])._asdict(),
    )
    results.add(before_trades)
    is_trade = pl.col("before").is_not_null() | pl.col("after").is_not_null()
    listed = (
        rows.filter(pl.col("change") != RENAMED)
        .join(effects, "index", "left")
        .select(
            *("desk", "position_id", "change", "changed_terms"),
            pl.when(is_trade)
            .then(pl.col(HeadlineFigures._fields))
            .otherwise(0.0)
            .name.suffix("_change"),
            previous_desk=pl.when(change="moved").then("previous_desk"),
            as_of=pl.lit(to_date(scenarios.market.today)),
            previous_as_of=pl.lit(to_date(differences.since)),
        )
    )
    results.add_frame(PositionChangeRows, listed)


def _before_trades(
    changes: PositionChanges, later: Forecaster, units: list[str], successors: Mapping[str, str]
) -> tuple[Book, Members]:
    """Price the book before trades by desk, and find the changed positions of each desk."""
    desk = changes.labels["desk"].cast(pl.String)
    holders = desk.unique().sort()
    holder_of_row = desk.cast(pl.Enum(holders)).to_physical().cast(pl.Int64).to_numpy()
    parts = parts_before_trades(changes, later.priced.parts, later.scenarios)
    sums = _sums(holders.to_list(), units, successors, later.priced.groups.desks.benchmarks)
    in_total = sums[:, [units.index(TOTAL)]].toarray()[:, 0] > 0
    scenarios = later.scenarios.for_book(
        lambda moves: before.priced.revaluation.pnl(moves)[:, in_total].sum(axis=1)
    )
    before = forecaster_by_group(parts, holder_of_row, len(holders), scenarios)
    rows = pl.concat([changes.rows["before"], changes.rows["after"]]).drop_nulls().to_numpy()
    cells = sums[holder_of_row[rows]].tocoo()
    members = members_of(changes, pl.DataFrame({"row": rows[cells.row], "unit": cells.col}))
    return Book(before, sums), members


def _sums(
    holders: Sequence[str],
    units: Sequence[str],
    successors: Mapping[str, str],
    benchmarks: Container[str],
) -> scipy.sparse.csr_array:
    """Return the matrix [holder, unit] that adds each desk to itself and to those above it.

    A renamed desk adds to its successor, but to the parents that it had.
    """
    number = {unit: place for place, unit in enumerate(units)}
    cells = {
        (row, number[name])
        for row, holder in enumerate(holders)
        for above in lineage(holder, benchmarks)
        if (name := successors.get(above, above)) in number
    }
    rows, columns = np.array(sorted(cells), dtype=int).reshape(-1, 2).T
    return scipy.sparse.csr_array((np.ones(len(rows)), (rows, columns)), (len(holders), len(units)))
