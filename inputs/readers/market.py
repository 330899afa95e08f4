"""Readers for files of curves, fixings, implied volatilities and FX rates."""

from dataclasses import replace

import pandera.polars as pa
import polars as pl

from ...analytics.parameters.curves import CurveSpec
from ...analytics.parameters.parameters import VolatilitySpec
from ...schemas.columns import cells_of
from ...schemas.files import FORWARD_POINTS, FX, RATES, SVENSSON, VOLATILITIES
from ...schemas.fractions import curve_fractions, curve_units
from ...schemas.messages.message import Message
from ...schemas.tenors import read_tenor
from ...schemas.text import listed
from ..file_contents import FileRefused, Loaded, Notes
from ..file_settings import QuoteFiles
from ..formats.grid import Grid
from ..layouts import fx
from ..layouts.choice import choose_layout
from ..layouts.file_tenor import may_name_period, tenor_in_file_name, tenor_in_title
from ..layouts.labels import SAME_DAY
from ..layouts.layout import Layout, Series
from ..layouts.markets import warn_of_several_markets
from ..layouts.stated_unit import with_stated_unit
from ..layouts.table import upright
from ..layouts.table_checks import warn_of_other_curve
from .curve_parameters import parameter_differences
from .doubtful_quotes import check_daily, warn_of_prices, warn_of_zero_dates
from .quotes import SeriesSelector, read_quotes

SelectedSeries = tuple[dict[str, Series], pa.DataFrameSchema]

_NO_TENOR = Message("quote_file_names_no_tenor")


def read_curves(grid: Grid, files: QuoteFiles, spec: CurveSpec | None, name: str) -> Loaded:
    """Read a file of curve quotes, and warn if it does not fit the curve's settings."""
    is_flat = spec is not None and spec.quote in ("spread", "breakeven", "fx_basis")

    def choose(found: dict[str, Series]) -> SelectedSeries:
        if is_flat:
            found = _with_default_tenor(found, "10Y", grid)
        found = _with_tenor(_with_tenor_of_file(found, grid, layout, files))
        chosen = _with_quote_type(
            _real_or_nominal(found, spec, grid.notes), spec.quote if spec else None
        )
        _check_convention(chosen, spec, ("quote", "compounding", "currency"), grid.notes)
        is_svensson = any(series.quote == "svensson" for series in chosen.values())
        return chosen, SVENSSON if is_svensson else FORWARD_POINTS if spec and spec.pair else RATES

    grid = upright(grid, files.column)
    kind = "points" if spec and spec.pair else "curves"
    layout = choose_layout(grid, files, kind, not is_flat, _own_names(name, spec))
    if kind == "curves" and not (layout.is_published or is_flat):
        warn_of_other_curve(grid, layout)
        if not files.columns:
            warn_of_several_markets(grid, layout)
    if kind == "curves":
        are_rates = not (spec and spec.quote in ("spread", "fx_basis"))
        layout, files = with_stated_unit(grid, layout, files, are_rates)
    loaded = _read(grid, layout, files, choose)
    check_daily(loaded.rows["date"])
    if spec and spec.extrapolation:
        differences = parameter_differences(dict(layout.parameters), spec.extrapolation)
        grid.notes.warn("curve_parameters", *differences)
    if loaded.rows["tenor"].str.contains("^(BETA|TAU)").any():
        return replace(loaded, rows=_with_nelson_siegel_days(loaded.rows))
    if not layout.is_published:
        warn_of_zero_dates(loaded.rows, grid.notes)
    if not layout.is_published and files.unit in (None, "percent"):
        quote, currency = (spec.quote, spec.currency) if spec else (None, None)
        grid.notes.warn("fractions", *curve_units(loaded.rows, quote, currency))
        if quote in (None, "par", "zero", "swap"):
            warn_of_prices(loaded.rows, grid.notes)
    return loaded


def read_fixings(grid: Grid, files: QuoteFiles, spec: CurveSpec | None, name: str) -> Loaded:
    """Read a file of index fixings."""

    def choose(found: dict[str, Series]) -> SelectedSeries:
        chosen = _with_quote_type(_real_or_nominal(found, None, Notes()), "zero")
        _check_convention(chosen, spec, ("currency",), grid.notes)
        return chosen, RATES

    grid = upright(grid, files.column)
    layout = choose_layout(grid, files, "fixings", False, _own_names(name, spec))
    layout, files = with_stated_unit(grid, layout, files, are_rates=True)
    loaded = _read(grid, layout, files, choose)
    if not layout.is_published:
        grid.notes.warn("fractions", *curve_fractions(loaded.rows, spec.currency if spec else None))
        warn_of_prices(loaded.rows, grid.notes)
    return loaded


