"""Find the errors in the input files in force, and how they affect each date."""

from datetime import date

from ...analytics.portfolio.desks import lineage
from ...inputs.settings import Settings
from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ..store.database import Database
from .ledger_income import unequal_parents


class InputErrors:
    """The refused files, the rejected quotes, and the warnings that reading the files raised."""

    def __init__(self, database: Database, settings: Settings) -> None:
        self.everyone: str | None = None
        """The reason why every desk is incomplete, if there is one."""
        self.are_limits_complete = True
        """False if a limit file was refused."""
        self._series: dict[date | None, dict[str, str]] = {}
        curves, currencies = settings.curves, {curve.currency for curve in settings.curves.values()}
        for kind, name, path, as_of, column, is_whole in database.rows(
            """SELECT DISTINCT open.kind, open.name, path, as_of, "column", is_whole_file
            FROM store.open_rejections AS open JOIN store.files USING (file_id)
            WHERE is_whole_file OR (open.kind NOT IN ('positions', 'balances', 'schedules')
                AND as_of IS NOT NULL)
            ORDER BY ALL""",
        ):
            if is_whole:
                reason = Message("incomplete_file_refused", file=path)
            else:
                reason = Message("incomplete_quote_rejected", file=path)
            if kind == "limits":
                self.are_limits_complete &= not is_whole
            elif kind in ("positions", "balances", "schedules") or (
                kind == "curves" and name not in curves
            ):
                self.everyone = reason
            elif kind not in ("pnl", "income"):
                hit = settings.dependent_curves(name)
                if kind == "fx":
                    is_other = not is_whole and len(column or "") == 3 and column not in currencies
                    hit = set() if is_other else currencies
                self._series.setdefault(as_of, {}).update(dict.fromkeys(hit, reason))
        self._warnings = database.rows(
            """SELECT file_id, kind IN ('positions', 'schedules'), check_name, path, message, desk
            FROM store.file_findings JOIN store.files USING (file_id)
            WHERE status = 'loaded' AND check_name <> 'curve_parameters'
            AND (kind IN ('positions', 'schedules')
                OR file_id IN (SELECT file_id FROM store.current_limits)
                OR file_id IN (SELECT file_id FROM store.latest_files) AND path IN (
                    SELECT path FROM store.files
                    WHERE file_id IN (
                        SELECT file_id FROM store.quotes WHERE is_current AND value IS NOT NULL)))
            QUALIFY kind IN ('positions', 'schedules')
                OR file_id = max(file_id) OVER (PARTITION BY kind, name, check_name)
                OR (kind = 'limits' AND check_name = 'ignored_columns'
                    AND file_id NOT IN (SELECT file_id FROM store.early_limit_files))""",
        )
        self._unknown_desks = _unknown_desks(database)
        self._unequal_parents = unequal_parents(database, settings.checks.ledger_tolerance_pct)
        self._parameter_warnings = _parameter_warnings(database)

    def series_on(self, as_of: date) -> dict[str, str]:
        """Return why desks are incomplete, by the curve, volatility or currency that they use."""
        return self._series.get(None, {}) | self._series.get(as_of, {})

    def parameter_warnings(self, as_of: date) -> list[DataWarning]:
        """Return the warnings about the parameters of the curve files whose quotes a date uses.

        The UFR changes from year to year, so the files of other dates are not compared.
        """
        return [
            DataWarning("curve_parameters", Message("in_file", file=path, detail=message))
            for first, following, path, message in self._parameter_warnings
            if first <= as_of < (following or date.max)
        ]

    def warnings(self, position_files: set[int]) -> list[DataWarning]:
        """Return the warnings about market and limit files, and about these position files."""
        return [*self._unknown_desks, *self._unequal_parents] + [
            DataWarning(check, Message("in_file", file=path, detail=message), desk)
            for file_id, is_positions, check, path, message, desk in self._warnings
            if not is_positions or file_id in position_files
        ]


def _parameter_warnings(database: Database) -> list[tuple[date, date | None, str, str]]:
    """Return the warnings `curve_parameters`, each with its quotes' date and the curve's next."""
    return database.rows(
        """WITH found AS (
            SELECT name, path, message FROM store.file_findings JOIN store.files USING (file_id)
            WHERE check_name = 'curve_parameters' AND status = 'loaded'
                AND file_id IN (SELECT file_id FROM store.latest_files)),
        dates AS (
            SELECT quote.name, date, list(DISTINCT path) AS paths,
                lead(date) OVER (PARTITION BY quote.name ORDER BY date) AS next_date
            FROM store.quotes AS quote JOIN store.files USING (file_id)
            WHERE is_current AND quote.kind = 'curves' AND value IS NOT NULL
                AND quote.name IN (SELECT name FROM found)
            GROUP BY quote.name, date)
        SELECT date, next_date, path, message FROM found JOIN dates USING (name)
        WHERE list_contains(paths, path) ORDER BY ALL"""
    )


def _unknown_desks(database: Database) -> list[DataWarning]:
    """Warn of reported P&L or income for a desk that has no forecast to compare it with.

    The P&L of a desk below a known one gets no warning, because it adds up to that desk's.
    """
    delivered = set(database.column("SELECT DISTINCT desk FROM store.current_slices"))
    known = {name for desk in delivered for name in lineage(desk)}
    # A desk that has not been computed yet may still turn out to hold a banking book.
    of_income = [
        DataWarning("desk_spelling", Message("income_of_unknown_desk", file=path, desk=desk))
        for path, desk, was_computed in database.rows(
            """SELECT DISTINCT path, desk, desk IN (SELECT desk FROM store.desks)
            FROM store.current_income JOIN store.ledger_desks USING (desk)
            JOIN store.files USING (file_id) WHERE NOT is_banking ORDER BY ALL"""
        )
        if was_computed or desk not in known
    ]
    return of_income + [
        DataWarning("desk_spelling", Message("pnl_of_unknown_desk", file=path, desk=desk))
        for path, desk in database.rows(
            """SELECT DISTINCT path, quote.name FROM store.quotes AS quote
            JOIN store.files USING (file_id) WHERE is_current AND quote.kind = 'pnl' ORDER BY ALL"""
        )
        if desk not in known and delivered.isdisjoint(lineage(desk))
    ]
