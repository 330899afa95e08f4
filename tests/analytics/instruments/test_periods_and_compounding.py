"""Periods of weeks, compounded rates, BUS/252 and redemption prices, alone and together."""

import math
from datetime import date, timedelta
from itertools import pairwise
from random import Random

import markets
import numpy as np
import pytest
import QuantLib as ql
from flat_market import Flat, figures
from markets import TODAY, ZERO_CURVE, bond
from payments import payments
from pytest import approx
from quantlib_legs import ROLLS, day_counter
from quantlib_market import ql_date

CALENDARS = {"BR": ql.Brazil(), "MX": ql.Mexico(), "TARGET": ql.TARGET()}


def loan(start, maturity, rate_pct, frequency, day_count, **terms):
    dates = {"type": "loan", "start_date": start, "maturity_date": maturity}
    return dates | {"rate_pct": rate_pct, "frequency": frequency, "day_count": day_count} | terms


def discount(day, rate_pct, today=TODAY):
    return math.exp(-rate_pct / 100 * (day - today).days / 365)


def test_a_canadian_mortgage_compounds_twice_a_year():
    today, terms = date(2025, 3, 1), {"amortisation": "annuity", "compounding": "2"}
    row = loan(today, date(2050, 3, 1), 5.0, 12, "30/360 BOND", **terms)
    row |= {"notional": 5e5, "fixed_until": date(2030, 3, 1)}
    paid, _ = payments([row], today, rate_pct=4.0)
    assert paid["amount"][:-1].to_list() == approx([2908.02] * 59, abs=0.005)
    assert paid["amount"][-1] - paid["amount"][0] == approx(442_537.54, abs=0.005)
    assert paid["pv"].sum() == approx(520_131.87, abs=0.005)


def test_a_bond_is_redeemed_at_105():
    row = bond(date(2030, 6, 15), 3.0, frequency=1, start_date=date(2024, 6, 15))
    found = figures(row | {"redemption_price": 105.0}, 3.0)
    assert (found["pv"], found["dv01"]) == approx((1_062_546.55, 516.27), abs=0.005)


@pytest.mark.parametrize("kind", ["bond", "bill"])
def test_a_premium_without_a_coupon_is_part_of_the_yield(kind):
    row = {"type": kind, "maturity_date": date(2026, 3, 12), "rate_pct": 0.0, "price": 100.0}
    assert figures(row | {"redemption_price": 104.0}, 3.0)["ytm_pct"] == approx(4)


def test_a_brazilian_deposit_compounds_over_business_days():
    row = loan(date(2025, 1, 2), date(2027, 1, 4), 14.0, 0, "BUS/252", calendar="BR")
    paid, _ = payments([row | {"type": "deposit"}], TODAY, rate_pct=13.0)
    assert paid.select("amount", "pv").row(0) == approx((1_297_574.39, 1_024_658.80), abs=0.005)


def test_business_days_are_by_default_those_of_the_currency():
    row = loan(date(2025, 1, 2), date(2027, 1, 4), 14.0, 0, "BUS/252", currency="BRL")
    given = {"reporting_currency": "BRL", "curves": {"UST": ZERO_CURVE | {"currency": "BRL"}}}
    paid, _ = payments([row], TODAY, **given)
    assert paid["amount"].item() == approx(1e6 * 1.14 ** (501 / 252))


def test_a_mexican_loan_pays_every_28_days():
    row = loan(date(2025, 1, 16), date(2027, 1, 14), 10.0, 13, "ACT/360")
    found, (paid, _) = figures(row, 9.0), payments([row], date(2025, 1, 16))
    assert (found["accrued"], found["pv"]) == approx((7500, 1_026_254.51), abs=0.005)
    assert paid["interest"].to_list() == approx([7777.78] * 26, abs=0.005)


