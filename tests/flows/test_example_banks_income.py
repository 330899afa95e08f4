"""The income of the manual's two synthetic banks, against a plain loop over their files."""

import csv
import shutil
import tomllib
from collections import defaultdict
from datetime import date, datetime
from functools import cache, partial
from math import exp, log
from pathlib import Path

import numpy as np
import plain_behaviour
import plain_income as plain
from community_bank import contracts as community_contracts
from community_bank import plain_value, rows_of
from plain_behaviour import PlainMarket
from scipy.optimize import brentq
from workspaces import Workspace
from zinsrisk.schemas.tenors import tenor_parts

DOCS = Path(__file__).parents[2] / "docs"
MORE_SCENARIOS = """
[stress.ramp]
parallel_bp = 300
ramp_months = 12
[stress.twist]
tenors_bp = { 1Y = -150, 10Y = 100 }
"""
TOLERANCE = 0.005


def run(name, folder):
    bank = Workspace.existing(shutil.copytree(DOCS / name, folder / "bank"))
    text = (bank.path / "zinsrisk.toml").read_text("utf-8") + MORE_SCENARIOS
    (bank.path / "zinsrisk.toml").write_text(text, "utf-8")
    bank.run()
    return bank, tomllib.loads(text)


def moves_of(settings, today, basel):
    """Each scenario's move and multipliers. `basel(sign)` gives the move of a parallel shock."""
    ends = [(plain.later(today, months) - today).days for months in (12, 120)]
    found = {
        "base": (plain.ramp(today, 0, 0), (1, 1)),
        "parallel_up": (basel(1), (0.8, 1.2)),
        "parallel_down": (basel(-1), (1.2, 0.8)),
    }
    for name, keys in settings["stress"].items():
        bp = keys.get("parallel_bp", lambda ahead: np.interp(ahead, ends, [-150, 100]))
        found[name] = plain.ramp(today, bp, keys.get("ramp_months", 0)), (1, 1)
    return found


def assert_agreement(bank, expected):
    """Each product's month and the whole bank's months and years, in every scenario."""
    found = defaultdict(lambda: defaultdict(lambda: np.zeros(24)))
    for scenario, product, month, income in bank.rows(
        """SELECT scenario, product, month, net_interest_income FROM income_forecast
        WHERE desk = 'TOTAL'"""
    ):
        found[scenario][product][month - 1] = income
    assert found.keys() == expected.keys()
    year, worst = abs(sum(expected["base"].values())[:12].sum()), 0
    for scenario, products in expected.items():
        errors = np.array([found[scenario][name] - products[name] for name in products])
        assert found[scenario].keys() == products.keys()
        by_year = errors.reshape(len(errors), 2, 12).sum(axis=2)
        sizes = [
            np.abs(e).max() for e in (errors, errors.sum(axis=0), by_year, by_year.sum(axis=0))
        ]
        assert max(sizes) < TOLERANCE * year, (scenario, dict(zip(products, by_year, strict=True)))
        worst = max(worst, *sizes)
    print(f"The largest difference is {worst / year:.3%} of a year's income")


def test_the_community_bank(tmp_path, prefect_url, no_reports):
    bank, settings = run("community-bank", tmp_path)
    curves = {row.pop("date"): row for row in rows_of("curves/UST")}

    @cache
    def market_on(day):
        dates = [quoted for quoted in curves if 0 <= (day - date.fromisoformat(quoted)).days <= 7]
        rates = {tenor_parts(t)[0]: float(q) for t, q in curves[dates[-1]].items()} if dates else {}
        return PlainMarket.of(day, rates) if dates else None

    today = date(2025, 3, 31)
    market, expected = market_on(today), defaultdict(lambda: defaultdict(lambda: np.zeros(24)))
    indices = {
        "WSJ PRIME": (float(rows_of("fixings/PRIME")[-1]["1D"]) / 100, 1),
        "1 YR CMT": (market.treasury_yield(today, 12), 365),
        "5 YR CMT": (market.treasury_yield(today, 60), 1826),
    }
    moves = moves_of(settings, today, lambda sign: plain.ramp(today, 200 * sign, 0))
    for contract in community_contracts():
        if "expiry_date" in contract:
            value = partial(plain_value, contract, market, market)
            contract["call_spread"] = plain_behaviour.solved_spread(contract, today, value)
            contract["exercise"] = "european"
        contract["notional"] *= contract.get("pool_factor", 1)
        contract["index"] = indices.get(contract["index"])
        contract["reset_months"] = int(contract.get("reset_months", 0))
        income = plain.contract_income if "maturity_date" in contract else plain.standing_income
        for name, (move, multipliers) in moves.items():
            world = plain.World(market, move, market_on, multipliers)
            found = income(contract, settings["products"].get(contract["product"], {}), world)
            expected[name][contract["product"]] += found.interest
    assert_agreement(bank, expected)


