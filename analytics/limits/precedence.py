"""Decide which of several rows for one figure is its limit, and warn of overridden rows."""

import math
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from functools import reduce
from typing import Any

import polars as pl

from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ...schemas.text import name_key
from .measures import DIMENSIONS

Row = dict[str, Any]
_OVERRIDDEN = {"as_of": pl.Date, "file_id": pl.Int32, "line": pl.Int32}


class Precedence:
    """Decides which of the rows for one figure applies on a date.

    Of the rows that are valid then, the one that began last applies, or else the one loaded last.

    The exception is a row that fills an unknown column. That column may narrow the limit to a part
    of the desk, so the row never replaces one that leaves the column empty.
    """

    def __init__(self, rows: Iterable[Row]) -> None:
        by_figure = _by_figure(sorted(rows, key=_order))
        self._rivals = [rivals for rivals in by_figure.values() if len(rivals) > 1]

    def overridden_rows(self, dates: Iterable[date]) -> pl.DataFrame:
        """Return `as_of, file_id, line` of the rows that are valid on a date but do not apply."""
        rows = [
            (as_of, loser["file_id"], loser["line"])
            for as_of in dates
            for _, loser in self._overrides(as_of)
        ]
        return pl.DataFrame(rows, _OVERRIDDEN, orient="row")

    def warnings(self, as_of: date, paths: Mapping[int, str]) -> Iterator[DataWarning]:
        """Warn of each row that gives way to one with other bounds; `paths` are by file id.

        A row that gives way to a later `valid_from` is a planned change, unless it arrived later.
        """
        for winner, loser in self._overrides(as_of):
            if _bounds(winner) == _bounds(loser):
                continue
            won, lost = (
                Message("limit_row", file=paths[row["file_id"]], line=row["line"])
                for row in (winner, loser)
            )
            limit, bounds = _title(winner), _bounds(winner)
            if _order(loser) > _order(winner):
                message = Message(
                    "limit_ignored_for_unknown_column",
                    loser=lost,
                    column=_further_columns(loser, winner)[0],
                    winner=won,
                    limit=limit,
                    bounds=bounds,
                )
            elif _start(winner) == _start(loser):
                message = Message(
                    "limit_replaces_row",
                    winner=won,
                    loser=lost,
                    limit=limit,
                    new=bounds,
                    old=_bounds(loser),
                )
            elif loser["file_id"] > winner["file_id"]:
                message = Message(
                    "limit_ignored_for_later_start",
                    loser=lost,
                    winner=won,
                    limit=limit,
                    bounds=bounds,
                )
            else:
                continue
            yield DataWarning("replaced_limit", message, winner["desk"])

    def _overrides(self, as_of: date) -> Iterator[tuple[Row, Row]]:
        """Yield `(winner, loser)` for each row that is valid on a date but gives way to another."""
        for rivals in self._rivals:
            if valid := [row for row in rivals if is_valid_on(row, as_of)]:
                winner = reduce(_prevailing, valid)
                yield from ((winner, row) for row in valid if row is not winner)


def is_valid_on(row: Row, as_of: date) -> bool:
    """Return whether a date lies between a row's `valid_from` and `valid_to`."""
    return _start(row) <= as_of <= _end(row)


def kept_rows(old: list[Row], new: list[Row]) -> list[Row]:
    """Return the rows of a limit file's earlier version that its new version cannot replace.

    A row is kept if each new row for its figure and period fills a further unknown column, and
    one of them has wider bounds.
    """
    return [
        row
        for row, rivals in _with_successors(old, new)
        if all(_further_columns(rival, row) for rival in rivals)
        and any(_is_wider(rival, row) for rival in rivals)
    ]


def changed_limits(old: list[Row], new: list[Row], path: str) -> Iterator[Message]:
    """Describe each row of a limit file's earlier version that is dropped or changed."""
    for row, rivals in _with_successors(old, new):
        line, limit, bounds = row["line"], _title(row), _bounds(row)
        if not rivals:
            yield Message(
                "limit_dropped_from_file", file=path, limit=limit, old=bounds, old_line=line
            )
        elif bounds not in map(_bounds, rivals):
            same_start = [rival for rival in rivals if _start(rival) == _start(row)]
            rival = (same_start or rivals)[-1]
            yield Message(
                "limit_changed_in_file",
                file=path,
                line=rival["line"],
                old_line=line,
                limit=limit,
                new=_bounds(rival),
                old=bounds,
            )


def _with_successors(old: list[Row], new: list[Row]) -> Iterator[tuple[Row, list[Row]]]:
    """Yield each old row with the new rows for its figure whose period overlaps its own."""
    by_figure = _by_figure(new)
    for row in old:
        yield row, [other for other in by_figure.get(_figure(row), ()) if _overlap(other, row)]


def _by_figure(rows: Iterable[Row]) -> dict[tuple[Any, ...], list[Row]]:
    by_figure: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        by_figure.setdefault(_figure(row), []).append(row)
    return by_figure


def _overlap(row: Row, other: Row) -> bool:
    return _start(row) <= _end(other) and _start(other) <= _end(row)


def _is_wider(row: Row, other: Row) -> bool:
    """Return whether a row allows a figure that the other does not."""
    (lower, upper), (other_lower, other_upper) = _band(row), _band(other)
    return upper > other_upper or lower < other_lower


def _band(row: Row) -> tuple[float, float]:
    upper = math.inf if row["limit"] is None else row["limit"]
    return -upper if row["lower_limit"] is None else row["lower_limit"], upper


def _figure(row: Row) -> tuple[Any, ...]:
    return tuple(row[column] for column in ("desk", "measure", *DIMENSIONS))


def _title(row: Row) -> Message:
    """Return the words that name a row's limit in a message."""
    measure, desk = row["measure"], row["desk"]
    if values := [row[name] for name in DIMENSIONS if row[name] is not None]:
        return Message("limit_title_with_dimensions", measure=measure, values=values, desk=desk)
    return Message("limit_title", measure=measure, desk=desk)


def _prevailing(earlier: Row, later: Row) -> Row:
    """Return the later row, unless it fills an unknown column that the earlier one does not."""
    return earlier if _further_columns(later, earlier) else later


def _order(row: Row) -> tuple[date, int, int]:
    return _start(row), row["file_id"], row["line"]


def _start(row: Row) -> date:
    return row["valid_from"] or date.min


def _end(row: Row) -> date:
    return row["valid_to"] or date.max


def _further_columns(row: Row, other: Row) -> list[str]:
    """Return the unknown columns that a row fills and the other does not."""
    filled, others = ((each.get("unknown_columns") or "").splitlines() for each in (row, other))
    return [name for name in filled if name_key(name) not in map(name_key, others)]


def _bounds(row: Row) -> Message:
    """Return a row's bounds as they are written in a message."""
    if row["lower_limit"] is None:
        return Message("limit_upper_bound", upper=row["limit"])
    if row["limit"] is None:
        return Message("limit_lower_bound", lower=row["lower_limit"])
    return Message("limit_both_bounds", lower=row["lower_limit"], upper=row["limit"])
