"""Select the input that is in force on one date. Workers import this, so it needs no Prefect."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from ...analytics.conventions.dates import to_date
from ...analytics.holdings.plausibility import COMPARED, changed_terms
from ...analytics.holdings.preparation import Holdings, prepare_in_parts
from ...analytics.market.data_quality import market_warnings
from ...analytics.market.history import MarketHistory
from ...analytics.market.quote_reads import QuoteReads, add_reads
from ...analytics.measures.coverage import Coverage
from ...analytics.measures.slices import Slicing
from ...analytics.parameters.parameters import Parameters
from ...analytics.pipeline import DatePositions
from ...analytics.pnl.differences import Differences
from ...analytics.portfolio.desks import Desks
from ...inputs.inbox.deliveries import UNKNOWN_DESK, Slice
from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ...schemas.results.inputs import InputReadRows, RunSliceRows
from ...schemas.results.result_builder import Results
from ...schemas.results.table import texts
from ...warehouse.inputs.positions import (
    SliceKey,
    desk_blocks,
    desks_of,
    keys_of,
    keys_on,
    read_blocks,
    read_positions,
)
from ...warehouse.inputs.stored_input import StoredInput


@dataclass(frozen=True)
class DateInput:
    """The position rows that a date uses, and the warnings about its input."""

    day: int
    slices: tuple[SliceKey, ...]
    coverage: Coverage
    warnings: list[DataWarning]
    reads: QuoteReads
    digests: dict[str, str]
    attributes: tuple[str, ...]
    slicing: Slicing
    differences: Differences | None

    def positions(self, holdings: Holdings) -> DatePositions:
        """Return what the date's stages start from, given its checked position rows."""
        return DatePositions(
            self.day, holdings, self.coverage, self.attributes, self.slicing, self.differences
        )

    def record(self, into: Results) -> Results:
        """Add the input's warnings and its sources to the results, and return the results."""
        for warning in dict.fromkeys(self.warnings):
            into.warn(self.day, warning)
        file_ids, desks, days = zip(*self.slices, strict=True)
        into.add(
            RunSliceRows(
                as_of=self.day,
                file_id=np.array(file_ids),
                desk=texts(desks),
                positions_as_of=np.array(days),
            )
        )
        add_reads(into, self.day, self.reads)
        digests = texts(self.digests.values())
        into.add(InputReadRows(as_of=self.day, name=texts(self.digests), digest=digests))
        return into


def date_input(
    stored: StoredInput, history: MarketHistory, day: int, previous_day: int | None = None
) -> DateInput:
    """Select a date's position rows from the files in force, and run the checks on its input.

    Given the computed day before, the rows are also compared with those of that day.
    """
    parts, faults, history = stored.feeds.on(day), stored.faults, history.recorded()
    keys = keys_on(stored.feeds, day)
    earlier = history.days[history.days < day]
    since = to_date(int(earlier[-1]) if len(earlier) else day - 1)
    warnings = [
        *stored.replacement_warnings(since, to_date(day)),
        *faults.warnings({file_id for file_id, _, _ in keys}),
        *faults.parameter_warnings(to_date(day)),
        *_unused_schedules(stored, day, keys),
        *market_warnings(history, day, stored.settings.checks),
        *stored.key_rate_warnings(history, to_date(day)),
        *stored.feeds.warnings(day, parts),
        *_changed_terms(stored, day, parts),
        *stored.slicing_warnings(),
    ]
    oldest = {part.desk: part.as_of for part in sorted(parts, key=lambda part: -part.as_of)}
    readable = tuple(part._replace(rejected=0) for part in parts if part.desk != UNKNOWN_DESK)
    reasons = stored.feeds.incompleteness(day, readable)
    row_reasons = dict(stored.feeds.incompleteness(day, parts).items() - reasons.items())
    if faults.everyone:
        reasons[None] = faults.everyone
    series = {warning.series: warning.message for warning in warnings if warning.series}
    ledger, tolerance = stored.feeds.ledger(day, parts), stored.settings.checks.ledger_tolerance_pct
    coverage = Coverage(
        reasons,
        series | faults.series_on(to_date(day)),
        oldest,
        ledger,
        tolerance / 100,
        row_reasons,
        stored.unread_rows(parts),
        stored.feeds.booked_until(day, parts),
    )
    differences = None
    if previous_day is not None:
        earlier_keys = keys_on(stored.feeds, previous_day)
        differences = stored.comparison.differences(earlier_keys, previous_day, keys, day)
    slicing = stored.slicing(day, Desks(desks_of(keys), stored.settings.benchmark_desks).index)
    return DateInput(
        day,
        keys,
        coverage,
        warnings,
        history.reads,
        stored.digests(day),
        stored.settings.attributes,
        slicing,
        differences,
    )


def read_holdings(
    workspace: Path, slices: tuple[SliceKey, ...], parameters: Parameters, warns: bool = False
) -> Holdings:
    """Read stored position rows, and check them against the settings."""
    return prepare_in_parts(read_blocks(workspace, slices), parameters, desks_of(slices), warns)


def _unused_schedules(
    stored: StoredInput, day: int, keys: tuple[SliceKey, ...]
) -> list[DataWarning]:
    """Warn of schedules with future dates whose position id matches no position.

    If an id has lost its leading zeros, its loan would otherwise silently be valued as a bullet
    loan.
    """
    if not (ends := stored.schedule_ends(keys)).height:
        return []
    ids = ends.filter(pl.col("date") > to_date(day), ~pl.col("is_held"))["position_id"]
    shown, more = ids[:5].to_list(), len(ids) - 5
    names = Message("and_more", names=shown, count=more) if more > 0 else shown
    message = Message("schedule_ids_have_no_position", ids=names)
    return [DataWarning("unused_schedule", message)] if len(ids) else []


def _changed_terms(stored: StoredInput, day: int, parts: tuple[Slice, ...]) -> list[DataWarning]:
    """Warn of positions whose terms differ from those in the previous delivery."""
    if not (earlier := stored.feeds.earlier(day, parts)):
        return []
    both = keys_of(part for previous in earlier.values() for part in previous), keys_of(earlier)
    warnings = []
    for desks in desk_blocks(stored.workspace, both[1]):
        before, now = (
            read_positions(stored.workspace, {key for key in keys if key[1] in desks}, COMPARED)
            for keys in both
        )
        warnings += changed_terms(before, now)
    return warnings
