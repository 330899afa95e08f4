"""Settings that say how files are read."""

import difflib
from collections.abc import Iterable
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, field_validator

from ..analytics.instruments.registry import position_table
from ..analytics.market.calibration.zero_rates import SVENSSON_PARAMETERS
from ..analytics.parameters.base import Table
from ..schemas.attributes import BUILT_IN
from ..schemas.tenors import read_volatility_label


class Spelling(Table):
    """Settings that resolve ambiguous formats in a file, and select the part to read."""

    date_order: Literal["day_first", "month_first"] | None = None
    decimal_separator: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
    where: str | None = None
    # Maps a column of the file to a zinsrisk column, or to "" if it is to be ignored.
    columns: dict[str, str] = Field(default_factory=dict)

    _tables: dict[str, str] = PrivateAttr(default_factory=dict)

    def setting(self, key: str) -> str:
        """Return the full name of a key, such as sources.core.compute.margin_bp."""
        return f"{self._tables.get(key, 'files')}.{key}"

    def over(self, usual: "Spelling", table: str) -> Self:
        """Return these settings, with each key that they leave out taken from `usual`.

        `table` is the name of the TOML table that these settings come from, for use in messages.
        """
        merged: dict[str, Any] = {}
        for key in set(type(self).model_fields) & set(type(usual).model_fields):
            specific, general = getattr(self, key), getattr(usual, key)
            merged[key] = general | specific if isinstance(specific, dict) else specific or general
            if key == "values":
                merged[key] = {
                    name: general.get(name, {}) | specific.get(name, {}) for name in merged[key]
                }
        combined = self.model_copy(update=merged)
        keys = ["where"] * bool(self.where) + [f"compute.{n}" for n in getattr(self, "compute", ())]
        combined._tables = usual._tables | dict.fromkeys(keys, table)
        return combined

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "ascii")
        except (LookupError, UnicodeError):
            raise ValueError(f"'{encoding}' is no encoding; write it like cp1252") from None
        return encoding


class Reading(Spelling):
    """Settings that map a bank's column names and values to those of zinsrisk."""

    values: dict[str, dict[str, str | int | float]] = Field(default_factory=dict)
    defaults: dict[str, str | int | float] = Field(default_factory=dict)
    compute: dict[str, str] = Field(default_factory=dict)

    _attributes: tuple[str, ...] = PrivateAttr(default=())

    @property
    def attributes(self) -> tuple[str, ...]:
        """The further columns that are kept as text."""
        return self._attributes

    def with_attributes(self, attributes: Iterable[str]) -> Self:
        """Return these settings for a file in which the given attributes are kept."""
        reading = self.model_copy()
        reading._attributes = tuple(name for name in attributes if name not in BUILT_IN)
        return reading

    def check_columns(self, attributes: Iterable[str]) -> None:
        """Raise a `ValueError` if a mapping fills neither a position column nor an attribute."""
        known = [*position_table().schema.columns, *attributes]
        for name in (
            *filter(None, self.columns.values()),
            *self.values,
            *self.defaults,
            *self.compute,
        ):
            if name not in known:
                nearest = difflib.get_close_matches(name.lower(), known, n=1, cutoff=0)[0]
                raise ValueError(
                    f"'{name}' is no position column; did you mean {nearest}? "
                    '(A column is mapped as "Name in the file" = "our_name", and computed as '
                    'our_name = "expression". A column of your own must be listed in `attributes`.)'
                )


class Source(Reading):
    """The settings of one system that delivers positions."""

    max_age_days: int = Field(0, ge=0)


QUOTE_ROLES = (
    "date",
    "tenor",
    "value",
    "bid",
    "ask",
    "underlying",
    "strike_offset_bp",
    "strike_pct",
)


class QuoteFiles(Spelling):
    """Settings for market data files whose layout is not recognised automatically."""

    unit: Literal["percent", "fraction", "bp"] | None = None
    # The unit of tenors that are bare numbers, if their title names none.
    tenor_unit: Literal["days", "weeks", "months", "years"] | None = None
    # The title of the column to take, in a file with one curve in each column.
    column: str | None = Field(default=None, min_length=1)

    @field_validator("columns")
    @classmethod
    def _known_roles(cls, columns: dict[str, str]) -> dict[str, str]:
        for ours in columns.values():
            is_known = ours in ("", "expiry", *QUOTE_ROLES, *SVENSSON_PARAMETERS)
            if not (is_known or read_volatility_label(ours)):
                raise ValueError(
                    f"'{ours}' is not a tenor like 10Y, and none of {', '.join(QUOTE_ROLES)}"
                )
        return {theirs: "tenor" if ours == "expiry" else ours for theirs, ours in columns.items()}


class SeriesFiles(Table):
    """The `files` table in the settings of a market data series."""

    files: QuoteFiles = QuoteFiles()
