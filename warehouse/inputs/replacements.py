"""Record the values that replaced different ones, and warn of them."""

from collections.abc import Collection
from datetime import date
from typing import Any

import polars as pl

from ...inputs.inbox.listing import place_of
from ...inputs.inbox.names import path_on_disk
from ...inputs.settings import Settings
from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ..store.database import Database
from ..store.warehouse import Warehouse

_MOST_WARNINGS = 10


def record_replacements(warehouse: Warehouse, rows: pl.DataFrame) -> None:
    """Record rows in the columns of store.replacements, unless they are on record already."""
    if len(rows):
        with warehouse.using("replacing", rows):
            warehouse.execute(
                """INSERT INTO store.replacements BY NAME FROM replacing
                ANTI JOIN store.replacements
                    USING (file_id, line, earlier_file_id, earlier_line, value, earlier_value)"""
            )


def record_replaced_balances(warehouse: Warehouse, balances: pl.DataFrame) -> None:
    """Record the ledger totals that these rows of a new file are about to replace."""
    with warehouse.using("offered", balances):
        rows = warehouse.frame(
            """SELECT new.file_id, new.line, 'balances' AS kind, desk AS name, as_of AS date,
                currency || ' ' || side AS tenor, new.notional AS value,
                old.file_id AS earlier_file_id, old.line AS earlier_line,
                old.notional AS earlier_value
            FROM offered AS new JOIN store.current_balances AS old
                USING (as_of, desk, currency, side)
            WHERE new.notional <> old.notional"""
        )
    record_replacements(warehouse, rows)


def record_replaced_income(warehouse: Warehouse, income: pl.DataFrame) -> None:
    """Record the months of the ledger's income that these rows of a new file replace."""
    with warehouse.using("offered", income):
        rows = warehouse.frame(
            """SELECT new.file_id, new.line, 'income' AS kind, new.desk AS name, end_date AS date,
                new.product AS tenor, new.net_interest_income AS value,
                old.file_id AS earlier_file_id, old.line AS earlier_line,
                old.net_interest_income AS earlier_value
            FROM offered AS new JOIN store.current_income AS old
                ON end_date = last_day(new.date) AND old.desk = new.desk
                AND old.product IS NOT DISTINCT FROM new.product
            WHERE value <> earlier_value"""
        )
    record_replacements(warehouse, rows)


def complete_replacements(warehouse: Warehouse, settings: Settings, first_file_id: int) -> None:
    """End a load that began with this id, by deciding which replacements are warnings, and when.

    A file that replaces its own earlier version, or a quote of an earlier load, is the usual way
    to correct it and gets only a note. A warning is shown on the latest date with a curve, or on
    the next one if that date is computed already.
    """
    if settings.pnl.sources:  # A file outside the sources and their sum replace each other too.
        overlaps = warehouse.frame(
            """WITH pnl AS (FROM store.quotes WHERE is_current AND kind = 'pnl')
            SELECT new.file_id, new.line, kind, name, date, new.value,
                old.file_id AS earlier_file_id, old.line AS earlier_line, old.value AS earlier_value
            FROM pnl AS new JOIN pnl AS old USING (kind, name, date)
            WHERE new.file_id > old.file_id AND (new.tenor IS NULL) <> (old.tenor IS NULL)"""
        )
        record_replacements(warehouse, overlaps)
    warehouse.execute(
        """UPDATE store.replacements AS new
        SET is_warning = file.path <> earlier.path
                AND (new.kind IN ('pnl', 'income', 'balances') OR earlier_file_id >= ?),
            reported_on = greatest(
                (SELECT max(date) FROM store.quotes WHERE kind = 'curves' AND is_current),
                (SELECT max(as_of) + 1 FROM store.current_runs))
        FROM store.files AS file, store.files AS earlier
        WHERE is_warning IS NULL AND file.file_id = new.file_id
            AND earlier.file_id = earlier_file_id""",
        first_file_id,
    )


