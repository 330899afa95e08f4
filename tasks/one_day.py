"""The input of one date, and the path from it to checked tables. Workers import no Prefect here."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ..analytics.conventions.dates import to_date
from ..analytics.holdings.plausibility import COMPARED, changed_terms
from ..analytics.limits.checking import LimitBook
from ..analytics.market.data_quality import market_warnings
from ..analytics.market.history import MarketHistory
from ..analytics.market.reads import QuoteReads, add_reads
from ..analytics.measures.coverage import Coverage
from ..inputs.inbox.deliveries import Slice
from ..schemas.data_warnings import DataWarning
from ..schemas.results.collecting import Results
from ..schemas.results.inputs import InputReadRows, RejectionRows, RunSliceRows
from ..schemas.results.risk import DeskRows, LimitRows
from ..schemas.results.table import Tables, texts
from ..schemas.results.validating import validate_results
from ..warehouse.positions import SliceKey, desk_blocks, keys_of, keys_on, read_positions
from ..warehouse.stored_input import StoredInput


@dataclass(frozen=True)
class DayInput:
    """Which position rows a date uses, and what is doubtful about its input."""

    day: int
    slices: tuple[SliceKey, ...]
    coverage: Coverage
    warnings: list[DataWarning]
    reads: QuoteReads
    digests: dict[str, str]

    def results(self, into: Results) -> Results:
        """Begin the date's results with where they come from."""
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


def day_input(stored: StoredInput, history: MarketHistory, day: int) -> DayInput:
    """From the files that are in force."""
    parts, faults, history = stored.feeds.on(day), stored.faults, history.recorded()
    keys = keys_on(stored.feeds, day)
    earlier = history.days[history.days < day]
    since = to_date(int(earlier[-1]) if len(earlier) else day - 1)
    warnings = [
        *stored.replacement_warnings(since, to_date(day)),
        *faults.warnings({file_id for file_id, _, _ in keys}),
        *_unused_schedules(stored, day, keys),
        *market_warnings(history, day, stored.settings.checks),
        *stored.feeds.warnings(day, parts),
        *_changed_terms(stored, day, parts),
    ]
    oldest = {part.desk: part.as_of for part in sorted(parts, key=lambda part: -part.as_of)}
    reasons = stored.feeds.incompleteness(day, parts)
    if faults.everyone:
        reasons[None] = faults.everyone
    series = {warning.series: warning.message for warning in warnings if warning.series}
    ledger, tolerance = stored.feeds.ledger(day, parts), stored.settings.checks.ledger_tolerance_pct
    coverage = Coverage(
        reasons, series | faults.series_on(to_date(day)), oldest, ledger, tolerance / 100
    )
    return DayInput(day, keys, coverage, warnings, history.reads, stored.digests(day))


def _unused_schedules(
    stored: StoredInput, day: int, keys: tuple[SliceKey, ...]
) -> list[DataWarning]:
    """An id that lost its leading zeros would leave its loan a bullet without a word."""
    if not (ends := stored.schedule_ends(keys)).height:
        return []
    ids = ends.filter(pl.col("date") > to_date(day), ~pl.col("is_held"))["position_id"]
    more = f" and {len(ids) - 5:,} more" if len(ids) > 5 else ""
    message = (
        "inbox/schedules has dates to come for ids that no position has: "
        f"{', '.join(ids[:5])}{more}"
    )
    return [DataWarning("unused_schedule", message)] if len(ids) else []


def _changed_terms(stored: StoredInput, day: int, parts: tuple[Slice, ...]) -> list[DataWarning]:
    if not (earlier := stored.feeds.earlier(day, parts)):
        return []
    both = keys_of(part for of in earlier.values() for part in of), keys_of(earlier)
    warnings = []
    for desks in desk_blocks(stored.workspace, both[1]):
        before, now = (
            read_positions(stored.workspace, {key for key in keys if key[1] in desks}, COMPARED)
            for keys in both
        )
        warnings += changed_terms(before, now)
    return warnings


def checked_tables(results: Results, limits: LimitBook) -> Tables:
    """The results with their limits checked, as they will be stored."""
    tables = results.frames()
    tables[LimitRows] = limits.check(tables)
    unusable = limits.rejected.join(tables[DeskRows].select(pl.col("as_of").unique()), how="cross")
    rejections = [tables.get(RejectionRows, pl.DataFrame()), unusable]
    tables[RejectionRows] = pl.concat(rejections, how="diagonal_relaxed")
    return validate_results(tables)
