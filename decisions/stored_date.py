"""Load the input of a computed date from the published history, without locking or changing it."""

import difflib
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, cached_property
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
from ..analytics.portfolio.desks import TOTAL, lineage
from ..analytics.pricing.priced_portfolio import price
from ..analytics.pricing.revaluation import Revaluation
from ..analytics.scenarios.scenario_sets import ScenarioSets
from ..inputs.inbox.deliveries import SCHEDULE_DESK
from ..inputs.settings import SETTINGS_FILE, Settings, settings_of_run, settings_text
from ..schemas.errors import ZinsriskError
from ..schemas.results.risk import DeskRows
from ..tasks.run.date_input import date_input
from ..warehouse.inputs.positions import SliceKey, desks_of, read_positions, slices_used
from ..warehouse.inputs.quotes import market_quotes
from ..warehouse.inputs.stored_input import StoredInput
from ..warehouse.results.book_sums import read_sums
from ..warehouse.results.sign_offs import signed_dates
from ..warehouse.store.database import open_history
from ..warehouse.store.point_in_time import current_run, read_run


@dataclass(frozen=True)
class Answer:
    """The fields that the results of all decisions on a computed date share."""

    as_of: date
    currency: str
    """The reporting currency."""
    incomplete: dict[str, str]
    """The reason why each desk that affects the result is incomplete, by desk."""
    notes: list[str]


@dataclass(frozen=True)
class StoredDate:
    """The positions and settings of a date's current run, with the quotes and limits in force."""

    as_of: date
    settings: Settings
    scenarios: ScenarioSets
    workspace: Path
    slices: tuple[SliceKey, ...]
    sums: Callable[[], BookSums | None]
    """Returns the book's sums if the run stored them, is up to date and has no incomplete desk."""
    desks: list[str]
    """The desks of the run, with all their ancestors."""
    zp: dict[str, float]
    """The stored ZP of each desk."""
    coverage: Coverage
    limit_rows: pl.DataFrame
    delivered_desks: list[str]
    are_limits_complete: bool
    notes: list[str]
    gaps: list[tuple[str, str]]
    """The desk and the message of each material gap in the model."""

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
        return self.as_of, self.settings.reporting_currency, incomplete, [*self.notes, *notes]

    def gap_notes(self, desks: Collection[str]) -> list[str]:
        """Return the messages on material model gaps of these desks, without duplicates."""
        return list(dict.fromkeys(message for desk, message in self.gaps if desk in desks))

    def as_stored(self, trades: pl.DataFrame) -> pl.DataFrame:
        """Return trades in the columns of `positions`, with their ids removed to avoid clashes."""
        file_id = pl.lit(
            max((key[0] for key in self.slices if key[1] != SCHEDULE_DESK), default=0), pl.Int32
        )
        return trades.select(*position_table().dtypes, file_id=file_id).with_columns(
            pl.col("book").fill_null("banking"), position_id=pl.lit(None, pl.String)
        )

    def zp_mismatch_notes(self, desks: pl.DataFrame) -> list[str]:
        """Return a note if the recomputed ZP of one of these desks differs from the stored one."""
        for desk, zp in desks.select("desk", "zp").drop_nulls().iter_rows():
            if desk in self.zp and abs(zp - (stored := self.zp[desk])) > 1e-6 * abs(stored) + 1:
                return [
                    f"the ZP of {desk} is {zp:,.0f} here and {stored:,.0f} in the history: quotes "
                    f"or the version of zinsrisk have changed since {self.as_of} was computed"
                ]
        return []

    def limit_book(self, new_desks: Iterable[str] = ()) -> LimitBook:
        """Return the limits in force, for the delivered desks and any that trades would add."""
        desks = {TOTAL, *self.delivered_desks, *new_desks}
        warn_pct = self.settings.limits.warn_pct
        return LimitBook(self.limit_rows, self.settings, desks, warn_pct, self.are_limits_complete)

    def limits_of(self, desk: str) -> pl.DataFrame:
        """Return the desk's limits in force, with defaults such as model and horizon filled in."""
        desks = pl.DataFrame(
            {"as_of": [self.as_of], "desk": [desk], "is_complete": False, "pv": 0.0}
        )
        checks = self.limit_book([desk]).check({DeskRows: desks})
        return checks.filter(desk=desk) if len(checks) else checks

    def positions_of(self, desk: str, new_desks: Iterable[str] = ()) -> pl.DataFrame:
        """Return the positions of a desk and of those below it, or raise if the desk is unknown."""
        self.check_desk(desk, new_desks)
        return self.positions.filter(is_under(desk))

    def check_desk(self, desk: str, new_desks: Iterable[str] = ()) -> None:
        """Raise an error that suggests a similar name if the desk is neither stored nor new."""
        known = [*self.desks, *(above for new in new_desks for above in lineage(new))]
        if desk not in known:
            nearest = difflib.get_close_matches(desk, known, n=1, cutoff=0.4)
            hint = f"did you mean {nearest[0]}?" if nearest else f"known: {', '.join(known[:20])}"
            raise ZinsriskError(f"there is no desk {desk} on {self.as_of}; {hint}")


