"""Entry points for reading an input file of any kind, and the settings that apply to it."""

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
from ...schemas.files import BALANCES, INCOME, PNL
from ...schemas.messages.message import Message
from ...schemas.text import listed, name_key
from ..file_contents import FileRefused, Loaded, first_line
from ..file_settings import QuoteFiles, Reading
from ..formats.detect import read_grids
from ..formats.grid import Grid
from ..formats.partitions import Partition
from ..layouts.layout import Layout
from ..layouts.registry import curve_layout
from ..settings import CurveSettings, Settings, VolatilitySettings
from .blocks import read_in_blocks
from .headers import find_header, known_columns
from .market import read_curves, read_fixings, read_fx, read_series, read_volatilities
from .partitions import read_partitioned_positions
from .sheets import kind_by_content, kind_by_header, pick_sheet
from .tables import read_limits, read_positions, read_records, read_schedules

_RECORD_READERS = {
    "positions": read_positions,
    "limits": read_limits,
    "pnl": partial(read_records, PNL),
    "income": partial(read_records, INCOME),
    "balances": partial(read_records, BALANCES),
    "schedules": read_schedules,
}


def read_file(path: Path | Partition, kind: str, name: str, settings: Settings) -> Loaded:
    """Read a file of the curve, series or position source `name`, or raise `FileRefused`."""
    reading, files = reading_for(kind, name, settings), quote_files_for(kind, name, settings)
    with errors_as_refusals(path):
        if isinstance(path, Partition):
            return read_partitioned_positions(path, reading)
        if kind == "positions" and (loaded := read_in_blocks(path, reading)):
            return loaded
        spelling = reading if kind in _RECORD_READERS else files
        grid = pick_sheet(read_grids(path, spelling.encoding), kind, spelling)
        match kind:
            case "curves":
                return read_curves(grid, files, settings.curves.get(name), name)
            case "fixings":
                if name not in settings.fixings and _has_configured_columns(
                    grid, curve_files := quote_files_for("curves", name, settings)
                ):
                    files = curve_files
                return read_fixings(grid, files, settings.curves.get(name), name)
            case "volatilities":
                return read_volatilities(grid, files, settings.volatilities.get(name), name)
            case "fx":
                return read_fx(grid, files)
            case _ if kind in _RECORD_READERS:
                return _RECORD_READERS[kind](grid, reading)
            case _:
                block = block_in(kind)
                assert block, kind
                return read_series(grid, files, block.quotes, name)


def read_files(
    files: Iterable[tuple[Path | Partition, str, str]], settings: Settings, mapper: Mapper
) -> Generator[Loaded | FileRefused, None, None]:
    """Read several files through `mapper`, and yield the content or the refusal of each.

    A file is given by its path, kind and name. The mapper must run on this machine.
    """
    yield from mapper(partial(content_or_refusal, settings), files)


def content_or_refusal(
    settings: Settings, file: tuple[Path | Partition, str, str]
) -> Loaded | FileRefused:
    """Read a file, given by its path, kind and name. A refusal is returned, and not raised."""
    try:
        return read_file(*file, settings)
    except FileRefused as refusal:
        return refusal


def _has_configured_columns(grid: Grid, files: QuoteFiles) -> bool:
    """Return whether these settings name columns, and the file has all of them."""
    names = {name_key(cell) for row in grid.head for cell in row.cells}
    return bool(files.columns) and names.issuperset(map(name_key, files.columns))


def header_names(path: Path, schema: pa.DataFrameSchema, reading: Reading) -> set[str]:
    """Return the schema's columns that a file has, without any mapping from the settings."""
    with errors_as_refusals(path):
        grids = read_grids(path, reading.encoding)
        return {name for grid in grids for name in known_columns(grid, schema, {})}


def read_table(path: Path, schema: pa.DataFrameSchema, reading: Reading) -> Loaded:
    """Read a file of records that is named in a command, such as trades or liabilities."""
    with errors_as_refusals(path):
        grids = read_grids(path, reading.encoding)
        fitting = [grid for grid in grids if find_header(grid, schema, reading.columns)]
        grid = pick_sheet(fitting or grids, "positions", reading)
        return read_records(schema, grid, reading)


