"""Loans as core-banking systems hold them, against known figures."""

from datetime import date, timedelta

import markets
import numpy as np
import polars as pl
import pytest
from markets import TODAY
from payments import held, months_after, payments, years
from zinsrisk.analytics.frames import measure_risk

QUICK = {"zp": {"scenarios": 100, "models": ["pca"]}, "var": {"models": ["delta_normal"]}}
MORTGAGE = {
    "type": "loan",
    "notional": 300_000,
    "rate_pct": 3.6,
    "frequency": 12,
    "day_count": "30E/360",
    "start_date": date(2025, 3, 1),
    "maturity_date": date(2035, 3, 1),
}


def measured(*rows, today=TODAY, rate_pct=3.0, **given):
    return markets.measure(rows, markets.quotes("UST", today, rate_pct), today, **QUICK | given)


def warned(tables, check):
    return tables["findings"].filter(check_name=check).select("desk", "message").rows()


@pytest.mark.parametrize(
    "terms",
    [
        {"instalment": 1400},
        {"residual": 227_907.14},
        {"initial_repayment_pct": 2},
        {"instalment": 1400, "residual": 227_907.14, "initial_repayment_pct": 2},
        {"instalment": 1400, "fixed_until": date(2035, 3, 1), "maturity_date": date(2053, 9, 1)},
        {"instalment": 1400, "fixed_until": date(2035, 3, 1), "maturity_date": None},
    ],
)
def test_a_mortgage_leaves_its_residual(terms):
    today = date(2025, 3, 1)
    [figures] = measured(MORTGAGE | terms, today=today)["positions"].to_dicts()
    assert (figures["pv"], figures["dv01"]) == pytest.approx((313_746.72, 238.43), abs=0.01)
    assert figures["rate_pct"] == 3.6
    last = payments([MORTGAGE | terms], today)[0]["amount"][-1]
    assert last == pytest.approx(1400 + 227_907.14, abs=0.01)


@pytest.mark.parametrize(
    ("terms", "reason"),
    [
        ({"instalment": 1400, "residual": 227_800}, "leave 227,907.14"),
        ({"instalment": 1410, "initial_repayment_pct": 2}, "instalment of 1,400.00"),
        ({"instalment": 1400, "amortisation": "bullet"}, "amortisation is bullet"),
        ({"payout_date": date(2036, 1, 1)}, "before maturity_date"),
    ],
)
def test_terms_that_contradict_each_other_reject_the_row_alone(terms, reason):
    found, [said] = payments([MORTGAGE, MORTGAGE | terms], date(2025, 3, 1))
    assert reason in said
    assert set(found["position_id"]) == {"P0"}


def test_a_loan_that_is_paid_out_later_is_worth_its_payments_less_the_payout():
    start = months_after(TODAY, 12)
    loan = MORTGAGE | {"notional": 1e8, "rate_pct": 4.1, "frequency": 1, "start_date": start}
    loan["maturity_date"] = months_after(start, 60)
    dates = [months_after(start, 12 * year) for year in range(6)]
    discounts = np.exp([-0.04 * (day - TODAY).days / 365 for day in dates])
    tables = measured(loan | {"payout_date": start}, loan | {"desk": "Other"}, rate_pct=4)
    later, at_once = tables["positions"].sort("line")["pv"]
    assert later == pytest.approx(
        1e8 * (0.041 * discounts[1:].sum() + discounts[-1] - discounts[0])
    )
    assert abs(later) < 1e5 < 9.5e7 < at_once
    [(desk, message)] = warned(tables, "future_start")
    assert desk == "Other" and message.endswith("P1")
    gap = tables["gaps"].filter(pl.col("gap") != 0, desk="Desk")
    assert gap.select("bucket", "gap").rows() == [("1Y", -1e8), ("6Y", 1e8)]
    # From its payout it earns its rate, less what the money earns overnight.
    income = tables["income"].filter(desk="Desk", scenario="parallel_up").sort("end_date")
    assert income["base_income"].to_list() == pytest.approx([0, 1e5, 1e5], abs=1.2e4)
    assert (income["income"] - income["base_income"]).to_list() == pytest.approx(
        [0, -2e6, -2e6 * 366 / 365]
    )


@pytest.mark.parametrize("as_of", [TODAY, date(2025, 1, 31)])
def test_a_balance_whose_fixed_rate_has_ended_reprices_overnight(as_of):
    loan = MORTGAGE | {
        "start_date": date(2015, 2, 10),
        "fixed_until": date(2025, 2, 10),
        "as_of": as_of,
    }
    tables = measured(loan | {"instalment": 1400})
    assert tables["positions"]["pv"][0] == pytest.approx(300_000, abs=10)
    assert tables["gaps"].filter(pl.col("gap") != 0, desk="TOTAL")["bucket"].to_list() == ["1D"]
    assert bool(warned(tables, "rate_expired")) == (as_of == TODAY)