def is_under(desk: str) -> pl.Expr:
    """Return a filter for the rows of a desk and of the desks below it."""
    name = pl.col("desk")
    return name.is_not_null() if desk == TOTAL else (name + "/").str.starts_with(f"{desk}/")


def load_date(workspace: str | Path, as_of: date | str | None) -> StoredDate:
    """Load the input of a date's current run. `as_of` defaults to the latest computed date."""
    workspace = Path(workspace).expanduser().absolute()
    with open_history(workspace) as history:
        run_id, as_of, text, outdated_reason = current_run(history, as_of)
        run = read_run(history, run_id)
        stored = StoredInput(history, settings_of_run(text, run["version"]))
        markets, day = MarketHistory(stored.settings, market_quotes(history)), to_day(as_of)
        slices = slices_used(history, [run_id])[run_id]
        coverage = date_input(stored, markets, day).coverage
        stored_reasons = history.rows(
            "SELECT desk, incomplete_reason FROM store.desks WHERE run_id = ? AND NOT is_complete",
            run_id,
        )
        zp = history.rows("SELECT desk, zp FROM desk_risk WHERE as_of = ? AND zp NOTNULL", as_of)
        limit_rows, is_signed = stored.limit_rows, as_of in signed_dates(history)
        gaps = history.rows(
            "SELECT desk, message FROM model_gaps WHERE as_of = ? AND is_material ORDER BY ALL",
            as_of,
        )
    notes = []
    if outdated_reason:
        command = "recompute --restate" if is_signed else "recompute"
        notes.append(f"{as_of} is outdated ({outdated_reason}); `zinsrisk {command}` renews it")
    if (workspace / SETTINGS_FILE).is_file() and settings_text(workspace) != text:
        notes.append(f"the settings have changed since {as_of} was computed; its own are used")
    scenarios = ScenarioSets.on(markets, stored.settings, day)

    def sums() -> BookSums | None:
        is_sound = not (outdated_reason or stored_reasons)
        return read_sums(workspace, run["flow_run_id"], run["as_of"]) if is_sound else None

    @cache
    def whole_book() -> Revaluation:
        holdings = prepare(read_positions(workspace, slices), stored.settings)
        return price(holdings.book, scenarios.market).revaluation

    return StoredDate(
        as_of,
        stored.settings,
        scenarios.for_book(whole_book),
        workspace,
        slices,
        sums,
        sorted({TOTAL, *(above for desk in desks_of(slices) for above in lineage(desk))}),
        dict(zp),
        replace(coverage, reasons={**coverage.reasons, **dict(stored_reasons)}),
        limit_rows,
        stored.feeds.desks,
        stored.faults.are_limits_complete,
        notes,
        gaps,
    )
