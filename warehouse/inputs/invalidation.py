"""Mark stored runs as outdated when the input that they read has changed."""

from collections.abc import Iterator
from datetime import date
from functools import cache, partial

import polars as pl

from ...analytics.conventions.dates import to_day
from ...inputs.inbox.deliveries import Feeds
from ...inputs.settings import parse_settings
from ...schemas.messages.message import Message
from ..store.messages import record_messages
from ..store.stored_run import StoredRun
from ..store.warehouse import Warehouse
from .input_hashes import CHANGES, DELIVERIES, LIMITS, DatedInput, delivery_digest
from .positions import SliceKey, keys_on, read_feeds, read_positions, slices_used
from .schedules import changed_ids, schedule_keys

_UP_TO_DATE = "status = 'current' AND NOT is_forecast_outdated"
"""The condition for a current run whose own figures are right, though its P&L may be outdated."""


def invalidate_by_quotes(warehouse: Warehouse, changed: pl.DataFrame, reason: Message) -> None:
    """Outdate the runs that read any of the changed quotes, given as `kind, name, date`.

    If all of a run's changed quotes lie after its date, only its P&L is outdated.
    """
    with warehouse.using("changed", changed.select("kind", "name", "date").unique()):
        hit = warehouse.rows(
            f"""SELECT run_id, min(date) > any_value(as_of) FROM (
                SELECT * FROM store.quote_reads
                WHERE run_id IN (SELECT run_id FROM store.runs WHERE {_UP_TO_DATE})
                    AND to_date >= (SELECT min(date) FROM changed)) AS read
            JOIN changed ON date BETWEEN from_date AND to_date AND changed.kind <> 'pnl'
                AND coalesce(read.kind = changed.kind AND read.name = changed.name, true)
            GROUP BY run_id"""
        )
    _mark(warehouse, [run_id for run_id, is_later in hit if not is_later], reason)
    invalidate_pnl(warehouse, [run_id for run_id, _ in hit], reason)


def invalidate_by_positions(warehouse: Warehouse, since: date, reason: Message) -> None:
    """Outdate the runs from `since` on whose position rows have changed.

    A run is also outdated if its deliveries now give other warnings, incomplete desks or ledger
    totals.
    """
    runs = list(_runs_with_feeds(warehouse, f"{_UP_TO_DATE} AND as_of >= ?", since))
    if not runs:
        return
    digests = dict(
        warehouse.rows("SELECT run_id, digest FROM store.input_reads WHERE name = ?", DELIVERIES)
    )
    judged = {run for run, day, feeds in runs if digests[run] != delivery_digest(feeds, day)}
    _mark(warehouse, sorted(judged | _with_other_rows(warehouse, runs)), reason)


def runs_with_other_rows(warehouse: Warehouse, feeds: Feeds, runs: list[StoredRun]) -> set[int]:
    """Return the ids of those runs whose dates would now take other position rows."""
    days = [(run.run_id, to_day(run.as_of), feeds) for run in runs]
    return _with_other_rows(warehouse, days) if runs else set()


def _with_other_rows(warehouse: Warehouse, runs: list[tuple[int, int, Feeds]]) -> set[int]:
    """Return the ids of the runs, given as id, day and feeds, whose rows would now differ."""
    used = slices_used(warehouse, [run_id for run_id, _, _ in runs])
    # A rejection names a line of one version of its file, so it never carries over to another.
    rejecting = set(warehouse.column("SELECT DISTINCT run_id FROM store.rejections"))
    is_repeat = cache(partial(_have_same_rows, warehouse, _paths_of_clean_slices(warehouse)))
    changed, changed_schedule_ids = set[int](), cache(partial(changed_ids, warehouse.workspace))
    for run, day, feeds in runs:
        before, now = frozenset(used[run]), frozenset(keys_on(feeds, day))
        old, new = schedule_keys(before), schedule_keys(now)
        before, now = before - old, now - new
        is_same = before == now or (run not in rejecting and is_repeat(before - now, now - before))
        if is_same and old != new and len(ids := changed_schedule_ids(old, new)):
            position_ids = read_positions(warehouse.workspace, now, ["position_id"])["position_id"]
            is_same = not position_ids.is_in(ids.implode()).any()
        if not is_same:
            changed.add(run)
    return changed


def _runs_with_feeds(
    warehouse: Warehouse, condition: str, *parameters: object
) -> Iterator[tuple[int, int, Feeds]]:
    """Yield the id and day of each run that meets a condition, with the current deliveries.

    The deliveries are read under each run's own settings.
    """
    for text, runs in warehouse.rows(
        f"""SELECT settings, list((run_id, as_of)) FROM store.runs
        JOIN store.settings USING (settings_sha256) WHERE {condition} GROUP BY settings""",
        *parameters,
    ):
        feeds = read_feeds(warehouse, parse_settings(text))
        yield from ((run_id, to_day(as_of), feeds) for run_id, as_of in runs)


def _paths_of_clean_slices(warehouse: Warehouse) -> dict[SliceKey, str]:
    """Return the file's path for each loaded slice that has no rejected row."""
    slices = warehouse.rows(
        """SELECT file_id, desk, as_of - DATE '1970-01-01', path
        FROM store.slices JOIN store.files USING (file_id)
        WHERE status = 'loaded' AND rejected = 0"""
    )
    return {(file_id, desk, as_of): path for file_id, desk, as_of, path in slices}


