"""Settings that say how files are read."""

import difflib
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from ..analytics.instruments.registry import position_table
from ..analytics.market.calibration.zero_rates import SVENSSON_PARAMETERS
from ..analytics.parameters.base import Table
from ..schemas.tenors import read_volatility_label


class Spelling(Table):
    """What settles an ambiguous file, and which part of it is read."""

    date_order: Literal["day_first", "month_first"] | None = None
    decimal_separator: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
    where: str | None = None
    # The file's column to ours, or to "" for one that is to be ignored.
    columns: dict[str, str] = Field(default_factory=dict)

    _tables: dict[str, str] = PrivateAttr(default_factory=dict)

    def setting(self, key: str) -> str:
        """The full name of one of its keys, such as sources.core.compute.margin_bp."""
        return f"{self._tables.get(key, 'files')}.{key}"

    def over(self, usual: "Spelling", table: str) -> Self:
        """With the `usual` settings where it has none, key by key; `table` is its own name."""
        merged: dict[str, Any] = {}
        for key in set(type(self).model_fields) & set(type(usual).model_fields):
            own, other = getattr(self, key), getattr(usual, key)
            merged[key] = other | own if isinstance(own, dict) else own or other
            if key == "values":
                merged[key] = {
                    name: other.get(name, {}) | own.get(name, {}) for name in merged[key]
                }
        found = self.model_copy(update=merged)
        keys = ["where"] * bool(self.where) + [f"compute.{n}" for n in getattr(self, "compute", ())]
        found._tables = usual._tables | dict.fromkeys(keys, table)
        return found

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "ascii")
        except (LookupError, UnicodeError):
            raise ValueError(f"'{encoding}' is no encoding; write it like cp1252") from None
        return encoding


class Reading(Spelling):
    """How a bank's own names and values map to ours."""

    values: dict[str, dict[str, str]] = Field(default_factory=dict)
    defaults: dict[str, str | int | float] = Field(default_factory=dict)
    compute: dict[str, str] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _known_columns(self) -> Self:
        known = list(position_table().schema.columns)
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
                    'our_name = "expression".)'
                )
        return self


class Source(Reading):
    """One system that feeds positions."""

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
    """For files of market data that are not recognised."""

    unit: Literal["percent", "fraction", "bp"] | None = None

    @field_validator("columns")
    @classmethod
    def _known_roles(cls, columns: dict[str, str]) -> dict[str, str]:
        for ours in columns.values():
            is_known = ours in ("", "expiry", *QUOTE_ROLES, *SVENSSON_PARAMETERS)
            if not (is_known or read_volatility_label(ours)):
                raise ValueError(
                    f"'{ours}' is no tenor like 10Y, and none of {', '.join(QUOTE_ROLES)}"
                )
        return {theirs: "tenor" if ours == "expiry" else ours for theirs, ours in columns.items()}


class SeriesFiles(Table):
    """The table `files` of a series."""

    files: QuoteFiles = QuoteFiles()
