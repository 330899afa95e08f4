"""Finds the column of an export that holds each term of a position, for a draft mapping."""

import itertools
import re
from collections.abc import Callable
from functools import cached_property

import polars as pl

from ...analytics.instruments.registry import position_table
from ...schemas import vocabulary
from ...schemas.columns import cells_of, dtype_of
from ...schemas.text import filled
from ..formats.grid import Grid, Row
from ..layouts.fx import CURRENCIES
from .column_names import candidate_columns, normalised_name
from .data_rows import read_data_rows
from .draft import Draft
from .export_column import ExportColumn
from .headers import match_columns

_SAMPLE_ROWS, MAX_MAPPED_VALUES = 20_000, 40
PRICES = ("price", "dirty_price", "redemption_price")
_REMAINING_MONTHS = (
    r"^(rem\w*|residual) (term|months|mths)( in)?( months| mths)?$|months (remaining|to maturity)"
    r"|restlaufzeit( in)? monate"
)
_ORIGINAL = r"orig|ursprung|initial|includ"
_US_INDICES = {r"prime": "1D", r"cmt|treasury|\bust\b": None}
"""Indices that follow a curve, with their tenor if their name does not tell it."""
_US_TERMS = {"pool_factor", "gross_rate_pct", "first_cap_pct", "periodic_cap_pct"}
_FACE_AMOUNT = r"\b(par|face|nominal\w*|nennwert|nennbetrag)\b"
_CURRENT_AMOUNT = r"\bcur|balance|outstanding|\bbal\b|saldo|restschuld"
_MARKET_VALUE = r"(market|mkt|fair) val|^mv\b|marktwert|kurswert"
_DIRTY, _CLEAN = r"(?i)^(dirty|full|gross)( price)?$", r"(?i)^(clean|net)( price)?$"