def test_an_annuity_is_paid_every_two_weeks():
    today = date(2025, 3, 7)
    row = loan(today, date(2030, 3, 1), 6.5, 26, "ACT/365F", amortisation="annuity", notional=3e4)
    paid, _ = payments([row], today, rate_pct=4.0)
    assert paid["amount"].to_list() == approx([270.47] * 130, abs=0.005)
    assert paid["pv"].sum() == approx(31_851.91, abs=0.005)


def period(frequency):
    weeks = frequency > 12
    return ql.Period((52 if weeks else 12) // frequency, ql.Weeks if weeks else ql.Months)


def random_contract(draw):
    """A row, and the unadjusted bounds of its periods."""
    frequency, start = draw.choice((1, 2, 12, 13, 26, 52)), TODAY - timedelta(draw.randint(0, 500))
    start = start.replace(day=min(start.day, 27))
    count = draw.randint(3, 6) * frequency + draw.randint(0, 3)
    bounds = [(ql_date(start) + period(frequency) * n).to_date() for n in range(count + 1)]
    day_count = draw.choice(("ACT/360", "ACT/365F", "30E/360", "BUS/252"))
    row = loan(start, bounds[-1], draw.uniform(-0.5, 18), frequency, day_count)
    row |= {"calendar": draw.choice([*CALENDARS]), "notional": draw.choice((1e6, -1e6))}
    row |= {"roll": draw.choice(("unadjusted", "following", "modified_following"))}
    row |= {"compounding": draw.choice((None, "1", "2", "12", "daily", "continuous"))}
    row |= {"amortisation": draw.choice(("bullet", "linear", "annuity"))}
    return row | {"redemption_price": draw.choice((None, 97.0, 104.5))}, bounds


def rolled(row, day):
    return CALENDARS[row["calendar"]].adjust(ql_date(day), ROLLS[row["roll"]]).to_date()


def interest_on_one(row, start, end, rate_pct=None):
    """By QuantLib's `InterestRate`."""
    is_business, times = row["day_count"] == "BUS/252", row.get("compounding")
    counter = day_counter(row["day_count"], ql.Date())
    counter = ql.Business252(CALENDARS[row["calendar"]]) if is_business else counter
    rate = (rate_pct or row["rate_pct"]) / 100
    years = counter.yearFraction(ql_date(start), ql_date(end))
    if times == "daily":
        days = int(row["day_count"].rstrip("F")[-3:])
        return (1 + rate / days) ** (days * years) - 1
    if times == "continuous":
        return math.expm1(rate * years)
    is_simple = not is_business and times in (None, str(row["frequency"]))
    kind = ql.Simple if is_simple else ql.Compounded
    return ql.InterestRate(rate, counter, kind, int(times or 1)).compoundFactor(years) - 1


def plain_payments(row, bounds, prepayment_pct=0):
    """[(date, amount)] and the accrued interest."""
    periods = [(a, b) for a, b in pairwise(rolled(row, day) for day in bounds) if b > TODAY]
    rates, kind = [interest_on_one(row, *of) for of in periods], row["amortisation"]
    growth = np.cumprod(1 + np.array(rates))
    balance, instalment = row["notional"], row["notional"] / (1 / growth).sum()
    paid, left = [], 1.0
    for (_, end), rate in zip(periods, rates, strict=True):
        repaid = {"bullet": 0, "linear": row["notional"] / len(periods)}.get(kind)
        repaid = instalment - balance * rate if repaid is None else repaid
        repaid = balance if end == periods[-1][1] else repaid
        premium = ((row["redemption_price"] or 100) / 100 - 1) * (repaid * row["notional"] > 0)
        later = (1 - prepayment_pct / 100) ** ((end - TODAY).days / 365)
        due = balance * rate + repaid * (1 + premium)
        balance -= repaid
        paid.append((end, left * due + (left - later) * balance))
        left = later
    accrued = row["notional"] * interest_on_one(row, min(periods[0][0], TODAY), TODAY)
    return paid, accrued


@pytest.mark.parametrize("prepayment_pct", [0, 12])
@pytest.mark.parametrize("seed", range(3))
def test_random_loans_agree_with_a_plain_loop(seed, prepayment_pct):
    draw = Random(seed)
    contracts = [random_contract(draw) for _ in range(40)]
    # Some exports give the business day to which the last payment rolls.
    rows = [
        row | {"product": "p", "maturity_date": rolled(row, bounds[-1]) if n % 2 else bounds[-1]}
        for n, (row, bounds) in enumerate(contracts)
    ]
    flat = Flat(rows, 4.0, products={"p": {"prepayment_pct": prepayment_pct}})
    assert not flat.reasons
    later = 0
    for found, (row, bounds) in zip(flat.rows, contracts, strict=True):
        paid, accrued = plain_payments(row, bounds, prepayment_pct)
        value = sum(amount * discount(day, 4.0) for day, amount in paid)
        assert (found["pv"], found["accrued"]) == approx((value, accrued), abs=1e-4), row
        end = TODAY + timedelta(30)
        later += sum(amount * discount(max(day, end), 4.0, end) for day, amount in paid)
    assert flat.value_after(30) == approx(later, abs=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_prices_and_yields_of_bonds_agree_with_quantlib(seed):
    draw = Random(seed)
    frequency, times = draw.choice((1, 2, 13, 26)), draw.choice((None, 1, 4))
    count, price = draw.choice(("ACT/365F", "BUS/252", "ACT/360")), draw.uniform(80, 120)
    start = ql_date(TODAY) - draw.randint(1, 300)
    end, redemption = start + period(frequency) * (6 * frequency), draw.choice((100.0, 105.0))
    row = loan(start.to_date(), end.to_date(), 9.0, frequency, count, type="bond", price=price)
    row |= {"compounding": times and str(times), "redemption_price": redemption}
    found = figures(row | {"calendar": "BR", "settlement_days": 2}, 8.0)

    ql.Settings.instance().evaluationDate = ql_date(TODAY)
    times, counter = times or (1 if count == "BUS/252" else frequency), day_counter(count, end)
    kind = ql.Simple if times == frequency and count != "BUS/252" else ql.Compounded
    dates = [start + period(frequency) * n for n in range(6 * frequency + 1)]
    rate = ql.InterestRate(0.09, counter, kind, times)
    coupons = ql.FixedRateLeg(ql.Schedule(dates), counter, [100], interestRates=[rate])
    flows = [*coupons, ql.Redemption(redemption, end)]
    day = ql.Brazil().advance(ql_date(TODAY), 2, ql.Days)
    accrued = ql.CashFlows.accruedAmount(flows, False, day)
    years = np.array([counter.yearFraction(day, flow.date()) for flow in flows])
    amounts = np.array([flow.amount() * (flow.date() > day) for flow in flows])
    assert found["accrued"] == approx(1e4 * accrued, abs=1e-6)
    at_yield = amounts / (1 + found["ytm_pct"] / 100 / times) ** (times * years)
    assert at_yield.sum() == approx(price + accrued, abs=1e-7)
    assert found["macaulay_duration"] == approx(at_yield @ years / at_yield.sum())


def test_interest_compounds_across_steps_and_repayments_within_a_period():
    start, end, repaid = date(2023, 9, 1), date(2027, 9, 1), date(2026, 3, 1)
    row = loan(start, end, None, 0, "30E/360", compounding="1", rate_steps_pct="2/3/4/6")
    schedule = [{"position_id": "P0", "date": repaid, "repayment": 4e5}]
    found = figures(row, 3.0, schedules=schedule)
    owed = (1e6 * 1.02 * 1.03 * 1.04**0.5 - 4e5) * 1.04**0.5 * 1.06
    assert found["pv"] == approx(4e5 * discount(repaid, 3) + owed * discount(end, 3))
    assert found["accrued"] == approx(1e6 * (1.02 * 1.03 ** (191 / 360) - 1))


def test_capitalised_interest_compounds_once():
    start, end = date(2025, 3, 12), date(2028, 3, 12)
    row = loan(start, end, 8.0, 1, "30E/360", compounding="12", capitalise_until=date(2026, 9, 12))
    paid, _ = payments([row], TODAY)
    month = 1 + 0.08 / 12
    assert paid["amount"].to_list() == approx(
        [0, 1e6 * month**18 * (month**6 - 1), 1e6 * month**30]
    )


def test_a_compounding_deposit_is_withdrawn_with_its_interest_so_far():
    row = loan(date(2022, 3, 12), date(2032, 3, 12), 6.0, 0, "ACT/365F", compounding="1")
    row |= {"type": "deposit", "product": "p"}
    paid, _ = payments([row], TODAY, products={"p": {"early_withdrawal_pct": 10}})
    assert paid["amount"][0] == approx(1e5 * 1.06 ** (1097 / 365))


def test_a_coupon_goes_ex_without_the_premium_beside_it():
    row = bond(date(2025, 3, 17), 4.0, convention="GILT", redemption_price=103.0)
    found = figures(row, 0.0)
    assert (found["pv"], found["accrued"]) == approx((1.03e6, -2e4 * 4 / 181))


@pytest.mark.parametrize(
    "terms",
    [
        {"frequency": 26},
        {"frequency": 52, "amortisation": "annuity"},
        {"compounding": "12"},
        {"frequency": 12, "compounding": "2", "amortisation": "annuity"},
        {"day_count": "BUS/252", "calendar": "BR"},
        {"redemption_price": 110.0},
    ],
)
@pytest.mark.parametrize("kind", ["loan", "callable_bond"])
def test_far_from_the_money_a_call_is_certain_or_worthless(kind, terms):
    start, call = TODAY - timedelta(364), TODAY + timedelta(500)
    row = loan(start, start + timedelta(364 * 6), 20.0, 1, "ACT/365F") | terms
    row |= {"type": kind.removeprefix("callable_")}
    right = {"type": kind, "expiry_date": call, "volatility": "NORMAL"}
    paid, _ = payments([row], TODAY, rate_pct=2.0)
    before, after = paid.filter(paid["date"] <= call), paid.filter(paid["date"] > call)
    on_call = figures(row | {"notional": after["principal"].sum()}, 2.0, call)
    ended = (on_call["notional"] + on_call["accrued"]) * discount(call, 2.0) + before["pv"].sum()
    assert figures(row | right, 2.0, bp=30.0)["pv"] == approx(ended, abs=100)
    cheap = row | {"rate_pct": 1.0}
    assert figures(cheap | right, 15.0, bp=30.0)["pv"] == approx(figures(cheap, 15.0)["pv"], abs=20)


@pytest.mark.parametrize("terms", [{"frequency": 26}, {"frequency": 52}, {"compounding": "2"}])
@pytest.mark.parametrize("rate_pct", [3.0, 4.2, 6.0])
def test_a_small_loans_right_is_worth_what_a_large_ones_is(rate_pct, terms):
    row = loan(date(2021, 3, 1), date(2041, 3, 1), rate_pct, 12, "ACT/365F", amortisation="annuity")
    row |= {"expiry_date": date(2026, 3, 1), "volatility": "NORMAL"} | terms
    small, large = (figures(row | {"notional": size}, 4.0) for size in (1e6, 1e7))
    assert small["pv"] == approx(large["pv"] / 10, abs=600)
    assert small["dv01"] == approx(large["dv01"] / 10, abs=8)


@pytest.mark.parametrize("fixed_until", [date(2028, 3, 3), date(2028, 3, 7)])
@pytest.mark.parametrize("has_maturity", [True, False])
def test_a_fixed_period_keeps_the_cycle_of_weeks(has_maturity, fixed_until):
    start = date(2025, 3, 7)
    row = loan(start, start + timedelta(14 * 650), 5.0, 26, "ACT/365F", fixed_until=fixed_until)
    row |= {"instalment": 3000.0} | ({} if has_maturity else {"maturity_date": None})
    paid, _ = payments([row], TODAY)
    regular = [start + timedelta(14 * n) for n in range(1, 79)]
    assert paid["date"].to_list() == sorted({*regular, fixed_until})
    assert paid["amount"][:77].to_list() == approx([3000] * 77)


TIIE = {"currency": "USD", "tenor": "28D", "calendar": "MX", "day_count": "ACT/360"}
ON_TIIE = {"indices": {"TIIE": TIIE | {"fixing_lag_days": 1}}}


def test_a_swap_on_a_28_day_index_agrees_with_quantlib():
    start, end = date(2024, 12, 5), date(2024, 12, 5) + timedelta(28 * 65)
    row = {"type": "swap", "index": "TIIE", "start_date": start, "maturity_date": end}
    fixings = markets.quotes("UST", date(2025, 2, 26), 9.75, ("4W",), "fixings")
    found = figures(row | {"rate_pct": 8.5}, 9.0, more=[fixings], **ON_TIIE)

    ql.Settings.instance().evaluationDate = today = ql_date(TODAY)
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.09, ql.Actual365Fixed()))
    usual = ql.Mexico(), ql.Following, False, ql.Actual360()
    index = ql.IborIndex("TIIE", ql.Period("4W"), 1, ql.USDCurrency(), *usual, curve)
    index.addFixing(ql.Date(26, 2, 2025), 0.0975, True)
    dates = ql.MakeSchedule(
        ql_date(start), ql_date(end), ql.Period("4W"), calendar=usual[0], convention=usual[1]
    )
    swap = ql.VanillaSwap(ql.Swap.Receiver, 1e6, dates, 0.085, usual[3], dates, index, 0, usual[3])
    swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
    assert found["pv"] == approx(swap.NPV(), abs=0.01) and not found["is_fixing_estimated"]


