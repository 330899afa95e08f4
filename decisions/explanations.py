"""Explain why a stored figure has moved, or what a book went on to earn, by computing it again."""

import math
import shlex
from contextlib import nullcontext
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from ..analytics.conventions.dates import to_day
from ..analytics.decisions.figure_change import (
    MEASURES,
    Unit,
    UnitBook,
    factor_pnl,
    market_items,
    one_day_pnl,
    trade_items,
)
from ..analytics.holdings.preparation import Holdings
from ..analytics.limits.measures import DIMENSIONS
from ..analytics.market.history import MarketHistory
from ..analytics.parameters.risk_measures import headline
from ..analytics.pnl.position_changes import PositionChanges, position_changes
from ..analytics.portfolio.desks import TOTAL, lineage
from ..analytics.scenarios.scenario_sets import ScenarioSets
from ..report.breach_commands import nearest_measure
from ..schemas.arrays import Bools
from ..schemas.attributes import EVERY_VALUE, attributes_in, slice_name, slice_parts, value_of
from ..schemas.errors import ZinsriskError
from ..schemas.misspellings import nearest
from ..schemas.results.pnl import FurtherPnlSourceRows, PnlRows, PnlSourceRows, PositionPnlRows
from ..tasks.history.model_changes import input_of, model_causes
from ..tasks.run.date_input import read_holdings
from ..warehouse.inputs.positions import keys_on, slices_used
from ..warehouse.inputs.quotes import market_quotes
from ..warehouse.inputs.stored_input import StoredInput
from ..warehouse.results.runs import incomplete_reasons
from ..warehouse.store.database import Database, open_history
from ..warehouse.store.point_in_time import open_point_in_time
from ..warehouse.store.stored_run import StoredRun, current_run, read_renames
from . import explanation_text as text
from .stored_date import Answer, changes_since, stored_attribute, unknown_desk

_ITEMS = pl.Schema(
    {"part": pl.String, "item": pl.String, "detail": pl.String, "amount": pl.Float64}
)
_PNL = "pnl"


@dataclass(frozen=True)
class Explanation(Answer):
    """Why a figure has moved, or where a day's P&L came from."""

    desk: str
    slice: str | None
    measure: str
    value: float | None
    """The figure on `as_of`; for `pnl`, the hypothetical P&L."""
    other_date: date | None
    """The computed date before; for `pnl`, the business day after."""
    parts: dict[str, float]
    """The change by `trades`, `market` and `model`; for `pnl`, each kind of P&L."""
    sentences: list[str]
    items: pl.DataFrame
    """`part, item, detail, amount`: all causes of each part, the largest first."""


def explain(
    workspace: str | Path,
    desk: str = TOTAL,
    *,
    as_of: date | str | None = None,
    measure: str = "zp",
    slice: str | None = None,
) -> Explanation:
    """Return why a desk's figure has moved since the computed date before.

    `measure` is zp, var, es, pv, dv01, cs01, notional or net_notional. With `pnl`, it explains what
    the book of `as_of` earned by the next business day, by default for the latest date that has
    such a P&L. `slice`, such as `issuer=ACME`, narrows the desk down. Nothing is stored.
    """
    if (measure := measure.lower()) not in (*MEASURES, _PNL):
        raise ZinsriskError(
            f"{measure} cannot be explained; take one of {', '.join(MEASURES)} or {_PNL}. For a "
            f"limit on {measure}, --measure {nearest_measure(measure)} shows how a figure in "
            "breach has moved, and the trades and market moves that may be behind it"
        )
    with open_history(Path(workspace).expanduser().absolute()) as history:
        if measure == _PNL and as_of is None:
            as_of = history.value(
                "SELECT max(as_of) FROM store.horizons JOIN store.current_runs USING (run_id, "
                "as_of)"
            )
        subject = _Subject(history, current_run(history, as_of), desk, slice)
        return _explain_pnl(subject) if measure == _PNL else _explain_change(subject, measure)


