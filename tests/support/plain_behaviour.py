"""Customer behaviour as plain loops, one payment at a time, that share no code with the engine.

A curve is a function from days ahead to the continuously compounded zero rate. A contract is a
dict with the columns of a position file, and a product one with the keys of the settings.
"""

from datetime import timedelta
from itertools import pairwise
from math import erf, exp, inf, pi, sqrt

import numpy as np
from payments import months_after
from scipy.optimize import brentq


class PlainMarket:
    def __init__(self, today, curve):
        self.today, self.curve = today, curve

    @classmethod
    def of(cls, today, rates_pct_by_months):
        days = [(months_after(today, months) - today).days for months in rates_pct_by_months]
        rates = np.array([*rates_pct_by_months.values()]) / 100
        return cls(today, lambda ahead: float(np.interp(ahead, days, rates)))

    def shifted(self, bp):
        """`bp` is a number, or a function of the days ahead."""
        shift = bp if callable(bp) else lambda _: bp
        return PlainMarket(self.today, lambda ahead: self.curve(ahead) + shift(ahead) / 1e4)

    def zero(self, months):
        return self.curve((months_after(self.today, months) - self.today).days)

    def discount(self, day, spread=0):
        ahead = (day - self.today).days
        return exp(-(self.curve(ahead) + spread) * ahead / 365)

    def value(self, payments, spread=0):
        return sum(amount * self.discount(day, spread) for day, amount in payments)

    def treasury_yield(self, day, months):
        """The forward zero rate, compounded twice a year."""
        end = months_after(day, months)
        growth, halves = self.discount(day) / self.discount(end), months / 6
        return halves * (growth ** (1 / halves) - 1) * 365 / (end - day).days

    def overnight(self, day):
        return (self.discount(day) / self.discount(day + timedelta(1)) - 1) * 365


def years(contract, start, end):
    if contract["day_count"].startswith("ACT"):
        return (end - start).days / (360 if contract["day_count"] == "ACT/360" else 365)
    months = 12 * (end.year - start.year) + end.month - start.month
    last = min(end.day, 30) if start.day >= 30 or contract["day_count"] == "30E/360" else end.day
    return (30 * months + last - min(start.day, 30)) / 360


def periods(contract, today):
    """Those that end after today. The start is a whole number of periods before the maturity."""
    start, step, dates = contract["start_date"], 12 // contract["frequency"], []
    while not dates or dates[-1] < contract["maturity_date"]:
        dates.append(months_after(start, step * len(dates)))
    return [(first, last) for first, last in pairwise(dates) if last > today]


def accrued(contract, today):
    start = periods(contract, today)[0][0]
    balance = contract["notional"] * contract.get("pool_factor", 1)
    return balance * contract["rate_pct"] / 100 * years(contract, start, today)


def yearly_prepayment(contract, product, market, age_months):
    if "psa_pct" in product:
        return product["psa_pct"] / 100 * 0.002 * min(age_months, 30)
    rate = product.get("prepayment_pct", 0) / 100
    if table := product.get("prepayment_by_incentive"):
        cost = market.zero(12 * int(product["reference_tenor"].removesuffix("Y")))
        cost += product.get("reference_spread_bp", 0) / 1e4
        incentive_bp = contract.get("gross_rate_pct", contract["rate_pct"]) * 100 - cost * 1e4
        rate = np.interp(incentive_bp, [*map(int, table)], [*table.values()]) / 100
    return rate * min(age_months / product.get("seasoning_months", 1), 1)


def _months(start, end):
    return 12 * (end.year - start.year) + end.month - start.month


def _within_lifetime_bounds(contract, rate):
    return min(max(rate, contract.get("floor_pct", -inf) / 100), contract.get("cap_pct", inf) / 100)


def _after_reset(contract, rate, day, index):
    """The rate of the period that begins on a day, given the rate of the one before."""
    since = _months(contract["fixed_until"], day)
    if since < 0 or since % contract["reset_months"]:
        return rate
    room = contract.get("periodic_cap_pct", inf)
    room = (contract.get("first_cap_pct", room) if since == 0 else room) / 100
    free = index(day) + contract["margin_bp"] / 1e4
    return _within_lifetime_bounds(contract, min(max(free, rate - room), rate + room))


