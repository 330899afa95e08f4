"""Build the settings for `recompute --keep-settings` from a date's own and today's.

The model settings are those of the engine (`Parameters`) and the defaults of limits. All others
say how input is read and checked, what is kept and who is notified. For those, today's always
apply.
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
    """The parts of today's model settings that a date's corrected input needs."""

    tables: frozenset[Key] = frozenset()
    """Tables to add unless the date has them, such as a curve that a corrected position names."""
    choices: frozenset[tuple[str, str, Any]] = frozenset()
    """Values to add to a list, such as ("var", "models", "historical") for a limit on it."""
    redelivered: frozenset[Key] = frozenset()
    """Series whose history was replaced, so that today's settings say what their quotes mean."""


def model_differences(one: Settings, other: Settings) -> list[str]:
    """Return the names of the model settings that differ, such as estimation.decay."""
    first, second = _model_values(one), _model_values(other)
    keys = [key for key in first | second if first.get(key) != second.get(key)]
    # The order of the tables matters, because random draws are assigned to the series in it.
    keys += [(table,) for table in _SERIES if _is_reordered(one, other, table)]
    whole_tables = (key if key in first and key in second else key[:2] for key in keys)
    return list(dict.fromkeys(".".join(key) for key in whole_tables))


def other_differences(one: Settings, other: Settings) -> list[str]:
    """Return the names of the tables and keys that differ and are no model settings."""
    names = [
        n for n in Settings.model_fields if n not in _MODEL and getattr(one, n) != getattr(other, n)
    ]
    return names + [
        f"{table}.{name}.files"
        for table in _SERIES
        for name, series in getattr(one, table).items()
        if getattr(other, table).get(name, series).files != series.files
    ]


def kept_text(run_text: str, version: str, todays_text: str, needs: Needs) -> str:
    """Return the TOML settings under which to recompute a run whose settings were `run_text`.

    If the combination equals one of the two given texts, that text is returned with its comments.
    Raise `ZinsriskError` if the combination is not valid.
    """
    run_tables, today = _with_old_defaults(run_text, version), tomllib.loads(todays_text)
    kept = {key: value for key, value in run_tables.items() if key in _MODEL}
    kept |= {key: deepcopy(value) for key, value in today.items() if key not in _MODEL}
    _add_tables(kept, today, needs, settings_of_run(run_text, version), parse_settings(todays_text))
    for table in _SERIES:
        for name in kept.get(table, {}).keys() & today.get(table, {}).keys():
            is_new = (table, name) in needs.redelivered
            _copy_keys(kept[table][name], today[table][name], "files", *_MEANING_OF_QUOTES * is_new)
    if "fixings" in kept:
        # Drop the fixings of curves and indices that the kept settings do not have.
        following = {name for name, index in kept.get("indices", {}).items() if "follows" in index}
        unknown = kept["fixings"].keys() - kept["curves"].keys() - following
        kept["fixings"] = {
            name: fixing for name, fixing in kept["fixings"].items() if name not in unknown
        }
    text = _HEADING + toml_text(kept)
    settings = parse_settings(text, "the kept settings")
    for original in (todays_text, run_text):
        if (other := parse_settings(original)) == settings and not model_differences(
            other, settings
        ):
            return original
    return text


def _add_tables(
    kept: dict[str, Any],
    today: dict[str, Any],
    needs: Needs,
    run_settings: Settings,
    todays: Settings,
) -> None:
    """Add to `kept` the tables and list entries of today's settings that the input needs."""
    wanted = _with_prerequisites(needs.tables | needs.redelivered, todays)
    for table in ("indices", *_SERIES, "products", "stress", "benchmarks"):
        names = zip(getattr(todays, table), today.get(table, {}).values(), strict=True)
        for name, content in names:
            if (table, name) in wanted and name not in getattr(run_settings, table):
                kept.setdefault(table, {})[name] = deepcopy(content)
    for name in kept["curves"].keys() - run_settings.curves.keys():
        # An added curve must not become the default for positions that name no curve.
        if usual := run_settings.default_curve(todays.curves[name].currency):
            kept["curves"][usual]["default"] = True
            kept["curves"][name].pop("default", None)
    for table, key, value in sorted(needs.choices):
        listed = kept.setdefault(table, {}).setdefault(
            key, [*getattr(getattr(run_settings, table), key)]
        )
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


def _copy_keys(table: dict[str, Any], source: dict[str, Any], *keys: str) -> None:
    """Copy these keys from `source` to `table`, and remove those that `source` does not have."""
    for key in keys:
        if key in source:
            table[key] = source[key]
        else:
            table.pop(key, None)


def _with_old_defaults(text: str, version: str) -> dict[str, Any]:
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
    """Return the value of each model setting by its path, without the settings for files."""
    values = _leaves(settings.model_dump(mode="json", include=set(_MODEL)), ())
    return {key: value for key, value in values if not (key[0] in _SERIES and key[2] == "files")}


def _leaves(table: dict[str, Any], path: Key) -> Iterator[tuple[Key, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _leaves(value, (*path, key))
        else:
            yield (*path, key), value


def _is_reordered(one: Settings, other: Settings, table: str) -> bool:
    first, second = list(getattr(one, table)), list(getattr(other, table))
    return first != second and sorted(first) == sorted(second)
