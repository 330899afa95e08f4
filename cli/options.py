"""Arguments that several commands share, and the exit statuses."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import Parameter, Token

DONE, FAILED, WRONG_USAGE, INCOMPLETE, BREACHED, DIFFERS = range(6)
HERE = Path()

DATE_HELP = "YYYY-MM-DD or DD.MM.YYYY"
_DOTTED = re.compile(r"(\d{1,2})\.(\d{1,2})\.(\d{4})")
_SLASHED = re.compile(r"\d{1,2}/\d{1,2}/\d{2,4}")
# Three numbers with two separators are meant as a date; a number of years or a tenor has fewer.
_LIKE_A_DATE = r"\d+[-./]\d+[-./]\d+"
_REPLAY = re.compile(rf"({_LIKE_A_DATE})\.\.({_LIKE_A_DATE})")
_DATE_FORMS = "write it like 2022-04-01 or 01.04.2022"
_POWERS = {"k": 3, "m": 6, "bn": 9, "tn": 12}
_WITH_UNIT = re.compile(rf"([-+]?\d*\.?\d+)({'|'.join(_POWERS)})", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")


def read_date(text: str) -> date:
    """Parse an ISO date or day.month.year, or raise a `ValueError` that says how to write one."""
    if _SLASHED.fullmatch(text):
        # Even 13/04/2022 is refused, or a script that uses slashes would fail only on some days.
        raise ValueError(f"{text} is ambiguous: slashes put day or month first; {_DATE_FORMS}")
    try:
        if dotted := _DOTTED.fullmatch(text):
            day, month, year = map(int, dotted.groups())
            return date(year, month, day)
        return date.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{text} is no date; {_DATE_FORMS}") from None


def read_amount(text: str) -> float:
    """Parse a number as zinsrisk prints it, or raise a `ValueError` that says how to write one."""
    plain = text.replace("−", "-")
    if short := _WITH_UNIT.fullmatch(plain):
        return float(Decimal(short[1]).scaleb(_POWERS[short[2].lower()]))
    with suppress(ValueError):
        return float(plain.replace(",", "") if _GROUPED.fullmatch(plain) else plain)
    raise ValueError(f"{text} is no amount; write it like 2200000, 2,200,000 or 2.2m")


def _amount(_: Any, tokens: Sequence[Token]) -> float:
    return read_amount(tokens[0].value)


def _day(_: Any, tokens: Sequence[Token]) -> date:
    return read_date(tokens[0].value)


def _whole(_: Any, tokens: Sequence[Token]) -> int:
    if not re.fullmatch("-?[0-9]+", text := tokens[0].value):
        raise ValueError(f"{text} is no whole number")
    return int(text)


def _horizon(_: Any, tokens: Sequence[Token]) -> str:
    """Return a horizon's text, with a date converted to ISO form."""
    text = tokens[0].value
    return str(read_date(text)) if re.fullmatch(_LIKE_A_DATE, text) else text


def _scenarios(_: Any, tokens: Sequence[Token]) -> tuple[str, ...]:
    """Return the scenarios' texts, with the dates of any replay converted to ISO form."""

    def in_iso(replay: re.Match[str]) -> str:
        return f"{read_date(replay[1])}..{read_date(replay[2])}"

    return tuple(_REPLAY.sub(in_iso, token.value) for token in tokens)


def _scenario(hint: Any, tokens: Sequence[Token]) -> str:
    return _scenarios(hint, tokens)[0]


Day = Annotated[date, Parameter(converter=_day)]
"""The type of every date argument: `Day`, `Day | None` or `Annotated[Day, Parameter(...)]`."""
Money = Annotated[float | None, Parameter(converter=_amount, allow_leading_hyphen=True)]
"""The type of every argument that is an amount, such as 2200000 or 2.2m."""
Horizon = Annotated[str | None, Parameter(converter=_horizon)]
"""A number of years, a tenor or a date. The command receives a date in ISO form."""
Scenario = Annotated[str | None, Parameter(converter=_scenario, allow_leading_hyphen=True)]
"""The text of a scenario. The command receives the dates of a replay in ISO form."""
Scenarios = Annotated[tuple[str, ...], Parameter(converter=_scenarios, allow_leading_hyphen=True)]

Workspace = Annotated[Path, Parameter(help="The workspace folder.", show_default=False)]
FormatName = Literal["table", "csv", "json"]
Format = Annotated[FormatName, Parameter(name="--format", help="How to print the result.")]
Cluster = Annotated[
    str | None, Parameter(help="Address of a Dask scheduler, such as tcp://127.0.0.1:8786.")
]
FailOnBreach = Annotated[bool, Parameter(help="Exit with status 4 if a limit is breached.")]
StoredDate = Annotated[
    Day | None, Parameter(name="--date", help=f"A computed date, {DATE_HELP}. Default: the latest.")
]
RunId = Annotated[
    int | None, Parameter(name="--run", converter=_whole, help="A run_id of the view runs.")
]
Restate = Annotated[
    bool, Parameter(help="Replace signed-off runs too. They stay on record with their signatures.")
]
FromDate = Annotated[Day | None, Parameter(name="--from", help=f"The first date, {DATE_HELP}.")]
ToDate = Annotated[Day | None, Parameter(name="--to", help=f"The last date, {DATE_HELP}.")]


class WrongUsage(Exception):
    """The arguments do not fit together."""


def check_range(from_date: date | None, to_date: date | None) -> None:
    """Raise `WrongUsage` if the first date is after the last."""
    if from_date and to_date and from_date > to_date:
        raise WrongUsage(f"--from {from_date} is after --to {to_date}")