def _mean_of_days(contract, market, start, end, index):
    """The stated rate holds for the days that have passed, and each later day has its own."""
    days = [start + timedelta(n) for n in range((end - start).days)]
    ahead = [index(day) + contract["margin_bp"] / 1e4 for day in days if day >= market.today]
    past = contract["rate_pct"] / 100 * (len(days) - len(ahead))
    return (past + sum(_within_lifetime_bounds(contract, rate) for rate in ahead)) / len(days)


def loan_payments(contract, product, market, index=None):
    """A monthly loan or pass-through. `index` gives the index on a day, if the rate follows one."""
    rate, today = contract["rate_pct"] / 100, market.today
    fee = contract.get("gross_rate_pct", contract["rate_pct"]) / 100 - rate
    balance, payments = contract["notional"] * contract.get("pool_factor", 1), []
    ahead = periods(contract, today)
    for number, (start, end) in enumerate(ahead):
        if index and "fixed_until" not in contract:
            rate = _mean_of_days(contract, market, start, end, index)
        elif index and start > today:
            rate = _after_reset(contract, rate, start, index)
        left, monthly = len(ahead) - number, (rate + fee) / 12
        repaid = balance * (left == 1)
        if contract.get("amortisation") == "annuity":
            repaid = balance * monthly / (1 - (1 + monthly) ** -left) - balance * monthly
        cpr = yearly_prepayment(contract, product, market, _months(contract["start_date"], end))
        repaid += (balance - repaid) * (1 - (1 - cpr) ** ((end - max(start, today)).days / 365))
        paid_on = end + timedelta(contract.get("payment_delay_days", 0))
        payments.append((paid_on, repaid + balance * rate * years(contract, start, end)))
        balance -= repaid
    return payments


def term_deposit_payments(contract, product, market):
    """A share is withdrawn tomorrow, with its interest."""
    share, tomorrow = product.get("early_withdrawal_pct", 0) / 100, market.today + timedelta(1)
    start = periods(contract, market.today)[0][0]
    interest = contract["rate_pct"] / 100 * years(contract, start, tomorrow)
    rest = [(day, (1 - share) * paid) for day, paid in loan_payments(contract, {}, market)]
    return [(tomorrow, share * contract["notional"] * (1 + interest)), *rest]


def decaying_payments(contract, product, market, base):
    move, rate = market.zero(3) - base.zero(3), contract["rate_pct"] / 100
    share = product["pass_through_up_pct" if move > 0 else "pass_through_down_pct"] / 100
    rate = max(rate + share * move, min(rate, product.get("rate_floor_pct", -inf) / 100))
    months, kept = 12 * product["max_years"], 1 - product["decay_pct"] / 100
    balance, before, payments = contract["notional"], market.today, []
    for month in range(1, months + 1):
        day = months_after(market.today, month)
        left = contract["notional"] * kept ** (month / 12) * (month < months)
        payments.append((day, balance - left + balance * rate * (day - before).days / 365))
        balance, before = left, day
    return payments


def callable_value(contract, market, volatility, spread):
    """A bond less a call at par on one coupon date, by Bachelier's formula on its forward yield."""
    coupon, call, ahead = contract["rate_pct"] / 100, contract["expiry_date"], market.today
    coupons = [(end, years(contract, start, end)) for start, end in periods(contract, ahead)]
    last = market.discount(contract["maturity_date"], spread)
    annuity = market.value([(day, part) for day, part in coupons if day > call], spread)
    deviation = volatility * sqrt((call - ahead).days / 365)
    d = (coupon - (market.discount(call, spread) - last) / annuity) / deviation
    option = deviation * (d * (1 + erf(d / sqrt(2))) / 2 + exp(-d * d / 2) / sqrt(2 * pi))
    return contract["notional"] * (coupon * market.value(coupons, spread) + last - annuity * option)


def solved_spread(contract, today, value_at):
    """The spread at which `value_at` gives the contract's price, or zero without one."""
    if "price" not in contract:
        return 0
    invoice = contract["notional"] * contract.get("pool_factor", 1) * contract["price"] / 100
    return brentq(lambda s: value_at(s) - invoice - accrued(contract, today), -0.2, 0.2, xtol=1e-14)
