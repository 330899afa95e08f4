"""The positions of a synthetic retail bank with a small trading book.

Its past is condensed to one constant-maturity position for each line of the balance sheet, so that
a year of history takes seconds. The last two days hold every contract.
"""

from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from ...schemas.tenors import tenor_years
from .markets import TENORS

Row = dict[str, Any]


class Line(NamedTuple):
    """A balance sheet line: contracts of one kind, their total in millions and mean life."""

    desk: str
    total_m: float
    years: float
    contracts: int
    margin_pct: float
    terms: Row
    since: date = date.min
    """The first date on which the condensed books include this line."""


_BOND = {"type": "bond", "frequency": 1, "day_count": "ACT/ACT ICMA"}
_LOAN = {"type": "loan", "frequency": 4, "day_count": "30E/360"}
_MORTGAGE = _LOAN | {"frequency": 12, "amortisation": "annuity", "product": "mortgage"}
_DEPOSIT = {"type": "deposit", "frequency": 1, "day_count": "ACT/360"}
_FLOATING = {"index": "EURIBOR-6M"}
_SWAP = {"type": "swap", "frequency": 1, "day_count": "30E/360"} | _FLOATING
_TRADING = {"book": "trading"}
_OPTION = {"volatility": "EUR_RATES"} | _TRADING
_SWAPTION = _SWAP | _OPTION | {"type": "swaption"}
_DOLLARS = {"currency": "USD"} | _TRADING
_OPENED = date(2025, 8, 1)
_ISSUERS = {
    "Federal State": ("AAA", 6),
    "Development Bank": ("AAA", 5),
    "Region North": ("AA", 4),
    "Mortgage Bank": ("AA", 3),
    "Utility": ("A", 2),
}
"""The made-up issuers of the bonds that the bank holds, with their ratings and shares in twenty."""
_ISSUER_CYCLE = [name for name, (_, share) in _ISSUERS.items() for _ in range(share)]


def _open_ended(desk: str, total_m: float, rate_pct: float, product: str, accounts: int) -> Line:
    terms = {"type": "non_maturity", "product": product, "rate_pct": rate_pct}
    return Line(desk, total_m, 0, accounts, 0, terms)


_LINES = (
    Line("Retail/Mortgages", 2100, 12, 1400, 1.0, _MORTGAGE),
    _open_ended("Retail/Deposits", -1300, 0.1, "current_account", 150),
    _open_ended("Retail/Deposits", -1100, 0.9, "savings", 150),
    Line("Retail/Deposits", -700, 1.5, 500, -0.4, _DEPOSIT),
    Line("Corporate", 800, 5, 350, 1.5, _LOAN | {"amortisation": "linear"}),
    _open_ended("Corporate", 650, 4.2, "variable_loan", 120),
    Line("Treasury/Liquidity", 750, 5, 120, 0.2, _BOND | {"curve": "BONDS"}),
    Line("Treasury/Funding", -760, 6, 30, 0.3, _BOND),
    Line("Treasury/Funding", -520, 8, 40, 0, _SWAP),
    _open_ended("Treasury/Funding", -440, 0, "equity", 1),
    Line("Markets/Swaps", 420, 3, 90, 0, _SWAP | _TRADING),
    Line("Markets/Swaps", -160, 10, 50, 0, _SWAP | _TRADING),
    Line("Markets/Options", -120, 6, 20, 0, _SWAPTION | {"option_type": "payer"}, _OPENED),
    Line("Markets/Options", -100, 6, 20, 0, _SWAPTION | {"option_type": "receiver"}, _OPENED),
    Line("Markets/Options", 20, 3, 8, 0.5, _FLOATING | _OPTION | {"type": "cap"}, date.max),
    Line("Markets/Dollar", 150, 6, 40, 1.7, _BOND | _DOLLARS | {"frequency": 2}),
    Line("Markets/Dollar", -140, 0.5, 10, 1.8, _DEPOSIT | _DOLLARS),
)


def condensed_books(generator: np.random.Generator, days: list[date]) -> pl.DataFrame:
    """Return a book for each month, with one position for each balance sheet line.

    The sizes vary at random, more for trading desks than for the others.
    """
    rows = []
    for as_of in days[::21]:
        for number, line in enumerate(_LINES):
            if as_of < line.since:
                continue
            size = 1 + generator.uniform(-1, 1) * (0.12 if "book" in line.terms else 0.015)
            row = _row(line, as_of, f"LINE-{number + 1:02}", line.total_m * size)
            if line.years:
                row |= {"maturity_date": f"{round(12 * line.years)}M", "rate_pct": "par"}
            if row["type"] == "swaption":
                row["expiry_date"] = "1Y"
            elif line.years and row["type"] != "swap":
                row["rate_pct"] = 2.5 + line.margin_pct
            rows += _by_issuer(row) if _has_issuer(line) else [row]
    return _frame(rows)


