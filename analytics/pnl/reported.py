"""Align the user's daily P&L with the forecast dates and their horizons."""

from collections.abc import Container
from itertools import permutations

import numpy as np
import polars as pl

from ...schemas.arrays import Days
from ...schemas.results.pnl import ReportedPnlRows
from ...schemas.results.result_builder import Results
from ..market.history import MAX_STEP_DAYS
from ..portfolio.desks import Desks
from ..portfolio.renames import Renames


def reported_pnl(
    daily: pl.DataFrame,
    active_desks: pl.DataFrame,
    days: Days,
    horizons_days: list[int],
    renames: Renames | None = None,
    benchmarks: Container[str] = (),
) -> pl.DataFrame:
    """Sum rows `date, desk, pnl` over each horizon that has a figure on all of its days.

    P&L earned on a holiday counts for the next business day. A parent without a figure of its own
    gets the sum of its children in `active_desks` (`as_of, desk, holds_positions`), if each has
    one and it holds no positions itself. A renamed desk's P&L counts under the name that it had on
    the forecast date.
    """
    active_desks = active_desks.filter(pl.col("as_of").cast(pl.Int64).is_in(days))
    desks = Desks([*daily["desk"].unique(), *active_desks["desk"].unique()], benchmarks)

    def cells(rows: pl.DataFrame, column: str) -> tuple[np.ndarray, np.ndarray]:
        desk = rows["desk"].cast(pl.Enum(list(desks.names))).to_physical().to_numpy()
        return np.searchsorted(days, rows[column].cast(pl.Int64).to_numpy()), desk

    # Row t is what was earned from business day t - 1 to t; the last collects later dates.
    pnl, is_given = np.zeros((2, len(days) + 1, len(desks)))
    np.add.at(pnl, cells(daily, "date"), daily["pnl"].to_numpy())
    is_given[cells(daily, "date")] = 1
    is_active = np.zeros((len(days) + 2, len(desks)), dtype=bool)
    row, desk = cells(active_desks, "as_of")
    is_active[row + 1, desk] = True
    aliases = _aliases(desks, renames or Renames())
    for one, other in (pair for names in aliases for pair in permutations(names, 2)):
        moves = (
            is_active[:-1, other] & ~is_active[:-1, one] & (is_given[:, one] > is_given[:, other])
        )
        pnl[moves, other], is_given[moves, other] = pnl[moves, one], 1
        pnl[moves, one] = is_given[moves, one] = 0
    holds_positions = np.zeros_like(is_active)
    holds_positions[row + 1, desk] = active_desks["holds_positions"].to_numpy()
    for parent in np.flatnonzero(~desks.is_leaf)[::-1]:
        children = desks.parents == desks.names[parent]
        has_all = (is_given[:, children] >= is_active[:-1, children]).all(axis=1)
        fill = has_all & is_active[:-1, parent] & is_given[:, children].any(axis=1)
        fill &= (is_given[:, parent] == 0) & ~holds_positions[:-1, parent]
        active_pnl = pnl[:, children] * is_active[:-1, children]
        pnl[fill, parent], is_given[fill, parent] = active_pnl[fill].sum(axis=1), 1
    is_given[1:-1][np.diff(days) > MAX_STEP_DAYS] = 0

    any_name, has_any_name = pnl.copy(), is_given.copy()
    for names in aliases:
        any_name[:, names] = np.where(
            is_given[:, names], pnl[:, names], pnl[:, names].sum(axis=1, keepdims=True)
        )
        has_any_name[:, names] = is_given[:, names].max(axis=1, keepdims=True)
    results, totals, counts = (
        Results(),
        any_name[:-1].cumsum(axis=0),
        has_any_name[:-1].cumsum(axis=0),
    )
    for horizon in horizons_days:
        is_whole = counts[horizon:] - counts[:-horizon] == horizon
        start, desk = np.nonzero(is_whole & (is_given[1 : len(is_whole) + 1] > 0))
        summed = totals[start + horizon, desk] - totals[start, desk]
        rows = ReportedPnlRows(
            as_of=days[start],
            end_date=days[start + horizon],
            desk=desks.names[desk],
            parent_desk=desks.parents[desk],
            is_leaf=desks.is_leaf[desk],
            horizon_days=horizon,
            pnl=pnl[start + 1, desk] if horizon == 1 else summed,
        )
        results.add(rows)
    return results.frames()[ReportedPnlRows]


def _aliases(desks: Desks, renames: Renames) -> list[list[int]]:
    """Return the numbers of each set of names that stand for one desk."""
    by_latest: dict[str, list[int]] = {}
    for name, number in desks.index.items():
        by_latest.setdefault(renames.latest(name), []).append(number)
    return [names for names in by_latest.values() if len(names) > 1]
