"""Drafted mappings for dirty prices, ACTUS exports and loan tapes, valued on a flat 3%."""

import csv
import json
import re
import tomllib
from collections import defaultdict
from datetime import date, datetime, timedelta
from pathlib import Path

import pytest
from flat_market import Flat
from payments import payments
from zinsrisk.inputs.inbox.suggestions import suggestion
from zinsrisk.inputs.readers.files import read_file
from zinsrisk.inputs.settings import parse_settings

EXPORTS = Path(__file__).parents[1] / "exports"
SETTINGS = """reporting_currency = "USD"
curves.UST = { currency = "USD", quote = "zero", compounding = "continuous" }
"""
DAY = date(2025, 3, 12)


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "export.csv").write_text(text, "utf-8")
        return tmp_path / "export.csv"

    return write


def draft_of(path):
    return suggestion(path, Path(), None, None)


def loaded_by(path, settings):
    return read_file(path, "positions", "", parse_settings(SETTINGS + settings))


def in_dollars(rows):
    return [{k: v for k, v in row.items() if v is not None} | {"currency": "USD"} for row in rows]


def by_draft(path):
    loaded = loaded_by(path, draft_of(path))
    assert loaded.rejected.is_empty(), loaded.rejected.rows()
    return in_dollars(loaded.rows.to_dicts())


def valued(rows):
    flat = Flat(rows, 3.0, rows[0]["as_of"])
    assert not flat.reasons
    return flat


@pytest.mark.parametrize(
    "name",
    [
        *("full_price", "Dirty Price", "dirtyPrice", "Dirty", "PX_DIRTY_MID", "Price (dirty)"),
        *("Gross Price", "Invoice price", "All-in price", "Price incl. accrued interest"),
        *("price_with_accrued", "Kurs inkl. Stückzinsen", "Bruttokurs", "Prix plein coupon"),
        *("Corso tel quel", "Precio sucio", "Full Price (%)"),
    ],
)
def test_names_of_dirty_prices(file, name):
    text = (EXPORTS / "full-price.csv").read_text().replace("full_price", name)
    rows = by_draft(file(text))
    assert (rows[0].get("price"), rows[0]["dirty_price"]) == (None, 104.2)


def test_a_dirty_price_includes_accrued_interest():
    first, *others = valued(by_draft(EXPORTS / "full-price.csv")).rows
    assert first["pv"] == pytest.approx(1_042_000, abs=0.005)
    assert (first["pv"] - first["accrued"]) / 10_000 == pytest.approx(101.241096, abs=1e-6)
    assert [row["pv"] for row in others] == pytest.approx([2_007_000, 1_516_500])


@pytest.mark.parametrize(
    ("name", "is_clean"),
    [
        *((name, True) for name in ("Clean Price", "Price excl. accrued", "Flat price", "Kurs")),
        *(
            (name, False)
            for name in ("Purchase Price", "Book price", "Einstandskurs", "Issue price")
        ),
    ],
)
def test_only_a_market_price_is_the_clean_price(file, name, is_clean):
    rows = by_draft(file((EXPORTS / "full-price.csv").read_text().replace("full_price", name)))
    assert (rows[0].get("price"), rows[0].get("dirty_price")) == (104.2 if is_clean else None, None)


def test_a_clean_price_beside_a_dirty_one_counts(file):
    header, *lines = (EXPORTS / "full-price.csv").read_text().splitlines()
    path = file("\n".join([f"{header},price", *(f"{line},99" for line in lines), ""]))
    assert 'full_price = ""' in draft_of(path)
    loaded = loaded_by(path, 'files.defaults = { type = "bond", desk = "A" }')
    assert (loaded.rows["price"].to_list(), loaded.rows["dirty_price"].count()) == ([99] * 3, 0)
    assert "full_price" in loaded.notes.warnings[0].message


def test_a_dirty_price_that_is_mapped_to_the_clean_one_is_warned_of():
    mapping = '[files]\ndefaults = { type = "bond", desk = "A" }\ncolumns.full_price = "price"'
    warnings = loaded_by(EXPORTS / "full-price.csv", mapping).notes.warnings
    assert "map it to dirty_price" in warnings[-1].message


