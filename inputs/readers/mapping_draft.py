"""Drafts the settings that map an export's columns to ours, from their names and their cells."""

import itertools
import re
from collections.abc import Callable
from functools import cached_property

import polars as pl

from ...analytics.instruments.registry import position_table
from ...schemas import vocabulary
from ...schemas.columns import cells_of, dtype_of
from ...schemas.text import filled, listed
from ..cells.dates import dates_in
from ..file_settings import Reading
from ..formats.grid import Grid, Row
from ..layouts.fx import CURRENCIES
from .actus_draft import actus_draft, actus_header
from .column_names import candidate_columns, likeliest_header, normalised_name, value_changing_term
from .data_rows import read_data_rows
from .draft import Draft
from .export_column import ExportColumn
from .headers import date_from_name_or_title, match_columns
from .instalments import draft_frequency

_SAMPLE_ROWS, _MAX_MAPPED_VALUES = 20_000, 40
_TYPES = {
    "swap": r"swap",
    "floater": r"euribor|float|frn|variab|sofr",
    "callable_bond": r"callable|kündbar",
    "non_maturity": r"sicht|spareinlage|giro|kontokorrent|current acc|savings|overdraft"
    r"|eigenkapital|equity$|equity capital|sachanlage|checking|money market|\b(dda|mmda|now)\b",
    "bill": r"\bbills?\b",
    "deposit": r"deposit|einlage|sparen|sparbrief|sparkassenbrief|festgeld|\bcds?\b|certificate"
    r"|\badvances?\b",
    "bond": r"bond|note|anleihe|pfandbrief|gilt|treasury|obligation|\bmbs\b|pass ?thr|agency",
    "loan": r"loan|darlehen|kredit|mortgage|hypothek|\b(arm|heloc|cre)\b|home equity",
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
}
_OTHER_FREQUENCIES = {
    word: frequency
    for frequency, words in {
        "1": "a y ann j",
        "2": "s h sa semi hj",
        "4": "q qtr qtrly vj",
        "12": "m mo mth mthly mnly",
        "26": "b bw f",
        "52": "w wk",
    }.items()
    for word in words.split()
}
_PRICES = ("price", "dirty_price", "redemption_price")
_REMAINING_MONTHS = (
    r"^(rem\w*|residual) (term|months|mths)( in)?( months| mths)?$|months (remaining|to maturity)"
    r"|restlaufzeit( in)? monate"
)
_ORIGINAL = r"orig|ursprung|initial|includ"
_US_INDICES = {r"prime": "1D", r"cmt|treasury|\bust\b": None}
"""Indices that follow a curve, with their tenor if their name does not tell it."""
_PRIME_SPREAD_BP = 300
"""Prime usually lies so far above the target for the federal funds rate."""
_US_TERMS = {"pool_factor", "gross_rate_pct", "first_cap_pct", "periodic_cap_pct"}
_STATED_DELAY_DAYS = 40
"""A pass-through's delay of so many days or more counts from the start of the month of accrual."""


def draft_mapping(grid: Grid, spelling: Reading, reporting_currency: str) -> Draft:
    """Return a draft mapping. What cannot be inferred becomes a default or a remark."""
    header = actus_header(grid)
    if header:
        return actus_draft(grid, header, spelling)
    drafter = _Drafter(grid, likeliest_header(grid), reporting_currency)
    if instalment := drafter.instalment:
        draft_frequency(drafter.draft, instalment, grid, spelling)
    return drafter.draft


