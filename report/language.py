"""The report's language. Its wording, numbers and dates all stand in languages/CODE.toml."""

import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from datetime import date
from functools import cache
from importlib.resources import files
from typing import Any

from ..schemas.messages.message import Message
from .amounts import UNITS, scaled_amount

_CODE = ContextVar("language", default="en")
_STORED: ContextVar[Mapping[str, str]] = ContextVar("stored_messages")


@contextmanager
def use_language(code: str, stored_messages: Mapping[str, str] | None = None) -> Iterator[None]:
    """Write everything within this block in a language.

    `stored_messages` has the JSON of the history's messages, by their English text.
    """
    tokens = _CODE.set(code), _STORED.set(stored_messages or {})
    try:
        yield
    finally:
        _CODE.reset(tokens[0])
        _STORED.reset(tokens[1])


@cache
def wording_of(code: str) -> dict[str, dict[str, Any]]:
    return tomllib.loads(
        (files(str(__package__)) / "languages" / f"{code}.toml").read_text("utf-8")
    )


def entry(key: str) -> Any:
    """What the language has under a key such as `format.months`."""
    section, name = key.split(".", 1)
    return wording_of(_CODE.get())[section][name]


def say(key: str, **values: object) -> str:
    """A phrase with its values. One that is a pair has a singular and a plural, by `count`."""
    phrase = entry(key)
    if isinstance(phrase, list):
        phrase = phrase[values["count"] != 1]
    numbers = {name: number(value, ",") for name, value in values.items() if type(value) is int}
    return phrase.format(**values | numbers)


def word(section: str, name: str, otherwise: str | None = None) -> str:
    """For a name that the engine gives; it may be one that an extension has added."""
    return wording_of(_CODE.get())[section].get(name, otherwise or name.replace("_", " "))


def number(value: float, spec: str) -> str:
    """Python's format, with the language's separators and a typographic minus."""
    return _respelt(format(value, spec)).replace("-", "−")


def percent(value: float, spec: str = "z,.1f") -> str:
    """A number of percent, as the language writes it."""
    return say("format.percent", number=number(value, spec))


def unit_of(size: float) -> str:
    """The abbreviation of a thousand, a million and so on."""
    return entry("format.units")[[of for of, _ in UNITS].index(size)]


def amount(value: float) -> str:
    """Money in three digits."""
    digits, size = scaled_amount(value)
    return _respelt(digits).replace("-", "−") + unit_of(size)


def change(value: float) -> str:
    text = amount(value)
    return f"+{text}" if value > 0 and text != "0" else text


def long_date(day: date) -> str:
    """Like "12 Mar 2025"."""
    month = entry("format.months")[day.month - 1]
    return entry("format.long_date").format(day=day.day, month=month, year=day.year)


def short_date(day: date) -> str:
    """In figures, as the language writes it."""
    return day.strftime(entry("format.date"))


def translated(text: str) -> str:
    """Return a warning or a reason in the report's language.

    A text that was stored without a code, as releases before 0.3 did, stays in English.
    """
    if _CODE.get() == "en":
        return text
    if not isinstance(text, Message) and (stored := _STORED.get({}).get(text)):
        with suppress(KeyError):  # Its code or its parameters may have changed since.
            text = Message.from_json(stored)
    return text.in_language(_CODE.get(), _parameter) if isinstance(text, Message) else text


def _parameter(value: Any, spec: str) -> str:
    """Write a message's parameter. A text may itself be a message that was read from the store."""
    if isinstance(value, date):
        return short_date(value)
    return translated(value) if isinstance(value, str) else _respelt(format(value, spec))


def _respelt(digits: str) -> str:
    return digits.translate(str.maketrans(".,", entry("format.separators")))
