"""Load the input of a computed date from the published history, without locking or changing it."""

import difflib
from collections.abc import Collection, Container, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path

import polars as pl

from ..analytics.conventions.dates import to_day
from ..analytics.holdings.preparation import prepare
from ..analytics.instruments.registry import position_table
from ..analytics.limits.limit_checks import LimitBook
from ..analytics.market.history import MarketHistory
from ..analytics.market.snapshot import Market
from ..analytics.measures.book_sums import BookSums
from ..analytics.measures.coverage import Coverage
from ..analytics.portfolio.desks import Desks, is_within, lineage
from ..analytics.pricing.priced_portfolio import PricedPortfolio, price
from ..analytics.scenarios.scenario_sets import ScenarioSets
from ..inputs.inbox.deliveries import SCHEDULE_DESK
from ..inputs.settings import SETTINGS_FILE, Settings, load_settings, settings_text
from ..schemas.attributes import advice_on_attribute, attributes_in, column_of, known_attribute
from ..schemas.errors import ZinsriskError
from ..schemas.results.risk import DeskRows
from ..tasks.run.date_input import date_input
from ..warehouse.inputs.positions import desks_of, read_positions, slices_used
from ..warehouse.inputs.quotes import market_quotes
from ..warehouse.inputs.stored_input import StoredInput
from ..warehouse.results.book_sums import read_sums
from ..warehouse.results.runs import incomplete_reasons
from ..warehouse.results.sign_offs import signed_dates
from ..warehouse.store.database import Database, open_history
from ..warehouse.store.stored_run import StoredRun, current_run


@dataclass(frozen=True)
class Answer:
    """The fields that the results of all decisions on a computed date share."""

    as_of: date
    currency: str
    """The reporting currency."""
    incomplete: dict[str, str]
    """The reason why each desk that affects the result is incomplete, by desk."""
    notes: list[str]


class StoredDate:
    """The positions and settings of a date's current run, with the quotes and limits in force."""

    def __init__(self, history: Database, run: StoredRun) -> None:
        """Read all that is needed from the history, which may then be closed."""
        self._run, self.workspace, self.as_of = run, history.workspace, run.as_of
        self.settings = run.parsed_settings()
        self.slices = slices_used(history, [run.run_id])[run.run_id]
        self.benchmarks = self.settings.benchmark_desks
        self.desks = sorted(Desks(desks_of(self.slices), self.benchmarks).index)
        """The desks of the run, with all their ancestors."""

        markets, day = MarketHistory(self.settings, market_quotes(history)), to_day(run.as_of)
        stored = StoredInput(history, self.settings)
        coverage = date_input(stored, markets, day).coverage
        self._incomplete = incomplete_reasons(history, run.run_id)
        self.coverage = _with_stored_reasons(coverage, history, run, self._incomplete)
        self.scenarios = ScenarioSets.on(markets, self.settings, day).for_book(
            lambda moves: self._whole_book.total_pnl(moves)
        )

        self.limit_rows = stored.limit_rows
        self._limit_context = stored.limit_context
        self.stop_losses = history.frame(
            "FROM limit_history WHERE as_of = ? AND measure = 'stop_loss'", run.as_of
        )
        self._zp = dict(
            history.rows("SELECT desk, zp FROM desk_risk WHERE as_of = ? AND zp NOTNULL", run.as_of)
        )
        self._gaps = history.rows(
            "SELECT desk, message FROM model_gaps WHERE as_of = ? AND is_material ORDER BY ALL",
            run.as_of,
        )
        self._notes = changes_since(history, run)

    def sums(self) -> BookSums | None:
        """Return the book's sums if the run stored them, is up to date and is complete."""
        if self._run.outdated_reason or self._incomplete:
            return None
        return read_sums(self.workspace, self._run.flow_run_id, self.as_of)

    @cached_property
    def _whole_book(self) -> PricedPortfolio:
        holdings = prepare(read_positions(self.workspace, self.slices), self.settings)
        return price(holdings.book, self.market)

    @cached_property
    def positions(self) -> pl.DataFrame:
        return read_positions(self.workspace, self.slices)

    @property
    def market(self) -> Market:
        return self.scenarios.market

    def answer_fields(
        self, incomplete: dict[str, str], notes: Iterable[str] = ()
    ) -> tuple[date, str, dict[str, str], list[str]]:
        """Return the fields of an `Answer`, with the date's notes before these."""
        return self.as_of, self.settings.reporting_currency, incomplete, [*self._notes, *notes]

    def gap_notes(self, desks: Collection[str]) -> list[str]:
        """Return the messages on material model gaps of these desks, without duplicates."""
        return list(dict.fromkeys(message for desk, message in self._gaps if desk in desks))

    def as_stored(self, trades: pl.DataFrame) -> pl.DataFrame:
        """Return trades in the columns of `positions`, with their ids removed to avoid clashes."""
        file_id = pl.lit(
            max((key[0] for key in self.slices if key[1] != SCHEDULE_DESK), default=0), pl.Int32
        )
        attributes = map(column_of, attributes_in(trades.columns))
        return trades.select(*position_table().dtypes, *attributes, file_id=file_id).with_columns(
            pl.col("book").fill_null("banking"), position_id=pl.lit(None, pl.String)
        )

    def zp_mismatch_notes(self, desks: pl.DataFrame) -> list[str]:
        """Return a note if the recomputed ZP of one of these desks differs from the stored one."""
        for desk, zp in desks.select("desk", "zp").drop_nulls().iter_rows():
            if desk in self._zp and abs(zp - (stored := self._zp[desk])) > 1e-6 * abs(stored) + 1:
                return [
                    f"the ZP of {desk} is {zp:,.0f} here and {stored:,.0f} in the history: quotes "
                    f"or the version of zinsrisk have changed since {self.as_of} was computed"
                ]
        return []

    def limit_book(self, new_desks: Iterable[str] = ()) -> LimitBook:
        """Return the limits in force, for the delivered desks and any that trades would add."""
        context = self._limit_context
        first_days = dict.fromkeys(new_desks, to_day(self.as_of)) | dict(context.first_days)
        return LimitBook(self.limit_rows, replace(context, first_days=first_days))

    def limited_slices(self, limits: LimitBook, new_desks: Iterable[str]) -> dict[str, list[str]]:
        """Return the desks within which the limits need each attribute's slices."""
        slicing: dict[str, list[str]] = {}
        for attribute, desk in sorted(limits.sliced_desks(self.as_of)):
            name = self._limit_context.renames.names_among([desk], {*self.desks, *new_desks})[desk]
            slicing.setdefault(attribute, []).append(name)
        return slicing

    def limits_of(self, desk: str) -> pl.DataFrame:
        """Return the upper limits in money on the whole desk, with their defaults filled in."""
        desks = pl.DataFrame(
            {"as_of": [self.as_of], "desk": [desk], "is_complete": False, "pv": 0.0}
        )
        checks = self.limit_book([desk]).check({DeskRows: desks})
        is_plain = pl.all_horizontal(pl.col("slice", "percent_of").is_null())
        return checks.filter(is_plain, pl.col("limit_value").is_not_null(), desk=desk)

    def positions_of(self, desk: str, new_desks: Iterable[str] = ()) -> pl.DataFrame:
        """Return the positions of a desk and of those below it, or raise if the desk is unknown."""
        self.check_desk(desk, new_desks)
        return self.positions.filter(is_under(desk, self.benchmarks))

    def check_desk(self, desk: str, new_desks: Iterable[str] = ()) -> None:
        """Raise an error that suggests a similar name if the desk is neither stored nor new."""
        known = [
            *self.desks,
            *(above for new in new_desks for above in lineage(new, self.benchmarks)),
        ]
        if desk not in known:
            raise unknown_desk(desk, known, self.as_of)

    def check_attribute_is_not_newer(self, name: str) -> None:
        """Raise an error if a name is an attribute today, but was none in the date's run."""
        _check_attribute_is_not_newer(name, self.workspace, self.as_of)


