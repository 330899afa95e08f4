"""Attributes: the user's own columns of positions, such as an issuer, which are kept as text."""

from collections.abc import Collection, Iterable, Sequence

import polars as pl

from . import terms
from .misspellings import nearest
from .text import name_key

NO_VALUE = "(none)"
"""The value to which a position with an empty attribute belongs."""
EVERY_VALUE = "*"
"""In a limit's `slice`, this stands for each value separately."""
BUILT_IN = tuple(term.name for term in (terms.TYPE, terms.PRODUCT, terms.CURRENCY, terms.BOOK))
"""The position columns that can be sliced without being listed in the settings."""
SEPARATOR = "\x1f"
"""Joins a position's attributes in the store. It cannot occur in a name or a value."""
_PREFIX = "attribute:"


def column_of(attribute: str) -> str:
    """Return the name of the column that holds an attribute in a frame of positions."""
    return attribute if attribute in BUILT_IN else _PREFIX + attribute


def attributes_in(columns: Iterable[str]) -> list[str]:
    """Return the names of the user's attributes that a frame with these columns holds."""
    return [name.removeprefix(_PREFIX) for name in columns if name.startswith(_PREFIX)]


def value_of(attribute: str, columns: Collection[str]) -> pl.Expr:
    """Return each position's value of an attribute, in a frame with these columns."""
    if (column := column_of(attribute)) not in columns:
        return pl.repeat(NO_VALUE, pl.len())
    return pl.col(column).cast(pl.String).fill_null(NO_VALUE)


def packed(attributes: Sequence[str], columns: Collection[str]) -> dict[str, pl.Expr]:
    """Return the two columns in which the store keeps the names and values of attributes."""
    if not attributes:
        return dict.fromkeys(("attribute_names", "attribute_values"), pl.lit(None, pl.String))
    values = [value_of(name, columns) for name in attributes]
    return {
        "attribute_names": pl.lit(SEPARATOR.join(attributes)),
        "attribute_values": pl.concat_str(values, separator=SEPARATOR),
    }


def known_attribute(name: str, listed: Iterable[str]) -> str | None:
    """Return the attribute that a name stands for, whatever its case and spacing, or None."""
    return {name_key(known): known for known in (*BUILT_IN, *listed)}.get(name_key(name))


def advice_on_attribute(name: str, listed: Iterable[str]) -> str:
    """Return the sentence that says that a name is no attribute, and which one was meant."""
    known = [*dict.fromkeys([*listed, *BUILT_IN])]
    if similar := nearest(name, known):
        return f"'{name}' is no attribute; did you mean {similar}?"
    return (
        f"'{name}' is no attribute; known: {', '.join(known)}. To keep a further column of the "
        f'position files, list it at the top of zinsrisk.toml, as in attributes = ["{name}"]'
    )


def slice_name(attribute: str, value: str) -> str:
    """Return the name of a slice, such as `issuer=ACME`."""
    return f"{attribute}={value}"


def slice_parts(name: str) -> tuple[str, str]:
    """Return the attribute and the value in a slice's name. The value is empty if it has none."""
    attribute, _, value = name.partition("=")
    return attribute.strip(), value.strip()
