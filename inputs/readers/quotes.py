"""Reads a file of market data, in long or wide layout, into one validated row for each quote."""

from collections.abc import Callable
from dataclasses import replace

import pandera.polars as pa
import polars as pl

from ...schemas.columns import cells_of
from ...schemas.messages.message import Message
from ...schemas.misspellings import ignored_columns
from ...schemas.text import filled, only_where, trimmed
from ...schemas.validation import Rejections
from ..cells.dates import MONTH_ONLY, are_dates, dates_in
from ..file_contents import FileRefused
from ..file_settings import QuoteFiles
from ..formats.grid import Grid
from ..layouts.labels import stem
from ..layouts.layout import Layout, Pick, Series
from .column_types import ColumnParser
from .data_rows import TOO_MANY_FIELDS, read_data_rows
from .doubtful_quotes import (
    warn_of_missing_percent_signs,
    warn_of_odd_bids_and_asks,
    warn_of_year_first,
)
from .expressions import parse
from .file_columns import FileColumns
from .shifted_quotes import refuse_second_header, warn_of_short_rows, warn_of_split_decimals

# The markers that data frames, statistical offices and data vendors write for a missing value.
_NO_QUOTE = (
    *("NaN", "nan", "<NA>", "-999.99", "-999,99", "..", "...", "…", "--", "---", ":"),
    *("n.a", "n.d.", "n/d", "N/D", "N/E", "k.A.", "k. A.", "#N/A N/A"),
)
_MIN_DATED_SHARE = 0.8
_PERCENT = {"percent": 1.0, "fraction": 100.0, "bp": 0.01}

SeriesSelector = Callable[[dict[str, Series]], tuple[dict[str, Series], pa.DataFrameSchema]]