def _have_same_rows(
    warehouse: Warehouse,
    paths: dict[SliceKey, str],
    before: frozenset[SliceKey],
    now: frozenset[SliceKey],
) -> bool:
    """Return whether two sets of slices hold the same rows of the same paths, none rejected."""

    def places(keys: frozenset[SliceKey]) -> set[tuple[str, str, int]]:
        return {(paths[key], key[1], key[2]) for key in keys}

    def rows(keys: frozenset[SliceKey]) -> pl.DataFrame:
        terms = read_positions(warehouse.workspace, keys).drop("file_id", "line")
        return terms.sort("as_of", "desk", "position_id")

    if any(key not in paths for key in before | now) or places(before) != places(now):
        return False
    return rows(before).equals(rows(now))


def invalidate_from(warehouse: Warehouse, since: date, reason: Message) -> None:
    """Outdate all runs from a date on."""
    _mark(
        warehouse, warehouse.column("SELECT run_id FROM store.runs WHERE as_of >= ?", since), reason
    )


def invalidate_by_refusal(warehouse: Warehouse, file_id: int, reason: Message) -> None:
    """Outdate the runs that may have been incomplete only because this file was refused."""
    run_ids = warehouse.column(
        """SELECT run_id FROM store.runs WHERE last_file_id >= ? AND (
            run_id IN (SELECT run_id FROM store.desks WHERE NOT is_complete)
            OR run_id IN (SELECT run_id FROM store.limit_checks WHERE status = 'incomplete'))""",
        file_id,
    )
    _mark(warehouse, run_ids, reason)


def invalidate_by_position_file(warehouse: Warehouse, file_id: int, reason: Message) -> None:
    """Outdate the runs that took rows from a file of positions or schedules."""
    query = "SELECT DISTINCT run_id FROM store.run_slices WHERE file_id = ?"
    _mark(warehouse, warehouse.column(query, file_id), reason)


def invalidate_by_limit_file(warehouse: Warehouse, file_id: int, reason: Message) -> None:
    """Outdate the runs that were checked against a limit file that no longer counts."""
    query = "SELECT DISTINCT run_id FROM store.limit_checks WHERE file_id = ?"
    _mark(warehouse, warehouse.column(query, file_id), reason)


def invalidate_by_dated_input(warehouse: Warehouse) -> None:
    """Outdate the runs whose limits or rejected quotes have changed.

    Limits without a date apply from the last computed date on. Earlier dates keep the limits that
    they were checked against.
    """
    recorded = warehouse.rows(
        f"""SELECT run_id, as_of, name, digest
        FROM store.input_reads JOIN store.runs USING (run_id, as_of)
        WHERE {_UP_TO_DATE} AND name <> $1
            AND (name <> $2 OR as_of = (SELECT max(as_of) FROM store.current_runs))""",
        DELIVERIES,
        LIMITS,
    )
    if not recorded:
        return
    now = cache(DatedInput(warehouse).digests)
    changed: dict[str, list[int]] = {}
    for run_id, as_of, name, digest in recorded:
        if now(to_day(as_of))[name] != digest:
            changed.setdefault(name, []).append(run_id)
    for name, run_ids in changed.items():
        _mark(warehouse, run_ids, CHANGES[name])


def record_missing_reads(warehouse: Warehouse) -> None:
    """Record the input hashes of the runs that an earlier format stored without them.

    Call this before loading anything, while the input is still as those runs read it.
    """
    without_hashes = f"{_UP_TO_DATE} AND run_id NOT IN (SELECT run_id FROM store.input_reads)"
    if runs := list(_runs_with_feeds(warehouse, without_hashes)):
        dated = DatedInput(warehouse)
        rows = [
            (run_id, day, *read)
            for run_id, day, feeds in runs
            for read in ({DELIVERIES: delivery_digest(feeds, day)} | dated.digests(day)).items()
        ]
        reads = pl.DataFrame(rows, ["run_id", "as_of", "name", "digest"], orient="row")
        warehouse.insert("input_reads", reads.cast({"as_of": pl.Int32}).cast({"as_of": pl.Date}))


def invalidate_pnl(warehouse: Warehouse, run_ids: list[int], reason: Message) -> None:
    """Mark runs as outdated whose own figures are right, but whose P&L or backtest is not."""
    pnl_only = Message("outdated_pnl_only", reason=reason)
    _mark(warehouse, run_ids, pnl_only, is_forecast_outdated=False)


def _mark(
    warehouse: Warehouse, run_ids: list[int], reason: Message, is_forecast_outdated: bool = True
) -> None:
    """Mark runs as outdated. One whose own figures are outdated already keeps its first reason."""
    if run_ids:
        record_messages(warehouse, [reason])
        warehouse.execute(
            f"""UPDATE store.runs SET outdated_reason = ?, is_forecast_outdated = ?
            WHERE {_UP_TO_DATE} AND run_id IN (SELECT unnest(?::INTEGER[]))""",
            *(str(reason), is_forecast_outdated, run_ids),
        )