def test_a_curve_of_28_day_swaps_reprices_them():
    tenors, rates = ("4W", "3M", "1Y", "5Y"), (9.7, 9.5, 8.9, 8.4)
    curves = {"UST": {"currency": "USD", "quote": "swap", "index": "TIIE"}}
    swap = {"type": "swap", "index": "TIIE", "rate_pct": "par"}
    rows = [swap | {"maturity_date": tenor} for tenor in ("12W", "1Y", "260W")]
    market = markets.quotes("UST", TODAY, rates, tenors)
    found = markets.measure(rows, market, curves=curves, **ON_TIIE)["positions"]
    assert found["rate_pct"].to_list() == approx(rates[1:], abs=1e-8)
    assert (found["maturity_date"][1] - date(2025, 3, 13)).days == 364


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"index": "overnight"},
        {"amortisation": "annuity"},
        {"periodic_cap_pct": 2.0},
        {"frequency": 13, "reset_frequency": 52, "margin_bp": 0.47},
        {"reset_frequency": 13, "margin_bp": -0.31},
        {"reset_frequency": 4, "margin_bp": -1.70},
        {"reset_months": 24, "margin_bp": 0.0},
        {"fixed_until": TODAY + timedelta(728), "rate_pct": 4.00307, "margin_bp": 0.0},
    ],
)
def test_a_floater_of_weeks_is_at_par(terms):
    """A margin makes up for rates that are added up, or are those of a longer tenor."""
    row = loan(TODAY, TODAY + timedelta(364 * 5), None, 26, "ACT/365F", index="term") | terms
    assert figures(row, 4.0)["pv"] == approx(1e6, abs=5)


