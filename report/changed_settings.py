"""Say which settings that affect a figure differ between two runs."""

import tomllib
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from typing import Any

from ..analytics.parameters.parameters import Parameters
from ..inputs.settings import settings_of_run
from ..schemas.errors import ZinsriskError
from .language import long_date, number, say
from .reported_run import ReportedRun

_MOST_NAMED = 8
_NOT_IN_INCOME_OR_VALUE = ("var", "key_rates", "gap_buckets", "solvency")
Key = tuple[str, ...]


def changed_settings(night: ReportedRun, earlier: date) -> str:
    """Return a sentence on the settings of income and value that have changed since a date.

    It is empty if none has.
    """
    runs = night.frame(
        "SELECT settings, version FROM runs WHERE is_current AND as_of = $day", day=earlier
    )
    texts = runs.row(0), (night.run["settings"], night.run["version"])
    old, new = (dict(_leaves(tomllib.loads(text))) for text, _ in texts)
    stated = [*(new | old)]
    # With the defaults filled in, a value that is only written out is no change.
    with suppress(ZinsriskError):
        old, new = (dict(_leaves(settings_of_run(*run).model_dump(mode="json"))) for run in texts)
    changes = [
        say(
            "phrase.from_to", name=".".join(key), old=_shown(old.get(key)), new=_shown(new.get(key))
        )
        for key in new | old
        if old.get(key) != new.get(key) and _matters(key) and _is_stated(key, stated)
    ]
    if not changes:
        return ""
    sentence = say(
        "phrase.changed_settings", date=long_date(earlier), changes="; ".join(changes[:_MOST_NAMED])
    )
    more = len(changes) - _MOST_NAMED
    return f"{sentence} {say('headline.more', count=more)}" if more > 0 else sentence


def _leaves(table: dict[str, Any], path: Key = ()) -> Iterator[tuple[Key, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _leaves(value, (*path, key))
        else:
            yield (*path, key), value


def _matters(key: Key) -> bool:
    is_model = key[0] in Parameters.model_fields and key[0] not in _NOT_IN_INCOME_OR_VALUE
    return is_model and key[2:3] != ("files",)


def _is_stated(key: Key, stated: list[Key]) -> bool:
    """Return whether either file gives a setting, so that a new table's defaults are left out."""
    return any(_folded(key)[: len(other)] == _folded(other) for other in stated)


def _folded(key: Key) -> list[str]:
    return [part.casefold() for part in key]


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_shown, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return number(value, ",.10g")
    return say("phrase.not_set") if value is None else str(value)
