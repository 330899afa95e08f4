"""Read and validate a workspace's settings file, `zinsrisk.toml`."""

import difflib
import tomllib
import typing
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BaseModel,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from ..analytics.conventions.calendars import holidays_of
from ..analytics.parameters.base import Table
from ..analytics.parameters.checks import Checks
from ..analytics.parameters.curves import CurveSpec
from ..analytics.parameters.parameters import Parameters, VolatilitySpec
from ..analytics.portfolio.desks import TOTAL
from ..schemas.attributes import advice_on_attribute, known_attribute
from ..schemas.errors import ZinsriskError
from ..schemas.text import name_key
from ..schemas.vocabulary import desk_path
from .destinations import Destinations
from .file_settings import Reading, SeriesFiles, Source

SETTINGS_FILE = "zinsrisk.toml"


class History(Table):
    """Settings for what the history keeps, and for how long."""

    position_dates: int = Field(default=30, ge=1)
    report_dates: int | None = Field(default=None, ge=1)
    keep_settings: bool = False
    """Whether `recompute` computes each date under the model settings that it had."""


class Limits(Table):
    """Defaults for the rows of a limit file."""

    warn_pct: float = Field(default=80.0, gt=0, le=100)


class Incidents(Table):
    """Settings for the register of breaches, exceptions and warnings."""

    escalate_after_days: int = Field(default=5, ge=1, le=1000)
    """After how many weekdays an incident that still waits for a person alerts again."""


class Slicing(Table):
    """The desks within which the risk of each value of an attribute is computed every night."""

    desks: tuple[str, ...] = Field(default=(TOTAL,), min_length=1)

    @field_validator("desks")
    @classmethod
    def _desk_paths(cls, desks: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(map(desk_path, desks)))


def _with_known_columns(reading: Reading, info: ValidationInfo) -> Reading:
    reading.check_columns(info.data.get("attributes", ()))
    return reading


class Pnl(Table):
    """Settings for how the files of reported P&L are combined."""

    sources: tuple[str, ...] = ()
    """The subfolders of inbox/pnl whose figures add up."""

    @field_validator("sources")
    @classmethod
    def _folder_names(cls, sources: tuple[str, ...]) -> tuple[str, ...]:
        for name in sources:
            if not name or name.startswith(".") or "/" in name:
                raise ValueError(f"'{name}' is no name of a subfolder of inbox/pnl, like \"bonds\"")
            if sources.count(name) > 1:
                raise ValueError(f"'{name}' is listed twice")
        return sources


class Schedule(Table):
    """When `zinsrisk serve` runs the night, and which quotes must have arrived by then."""

    cron: str = "0 2 * * *"
    timezone: str = "UTC"
    lag_days: int = Field(default=1, ge=0, le=10)
    calendar: str | None = None
    retries: int | None = Field(default=None, ge=0, le=100)
    retry_minutes: float = Field(default=15, gt=0, le=24 * 60)

    @model_validator(mode="after")
    def _valid(self) -> Self:
        if len(self.cron.split()) != 5:
            raise ValueError('cron has five fields, such as "0 2 * * *"')
        try:
            ZoneInfo(self.timezone)
        except (KeyError, ValueError, OSError):
            raise ValueError('timezone is a name such as "Europe/Berlin"') from None
        if self.calendar is not None and holidays_of(self.calendar) is None:
            raise ValueError('calendar is "TARGET", or a country or market code such as "US"')
        return self


class CurveSettings(CurveSpec, SeriesFiles):
    """A curve, and how its files are read."""


class VolatilitySettings(VolatilitySpec, SeriesFiles):
    """A series of implied volatilities, and how its files are read."""


