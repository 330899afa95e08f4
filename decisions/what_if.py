"""What-if analysis: compare the stored book with and without some trades."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from ..analytics.decisions.comparison import (
    HEADLINES,
    RequiredFigures,
    WithTrades,
    compare_strategies,
    required_tables,
    with_trades,
)
from ..analytics.holdings.preparation import Holdings, prepare
from ..analytics.limits.measures import DIMENSIONS
from ..analytics.measures.book_sums import BookSums, SumsInsufficient, as_valued, with_groups_of
from ..analytics.measures.forecasts import Forecaster
from ..analytics.measures.model_gaps import material_gaps
from ..analytics.measures.sample_warnings import SAMPLE_CHECKS
from ..analytics.portfolio.desks import TOTAL, lineage
from ..analytics.scenarios.shocks import DEFAULT_SCENARIOS, shocked_market
from ..analytics.valuation import Valuation, value_book
from ..inputs.readers.trades import read_trades, refuse_rejected, refuse_rows
from ..schemas import terms
from ..schemas.errors import ZinsriskError
from ..schemas.results.inputs import WarningRows
from ..schemas.results.risk import DeskRows
from ..schemas.results.table import Tables
from ..warehouse.inputs.positions import read_positions
from .removals import positions_named
from .scenarios import scenario_of
from .stored_date import Answer, StoredDate, load_date

_KEY = ["desk", "position_id"]
_KEPT, _REMOVED = -1, -2
"""The `strategy` of a stored position. That of a trade is the number of its file."""
_REMOVAL = "removal"
_RATED = ("value", "utilisation_pct", "status")


@dataclass(frozen=True)
class WhatIf(Answer):
    """The figures and limits before and after trades.

    Each file of trades is a strategy, which is named after the file.
    """

    figures: pl.DataFrame
    """The columns are strategy, desk, measure, before, after, change, is_traded and is_complete."""
    limits: pl.DataFrame
    """One row for each strategy and limit.

    The columns are strategy, desk, measure, the limit's dimensions and bounds, and value,
    utilisation_pct and status, each with the suffixes `_before` and `_after`.
    """
    forecast: str | None
    strategies: pl.DataFrame | None
    """The comparison under a forecast, if any: strategy, gain, loss, failure and is_dominated."""


def whatif(
    workspace: str | Path,
    trades: str | Path | Sequence[str | Path] = (),
    *,
    remove: str | Sequence[str] = (),
    as_of: date | str | None = None,
    forecast: str | None = None,
    failures: Sequence[str] = (),
    desk: str = TOTAL,
) -> WhatIf:
    """Return every headline figure and limit before and after the trades in a position file.

    `remove` takes positions out as well. Each is a position id, or `DESK:ID` if several desks
    have that id.

    Several files are alternative strategies. Given a `forecast`, they are compared for `desk` by
    their gain in that scenario and by their worst loss in the scenarios `failures`. For several
    files, `forecast` defaults to that of the settings.
    """
    paths = [Path(trades)] if isinstance(trades, str | Path) else list(map(Path, trades))
    removed_ids = [remove] if isinstance(remove, str) else list(remove)
    if not (paths or removed_ids):
        raise ZinsriskError("name at least one file of trades, or a position to remove")
    stored = load_date(workspace, as_of)
    files = [read_trades(path, stored.as_of, stored.settings) for path in paths]
    stored_ids = read_positions(stored.workspace, stored.slices, [*_KEY, terms.TRADE_ID.name])
    removed, removal_notes = positions_named(removed_ids, stored_ids, stored.as_of)
    stored_ids = stored_ids.join(removed, on=_KEY, how="anti")
    for path, (rows, _) in zip(paths, files, strict=True):
        taken = rows.join(stored_ids, on=_KEY, how="semi")
        refuse_rows(path, taken, "position_id", "the desk holds this id already; take another")
    if forecast is None and (len(paths) > 1 or failures):
        forecast = stored.settings.banking.forecast
    if forecast is None and failures:
        raise ZinsriskError("scenarios in which the forecast fails need a forecast")
    if not paths:
        paths, files = [Path(_REMOVAL)], [(stored.positions.clear(), [])]
    files[0][1].extend(removal_notes)
    answer = partial(_whatif, stored, paths, files, removed, forecast, failures, desk)
    # The other leg of a trade may be among the stored positions, so their sums would not do.
    stand_alone = not (removed_ids or any(rows[terms.TRADE_ID.name].count() for rows, _ in files))
    is_plain = (
        stand_alone and forecast is None and not RequiredFigures(stored.limit_rows).needs_positions
    )
    with suppress(SumsInsufficient):
        if is_plain and (sums := stored.sums()):
            return answer(sums)
    return answer(None)


def _whatif(
    stored: StoredDate,
    paths: list[Path],
    files: list[tuple[pl.DataFrame, list[str]]],
    removed: pl.DataFrame,
    forecast: str | None,
    failures: Sequence[str],
    desk: str,
    sums: BookSums | None,
) -> WhatIf:
    """Compute the what-if, from the book's stored sums if given, and else from its positions."""
    traded = [
        {
            above
            for name in (*rows["desk"], *removed["desk"])
            for above in lineage(name, stored.benchmarks)
        }
        for rows, _ in files
    ]
    new_desks, required = set().union(*traded), RequiredFigures(stored.limit_rows)
    stored.check_desk(desk, new_desks)
    trades = [rows for rows, _ in files]
    holdings, base, taken_out, added = _valued(stored, paths, trades, removed, required, sums)
    owner, limit_book = holdings.labels["strategy"].to_numpy(), stored.limit_book(new_desks)
    slicing = stored.limited_slices(limit_book, new_desks)

    def tables_of(valued: Valuation, forecaster: Forecaster, further: int) -> Tables:
        is_absent = ~np.isin(owner, (_KEPT, further))
        return required_tables(
            valued, forecaster, holdings, stored.coverage, required, slicing, is_absent
        )

    book = Forecaster(base, stored.scenarios)
    whole = with_trades(base, taken_out) if taken_out else base
    before = tables_of(whole, WithTrades(whole, book, taken_out) if taken_out else book, _REMOVED)
    limits_before, books = limit_book.check(before), {"keep_open": whole}
    figures, limits, incomplete, gaps = [], [], {}, stored.gap_notes(new_desks)
    for number, (name, valued, desks) in enumerate(zip(_names(paths), added, traded, strict=True)):
        books[name] = together = with_trades(base, valued)
        after = tables_of(together, WithTrades(together, book, valued), number)
        zp = after[DeskRows][DeskRows.zp.name].to_numpy()
        gaps += material_gaps(valued, Forecaster(valued, stored.scenarios), zp)
        gaps += _sample_notes(after)
        figures.append(_figures(name, before[DeskRows], after[DeskRows], desks))
        limits.append(_limits(name, limits_before, limit_book.check(after), stored.stop_losses))
        incomplete |= dict(after[DeskRows].select("desk", "incomplete_reason").drop_nulls().rows())

    notes = [note for _, file_notes in files for note in file_notes]
    notes += [f"{name} is a new desk" for name in sorted(new_desks - set(stored.desks))]
    notes += dict.fromkeys(gaps)
    notes += stored.zp_mismatch_notes(before[DeskRows])
    if count := len(limit_book.rejected):
        notes.append(f"{count} of the limits cannot be applied; see the view rejected_rows")
    return WhatIf(
        *stored.answer_fields(incomplete, notes),
        pl.concat(figures),
        pl.concat(limits),
        None if forecast is None else str(forecast),
        None if forecast is None else _strategies(stored, books, desk, forecast, failures),
    )