def test_cash_flows_that_state_their_interest_earn_it():
    rows = [
        {"type": "cashflow", "maturity_date": months_after(TODAY, 3 * (n + 1))}
        | {"notional": -2.5e6 - interest, "interest": -interest}
        for n, interest in enumerate(175_000 - 5000 * np.arange(35.0))
    ]
    tables = measured(*rows, rate_pct=0)
    assert tables["banking"]["net_interest_income"][0] == pytest.approx(-670_000)
    assert tables["income"].filter(period="1Y")["base_income"][0] == pytest.approx(-670_000)
    assert tables["gaps"].filter(desk="TOTAL")["liabilities"].sum() == pytest.approx(87.5e6)


def test_steps_earn_each_year_its_own_rate():
    saver = MORTGAGE | {"type": "deposit", "notional": -1e6, "frequency": 1, "start_date": TODAY}
    saver |= {
        "maturity_date": months_after(TODAY, 60),
        "rate_pct": None,
        "rate_steps_pct": "0/1/2.5",
    }
    income = measured(saver)["income"].filter(desk="TOTAL", scenario="parallel_up").sort("end_date")
    assert income["income"].to_list() == pytest.approx([0, -10_000, -25_000])


FLOATING = MORTGAGE | {"rate_pct": None, "index": "term", "type": "floater", "margin_bp": 150}
FLOATING |= {"start_date": TODAY, "maturity_date": months_after(TODAY, 48), "day_count": "ACT/360"}
SLOPE = np.linspace(1, 6, 10)


def forward(start, end):
    pillars = [
        (months_after(TODAY, months) - TODAY).days
        for months in (3, 6, 12, 24, 36, 60, 84, 120, 240, 360)
    ]
    days = np.array([(start - TODAY).days, (end - TODAY).days])
    return np.expm1(np.diff(np.interp(days, pillars, SLOPE / 100) * days / 365)[0]) / years(
        "ACT/360", start, end
    )


