"""Write phrases, numbers, dates and stored messages in the report's language.

The phrases and formats are in languages/CODE.toml, and the templates of stored messages are in
schemas/messages/.
"""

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
    """Set the language of everything that is written within the block.

    `stored_messages` maps the English text of each stored message to its code and parameters, as
    JSON.
    """
    tokens = _CODE.set(code), _STORED.set({} if stored_messages is None else stored_messages)
    try:
        yield
    finally:
        _CODE.reset(tokens[0])
        _STORED.reset(tokens[1])


@cache
def wording_of(code: str) -> dict[str, dict[str, Any]]:
    """Return the contents of a language's TOML file, by section and key."""
    return tomllib.loads(
        (files(str(__package__)) / "languages" / f"{code}.toml").read_text("utf-8")
    )


def entry(key: str) -> Any:
    """Return the current language's entry for a key such as `format.months`."""
    section, name = key.split(".", 1)
    return wording_of(_CODE.get())[section][name]


def say(key: str, **values: object) -> str:
    """Return the phrase for a key, with the values filled in.

    If the phrase has a singular and a plural, the value `count` chooses between them. Integers get
    thousands separators.
    """
    phrase = entry(key)
    if isinstance(phrase, list):
        phrase = phrase[values["count"] != 1]
    numbers = {name: number(value, ",") for name, value in values.items() if type(value) is int}
    text = phrase.format(**values | numbers)
    # The full stop of an abbreviation, such as "Tsd.", also ends its sentence.
    return text[:-1] if text.endswith("..") and not text.endswith("...") else text


def word(section: str, name: str, otherwise: str | None = None) -> str:
    """Return the label for an internal name, such as that of a measure or a status.

    A name without an entry, such as one that an extension has added, gives `otherwise`, or else the
    name with spaces for underscores.
    """
    return wording_of(_CODE.get())[section].get(name, otherwise or name.replace("_", " "))


def number(value: float, spec: str) -> str:
    """Format a number as `format` does, with the language's separators and a typographic minus."""
    return _localise_separators(format(value, spec)).replace("-", "−")


def percent(value: float, spec: str = "z,.1f") -> str:
    """Format a value that is already in percent, with the percent sign."""
    return say("format.percent", number=number(value, spec))


def unit_of(size: float) -> str:
    """Return the abbreviation for a thousand, a million and so on, given that number."""
    return entry("format.units")[[unit_size for unit_size, _ in UNITS].index(size)]


def amount(value: float, more_digits: int = 0) -> str:
    """Format an amount of money with three or more significant digits and a unit."""
    digits, size = scaled_amount(value, more_digits)
    return _localise_separators(digits).replace("-", "−") + unit_of(size)


def change(value: float) -> str:
    """Format an amount of money as `amount` does, with a plus sign if it is positive."""
    text = amount(value)
    return f"+{text}" if value > 0 and text != "0" else text


def long_date(day: date) -> str:
    """Format a date with the month's name, like "12 Mar 2025"."""
    month = entry("format.months")[day.month - 1]
    return entry("format.long_date").format(day=day.day, month=month, year=day.year)


def short_date(day: date) -> str:
    """Format a date in digits, like "2025-03-12" or "12.03.2025"."""
    return day.strftime(entry("format.date"))


def translated(text: str) -> str:
    """Return a warning or a reason in the report's language.

    A stored text is looked up exactly, so it must be passed whole. A text that was stored without a
    code, as releases before 0.3 did, stays in English.
    """
    if _CODE.get() == "en":
        return text
    text = stored_message(text)
    return text.in_language(_CODE.get(), _format_parameter) if isinstance(text, Message) else text


def stored_message(text: str) -> str:
    """Return a stored text as a `Message` with its code and parameters, if those are known."""
    if not isinstance(text, Message) and (stored := _STORED.get({}).get(text)):
        with suppress(KeyError):  # Its code or its parameters may have changed since.
            return Message.from_json(stored)
    return text


def _format_parameter(value: Any, spec: str) -> str:
    """Write a message's parameter. A text may itself be a message that was read from the store."""
    if isinstance(value, date):
        return short_date(value)
    return (
        translated(value) if isinstance(value, str) else _localise_separators(format(value, spec))
    )


def _localise_separators(digits: str) -> str:
    """Replace the English decimal point and thousands separator with those of the language."""
    return digits.translate(str.maketrans(".,", entry("format.separators")))
