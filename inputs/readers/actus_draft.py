"""Drafts the settings for an export in the terms of ACTUS, the standard for financial contracts."""

import re
from contextlib import suppress
from dataclasses import replace

from ...schemas import vocabulary
from ...schemas.tenors import read_tenor, tenor_parts
from ...schemas.text import filled, listed, name_key
from ..file_contents import FileRefused, Notes
from ..file_settings import Reading
from ..formats.grid import Grid, Row
from .column_names import candidate_columns, value_changing_term
from .data_rows import read_data_rows
from .draft import Draft
from .export_column import ExportColumn
from .expressions import parse
from .file_columns import FileColumns
from .headers import date_from_name_or_title

_TERMS = [
    "CID",
    "contractID",
    "CT",
    "contractType",
    "CNTRL",
    "contractRole",
    "SD",
    "statusDate",
    "CUR",
    "currency",
    "NT",
    "notionalPrincipal",
    "IPNR",
    "nominalInterestRate",
    "IPDC",
    "dayCountConvention",
    "MD",
    "maturityDate",
    "IED",
    "initialExchangeDate",
    "AMD",
    "amortizationDate",
    "IPCL",
    "cycleOfInterestPayment",
    "IPANX",
    "cycleAnchorDateOfInterestPayment",
    "IPCED",
    "capitalizationEndDate",
    "IPAC",
    "accruedInterest",
    "PRCL",
    "cycleOfPrincipalRedemption",
    "PRANX",
    "cycleAnchorDateOfPrincipalRedemption",
    "PRNXT",
    "nextPrincipalRedemptionPayment",
    "RRCL",
    "cycleOfRateReset",
    "RRANX",
    "cycleAnchorDateOfRateReset",
    "RRSP",
    "rateSpread",
    "RRMLT",
    "rateMultiplier",
    "RRMO",
    "marketObjectCodeOfRateReset",
    "RRLC",
    "lifeCap",
    "RRLF",
    "lifeFloor",
    "RRPC",
    "periodCap",
    "BDC",
    "businessDayConvention",
    "CLDR",
    "calendar",
    "EOMC",
    "endOfMonthConvention",
    "TD",
    "terminationDate",
    "PTD",
    "priceAtTerminationDate",
    "PRD",
    "purchaseDate",
    "PPRD",
    "priceAtPurchaseDate",
    "CDD",
    "contractDealDate",
    "CPID",
    "counterpartyID",
    "CRID",
    "creatorID",
]
_ACRONYMS = {
    name_key(name): acronym
    for acronym, long_name in zip(_TERMS[::2], _TERMS[1::2], strict=True)
    for name in (acronym, long_name, f"{long_name} {acronym}")
} | {"dcc": "IPDC"}
_DATES = {"SD", "IED", "MD", "AMD", "IPANX", "PRANX", "RRANX"}
_TELLING = {"CT", "CNTRL", "NT", "IPNR", "IED", "IPCL", "SD"}
_WITHOUT_EFFECT = {"PRD", "PPRD", "CDD", "CPID", "CRID", "IPAC", "RRMO", "PTD", "EOMC", "CLDR"}
_IGNORED_BECAUSE = {
    "PPRD": "An amount that was paid in the past, and no market price.",
    "IPAC": "Accrued interest is worked out from the terms instead.",
}
_MAY_CHANGE_VALUE = (
    r"fee|premium|penalty|scaling|array|option|prepay|reset|period|cycle|calculationbase|fixing"
    r"|performance|^(fe|pd|py|sc|ar|op|pp|rr|ipcb)[a-z]{0,5}$"
)
_RENAMED = {
    "CID": "position_id",
    "SD": "as_of",
    "CUR": "currency",
    "NT": "notional",
    "CNTRL": "side",
    "IPDC": "day_count",
    "IED": "start_date",
    "PRNXT": "instalment",
    "PRANX": "first_repayment_date",
    "IPCED": "capitalise_until",
    "RRCL": "reset_frequency",
}
_VALUES = {
    "side": dict.fromkeys(("RPA", "LG", "BUY", "RFL"), "asset")
    | dict.fromkeys(("RPL", "ST", "SEL", "PFL"), "liability"),
    "day_count": {
        **dict.fromkeys(("AA", "AAISDA"), "ACT/ACT ISDA"),
        "A360": "ACT/360",
        "A365": "ACT/365F",
        "30E360": "30E/360",
        "30E360ISDA": "30E/360 ISDA",
        "B252": "BUS/252",
    },
    "type": dict.fromkeys(("PAM", "ANN", "LAM", "NAM"), "loan")
    | {"UMP": "non_maturity", "CSH": "cash"},
    "amortisation": {"ANN": "annuity", "NAM": "annuity", "LAM": "linear"},
}
_ROLLS = {
    "F": "following",
    "MF": "modified_following",
    "P": "preceding",
    "MP": "modified_preceding",
}
_CYCLE = re.compile(r"P?(\d+)([DWMQHY])(?:L([01])|([-+]))?")
_MONTHS_IN = {"Q": 3, "H": 6}


