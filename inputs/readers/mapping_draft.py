"""Drafts the settings that map an export's columns to ours, from their names and their cells."""

import re
from datetime import date

import polars as pl

from ...analytics.instruments.registry import position_table
from ...schemas.columns import cells_of
from ...schemas.text import listed
from ..cells.dates import dates_in
from ..file_settings import Reading
from ..formats.grid import Grid
from .actus_draft import actus_draft, actus_header
from .column_matcher import MAX_MAPPED_VALUES, PRICES, ColumnMatcher
from .column_names import likeliest_header, normalised_name
from .draft import Draft
from .export_column import ExportColumn
from .headers import date_from_name_or_title
from .instalments import draft_frequency
from .unused_columns import draft_unused_columns

_TYPES = {
    "swap": r"swap|\birs\b",
    "floater": r"euribor|float|frn|variab|sofr",
    "callable_bond": r"callable|kündbar",
    "non_maturity": r"sicht|spareinlage|giro|kontokorrent|current acc|savings|overdraft"
    r"|eigenkapital|equity$|equity capital|sachanlage|checking|money market|\b(dda|mmda|now)\b",
    "bill": r"\bbills?\b",
    "deposit": r"deposit|einlage|sparen|sparbrief|sparkassenbrief|festgeld|\bcds?\b|certificate"
    r"|\badvances?\b",
    "bond": r"bond|note|anleihe|pfandbrief|gilt|treasury|obligation|\bmbs\b|pass ?thr|agency",
    "loan": r"loan|darlehen|kredit|mortgage|hypothek|\b(arm|heloc|cre|mtge?)\b|home equity",
}
_SYMBOLS = {"£": "GBP", "€": "EUR", "$": "USD"}
_SCALES = {
    r"billion|\bbn\b|\bmrd\b": "1e9",
    r"million|\bmio\b|\bmm\b": "1e6",
    r"thousand|\b000s?\b|\bk(eur|usd)\b|\bteur\b|\btsd\b": "1e3",
}
_OTHER_WORDS = {
    "ratentilgung": "linear",
    **dict.fromkeys(("p&i", "p+i", "p & i", "amortizing", "level payment"), "annuity"),
    **dict.fromkeys(("interest only", "io", "i/o"), "bullet"),
    "h": "liability",
    "s": "asset",
    "l": "liability",
    "dr": "asset",
    "cr": "liability",
    "soll": "asset",
    "haben": "liability",
    **dict.fromkeys(("a365", "a/365", "act365"), "ACT/365F"),
    **dict.fromkeys(("a360", "a/360"), "ACT/360"),
    "actact": "ACT/ACT ICMA",
}
_OTHER_FREQUENCIES = {
    word: frequency
    for frequency, words in {
        "0": "mat maturity",
        "1": "a y ann j",
        "2": "s h sa semi hj",
        "4": "q qtr qtrly vj",
        "12": "m mo mth mthly mnly",
        "26": "b bw f",
        "52": "w wk",
    }.items()
    for word in words.split()
}
_PRIME_SPREAD_BP = 300
"""Prime usually lies so far above the target for the federal funds rate."""
_STATED_DELAY_DAYS = 40
"""A pass-through's delay of so many days or more counts from the start of the month of accrual."""


def draft_mapping(grid: Grid, spelling: Reading, reporting_currency: str) -> Draft:
    """Return a draft mapping. What cannot be inferred becomes a default or a remark."""
    header = actus_header(grid)
    if header:
        return actus_draft(grid, header, spelling)
    header = likeliest_header(grid)
    matched = ColumnMatcher(grid, header)
    draft = _Drafter(matched, date_from_name_or_title(grid, header, None), reporting_currency).draft
    draft_unused_columns(draft, matched.unmapped, matched.found)
    if instalment := matched.found.get("instalment"):
        draft_frequency(draft, instalment, grid, spelling)
    return draft


