"""Payout, schedules, capitalisation, prepayment and resets, in combination."""

import random
from datetime import date, timedelta
from itertools import pairwise

import markets
import numpy as np
import polars as pl
import pytest
from markets import TODAY
from payments import months_after, payments, plain_loan, years
from zinsrisk.analytics.frames import measure_risk

PREPAYMENT_PCT = {"none": 0, "some": 7, "much": 40}
PRODUCTS = {name: {"prepayment_pct": pct} for name, pct in PREPAYMENT_PCT.items()}
MARCH = date(2023, 3, 1)
LOAN = {"type": "loan", "frequency": 1, "day_count": "30E/360", "start_date": MARCH}


def random_loan(draw, name):
    frequency = draw.choice([1, 2, 3, 4, 6, 12])
    step, size = 12 // frequency, draw.uniform(1e4, 1e6)
    start = date(draw.randint(2021, 2026), draw.randint(1, 12), draw.randint(1, 27))

    def after(least, most, off_cycle=(0,)):
        day = months_after(start, 12 * draw.randint(least, most))
        return day + timedelta(draw.choice(off_cycle))

    between = (0, 0, 9, 20 * step)
    row = {
        "position_id": name,
        "type": draw.choice(["loan", "deposit"]),
        "product": draw.choice(list(PRODUCTS)),
        "notional": draw.choice([1, -1]) * size,
        "rate_pct": draw.choice([0, -0.4, 1.5, 7, 15]),
        "frequency": frequency,
        "day_count": draw.choice(["30E/360", "ACT/360", "ACT/365F"]),
        "start_date": start,
        "maturity_date": after(14, 30),
        "amortisation": draw.choice(["bullet", "linear", "annuity", "annuity"]),
    }
    options = {
        "fixed_until": after(9, 13, (0, 0, 17)),
        "payout_date": start,
        "capitalise_until": after(1, 6, between),
        "first_repayment_date": after(1, 7),
        "rate_steps_pct": "/".join(f"{draw.uniform(0, 9):.2f}" for _ in range(7)),
    }
    row |= {term: value for term, value in options.items() if draw.random() < 0.35}
    if row["amortisation"] != "bullet":
        row |= draw.choice(
            [
                {},
                {"instalment": size * draw.uniform(0.2, 0.4) / frequency},
                {"residual": size * draw.uniform(0, 0.9)},
                {"initial_repayment_pct": draw.uniform(1, 12)},
            ]
        )
    schedule = []
    if draw.random() < 0.4 and "initial_repayment_pct" not in row:
        days = sorted({after(1, 8, between) for _ in range(5)})
        schedule += [{"date": day, "rate_pct": draw.uniform(0, 12)} for day in days]
    if draw.random() < 0.4:
        days = {after(int(start < TODAY), 8, between) for _ in range(5)}
        schedule += [{"date": day, "repayment": size * draw.uniform(-0.1, 0.19)} for day in days]
    return row, schedule


