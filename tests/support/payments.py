"""Positions' payments on a flat curve, and a loan's payments by a plain loop."""

import calendar
from datetime import date

import markets
import polars as pl
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.holdings.preparation import prepare
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.market.snapshot import Market
from zinsrisk.analytics.measures.cash_flows import cash_flows
from zinsrisk.schemas.frames import validate_schedules
from zinsrisk.schemas.schedules import with_schedules


def held(rows, today, schedules=(), **given):
    frame = markets.positions(*rows, as_of=today)
    if schedules:
        dated = pl.DataFrame(schedules, infer_schema_length=None)
        frame = with_schedules(frame, validate_schedules(dated, today))
    return prepare(frame, markets.parameters(**given), warns=True)


def payments(rows, today, schedules=(), rate_pct=3.0, **given):
    """The payments, and the reasons for which any position is rejected."""
    holdings = held(rows, today, schedules, **given)
    history = MarketHistory(markets.parameters(**given), markets.quotes("UST", today, rate_pct))
    found, late = cash_flows(holdings, Market.of(history, to_day(today)))
    return found, holdings.rejections(late)["reason"].to_list()


def months_after(day, months):
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def years(day_count, start, end):
    if day_count == "30E/360":
        days = min(end.day, 30) - min(start.day, 30)
        return (360 * (end.year - start.year) + 30 * (end.month - start.month) + days) / 360
    return (end - start).days / {"ACT/360": 360, "ACT/365F": 365}[day_count]


def plain_loan(row, today, schedule=(), prepayment_pct=0):
    """{date: [principal, interest]} of a loan whose payment dates lie on the cycle from its start.

    A floating rate is given as a schedule of rates.
    """
    start, step, size = row["start_date"], 12 // row["frequency"], abs(row["notional"])
    kind, count = row.get("amortisation", "bullet"), row["day_count"]
    steps = [float(rate) for rate in row.get("rate_steps_pct", "").split("/") if rate]
    rates = [(months_after(start, 12 * n), rate) for n, rate in enumerate(steps)]
    rates += [(of["date"], of["rate_pct"]) for of in schedule if "rate_pct" in of]
    repayments = {of["date"]: of["repayment"] for of in schedule if "repayment" in of}
    first, last_added = (row.get(f, date.min) for f in ("first_repayment_date", "capitalise_until"))
    kind = "bullet" if repayments else kind

    def rate_on(day):
        return [row.get("rate_pct"), *(rate for since, rate in rates if since <= day)][-1] / 100

    def run(instalment, end, stops=True):
        paid, number = {}, 0
        while months_after(start, step * (number + 1)) <= today:
            number += 1
        since = months_after(start, step * number)
        balance = size + sum(amount for day, amount in repayments.items() if since < day <= today)
        left = 1
        if since > today and repayments.get(since):
            paid[since], balance = [repayments[since], 0], balance - repayments[since]
        while since < end:
            number += 1
            until, interest, added = min(months_after(start, step * number), end), 0, 0
            is_due = kind != "bullet" and since >= last_added
            changes = {
                day for day in (*repayments, *dict(rates), last_added) if since < day < until
            }
            for day in [*sorted(changes), until]:
                interest += balance * rate_on(since) * years(count, since, day)
                since, balance = day, balance - repayments.get(day, 0)
                if day == last_added <= today:  # It is part of the notional.
                    interest = 0
                elif day == min(last_added, until):
                    added, balance = interest, balance + interest
                if day in repayments and day > today:
                    paid[day] = [left * repayments[day], 0]
            principal = 0
            if is_due and first <= until == months_after(start, step * number):
                principal = instalment - interest * (kind == "annuity")
            principal = min(principal, balance) if stops else principal
            balance -= principal
            later = (1 - stops * prepayment_pct / 100) ** ((until - max(today, start)).days / 365)
            principal = left * (principal - added + repayments.get(until, 0))
            paid[until], left = [principal + (left - later) * balance, left * interest], later
        paid[end][0] += left * balance
        return paid, balance

    end, instalment = row.get("fixed_until", row["maturity_date"]), row.get("instalment")
    if "initial_repayment_pct" in row:
        rate = rate_on(max(today, start)) * (kind == "annuity")
        instalment = size * (row["initial_repayment_pct"] / 100 + rate) / row["frequency"]
    if instalment is None and kind != "bullet":  # What is left falls in a line with the instalment.
        goal = end if "residual" in row else row["maturity_date"]
        none, one = (run(amount, goal, stops=False)[1] for amount in (0, size))
        instalment = size * (none - row.get("residual", 0)) / (none - one)
    paid = run(instalment, end)[0]
    if row.get("payout_date", today) > today:
        paid[start] = [paid.get(start, [0])[0] - size, 0]
    sign = row["notional"] / size
    return {
        day: [sign * of for of in parts]
        for day, parts in sorted(paid.items())
        if any(abs(of) > 1e-6 for of in parts)
    }