class ColumnMatcher:
    """Matches an export's columns to ours by known names, then likely names, then content.

    `unmapped` has the filled columns that are left. `draft` has what the matching itself requires.
    """

    def __init__(self, grid: Grid, header: Row) -> None:
        self.draft, self._schema = Draft(), position_table().schema
        self.title = " ".join(grid.titles_above(header)) + f" {grid.file_name}"
        rows = read_data_rows(grid, header, [])
        rows = rows.gather_every(max(len(rows) // _SAMPLE_ROWS, 1))
        columns = [
            ExportColumn(" ".join(name.split()) or f"column{n + 1}", filled(rows[str(n)]))
            for n, name in enumerate(header.cells)
        ]
        self.found: dict[str, ExportColumn] = {}
        """The export's column for each of ours that has been matched."""
        places = match_columns(header, self._schema, {})[0]
        self.known = {
            ours: columns[n] for ours, n in places.items() if self._cells_fit(ours, columns[n])
        }
        """Those that are matched without any setting."""
        self.found |= self.known
        self.unmapped = [
            column
            for column in columns
            if not column.is_empty and column not in self.known.values()
        ]
        self._skip_headings(columns)
        self._merge_leg_rates()
        self._match_by_name()
        self._match_by_content()
        self._prefer_clean_price()
        self._prefer_face_amount()
        self._split_prices_by_type()
        self._match_remaining_term()
        self._match_pool_factor()
        self._match_reset_months()

    def _first_unmapped(self, test: Callable[[ExportColumn], bool]) -> ExportColumn | None:
        return next(filter(test, self.unmapped), None)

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
        if ours.endswith("day_count") and column.words.endswith("basis") and not column.is_empty:
            return column.any_match(r"(?i)36[05]|act|30") or "accrual" in column.words
        if ours == "index" and column.words.endswith("rate"):
            return column.sizes is None
        if ours == "payment_delay_days":  # A swap's delay is a few business days.
            return column.is_below(91) and not column.is_below(6)
        if ours == "redemption_price":
            return column.is_below(501) and not column.is_below(20)
        if ours == "pool_factor":
            return column.is_below(1.000001)
        if ours in PRICES:
            is_par = column.any_match("(?i)^par$")
            return column.is_mostly_below(1000) or is_par or column.is_empty
        if ours == "instalment":
            return column.sizes is not None and not column.is_below(30)
        if dtype == pl.Float64:
            is_rate = form.unit == "percent"
            is_par = column.any_match("(?i)^par$")
            return column.is_below(30 if is_rate else 1e17) or is_par or column.is_empty
        if ours == "term_months":
            return "maturity_date" not in self.found and column.is_below(1200)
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
        self.unmapped = [column for column in self.unmapped if column not in (paid, received)]

    def _match_by_name(self) -> None:
        """Match columns by their likely meaning. Original amounts come after current ones."""
        for column in sorted(self.unmapped, key=lambda c: bool(re.search(_ORIGINAL, c.words))):
            for ours in candidate_columns(column.name):
                if ours not in self.found and self._cells_fit(ours, column):
                    self.found[ours] = column
                    self.unmapped.remove(column)
                    break

    def _match_by_content(self) -> None:
        """Match columns by their cells, for the terms that no column's name has matched."""
        spell, found = vocabulary.speller(vocabulary.SIDES), self.found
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
                self.unmapped.remove(column)
                self.draft.doubts["columns", column.name] = "Told from its cells alone."
        if "maturity_date" in found and "term_months" in found:
            self.unmapped.append(found.pop("term_months"))
        names = self._first_unmapped(lambda column: column.all_match(r"^[\d ¼½¾⅛⅜⅝⅞/.,]+%"))
        if not names or "rate_pct" in {*found, *self.draft.compute}:
            return
        self.unmapped.remove(names)
        if names.all_match(r"^[\d.,]+ ?%$"):
            found["rate_pct"] = names
            self.draft.doubts["columns", names.name] = "Told from its cells alone."
        else:
            self.draft.add_computed(
                "rate_pct", f"leading_number({names.sql})", "The coupon stands in the name."
            )
            self.title += f" {names.name}"
            if names.any_match("(?i)link|inflation|tips"):
                self.draft.remarks.append(
                    "Some names speak of inflation; those are no plain bonds."
                )

    def _prefer_clean_price(self) -> None:
        """Use a dirty price only if some row has no clean one, and remark on it."""
        if not (dirty := self.found.get("dirty_price")):
            return
        clean = self.found.get("price")
        if clean and not (clean.cells.is_null() & dirty.cells.is_not_null()).any():
            del self.found["dirty_price"]
            self.draft.columns[dirty.name] = ""
            self.draft.doubts["columns", dirty.name] = f"'{clean.name}' is the clean price."
        else:
            self.draft.remarks.append(
                f"'{dirty.name}' is read as dirty_price: it includes accrued interest."
            )

    def _prefer_face_amount(self) -> None:
        """Take a par or face amount as the notional of priced positions, and not a value."""
        amount = self.found.get("notional")
        if not amount or self.found.keys().isdisjoint(("price", "dirty_price")):
            return
        face = self._first_unmapped(
            lambda column: (
                "notional" in candidate_columns(column.name)
                and bool(re.search(_FACE_AMOUNT, column.words))
                and not re.search(_ORIGINAL, column.words)
                and self._cells_fit("notional", column)
                and column.cells.count() >= amount.cells.count()
            )
        )
        is_value = any(
            re.search(_MARKET_VALUE, column.words) and column.cells.equals(amount.cells)
            for column in self.unmapped
        )
        if face and (is_value or not re.search(f"{_FACE_AMOUNT}|{_CURRENT_AMOUNT}", amount.words)):
            self.found["notional"] = face
            self.unmapped.remove(face)
            self.draft.add_column(amount.name, "", f"'{face.name}' is taken as the notional.")
        elif is_value:
            self.draft.remarks.append(
                f"'{amount.name}' equals the market value, but notional is the face amount, which "
                "is multiplied by the price. Check that the price does not count twice."
            )

    def _split_prices_by_type(self) -> None:
        """Draft both prices, if a further column says in which rows the price is dirty."""
        kind = self._first_unmapped(
            lambda column: (
                column.any_match(_DIRTY)
                and column.all_match(f"{_DIRTY}|{_CLEAN}")
                and (column.any_match("(?i)dirty|clean") or "price" in column.words)
            )
        )
        if not kind or "price" not in self.found or "dirty_price" in self.found:
            return
        price, doubt = self.found.pop("price"), f"'{kind.name}' says which prices are dirty."
        is_dirty = f"regexp_matches({kind.sql}, '{_DIRTY}')"
        clean = f"CASE WHEN {is_dirty} THEN NULL ELSE {price.sql} END"
        self.draft.add_computed("price", clean, doubt)
        self.draft.add_computed("dirty_price", f"CASE WHEN {is_dirty} THEN {price.sql} END", doubt)
        self.unmapped.remove(kind)

    def _match_remaining_term(self) -> None:
        """Draft the maturity from the months that are left, if no column gives it otherwise."""
        found = self.found
        months = self._first_unmapped(
            lambda column: (
                bool(re.search(_REMAINING_MONTHS, column.words)) and column.is_below(1200)
            )
        )
        is_known = "maturity_date" in found or {"term_months", "start_date"} <= found.keys()
        if months and "as_of" in found and not is_known:
            sql = f"{found['as_of'].sql} + to_months({months.sql}::INTEGER)"
            self.draft.add_computed("maturity_date", sql, f"'{months.name}' is taken as months.")
            self.unmapped.remove(months)
            self.unmapped += [found.pop("term_months")] if "term_months" in found else []

    def _match_pool_factor(self) -> None:
        """Use a pool factor only with an original amount, as a current one includes it."""
        amount = self.found.get("notional")
        if "pool_factor" not in self.found or not amount or re.search(_ORIGINAL, amount.words):
            return
        if re.search(r"\bcurr|balance|outstanding|\bbal\b", amount.words):
            name = self.found.pop("pool_factor").name
            self.draft.columns[name] = ""
            self.draft.doubts["columns", name] = f"'{amount.name}' includes the factor already."
        else:
            self.draft.remarks.append(
                f"'{amount.name}' is multiplied by the pool factor, as an original face."
            )

    def _match_reset_months(self) -> None:
        """Take the numbers in a reset frequency as months, in a US export or if any is above 12."""
        column = self.found.get("reset_frequency")
        if not column or "reset_months" in self.found or not column.any_match(r"^\d+$"):
            return
        if not (self.is_us or (column.distinct.cast(pl.Int64, strict=False) > 12).any()):
            return
        del self.found["reset_frequency"]
        doubt = "Its numbers are taken as the months between resets, and not as resets a year."
        if column.all_match(r"^\d+$"):
            self.found["reset_months"], self.draft.doubts["columns", column.name] = column, doubt
            return
        cell = f"text.{column.sql}"
        self.draft.add_computed("reset_months", f"try_cast({cell} AS INTEGER)", doubt)
        words = f"CASE WHEN NOT regexp_matches({cell}, '(?i)^([0-9]+|daily)$') THEN {cell} END"
        self.draft.add_computed(
            "reset_frequency", words, "Prime changes daily without any setting."
        )

    @property
    def is_us(self) -> bool:
        return bool(self.following_indices or self.found.keys() & _US_TERMS)

    @cached_property
    def following_indices(self) -> dict[str, str]:
        """Return the export's names for Prime and Treasury indices, each with its likely tenor."""
        names = self.found["index"].distinct[:MAX_MAPPED_VALUES] if "index" in self.found else ()
        found = {}
        for name, (pattern, tenor) in itertools.product(names, _US_INDICES.items()):
            if re.search(pattern, normalised_name(name)):
                count = re.search(r"(\d+) ?([my]?)", normalised_name(name))
                found[name] = tenor or (f"{count[1]}{count[2].upper() or 'Y'}" if count else "1Y")
        return found