BOND = {"type": "bond", "rate_pct": 4.0, "frequency": 2, "day_count": "ACT/ACT ICMA"}
BOND |= {"maturity_date": date(2031, 3, 17), "as_of": DAY}


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"notional": -2e6},
        {"settlement_days": 2},
        {"convention": "GILT"},
        {"amortisation": "annuity", "type": "loan"},
        {"type": "floater", "margin_bp": 80.0, "day_count": "ACT/360"},
        {"type": "callable_bond", "expiry_date": date(2027, 3, 17), "volatility": "NORMAL"},
    ],
)
def test_a_dirty_price_gives_the_figures_of_its_clean_price(terms):
    (clean,) = valued([BOND | terms | {"price": 97.0}]).rows
    price = 97 + 100 * clean["accrued"] / clean["notional"]
    (dirty,) = valued([BOND | terms | {"dirty_price": price}]).rows
    assert abs(price - 97) > 0.01
    for name in ("pv", "dv01", "accrued", "spread_bp"):
        assert dirty[name] == pytest.approx(clean[name], rel=1e-7)


@pytest.mark.parametrize(
    ("terms", "dirty"),
    [({"price": 97.0}, 90.0), ({"spread_bp": 50.0}, 90.0), ({}, 1_042_000.0), ({}, -3.0)],
)
def test_a_dirty_price_that_does_not_count_is_warned_of(terms, dirty):
    flat = valued([BOND | terms | {"dirty_price": dirty}, BOND | terms])
    assert flat.rows[0]["pv"] == flat.rows[1]["pv"]
    assert ["dirty_price is ignored" in warning for warning in flat.warnings] == [True]


def as_day_numbers(text):
    def number(found):
        return str((date.fromisoformat(found[0]) - date(1899, 12, 30)).days)

    return re.sub(r"\d{4}-\d\d-\d\d", number, text)


@pytest.mark.parametrize("name", ["full-price.csv", "loan-tape-monthly.csv"])
def test_dates_that_a_spreadsheet_has_saved_as_numbers(file, name):
    assert by_draft(file(as_day_numbers((EXPORTS / name).read_text()))) == by_draft(EXPORTS / name)


@pytest.mark.parametrize("cell", ["#DIV/0!", "inf"])
def test_one_bad_cell_does_not_change_the_drafted_unit(file, cell):
    path = file((EXPORTS / "contract-terms.csv").read_text().replace("0.034", cell))
    assert loaded_by(path, draft_of(path)).rows["rate_pct"].to_list() == pytest.approx([2.1, 4.5])


ACRONYMS = "CID,CT,CNTRL,SD,CUR,IPNR,IPDC,IPCL,IED,MD,NT,PPRD"


@pytest.mark.parametrize(
    "form", ["as it is", "acronyms", "snake case", "older cycles", "times", "day numbers"]
)
def test_actus_terms(file, form):
    header, rest = (EXPORTS / "contract-terms.csv").read_text().split("\n", 1)
    if form == "acronyms":
        header = ACRONYMS
    if form == "snake case":
        header = "".join(f"_{c.lower()}" if c.isupper() else c for c in header)
    if form == "older cycles":
        rest = rest.replace("P1YL1", "1Y-").replace("P6ML1", "1H-").replace("P3ML1", "1Q-")
    if form == "times":
        rest = rest.replace("-12,", "-12T00:00:00,").replace("-20,", "-20T00:00,")
    if form == "day numbers":
        rest = as_day_numbers(rest)
    rows = by_draft(file(f"{header}\n{rest}"))
    names = ("position_id", "notional", "rate_pct", "frequency", "day_count", "start_date")
    assert [tuple(row[name] for name in names) for row in rows] == [
        ("K1", 250_000, pytest.approx(3.4), 1, "30E/360", date(2024, 5, 20)),
        ("K2", -400_000, pytest.approx(2.1), 2, "30E/360", date(2023, 9, 15)),
        ("K3", 120_000, pytest.approx(4.5), 4, "ACT/365F", date(2025, 2, 10)),
    ]
    assert not any("price" in row for row in rows)
    assert not valued(rows).warnings