def _sample_notes(tables: Tables) -> list[str]:
    """Return why forecasts are uncertain, or are not given, for lack of scenarios."""
    if WarningRows not in tables:
        return []
    found = tables[WarningRows].filter(WarningRows.check_name.value.is_in(SAMPLE_CHECKS))
    return [f"{desk}: {text}" if desk else text for desk, text in found["desk", "message"].rows()]


def _names(paths: list[Path]) -> list[str]:
    """Return each file's strategy name: its file name, or its whole path if names would clash."""
    names = [path.name for path in paths]
    if len({*names, "keep_open", "close_all"}) < len(paths) + 2:
        names = [str(path.absolute()) for path in paths]
    if len(set(names)) < len(names):
        raise ZinsriskError("a file of trades is named twice")
    return names


def _valued(
    stored: StoredDate,
    paths: list[Path],
    files: list[pl.DataFrame],
    removed: pl.DataFrame,
    required: RequiredFigures,
    sums: BookSums | None,
) -> tuple[Holdings, Valuation, Valuation | None, list[Valuation]]:
    """Value the kept positions, the removed ones and each file's trades in the same groups."""
    parts = []
    if not sums:
        marks = removed.with_columns(strategy=pl.lit(_REMOVED, pl.Int32))
        marked = stored.positions.join(marks, on=_KEY, how="left", maintain_order="left")
        parts.append(marked.with_columns(pl.col("strategy").fill_null(_KEPT)))
    for number, rows in enumerate(files):
        parts.append(stored.as_stored(rows).with_columns(strategy=pl.lit(number, pl.Int32)))
    holdings = prepare(pl.concat(parts, how="diagonal_relaxed"), stored.settings, stored.desks)
    book, owner = required.to_value(holdings.book), holdings.labels["strategy"].to_numpy()
    book = with_groups_of(sums, book) if sums else book
    added, market_and_settings = [], (stored.market, stored.settings)
    for number, path in enumerate(paths):
        added.append(value_book(book.take(np.flatnonzero(owner == number)), *market_and_settings))
        refuse_rejected(path, holdings.rejections(added[-1].rejections).filter(strategy=number))
    base = value_book(book.take(np.flatnonzero(owner == _KEPT)), *market_and_settings)
    taken_out = (
        value_book(book.where(owner == _REMOVED), *market_and_settings) if len(removed) else None
    )
    return holdings, as_valued(sums, base) if sums else base, taken_out, added


