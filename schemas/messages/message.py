"""A message as a code with parameters, which can be written in any language."""

import json
import tomllib
from collections.abc import Callable, Mapping
from datetime import date
from functools import cache
from importlib.resources import files
from string import Formatter
from typing import Any, Self

import numpy as np

Template = str | list[str]
"""A text with `{fields}` as in `str.format`, or a singular and a plural chosen by `count`."""


@cache
def templates() -> dict[str, dict[str, Template]]:
    """Return the templates by code and language, from all TOML files in this folder."""
    sources = (entry for entry in files(str(__package__)).iterdir() if entry.name.endswith(".toml"))
    return {
        code: by_language
        for source in sources
        for code, by_language in tomllib.loads(source.read_text("utf-8")).items()
    }


class Message(str):
    """A message's English text, which also knows its code and its parameters.

    A parameter is a text, a number, a date, another message, or a list of these. A list is written
    with commas. Joining or formatting a message as a string gives a plain text, which is no longer
    translated, so pass it as a parameter instead.
    """

    code: str
    parameters: dict[str, Any]

    def __new__(cls, code: str, /, **parameters: Any) -> Self:
        parameters = {name: _plain(value) for name, value in parameters.items()}
        message = super().__new__(cls, _written(code, parameters, "en", format))
        message.code, message.parameters = code, parameters
        return message

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.code,), self.parameters

    def in_language(self, language: str, format_value: Callable[[Any, str], str] = format) -> str:
        """Return the text in a language. `format_value(value, spec)` writes a single parameter."""
        return _written(self.code, self.parameters, language, format_value)

    def to_json(self) -> str:
        """Return the code and the parameters as JSON."""
        return json.dumps(_encoded(self))

    @staticmethod
    def from_json(text: str) -> "Message":
        """Return the message that `to_json` has written."""
        return json.loads(text, object_hook=_decoded)


def json_of(text: str) -> str | None:
    """Return a message as JSON, or None for a plain text."""
    return text.to_json() if isinstance(text, Message) else None


def _written(
    code: str, parameters: Mapping[str, Any], language: str, format_value: Callable[[Any, str], str]
) -> str:
    def write(value: Any, spec: str) -> str:
        if isinstance(value, Message):
            return value.in_language(language, format_value)
        if isinstance(value, list):
            return ", ".join(write(entry, spec) for entry in value)
        return format_value(value, spec)

    template = templates()[code][language]
    if isinstance(template, list):
        template = template[parameters["count"] != 1]
    return "".join(
        literal + (write(parameters[name], spec or "") if name else "")
        for literal, name, spec, _ in Formatter().parse(template)
    )


def _plain(value: Any) -> Any:
    """Return a parameter as a type that JSON can hold, or as a date or a message."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return value if isinstance(value, str | int | float) or type(value) is date else str(value)


def _encoded(value: Any) -> Any:
    if isinstance(value, Message):
        parameters = {name: _encoded(entry) for name, entry in value.parameters.items()}
        return {"$code": value.code, **parameters}
    if isinstance(value, list):
        return [_encoded(entry) for entry in value]
    return {"$date": str(value)} if isinstance(value, date) else value


def _decoded(fields: dict[str, Any]) -> Message | date:
    if "$date" in fields:
        return date.fromisoformat(fields["$date"])
    return Message(fields.pop("$code"), **fields)