def actus_header(grid: Grid) -> Row | None:
    """Return the header of an export that has ACTUS's names or acronyms, or else None."""
    for row in grid.head[:30]:
        found = {_ACRONYMS.get(name_key(cell)) for cell in row.cells}
        if "NT" in found and len(found & _TELLING) > 3 and found & {"CNTRL", "IED", "IPCL"}:
            return row
    return None


def actus_draft(grid: Grid, header: Row, spelling: Reading) -> Draft:
    """Return the mapping of loans, bonds and deposits that are described in ACTUS's terms."""
    return _ActusDrafter(replace(grid, notes=Notes()), header, spelling).draft


def _tenor(cycle: str) -> str | None:
    """Return the length of a cycle such as P3ML1, or 1Q- in the older notation."""
    if not (found := _CYCLE.fullmatch(cycle.upper())):
        return None
    count, unit = int(found[1]), found[2]
    return read_tenor(f"{count * _MONTHS_IN[unit]}M" if unit in _MONTHS_IN else f"{count}{unit}")


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


class _ActusDrafter:
    """Builds a `Draft`. A computed entry is left out if it is empty in every row of the file."""

    def __init__(self, grid: Grid, header: Row, spelling: Reading) -> None:
        rows, self.draft = read_data_rows(grid, header, []), Draft()
        self._file = FileColumns(grid, header.cells, rows, spelling)
        columns = [
            ExportColumn(name, filled(rows[str(n)])) for n, name in enumerate(header.cells) if name
        ]
        self._terms = {
            _ACRONYMS[name_key(column.name)]: column
            for column in columns
            if name_key(column.name) in _ACRONYMS and not column.is_empty
        }
        self.draft.remarks.append("The columns are ACTUS's contract terms.")
        for term, ours in _RENAMED.items():
            self._rename(term, ours)
        self._add_types()
        self._add_rates()
        self._add_dates()
        self._add_defaults(grid, header, spelling)
        self._add_other_columns(columns)

    def _sql(self, term: str) -> str:
        """Return a term as an expression writes it, or NULL if the export lacks it."""
        if (column := self._terms.get(term)) is None:
            return "NULL"
        is_number = term in _DATES and column.holds_day_numbers
        return f"(DATE '1899-12-30' + {column.sql}::INTEGER)" if is_number else column.sql

    def _first(self, *terms: str) -> str:
        """Return an expression for the first of these terms that a row fills."""
        names = [self._sql(term) for term in terms if term in self._terms]
        return f"coalesce({', '.join(names)})" if len(names) > 1 else (*names, "NULL")[0]

    def _cells(self, *terms: str) -> list[str]:
        columns = (self._terms[term] for term in terms if term in self._terms)
        return list(dict.fromkeys(cell for column in columns for cell in column.distinct))

    def _holds_somewhere(self, sql: str) -> bool:
        """Return whether an expression gives a value in any row, or cannot be tried."""
        with suppress(FileRefused):
            return bool(self._file.computed(parse("draft", sql))[0].count())
        return True

    def _compute(self, ours: str, sql: str, doubt: str = "") -> None:
        if sql != "NULL" and self._holds_somewhere(sql):
            self.draft.compute[ours], self.draft.doubts["compute", ours] = sql, doubt

    def _rename(self, term: str, ours: str) -> None:
        if term in self._terms:
            if (name := self._terms[term].name) != ours:
                self.draft.columns[name] = ours
            self._translate(ours, term)

    def _translate(self, ours: str, *terms: str) -> None:
        """Draft the values of one of our columns, and remark on those that have no equivalent."""
        if ours.endswith("frequency"):
            spell = vocabulary.speller(vocabulary.FREQUENCIES)
            tenors = {cell: _tenor(cell) or cell for cell in self._cells(*terms)}
            known = {cell: tenor for cell, tenor in tenors.items() if spell(tenor).isdigit()}
            if ours == "reset_frequency":
                known |= {cell: tenor for cell, tenor in tenors.items() if tenor.endswith("Y")}
        elif ours in _VALUES:
            keys = {cell: name_key(cell).upper() for cell in self._cells(*terms)}
            known = {cell: _VALUES[ours][key] for cell, key in keys.items() if key in _VALUES[ours]}
        else:
            return
        self.draft.values[ours] = known
        if rest := [cell for cell in self._cells(*terms) if cell not in known]:
            self.draft.remarks.append(f"Under values.{ours}, say what is meant by {listed(rest)}.")

    def _add_types(self) -> None:
        """Draft the type. A contract with a term that we cannot value gets one that is rejected."""
        kind = self._sql("CT") if "CT" in self._terms else "'PAM'"
        if "CT" not in self._terms:
            self.draft.remarks.append("No column gives the contract's type, so PAM is taken.")
        is_loan = f"{kind} IN ('PAM', 'ANN', 'LAM', 'NAM')"
        interest, principal = (
            f"regexp_replace({self._sql(term)}, 'L[01]$|[-+]$', '')" for term in ("IPCL", "PRCL")
        )
        start = self._sql("IED")
        unvalued = {
            ("TD",): ("ends early", f"{self._sql('TD')} IS NOT NULL"),
            ("RRCL", "RRMLT"): (
                "multiplies its index",
                f"{self._sql('RRCL')} IS NOT NULL AND {self._sql('RRMLT')} <> 1",
            ),
            ("RRANX",): (
                "resets only once",
                f"{self._sql('RRANX')} IS NOT NULL AND {self._sql('RRCL')} IS NULL",
            ),
            ("PRANX", "IED", "SD"): (
                "repays on its first day",
                f"{self._sql('PRANX')} = {start} AND {start} > {self._sql('SD')}",
            ),
            ("IPCL", "PRCL"): ("repays on another cycle", f"{interest} <> {principal}"),
        }
        cases = [
            f"WHEN {test} THEN {kind} || ' that {reason}'"
            for terms, (reason, test) in unvalued.items()
            if self._terms.keys() >= set(terms)
        ]
        doubt = "A contract with a term that has no column here is rejected." * bool(cases)
        is_reset_yet = f"NOT coalesce({self._sql('RRANX')} > {self._sql('SD')}, false)"
        if "RRCL" in self._terms:
            floats = f"{is_loan} AND {self._sql('RRCL')} IS NOT NULL AND {is_reset_yet}"
            cases.append(f"WHEN {floats} THEN 'floater'")
        if "BDC" in self._terms:  # Only a bond accrues between dates that are not adjusted.
            cases.append(f"WHEN {is_loan} AND {self._sql('BDC')} LIKE 'CS%' THEN 'bond'")
        self._compute("type", f"CASE {' '.join(cases)} ELSE {kind} END" if cases else kind, doubt)
        self._translate("type", "CT")
        self.draft.values["type"] = _VALUES["type"] | self.draft.values["type"]
        repaying = " ".join(f"WHEN '{k}' THEN '{v}'" for k, v in _VALUES["amortisation"].items())
        self.draft.compute["amortisation"] = f"CASE upper({kind}) {repaying} END"

    def _add_rates(self) -> None:
        """Draft the rates, which ACTUS states as fractions."""
        rates = self._terms.get("IPNR")
        is_large = rates and rates.sizes is not None and not rates.is_mostly_below(0.5)
        scale = 1 if rates and (rates.any_match("%") or is_large) else 100
        doubt = "They look like percent." if scale == 1 else "ACTUS writes 4.25% as 0.0425."
        if rates:
            self._compute("rate_pct", f"{rates.sql} * {scale}", doubt)
        self._compute("frequency", self._first("IPCL", "PRCL"))
        self._translate("frequency", "IPCL", "PRCL")
        floats = f"CASE WHEN {self._sql('RRCL')} IS NOT NULL THEN"
        index = "Set on each period's first day, from the currency's curve; or name your index."
        self._compute("index", f"{floats} 'term' END", index)
        self._compute("margin_bp", f"{floats} coalesce({self._sql('RRSP')}, 0) * {100 * scale} END")
        for term, ours in (
            ("RRLC", "cap_pct"),
            ("RRLF", "floor_pct"),
            ("RRPC", "periodic_cap_pct"),
        ):
            self._compute(ours, f"{floats} {self._sql(term)} * {scale} END")

    def _add_dates(self) -> None:
        """Draft the dates. ACTUS counts periods forward from an anchor, so a stub comes last."""
        today, start, end = self._sql("SD"), self._sql("IED"), self._first("MD", "AMD")
        # With a later end of amortisation, what is left at maturity falls due.
        has_balloon = f"{self._sql('MD')} < {self._sql('AMD')} AND {self._sql('RRCL')} IS NULL"
        next_reset = f"WHEN {self._sql('RRANX')} > {today} THEN {self._sql('RRANX')}"
        if self._holds_somewhere(f"CASE WHEN {has_balloon} THEN 1 END"):
            self._compute(
                "maturity_date", f"CASE WHEN {has_balloon} THEN {self._sql('AMD')} ELSE {end} END"
            )
            self._compute("fixed_until", f"CASE WHEN {has_balloon} THEN {end} {next_reset} END")
        else:
            self._compute("maturity_date", end)
            self._compute("fixed_until", f"CASE {next_reset} END")
        self._compute("payout_date", f"CASE WHEN {start} > {today} THEN {start} END")
        first, anchor = self._sql("IPANX"), self._first("IPANX", "IED")
        self._compute("first_coupon_date", f"CASE WHEN {first} > {start} THEN {first} END")
        if anchor != "NULL" and end != "NULL":
            self._add_last_period(anchor, self.draft.compute.get("maturity_date", end))
        is_month_end = f"{self._sql('EOMC')} = 'EOM' AND {anchor} = last_day({anchor})"
        day = f"WHEN day({anchor}) > 27 THEN day({anchor})::VARCHAR"
        month_end = f"WHEN {is_month_end} THEN 'EOM' " * ("EOMC" in self._terms)
        self._compute("roll_day", f"CASE {month_end}{day} END" if anchor != "NULL" else "NULL")
        rolls = " ".join(f"WHEN '{code}' THEN '{roll}'" for code, roll in _ROLLS.items())
        has_calendar = f"{self._sql('CLDR')} NOT IN ('NC', 'NOCALENDAR')"
        shift = f"CASE substr({self._sql('BDC')}, 3) {rolls} END"
        doubt = "Dates move past weekends; give a calendar for holidays too."
        self._compute("roll", f"CASE WHEN {has_calendar} THEN {shift} END", doubt)

    def _add_last_period(self, anchor: str, end: str) -> None:
        """Draft the start of an irregular last period, which L0 makes long and L1 short."""
        cases = []
        for cycle in self._cells("IPCL", "PRCL"):
            if months := tenor_parts(_tenor(cycle) or "1D")[0]:
                periods = f"datesub('month', {anchor}, {end}) // {months}"
                regular = f"{anchor} + to_months(({periods})::INTEGER * {months})"
                is_long = cycle.upper().endswith(("L0", "+"))
                last = f"{anchor} + to_months(({periods} - 1)::INTEGER * {months})"
                last = last if is_long else regular
                test = f"{self._first('IPCL', 'PRCL')} = {_quoted(cycle)} AND {regular} < {end}"
                if "EOMC" in self._terms:  # Month ends are on the cycle, whatever their day.
                    ends = f"last_day({anchor}) = {anchor} AND last_day({regular}) = {end}"
                    test += f" AND NOT coalesce({self._sql('EOMC')} = 'EOM' AND {ends}, false)"
                case = f"WHEN {test} AND {last} > {self._first('IED', 'IPANX')} THEN {last}"
                cases += [case] * self._holds_somewhere(f"CASE {case} END")
        if cases:
            doubt = "For the cycles that do not end on the maturity in this file."
            self._compute("last_coupon_date", f"CASE {' '.join(cases)} END", doubt)

    def _add_defaults(self, grid: Grid, header: Row, spelling: Reading) -> None:
        defaults = {"frequency": ("0", "Without a cycle, interest is paid at maturity.")}
        if "CUR" not in self._terms:
            defaults["currency"] = "EUR", "A guess."
        if "IPDC" not in self._terms:
            defaults["day_count"] = "30E/360", "A guess."
        if "SD" not in self._terms and not date_from_name_or_title(
            grid, header, spelling.date_order
        ):
            defaults["as_of"] = "YYYY-MM-DD", "No column has the date. Each delivery needs its own."
        for ours, (value, doubt) in defaults.items():
            self.draft.defaults[ours], self.draft.doubts["defaults", ours] = value, doubt
        if len(self._cells("SD")) > 1:
            self.draft.remarks.append(
                "The status dates differ, so the rows count as books of different dates. "
                "Export all contracts for one date."
            )
        if "CNTRL" not in self._terms:
            self.draft.remarks.append("No column gives the role, so the amount's sign decides.")

    def _add_other_columns(self, columns: list[ExportColumn]) -> None:
        """Map a desk and a product, ignore what cannot change a value, and remark on the rest."""
        draft = self.draft
        used = " ".join(draft.compute.values())
        for column in columns:
            term, ours = _ACRONYMS.get(name_key(column.name)), candidate_columns(column.name)[:1]
            if column.name in draft.columns or (column.sql in used and term != "CLDR"):
                continue
            is_free = not term and ours and ours[0] not in draft.columns.values()
            if is_free and ours[0] in ("desk", "product") and not column.is_empty:
                draft.columns[column.name] = ours[0]
            elif term in _WITHOUT_EFFECT or (term in ("RRMLT", "RRSP") and not column.is_empty):
                draft.columns[column.name] = ""
            elif term or column.is_empty or column.is_below(1e-12):
                continue  # It may matter in a later file, so the run keeps warning of it.
            elif re.search(_MAY_CHANGE_VALUE, name_key(column.name)) or value_changing_term(
                column.name
            ):
                draft.remarks.append(f"'{column.name}' is not mapped, but may change the value.")
            else:
                draft.columns[column.name] = ""
        for term in _IGNORED_BECAUSE.keys() & self._terms.keys():
            draft.doubts["columns", self._terms[term].name] = _IGNORED_BECAUSE[term]
        if "desk" not in draft.columns.values():
            draft.defaults["desk"], draft.doubts["defaults", "desk"] = (
                "Book",
                "No column names a desk.",
            )
