"""The result of reading a file: its rows, rejections and warnings, or a refusal."""

from dataclasses import dataclass, field

import polars as pl

from ..schemas.data_warnings import Check, DataWarning
from ..schemas.errors import ZinsriskError
from ..schemas.text import encodable


class FileRefused(ZinsriskError):
    """Raised when no part of a file can be used."""

    def __init__(self, cause: str, line: int | None = None, file: str = "") -> None:
        super().__init__(cause, line, file)
        self.cause, self.line, self.file = cause, line, file

    def __str__(self) -> str:
        place = ", ".join(filter(None, [self.file, f"line {self.line}" if self.line else ""]))
        return encodable(f"{place}: {self.cause}" if place else self.cause)


def first_line(error: BaseException) -> str:
    """Return the type and first line of an error, shortened to fit in a message."""
    return f"{type(error).__name__}: {error}".splitlines()[0][:200]


@dataclass
class Notes:
    """The details and warnings that are collected while a file is read.

    `how` says how the file was interpreted, such as its encoding and separator. `zinsrisk check`
    prints it.
    """

    how: dict[str, str] = field(default_factory=dict)
    warnings: list[DataWarning] = field(default_factory=list)

    def warn(self, check: Check, *messages: str) -> None:
        """Add a warning of this check for each message."""
        self.warnings += [DataWarning(check, message) for message in messages]


@dataclass(frozen=True)
class Loaded:
    """The good rows of a file, one rejection for each bad row or quote, and how it was read."""

    rows: pl.DataFrame
    rejected: pl.DataFrame
    notes: Notes