class _Drafter:
    """Builds a `Draft` by matching columns on known names, then likely names, then content."""

    def __init__(self, grid: Grid, header: Row, reporting_currency: str) -> None:
        self.draft, self._schema = Draft(), position_table().schema
        self._title = " ".join(grid.titles_above(header)) + f" {grid.file_name}"
        self._day = date_from_name_or_title(grid, header, None)
        rows = read_data_rows(grid, header, [])
        rows = rows.gather_every(max(len(rows) // _SAMPLE_ROWS, 1))
        columns = [
            ExportColumn(" ".join(name.split()) or f"column{n + 1}", filled(rows[str(n)]))
            for n, name in enumerate(header.cells)
        ]
        self._found: dict[str, ExportColumn] = {}
        """The export's column for each of ours that has been matched."""
        places = match_columns(header, self._schema, {})[0]
        self._known = {
            ours: columns[n] for ours, n in places.items() if self._cells_fit(ours, columns[n])
        }
        """Those that are matched without any setting."""
        self._found |= self._known
        self._unmapped = [
            column
            for column in columns
            if not column.is_empty and column not in self._known.values()
        ]
        self._skip_headings(columns)
        self._merge_leg_rates()
        self._match_by_name()
        self._match_by_content()
        self._prefer_clean_price()
        self._match_remaining_term()
        self._match_pool_factor()
        self._match_reset_months()
        for ours, column in self._found.items():
            self._add_mapping(ours, column)
        self._remark_on_adjustable_rates()
        self._guess_types()
        self._add_defaults(reporting_currency)
        for column in self._unmapped:
            is_price = "dirty_price" in candidate_columns(column.name)
            if value_changing_term(column.name) or (
                is_price and self._found.keys().isdisjoint(_PRICES)
            ):
                self._remark(f"'{column.name}' is not mapped, but may change the value.")
            else:
                self.draft.columns[column.name] = ""

    @property
    def instalment(self) -> ExportColumn | None:
        """The export's column of instalments, if it has one."""
        return self._found.get("instalment")

    def _first_unmapped(self, test: Callable[[ExportColumn], bool]) -> ExportColumn | None:
        return next(filter(test, self._unmapped), None)

    def _cells_fit(self, ours: str, column: ExportColumn) -> bool:
        """Return whether a column's cells are plausible for our column `ours`."""
        if ours not in self._schema.columns:
            return False
        dtype, form = dtype_of(self._schema.columns[ours]), cells_of(self._schema.columns[ours])
        holds_dates = column.holds_dates or (
            column.holds_day_numbers and "notional" not in candidate_columns(column.name)
        )
        if ours == "as_of":
            return holds_dates and len(column.distinct) <= max(1, len(column.cells) // 3)
        if dtype == pl.Date:
            has_tenors = column.sizes is None and column.any_match(
                r"(?i)^\d+ ?[dwmy]$|^perpetual$|9999"
            )
            return holds_dates or bool(column.month_format) or has_tenors or column.is_empty
        if ours == "payment_delay_days":  # A swap's delay is a few business days.
            return column.is_below(91) and not column.is_below(6)
        if ours == "redemption_price":
            return column.is_below(501) and not column.is_below(20)
        if ours == "pool_factor":
            return column.is_below(1.000001)
        if ours in _PRICES:
            is_par = column.any_match("(?i)^par$")
            return column.is_mostly_below(1000) or is_par or column.is_empty
        if ours == "instalment":
            return column.sizes is not None and not column.is_below(30)
        if dtype == pl.Float64:
            is_rate = form.unit == "percent"
            is_par = column.any_match("(?i)^par$")
            return column.is_below(30 if is_rate else 1e17) or is_par or column.is_empty
        if ours == "term_months":
            return "maturity_date" not in self._found and column.is_below(1200)
        return ours != "position_id" or len(column.distinct) > 0.9 * column.cells.count()

    def _skip_headings(self, columns: list[ExportColumn]) -> None:
        """Draft a filter for subheadings and repeated headers, if some rows fill only one cell."""
        cells = pl.DataFrame({str(n): column.cells for n, column in enumerate(columns)})
        counts = cells.select(pl.sum_horizontal(pl.all().is_not_null()))
        amounts = (
            column
            for column in columns
            if "notional" in candidate_columns(column.name)[:1] and column.sizes is not None
        )
        if (counts.to_series() == 1).any() and (amount := next(amounts, None)):
            self.draft.settings["where"] = f"regexp_matches(text.{amount.sql}, '^[-+(]?[0-9]')"
            self.draft.doubts["", "where"] = "Leaves out headings, which have no amount."
            is_row = amount.cells.str.contains(r"^[-+(]?[0-9]").fill_null(False)
            for column in columns:
                column.cells = column.cells.filter(is_row)
                for cached in ("distinct", "holds_dates", "month_format", "sizes"):
                    vars(column).pop(cached, None)

    def _merge_leg_rates(self) -> None:
        """Draft `rate_pct` and `side` for swaps whose paid and received rates are two columns."""

        def rate_column(verb: str) -> ExportColumn | None:
            return self._first_unmapped(
                lambda column: (
                    bool(re.search(rf"\b{verb}.*rate", column.words)) and column.is_below(30)
                )
            )

        paid, received = rate_column("pay"), rate_column("rec")
        if (
            not (paid and received)
            or (paid.cells.is_not_null() & received.cells.is_not_null()).any()
        ):
            return
        scale = " * 100" if paid.is_below(0.2) and received.is_below(0.2) else ""
        self.draft.compute["rate_pct"] = f"coalesce({paid.sql}, {received.sql}){scale}"
        self.draft.compute["side"] = (
            f"CASE WHEN {paid.sql} IS NULL THEN 'receiver' ELSE 'payer' END"
        )
        self._unmapped = [column for column in self._unmapped if column not in (paid, received)]

    def _match_by_name(self) -> None:
        """Match columns by their likely meaning. Original amounts come after current ones."""
        for column in sorted(self._unmapped, key=lambda c: bool(re.search(_ORIGINAL, c.words))):
            for ours in candidate_columns(column.name):
                if ours not in self._found and self._cells_fit(ours, column):
                    self._found[ours] = column
                    self._unmapped.remove(column)
                    break

    def _match_by_content(self) -> None:
        """Match columns by their cells, for the terms that no column's name has matched."""
        spell, found = vocabulary.speller(vocabulary.SIDES), self._found
        tests: dict[str, Callable[[ExportColumn], bool]] = {
            "as_of": lambda column: (
                column.holds_dates and len(column.distinct) == 1 and len(column.cells) > 2
            ),
            "position_id": lambda column: (
                column.name == "column1" and column.cells.is_unique().all()
            ),
            "currency": lambda column: column.all_match(f"^({'|'.join(CURRENCIES.split())})$"),
            "side": lambda column: all(
                spell(cell) in vocabulary.SIDES for cell in column.distinct[:9]
            ),
        }
        for ours, test in tests.items():
            if ours not in found and (column := self._first_unmapped(test)):
                found[ours] = column
                self._unmapped.remove(column)
                self.draft.doubts["columns", column.name] = "Told from its cells alone."
        if "maturity_date" in found and "term_months" in found:
            self._unmapped.append(found.pop("term_months"))
        names = self._first_unmapped(lambda column: column.all_match(r"^[\d ¼½¾⅛⅜⅝⅞/.,]+%"))
        if names and "rate_pct" not in {*found, *self.draft.compute}:
            self._compute(
                "rate_pct", f"leading_number({names.sql})", "The coupon stands in the name."
            )
            self._title += f" {names.name}"
            if names.any_match("(?i)link|inflation|tips"):
                self._remark("Some names speak of inflation; those are no plain bonds.")
            self._unmapped.remove(names)

    def _prefer_clean_price(self) -> None:
        """Use a dirty price only if some row has no clean one, and remark on it."""
        if not (dirty := self._found.get("dirty_price")):
            return
        clean = self._found.get("price")
        if clean and not (clean.cells.is_null() & dirty.cells.is_not_null()).any():
            del self._found["dirty_price"]
            self.draft.columns[dirty.name] = ""
            self.draft.doubts["columns", dirty.name] = f"'{clean.name}' is the clean price."
        else:
            self._remark(f"'{dirty.name}' is read as dirty_price: it includes accrued interest.")

    def _match_remaining_term(self) -> None:
        """Draft the maturity from the months that are left, if no column gives it otherwise."""
        found = self._found
        months = self._first_unmapped(
            lambda column: (
                bool(re.search(_REMAINING_MONTHS, column.words)) and column.is_below(1200)
            )
        )
        is_known = "maturity_date" in found or {"term_months", "start_date"} <= found.keys()
        if months and "as_of" in found and not is_known:
            sql = f"{found['as_of'].sql} + to_months({months.sql}::INTEGER)"
            self._compute("maturity_date", sql, f"'{months.name}' is taken as months.")
            self._unmapped.remove(months)
            self._unmapped += [found.pop("term_months")] if "term_months" in found else []

    def _match_pool_factor(self) -> None:
        """Use a pool factor only with an original amount, as a current one includes it."""
        amount = self._found.get("notional")
        if "pool_factor" not in self._found or not amount or re.search(_ORIGINAL, amount.words):
            return
        if re.search(r"\bcurr|balance|outstanding|\bbal\b", amount.words):
            name = self._found.pop("pool_factor").name
            self.draft.columns[name] = ""
            self.draft.doubts["columns", name] = f"'{amount.name}' includes the factor already."
        else:
            self._remark(f"'{amount.name}' is multiplied by the pool factor, as an original face.")

    def _match_reset_months(self) -> None:
        """Take the numbers in a reset frequency as months, in a US export or if any is above 12."""
        column = self._found.get("reset_frequency")
        if not column or "reset_months" in self._found or not column.any_match(r"^\d+$"):
            return
        if not (self._is_us or (column.distinct.cast(pl.Int64, strict=False) > 12).any()):
            return
        del self._found["reset_frequency"]
        doubt = "Its numbers are taken as the months between resets, and not as resets a year."
        if column.all_match(r"^\d+$"):
            self._found["reset_months"], self.draft.doubts["columns", column.name] = column, doubt
            return
        cell = f"text.{column.sql}"
        self._compute("reset_months", f"try_cast({cell} AS INTEGER)", doubt)
        words = f"CASE WHEN NOT regexp_matches({cell}, '(?i)^([0-9]+|daily)$') THEN {cell} END"
        self._compute("reset_frequency", words, "Prime changes daily without any setting.")

    @property
    def _is_us(self) -> bool:
        return bool(self._following_indices or self._found.keys() & _US_TERMS)

    def _remark_on_adjustable_rates(self) -> None:
        """Add remarks on the columns of adjustable rates that mean different things to systems."""
        found = self._found
        if "first_cap_pct" in found and "next" in getattr(found.get("fixed_until"), "words", ""):
            self._remark(
                f"'{found['first_cap_pct'].name}' applies at '{found['fixed_until'].name}'. Leave "
                "it empty for loans whose first reset has passed."
            )
        if "periodic_cap_pct" in found and (cap := found.get("cap_pct")) and cap.is_below(6.01):
            self._remark(
                f"'{cap.name}' looks like points above the first rate, but cap_pct is the highest "
                "rate itself. Compute it as the sum of the two."
            )
        for name, tenor in self._following_indices.items():
            spread_bp = _PRIME_SPREAD_BP if tenor == "1D" else 0
            self._remark(
                f'Define the index, with the curve that it moves with: indices."{name}" = {{ '
                f'currency = "USD", tenor = "{tenor}", follows = "CURVE", spread_bp = {spread_bp} '
                "}. Check that spread_bp is how far it lies above that curve."
            )

    @cached_property
    def _following_indices(self) -> dict[str, str]:
        """Return the export's names for Prime and Treasury indices, each with its likely tenor."""
        names = self._found["index"].distinct[:_MAX_MAPPED_VALUES] if "index" in self._found else ()
        found = {}
        for name, (pattern, tenor) in itertools.product(names, _US_INDICES.items()):
            if re.search(pattern, normalised_name(name)):
                count = re.search(r"(\d+) ?([my]?)", normalised_name(name))
                found[name] = tenor or (f"{count[1]}{count[2].upper() or 'Y'}" if count else "1Y")
        return found

    def _add_mapping(self, ours: str, column: ExportColumn) -> None:
        """Draft the entry for a matched column, with a conversion if its unit seems to differ."""
        form, words, sql = cells_of(self._schema.columns[ours]), column.words, column.sql
        scale = next((size for pattern, size in _SCALES.items() if re.search(pattern, words)), None)
        is_periodic = ours.endswith("frequency") and column.sizes is not None
        if form.unit == "money" and scale:
            self._compute(ours, f"{sql} * {scale}", "Its name gives the unit.")
        elif (
            form.unit == "percent"
            and ours not in _PRICES
            and column.is_below(0.2)
            and not column.is_below(1e-9)
            and "pct" not in words
        ):
            self._compute(ours, f"{sql} * 100", "They look like fractions, 0.0425 for 4.25%.")
        elif form.unit == "bp" and column.is_below(15) and "bp" not in words:
            factor = 10000 if column.is_below(0.05) and "pct" not in words else 100
            self._compute(ours, f"{sql} * {factor}", "They do not look like basis points.")
        elif is_periodic and (re.search("month|monat", words) or _are_months(column)):
            doubt = "It holds the months between payments, and we count payments a year."
            self._compute(ours, f"12 / {sql}", doubt)
        elif ours == "payment_delay_days" and not column.is_below(_STATED_DELAY_DAYS):
            doubt = "It looks like the stated delay, which includes the month of accrual."
            self._compute(ours, f"greatest({sql} - 31, 0)", doubt)
        elif column.month_format and not column.holds_dates:
            doubt = "Only the month is given; the 1st is taken."
            self._compute(ours, f"strptime({sql}, '{column.month_format}')", doubt)
        elif self._known.get(ours) is not column or ours == "dirty_price":
            self.draft.columns[column.name] = ours
        if ours == "term_months":
            self.draft.doubts["columns", column.name] = "Taken as months."
        if ours != "type" and not is_periodic and len(column.distinct) <= _MAX_MAPPED_VALUES:
            self._map_values(ours, column)
        if ours.endswith("day_count") and column.distinct.is_in(["30/360"]).any():
            self._remark(
                f"30/360 in '{column.name}' is read as 30/360 BOND. The German one is 30E/360 ISDA."
            )

    def _compute(self, ours: str, sql: str, doubt: str) -> None:
        self.draft.compute[ours], self.draft.doubts["compute", ours] = sql, doubt

    def _default(self, ours: str, value: str, doubt: str) -> None:
        self.draft.defaults[ours], self.draft.doubts["defaults", ours] = value, doubt

    def _guess_value(self, ours: str, cell: str, guess: str) -> None:
        self.draft.values.setdefault(ours, {})[cell] = guess
        self.draft.doubts[f"values.{ours}", cell] = "A guess."

    def _remark(self, text: str) -> None:
        self.draft.remarks.append(text)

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
            self._remark(
                f"Under values.{ours}, say which of {', '.join(known[:14])} is meant by "
                f"{listed(rest)}."
            )

    def _guess_types(self) -> None:
        """Guess the instrument types, from the type column, the product column or the title."""
        if column := self._found.get("type"):
            for name in self._unknown_values("type", column.distinct[:_MAX_MAPPED_VALUES]):
                if guess := _guess_type(name):
                    self._guess_value("type", name, guess)
            return
        product = self._found.get("product")
        if product is None or len(product.distinct) > _MAX_MAPPED_VALUES:
            has_price = not self._found.keys().isdisjoint(_PRICES)
            guess = _guess_type(self._title) or ("bond" if has_price else "loan")
            self._default("type", guess, "A guess, for every row.")
            return
        self._compute("type", product.sql, "Each product's type is a guess.")
        guesses = {name: _guess_type(name) for name in product.distinct}
        self.draft.values["type"] = {name: guess for name, guess in guesses.items() if guess}
        if rest := [name for name, guess in guesses.items() if not guess]:
            self._remark(f"Under values.type, give the type of {listed(rest, 20)}.")

    def _add_defaults(self, reporting_currency: str) -> None:
        """Draft defaults and remarks for the terms that no column provides."""
        amount, only_type = self._found.get("notional"), self.draft.defaults.get("type")
        provided = {*self._found, *self.draft.compute}
        if "as_of" not in provided and self._day:
            self._remark(
                f"No column has the date; it is read from the file's name or title: {self._day}."
            )
        elif "as_of" not in provided:
            day = max(dates_in(self._title), default="YYYY-MM-DD")
            self._default("as_of", str(day), "No column has the date. Each delivery needs its own.")
        names = f"{amount.name if amount else ''} {self._title}"
        symbols = (code for sign, code in _SYMBOLS.items() if sign in names)
        currency = next(symbols, "USD" if self._is_us else reporting_currency)
        usual = {
            "desk": ("Book", "No column names a desk."),
            "currency": (currency, "A guess."),
            "frequency": ("2" if only_type == "bond" else "1", "A guess: payments a year."),
            "day_count": ("ACT/ACT ICMA" if only_type == "bond" else "30E/360", "A guess."),
        }
        if self._is_us:
            usual["frequency"] = "12", "A guess: payments a year."
            usual["day_count"] = "30/360 BOND", "A guess."
        for ours, (value, doubt) in usual.items():
            if ours not in provided:
                self._default(ours, value, doubt)
        if amount is None:
            self._remark("No column looks like the amount. Map one to notional.")
        elif "side" not in provided and not amount.any_match(r"^\(|-"):
            if only_type:
                side = "liability" if only_type == "deposit" else "asset"
                self._default(
                    "side", side, "All amounts are positive. Are they assets or liabilities?"
                )
            else:
                self._remark(
                    "All amounts are positive, and so count as assets. Compute side for "
                    "those that are not."
                )
        if "position_id" not in provided:
            self._remark("No column looks like an id, so each row's line is its id.")
        if not provided & {"maturity_date", "term_months"}:
            self._remark("No column looks like the maturity.")


def _are_months(frequencies: ExportColumn) -> bool:
    """Return whether numbers look like the months between payments, and not payments a year."""
    return frequencies.any_match("^[36]$") and not frequencies.any_match("^(13|26|52)$")


def _guess_type(name: str) -> str | None:
    """Return the instrument type that a product's name suggests, or None."""
    words = normalised_name(name)
    return next((ours for ours, pattern in _TYPES.items() if re.search(pattern, words)), None)