def read_volatilities(
    grid: Grid, files: QuoteFiles, spec: VolatilitySpec | None, name: str
) -> Loaded:
    """Read a file of implied volatilities: normal ones in bp, all others in percent."""
    grid = upright(grid, files.column)
    layout = choose_layout(grid, files, "volatilities", False, _own_names(name, spec))
    if layout.is_published:
        raise FileRefused(Message("rates_in_volatility_folder", layout=layout.name))
    unit = "bp" if spec and spec.quote == "normal" else "percent"
    holds = Message("cell_number_in_bp") if unit == "bp" else Message("cell_number_in_percent")
    cells = replace(cells_of(VOLATILITIES.columns["value"]), unit=unit, holds=holds)
    schema = VOLATILITIES.update_column("value", metadata={"cells": cells})

    def choose(found: dict[str, Series]) -> SelectedSeries:
        found = _with_tenor(_with_default_tenor(found, "1M", grid))
        return _with_quote_type(found, "zero"), schema

    loaded = _read(grid, layout, files, choose, unit)
    check_daily(loaded.rows["date"])
    if spec and (loaded.rows["value"] < 1.5).all() and (loaded.rows["value"] > 0).any():
        message = (
            Message("normal_volatilities_look_like_fractions")
            if unit == "bp"
            else Message("volatilities_look_like_fractions", quote=spec.quote)
        )
        grid.notes.warn("fractions", message)
    return loaded


def read_series(grid: Grid, files: QuoteFiles, schema: pa.DataFrameSchema, name: str) -> Loaded:
    """Read the quotes of any other risk class, laid out like a curve or with one value a day."""
    layout = choose_layout(grid, files, "fixings", False, name)
    layout, files = with_stated_unit(grid, layout, files, are_rates=False)
    return _read(grid, layout, files, lambda found: (_with_quote_type(found, None), schema))


def read_fx(grid: Grid, files: QuoteFiles) -> Loaded:
    """Read a file of FX rates, as units of each currency per euro."""
    layout = fx.recognise(grid)
    if layout is None:
        cells = listed([*filter(None, grid.head[0].cells)])
        raise FileRefused(Message("fx_file_has_no_header", cells=cells))
    rows, rejected = read_quotes(grid, layout, files, lambda found: (found, FX))
    rows = rows.filter(pl.col("currency") != "EUR").select("line", "date", "currency", "value")
    return Loaded(rows, rejected, grid.notes)


def _own_names(name: str, spec: CurveSpec | VolatilitySpec | None) -> str:
    """Return a series' name and currency, which the titles of its columns may repeat."""
    return f"{name} {spec.currency}" if spec else name


def _read(
    grid: Grid, layout: Layout, files: QuoteFiles, choose: SeriesSelector, unit: str = "percent"
) -> Loaded:
    """Read the quotes, and convert the discount rates of bills to yields.

    A discount rate d for n days is the yield 365 d / (360 - n d). If the file also has a yield for
    the same date and tenor, that one is kept instead.
    """
    rows, rejected = read_quotes(grid, layout, files, choose, unit)
    value, is_bill = pl.col("value"), pl.col("is_bill")
    if rows["is_bill"].any():
        bill_yield = 365 * value / (360 - pl.col("bill_days") * value / 100)
        rows = rows.with_columns(value=pl.when(is_bill).then(bill_yield).otherwise(value))
        rows = rows.filter(~is_bill | is_bill.all().over("date", "tenor"))
    rows = rows.select("line", "date", "tenor", "value", "is_bill")
    return Loaded(_with_overnight_rate(rows, grid.notes), rejected, grid.notes)


def _with_overnight_rate(rows: pl.DataFrame, notes: Notes) -> pl.DataFrame:
    """Take a tenor of zero for the overnight rate, on the dates that have no other."""
    if not (rows["tenor"] == SAME_DAY).any():
        return rows
    tenor = pl.col("tenor")
    kept = rows.filter(tenor.ne_missing(SAME_DAY) | ~(tenor == "1D").any().over("date"))
    if len(kept) < len(rows):
        notes.warn("assumption", Message("zero_tenor_beside_overnight"))
    if (kept["tenor"] == SAME_DAY).any():
        notes.warn("assumption", Message("zero_tenor_taken_as_overnight"))
    return kept.with_columns(tenor.replace(SAME_DAY, "1D"))


def _real_or_nominal(
    found: dict[str, Series], spec: CurveSpec | None, notes: Notes
) -> dict[str, Series]:
    """Return the real or the nominal series, whichever the curve needs.

    If the file has only the other kind, return all series, and warn if they are a publisher's.
    """
    is_real = bool(spec and spec.real)
    fitting = {name: series for name, series in found.items() if series.is_real == is_real}
    if spec and not fitting and any(series.currency for series in found.values()):
        message = (
            Message("nominal_yields_for_real_curve")
            if is_real
            else Message("real_yields_for_nominal_curve")
        )
        notes.warn("source_convention", message)
    return fitting or found


