"""Decide which columns of a table hold the date, the tenor and the quote.

The settings decide first, and then each column's name and cells.
"""

import re
from collections import defaultdict
from dataclasses import replace

from ...schemas.messages.message import Message
from ...schemas.tenor_words import UNITS, folded
from ...schemas.tenors import read_tenor, read_volatility_label
from ...schemas.text import listed, name_key
from ..file_contents import FileRefused
from ..file_settings import QUOTE_ROLES, QuoteFiles
from .labels import bracketed_words, label_within, likeliest_unit, unit_named
from .layout import DATE_NAMES
from .table import TITLE_SEPARATOR, Column, Table

_NAMES = {
    "date": "|".join([*DATE_NAMES, "effectivedate", "quotedate", "refdate", "referencedate"]),
    "tenor": r"\w*expir\w*|optiontenor|(?:rest)?laufzeit\w*|(?:tenor|term|maturity)\w*|years?"
    r"|months?|days|tage|(?:prazo|plazo|l[oö]ptid|l[oø]p?b?etid|looptijd|[eé]ch[eé]ance|maturit[eéà]"
    r"|dur[eé]e|scadenza|durata|maturiteetti|splatnost|futamid[oő]|vade)\w*",
    "underlying": r"underlying\w*|swap(?:tenor|term|length)|tail",
    "strike_offset_bp": r"(?:strike)?offset(?:bps?)?|strikespread(?:bps?)?|moneyness(?:bps?)?",
    "strike_pct": r"strike(?:pct|rate)?",
    "value": r"obsvalue|obs|value|wert|kurs|mid|(?:px)?(?:last|close)|fixing(?:pct)?|zins(?:satz)?"
    r"|taux|taxa|tasa|tasso|valor|valeur|värde|verdi|værdi|ränta|rente"
    r"|ytm|(?:interest|zero|spot|swap|par|mid)?(?:rate|yield|spread)(?:pct|bps?)?|points"
    r"|(?:implied|normal|black)?vol(?:atility)?(?:pct|bps?)?",
    "bid": r"(?:px)?bid(?:rate|yield)?|geld",
    "ask": r"(?:px)?(?:ask|offer)(?:rate|yield)?|brief",
}
_OTHER_DATE = re.compile(
    r"(?i)matur|expir|publi|updat|modif|revis|release|settle|valuta|\bend|ende|fällig"
)
_ALSO_A_RATE = re.compile(
    r"(?i)(?<![a-z])(?:par|zero|spot|swap|rate|current|today)(?![a-z])|yield|yld|rendite|zins"
)
_OTHER_FIGURE = re.compile(
    r"(?i)forward|fwd|change|chg|[aä]nderung|prev|prior|yesterday|\bago\b|vor(?:tag|woche|monat|jahr)"
    r"|bid|ask|offer|high|low|open|fa[ck]tor|\bdf\b|[ck]o?upon|amount|spread|\bid\b"
)
_YIELD = re.compile(r"(?i)yield|yld|ytm|rendite|rendement|rendimento")
_PRICE = r"kurs|(?:px)?(?:last|close|bid)|geld|mid|value|wert"
_MAX_LISTED_CURVES = 80


def is_named_as(column: Column, *roles: str) -> bool:
    """Return whether a column's title suggests one of these roles. A unit suggests tenors."""
    is_unit = folded(name_key(column.name)) in UNITS and unit_named(column.name) is not None
    return ("tenor" in roles and is_unit) or any(column.is_named(_NAMES[role]) for role in roles)


def title_of_tenors(column: Column) -> str:
    """Return the title of a column of tenors, with any row of units in brackets behind it."""
    nearest, *further = [title for title in column.titles if title] or [column.name]
    is_split = further and re.fullmatch(_NAMES["tenor"], name_key(further[0]))
    if is_split and not is_named_as(replace(column, titles=(nearest,)), "tenor"):
        return f"{further[0]} ({nearest.strip('()[]')})"
    return nearest


def yield_beside(prices: Column, columns: list[Column]) -> Column | None:
    """Return the only column of yields, if a column like `Kurs` holds the bonds' prices."""
    if not (prices.is_named(_PRICE) and prices.holds_prices):
        return None
    named = [one for one in columns if _YIELD.search(one.name) and not one.holds_prices]
    found = [one for one in named if not _OTHER_FIGURE.search(one.name)]
    return found[0] if len(found) == 1 else None