class Replacements:
    """The pairs of loaded files in which one replaced values of the other, as messages."""

    def __init__(self, database: Database, settings: Settings) -> None:
        self._sources = settings.pnl.sources
        self._by_date: dict[date | None, list[int]] = {}
        pairs = database.frame(
            """SELECT new.file_id, file.path, earlier.path AS earlier_path, file.kind,
                count(*) AS count, list(DISTINCT date) || list(DISTINCT reported_on) AS dates,
                bool_or(is_warning) AS is_warning,
                first(new ORDER BY date DESC, line, tenor) AS example
            FROM store.replacements AS new
            JOIN store.files AS file ON file.file_id = new.file_id
            JOIN store.files AS earlier ON earlier.file_id = earlier_file_id
            WHERE file.status = 'loaded' AND earlier.status = 'loaded'
            GROUP BY new.file_id, earlier_file_id, file.path, earlier.path, file.kind
            ORDER BY new.file_id DESC, earlier_file_id"""
        )
        self._pairs = [pair for pair in pairs.to_dicts() if not _adds_up(pair, settings)]
        for number, pair in enumerate(self._pairs):
            for day in pair["dates"] if pair["is_warning"] else ():
                self._by_date.setdefault(day, []).append(number)

    def warnings(self, since: date, as_of: date) -> list[DataWarning]:
        """Warn of the pairs with a value or a reporting date after `since`, up to `as_of`."""
        days = map(date.fromordinal, range(since.toordinal() + 1, as_of.toordinal() + 1))
        found = sorted({n for day in days for n in self._by_date.get(day, ())})
        messages = [
            _message(self._pairs[number], self._sources) for number in found[:_MOST_WARNINGS]
        ]
        if (more := len(found) - _MOST_WARNINGS) > 0:
            messages.append(Message("more_replacing_files", count=more))
        return [DataWarning("replaced_value", message) for message in messages]

    def by_files(self, file_ids: Collection[int]) -> list[str]:
        """Describe what these files replaced, their own earlier versions included."""
        return [
            _message(pair, self._sources) for pair in self._pairs if pair["file_id"] in file_ids
        ]


def _adds_up(pair: dict[str, Any], settings: Settings) -> bool:
    """Return whether two files of P&L have been declared as different sources since."""
    places = {
        place_of(path_on_disk(pair[side]), settings.pnl.sources)
        for side in ("path", "earlier_path")
        if pair["kind"] == "pnl"
    }
    return len(places) == 2 and ("pnl", "") not in places


def _message(pair: dict[str, Any], sources: Collection[str]) -> Message:
    """Describe one value that a file has replaced in another, and count the others."""
    row, is_pnl = pair["example"], pair["kind"] == "pnl"
    is_same_path = pair["path"] == pair["earlier_path"]
    quote = f"{row['name']} {row['tenor'] or ''}".strip()
    if row["value"] == row["earlier_value"]:
        change = Message("replaced_value_is_equal")
    else:
        change = Message("replaced_value_differs", earlier_value=row["earlier_value"])
    message = Message(
        "replaced_value",
        file=pair["path"],
        line=row["line"],
        earlier_file=Message("replaced_own_version") if is_same_path else pair["earlier_path"],
        earlier_line=row["earlier_line"],
        subject=Message("replaced_pnl_of_desk", desk=row["name"]) if is_pnl else quote,
        date=row["date"],
        value=row["value"],
        change=change,
    )
    if (more := pair["count"] - 1) and is_same_path:
        message = Message("replaced_more_in_own_version", detail=message, count=more)
    elif more:
        message = Message("replaced_more_in_view", detail=message, count=more)
    return _with_sources_advice(message, pair, sources) if is_pnl and not is_same_path else message


def _with_sources_advice(
    message: Message, pair: dict[str, Any], sources: Collection[str]
) -> Message:
    """Add why two files of P&L do not add up, unless they belong to the same declared source."""
    unlisted = [
        path
        for path in (pair["path"], pair["earlier_path"])
        if place_of(path_on_disk(path), sources) == ("pnl", "")
    ]
    if len(unlisted) != 1:
        return Message("replaced_pnl_without_sources", detail=message) if unlisted else message
    folder = "/".join(unlisted[0].split("/")[:-1][:3])
    return Message("replaced_pnl_of_unlisted_source", detail=message, folder=folder)