class _Drafter:
    """Completes the draft for matched columns with conversions, values, types and defaults."""

    def __init__(self, matched: ColumnMatcher, day: date | None, reporting_currency: str) -> None:
        self.draft, self._schema = matched.draft, position_table().schema
        self._matched, self._found, self._day = matched, matched.found, day
        for ours, column in self._found.items():
            self._add_mapping(ours, column)
        self._remark_on_adjustable_rates()
        self._guess_types()
        self._add_defaults(reporting_currency)

    def _remark_on_adjustable_rates(self) -> None:
        """Add remarks on the columns of adjustable rates that mean different things to systems."""
        found = self._found
        if "first_cap_pct" in found and "next" in getattr(found.get("fixed_until"), "words", ""):
            self.draft.remarks.append(
                f"'{found['first_cap_pct'].name}' applies at '{found['fixed_until'].name}'. Leave "
                "it empty for loans whose first reset has passed."
            )
        if "periodic_cap_pct" in found and (cap := found.get("cap_pct")) and cap.is_below(6.01):
            self.draft.remarks.append(
                f"'{cap.name}' looks like points above the first rate, but cap_pct is the highest "
                "rate itself. Compute it as the sum of the two."
            )
        for name, tenor in self._matched.following_indices.items():
            spread_bp = _PRIME_SPREAD_BP if tenor == "1D" else 0
            self.draft.remarks.append(
                f'Define the index, with the curve that it moves with: indices."{name}" = {{ '
                f'currency = "USD", tenor = "{tenor}", follows = "CURVE", spread_bp = {spread_bp} '
                "}. Check that spread_bp is how far it lies above that curve."
            )

    def _add_mapping(self, ours: str, column: ExportColumn) -> None:
        """Draft the entry for a matched column, with a conversion if its unit seems to differ."""
        form, words, sql = cells_of(self._schema.columns[ours]), column.words, column.sql
        scale = next((size for pattern, size in _SCALES.items() if re.search(pattern, words)), None)
        is_periodic = ours.endswith("frequency") and column.sizes is not None
        if form.unit == "money" and scale:
            self.draft.add_computed(ours, f"{sql} * {scale}", "Its name gives the unit.")
        elif (
            form.unit == "percent"
            and ours not in PRICES
            and column.is_below(0.2)
            and not column.is_below(1e-9)
            and "pct" not in words
        ):
            self.draft.add_computed(
                ours, f"{sql} * 100", "They look like fractions, 0.0425 for 4.25%."
            )
        elif form.unit == "bp" and column.is_below(15) and "bp" not in words:
            factor = 10000 if column.is_below(0.05) and "pct" not in words else 100
            self.draft.add_computed(
                ours, f"{sql} * {factor}", "They do not look like basis points."
            )
        elif is_periodic and (re.search(r"month|monat|\bmths?\b", words) or _are_months(column)):
            doubt = "It holds the months between payments, and we count payments a year."
            self.draft.add_computed(ours, f"12 / {sql}", doubt)
        elif ours == "payment_delay_days" and not column.is_below(_STATED_DELAY_DAYS):
            doubt = "It looks like the stated delay, which includes the month of accrual."
            self.draft.add_computed(ours, f"greatest({sql} - 31, 0)", doubt)
        elif column.month_format and not column.holds_dates:
            doubt = "Only the month is given; the 1st is taken."
            self.draft.add_computed(ours, f"strptime({sql}, '{column.month_format}')", doubt)
        elif self._matched.known.get(ours) is not column or ours == "dirty_price":
            self.draft.columns[column.name] = ours
        if ours == "term_months":
            self.draft.doubts["columns", column.name] = "Taken as months."
        if ours != "type" and not is_periodic and len(column.distinct) <= MAX_MAPPED_VALUES:
            self._map_values(ours, column)
        if ours.endswith("day_count") and column.distinct.is_in(["30/360"]).any():
            self.draft.remarks.append(
                f"30/360 in '{column.name}' is read as 30/360 BOND. The German one is 30E/360 ISDA."
            )

    def _default(self, ours: str, value: str, doubt: str) -> None:
        self.draft.defaults[ours], self.draft.doubts["defaults", ours] = value, doubt

    def _guess_value(self, ours: str, cell: str, guess: str) -> None:
        self.draft.values.setdefault(ours, {})[cell] = guess
        self.draft.doubts[f"values.{ours}", cell] = "A guess."

    def _unknown_values(self, ours: str, cells: pl.Series) -> list[str]:
        """Return the cells that our column would reject, if it takes only certain words."""
        form = cells_of(self._schema.columns[ours])
        return [
            cell
            for cell in cells
            if form.words and form.spell and form.spell(cell) not in form.words
        ]

    def _map_values(self, ours: str, column: ExportColumn) -> None:
        """Guess what a column's unknown values mean, and add a remark for the rest."""
        known, rest = list(cells_of(self._schema.columns[ours]).words or ()), []
        for cell in self._unknown_values(ours, column.distinct):
            others = _OTHER_FREQUENCIES if "12" in known else _OTHER_WORDS
            if (guess := others.get(cell.casefold(), "")) in known:
                self._guess_value(ours, cell, guess)
            else:
                rest.append(cell)
        if rest:
            self.draft.remarks.append(
                f"Under values.{ours}, say which of {', '.join(known[:14])} is meant by "
                f"{listed(rest)}."
            )

    def _guess_types(self) -> None:
        """Guess the instrument types, from the type column, the product column or the title."""
        if column := self._found.get("type"):
            for name in self._unknown_values("type", column.distinct[:MAX_MAPPED_VALUES]):
                if guess := _guess_type(name):
                    self._guess_value("type", name, guess)
            return
        product = self._found.get("product")
        if product is None or len(product.distinct) > MAX_MAPPED_VALUES:
            has_price = not {*self._found, *self.draft.compute}.isdisjoint(PRICES)
            guess = _guess_type(self._matched.title) or ("bond" if has_price else "loan")
            self._default("type", guess, "A guess, for every row.")
            return
        self.draft.add_computed("type", product.sql, "Each product's type is a guess.")
        guesses = {name: _guess_type(name) for name in product.distinct}
        self.draft.values["type"] = {name: guess for name, guess in guesses.items() if guess}
        if rest := [name for name, guess in guesses.items() if not guess]:
            self.draft.remarks.append(f"Under values.type, give the type of {listed(rest, 20)}.")

    def _add_defaults(self, reporting_currency: str) -> None:
        """Draft defaults and remarks for the terms that no column provides."""
        amount, only_type = self._found.get("notional"), self.draft.defaults.get("type")
        provided = {*self._found, *self.draft.compute}
        if "as_of" not in provided and self._day:
            self.draft.remarks.append(
                f"No column has the date; it is read from the file's name or title: {self._day}."
            )
        elif "as_of" not in provided:
            day = max(dates_in(self._matched.title), default="YYYY-MM-DD")
            self._default("as_of", str(day), "No column has the date. Each delivery needs its own.")
        names = f"{amount.name if amount else ''} {self._matched.title}"
        symbols = (code for sign, code in _SYMBOLS.items() if sign in names)
        currency = next(symbols, "USD" if self._matched.is_us else reporting_currency)
        usual = {
            "desk": ("Book", "No column names a desk."),
            "currency": (currency, "A guess."),
            "frequency": ("2" if only_type == "bond" else "1", "A guess: payments a year."),
            "day_count": ("ACT/ACT ICMA" if only_type == "bond" else "30E/360", "A guess."),
        }
        if self._matched.is_us:
            usual["frequency"] = "12", "A guess: payments a year."
            usual["day_count"] = "30/360 BOND", "A guess."
        for ours, (value, doubt) in usual.items():
            if ours not in provided:
                self._default(ours, value, doubt)
        if amount is None:
            self.draft.remarks.append("No column looks like the amount. Map one to notional.")
        elif "side" not in provided and not amount.any_match(r"^\(|-"):
            if only_type:
                side = "liability" if only_type == "deposit" else "asset"
                self._default(
                    "side", side, "All amounts are positive. Are they assets or liabilities?"
                )
            else:
                self.draft.remarks.append(
                    "All amounts are positive, and so count as assets. Compute side for "
                    "those that are not."
                )
        if "position_id" not in provided:
            self.draft.remarks.append("No column looks like an id, so each row's line is its id.")
        if not provided & {"maturity_date", "term_months"}:
            self.draft.remarks.append("No column looks like the maturity.")


def _are_months(frequencies: ExportColumn) -> bool:
    """Return whether numbers look like the months between payments, and not payments a year."""
    return frequencies.any_match("^[36]$") and not frequencies.any_match("^(13|26|52)$")


def _guess_type(name: str) -> str | None:
    """Return the instrument type that a product's name suggests, or None."""
    words = normalised_name(name)
    return next((ours for ours, pattern in _TYPES.items() if re.search(pattern, words)), None)