@pytest.mark.parametrize("kind", ["bullet", "linear", "annuity"])
@pytest.mark.parametrize(("frequency", "resets"), [(4, 4), (12, 2), (6, 1), (1, 4)])
def test_floating_loans_pay_as_a_plain_loop_does(kind, frequency, resets):
    row = FLOATING | {"frequency": frequency, "reset_frequency": resets, "amortisation": kind}
    found, _ = payments([row], TODAY, rate_pct=SLOPE)
    balance, expected, count = 300_000, [], 4 * frequency
    for number in range(count):
        first, interest = number * 12 // frequency, 0
        for month in range(first, first + 12 // frequency, 12 // max(resets, frequency)):
            reset = month - month % (12 // resets)
            rate = forward(*(months_after(TODAY, n) for n in (reset, reset + 12 // resets))) + 0.015
            span = (months_after(TODAY, n) for n in (month, month + 12 // max(resets, frequency)))
            interest += balance * rate * years("ACT/360", *span)
        left = count - number
        step = years("ACT/360", months_after(TODAY, first), row["maturity_date"]) / left
        step = rate * (1 / frequency if resets > frequency else step)
        level = balance * step / (1 - (1 + step) ** -left)
        principal = {"bullet": 0, "linear": balance / left, "annuity": level - interest}[kind]
        expected.append([balance if left == 1 else principal, interest])
        balance -= principal
    assert found.select("principal", "interest").to_numpy() == pytest.approx(
        np.array(expected), abs=1e-5
    )


def test_a_loan_with_an_index_floats_and_bears_no_credit_spread():
    loan = FLOATING | {"index": "overnight", "frequency": 4}
    rows = measured(loan, loan | {"type": "loan"})["positions"].sort("line")
    assert rows["type"].to_list() == ["floater", "loan"]
    assert rows["pv"][0] == rows["pv"][1] and rows["cs01"].to_list()[1] == 0 < rows["cs01"][0]


@pytest.mark.parametrize("float_frequency", [1, 12])
def test_a_swap_with_a_schedule_is_a_fixed_loan_less_a_floating_one(float_frequency):
    days = [months_after(TODAY, months) for months in (6, 18, 25)]
    fixed = FLOATING | {
        "type": "loan",
        "rate_pct": 3,
        "frequency": 2,
        "index": None,
        "margin_bp": None,
    }
    swap = fixed | {"type": "swap", "float_frequency": float_frequency}
    floating = FLOATING | {"margin_bp": None, "frequency": float_frequency}
    dated = [
        {"position_id": f"P{n}", "date": day, "repayment": 5e4} for n in range(3) for day in days
    ]
    dated += [{"position_id": f"P{n}", "date": days[1], "rate_pct": 4.0} for n in range(2)]
    found, rejected = payments(
        [swap, fixed, floating, swap | {"amortisation": "annuity"}], TODAY, dated, SLOPE
    )
    values = dict(found.group_by("position_id").agg(pl.sum("pv")).rows())
    assert rejected == [] and values["P0"] == pytest.approx(values["P1"] - values["P2"])
    assert set(found.filter(pl.col("position_id").is_in(["P0", "P3"]))["principal"]) == {0}


def test_a_cap_with_a_schedule_is_the_sum_of_its_layers():
    cap = FLOATING | {
        "type": "cap",
        "margin_bp": None,
        "frequency": 2,
        "strike_pct": 3,
        "volatility": "V",
    }
    day = months_after(TODAY, 24)
    rows = [
        cap,
        cap | {"maturity_date": day},
        cap | {"start_date": day, "notional": 1e5, "strike_pct": 4},
    ]
    quotes = pl.concat(
        [markets.quotes("UST", TODAY, SLOPE), markets.quotes("V", TODAY, 90, kind="volatilities")]
    )
    given = markets.parameters(volatilities={"V": {"currency": "USD", "quote": "normal"}}, **QUICK)
    dated = pl.DataFrame([{"position_id": "P0", "date": day, "repayment": 2e5, "rate_pct": 4.0}])
    whole, *layers = measure_risk(markets.positions(*rows), quotes, given, TODAY, schedules=dated)[
        "positions"
    ].sort("line")["pv"]
    assert whole == pytest.approx(sum(layers))


@pytest.mark.parametrize(
    ("row", "entry", "reason"),
    [
        (MORTGAGE, {"repayment": 4e5}, "less than the repayments"),
        (MORTGAGE, {"repayment": "much"}, "rejected row in inbox/schedules"),
        (FLOATING, {"rate_pct": 2.0}, "no use for rate_pct"),
        (MORTGAGE | {"type": "bond"}, {"call_price": 101.0}, "no use for call_price"),
    ],
)
def test_a_schedule_that_does_not_fit_rejects_its_position(row, entry, reason):
    _, [said] = payments([row], TODAY, [{"position_id": "P0", "date": date(2027, 3, 1)} | entry])
    assert reason in said


def test_a_term_that_a_type_passes_over_is_named():
    [warning] = held([FLOATING | {"frequency": 4, "rate_steps_pct": "1/2"}], TODAY).warnings
    assert "rate_steps_pct is not valued for type floater" in warning.message


@pytest.mark.parametrize(
    ("duration", "convexity"), [(4.5, None), (4.5, 40), (-2, 3), (6, -150), (0, None), (0.1, 30)]
)
def test_a_proxy_has_its_value_duration_and_convexity(duration, convexity):
    tables = measured(
        {"type": "proxy", "notional": 5e6, "modified_duration": duration, "convexity": convexity}
    )
    [fund] = tables["positions"].to_dicts()
    assert (fund["pv"], fund["dv01"]) == pytest.approx((5e6, 500 * duration), abs=1e-6)
    assert fund["convexity"] == pytest.approx(
        duration**2 if convexity is None else convexity, abs=0.02
    )
    assert tables["gaps"].filter(pl.col("gap") != 0, desk="Desk")["gap"].to_list() == [5e6]
    [gap] = tables["model_gaps"].filter(kind="proxy", desk="Desk").to_dicts()
    assert gap["pv"] == pytest.approx(5e6) and gap["message"].endswith(": P0")


def scheduled(row, *entries):
    quotes, given = markets.quotes("UST", TODAY, 3.0), markets.parameters(**QUICK)
    dated = pl.DataFrame([{"position_id": "P0"} | of for of in entries], infer_schema_length=None)
    return measure_risk(markets.positions(row), quotes, given, TODAY, schedules=dated)


def test_a_scheduled_rate_that_changes_nothing_changes_no_income():
    row = MORTGAGE | {"frequency": 1}
    repayment = {"date": date(2025, 9, 1), "repayment": 1e5}
    later = {"date": date(2026, 9, 1), "repayment": 1e5}
    plain, stepped = (
        scheduled(row, repayment, later, *more)["income"]["base_income"].to_list()
        for more in ([], [{"date": date(2029, 3, 1), "rate_pct": 3.6}])
    )
    assert stepped == pytest.approx(plain)


def test_a_floating_loan_repaid_in_part_before_its_reset_is_the_sum_of_its_parts():
    day, row = TODAY + timedelta(20), FLOATING | {"frequency": 2, "fixing_pct": 3.0}
    row |= {"start_date": TODAY - timedelta(1), "maturity_date": date(2030, 3, 11)}
    tables = scheduled(row, {"date": day, "repayment": 1e5})
    gap = tables["gaps"].filter(pl.col("gap") != 0, desk="Desk").select("bucket", "gap").rows()
    assert gap == [("1M", pytest.approx(1e5)), ("6M", pytest.approx(row["notional"] - 1e5))]
    rates = (of["positions"]["rate_pct"][0] for of in (tables, measured(row)))
    assert next(rates) == pytest.approx(next(rates))


def test_a_loan_on_the_index_term_floats_unless_it_has_a_rate_alone():
    floating = MORTGAGE | {"index": "term", "rate_pct": None, "margin_bp": 100, "fixing_pct": 3}
    tables = measured(floating, MORTGAGE | {"index": "term"}, MORTGAGE)
    short, doubtful, fixed = tables["positions"].sort("line")["dv01"]
    assert short < fixed / 10 and doubtful == fixed
    assert warned(tables, "ignored_terms")[0][1].endswith(": P1")