def test_a_floater_is_redeemed_at_its_price():
    end = date(2030, 3, 12)
    row = {"type": "floater", "start_date": TODAY, "maturity_date": end, "float_frequency": 4}
    row |= {"float_day_count": "ACT/360", "redemption_price": 102.0}
    for terms in ({}, {"periodic_cap_pct": 1.0}):
        assert figures(row | terms, 4.0)["pv"] == approx(1e6 + 2e4 * discount(end, 4.0))


CDI = {"currency": "USD", "tenor": "1D", "calendar": "BR", "day_count": "BUS/252"}


@pytest.mark.parametrize("index", ["overnight", "CDI"])
@pytest.mark.parametrize("is_stated", [False, True])
def test_a_brazilian_swap_compounds_both_legs_and_its_margin(index, is_stated):
    start, end, count = date(2025, 1, 2), date(2027, 1, 4), ql.Brazil().businessDaysBetween
    row = loan(start, end, 14.0, 0, "BUS/252", type="swap", index=index, calendar="BR")
    row |= {"margin_bp": 150.0, "fixing_pct": 12.5 if is_stated else None}
    days = [
        day.to_date() for day in ql.Brazil().businessDayList(ql_date(start), ql_date(TODAY) - 1)
    ]
    rates = np.full(len(days), 12.5) if is_stated else np.linspace(12, 13.2, len(days))
    fixings = markets.quotes("UST", days, rates[:, None] + is_stated, ("1D",), "fixings")
    found = figures(row | {"float_frequency": 0}, 13.0, more=[fixings], indices={"CDI": CDI})
    so_far, past = np.prod((1 + rates / 100) ** (1 / 252)), count(ql_date(start), ql_date(TODAY))
    value = 1.14 ** (501 / 252) * discount(end, 13.0) - so_far * 1.015 ** (501 / 252)
    accrued = 1.14 ** (past / 252) - so_far * 1.015 ** (past / 252)
    assert (found["pv"], found["accrued"]) == approx((1e6 * value, 1e6 * accrued), abs=1e-4)