class _Subject:
    """The desk or slice of a stored run that is to be explained."""

    def __init__(
        self, history: Database, run: StoredRun, desk: str, slice_text: str | None
    ) -> None:
        self.history, self.run, self.settings = history, run, run.parsed_settings()
        self.book = slices_used(history, [run.run_id])[run.run_id]
        desks, renames = self.desks_of(run), read_renames(history)
        self.desk = renames.names_among([desk], desks)[desk]
        if self.desk not in desks:
            raise unknown_desk(desk, desks, run.as_of)
        self._renames, self.slice, self.unit = renames, None, Unit(frozenset([self.desk]))
        if slice_text is not None:
            name, value = slice_parts(slice_text)
            if value in ("", EVERY_VALUE):
                raise ZinsriskError(f"--slice {slice_text}: name one value, as in issuer=ACME")
            attribute = stored_attribute(name, self.settings, history.workspace, run.as_of)
            self.slice, self.unit = (
                slice_name(attribute, value),
                Unit(self.unit.names, attribute, value),
            )
        self.holdings = read_holdings(history.workspace, self.book, self.settings)

    def desks_of(self, run: StoredRun) -> list[str]:
        return self.history.column("SELECT desk FROM store.desks WHERE run_id = ?", run.run_id)

    def name_in(self, run: StoredRun) -> str:
        return self._renames.names_among([self.desk], self.desks_of(run))[self.desk]

    @cached_property
    def title(self) -> str:
        return f"{self.slice} in {self.desk}" if self.slice else self.desk

    def stored_figure(self, run: StoredRun, measure: str) -> float | None:
        """Return the figure that a run has stored, if any."""
        if self.slice is None:
            query = f"SELECT {measure} FROM store.desks WHERE run_id = ? AND desk = ?"
            return self.history.value(query, run.run_id, self.name_in(run))
        return self.history.value(
            f"""SELECT {measure} FROM store.slice_figures
            WHERE run_id = ? AND desk = ? AND attribute = ? AND value = ?""",
            *(run.run_id, self.name_in(run), self.unit.attribute, self.unit.value),
        )

    def check_is_held(self, *books: UnitBook) -> None:
        """Raise an error if the slice has no position in any of these books."""
        if self.unit.attribute and not any(book.is_member.any() for book in books):
            labels = self.holdings.labels
            values = labels.select(
                value_of(self.unit.attribute, labels.columns).unique()
            ).to_series()
            similar = nearest(self.unit.value or "", values)
            hint = f"; did you mean {similar}?" if similar else ""
            raise ZinsriskError(f"no position of {self.desk} has {self.slice}{hint}")

    def answer(
        self, runs: list[StoredRun], notes: list[str]
    ) -> tuple[date, str, dict[str, str], list[str]]:
        """Return the fields of an `Answer`, with the reason if the desk is incomplete in a run."""
        incomplete = {
            f"{self.desk} on {run.as_of}": reason
            for run in runs
            if (reason := incomplete_reasons(self.history, run.run_id).get(self.name_in(run)))
        }
        notes = [*changes_since(self.history, self.run), *notes]
        return self.run.as_of, self.settings.reporting_currency, incomplete, notes

    def breaches(self) -> list[dict[str, Any]]:
        """Return the date's breaches of this desk and of those below it, the new ones first."""
        is_same_figure = " AND ".join(
            f"earlier.{key} IS NOT DISTINCT FROM today.{key}"
            for key in ("desk", "measure", *DIMENSIONS)
        )
        rows = self.history.frame(
            f"""SELECT *, (
                SELECT arg_max(base_value, as_of) FROM limit_history AS earlier
                WHERE earlier.as_of < today.as_of AND earlier.desk = today.desk
                    AND earlier.measure = today.measure AND earlier.percent_of = today.percent_of)
                AS earlier_base, (
                SELECT any_value(value) FROM limit_history AS earlier
                WHERE {is_same_figure}
                    AND as_of = (SELECT max(as_of) FROM store.current_runs WHERE as_of < $1))
                AS earlier_value
            FROM limit_history AS today
            LEFT JOIN (SELECT as_of, desk, benchmark FROM relative_risk) USING (as_of, desk)
            WHERE as_of = $1 AND status = 'breach'
            ORDER BY days_in_breach > 1, utilisation_pct DESC""",
            self.run.as_of,
        )
        benchmarks = self.settings.benchmark_desks
        return [row for row in rows.to_dicts() if self.desk in lineage(row["desk"], benchmarks)]