def read_quotes(
    grid: Grid, layout: Layout, files: QuoteFiles, choose: SeriesSelector, unit: str = "percent"
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the valid rows (line, date, label, value, is_bill) and the rejections.

    A holiday is a row with no label and no value. `choose` selects among the file's series by name,
    and returns the schema that they must meet. Quotes are returned in `unit`.
    """
    grid.notes.how["layout"] = layout.name
    if layout.parameter_lines:
        grid = replace(grid, cells=grid.cells.filter(~pl.col("line").is_in(layout.parameter_lines)))
    data = read_data_rows(grid, layout.header, [layout.date], layout.notes_end)
    columns = FileColumns(grid, layout.header.cells, data, files)
    if files.where:
        columns, failures = columns.selected(parse(files.setting("where"), files.where))
        data = columns.rows
        for fails, reason, _ in failures:
            if fails.any():
                raise FileRefused(reason, data["line"].filter(fails)[0])
    cells = _stacked(grid, data, layout)
    if trimmed(cells["date"].head(100)).str.contains(MONTH_ONLY).fill_null(False).all():
        raise FileRefused(Message("quote_dates_have_no_day"), data["line"][0])
    names = cells["name"].drop_nulls().unique(maintain_order=True)
    found = {name: series for name in names if (series := layout.series(name))}
    chosen, schema = choose(found)
    label = list(schema.columns)[1]
    _refuse_duplicate_columns(layout, chosen, label)
    unwanted = set(names if layout.is_published else found) - set(chosen)
    cells = cells.filter(~pl.col("name").is_in(list(unwanted)).fill_null(False))

    is_missing = trimmed(cells["value"]).is_in([*_NO_QUOTE, *layout.missing])
    text = {"date": cells["date"], "value": only_where(~is_missing, cells["value"])}
    rejections = Rejections({**text, label: cells["name"]}, {"value": Message("the_quote")})
    rejections.add(cells["surplus"].is_not_null(), "", TOO_MANY_FIELDS, cells["surplus"])
    if layout.is_published:
        files = QuoteFiles(date_order=files.date_order)
    parser = ColumnParser(grid, files, cells["line"], rejections, layout.date_order, columns)
    rows = parser.read(text, _in_unit(schema, files.unit))
    if not layout.is_published:
        warn_of_year_first(grid, cells["date"], rows["date"])
    if unit == "percent" and files.unit in (None, "percent"):
        warn_of_missing_percent_signs(rows, cells["value"], grid.notes)
    if cells["ask"].count():
        asks = only_where(~trimmed(cells["ask"]).is_in(_NO_QUOTE), cells["ask"])
        asks = parser.read({"value": asks}, _in_unit(schema, files.unit))["value"]
        warn_of_odd_bids_and_asks(grid, cells["line"], rows["value"], asks)
        rows = rows.with_columns(pl.mean_horizontal("value", pl.lit(asks)).round(12))
    if files.unit:
        # A cell with a percent sign is in percent, whatever the unit of the others.
        size = pl.when(cells["value"].str.contains("%")).then(1.0).otherwise(_PERCENT[files.unit])
        rows = rows.with_columns((pl.col("value") * size / _PERCENT[unit]).round(12))
    described = pl.DataFrame(
        [(name, series.label, series.bill_days) for name, series in chosen.items()],
        schema={"name": pl.String, label: pl.String, "bill_days": pl.Int64},
        orient="row",
    )
    named = cells.select("name").join(described, on="name", how="left", maintain_order="left")
    rows = rows.hstack(named).with_columns(is_bill=pl.col("bill_days").is_not_null())
    is_unknown = rows["value"].is_not_null() & ~rows["name"].is_in(list(chosen)).fill_null(False)
    detail = Message("fx_currency_malformed") if label == "currency" else Message("tenor_malformed")
    rejections.add_for_column(is_unknown, label, detail)
    rejections.validate(rows, schema)

    as_of = only_where(~rejections.fails("date", rows.height), rows["date"])
    good, rejected = rejections.split(rows, as_of=as_of, series=rows["name"])
    if label == "tenor" and not layout.long:
        refuse_second_header(grid, layout, good, rejected)
    return _with_holidays(good, rejected, label), _with_file_column_names(rejected, layout)


def _in_unit(schema: pa.DataFrameSchema, unit: str | None) -> pa.DataFrameSchema:
    """Return a schema that accepts a cell like 25bp, if the settings give bp as the unit."""
    if unit != "bp":
        return schema
    cells = replace(cells_of(schema.columns["value"]), unit="any", is_small=False)
    return schema.update_column("value", metadata={"cells": cells})


def _stacked(grid: Grid, data: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    """Return one row for each quote, in file order: line, surplus, date, name, value and ask.

    All but `line` are text.
    """
    header, picks = layout.header.cells, list(layout.picks)
    if layout.long:
        picks = [Pick(pl.lit(trimmed(data[str(layout.long[0])])), layout.long[1])]
    elif not picks:
        named = (n for n, name in enumerate(header) if n != layout.date and layout.series(name))
        picks = [Pick(pl.lit(header[n]), n) for n in named]
    used = list(layout.long or (pick.value for pick in picks))
    if not layout.long and (len(picks) > 1 or not layout.picks):
        warn_of_short_rows(grid, data["line"], max(used) + 1)
    dated = _date_columns(data, layout, picks)
    stacked = pl.concat(
        data.lazy().select(
            "line",
            "surplus",
            date=pl.lit(str(layout.day)) if layout.day else pl.col(str(place)),
            name=pick.name,
            value=str(pick.value),
            ask=pl.lit(None, pl.String) if pick.ask is None else str(pick.ask),
        )
        for pick, place in zip(picks, dated, strict=True)
    )
    cells = stacked.sort("line", maintain_order=True).collect(engine="in-memory")
    if set(dated) != {layout.date}:  # One series may be shorter than another.
        grid.notes.how["date"] = "from the nearest column of dates to the left of each series"
        cells = cells.filter(
            filled(cells["date"]).is_not_null() | filled(cells["value"]).is_not_null()
        )
    places = [pick.value for pick in picks] + [pick.ask for pick in picks if pick.ask]
    labels = [int(name) for pick in picks for name in pick.name.meta.root_names()]
    if not layout.is_published and max(places) + 1 not in (*used, *dated, *labels):
        warn_of_split_decimals(grid, data, places, header)
    if not layout.picks:
        _check_unread_columns(grid, data, layout, [*used, *dated])
    return cells


def _date_columns(data: pl.DataFrame, layout: Layout, picks: list[Pick]) -> list[int]:
    """Return the column of dates of each pick. In a data vendor's sheet, each series has its own.

    A further column counts if it holds dates, and has no title or one like the first, as Date.1 is.
    """
    header, places = layout.header.cells, [pick.value for pick in picks]
    is_long = layout.long or any(pick.name.meta.root_names() for pick in picks)
    if is_long or layout.day or min(places) < layout.date:
        return [layout.date] * len(picks)
    starts = [layout.date]
    for place in range(layout.date + 2, max(places)):
        title = stem(header[place])
        is_unnamed = title in ("", "column") and place > min(places)
        if place not in places and (is_unnamed or title == stem(header[layout.date])):
            quotes = filled(data[str(min(other for other in places if other > place))])
            dates = data[str(place)].filter(quotes.is_not_null())
            is_own = not is_unnamed or _overlap(dates, data[str(layout.date)])
            if is_own and are_dates(dates).sum() > _MIN_DATED_SHARE * len(dates):
                starts.append(place)
    return [max(start for start in starts if start <= place) for place in places]


def _overlap(dates: pl.Series, others: pl.Series) -> bool:
    """Return whether two columns share a date or begin in one week, as maturities would not."""
    own, first = (dates_in(" ".join(one.drop_nulls().head(1))) for one in (dates, others))
    is_near = any(abs((day - other).days) <= 7 for day in own for other in first)
    return is_near or dates.is_in(others.implode()).any()


def _check_unread_columns(grid: Grid, data: pl.DataFrame, layout: Layout, used: list[int]) -> None:
    """Warn of a second date column that differs, and of unknown columns in a user's file."""
    header, dates = layout.header.cells, data[str(layout.date)]
    for place, name in enumerate(header):
        is_unread = name and name == header[layout.date] and place not in used
        if is_unread and (data[str(place)] != dates).any():
            grid.notes.warn("assumption", Message("date_columns_differ", name=name))
    unused = [name for n, name in enumerate(header) if name and n not in (layout.date, *used)]
    if unused and not layout.is_published:
        # Ignoring a column with a misspelt tenor would distort the curve.
        if misspelt := next((name for name in unused if name[0].isdigit()), None):
            cause = Message("quote_column_is_no_tenor", name=misspelt)
            raise FileRefused(cause, layout.header.line)
        grid.notes.warn("ignored_columns", *ignored_columns(unused, absent=()))


def _refuse_duplicate_columns(layout: Layout, chosen: dict[str, Series], label: str) -> None:
    """Refuse a wide file that has two columns for the same tenor or currency."""
    seen: dict[tuple[str | None, int | None], str] = {}
    for name in () if layout.long or layout.picks else layout.header.cells:
        if name not in chosen:
            continue
        key = chosen[name].label, chosen[name].bill_days
        if key in seen:
            raise FileRefused(
                Message(
                    "quote_column_appears_twice",
                    label=label,
                    series=key[0] or Message("tenor_of_the_index"),
                    first=seen[key],
                    second=name,
                ),
                layout.header.line,
            )
        seen[key] = name


def _with_holidays(rows: pl.DataFrame, rejected: pl.DataFrame, label: str) -> pl.DataFrame:
    """Drop repeated quotes, and keep one empty row for a date with no quote or rejection."""
    quotes = rows.drop_nulls("value").unique(
        ["date", label, "is_bill"], keep="first", maintain_order=True
    )
    if not rows["value"].has_nulls():
        return quotes
    is_trading_day = pl.col("date").is_in(
        pl.concat([quotes["date"], rejected["as_of"]]).unique().implode()
    )
    holidays = rows.filter(~is_trading_day).unique("date", keep="first")
    holidays = holidays.select("line", "date", is_bill=False)
    return pl.concat([quotes, holidays], how="diagonal").sort("line", maintain_order=True)


def _with_file_column_names(rejected: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    """Name each rejected quote's column as the file does, and report a bad date once a line."""
    if rejected.is_empty():
        return rejected.drop("series")
    name = pl.lit(layout.header.cells[layout.long[1]]) if layout.long else pl.col("series")
    column = pl.when(pl.col("column") == "value").then(name).otherwise("column")
    rejected = rejected.with_columns(column=column).drop("series")
    return rejected.unique(["line", "column"], keep="first", maintain_order=True)
