"""Reading an input file of any kind."""

import hashlib
import json
from collections.abc import Generator, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pandera.polars as pa
import polars as pl

from ...analytics.market.factors.registry import block_in
from ...analytics.numerics.parallel import Mapper
from ...schemas.messages.message import Message
from ...schemas.text import listed, name_key
from ..file_contents import FileRefused, Loaded, Notes
from ..file_settings import QuoteFiles, Reading
from ..formats.detect import first_line, grids_of, read_bytes, read_grids
from ..formats.grid import Grid
from ..layouts.layout import Layout
from ..layouts.registry import curve_layout
from ..settings import CurveSettings, Settings, VolatilitySettings
from .blocks import read_in_blocks
from .headers import find_header, match_columns
from .market import read_curves, read_fixings, read_fx, read_series, read_volatilities
from .sheets import kind_by_content, kind_of, pick_sheet
from .tables import (
    read_balances,
    read_limits,
    read_pnl,
    read_positions,
    read_records,
    read_schedules,
)

_RECORDS = {
    "positions": read_positions,
    "limits": read_limits,
    "pnl": read_pnl,
    "balances": read_balances,
    "schedules": read_schedules,
}
_OTHER_BEGINNINGS = (".", "~$", "readme")
_OTHER_ENDINGS = (".part", ".partial", ".tmp", ".crdownload", ".filepart", ".swp", "~")
_OTHER_NAMES = ("thumbs.db", "desktop.ini")


def is_input_file(path: Path) -> bool:
    """False for hidden files, lock files, downloads under way and notes."""
    name = path.name.lower()
    return not (
        name.startswith(_OTHER_BEGINNINGS) or name.endswith(_OTHER_ENDINGS) or name in _OTHER_NAMES
    )


def read_file(path: Path, kind: str, name: str, settings: Settings) -> Loaded:
    """Read a file of the curve, series or position source `name`, or raise `FileRefused`."""
    with _refusing(path):
        if kind == "positions" and (
            loaded := read_in_blocks(path, reading_for(kind, name, settings))
        ):
            return loaded
        return _read(read_bytes(path), path, kind, name, settings)


def read_files(
    files: Iterable[tuple[Path, str, str]], settings: Settings, mapper: Mapper
) -> Generator[Loaded | FileRefused, None, None]:
    """Several at once, each given by its path, kind and name, and each read whole."""

    def content(path: Path) -> bytes | FileRefused:
        try:
            with _refusing(path):
                return read_bytes(path)
        except FileRefused as refusal:
            return refusal

    pieces = ((content(path), path, kind, name) for path, kind, name in files)
    yield from mapper(partial(_read_or_refused, settings), pieces)


def _read_or_refused(
    settings: Settings, file: tuple[bytes | FileRefused, Path, str, str]
) -> Loaded | FileRefused:
    data, path, kind, name = file
    try:
        return _read(data, path, kind, name, settings) if isinstance(data, bytes) else data
    except FileRefused as refusal:
        return refusal


def _read(data: bytes, path: Path, kind: str, name: str, settings: Settings) -> Loaded:
    """`path` only names the file, which may lie on another machine."""
    reading, files = reading_for(kind, name, settings), quote_files_for(kind, name, settings)
    with _refusing(path):
        spelling = reading if kind in _RECORDS else files
        grid = pick_sheet(grids_of(data, path.name, spelling.encoding), kind, spelling)
        match kind:
            case "curves":
                return read_curves(grid, files, settings.curves.get(name))
            case "fixings":
                if name not in settings.fixings and _fits(
                    grid, of_curve := quote_files_for("curves", name, settings)
                ):
                    files = of_curve
                return read_fixings(grid, files, settings.curves.get(name))
            case "volatilities":
                return read_volatilities(grid, files, settings.volatilities.get(name))
            case "fx":
                return read_fx(grid, files)
            case _ if kind in _RECORDS:
                return _RECORDS[kind](grid, reading)
            case _:
                block = block_in(kind)
                assert block, kind
                return read_series(grid, files, block.quotes)


def _fits(grid: Grid, files: QuoteFiles) -> bool:
    """Whether the file has every column that these settings name."""
    names = {name_key(cell) for row in grid.head for cell in row.cells}
    return bool(files.columns) and names.issuperset(map(name_key, files.columns))