def _explain_change(subject: _Subject, measure: str) -> Explanation:
    """Move from the earlier figure to the later one by model, then market, then trades."""
    history, run, settings = subject.history, subject.run, subject.settings
    previous = history.value("SELECT max(as_of) FROM store.current_runs WHERE as_of < ?", run.as_of)
    if previous is None:
        raise ZinsriskError(
            f"{run.as_of} is the first computed date, so there is no change to explain. "
            f"`zinsrisk risk --desk {shlex.quote(subject.desk)} --by position_id` shows what "
            "makes up its figures"
        )
    earlier_run, day, since = current_run(history, previous), to_day(run.as_of), to_day(previous)
    has_book_changed = keys_on(StoredInput(history, settings).feeds, day) != subject.book
    with input_of(history, run, has_book_changed) as (stored, markets):
        earlier_book = keys_on(stored.feeds, since)
        differences = stored.comparison.differences(earlier_book, since, subject.book, day)
    if not markets.has_date(since, earlier_run.parsed_settings().calendar_month_ends):
        raise ZinsriskError(
            f"the curves of {previous} are gone; `zinsrisk recompute` renews the history"
        )
    now, then = (ScenarioSets.on(markets, settings, each) for each in (day, since))
    unit = subject.unit._replace(names=frozenset([subject.desk, subject.name_in(earlier_run)]))
    holdings, is_same_book = subject.holdings, earlier_book == subject.book
    earlier = holdings if is_same_book else read_holdings(history.workspace, earlier_book, settings)
    _check_attribute_was_kept(unit, earlier_run, earlier, holdings)
    changes = position_changes(holdings, differences, now.market, settings)
    restated, later = UnitBook.of(earlier, unit, then), UnitBook.of(holdings, unit, now)
    subject.check_is_held(restated, later)
    before = UnitBook.before_trades(holdings, changes, unit, now) if changes.has_trades else later

    steps = [book.figure(measure) for book in (restated, before, later)]
    first, last = (
        computed if (known := subject.stored_figure(each, measure)) is None else known
        for each, computed in ((earlier_run, steps[0]), (run, steps[2]))
    )
    if not all(map(math.isfinite, steps)):
        raise ZinsriskError(
            f"{subject.title} has no {measure} on {run.as_of} or {previous}; see the view warnings"
        )
    model = steps[0] - first + last - steps[2]
    causes = model_causes(earlier_run, run)
    noise = 1e-5 * max(map(abs, steps)) + 0.005
    parts = {"trades": steps[2] - steps[1], "market": steps[1] - steps[0], "model": model}
    if abs(model) <= noise and not causes:
        parts["model"] = 0.0
    trades = trade_items(before, later, changes, measure)
    matured = _matured(earlier.labels, changes) & restated.is_member
    market = _market_items(restated, before, matured, measure)
    items = pl.concat(
        [
            _ranked("trades", text.trade_items(trades, changes, subject.desk)),
            _ranked("market", text.with_rest(market, parts["market"], measure)),
            _ranked("model", text.model_items(causes, parts["model"])),
        ]
    )
    ended = earlier.labels.filter(matured)["position_id"].sort().to_list()
    sentences = text.change_sentences(
        subject.title, measure, (previous, run.as_of), (first, last), parts, items, ended
    )
    first_date = subject.history.value("SELECT min(as_of) FROM store.current_runs")
    own, others = text.breach_sentences(
        subject.breaches(), subject.desk, subject.slice, measure, first_date
    )
    return Explanation(
        *subject.answer([earlier_run, run], others),
        *(subject.desk, subject.slice, measure, last, previous, parts),
        [sentences[0], *own, *sentences[1:]],
        items,
    )


def _check_attribute_was_kept(
    unit: Unit, run: StoredRun, earlier: Holdings, later: Holdings
) -> None:
    """Raise an error if the earlier book was read before the slice's attribute was listed."""
    name = unit.attribute
    is_new = name in attributes_in(later.labels.columns) and name not in attributes_in(
        earlier.labels.columns
    )
    if is_new and name not in run.parsed_settings().attributes:
        raise ZinsriskError(
            f"the positions of {run.as_of} were read before {name} was listed as an attribute. Put "
            "their files back into the inbox and run `zinsrisk recompute`"
        )


def _matured(labels: pl.DataFrame, changes: PositionChanges) -> Bools:
    """Return whether each position of the earlier book has matured since."""
    ended = changes.rows.filter(change="matured").select(
        pl.struct("position_id", desk="previous_desk")
    )
    key = pl.struct("position_id", pl.col("desk").cast(pl.String))
    return labels.select(key.is_in(ended.to_series().implode())).to_series().to_numpy()