MIXED = """contractID,contractType,contractRole,statusDate,nominalInterestRate,initialExchangeDate,\
maturityDate,notionalPrincipal,cycleOfInterestPayment,cycleOfPrincipalRedemption,cycleOfRateReset,\
cycleAnchorDateOfRateReset,rateSpread,rateMultiplier,terminationDate,feeRate
A,ANN,RPA,2025-03-12,0.04,2024-06-01,2030-06-01,1000,P1ML1,P1ML1,,,,1,,
L,LAM,RPL,2025-03-12,0.04,2024-06-01,2030-06-01,1000,,P3ML1,,,,1,,
Z,PAM,RPA,2025-03-12,0.04,2024-06-01,2025-06-01,1000,,,,,,1,,
W,PAM,RPA,2025-03-12,0.04,2025-01-16,2027-01-14,1000,P28DL1,,,,,1,,
F,PAM,RPA,2025-03-12,0.04,2024-06-01,2030-06-01,1000,P3ML1,,P3ML1,2024-09-01,0.01,1,,
H,PAM,RPA,2025-03-12,0.04,2024-06-01,2030-06-01,1000,P1YL1,,P1YL1,2027-06-01,0.02,1,,0.001
G,PAM,RPA,2025-03-12,0.04,2024-06-01,2030-06-01,1000,P3ML1,,P3ML1,,0.01,2,,
T,PAM,RPA,2025-03-12,0.04,2024-06-01,2030-06-01,1000,P1YL1,,,,,1,2026-01-01,
D,LAM,RPA,2025-03-12,0.04,2024-06-01,2030-06-01,1000,P1ML1,P1YL1,,,,1,,
S,SWAPS,RFL,2025-03-12,,2024-06-01,2030-06-01,1000,,,,,,1,,
"""


def test_other_actus_contracts_are_mapped_or_rejected(file):
    draft = draft_of(path := file(MIXED))
    loaded = loaded_by(path, draft)
    rows = {row["position_id"]: row for row in in_dollars(loaded.rows.to_dicts())}
    expected = {
        "A": {"type": "loan", "amortisation": "annuity", "frequency": 12},
        "L": {"amortisation": "linear", "frequency": 4, "notional": -1000},
        "Z": {"frequency": 0},
        "W": {"frequency": 13},
        "F": {"type": "floater", "margin_bp": 100, "reset_frequency": 4},
        "H": {"type": "loan", "fixed_until": date(2027, 6, 1), "margin_bp": 200, "index": "term"},
    }
    assert {key: {n: rows[key][n] for n in terms} for key, terms in expected.items()} == expected
    assert dict(loaded.rejected["position_id", "value"].rows()) == {
        "G": "PAM that multiplies its index",
        "T": "PAM that ends early",
        "D": "LAM that repays on another cycle",
        "S": "SWAPS",
    }
    assert "'feeRate' is not mapped, but may change the value" in draft
    assert len(valued(list(rows.values())).rows) == 6


def test_drafts_pay_what_actus_publishes(real_data, tmp_path):
    """Each fixed-rate test case of the ACTUS Foundation, as an export of one row."""
    agree, differ = [], []
    for kind in ("pam", "ann"):
        for name, case in json.loads((real_data / "actus" / f"{kind}.json").read_text()).items():
            terms, path = case["terms"], tmp_path / f"{name}.csv"
            if {"cycleOfRateReset", "purchaseDate"} & set(terms) or "23:59" in str(terms):
                continue
            with path.open("w", newline="") as export:
                csv.writer(export).writerows([terms.keys(), terms.values()])
            loaded = loaded_by(path, draft_of(path))
            if loaded.rows.is_empty():
                continue
            rows = in_dollars(loaded.rows.to_dicts())
            found, reasons = payments(rows, rows[0]["as_of"])
            expected = defaultdict(float)
            for event in case["results"]:
                day = (datetime.fromisoformat(event["eventDate"]) + timedelta(seconds=1)).date()
                expected[day] += float(event["payoff"])
            # A premium at the payout is no term of ours, and the published list may stop early.
            days = [day for day in expected if day > rows[0]["start_date"] and expected[day]]
            paid = dict(found["date", "amount"].rows())
            is_same = [paid.get(day, 0) for day in days] == pytest.approx(
                [expected[day] for day in days], abs=1e-5
            )
            if not reasons:
                (agree if is_same else differ).append(name)
    # Two state an accrued interest that their terms do not give.
    assert (len(agree), differ) == (35, ["pam13", "ann23"])