def guess_kind(path: Path, settings: Settings) -> str:
    """Return the kind of file that the header suggests, or raise `FileRefused`.

    Volatilities in wide layout cannot be told from a curve.
    """
    renamed = {
        theirs: ours
        for reading in (settings.files, *settings.sources.values())
        for theirs, ours in reading.columns.items()
    }
    with errors_as_refusals(path):
        grids = read_grids(path, settings.files.encoding)
        kinds = (*(kind_by_header(grid, renamed) for grid in grids), *map(kind_by_content, grids))
        if kind := next(filter(None, kinds), None):
            return kind
        raise FileRefused(
            "no header of a curve, positions, limits, P&L or FX rates; the file begins "
            f"{listed([*filter(None, grids[0].head[0].cells)])}. Say what it is with --kind, or "
            "draft a mapping of its columns with --suggest"
        )


def curve_layouts(path: Path, settings: Settings) -> list[Layout]:
    """Return the layout of a curve file, or of each of its sheets that has one."""
    with errors_as_refusals(path):
        return list(filter(None, map(curve_layout, read_grids(path, settings.files.encoding))))


def reading_digest(kind: str, name: str, settings: Settings) -> str:
    """Return a hash of the settings that affect how a file is read."""
    specs: dict[str, Mapping[str, CurveSettings | VolatilitySettings]] = {
        "curves": settings.curves,
        "fixings": settings.curves,
        "volatilities": settings.volatilities,
    }
    spec = specs.get(kind, {}).get(name)
    keys = {"fixings": {"currency"}, "volatilities": {"quote"}}
    relevant = [
        reading_for(kind, name, settings).model_dump(exclude_defaults=True),
        spec and spec.model_dump(include=keys.get(kind, {"currency", "quote", "compounding"})),
    ]
    if getattr(spec, "real", False):
        relevant.append({"real": True})
    if kind == "curves" and (rules := getattr(spec, "extrapolation", None)):
        relevant.append(rules.model_dump(include={"method", "ufr_pct", "last_liquid"}))
    if attributes := reading_for(kind, name, settings).attributes:
        relevant.append({"attributes": sorted(attributes)})
    tables = (spec, settings.fixings.get(name) if kind == "fixings" else None)
    relevant += filter(
        None, (table and table.files.model_dump(exclude_defaults=True) for table in tables)
    )
    return hashlib.sha256(json.dumps(relevant, sort_keys=True).encode()).hexdigest()


def reading_for(kind: str, name: str, settings: Settings) -> Reading:
    """Return the settings for reading a file of records. Only positions have mappings."""
    if kind == "positions":
        source = name or "default"
        source_settings = settings.sources.get(source, Reading())
        own = Reading(**source_settings.model_dump(include=set(Reading.model_fields)))
        return own.over(settings.files, f"sources.{source}").with_attributes(settings.attributes)
    return Reading(
        **settings.files.model_dump(include={"date_order", "decimal_separator", "encoding"})
    )


def quote_files_for(kind: str, name: str, settings: Settings) -> QuoteFiles:
    """Return the settings for reading a file of market data."""
    tables = {
        "curves": settings.curves,
        "fixings": settings.fixings,
        "volatilities": settings.volatilities,
    }
    series_settings = tables.get(kind, {}).get(name)
    return (series_settings.files if series_settings else QuoteFiles()).over(
        reading_for("fx", "", settings), f"{kind}.{name}.files"
    )


@contextmanager
def errors_as_refusals(path: Path | Partition) -> Iterator[None]:
    """Turn refusals, I/O errors and polars errors into a `FileRefused` that names the file."""
    try:
        yield
    except FileRefused as refusal:
        raise FileRefused(refusal.cause, refusal.line or None, str(path)) from None
    except OSError as error:
        cause = Message("input_file_system_error", error=error.strerror or error)
        raise FileRefused(cause, None, str(path)) from error
    except pl.exceptions.PolarsError as error:  # One odd file must not stop the run.
        cause = Message("input_file_internal_error", error=first_line(error))
        raise FileRefused(cause, None, str(path)) from error