def _figures(
    name: str, before: pl.DataFrame, after: pl.DataFrame, traded: set[str]
) -> pl.DataFrame:
    """Return one row for each desk and headline measure, with its value before and after."""

    def long(desks: pl.DataFrame, column: str) -> pl.DataFrame:
        rows = desks.with_row_index().unpivot(
            HEADLINES, index=["index", "desk", "is_complete"], variable_name="measure"
        )
        return rows.sort("index", maintain_order=True).rename({"value": column})

    return long(after, "after").select(
        pl.lit(name).alias("strategy"),
        "desk",
        "measure",
        (was := long(before, "before")["before"]),
        "after",
        change=pl.col("after") - was,
        is_traded=pl.col("desk").is_in(list(traded)),
        is_complete="is_complete",
    )


def _limits(
    name: str, before: pl.DataFrame, after: pl.DataFrame, stop_losses: pl.DataFrame
) -> pl.DataFrame:
    """Join the limit checks before and after the trades.

    A slice that only one of the books has is empty in the other. A stop-loss keeps its stored
    figure, as trades do not change what has been earned.
    """
    if after.is_empty() and before.is_empty():
        return pl.DataFrame()
    keys = ["file_id", "line", "desk", "measure", *DIMENSIONS, "limit_value", "lower_limit"]
    earned = stop_losses.select("file_id", "line", "desk", *_RATED)
    sides = [
        checks.update(earned, on=keys[:3]).select(*keys, pl.col(_RATED).name.suffix(f"_{when}"))
        for when, checks in (("before", before), ("after", after))
    ]
    both = sides[0].join(sides[1], keys, "full", coalesce=True, nulls_equal=True).sort(keys)
    empty = dict(zip(_RATED, (0.0, 0.0, "ok"), strict=True))
    return both.select(
        pl.lit(name).alias("strategy"),
        *keys[2:],
        *(
            pl.when(pl.col(f"status_{when}").is_null())
            .then(pl.lit(empty[column]))
            .otherwise(f"{column}_{when}")
            .alias(f"{column}_{when}")
            for column in _RATED
            for when in ("before", "after")
        ),
    )


def _strategies(
    stored: StoredDate,
    books: dict[str, Valuation],
    desk: str,
    forecast: str,
    failures: Sequence[str],
) -> pl.DataFrame:
    """Compare the strategies under the forecast and in the scenarios in which it fails.

    As in the nightly run, those default to the other scenarios in the settings, or else to parallel
    moves of 100 bp.
    """
    expected = scenario_of(forecast, stored.settings)
    others = [name for name, scenario in stored.settings.stress.items() if scenario != expected]
    failing = {
        str(text): shocked_market(
            stored.market, scenario_of(text, stored.settings), stored.settings
        )
        for text in failures or others or DEFAULT_SCENARIOS
    }
    return compare_strategies(
        books, desk, shocked_market(stored.market, expected, stored.settings), failing
    )