class Roles:
    """The roles of a table's columns, such as date, tenor or value.

    `taken` has the column of each role, and `open` the columns that have no role yet. `mapped` has,
    by label, the columns to which the settings give a label such as 10Y. `series` has the tenors
    that they give to the series of a long table, by the key of each name. `assumptions` are the
    warnings about doubtful choices.
    """

    def __init__(self, table: Table, files: QuoteFiles, kind: str, side: int | None = None) -> None:
        """Assign the roles. The column at `side` holds the tenors, unless another is named so."""
        self._table, self._has_axes = table, kind == "volatilities"
        self._needs_rates = kind == "curves"
        self._settings = f"[{'curves' if kind in ('points', 'spreads') else kind}.NAME.files]"
        self.open, self.taken = list(table.columns), dict[str, Column]()
        self.mapped: dict[str, list[Column]] = defaultdict(list)
        self.series: dict[str, str] = {}
        self.assumptions: list[str] = []
        self._tenor_unit = UNITS.get(files.tenor_unit or "")
        for theirs, ours in files.columns.items():
            if column := next((other for other in self.open if other.has_name(theirs)), None):
                if ours == "value":
                    self._note_namesakes(theirs)
                self.open.remove(column)
                if ours in QUOTE_ROLES:
                    self.taken[ours] = column
                elif ours:
                    self.mapped[read_volatility_label(ours) or ours].append(column)
        self._find_named_series(files)
        if any(files.columns.values()) and len(self.open) == len(table.columns):
            raise self.refusal(
                Message("mapped_quote_columns_are_absent", columns=listed([*files.columns]))
            )
        if side is None:  # Such a table has no dates, even below a title like "Reference date".
            self._find_date()
        for role in ("underlying", "strike_offset_bp", "strike_pct") if self._has_axes else ():
            self._take(
                role, self._named(role, [other for other in self.open if len(other.distinct)])
            )
        self._find_tenor()
        self._take("tenor", self._tenors_at(side, files.column))
        if files.column:
            self._take_curve(files.column)

    @property
    def numbers(self) -> list[Column]:
        """The columns that hold numbers and have no role yet."""
        return [column for column in self.open if column.holds_numbers]

    def less_spreads(self, columns: list[Column]) -> list[Column]:
        """Return the columns, less a spread that stands beside the rates of a yield curve."""
        others = [column for column in columns if not column.is_named(r"spread(?:pct|bps?)?")]
        has_rates = any(
            is_named_as(column, "value", "bid") or _ALSO_A_RATE.search(column.name)
            for column in others
        )
        return others if self._needs_rates and has_rates else columns

    def other_rates(self, quotes: Column) -> list[str]:
        """Return the titles of the unread columns that may hold the curve as well as `quotes`."""
        names = [column.name for column in self.numbers if column is not quotes]
        return [
            name for name in filter(_ALSO_A_RATE.search, names) if not _OTHER_FIGURE.search(name)
        ]

    def refusal(self, cause: str, remedy: str = "") -> FileRefused:
        """Return a refusal that lists the columns, and names the settings table for the remedy."""
        found = listed([column.name for column in self._table.columns], 12)
        message = Message("layout_refused", cause=cause, columns=found)
        if remedy:
            message = Message(
                "layout_refused_with_remedy", refusal=message, remedy=remedy, table=self._settings
            )
        line = self._table.above[0].line if self._table.above else self._table.first_line
        return FileRefused(message, line)

    def unit_of_tenors(self, titles: list[str], sizes: list[float]) -> str | None:
        """Return the unit of bare tenors that their titles or the settings name, or None.

        Refuse a title with an unknown word for a unit, unless the sizes look like years.
        """
        if unit := next(filter(None, map(unit_named, titles)), None) or self._tenor_unit:
            return unit
        title = next(filter(bracketed_words, titles), None)
        if title and sizes and likeliest_unit(sorted(sizes)) != "Y":
            cause = Message("tenor_unit_is_unknown", title=title)
            raise self.refusal(cause, Message("remedy_set_tenor_unit"))
        return None

    def quotes(self) -> tuple[Column, Column | None]:
        """Return the value column and None, or the bid and ask columns, of a long table."""
        if not {"value", "bid"} & set(self.taken):
            named = self._named("value", self.less_spreads(self.numbers))
            first = named or self._named("bid", self.numbers)
            yields = (
                yield_beside(first[0], self.numbers)
                if self._needs_rates and len(first) == 1
                else None
            )
            self._take("value", [yields] if yields else named)
        if "value" in self.taken:
            return self.taken["value"], None
        numbers = self.less_spreads(self.numbers)
        for side in ("bid", "ask"):
            self._take(side, self._named(side, numbers))
        if {"bid", "ask"} <= set(self.taken):
            return self.taken["bid"], self.taken["ask"]
        # A constant beside one series, such as a count of decimals, is no quote.
        varying = [
            column for column in numbers if len(column.distinct) > 1 or len(column.cells) < 4
        ]
        if len(found := varying or numbers) == 1:
            return found[0], None
        if not found:
            raise self.refusal(Message("no_column_holds_quotes"))
        name = found[0].name
        if "tenor" in self.taken and "date" not in self.taken and not self._has_axes:
            raise self._choice_of_curves(Message("each_column_is_a_curve"), found)
        if "tenor" in self.taken:
            names = listed([column.name for column in found], _MAX_LISTED_CURVES)
            cause = Message("quote_column_is_ambiguous", columns=names)
            raise self.refusal(cause, Message("remedy_name_role", column=name, role="value"))
        remedy = Message("remedy_name_value_or_tenors", column=name)
        raise self.refusal(Message("number_columns_name_no_tenor"), remedy)

    def _take_curve(self, title: str) -> None:
        """Take the column with this title for the quotes, or refuse the file."""
        if "value" in self.taken and self.taken["value"].has_name(title):
            return
        found = [column for column in self.open if column.is_below_title(title)]
        if len(found) > 1:
            cause = Message("several_columns_have_the_title", column=title, count=len(found))
            raise self._choice_of_curves(cause, found)
        if not found and self.numbers:
            raise self._choice_of_curves(
                Message("named_column_missing", column=title), self.numbers
            )
        if found and ({"value", "bid"} & set(self.taken) or self.mapped):
            raise self.refusal(Message("column_contradicts_columns", column=title))
        self._take("value", found)

    def _choice_of_curves(self, cause: str, curves: list[Column]) -> FileRefused:
        """Return a refusal that lists the curves, of which the settings must name one."""
        names = [self._unique_name(column) for column in curves]
        message = Message(
            "choice_of_curves",
            cause=cause,
            curves=listed(names, _MAX_LISTED_CURVES),
            remedy=Message("remedy_name_column", column=names[0]),
            table=self._settings,
        )
        return FileRefused(message, self._table.first_line)

    def _unique_name(self, column: Column) -> str:
        """Return the shortest name by which the settings can choose this column and no other."""
        uppers = [title for title in (*column.titles, *column.shared) if title != column.heading]
        paths = [f"{title}{TITLE_SEPARATOR}{column.heading}" for title in uppers if title]
        others = [other for other in self.open if other is not column]
        names = (column.heading, *paths)
        unique = (name for name in names if not any(one.is_below_title(name) for one in others))
        return next(unique, f"column{column.place + 1}")

    def _note_namesakes(self, title: str) -> None:
        """Warn if the title that the setting `columns` maps to the quotes heads several columns."""
        found = [column for column in self.numbers if column.is_below_title(title)]
        if len(found) > 1:
            names = listed([self._unique_name(column) for column in found])
            self.assumptions.append(Message("first_column_is_taken", column=title, columns=names))

    def _tenors_at(self, side: int | None, curve: str | None) -> list[Column]:
        """Return the column at `side`, and the next one too if the first may only count rows."""
        found = [column for column in self.open if column.place == side]
        if not (found and found[0].counts_rows):
            return found
        after = [column for column in self.numbers if column.place > found[0].place]
        if len(after) < 2 or (curve and after[0].has_name(curve)):
            return found
        return [after[0], *found] if after[0].holds_usual_tenors else found

    def _find_named_series(self, files: QuoteFiles) -> None:
        """Find the column of a long table whose cells are names that the settings give tenors."""
        tenors = {
            name_key(theirs): tenor
            for theirs, ours in files.columns.items()
            if (tenor := read_tenor(ours))
        }
        for column in self.open if tenors and not self.mapped else ():
            is_text = not (column.holds_numbers or column.holds_dates)
            if is_text and not tenors.keys().isdisjoint(map(name_key, column.distinct)):
                self.series = tenors
                self._take("tenor", [column])
                return

    def _take(self, role: str, candidates: list[Column]) -> None:
        """Give a free role to its only candidate. Refuse the file if there are several."""
        if role in self.taken or not candidates:
            return
        if len(candidates) > 1:
            names = [column.name for column in candidates]
            cause = Message("column_role_is_ambiguous", columns=listed(names), role=role)
            raise self.refusal(cause, Message("remedy_name_role", column=names[0], role=role))
        self.taken[role] = candidates[0]
        self.open.remove(candidates[0])

    def _named(self, role: str, columns: list[Column]) -> list[Column]:
        return [column for column in columns if is_named_as(column, role)]

    def _find_date(self) -> None:
        if (
            self._table.is_turned
        ):  # The title in the corner, such as Maturity, is that of the tenors.
            self._take("date", [column for column in self.open[:1] if column.holds_dates])
        dated = [
            column
            for column in self.open
            if column.holds_dates and not _OTHER_DATE.search(column.name)
        ]
        if not dated and self.open and self.open[0].holds_dates and len(self.open[0].titles) > 1:
            dated = self.open[:1]  # Its name is that of a row of notes, such as "last update".
        dated = self._named("date", dated) or dated or self._named("date", self.open)
        is_one = all(column.cells.equals(dated[0].cells) for column in dated)
        self._take("date", dated[:1] if is_one else dated)

    def _find_tenor(self) -> None:
        """Find the column of tenors.

        Two such columns either say the same, as a code and its label do, or are the expiry and the
        underlying tenor of a volatility cube.
        """
        found = [column for column in self.open if column.holds_tenors and not column.holds_numbers]
        found = found or self._named("tenor", self.numbers)
        found.sort(key=lambda column: not column.is_named(r"\w*expir\w*|option\w*"))
        by_labels = {
            tuple(map(label_within, column.cells.fill_null("")[:500])): column
            for column in found[::-1]
        }
        distinct = [column for column in found if column in by_labels.values()]
        if self._has_axes and len(distinct) == 2 and distinct[0].is_named(r"\w*expir\w*|option\w*"):
            self._take("underlying", [distinct.pop()])
        varying = [column for column in distinct if len(column.distinct) > 1]
        self._take("tenor", varying or distinct[:1])
        self.open = [column for column in self.open if column not in found]