def german_rows(path):
    def cell(text):
        if text.count(".") == 2 and len(text) == 10:
            return datetime.strptime(text, "%d.%m.%Y").date()
        is_number = "," in text and "/" not in text
        return float(text.replace(".", "").replace(",", ".")) if is_number else text

    lines = (DOCS / "savings-bank/inbox" / path).read_text("cp1252").splitlines()
    rows = csv.DictReader(lines, delimiter=";")
    return [{name: cell(text) for name, text in row.items() if text} for row in rows]


@cache
def svensson_market(day):
    lines = (DOCS / "savings-bank/inbox/curves/BUND/synthetic.csv").read_text().splitlines()[1:]
    rows = [line for line in lines if 0 <= (day - date.fromisoformat(line[:10])).days <= 7]
    if not rows:
        return None
    level, slope, hump, _, tau, _ = map(float, rows[-1].split(",")[1:])

    def curve(ahead):
        x = max(ahead, 91) / 365 / tau  # The curve is flat before its first pillar.
        rate_pct = level + (slope + hump) * (1 - exp(-x)) / x - hump * exp(-x)
        return log(1 + rate_pct / 100)

    return PlainMarket(day, curve)


def savings_contracts(market):
    """The export's rows as contracts. A swap is two."""
    names = {
        **{"Valuta": "start_date", "Laufzeitende": "maturity_date", "Zinssatz": "rate_pct"},
        **{"Leistungsrate": "instalment", "Kündbar ab": "expiry_date", "Kurs": "price"},
        **{"Letztes Fixing": "fixing_pct", "Zinsuntergrenze": "floor_pct"},
    }
    frequencies = {"monatlich": 12, "vierteljährlich": 4, "halbjährlich": 2, "jährlich": 1}
    day_counts = {"30/360": "30E/360", "act/360": "ACT/360", "act/act": "ACT/ACT ICMA"}
    today = market.today

    def floating(terms, frequency):
        months, margin = 12 // frequency, terms.get("margin_bp", 0) / 100
        end = plain.later(today, months)
        index = (1 / market.discount(end) - 1) * 360 / (end - today).days, (end - today).days
        rate_pct = max(terms["fixing_pct"] + margin, terms.get("floor_pct", -9))
        more = {"index": index, "reset_months": months, "frequency": frequency}
        return terms | more | {"rate_pct": rate_pct, "day_count": "ACT/360"}

    for row in german_rows("positions/core/Bestand.csv"):
        terms = {"rate_pct": 0} | {ours: row[name] for name, ours in names.items() if name in row}
        terms["notional"] = row["Saldo"] * (1 if row["Aktiv/Passiv"] == "A" else -1)
        terms["product"] = row["Produktart"]
        if "maturity_date" in terms:
            terms["frequency"] = frequencies[row["Zahlungsrhythmus"]]
            terms["day_count"] = day_counts[row["Zinsmethode"]]
            kinds = {"Annuität": "annuity", "Ratentilgung": "linear"}
            terms["amortisation"] = kinds.get(row.get("Tilgungsart"))
            terms["notice_days"] = 182 * row["Produktart"].lower().endswith("darlehen")
        if "Restschuld ZBE" in row:
            terms["fixed_until"], terms["payout_date"] = row["Zinsbindungsende"], row["Valuta"]
            terms["residual_share"] = row["Restschuld ZBE"] / row["Ursprungsbetrag"]
        if "Zinsstaffel" in row:
            terms["rate_steps_pct"] = [*map(float, row["Zinsstaffel"].replace(",", ".").split("/"))]
        if row["Produktart"] == "Payer-Swap":
            terms["is_swap"] = True
            yield terms | {"market_rate_pct": terms["rate_pct"]}
            yield floating(terms | {"notional": -terms["notional"]}, 2)
        elif "Referenzzins" in row:
            yield floating(terms | {"margin_bp": 100 * row["Marge"]}, terms["frequency"])
        else:
            yield terms