def floating(draw, row, schedule, rate_pct):
    """The loan on a term rate, and the rates that it then pays on a flat curve."""
    start, resets = max(row["start_date"], TODAY), draw.choice([1, 2, 4, 12])
    shift = (start.year - row["start_date"].year) * 12 + start.month - row["start_date"].month
    end = months_after(start, 12 * (row["maturity_date"].year - row["start_date"].year))
    kept = ("position_id", "type", "product", "notional", "day_count")
    own = {name: row[name] for name in kept} | {"start_date": start, "maturity_date": end}
    own |= {"frequency": draw.choice([1, 2, 4, 12]), "reset_frequency": resets}
    own |= {"index": "term", "margin_bp": 250, "amortisation": draw.choice(["bullet", "linear"])}
    if "capitalise_until" in row:
        own["capitalise_until"] = months_after(row["capitalise_until"], shift)
    listed = [
        of | {"date": months_after(of["date"], shift)} for of in schedule if "repayment" in of
    ]
    listed = [of for of in {of["date"]: of for of in listed}.values() if of["date"] > start]
    days = [months_after(start, n) for n in range(0, 12 * 31, 12 // resets)]
    rates = [
        {"date": a, "rate_pct": 2.5 + 100 * np.expm1(rate_pct * (b - a).days / 36500) / tau}
        for a, b in pairwise(days)
        if (tau := years(row["day_count"], a, b))
    ]
    return own, listed, rates


def assert_paid_as_by_a_plain_loop(loans, rate_pct=3.0):
    dated = [{"position_id": row["position_id"]} | of for row, own, _ in loans for of in own]
    found, rejected = payments([of[0] for of in loans], TODAY, dated, rate_pct, products=PRODUCTS)
    assert rejected == []
    for row, schedule, rates in loans:
        own = found.filter(position_id=row["position_id"])
        expected = plain_loan(row, TODAY, schedule + rates, PREPAYMENT_PCT[row["product"]])
        own = own.filter((pl.col("principal").abs() > 1e-6) | (pl.col("interest").abs() > 1e-6))
        assert own["date"].to_list() == list(expected), (row, schedule)
        parts = own.select("principal", "interest").to_numpy()
        assert parts == pytest.approx(np.array([*expected.values()]), abs=1e-5), (row, schedule)


@pytest.mark.parametrize("seed", range(4))
def test_fixed_loans_of_every_form_pay_as_a_plain_loop_does(seed):
    draw = random.Random(seed)
    assert_paid_as_by_a_plain_loop([(*random_loan(draw, f"L{n}"), []) for n in range(150)])


@pytest.mark.parametrize("rate_pct", [-1, 15])
def test_floating_loans_of_every_form_pay_as_a_plain_loop_does(rate_pct):
    draw = random.Random(rate_pct)
    loans = [floating(draw, *random_loan(draw, f"L{n}"), rate_pct) for n in range(80)]
    assert_paid_as_by_a_plain_loop(loans, rate_pct)


def measured(row, *entries, today=MARCH, **product):
    """On a flat 4%, with a normal volatility of 90 bp."""
    quotes = [markets.quotes("UST", today, 4), markets.quotes("V", today, 90, kind="volatilities")]
    given = markets.parameters(
        products={"p": product}, volatilities={"V": {"currency": "USD", "quote": "normal"}}
    )
    dated = [{"position_id": "P0"} | of for of in entries]
    return measure_risk(
        markets.positions(row | {"product": "p"}, as_of=today),
        pl.concat(quotes),
        given,
        today,
        schedules=pl.DataFrame(dated, infer_schema_length=None) if dated else None,
    )


def figure(name, *arguments, **product):
    return measured(*arguments, **product)["positions"][name].item()


def test_a_repayment_on_the_payout_date_is_netted_with_the_payout():
    start = date(2024, 3, 1)
    loan = LOAN | {"rate_pct": 4.08, "start_date": start, "payout_date": start}
    loan["maturity_date"] = date(2029, 3, 1)
    assert figure("pv", loan) == pytest.approx(-139, abs=1)
    assert figure("pv", loan, {"date": start, "repayment": 1e5}) == pytest.approx(-125, abs=1)


def test_prepayment_keeps_the_interest_of_rates_that_are_paid_together():
    floater = LOAN | {"type": "floater", "reset_frequency": 4, "maturity_date": date(2028, 3, 1)}
    assert figure("pv", floater) == pytest.approx(997_284, abs=1)
    assert 997_284 < figure("pv", floater, prepayment_pct=30) < 998_600


@pytest.mark.parametrize("floats", [False, True])
def test_capitalising_goes_on_beside_a_schedule(floats):
    loan = LOAN | ({"index": "term", "margin_bp": 392} if floats else {"rate_pct": 8})
    loan |= {"maturity_date": date(2033, 3, 1), "capitalise_until": date(2028, 3, 1)}
    found = figure("pv", loan, {"date": date(2031, 3, 1), "repayment": 1})
    assert found == pytest.approx(1_411_949, abs=600 if floats else 1)


def test_a_drawing_on_a_liability_mirrors_that_on_an_asset_and_is_named():
    loan = LOAN | {"rate_pct": 4, "maturity_date": date(2033, 3, 1)}
    drawing = {"date": date(2026, 3, 1), "repayment": -5e5}
    tables = measured(loan | {"notional": -1e6}, drawing)
    assert tables["positions"]["dv01"].item() == pytest.approx(-1113, abs=0.5)
    assert figure("dv01", loan, drawing) == pytest.approx(1113, abs=0.5)
    [message] = tables["findings"].filter(check_name="assumption")["message"]
    assert "counts as a further drawing" in message


@pytest.mark.parametrize("bound", ["floor_pct", "cap_pct"])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_gap_of_a_bounded_floater_adds_up_to_its_balance(bound, sign):
    floater = LOAN | {"type": "floater", "frequency": 4, "maturity_date": date(2028, 3, 1)}
    floater |= {"notional": sign * 1e7, bound: 4.02, "volatility": "V"}
    sides = measured(floater)["gaps"].filter(desk="Desk").select("assets", "liabilities").sum()
    assert sides.row(0)[::sign] == pytest.approx((1e7, 0))


def test_accrued_interest_goes_by_the_rates_and_balances_so_far():
    loan = LOAN | {"rate_pct": 2, "start_date": date(2022, 6, 1), "maturity_date": date(2030, 6, 1)}
    changes = [
        {"date": date(2022, 12, 1), "repayment": 5e5, "rate_pct": 4},
        {"date": date(2023, 4, 1), "repayment": 9e5, "rate_pct": 12},
    ]
    assert figure("accrued", loan, *changes) == pytest.approx(1.5e6 * 0.02 / 2 + 1e6 * 0.04 / 4)


@pytest.mark.parametrize("product", [{"prepayment_pct": 30}, {"early_withdrawal_pct": 30}])
@pytest.mark.parametrize("terms", [{}, {"reset_frequency": 4}, {"index": "overnight"}])
def test_a_floater_whose_cap_is_its_floor_is_a_fixed_loan(product, terms):
    loan = LOAN | {"maturity_date": date(2033, 3, 1), "day_count": "ACT/360"}
    floater = loan | terms | {"type": "floater", "cap_pct": 7, "floor_pct": 7, "volatility": "V"}
    # The one night until a withdrawal earns the index, if that is not fixed yet.
    assert figure("pv", floater, **product) == pytest.approx(
        figure("pv", loan | {"rate_pct": 7}, **product), abs=30 * ("index" in terms) + 0.01
    )


def test_the_initial_repayment_of_a_cap_is_a_years():
    cap = {"type": "cap", "float_frequency": 4, "float_day_count": "ACT/360", "strike_pct": 4}
    cap |= {"maturity_date": date(2033, 3, 1), "volatility": "V", "amortisation": "linear"}
    assert figure("pv", cap | {"initial_repayment_pct": 8}) == pytest.approx(
        figure("pv", cap | {"instalment": 2e4})
    )


@pytest.mark.parametrize(
    ("terms", "entry", "reason"),
    [
        ({"payout_date": date(2024, 3, 1)}, {"repayment": 1e5}, "must not lie after a repayment"),
        ({"notional": 0}, {"repayment": -1e5}, "it is not known who makes the drawings"),
    ],
)
def test_a_schedule_that_cannot_be_valued_is_rejected_by_name(terms, entry, reason):
    loan = LOAN | {"rate_pct": 4, "maturity_date": date(2033, 3, 1)} | terms
    [said] = measured(loan, {"date": date(2023, 9, 1)} | entry)["rejections"]["reason"]
    assert reason in said


def test_a_new_issue_at_a_price_has_the_same_spread_whether_or_not_it_names_its_payout():
    start = date(2025, 3, 3)
    issue = LOAN | {"type": "bond", "rate_pct": 7, "price": 100, "settlement_days": 2}
    issue |= {"start_date": start, "maturity_date": date(2035, 3, 3)}
    assert figure("spread_bp", issue | {"payout_date": start}) == pytest.approx(
        figure("spread_bp", issue)
    )


def test_resets_that_do_not_fit_the_payments_are_rejected_by_name():
    floater = LOAN | {"type": "floater", "frequency": 3, "reset_frequency": 4}
    rejections = measured(floater | {"maturity_date": date(2028, 3, 1)})["rejections"]
    assert rejections["column"].to_list() == ["reset_frequency"]


@pytest.mark.parametrize("terms", [{}, {"floor_pct": 6, "volatility": "V"}])
def test_the_right_to_repay_a_floating_loan_without_a_margin_is_reported(terms):
    loan = LOAN | {"index": "term", "maturity_date": date(2033, 3, 1)} | terms
    findings = measured(loan | {"expiry_date": date(2025, 3, 1)})["findings"]
    assert findings.filter(check_name="unvalued_option")["desk"].to_list() == ["Desk"]


def test_a_call_two_days_before_a_coupon_pays_only_what_has_accrued():
    bond = LOAN | {"type": "callable_bond", "rate_pct": 15, "volatility": "V"}
    bond |= {"maturity_date": date(2035, 3, 1), "expiry_date": date(2024, 2, 27)}
    called = 1e6 * (1 + 0.15 * 356 / 360) * np.exp(-0.04 * 363 / 365)
    assert figure("pv", bond | {"exercise": "bermudan"}) == pytest.approx(called, abs=1)