def _lacks_tenor(found: dict[str, Series]) -> bool:
    """Return whether a user's file has a single series, which names no tenor."""
    return len(found) == 1 and not any(series.label or series.currency for series in found.values())


def _with_default_tenor(found: dict[str, Series], tenor: str, grid: Grid) -> dict[str, Series]:
    """Assign `tenor` to a single series that names none; its value applies to all tenors."""
    if not _lacks_tenor(found):
        return found
    grid.notes.how["tenor"] = f"none is named, so the value holds for all; stored as {tenor}"
    if (named := tenor_in_file_name(grid.file_name)) not in (None, tenor):
        grid.notes.warn("assumption", Message("tenor_in_name_not_used", tenor=named))
    return dict.fromkeys(found, Series(tenor))


def _with_tenor_of_file(
    found: dict[str, Series], grid: Grid, layout: Layout, files: QuoteFiles
) -> dict[str, Series]:
    """Give a single series that names no tenor the one in the file's name, or else in its titles.

    Warn if the settings or the titles contradict the name.
    """
    if len(found) != 1 or layout.is_published:
        return found
    named, (series,) = tenor_in_file_name(grid.file_name), found.values()
    if not _lacks_tenor(found):
        is_set = series.label in map(read_tenor, files.columns.values())
        if series.label and is_set and named not in (None, series.label):
            message = Message("set_tenor_contradicts_name", tenor=series.label, named=named)
            grid.notes.warn("source_convention", message)
        return found
    last_title = max(layout.header.line, layout.notes_end)
    titles = [cell for row in grid.head if row.line <= last_title for cell in row.cells if cell]
    titled = {*map(tenor_in_title, [*titles, grid.notes.how.get("sheet", "")])} - {None}
    in_title = titled.pop() if len(titled) == 1 else None
    if named and in_title not in (None, named):
        message = Message("titled_tenor_contradicts_name", tenor=in_title, named=named)
        grid.notes.warn("assumption", message)
    if named and not in_title and may_name_period(grid.file_name):
        grid.notes.warn("assumption", Message("tenor_in_name_may_be_period", tenor=named))
    if not (tenor := named or in_title):
        return found
    source = "the file's name" if named else "its title"
    grid.notes.how["tenor"] = f"{tenor}, from {source}"
    return dict.fromkeys(found, Series(tenor))


def _with_tenor(found: dict[str, Series]) -> dict[str, Series]:
    """Return the series that have a tenor, or refuse the file if none has."""
    found = {name: series for name, series in found.items() if series.label}
    if not found:
        raise FileRefused(Message("advice_on_fixings_folder", detail=_NO_TENOR))
    return found


def _with_quote_type(found: dict[str, Series], wanted: str | None) -> dict[str, Series]:
    """Return the series of one type of quote: Svensson parameters, zero rates or par yields.

    The type that the settings ask for is preferred.
    """
    quotes = {series.quote for series in found.values()}
    if not quotes:
        raise FileRefused(_NO_TENOR)
    if wanted == "svensson" and wanted not in quotes:
        raise FileRefused(Message("rates_for_svensson_curve"))
    if wanted not in (None, "svensson") and quotes == {"svensson"}:
        raise FileRefused(Message("svensson_parameters_for_other_curve"))
    order = (wanted or "svensson", "zero", "par", None)
    quote = next(quote for quote in order if quote in quotes)
    return {name: series for name, series in found.items() if series.quote == quote}


def _check_convention(
    chosen: dict[str, Series], spec: CurveSpec | None, keys: tuple[str, ...], notes: Notes
) -> None:
    """Warn where the publisher's conventions differ from the curve's settings."""
    series = next(iter(chosen.values()))
    published = {key: value for key in keys if (value := getattr(series, key))}
    if published:
        notes.how["quotes"] = ", ".join(published.values())
    for key, value in published.items():
        if spec and getattr(spec, key) != value:
            notes.warn(
                "source_convention",
                Message(
                    "publisher_convention_differs",
                    publisher=notes.how["layout"],
                    setting=key,
                    published=value,
                    configured=getattr(spec, key),
                ),
            )


def _with_nelson_siegel_days(rows: pl.DataFrame) -> pl.DataFrame:
    """Copy TAU1 to TAU2 on dates with BETA3 = 0, when TAU2 has no effect and is not published."""
    tenor = pl.col("tenor")
    stand_ins = rows.filter(
        tenor == "TAU1",
        ((tenor == "BETA3") & (pl.col("value") == 0)).any().over("date"),
        ~(tenor == "TAU2").any().over("date"),
    )
    rows = pl.concat([rows, stand_ins.with_columns(tenor=pl.lit("TAU2"))])
    return rows.sort("line", maintain_order=True)