def set_recent_margins(contracts, world):
    """The EU renews a priced security at its spread, and other contracts at recent margins."""
    today, market, sums = world.market.today, world.market, defaultdict(lambda: np.zeros(2))
    fixed = [c for c in contracts if "maturity_date" in c and not {"index", "is_swap"} & c.keys()]

    def peers(contract):
        return contract["product"], "expiry_date" in contract

    for contract in fixed:
        if "price" not in contract and plain.later(today, -12) < contract["start_date"] <= today:
            sums[peers(contract)] += (
                np.array([plain.margin(contract, world), 1]) * contract["notional"]
            )
    for contract in fixed:
        if "price" in contract:
            periods, coupon = plain_behaviour.periods(contract, today), contract["rate_pct"]
            payments = [*((end, coupon) for _, end in periods), (periods[-1][1], 100)]
            price = contract["price"] + coupon * (today - periods[0][0]).days / 365
            contract["renewal_margin"] = brentq(lambda s: market.value(payments, s) - price, -1, 1)  # noqa: B023
        elif peers(contract) in sums:
            contract["renewal_margin"] = sums[peers(contract)][0] / sums[peers(contract)][1]


def cash_flow_income(row, world):
    """Its interest counts when it is paid. Its principal is then renewed for as long as it ran."""
    today, due, income = world.market.today, row["Zahlungstermin"], np.zeros(24)
    ahead = (due - today).days
    rate = (1 / world.market.discount(due) - 1) * 365 / ahead
    for month, (first, last) in enumerate(zip(world.ends, world.ends[1:], strict=False)):
        income[month] = row["Zins"] * (first < due <= last)
        for day in (first + n * plain.DAY for n in range((last - first).days)):
            if day >= due:
                fixed_on = day - (day - due) % (due - today)
                renewed = rate + world.move(fixed_on, ahead)
                income[month] += row["Tilgung"] * renewed / world.days_in_year(month)
    return income


def test_the_savings_bank(tmp_path, prefect_url, no_reports):
    bank, settings = run("savings-bank", tmp_path)
    market = svensson_market(today := date(2022, 3, 31))

    def eu_shock(sign):
        def move(day, ahead):
            floor = min(-0.015 + 0.0003 * ahead / 365, 0)
            return max(0.02 * sign, min(floor - market.curve(ahead), 0))

        return move

    contracts, expected = [*savings_contracts(market)], defaultdict(dict)
    set_recent_margins(contracts, plain.World(market, past=svensson_market))
    for name, (move, multipliers) in moves_of(settings, today, eu_shock).items():
        world = plain.World(market, move, svensson_market, multipliers)
        totals = expected[name] = defaultdict(lambda: np.zeros(24))
        for contract in contracts:
            product = settings["products"].get(contract["product"], {})
            if {"own_funds", "fixed_assets"} & product.keys():
                totals[contract["product"]] += 0
                continue
            income = plain.contract_income if "maturity_date" in contract else plain.standing_income
            found = income(contract, product, world)
            totals[contract["product"]] += found.interest
            totals["(overnight)"] += found.overnight
        for row in german_rows("positions/flows/Cashflows.csv"):
            totals[None] += cash_flow_income(row, world)
    assert_agreement(bank, expected)