class Settings(Parameters):
    """All settings: the model parameters, and those for files, history and notifications."""

    curves: dict[str, CurveSettings] = Field(min_length=1, max_length=100)  # pyright: ignore
    volatilities: dict[str, VolatilitySettings] = {}  # pyright: ignore
    fixings: dict[str, SeriesFiles] = {}
    title: str = ""
    language: Literal["en", "de"] = "en"
    """The language of the report and the workbook."""
    calendar_month_ends: bool = False
    """Whether a month's last day is computed on the last quotes, if it is no business day."""
    attributes: tuple[str, ...] = ()
    """Further columns of the position files, which are kept as text."""
    slices: dict[str, Slicing] = {}
    files: Annotated[Reading, AfterValidator(_with_known_columns)] = Reading()
    sources: dict[str, Annotated[Source, AfterValidator(_with_known_columns)]] = {}
    limits: Limits = Limits()
    incidents: Incidents = Incidents()
    pnl: Pnl = Pnl()
    history: History = History()
    checks: Checks = Checks()
    schedule: Schedule = Schedule()
    notify: Destinations = {}

    @field_validator("curves", "volatilities", mode="before")
    @classmethod
    def _from_parameters(cls, tables: Any) -> Any:
        """Convert model objects to dicts, so that a caller may pass those of a `Parameters`."""
        if not isinstance(tables, dict):
            return tables
        return {
            name: table.model_dump(exclude_unset=True) if isinstance(table, BaseModel) else table
            for name, table in tables.items()
        }

    @field_validator("attributes")
    @classmethod
    def _attribute_names(cls, attributes: tuple[str, ...]) -> tuple[str, ...]:
        keys = [name_key(name) for name in attributes]
        for name, key in zip(attributes, keys, strict=True):
            if not key or name != name.strip() or "=" in name or not name.isprintable():
                raise ValueError(f"'{name}' cannot name an attribute; take a name like \"issuer\"")
            if keys.count(key) > 1:
                raise ValueError(f"'{name}' is listed twice")
        return tuple(known_attribute(name, ()) or name for name in attributes)

    @field_validator("slices")
    @classmethod
    def _slices_of_attributes(
        cls, slices: dict[str, Slicing], info: ValidationInfo
    ) -> dict[str, Slicing]:
        if (listed := info.data.get("attributes")) is None:
            return slices  # The list of attributes has an error of its own.
        by_attribute = {}
        for name, slicing in slices.items():
            if (attribute := known_attribute(name, listed)) is None:
                raise ValueError(advice_on_attribute(name, listed))
            if by_attribute.setdefault(attribute, slicing) is not slicing:
                raise ValueError(f"{attribute} has two tables")
        return by_attribute

    @model_validator(mode="after")
    def _fixings_have_curves(self) -> Self:
        if unknown := set(self.fixings) - set(self.fixing_series):
            raise ValueError(
                f"fixings.{min(unknown)} is not named after a [curves.NAME] table, or after an "
                "index that follows a curve"
            )
        return self


def load_settings(workspace: Path) -> Settings:
    """Return the settings of a workspace, or raise a `ZinsriskError` that says what is wrong."""
    return parse_settings(settings_text(workspace), str(workspace / SETTINGS_FILE))


def settings_text(workspace: Path) -> str:
    """Return the text of a workspace's settings file, or raise `ZinsriskError`."""
    path = workspace / SETTINGS_FILE
    if not path.is_file():
        raise ZinsriskError(
            f"{path} does not exist. Name the workspace with --workspace, "
            "or make one with `zinsrisk init DIR`."
        )
    return settings_file_text(path)


def settings_file_text(path: Path) -> str:
    """Return the text of a file of settings, which may be saved as UTF-8 or UTF-16."""
    content = path.read_bytes()
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        raise ZinsriskError(f"{path}: not UTF-8 text; save it as UTF-8") from None


def parse_settings(text: str, name: str = SETTINGS_FILE) -> Settings:
    """Parse and validate settings in TOML. Error messages call the file `name`."""
    try:
        return Settings.model_validate(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise ZinsriskError(f"{name}: {error}") from None
    except ValidationError as error:
        messages = (f"{name}{_describe(problem, text)}" for problem in error.errors())
        raise ZinsriskError("\n".join(messages)) from None


def settings_of_run(text: str, version: str) -> Settings:
    """Parse a stored run's settings, with the defaults of the version that computed it."""
    if not version.startswith("0.1."):
        return parse_settings(text)
    tables = tomllib.loads(text)
    tables.setdefault("banking", {}).setdefault("own_funds_in_value", True)
    tables.setdefault("irrbb", {}).setdefault("calibration", "d578")
    return Settings.model_validate(tables)


def _describe(problem: Any, text: str) -> str:
    """Return a pydantic error's line, key and cause, as text to follow the file's name."""
    # Among the keys, pydantic also names the alternatives of a union that it tried.
    keys = [
        key
        for key in problem["loc"]
        if isinstance(key, str) and not key.startswith(("function-", "dict[")) and key != "float"
    ]
    cause = problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "extra_forbidden":
        nearest = difflib.get_close_matches(keys[-1], _known_keys(keys[:-1]), n=1, cutoff=0)
        cause = "unknown key" + "".join(f"; did you mean {key}?" for key in nearest)
    elif problem["type"] == "missing":
        cause = "is required"
    line = _line_of(keys, text)
    return ": ".join([f", line {line}" if line else "", *([".".join(keys)] if keys else []), cause])


def _known_keys(table: list[str]) -> list[str]:
    """Return the keys that are allowed in the settings table with this path."""
    model: Any = Settings
    for key in table:
        if typing.get_origin(model) is dict:
            model = typing.get_args(model)[1]
        else:
            model = getattr(model.model_fields.get(key), "annotation", None)
        while typing.get_origin(model) not in (dict, None):
            model = typing.get_args(model)[0]
    is_table = isinstance(model, type) and issubclass(model, BaseModel)
    return list(model.model_fields) if is_table else []


def _line_of(keys: list[str], text: str) -> int | None:
    """Return the number of the line that sets a key, or else of the one that opens its table."""
    table: list[str] = []
    found = None
    for number, line in enumerate(text.splitlines(), 1):
        line = line.strip()
        if line.startswith("["):
            table = [part.strip(' "') for part in line.lstrip("[").split("]")[0].split(".")]
            if table == keys[: len(table)] or (found is None and table[: len(keys)] == keys != []):
                found = number
        elif [*table, line.split("=")[0].strip(' "')] == keys:
            return number
    return found