def _market_items(
    earlier: UnitBook, before_trades: UnitBook, matured: Bools, measure: str
) -> pl.DataFrame:
    """Return the effect of the matured positions, and then that of each series on the others."""
    if not matured.any():
        return market_items(earlier, before_trades, measure)
    others = replace(earlier, is_member=earlier.is_member & ~matured)
    item = text.matured_item(int(matured.sum()), others.figure(measure) - earlier.figure(measure))
    return pl.concat([item, market_items(others, before_trades, measure)])


def _explain_pnl(subject: _Subject) -> Explanation:
    """Split a day's P&L by position, by risk factor and by source."""
    history, run, settings = subject.history, subject.run, subject.settings
    query = "SELECT end_date, computed_at FROM store.horizons WHERE run_id = ? AND horizon_days = 1"
    if not (horizons := history.rows(query, run.run_id)):
        raise ZinsriskError(
            f"the P&L of {run.as_of} is not known until the next business day is computed. "
            "Without --date, the latest date that has a P&L is explained"
        )
    [(end, moment)] = horizons
    is_past = moment and run.outdated_reason
    with (
        open_point_in_time(history, moment, run.run_id) if is_past else nullcontext(history) as then
    ):
        markets = MarketHistory(settings, market_quotes(then))
    book = UnitBook.of(
        subject.holdings, subject.unit, ScenarioSets.on(markets, settings, to_day(run.as_of))
    )
    subject.check_is_held(book)
    labels = subject.holdings.labels
    tables = one_day_pnl(book, labels, to_day(end))
    pnl: dict[str, float] = dict(tables[PnlRows]["kind", "pnl"].rows())
    if "hypothetical" not in pnl:
        raise ZinsriskError(
            f"{subject.title} has no P&L for {run.as_of}, as quotes of {end} are missing"
        )
    stored = dict(
        history.rows(
            "SELECT kind, pnl FROM pnl_history WHERE as_of = ? AND desk = ? AND horizon_days = 1 "
            "AND ?",
            *(run.as_of, subject.desk, subject.slice is None),
        )
    )
    notes = [
        f"the {kind} P&L is {pnl[kind]:,.0f} here and {stored[kind]:,.0f} in the history: quotes "
        "or "
        "the version of zinsrisk have changed since it was computed"
        for kind in pnl.keys() & stored.keys()
        if abs(pnl[kind] - stored[kind]) > 1 + 1e-6 * abs(stored[kind])
    ]
    pnl |= {kind: amount for kind, amount in stored.items() if kind == "reported"}
    positions = tables[PositionPnlRows].filter(book.is_member)
    factors = text.with_rest(factor_pnl(book, to_day(end)), pnl["hypothetical"], _PNL)
    items = pl.concat(
        [
            _ranked(
                "positions",
                text.position_items(positions, labels.filter(book.is_member), subject.desk),
            ),
            _ranked("risk factors", factors),
            _ranked(
                "sources",
                text.source_items(tables[PnlSourceRows], tables.get(FurtherPnlSourceRows)),
            ),
        ]
    )
    var = headline(settings, "var")
    forecast = subject.stored_figure(run, "var") if var.horizon_days == 1 else None
    sentences = text.pnl_sentences(subject.title, (run.as_of, end), pnl, forecast, items)
    # Someone who asks about an exception is likely to give the day of the loss.
    sentences += [
        f"The loss on {run.as_of} itself exceeded VaR; `--date {forecast_date}` explains that one."
        for forecast_date in history.column(
            """SELECT DISTINCT first_date FROM incidents
            WHERE kind = 'exception' AND NOT is_withdrawn AND desk = ? AND last_date = ?""",
            *(subject.desk, run.as_of),
        )
        if subject.slice is None
    ]
    return Explanation(
        *subject.answer([run], notes),
        *(subject.desk, subject.slice, _PNL, pnl["hypothetical"], end, pnl, sentences, items),
    )


def _ranked(part: str, items: pl.DataFrame) -> pl.DataFrame:
    """Return a part's items with the largest first."""
    rows = items.with_columns(part=pl.lit(part)).select(_ITEMS.names()).cast(_ITEMS)
    return rows.sort(-pl.col("amount").abs(), "item", nulls_last=True)
