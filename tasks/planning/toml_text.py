"""Write settings as TOML. The standard library only reads it."""

import json
import re
from collections.abc import Iterator
from datetime import date, time
from typing import Any


def toml_text(tables: dict[str, Any]) -> str:
    """Return text that `tomllib.loads` turns into these tables again."""
    return "\n".join(_lines(tables, ())).lstrip("\n") + "\n"


def _lines(table: dict[str, Any], path: tuple[str, ...]) -> Iterator[str]:
    plain = {key: value for key, value in table.items() if not isinstance(value, dict)}
    if path and (plain or not table):
        yield f"\n[{'.'.join(map(_key, path))}]"
    yield from _pairs(plain)
    for key, value in table.items():
        if key not in plain:
            yield from _lines(value, (*path, key))


def _pairs(table: dict[str, Any]) -> list[str]:
    return [f"{_key(key)} = {_value(value)}" for key, value in table.items()]


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, date | time):
        return value.isoformat()
    # JSON spells texts, numbers and truth values as TOML does, but leaves one control character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
