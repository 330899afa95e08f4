"""The files of the manual's synthetic community bank, read without the product."""

import csv
import tomllib
from datetime import date, datetime
from pathlib import Path

import plain_behaviour as plain

EXAMPLE, TODAY = Path(__file__).parents[2] / "docs" / "community-bank", date(2025, 3, 31)
SETTINGS = tomllib.loads((EXAMPLE / "zinsrisk.toml").read_text())
SHOCKS_BP = {name: moves["parallel_bp"] for name, moves in SETTINGS["stress"].items()}
NUMBERS = {
    **{"Current Balance": "notional", "Original Face": "notional", "Factor": "pool_factor"},
    **{"Interest Rate": "rate_pct", "Coupon": "rate_pct", "WAC": "gross_rate_pct"},
    **{"Initial Cap": "first_cap_pct", "Periodic Cap": "periodic_cap_pct", "Margin": "margin_pct"},
    **{"Rate Ceiling": "cap_pct", "Rate Floor": "floor_pct", "Market Price": "price"},
    **{"Rate Change Months": "reset_months", "Delay Days": "payment_delay_days"},
}
DATES = {
    **dict.fromkeys(("Origination Date", "Open Date", "Issue Date"), "start_date"),
    **{"Maturity Date": "maturity_date", "Call Date": "expiry_date"},
    "First Rate Change Date": "fixed_until",
}


def rows_of(name):
    [path] = (EXAMPLE / "inbox" / name).glob("*.csv")
    return list(csv.DictReader(path.read_text().splitlines()))


def contracts():
    for source, day_count in (("loans", None), ("deposits", "ACT/365F"), ("securities", "30/360")):
        for row in rows_of(f"positions/{source}"):
            terms = {ours: float(row[name]) for name, ours in NUMBERS.items() if row.get(name)}
            for name in filter(row.get, DATES):
                terms[DATES[name]] = datetime.strptime(row[name], "%m/%d/%Y").date()
            terms["notional"] *= -1 if source == "deposits" else 1
            if row.get("Payment Type") == "P&I" or row["Product"] == "MBS":
                terms["amortisation"] = "annuity"
            yield terms | {
                "product": row["Product"],
                "index": row.get("Rate Index"),
                "margin_bp": 100 * terms.get("margin_pct", 0),
                "day_count": day_count or row["Accrual Basis"],
                "frequency": 2 if row["Product"] == "Callable agency" else 12,
            }


def plain_value(contract, base, market, spread):
    product = SETTINGS["products"].get(contract["product"], {})
    if "expiry_date" in contract:
        volatility = float(rows_of("volatilities/USD")[-1]["1Y"]) / 1e4
        return plain.callable_value(contract, market, volatility, spread)
    if "maturity_date" not in contract:
        return market.value(plain.decaying_payments(contract, product, market, base))
    if contract["notional"] < 0:
        return market.value(plain.term_deposit_payments(contract, product, market))
    over_curve = float(rows_of("fixings/PRIME")[-1]["1D"]) / 100 - base.overnight(TODAY)
    index = {
        "WSJ PRIME": lambda day: market.overnight(day) + over_curve,
        "1 YR CMT": lambda day: market.treasury_yield(day, 12),
        "5 YR CMT": lambda day: market.treasury_yield(day, 60),
    }.get(contract["index"])
    return market.value(plain.loan_payments(contract, product, market, index), spread)