def unknown_desk(desk: str, known: Sequence[str], as_of: date) -> ZinsriskError:
    """Return the error for a desk that a date does not have, with a similar name."""
    nearest = difflib.get_close_matches(desk, known, n=1, cutoff=0.4)
    hint = f"did you mean {nearest[0]}?" if nearest else f"known: {', '.join(known[:20])}"
    return ZinsriskError(f"there is no desk {desk} on {as_of}; {hint}")


def stored_attribute(name: str, settings: Settings, workspace: Path, as_of: date) -> str:
    """Return the attribute of a stored date that a name stands for, or raise an error."""
    if attribute := known_attribute(name, settings.attributes):
        return attribute
    _check_attribute_is_not_newer(name, workspace, as_of)
    raise ZinsriskError(advice_on_attribute(name, settings.attributes))


def _check_attribute_is_not_newer(name: str, workspace: Path, as_of: date) -> None:
    if (workspace / SETTINGS_FILE).is_file() and known_attribute(
        name, load_settings(workspace).attributes
    ):
        raise ZinsriskError(
            f"{as_of} was computed before {name} was listed as an attribute; `zinsrisk recompute` "
            "adds it, if that date's position files are still in the inbox"
        )


def _with_stored_reasons(
    coverage: Coverage, history: Database, run: StoredRun, incomplete: dict[str, str]
) -> Coverage:
    """Return the coverage with the reasons that the run has found while it valued the book.

    A failed self-check or reconciliation concerns all slices of its desk.
    """
    failed = history.column(
        """SELECT desk FROM store.findings
        WHERE run_id = ? AND check_name IN ('self_check', 'ledger_difference')""",
        run.run_id,
    )
    reasons = {desk: reason for desk, reason in incomplete.items() if desk in failed}
    row_reasons = {**coverage.row_reasons, **incomplete}
    return replace(coverage, reasons={**coverage.reasons, **reasons}, row_reasons=row_reasons)


def is_under(desk: str, benchmarks: Container[str]) -> pl.Expr:
    """Return a filter for the rows of a desk and of the desks that count in it."""

    def counts(names: pl.Series) -> pl.Series:
        distinct = names.drop_nulls().unique()
        return names.is_in([name for name in distinct if is_within(name, desk, benchmarks)])

    return pl.col("desk").cast(pl.String).map_batches(counts, pl.Boolean).fill_null(False)


def load_date(workspace: str | Path, as_of: date | str | None) -> StoredDate:
    """Load the input of a date's current run. `as_of` defaults to the latest computed date."""
    with open_history(Path(workspace).expanduser().absolute()) as history:
        return StoredDate(history, current_run(history, as_of))


def changes_since(history: Database, run: StoredRun) -> list[str]:
    """Return a note each if the input or the settings have changed since a run was computed."""
    as_of, workspace, notes = run.as_of, history.workspace, []
    if run.outdated_reason:
        command = "recompute --restate" if as_of in signed_dates(history) else "recompute"
        notes.append(f"{as_of} is outdated ({run.outdated_reason}); `zinsrisk {command}` renews it")
    if (workspace / SETTINGS_FILE).is_file() and settings_text(workspace) != run.settings:
        notes.append(f"the settings have changed since {as_of} was computed; its own are used")
    return notes
