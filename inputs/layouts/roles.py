"""Decide which columns of a table hold the date, the tenor and the quote.

The settings decide first, and then each column's name and cells.
"""

import re
from collections import defaultdict

from ...schemas.messages.message import Message
from ...schemas.tenors import read_volatility_label
from ...schemas.text import listed
from ..file_contents import FileRefused
from ..file_settings import QUOTE_ROLES, QuoteFiles
from .labels import label_within
from .layout import DATE_NAMES
from .table import Column, Table

_NAMES = {
    "date": "|".join([*DATE_NAMES, "effectivedate", "quotedate", "refdate", "referencedate"]),
    "tenor": r"\w*expir\w*|optiontenor|(?:rest)?laufzeit\w*|(?:tenor|term|maturity)\w*|years?"
    r"|months?|days|tage",
    "underlying": r"underlying\w*|swap(?:tenor|term|length)|tail",
    "strike_offset_bp": r"(?:strike)?offset(?:bps?)?|strikespread(?:bps?)?|moneyness(?:bps?)?",
    "strike_pct": r"strike(?:pct|rate)?",
    "value": r"obsvalue|obs|value|wert|kurs|mid|(?:px)?(?:last|close)|fixing(?:pct)?|zins(?:satz)?"
    r"|taux|ytm|(?:interest|zero|spot|swap|par|mid)?(?:rate|yield|spread)(?:pct|bps?)?|points"
    r"|(?:implied|normal|black)?vol(?:atility)?(?:pct|bps?)?",
    "bid": r"(?:px)?bid(?:rate|yield)?|geld",
    "ask": r"(?:px)?(?:ask|offer)(?:rate|yield)?|brief",
}
_OTHER_DATE = re.compile(
    r"(?i)matur|expir|publi|updat|modif|revis|release|settle|valuta|\bend|ende|fällig"
)


class Roles:
    """The roles of a table's columns, such as date, tenor or value.

    `taken` has the column of each role, and `open` the columns that have no role yet. `mapped` has,
    by label, the columns to which the settings give a label such as 10Y.
    """

    def __init__(self, table: Table, files: QuoteFiles, kind: str) -> None:
        self._table, self._has_axes = table, kind == "volatilities"
        self._settings = f"[{'curves' if kind == 'points' else kind}.NAME.files]"
        self.open, self.taken = list(table.columns), dict[str, Column]()
        self.mapped: dict[str, list[Column]] = defaultdict(list)
        for theirs, ours in files.columns.items():
            if column := next((other for other in self.open if other.has_name(theirs)), None):
                self.open.remove(column)
                if ours in QUOTE_ROLES:
                    self.taken[ours] = column
                elif ours:
                    self.mapped[read_volatility_label(ours) or ours].append(column)
        if any(files.columns.values()) and len(self.open) == len(table.columns):
            raise self.refusal(
                Message("mapped_quote_columns_are_absent", columns=listed([*files.columns]))
            )
        self._find_date()
        for role in ("underlying", "strike_offset_bp", "strike_pct") if self._has_axes else ():
            self._take(
                role, self._named(role, [other for other in self.open if len(other.distinct)])
            )
        self._find_tenor()

    @property
    def numbers(self) -> list[Column]:
        """The columns that hold numbers and have no role yet."""
        return [column for column in self.open if column.holds_numbers]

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

    def quotes(self) -> tuple[Column, Column | None]:
        """Return the value column and None, or the bid and ask columns, of a long table."""
        if not {"value", "bid"} & set(self.taken):
            self._take("value", self._named("value", self.numbers))
        if "value" in self.taken:
            return self.taken["value"], None
        numbers = self.numbers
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
        if "tenor" in self.taken:
            cause = Message(
                "quote_column_is_ambiguous", columns=listed([column.name for column in found])
            )
            raise self.refusal(cause, Message("remedy_name_role", column=name, role="value"))
        remedy = Message("remedy_name_value_or_tenors", column=name)
        raise self.refusal(Message("number_columns_name_no_tenor"), remedy)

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
        return [column for column in columns if column.is_named(_NAMES[role])]

    def _find_date(self) -> None:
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