LOAN = loan(date(2024, 3, 1), date(2030, 3, 1), 5.0, 12, "ACT/360")
FLOATING = LOAN | {"rate_pct": None, "index": "term"}
OPTION = {"volatility": "NORMAL", "strike_pct": 5.0, "rate_pct": None, "day_count": "BUS/252"}


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        (FLOATING | {"day_count": "BUS/252"}, "write overnight for CDI"),
        (FLOATING | {"day_count": "BUS/252", "index": "overnight", "floor_pct": 1.0}, "not valued"),
        (LOAN | OPTION | {"type": "cap"}, "not valued"),
        (LOAN | {"type": "fra", "day_count": "BUS/252"}, "not valued"),
        (FLOATING | {"frequency": 4, "reset_frequency": 52}, "counts in weeks"),
        (FLOATING | {"frequency": 26, "reset_frequency": 13, "cap_pct": 9.0}, "every few weeks"),
        (LOAN | {"redemption_price": 102.0, "fixed_until": date(2027, 3, 1)}, "give the index"),
    ],
)
def test_what_would_get_a_wrong_figure_is_refused(row, reason):
    [found] = Flat([row], 4.0).reasons
    assert reason in found


@pytest.mark.parametrize(
    ("row", "warning"),
    [
        (FLOATING | {"compounding": "2"}, "compounding"),
        (FLOATING | {"compounding": "12", "redemption_price": 0.0}, None),
        (
            LOAN
            | {
                "compounding": "2",
                "index": "term",
                "margin_bp": 90.0,
                "fixed_until": date(2027, 3, 1),
            },
            "fixed rates only",
        ),
        (LOAN | {"type": "swap", "redemption_price": 101.0}, "redemption_price"),
        (LOAN | {"type": "swap", "redemption_price": 100.0, "compounding": "simple"}, None),
        (LOAN | {"frequency": 26, "roll_day": "15"}, "roll_day is ignored"),
        (LOAN | {"day_count": "BUS/252", "compounding": "simple"}, "simple interest"),
    ],
)
def test_a_term_that_changes_nothing_is_a_warning(row, warning):
    found = Flat([row], 4.0).warnings
    assert [warning in text for text in found] == ([True] if warning else [])
