"""Compute the risk of slices: the positions of a desk that share a value of an attribute.

A slice's positions are put into a group of their own, and then take the same path as a desk's.
"""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import polars as pl

from ...schemas.arrays import Bools, Floats, Ints
from ...schemas.attributes import value_of
from ...schemas.results.result_builder import Results
from ...schemas.results.risk import SliceRows
from ...schemas.results.table import texts
from ..holdings.preparation import Holdings
from ..numerics.sums import sum_by, summing_matrix
from ..portfolio.desks import lineage
from ..pricers.rejections import is_rejected
from .contributions import Selection
from .coverage import Coverage
from .forecasts import Forecaster
from .headline_figures import HeadlineFigures, forecaster_by_group, headline_figures
from .position_statistics import PortfolioWithFigures
from .slice_coverage import KEYS, attribute_warnings, rejected_positions, slice_reasons

Slicing = Mapping[str, Sequence[str]]
"""The desks within which each attribute is sliced."""

_BLOCK_SLICES = 500
"""How many slices are revalued together, which bounds the memory."""


@dataclass(frozen=True)
class Slicer:
    """A valued book, from which slices are cut."""

    holdings: Holdings
    valued: PortfolioWithFigures
    forecaster: Forecaster
    coverage: Coverage
    selections: Sequence[Selection] = ()
    """The scenarios that make each desk's ZP and VaR. Without them there are no contributions."""
    is_absent: Bools | bool = False
    """Marks the rows of the holdings that are no part of the valued book."""

    def add(
        self, results: Results, attribute: str, keys: pl.DataFrame, rejected: pl.DataFrame
    ) -> None:
        """Add a row for each slice, which is a distinct pair of `desk` and `value`.

        `keys` gives the pair of each position in the holdings, with a null desk for one that is in
        no slice. `rejected` gives those of the rejected rows, with a null value if it is unknown.
        """
        is_held = pl.Series(~np.broadcast_to(self.is_absent, len(keys)))
        keys = keys.with_columns(pl.when(is_held).then("desk"))
        slices = pl.concat([keys, rejected]).drop_nulls().unique().sort(KEYS)
        if slices.is_empty():
            return
        numbers = keys.join(slices.with_row_index(), KEYS, "left", maintain_order="left")["index"]
        slice_of_row = numbers.cast(pl.Int64).fill_null(-1).to_numpy(writable=True)
        slice_of_row[is_rejected(np.arange(len(keys)), self.valued.rejections)] = -1
        desks, values = texts(slices["desk"]), texts(slices["value"])
        desk_numbers = np.array([self.valued.groups.desks.index[desk] for desk in desks])
        blocks = [*zip(*self._revalued(slice_of_row, desk_numbers), strict=True)]
        figures, contributions, is_exposed = (np.concatenate(block) for block in blocks)
        reasons = slice_reasons(slices, rejected, is_exposed, self.valued, self.coverage)
        is_complete = np.array([reason is None for reason in reasons])
        positions = np.bincount(slice_of_row[slice_of_row >= 0], minlength=len(slices))
        # An empty sum must not be shown as zero if the slice's only rows are rejected.
        known = np.where(positions > 0, 1.0, np.nan)
        amounts = self._amounts(slice_of_row, len(slices)) * known
        rows = SliceRows(
            as_of=self.valued.market.today,
            desk=desks,
            attribute=attribute,
            value=values,
            positions=positions,
            notional=amounts[0],
            net_notional=amounts[1],
            cs01=amounts[2],
            **HeadlineFigures(*figures.T * known)._asdict(),
            zp_contribution=contributions[:, 0] * known,
            var_contribution=contributions[:, 1] * known,
            is_complete=is_complete,
            incomplete_reason=reasons,
        )
        results.add(rows)

    def _revalued(self, slice_of_row: Ints, desk: Ints) -> Iterator[tuple[Floats, Floats, Bools]]:
        """Yield the figures, contributions and exposures of one block of slices at a time."""
        selection_of = {selection.measure: selection for selection in self.selections}
        for first in range(0, len(desk), _BLOCK_SLICES):
            desks = desk[first : first + _BLOCK_SLICES]
            group = np.where(slice_of_row < first + len(desks), slice_of_row - first, -1)
            block = forecaster_by_group(
                self.valued.parts, group, len(desks), self.forecaster.scenarios
            )
            figures = headline_figures(block, summing_matrix(np.arange(len(desks)), len(desks)))
            contributions = np.full((len(desks), 2), np.nan)
            for column, measure in enumerate(("zp", "var")):
                if selection := selection_of.get(measure):
                    loss = -np.vecdot(selection.weights[desks], block.pnl(selection.forecast).T)
                    contributions[:, column] = loss + 0 * selection.values[desks]
            yield np.column_stack(figures), contributions, block.is_exposed

    def _amounts(self, slice_of_row: Ints, count: int) -> Floats:
        """Return the gross notional, the net notional and CS01, as [figure, slice]."""
        figures, rows = self.valued.figures, self.valued.rows
        sign = np.sign(self.holdings.column(lambda book: book.notional))[rows]
        cell = slice_of_row[rows] + 1
        amounts = figures.gross, figures.gross * sign, figures.cs01
        return np.array([sum_by(cell, amount, count + 1)[1:] for amount in amounts])


def add_slices(results: Results, slicer: Slicer, slicing: Slicing) -> None:
    """Add the figures of each value of each attribute, within the desks that `slicing` names."""
    labels, valued, tree = slicer.holdings.labels, slicer.valued, slicer.valued.groups.desks
    for attribute, wanted in slicing.items():
        value = value_of(attribute, labels.columns).alias("value")
        rejected = rejected_positions(slicer.holdings, valued, slicer.coverage, attribute)
        present = sorted((desk for desk in wanted if desk in tree.index), key=_depth)
        # Desks of one depth share no position, so one pass serves them all.
        for _, desks in groupby(present, _depth):
            within = sliced_desks(tree.names, [*desks], tree.benchmarks)
            keys = labels.select(_within(within), value)
            slicer.add(results, attribute, keys, rejected_within(rejected, within))
        for warning in attribute_warnings(attribute, labels.select(value).to_series()):
            results.warn(valued.market.today, warning)


def sliced_desks(
    all_desks: Iterable[str], sliced: Sequence[str], benchmarks: Container[str] = ()
) -> dict[str, str]:
    """Return, for each desk in or below one of the sliced desks, which of them that is."""
    return {
        desk: above for desk in all_desks for above in lineage(desk, benchmarks) if above in sliced
    }


def rejected_within(rejected: pl.DataFrame, within: Mapping[str, str]) -> pl.DataFrame:
    """Return the sliced desk and the value of rejected rows. A row without a desk is in each."""
    each = pl.DataFrame({"desk": sorted(set(within.values()))}, {"desk": pl.String})
    anywhere = each.join(rejected.filter(pl.col("desk").is_null()).select("value"), how="cross")
    return pl.concat([rejected.select(_within(within), "value").drop_nulls("desk"), anywhere])


def _within(within: Mapping[str, str]) -> pl.Expr:
    desk = pl.col("desk").cast(pl.String)
    return desk.replace_strict(within, default=None, return_dtype=pl.String)


def _depth(desk: str) -> int:
    return len(lineage(desk))
