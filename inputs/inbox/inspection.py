"""Read a file as a run would, without storing anything."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from ...analytics.holdings.preparation import prepare
from ...analytics.instruments.non_maturity import NON_MATURITY
from ...analytics.limits.measures import limit_measures
from ...schemas.errors import ZinsriskError
from ...schemas.text import encodable
from ..file_contents import Loaded, Notes
from ..formats.partitions import Partition, partitions_at
from ..readers.files import guess_kind, read_file
from ..settings import SETTINGS_FILE, Settings, load_settings
from .listing import INBOX, place_of

_ANY_CURVE = {"quote": "zero", "compounding": "continuous"}

NO_CURRENCY = "XXX"
"""The reporting currency when a file is checked outside a workspace."""


def inspect_file(
    path: Path, workspace: Path, kind: str | None = None, name: str | None = None
) -> tuple[str, Loaded]:
    """Read and check a file, and return its kind and its content.

    If there are no settings, every curve, series and product that the file names is assumed to
    exist. Of a folder of partitioned Parquet files, every date is read.
    """
    kind, name, settings, has_settings = classify_file(path, workspace, kind, name)
    if kind == "positions" and (partitions := partitions_at(path)):
        dates = (read_file(partition, kind, name, settings) for partition in partitions)
        checked = [_with_terms_checked(day, settings if has_settings else None) for day in dates]
        return kind, _joined(partitions, checked)
    loaded = read_file(path, kind, name, settings)
    if kind == "positions":
        return kind, _with_terms_checked(loaded, settings if has_settings else None)
    return kind, _with_measures_checked(loaded) if kind == "limits" else loaded


def classify_file(
    path: Path, workspace: Path, kind: str | None, name: str | None
) -> tuple[str, str, Settings, bool]:
    """Return a file's kind, its source or series, the settings, and whether a file holds them.

    What the caller leaves out is inferred from the file's place in an inbox, or from its content.
    """
    partitions, place, full = partitions_at(path), None, path.absolute()
    if path.is_dir() and partitions:
        if kind not in (None, "positions"):
            raise ZinsriskError("only positions can be delivered as a folder of Parquet files")
        kind = "positions"
    elif path.is_dir():
        raise ZinsriskError(
            encodable(f"{path} is no file, and holds none like as_of=2025-03-12/part-0.parquet")
        )
    elif not path.is_file():
        raise ZinsriskError(encodable(f"{path} is no file"))
    if partitions:
        full = partitions[-1].root / partitions[-1].folder
    for folder in full.parents:
        if folder.name == INBOX and (folder.parent / SETTINGS_FILE).is_file():
            place = place_of(full.relative_to(folder.parent).as_posix())
            workspace = workspace if (workspace / SETTINGS_FILE).is_file() else folder.parent
    if path.is_dir() and place and place[0] != kind:
        raise ZinsriskError(f"the files in {INBOX}/{place[0]} are read one by one; name one")
    has_settings = (workspace / SETTINGS_FILE).is_file() or workspace != Path()
    settings = load_settings(workspace) if has_settings else _placeholder_settings([])
    kind = kind or ("positions" if name in settings.sources else None)
    kind = kind or (place[0] if place else guess_kind(path, settings))
    if name is None and place:
        name = place[1]
    elif name is None and kind == "curves" and has_settings and len(settings.curves) == 1:
        name = next(iter(settings.curves))
    return kind, "" if name in (None, "default") else name or "", settings, has_settings


def _joined(partitions: list[Partition], contents: list[Loaded]) -> Loaded:
    """Join the contents of several dates. A warning that not all of them have names its date."""
    how = contents[-1].notes.how | {"parts": str(sum(len(p.parts) for p in partitions))}
    warnings = [
        warning
        if all(warning in other.notes.warnings for other in contents)
        else warning._replace(message=f"{encodable(partition.folder)}: {warning.message}")
        for partition, loaded in zip(partitions, contents, strict=True)
        for warning in loaded.notes.warnings
    ]
    return Loaded(
        pl.concat([loaded.rows for loaded in contents], how="diagonal_relaxed"),
        pl.concat([loaded.rejected for loaded in contents], how="diagonal_relaxed"),
        Notes(how, list(dict.fromkeys(warnings))),
    )


def _with_terms_checked(loaded: Loaded, settings: Settings | None) -> Loaded:
    """Add the rejections and warnings that come from checking the positions' terms."""
    rows, has_settings = loaded.rows, settings is not None
    if settings is None:
        currencies = pl.concat([rows["currency"], rows["counter_currency"]]).drop_nulls().unique()
        products = rows.filter(type=NON_MATURITY.name)["product"].drop_nulls().unique()
        settings = _placeholder_settings(currencies.to_list(), products.to_list())
        nameless = pl.lit(None, pl.String)
        volatility = pl.when(pl.col("volatility").is_not_null()).then("currency")
        rows = rows.with_columns(curve=nameless, forward_curve=nameless, volatility=volatility)
    holdings = prepare(rows, settings, warns=True)
    # Without settings there are no real curves, so a mismatch of indices means nothing.
    loaded.notes.warnings += [
        warning for warning in holdings.warnings if has_settings or warning.check != "other_index"
    ]
    return _with_rejections(loaded, holdings.rejected)


def _with_measures_checked(loaded: Loaded) -> Loaded:
    """Reject the limit rows that name an unknown measure."""
    unknown = loaded.rows.filter(~pl.col("measure").is_in(list(limit_measures()))).select(
        "line",
        "desk",
        column=pl.lit("measure"),
        value="measure",
        reason=pl.lit(f"is none of {', '.join(limit_measures())}"),
    )
    return _with_rejections(loaded, unknown)


def _with_rejections(loaded: Loaded, more: pl.DataFrame) -> Loaded:
    """Return the content with the lines in `more` moved from its rows to its rejections."""
    rejected = pl.concat([loaded.rejected, more], how="diagonal_relaxed").sort("line")
    rows = loaded.rows.join(more, on="line", how="anti", maintain_order="left")
    return Loaded(rows, rejected, loaded.notes)


def _placeholder_settings(currencies: list[str], products: Sequence[str] = ()) -> Settings:
    """Return settings with a curve and a volatility series for each currency, named after it.

    The `products` are taken as own funds, which need neither a profile nor a rate.
    """
    currencies = [NO_CURRENCY, *currencies]
    return Settings.model_validate(
        {
            "reporting_currency": NO_CURRENCY,
            "curves": {code: {"currency": code, **_ANY_CURVE} for code in currencies},
            "volatilities": {code: {"currency": code, "quote": "normal"} for code in currencies},
            "products": {name: {"own_funds": True} for name in products},
        }
    )
