"""On a curve that does not move, no rate depends on the day of the valuation or of the start."""

from datetime import date, timedelta
from itertools import product
from math import expm1

import pytest
from banks import flat, floater, loan
from markets import measure, parameters
from payments import held, months_after
from pytest import approx
from sweeps import in_sweep
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.market.snapshot import Market
from zinsrisk.analytics.valuation import value_book
from zinsrisk.schemas.vocabulary import DAY_COUNTS

CURVE = flat(4.0, [date(2023, 12, 1) + timedelta(n) for n in range(400)])
YEAR = [date(2024, 1, 1) + timedelta(n) for n in range(366)]
AROUND_FEBRUARY = [day for day in YEAR[:92] if day.day in (1, 15, 28, 29, 30, 31)]


def market_pct(years, day_count):
    """The simple rate that is worth a continuous 4%."""
    return 100 * expm1(0.04 * years) / years * (360 / 365 if day_count == "ACT/360" else 1)


def contracts(today):
    """Contracts at one point over the market, each on its own desk, with the rate that makes."""
    rows = []
    for day_count, age_days in product(DAY_COUNTS, (0, 5)):
        start = today - timedelta(age_days)
        usual = {"start_date": start, "day_count": day_count}
        ends = {days / 365: start + timedelta(days) for days in (age_days + 1, 14)}
        ends |= {months / 12: months_after(start, months) for months in (1, 3, 12)}
        simple = usual | {"compounding": "simple"}
        for years, end in ends.items():
            rows.append(loan(end, market_pct(years, day_count) + 1, frequency=0, **simple))
        rate_pct, end = market_pct(1 / 12, day_count) + 1, months_after(start, 6)
        rows.append(loan(end, rate_pct, frequency=12, amortisation="linear", **simple))
        for months in (1, 3) if day_count != "BUS/252" else ():  # Such floaters are rejected.
            fixing_pct = market_pct(months / 12, day_count)
            terms = {"frequency": 12 // months, "fixing_pct": fixing_pct, "margin_bp": 100}
            rows.append(floater(end, **terms | usual))
    rates_pct = [row.get("rate_pct") or row["fixing_pct"] + 1 for row in rows]
    return [row | {"desk": f"D{n:03}"} for n, row in enumerate(rows)], rates_pct


@pytest.mark.parametrize("days", [AROUND_FEBRUARY, in_sweep(YEAR)])
def test_a_contract_is_renewed_and_reset_at_its_own_rate_on_every_day(days):
    settings = parameters()
    history = MarketHistory(settings, CURVE)
    for today in days:
        rows, rates_pct = contracts(today)
        # With a stated market rate, errors in the rates of then and now cannot cancel out.
        rows += [
            row | {"desk": f"E{row['desk']}", "market_rate_pct": rate_pct - 1}
            for row, rate_pct in zip(rows, rates_pct, strict=True)
        ]
        valued = value_book(held(rows, today).book, Market.of(history, to_day(today)), settings)
        terms = valued.pools.terms
        assert len(terms) == len(rows)
        for name in ("base_new_rate", "base_reset_rate"):
            assert sorted(100 * terms[name]) == approx(sorted(rates_pct * 2), abs=1e-9), today


@pytest.mark.parametrize("today", [date(2024, 1, 31), date(2024, 2, 15), date(2024, 3, 31)])
@pytest.mark.parametrize("plan", [{}, {"term": "2M"}, {"margin_bp": 100}])
def test_the_margin_and_the_income_do_not_depend_on_the_day(today, plan):
    rows, rates_pct = contracts(today)
    rows = [row | {"product": "p"} for row in rows]
    tables = measure(rows, CURVE, today, products={"p": {"new_business": plan} if plan else {}})
    margins = dict(tables["banking"]["desk", "asset_margin"].rows())
    forecast = tables["income_forecast"].filter(scenario="base").sort("month")
    for row, rate_pct in zip(rows, rates_pct, strict=True):
        day_count = row["day_count"]
        assert margins[row["desk"]] == approx(1e4 * (365 / 360 if day_count == "ACT/360" else 1))
        if "term" in plan and row["frequency"] == 0:
            rate_pct = market_pct(2 / 12, day_count) + 1
        if day_count.startswith("30"):
            income = forecast.filter(desk=row["desk"])["interest_income"][12:].sum()
            assert income == approx(1e4 * rate_pct), row


@pytest.mark.parametrize("start", [date(2024, 1, 15), date(2024, 2, 15)])
def test_a_rate_that_compounds_is_renewed_alike_after_a_long_and_a_short_month(start):
    terms = {"frequency": 0, "compounding": "1", "day_count": "30E/360", "start_date": start}
    tables = measure([loan(months_after(start, 1), 12.0, **terms)], CURVE, start)
    income = tables["income_forecast"].filter(desk="TOTAL", scenario="base", month=9)
    assert income["interest_income"].item() == approx(1e6 * (1.12 ** (1 / 12) - 1))
