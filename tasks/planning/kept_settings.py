"""Combine the model settings that a date had with today's other settings.

The model settings are those of the engine (`Parameters`) and the defaults of limits. All others
say how input is read and checked, what is kept and who is told, and today's always apply.
"""

import tomllib
from collections.abc import Iterator
from copy import deepcopy
from typing import Any, NamedTuple

from ...analytics.parameters.parameters import Parameters
from ...inputs.settings import Settings, parse_settings, settings_of_run
from .toml_text import toml_text

Key = tuple[str, ...]
"""The path to a setting or a table, such as ("curves", "UST")."""

_MODEL = (*Parameters.model_fields, "limits")
_SERIES = ("curves", "volatilities")
_MEANING_OF_QUOTES = (
    *("quote", "compounding", "base", "index", "discount", "pair", "pip", "real"),
    *("shift_pct", "cap_index"),
)
_HEADING = "# The model settings of an earlier run, with the other settings of zinsrisk.toml.\n"


class Needs(NamedTuple):
    """What corrected input needs from today's model settings."""

    tables: frozenset[Key] = frozenset()
    """Tables to add unless the date has them, such as a curve that a corrected position names."""
    choices: frozenset[tuple[str, str, Any]] = frozenset()
    """Values to add to a list, such as ("var", "models", "historical") for a limit on it."""
    redelivered: frozenset[Key] = frozenset()
    """Series whose history was replaced, so that today's settings say what their quotes mean."""


def model_differences(one: Settings, other: Settings) -> list[str]:
    """Name the model settings in which two sets of settings differ, such as estimation.decay."""
    first, second = _model_values(one), _model_values(other)
    keys = [key for key in first | second if first.get(key) != second.get(key)]
    # Random draws are dealt to the series in the order of their tables.
    keys += [(table,) for table in _SERIES if _is_reordered(one, other, table)]
    whole_tables = (key if key in first and key in second else key[:2] for key in keys)
    return list(dict.fromkeys(".".join(key) for key in whole_tables))


def kept_text(own_text: str, version: str, todays_text: str, needs: Needs) -> str:
    """Return the settings under which to compute again a run that had `own_text`.

    If the combination equals one of the two given texts, that text is returned with its comments.
    Raises `ZinsriskError` if the combination is not valid.
    """
    own, today = _as_its_version_read(own_text, version), tomllib.loads(todays_text)
    kept = {key: value for key, value in own.items() if key in _MODEL}
    kept |= {key: deepcopy(value) for key, value in today.items() if key not in _MODEL}
    _add_tables(kept, today, needs, settings_of_run(own_text, version), parse_settings(todays_text))
    for table in _SERIES:
        for name in kept.get(table, {}).keys() & today.get(table, {}).keys():
            is_new = (table, name) in needs.redelivered
            _take(kept[table][name], today[table][name], "files", *_MEANING_OF_QUOTES * is_new)
    if "fixings" in kept:
        # Files of the curves that the date does not know are no concern of it.
        unknown = today["curves"].keys() - kept["curves"].keys()
        kept["fixings"] = {name: of for name, of in kept["fixings"].items() if name not in unknown}
    text = _HEADING + toml_text(kept)
    settings = parse_settings(text, "the kept settings")
    for given in (todays_text, own_text):
        if (other := parse_settings(given)) == settings and not model_differences(other, settings):
            return given
    return text


def _add_tables(
    kept: dict[str, Any], today: dict[str, Any], needs: Needs, own: Settings, todays: Settings
) -> None:
    wanted = _with_prerequisites(needs.tables | needs.redelivered, todays)
    for table in ("indices", *_SERIES, "products", "stress"):
        names = zip(getattr(todays, table), today.get(table, {}).values(), strict=True)
        for name, content in names:
            if (table, name) in wanted and name not in getattr(own, table):
                kept.setdefault(table, {})[name] = deepcopy(content)
    for name in kept["curves"].keys() - own.curves.keys():
        # A further curve must not take the positions that name none.
        if usual := own.default_curve(todays.curves[name].currency):
            kept["curves"][usual]["default"] = True
            kept["curves"][name].pop("default", None)
    for table, key, value in sorted(needs.choices):
        listed = kept.setdefault(table, {}).setdefault(key, [*getattr(getattr(own, table), key)])
        listed.append(value)


def _with_prerequisites(tables: frozenset[Key], settings: Settings) -> set[Key]:
    """Add the curves and indices that these tables refer to, directly or through others."""
    found, waiting = set[Key](), list(tables)
    while waiting:
        table, name = key = waiting.pop()
        if key in found or name not in getattr(settings, table):
            continue
        found.add(key)
        if table == "curves":
            waiting += [("curves", other) for other in settings.rests_on(name)]
            waiting.append(("indices", settings.curves[name].index))
        elif table == "volatilities":
            waiting.append(("indices", settings.volatilities[name].cap_index or ""))
        elif table == "stress":
            waiting += [("curves", curve) for curve in settings.stress[name].curves]
    return found


def _take(table: dict[str, Any], source: dict[str, Any], *keys: str) -> None:
    for key in keys:
        if key in source:
            table[key] = source[key]
        else:
            table.pop(key, None)


def _as_its_version_read(text: str, version: str) -> dict[str, Any]:
    """Parse a run's settings, and spell out the defaults that have changed since its version."""
    tables, now = tomllib.loads(text), _model_values(parse_settings(text))
    for (*path, last), value in _model_values(settings_of_run(text, version)).items():
        if value != now.get((*path, last)):
            table = tables
            for key in path:
                table = table.setdefault(key, {})
            table[last] = value
    return tables


def _model_values(settings: Settings) -> dict[Key, Any]:
    values = _leaves(settings.model_dump(mode="json", include=set(_MODEL)), ())
    return {key: of for key, of in values if not (key[0] in _SERIES and key[2] == "files")}


def _leaves(table: dict[str, Any], path: Key) -> Iterator[tuple[Key, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _leaves(value, (*path, key))
        else:
            yield (*path, key), value


def _is_reordered(one: Settings, other: Settings, table: str) -> bool:
    first, second = list(getattr(one, table)), list(getattr(other, table))
    return first != second and sorted(first) == sorted(second)