def _has_issuer(line: Line) -> bool:
    return line.terms["type"] == "bond" and line.total_m > 0


def _by_issuer(row: Row) -> list[Row]:
    """Split a condensed holding of bonds among the issuers."""
    return [
        row
        | {"position_id": f"{row['position_id']}-{number}", "issuer": issuer, "rating": rating}
        | {"notional": row["notional"] * share // len(_ISSUER_CYCLE)}
        for number, (issuer, (rating, share)) in enumerate(_ISSUERS.items(), 1)
    ]


def detailed_books(
    generator: np.random.Generator, days: list[date], swap_rates: Row
) -> dict[str, pl.DataFrame]:
    """Return a file of all contracts for each day, by its path in the inbox.

    On the last day, the swap desk has a new ten-year payer swap.
    """
    tenors = [tenor for tenor in TENORS if tenor in swap_rates]
    curve = [*map(tenor_years, tenors)], [swap_rates[tenor] for tenor in tenors]
    rows = []
    for number, line in enumerate(_LINES):
        shares = generator.lognormal(0, 0.6, line.contracts)
        lives = generator.permutation(np.linspace(0.25, 1.75, line.contracts)) * line.years
        for contract, (share, years) in enumerate(zip(shares / shares.sum(), lives, strict=True)):
            row = _row(line, days[0], f"{number + 1:02}-{contract + 1:04}", line.total_m * share)
            if line.years:
                market_pct = np.interp(years, *curve) + generator.normal(0, 0.2)
                row |= _dated_terms(generator, line, days[0], years, round(market_pct, 2))
            if _has_issuer(line):
                issuer = _ISSUER_CYCLE[contract % len(_ISSUER_CYCLE)]
                row |= {"issuer": issuer, "rating": _ISSUERS[issuer][0]}
            rows.append(row)
    swaps = Line("Markets/Swaps", -60, 10, 1, 0, _SWAP | _TRADING)
    trade = _row(swaps, days[-1], "NEW-0001", swaps.total_m) | {
        "start_date": (spot := days[-1] + timedelta(days=2)),
        "maturity_date": spot.replace(year=spot.year + 10),
        "rate_pct": round(swap_rates["10Y"], 2),
    }
    return {
        f"positions/synthetic-{day}.csv": _frame(
            [row | {"as_of": day} for row in rows] + [trade] * (day == days[-1])
        )
        for day in days
    }


def _dated_terms(
    generator: np.random.Generator, line: Line, as_of: date, years: float, market_pct: float
) -> Row:
    """Return the dates and the rate or strike of a contract that matures in `years`."""

    def after(years: float) -> date:
        day = as_of + timedelta(days=round(365 * years))
        return day.replace(day=min(day.day, 27))

    def years_before(day: date, wanted: date) -> date:
        """Return the latest anniversary of `day` on or before `wanted`."""
        return day.replace(year=wanted.year - ((day.month, day.day) > (wanted.month, wanted.day)))

    rate_pct = round(market_pct + line.margin_pct, 2)
    if line.terms["type"] == "swaption":
        start = years_before(after(years), after(1 + generator.uniform(0.3, min(years / 2, 2)) / 2))
        terms = {"expiry_date": start - timedelta(days=4), "start_date": start}
        return terms | {"maturity_date": after(years), "strike_pct": rate_pct}
    start = years_before(after(years), after(-generator.uniform(0.1, 3)))
    terms = {"start_date": start, "maturity_date": after(years), "roll_day": start.day}
    terms |= {"strike_pct" if line.terms["type"] == "cap" else "rate_pct": rate_pct}
    if "index" not in line.terms and "book" not in line.terms:
        terms |= {"market_rate_pct": market_pct}
    return terms


def _row(line: Line, as_of: date, position_id: str, size_m: float) -> Row:
    row = {"as_of": as_of, "position_id": position_id, "desk": line.desk, "currency": "EUR"}
    return row | {"notional": int(round(size_m * 1e6, -3))} | line.terms


def _frame(rows: list[Row]) -> pl.DataFrame:
    texts = [{name: str(value) for name, value in row.items()} for row in rows]
    return pl.DataFrame(texts, infer_schema_length=None)
