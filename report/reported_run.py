"""The run that a report is about, with its settings and access to the history's views."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import date, datetime
from pathlib import Path
from typing import Any

import polars as pl

from ..analytics.parameters.parameters import Forecast, ZpForecast
from ..inputs.settings import load_settings, parse_settings
from ..schemas.errors import ZinsriskError
from ..warehouse.store.database import Database, open_history
from ..warehouse.store.messages import messages_of_runs
from ..warehouse.store.point_in_time import first_change_after_flow, open_point_in_time
from ..warehouse.store.stored_run import read_run

_RECENT_DATES = 251
"""The number of dates in a recent history: the 250 days of a Basel backtest, and today."""


class ReportedRun:
    """One run of one date, with the history up to that date."""

    def __init__(self, history: Database, dates: list[date]) -> None:
        """Read the current run of the last of `dates`, which are all computed dates up to it."""
        self._history, self.dates, self.as_of = history, dates, dates[-1]
        self.recent_from = dates[-_RECENT_DATES:][0]
        self.workspace = history.workspace
        runs = history.frame("SELECT * FROM runs WHERE is_current AND as_of = ?", self.as_of)
        self.run = runs.row(0, named=True)
        self.superseded_at: datetime | None = self.run["superseded_at"]
        self.sign_offs = history.frame(
            "SELECT * FROM sign_offs WHERE as_of = ? ORDER BY signed_at", self.as_of
        ).to_dicts()
        self.self_checks = history.frame("FROM self_checks WHERE as_of = ?", self.as_of)
        # Not validated again: settings that an earlier version accepted must stay readable.
        self.settings = settings = tomllib.loads(self.run["settings"])
        self.language = report_language(self.workspace, settings)
        self.is_bank = _is_bank(self.run["settings"])
        self.title: str = settings.get("title") or ""
        self.currency: str = settings["reporting_currency"].upper()
        self.zp = ZpForecast.model_construct(**settings.get("zp", {}))
        self.var = Forecast.model_construct(**settings.get("var", {}))
        self.messages: dict[str, str] = {}
        """The code and parameters, as JSON, of each stored text that the report may show."""
        # The date's warnings are those of a later run, if a fatal check has stopped that run.
        warned = history.column("SELECT DISTINCT run_id FROM warnings WHERE as_of = ?", self.as_of)
        self.messages |= messages_of_runs(history, [self.run["run_id"], *warned])

    def backtested_from(self, horizon_days: int) -> date:
        """Return the date of the first of the last 250 forecasts whose horizon has ended."""
        return self.dates[1 - _RECENT_DATES - int(horizon_days) :][0]

    def load_messages_of(self, run_ids: list[int]) -> None:
        """Add the stored texts of further runs to `messages`, if they need translating."""
        if self.language != "en" and set(run_ids) - {self.run["run_id"]}:
            self.messages |= messages_of_runs(self._history, run_ids)

    def frame(self, query: str, **more: Any) -> pl.DataFrame:
        """Run a query on the history's views, and return its rows.

        The query may use as parameters the columns of the view `runs`, such as $as_of and $run_id,
        the keyword arguments, and the dimensions of the headline forecasts: $zp_model, $zp_days,
        $zp_confidence, and the same for var. A keyword argument that is a frame is a table of its
        name.
        """
        known = self.run | more
        for measure, forecast in (("zp", self.zp), ("var", self.var)):
            known[f"{measure}_model"] = forecast.models[0]
            known[f"{measure}_days"] = int(forecast.horizon_days)
            known[f"{measure}_confidence"] = float(forecast.confidence)
        named = {name: known[name] for name in re.findall(r"\$(\w+)", query)}
        connection = self._history.connection
        with ExitStack() as stack:
            for name, rows in more.items():
                if isinstance(rows, pl.DataFrame):
                    connection.register(name, rows.to_arrow())
                    stack.callback(connection.unregister, name)
            return connection.sql(query, params=named).pl()


def _is_bank(settings_text: str) -> bool:
    """Return whether a run is a bank's, as it is if only an earlier version took its settings."""
    with suppress(ZinsriskError):
        return parse_settings(settings_text).is_bank
    return True


def report_language(workspace: Path, run_settings: dict[str, Any]) -> str:
    """Return the language of today's settings, or that of the run if they cannot be loaded.

    Today's settings come first so that an earlier date can be reported again in another language.
    """
    with suppress(ZinsriskError):
        return load_settings(workspace).language
    return run_settings.get("language", "en")


@contextmanager
def open_reported_run(
    workspace: Path, as_of: date | None, run_id: int | None = None
) -> Iterator[ReportedRun]:
    """Open the history for a date's current run, or for the run with the given id.

    For a superseded run, the views show the history as it was when that run was current.
    """
    with open_history(Path(workspace)) as history, ExitStack() as stack:
        if run_id is not None:
            run = read_run(history, run_id)
            if as_of not in (None, run.as_of):
                raise ZinsriskError(f"run {run_id} is of {run.as_of}, not of {as_of}")
            if run.status == "stopped":
                raise ZinsriskError(
                    f"run {run_id} has no figures, as a check stopped it; see warnings_versions"
                )
            if run.status != "current":
                moment = first_change_after_flow(history, run_id)
                history = stack.enter_context(open_point_in_time(history, moment, run_id))
            as_of = run.as_of
        dates = history.column("SELECT as_of FROM runs WHERE is_current ORDER BY as_of")
        if not dates or (as_of is not None and as_of not in dates):
            raise ZinsriskError(_why_absent(history, as_of, dates))
        yield ReportedRun(history, [day for day in dates if as_of is None or day <= as_of])


def _why_absent(history: Database, as_of: date | None, dates: list[date]) -> str:
    """Return the error message for a date that has no current run."""
    stops = history.column("SELECT message FROM warnings WHERE stopped_run AND as_of = ?", as_of)
    if stops:
        return f"{as_of} has no figures, as a check stopped its run: {'; '.join(stops)}"
    if as_of is None or not dates:
        return "no date has been computed yet; start with `zinsrisk run`"
    nearest = min(dates, key=lambda day: abs(day - as_of))
    return (
        f"{as_of} has not been computed. The history runs from {dates[0]} to {dates[-1]}, and "
        f"the nearest date in it is {nearest}. `zinsrisk run --date {as_of}` computes a date."
    )
