"""Find the date of the quotes in a file that has no column of dates."""

import re
from calendar import monthrange
from datetime import date

from ...schemas.messages.message import Message
from ...schemas.tenor_words import folded
from ..cells.dates import dated_parts, dates_in
from ..file_contents import FileRefused
from ..file_settings import QuoteFiles
from ..formats.grid import Grid, rows_of
from .labels import is_bare
from .table import Column, Table

_PUBLISHED = re.compile(
    r"(?:publi|releas|updat|issued|creat|generat|export|download|retriev|extract|print|revis|modif"
    r"|run date|veroffentl|erstellt|erzeugt|gedruckt|abgerufen|aktualis|mis a jour|mise a jour"
    r"|actualiz|pubblic)[^\d;|]{0,25}$"
)
_AS_OF = re.compile(r"\b(?:as (?:at|of)|for|stand|stichtag|per|zum|au)\W*$")
_DATES_QUOTES = re.compile(
    r"(?:^|[.;,] |\b(?:data|daten|rates?|yields?|quotes?|curve|prices?|values?|kurse|werte|zinsen"
    r"|valuation|reference|trade)\b\D{0,12})\W*"
    r"(?:as (?:at|of)|as.of date|date|datum|stand|stichtag|per|vom|of|for"
    r"|close(?: of business)?)\W*$"
)
"""Matches the words before the date of the quotes, but not "Ratings as of" or "Next update"."""
_FOOTER_ROWS = 10
_MONTH_END = re.compile(r"(?i)\b(?:end(?:[- ]of)?|(?:monats)?ende|ultimo)\W+([^\W\d]{3,9}) (\d{4})")


def single_date(grid: Grid, table: Table, files: QuoteFiles, quoted: Column) -> date:
    """Return the date in the file's name, or else in the titles, or else on the first sheet.

    A date of publication counts only if there is no other, and then with a warning.
    """
    order = files.date_order
    named = dates_in(grid.file_name, order)
    titled, published = _dates("|".join(" ".join(row.cells) for row in table.above), order)
    own, _ = _dates("|".join(quoted.titles), order)
    titled = own if len(titled) > 1 and own else titled
    covered, published_on_cover = _dates(grid.cover, order)
    days = named or titled or covered or published or published_on_cover
    if len(days) != 1:
        suffix = grid.file_name.rpartition(".")[2] if "." in grid.file_name else "csv"
        if named:
            raise FileRefused(Message("quote_file_name_has_several_dates", suffix=suffix))
        if days:
            raise FileRefused(
                Message("titles_have_several_dates", days=sorted(days), suffix=suffix)
            )
        raise FileRefused(Message("quote_file_has_no_date", suffix=suffix))
    (day,) = days
    if named and len(titled) == 1 and titled != named:
        message = Message("name_and_title_give_other_dates", named=day, titled=min(titled))
        grid.notes.warn("assumption", message)
    if not (named or titled or covered):
        grid.notes.warn("assumption", Message("date_of_publication_taken", day=day))
    elif not named:
        _warn_of_footer(grid, table, day, order)
    is_titled = titled or (published and not covered)
    source = "the file's name" if named else "its title" if is_titled else "the first sheet"
    grid.notes.how["date"] = f"from {source}"
    return day


def _warn_of_footer(grid: Grid, table: Table, day: date, order: str | None) -> None:
    """Warn if a line below the table dates the quotes otherwise than a title does."""
    for row in rows_of(grid.cells.tail(_FOOTER_ROWS)):
        text = " ".join(filter(None, row.cells))
        parts = dated_parts(text)
        if row.line <= table.first_line or not parts or any(map(is_bare, row.cells)):
            continue
        words = folded(text.partition(parts[0])[0])
        days = dates_in(parts[0], order)
        if (text == parts[0] or _DATES_QUOTES.search(words)) and days and day not in days:
            grid.notes.warn("assumption", Message("footer_gives_other_date", day=day, note=text))
            return


def _dates(text: str, order: str | None) -> tuple[set[date], set[date]]:
    """Return the dates in a text that may be those of the quotes, and those of publication."""
    days, published, rest = set[date](), set[date](), text
    for part in dated_parts(text):
        before, _, rest = rest.partition(part)
        words = folded(before)
        is_published = _PUBLISHED.search(words) and not _AS_OF.search(words)
        (published if is_published else days).update(dates_in(part, order))
    # "End of March 2025" may well mean the last business day, if another title states that.
    for month, year in () if days else _MONTH_END.findall(text):
        for first in dates_in(f"1 {month} {year}"):
            days.add(first.replace(day=monthrange(first.year, first.month)[1]))
    return days, published
