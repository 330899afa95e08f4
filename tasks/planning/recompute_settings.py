"""Choose the settings under which `recompute` computes each outdated date, and report them."""

from collections import Counter
from datetime import date
from functools import cache

from ...analytics.conventions.dates import to_date, to_day
from ...analytics.market.history import MarketHistory
from ...inputs.settings import parse_settings, settings_of_run
from ...schemas.errors import ZinsriskError
from ...schemas.text import first_few
from ...warehouse.store.stored_run import StoredRun
from ..run.batch import Batch
from .kept_settings import Needs, kept_text, model_differences
from .needed_settings import needs_of


def settings_for(batch: Batch, runs: list[StoredRun], keep_settings: bool) -> dict[str, list[int]]:
    """Group the days of outdated runs by the text of the settings that apply to them.

    A run that is outdated in its P&L alone always keeps its settings: its forecast was right.
    """
    today = batch.provenance.settings_text
    settings_of, combined = cache(settings_of_run), cache(kept_text)

    @cache
    def differences(text: str, version: str, other: str) -> tuple[str, ...]:
        return tuple(model_differences(settings_of(text, version), parse_settings(other)))

    chosen: dict[str, list[int]] = {}
    notes = Counter[str]()
    for run in runs:
        stored = run.settings, run.version
        if not run.is_forecast_outdated:
            text = combined(*stored, run.settings, Needs())
        elif not (changed := differences(*stored, today)):
            text = today
        elif not keep_settings:
            text = today
            notes[
                f"had other model settings before ({first_few(changed)}); today's apply now. With "
                "--keep-settings, `recompute` computes each date under its own."
            ] += 1
        else:
            try:
                text = combined(*stored, today, needs_of(batch, run, settings_of(*stored)))
            except ZinsriskError as error:
                batch.messages.failures.append(_cannot_keep(run.as_of, str(error)))
                continue
            needed = differences(*stored, text)
            but = f" From today's they take {first_few(needed)}, which their input needs."
            notes[
                f"keep their model settings, which differ from today's in {first_few(changed)}."
                + (but if needed else "")
            ] += 1
        chosen.setdefault(text, []).append(to_day(run.as_of))
    batch.messages.notes += [f"{count:,} date(s) {note}" for note, count in notes.items()]
    return chosen


def with_curve(batch: Batch, history: MarketHistory, days: list[int]) -> list[int]:
    """Return the days that the leading curve has quotes for, and record a failure for the rest.

    Under kept settings, a curve may have lost its quotes, for example because it was renamed.
    """
    cause = f"their curve {history.factors.curves[history.lead]} has no quotes of that date"
    quoted = [day for day in days if history.has_date(day, batch.settings.calendar_month_ends)]
    missing = map(to_date, sorted(set(days) - set(quoted)))
    batch.messages.failures += [_cannot_keep(as_of, cause) for as_of in missing]
    return quoted


def _cannot_keep(as_of: date, cause: str) -> str:
    return (
        f"{as_of} cannot be computed under the model settings that it had: {cause}. "
        f"`zinsrisk run --date {as_of}` computes it under today's."
    )
