"""Check that a table holds one series of spot rates, with each quote below its own title."""

import re

import polars as pl

from ...schemas.messages.message import Message
from ...schemas.tenors import read_tenor
from ...schemas.text import BLANKS, listed
from ..file_contents import FileRefused
from ..file_settings import QuoteFiles
from ..formats.grid import Grid
from .labels import distinctions
from .layout import Layout, Pick
from .roles import Roles
from .table import Table

_OTHER_CURVE = re.compile(
    r"(?i)instantaneous|forward (?:curve|rate)|discount factor|inflation spot"
)
_SPOT_CURVE = re.compile(r"(?i)(?:\w+ )?(?:spot|zero|par|swap) (?:rates|yields) (?:used|for|to)\b")
_NOT_A_RATE = re.compile(r"(?i)volume|umsatz|(?:compounded|sofr|sonia|saron|str) index|number of")


def check_meaning(
    grid: Grid, table: Table, roles: Roles, files: QuoteFiles, picks: list[Pick]
) -> None:
    """Refuse a table whose titles suggest that it holds no spot rates or yields."""
    taken = [column for column in table.columns if column.place in {pick.value for pick in picks}]
    other = [cell for row in table.above for cell in row.cells if _OTHER_CURVE.search(cell)]
    other += [column.name for column in taken if re.search(r"(?i)forward|fwd|factor", column.name)]
    if other and not files.columns:
        if not (files.sheet or files.column):
            raise roles.refusal(Message("table_is_no_spot_curve", title=listed(other[:1])))
        message = Message("table_is_read_as_spot_curve", title=listed(other[:1]))
        grid.notes.warn("source_convention", message)
    levels = (column for column in taken if _NOT_A_RATE.search(column.name))
    if not (files.columns or files.column) and (level := next(levels, None)):
        remedy = Message("remedy_confirm_rate_column", column=level.name)
        raise roles.refusal(Message("column_seems_no_rate", column=level.name), remedy)


def check_fields(grid: Grid, table: Table, roles: Roles, picks: list[Pick]) -> None:
    """Refuse a text file whose rows are longer than its header, if that shifts or splits quotes.

    R writes no title above the dates, and a decimal comma without quotes splits a number in two.
    """
    last, dated = table.columns[-1], roles.taken.get("date")
    if not (grid.separator and last.titles and last.holds_numbers) or any(last.titles):
        return
    places = {pick.value for pick in picks}
    numbers = [last, *(column for column in table.columns if column.place in places)]
    are_whole = all(one.distinct.str.contains(r"^-?\d+%?$").all() for one in numbers)
    is_split = grid.separator == "," and are_whole and last.place not in places
    if is_split or (dated and len(picks) > 1 and read_tenor(dated.name)):
        raise FileRefused(Message("row_has_too_many_fields"), table.first_line)


def warn_of_other_curve(grid: Grid, layout: Layout) -> None:
    """Warn if a title above plain tenors speaks of forward rates or discount factors."""
    titles = filter(_OTHER_CURVE.search, grid.titles_above(layout.header))
    if title := next((one for one in titles if not _SPOT_CURVE.match(one)), None):
        message = Message("table_is_read_as_spot_curve", title=listed([title]))
        grid.notes.warn("source_convention", message)


def check_one_series(grid: Grid, table: Table, roles: Roles) -> None:
    """Refuse a table in which a column separates several series, so that the user picks one."""
    keys = [
        str(taken.place)
        for role, taken in roles.taken.items()
        if role not in ("value", "bid", "ask")
    ]
    rows = grid.cells.filter(pl.col("line") >= table.first_line).drop_nulls(keys)
    for column in roles.open if keys else ():
        if column.holds_numbers and not column.is_named(r"\w*(?:id|code)"):
            continue
        is_other = len(set(map(distinctions, column.distinct[:50])) - {frozenset()}) > 1
        is_other |= len(column.distinct) > 1 and column.is_named(
            r"refarea|country|land|currency|ccy"
        )
        if is_other or rows.n_unique([*keys, str(column.place)]) > 1.2 * rows.n_unique(keys):
            choices = rows[str(column.place)].drop_nulls().unique(maintain_order=True).to_list()
            condition = f"\"{column.name}\" = '{choices[0].strip(BLANKS)}'".replace('"', '\\"')
            cause = Message("column_separates_series", column=column.name, series=listed(choices))
            raise roles.refusal(cause, Message("remedy_choose_series", condition=condition))