def header_names(path: Path, schema: pa.DataFrameSchema, reading: Reading) -> set[str]:
    """The columns of a schema that a file has under our own names."""
    with _refusing(path):
        headers = (find_header(grid, schema, {}) for grid in read_grids(path, reading.encoding))
        return {name for of in headers if of for name in match_columns(of, schema, {})[0]}


def read_table(
    path: Path, schema: pa.DataFrameSchema, reading: Reading
) -> tuple[pl.DataFrame, pl.DataFrame, Notes]:
    """The good and the rejected rows of a file for a decision, under a schema of its own."""
    with _refusing(path):
        grids = read_grids(path, reading.encoding)
        fitting = [grid for grid in grids if find_header(grid, schema, reading.columns)]
        grid = pick_sheet(fitting or grids, "positions", reading)
        return *read_records(grid, schema, reading), grid.notes


def guess_kind(path: Path, settings: Settings) -> str:
    """The kind that a file's header suggests; wide volatilities cannot be told from a curve."""
    renamed = {
        theirs: ours
        for reading in (settings.files, *settings.sources.values())
        for theirs, ours in reading.columns.items()
    }
    with _refusing(path):
        grids = read_grids(path, settings.files.encoding)
        kinds = (*(kind_of(grid, renamed) for grid in grids), *map(kind_by_content, grids))
        if kind := next(filter(None, kinds), None):
            return kind
        raise FileRefused(
            "no header of a curve, positions, limits, P&L or FX rates; the file begins "
            f"{listed([*filter(None, grids[0].head[0].cells)])}. Say what it is with --kind, or "
            "draft a mapping of its columns with --suggest"
        )


def curve_layouts(path: Path, settings: Settings) -> list[Layout]:
    """The layout of a curve file, or of each of its sheets that has one."""
    with _refusing(path):
        return list(filter(None, map(curve_layout, read_grids(path, settings.files.encoding))))


def reading_digest(kind: str, name: str, settings: Settings) -> str:
    """A hash of those settings that bear on how a file is read."""
    specs: dict[str, Mapping[str, CurveSettings | VolatilitySettings]] = {
        "curves": settings.curves,
        "fixings": settings.curves,
        "volatilities": settings.volatilities,
    }
    spec = specs.get(kind, {}).get(name)
    keys = {"fixings": {"currency"}, "volatilities": {"quote"}}
    bearing = [
        reading_for(kind, name, settings).model_dump(exclude_defaults=True),
        spec and spec.model_dump(include=keys.get(kind, {"currency", "quote", "compounding"})),
    ]
    if getattr(spec, "real", False):
        bearing.append({"real": True})
    tables = (spec, settings.fixings.get(name) if kind == "fixings" else None)
    bearing += filter(None, (of and of.files.model_dump(exclude_defaults=True) for of in tables))
    return hashlib.sha256(json.dumps(bearing, sort_keys=True).encode()).hexdigest()


def reading_for(kind: str, name: str, settings: Settings) -> Reading:
    """The settings for a file of records. Only those of positions are mapped."""
    if kind == "positions":
        source = name or "default"
        own = settings.sources.get(source, Reading())
        return Reading(**own.model_dump(include=set(Reading.model_fields))).over(
            settings.files, f"sources.{source}"
        )
    return Reading(
        **settings.files.model_dump(include={"date_order", "decimal_separator", "encoding"})
    )


def quote_files_for(kind: str, name: str, settings: Settings) -> QuoteFiles:
    """The settings for a file of market data."""
    tables = {
        "curves": settings.curves,
        "fixings": settings.fixings,
        "volatilities": settings.volatilities,
    }
    own = tables.get(kind, {}).get(name)
    return (own.files if own else QuoteFiles()).over(
        reading_for("fx", "", settings), f"{kind}.{name}.files"
    )


@contextmanager
def _refusing(path: Path) -> Iterator[None]:
    """A refusal names its file."""
    try:
        yield
    except FileRefused as refusal:
        raise FileRefused(refusal.cause, refusal.line or None, str(path)) from None
    except OSError as error:
        cause = Message("input_file_system_error", error=error.strerror or error)
        raise FileRefused(cause, None, str(path)) from error
    except pl.exceptions.PolarsError as error:  # One odd file must not cost the night.
        cause = Message("input_file_internal_error", error=first_line(error))
        raise FileRefused(cause, None, str(path)) from error