def test_a_monthly_payment_gives_twelve_payments_a_year():
    path = EXPORTS / "loan-tape-monthly.csv"
    assert tomllib.loads(draft_of(path))["sources"]["default"]["defaults"]["frequency"] == "12"
    flat = valued(by_draft(path))
    assert flat.rows[0]["pv"] == pytest.approx(19_679.79, abs=0.005)
    assert not flat.warnings


def tape(name, frequency, more=("", ""), term=("Maturity", "2029-03-15")):
    lines = [f"Loan No,As Of,Current Balance,Note Rate,{name},{term[0]}{more[0]}"]
    for n, (balance, rate_pct) in enumerate([(18_000, 9), (75_000, 5.5), (32_000, 6)]):
        rate = rate_pct / 100 / frequency
        instalment = balance * rate / (1 - (1 + rate) ** (-4 * frequency))
        lines.append(f"L{n},2025-03-15,{balance},{rate_pct},{instalment:.2f},{term[1]}{more[1]}")
    return "\n".join([*lines, ""])


@pytest.mark.parametrize(
    ("name", "frequency"),
    [
        *(("Quarterly Payment", 4), ("MonthlyPmt", 12), ("Monthly P&I", 12), ("Monatsrate", 12)),
        *(("Bi-Weekly Payment", 26), ("Weekly repayment", 52), ("Semi-annual instalment", 2)),
        *(("installment", 12), ("Scheduled Payment", 4), ("PMT", 26), ("Payment Amount", 1)),
        *(("Payment", 2), ("EMI", 12), ("Instalment", 52)),
    ],
)
def test_the_name_or_the_size_of_an_instalment_gives_the_frequency(file, name, frequency):
    path = file(tape(name, frequency))
    rows = by_draft(path)
    assert [(row["frequency"], "instalment" in row) for row in rows] == [(frequency, True)] * 3
    assert "Check frequency" not in draft_of(path)


def test_a_frequency_that_the_instalments_contradict(file):
    assert "fit 4 payments a year" in draft_of(file(tape("Monthly Payment", 4)))
    assert "fit 12 payments a year" in draft_of(file(tape("Payment", 12, (",Pay Freq", ",1"))))


@pytest.mark.parametrize(
    ("cell", "frequency"),
    [
        ("M", 12),
        ("Q", 4),
        ("S", 2),
        ("W", 52),
        ("biweekly", 26),
        ("2W", 26),
        ("28D", 13),
        ("26", 26),
    ],
)
def test_frequencies_as_tapes_write_them(file, cell, frequency):
    path = file(tape("Payment", frequency, (",Payment Frequency", f",{cell}")))
    assert by_draft(path)[0]["frequency"] == frequency
    assert "Check frequency" not in draft_of(path)


def test_a_remaining_term_gives_the_maturity(file):
    more = ",Next Payment Date", ",2025-04-15"
    rows = by_draft(file(tape("Payment", 12, more, ("Remaining Term", "48"))))
    assert (rows[0]["maturity_date"], rows[0]["frequency"]) == (date(2029, 3, 15), 12)


def test_the_draft_takes_redemption_prices_compounding_and_perpetuals(file):
    path = file(
        "As of,ISIN,Nominal,Coupon,Freq,Compounding Frequency,Redemption Price (%),Matures,Price\n"
        "2025-03-12,A,1000,3,12,semiannual,105,2030-06-15,99\n"
        "2025-03-12,B,1000,5,1,,,perpetual,98\n"
        "2025-03-12,C,1000,5,1,,,9999-12-31,97\n"
    )
    first, *others = by_draft(path)
    assert (first["compounding"], first["redemption_price"], first["price"]) == ("2", 105, 99)
    assert others[0]["maturity_date"] == others[1]["maturity_date"] > date(2150, 1, 1)
    text = "As of,ISIN,Face Value,Coupon,Redemption\n2025-03-12,A,1000,3,2030-06-15\n"
    assert by_draft(file(text.replace("As of", "date")))[0]["maturity_date"] == date(2030, 6, 15)


