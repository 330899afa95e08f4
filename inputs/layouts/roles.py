"""Which column of a table is the date, the tenor or the quote: as the settings say, or by its name
and its cells.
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
    """`open` are the columns that have no role yet, and `mapped` those that the settings label."""

    def __init__(self, table: Table, files: QuoteFiles, kind: str) -> None:
        self._table, self._has_axes = table, kind == "volatilities"
        self._settings = f"[{'curves' if kind == 'points' else kind}.NAME.files]"
        self.open, self.taken = list(table.columns), dict[str, Column]()
        self.mapped: dict[str, list[Column]] = defaultdict(list)
        for theirs, ours in files.columns.items():
            if column := next((of for of in self.open if of.answers_to(theirs)), None):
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
            self._take(role, self._named(role, [of for of in self.open if len(of.distinct)]))
        self._find_tenor()

    @property
    def numbers(self) -> list[Column]:
        return [column for column in self.open if column.holds_numbers]

    def refusal(self, cause: str, remedy: str = "") -> FileRefused:
        """With the columns that were found, and where the remedy is to be set."""
        found = listed([column.name for column in self._table.columns], 12)
        message = Message("layout_refused", cause=cause, columns=found)
        if remedy:
            message = Message(
                "layout_refused_with_remedy", refusal=message, remedy=remedy, table=self._settings
            )
        line = self._table.above[0].line if self._table.above else self._table.first_line
        return FileRefused(message, line)

    def quotes(self) -> tuple[Column, Column | None]:
        """Of a table with one quote a row: its value, or its bid and its ask."""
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
        varying = [of for of in numbers if len(of.distinct) > 1 or len(of.cells) < 4]
        if len(found := varying or numbers) == 1:
            return found[0], None
        if not found:
            raise self.refusal(Message("no_column_holds_quotes"))
        name = found[0].name
        if "tenor" in self.taken:
            cause = Message("quote_column_is_ambiguous", columns=listed([of.name for of in found]))
            raise self.refusal(cause, Message("remedy_name_role", column=name, role="value"))
        remedy = Message("remedy_name_value_or_tenors", column=name)
        raise self.refusal(Message("number_columns_name_no_tenor"), remedy)

    def _take(self, role: str, candidates: list[Column]) -> None:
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
        dated = [of for of in self.open if of.holds_dates and not _OTHER_DATE.search(of.name)]
        if not dated and self.open and self.open[0].holds_dates and len(self.open[0].titles) > 1:
            dated = self.open[:1]  # Its name is that of a row of notes, such as "last update".
        dated = self._named("date", dated) or dated or self._named("date", self.open)
        is_one = all(column.cells.equals(dated[0].cells) for column in dated)
        self._take("date", dated[:1] if is_one else dated)

    def _find_tenor(self) -> None:
        """Two columns of tenors say the same, as a code and its label do, or are a cube's axes."""
        found = [of for of in self.open if of.holds_tenors and not of.holds_numbers]
        found = found or self._named("tenor", self.numbers)
        found.sort(key=lambda of: not of.is_named(r"\w*expir\w*|option\w*"))
        by_labels = {
            tuple(map(label_within, of.cells.fill_null("")[:500])): of for of in found[::-1]
        }
        distinct = [column for column in found if column in by_labels.values()]
        if self._has_axes and len(distinct) == 2 and distinct[0].is_named(r"\w*expir\w*|option\w*"):
            self._take("underlying", [distinct.pop()])
        varying = [column for column in distinct if len(column.distinct) > 1]
        self._take("tenor", varying or distinct[:1])
        self.open = [column for column in self.open if column not in found]