@pytest.mark.parametrize(
    ("day", "coupons"),
    [
        ("Bewertungstag", "Zinstermine p.a."),
        ("Berichtsdatum", "Kupons pro Jahr"),
        ("NAV date", "Coupons per year"),
    ],
)
def test_a_funds_export_gives_its_date_and_its_coupons_a_year(file, day, coupons):
    path = file(
        f"{day};ISIN;Währung;Nominal;Fälligkeit;{coupons};Kupon p.a.\n"
        "12.03.2025;DE0001;EUR;1.000.000;15.06.2031;1;4,5\n"
        "12.03.2025;DE0002;EUR;2.000.000;15.06.2032;4;3,0\n"
    )
    found = [(row["as_of"], row["frequency"], row["rate_pct"]) for row in by_draft(path)]
    assert found == [(DAY, 1, 4.5), (DAY, 4, 3.0)]


ROW = "2025-03-12,B1,USD,4,2030-03-12"
TERMS = "as_of,ISIN,Currency,Coupon,Maturity"


@pytest.mark.parametrize("name", ["Notional Value", "Notional", "Amount"])
def test_a_face_amount_is_preferred_to_a_market_value(file, name):
    path = file(f"{TERMS},{name},Par Value,Price\n{ROW},950000,1000000,95\n")
    assert [row["notional"] for row in by_draft(path)] == [1_000_000]


def test_an_amount_that_equals_the_market_value_is_remarked_on(file):
    path = file(f"{TERMS},Notional Value,Market Value,Price\n{ROW},950000,950000,95\n")
    assert "'Notional Value' equals the market value" in draft_of(path)


def test_a_column_says_which_prices_are_dirty(file):
    rows = [f"{ROW},1000,104.2,Dirty", f"{ROW.replace('B1', 'B2')},1000,96.2,Clean"]
    read = by_draft(file("\n".join([f"{TERMS},Par,Price,Price Type", *rows, ""])))
    prices = [(row.get("price"), row.get("dirty_price")) for row in read]
    assert prices == [(None, 104.2), (96.2, None)]


@pytest.mark.parametrize("name", ["Rate pro Quartal", "Vierteljährliche Rate"])
def test_quarterly_instalments_in_german(file, name):
    text = f"Stichtag;Restschuld;Sollzins;Laufzeitende;{name}\n"
    (row,) = by_draft(file(text + "12.03.2025;30.000,00;6,5;01.03.2030;1.769,00\n"))
    assert (row["instalment"], row["frequency"]) == (1769, 4)


def test_no_column_is_dropped_without_a_comment_unless_it_is_harmless(file):
    header = f"{TERMS},Par,Issuer Name,Market Value,Xq7,Flavour,Final Maturity"
    draft = draft_of(file(f"{header}\n{ROW},1000,Bund,990,12.5,Callable,2040-03-12\n"))
    assert re.findall(r'(?m)^"?(.*?)"? = ""$', draft) == ["Issuer Name", "Market Value"]
    assert "'Flavour' is not mapped" in draft and "It has '12.5'" in draft
    assert "Or is this maturity_date, and not 'Maturity'?" in draft


@pytest.mark.parametrize("rate", ["Cust Rate", "Xq7"])
def test_abbreviated_names(file, rate):
    header = f"Business Date|Deal Ref|Prod|Bal|{rate}|Value Dt|Mat Dt|Basis"
    path = file(f"{header}\n30-SEP-25|1|MTG|3,000.00|3.900%|15-JAN-22|15-JAN-32|A365\n")
    (row,) = by_draft(path)
    assert (row["type"], row["rate_pct"], row["day_count"]) == ("loan", 3.9, "ACT/365F")
    assert (row["start_date"], row["maturity_date"]) == (date(2022, 1, 15), date(2032, 1, 15))
    assert "leading_number" not in draft_of(path)
