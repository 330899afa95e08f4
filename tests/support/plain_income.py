"""Net interest income as a plain loop over days and contracts, with no code of the engine.

Nothing is pooled, each renewal is a contract with its own dates, an annuity's instalment is set
anew at each reset, and a call is judged by discounting each payment. A contract is a dict with the
columns of a position file, and a product one with the keys of the settings.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache
from itertools import pairwise
from math import exp, inf, prod

import numpy as np
from payments import months_after
from plain_behaviour import PlainMarket, years
from scipy.optimize import brentq

DAY = timedelta(1)


def later(day, months):
    """So many months later, and from a month end to a month end."""
    return (
        months_after(day + DAY, months) - DAY if (day + DAY).day == 1 else months_after(day, months)
    )


def months_between(start, end):
    return round((end - start).days / 30.4375)


def months_of(tenor):
    return int(tenor[:-1]) * {"D": 0, "M": 1, "Y": 12}[tenor[-1]]


@dataclass
class World:
    """Today's market, and `move(day, days_ahead)` of its zero rates as a decimal."""

    market: PlainMarket
    move: object = lambda day, ahead: 0.0
    past: object = lambda day: None
    """The market of an earlier day, if there is one."""
    multipliers: tuple = (1, 1)
    months: int = 24
    balance_sheet: str = "constant"

    @property
    def ends(self):
        return [later(self.market.today, month) for month in range(self.months + 1)]

    def days_in_year(self, month):
        """A balance without a day count earns its rate in each year from today."""
        first, last = (later(self.market.today, 12 * (month // 12 + n)) for n in (0, 1))
        return (last - first).days


def ramp(today, bp, months):
    """A move that builds up evenly. `bp` is a number, or a function of the days ahead."""
    ends = [(later(today, month) - today).days for month in range(months + 1)]
    size = bp if callable(bp) else lambda _: bp

    def move(day, ahead):
        share = np.interp((day - today).days, ends, range(months + 1)) / months if months else 1
        return share * size(ahead) / 1e4

    return move


def forward(market):
    def move(day, ahead):
        growth = market.discount(day) / market.discount(day + timedelta(ahead))
        return np.log(growth) * 365 / ahead - market.curve(ahead)

    return move


def _year_fraction(contract, start, end):
    if contract["day_count"] == "ACT/ACT ICMA":
        return (end - start).days / 365.25
    if contract["day_count"].startswith("30"):  # A ledger closes each month on its 30th day.
        first, last = (30 if (day + DAY).day == 1 else day.day for day in (start, end))
        return (360 * (end.year - start.year) + 30 * (end.month - start.month) + last - first) / 360
    return years(contract, start, end)


def _dates(start, end, frequency):
    step = 12 // frequency if frequency else 10**4
    count = months_between(start, end) // step
    return [
        start,
        *(day for n in range(1, count + 1) if (day := later(start, n * step)) < end - 5 * DAY),
        end,
    ]


def _repayment(contract, balance, rate, payments_left, residual):
    """The scheduled principal of the next of so many payments, which leave `residual` unpaid."""
    kind, i = contract.get("amortisation"), rate / max(contract["frequency"], 1)
    if payments_left == 1 or kind not in ("annuity", "linear"):
        return balance * (payments_left == 1)
    if kind == "linear" or abs(i) < 1e-12:
        return (balance - residual) / payments_left
    return (balance - residual) * i / ((1 + i) ** payments_left - 1)


def term_of(start, end):
    """Whole months and no days, or else no months and the days."""
    months = months_between(start, end)
    is_whole = end in (later(start, months), months_after(start, months))
    return (months, 0) if is_whole else (0, (end - start).days)


def days_of(term, start):
    return (months_after(start, term[0]) - start).days + term[1]


def par_rate(contract, market, term, residual):
    """The rate at which such a contract, begun in that market, is worth its principal.

    The rate stands for renewals in any month, so each month is a twelfth of a year.
    """
    life, step = term[0] / 12 + term[1] / 365, 12 // (contract["frequency"] or 1)
    months = range(step, 1200, step) if contract["frequency"] else ()
    terms = [*((n, 0) for n in months if n / 12 < life - 5 / 365), term]
    times = [n / 12 + days / 365 for n, days in terms]
    zeros = [market.curve(days_of(each, market.today)) for each in terms]
    discounts = np.exp(-np.multiply(zeros, times))
    fractions = np.diff([0, *times]) * (365 / 360 if contract["day_count"] == "ACT/360" else 1)

    def gain(rate):
        balance, value = 1.0, -1.0
        for n, (fraction, discount) in enumerate(zip(fractions, discounts, strict=True)):
            repaid = _repayment(contract, balance, rate, len(discounts) - n, residual)
            value += (repaid + balance * rate * fraction) * discount
            balance -= repaid
        return value

    return brentq(gain, -0.2, 0.5)


def fixed_terms(contract):
    """The term for which its rate was fixed, and the share that it leaves to its end."""
    end = contract.get("fixed_until", contract["maturity_date"])
    return term_of(contract["start_date"], end), contract.get("residual_share", 0)


def margin(contract, world):
    """The rate less the par rate of its first day, or None without that day's curve."""
    start = contract["start_date"]
    market = world.market if start >= world.market.today else world.past(start)
    if "market_rate_pct" in contract:
        return (contract["rate_pct"] - contract["market_rate_pct"]) / 100
    return market and contract["rate_pct"] / 100 - par_rate(
        contract, market, *fixed_terms(contract)
    )


@dataclass
class _Loan:
    balance: float
    rate: float
    start: date
    dates: list
    floats_from: date | None
    is_new: bool = True
    residual: float = 0.0
    next_reset: date | None = None
    first_rate: float = 0.0
    rational: float = 0.0
    paid_until: date | None = None
    awaits_rate: bool = False
    replaces_withdrawal: bool = False


@dataclass
class Income:
    interest: np.ndarray
    balance: np.ndarray
    overnight: np.ndarray = field(default=0)


class _Contract:
    """A contract with a maturity, and all the new business that replaces it."""

    def __init__(self, contract, product, world):
        self.terms, self.product, self.world, self.today = (
            contract,
            product,
            world,
            world.market.today,
        )
        self.rate, self.index = contract["rate_pct"] / 100, contract.get("index")
        self.lag_end = later(self.today, months_of(product.get("lag", "0M")))
        self.is_fixed = not self.index or contract.get("fixed_until", self.today) > self.today
        self.new = product.get("new_business", {})
        term, self.residual = fixed_terms(contract)
        self.anchor = self.rate
        if self.is_fixed:
            now = par_rate(contract, world.market, term, self.residual)
            known = contract.get("call_spread", margin(contract, world))
            self.drift = 0 if known is None else now + known - self.rate
            if known is not None and "renewal_margin" in contract:
                self.anchor += contract["renewal_margin"] - known
            self.refinancing_margin = contract.get("renewal_margin", known or 0)
            if "expiry_date" in contract and known is None:
                self.drift = now + self.refinancing_margin - self.rate
            if "term" in self.new:
                term, self.residual = (months_of(self.new["term"]), 0), 0
            stated = par_rate(contract, world.market, term, self.residual)
            self.anchor += stated - now
            if "margin_bp" in self.new:
                self.anchor, self.drift = stated + self.new["margin_bp"] / 1e4, 0
        self.term_days = days_of(term, self.today)

    def passed_on(self, move):
        usual = self.product.get("pass_through_pct", 100)
        return (
            move * self.product.get(f"pass_through_{'up' if move > 0 else 'down'}_pct", usual) / 100
        )

    def seen(self, day, ahead):
        return self.world.move(day - (self.lag_end - self.today), ahead)

    def floored(self, rate):
        return max(rate, min(self.product.get("rate_floor_pct", -inf) / 100, self.rate))

    def floating_rate(self, loan, day, room=inf):
        terms, (now, ahead) = self.terms, self.index
        margin = terms.get("margin_bp", 0) / 1e4
        then = terms["fixing_pct"] / 100 if "fixing_pct" in terms and not self.is_fixed else now
        if loan.is_new and "margin_bp" in self.new and not self.is_fixed:
            then, margin = now, self.new["margin_bp"] / 1e4
        rate = then + margin + self.passed_on(now - then + self.seen(day, ahead))
        rate = self.floored(min(max(rate, loan.rate - room), loan.rate + room))
        return min(max(rate, terms.get("floor_pct", -inf) / 100), terms.get("cap_pct", inf) / 100)

    def existing(self):
        terms = self.terms
        end = (
            terms["maturity_date"]
            if self.index
            else terms.get("fixed_until", terms["maturity_date"])
        )
        dates = _dates(terms["start_date"], end, terms["frequency"])
        floats_from = self.index and terms.get("fixed_until", terms["start_date"])
        loan = _Loan(terms["notional"], self.rate, terms["start_date"], dates, floats_from, False)
        loan.first_rate, loan.paid_until = self.rate, max(self.today, loan.start)
        loan.rational = ("expiry_date" in terms) * self.product.get("exercised_pct", 100) / 100
        if self.index:
            resets = (later(floats_from, n * terms["reset_months"]) for n in range(1000))
            is_daily = not terms["reset_months"]
            loan.next_reset = (
                self.today + DAY if is_daily else next(d for d in resets if d > self.today)
            )
        return loan

    def written(self, day, amount):
        terms = self.terms
        life = (
            self.term_days if self.is_fixed else (terms["maturity_date"] - terms["start_date"]).days
        )
        if "term" in self.new:
            life = 30.4375 * months_of(self.new["term"])
        is_hybrid = self.index and self.is_fixed
        whole = later(day, 360) if is_hybrid else day + timedelta(max(round(life), 1))
        loan = _Loan(amount, self.rate, day, _dates(day, whole, terms["frequency"]), None)
        loan.residual, loan.paid_until, loan.awaits_rate = self.residual * amount, day, True
        if self.index:
            loan.floats_from = day + timedelta(self.term_days) if is_hybrid else day
            loan.next_reset = loan.floats_from if is_hybrid else later(day, terms["reset_months"])
        return loan

    def reprice(self, loan, day):
        terms = self.terms
        steps = terms.get("rate_steps_pct")
        if steps and not loan.is_new:
            age = sum(day >= later(loan.start, 12 * year) for year in range(1, len(steps)))
            loan.rate = steps[age] / 100
        if day < self.lag_end:
            return
        if loan.awaits_rate:
            if self.is_fixed:
                move = self.drift + self.seen(day, self.term_days)
                loan.rate = self.floored(self.anchor + self.passed_on(move))
            else:
                loan.rate = self.floating_rate(loan, day)
            loan.first_rate, loan.awaits_rate = loan.rate, False
        is_open = day.weekday() < 5 or not terms.get("is_swap")
        if loan.next_reset and loan.next_reset <= day and is_open:
            room = terms.get("periodic_cap_pct", inf)
            is_first = loan.next_reset == later(
                loan.floats_from, 0 if self.is_fixed else terms["reset_months"]
            )
            is_first &= loan.is_new or self.is_fixed or "fixed_until" not in terms
            loan.rate = self.floating_rate(
                loan, day, (terms.get("first_cap_pct", room) if is_first else room) / 100
            )
            while terms["reset_months"] and loan.next_reset <= day:
                loan.next_reset = later(loan.next_reset, terms["reset_months"])

    def left_after_prepayment(self, loan, day):
        """Each month since the last payment prepays at the speed of the loan's age in it."""
        months, age = max(months_between(loan.paid_until, day), 1), months_between(loan.start, day)
        years = (day - loan.paid_until).days / 365 / months
        rates = (self.prepayment(loan, day, max(age - n, 1)) for n in range(months))
        return prod((1 - min(rate, 1)) ** years for rate in rates)

    def prepayment(self, loan, day, age):
        product = self.product
        scale = 1 if self.index else self.world.multipliers[0]
        if "psa_pct" in product:
            return scale * product["psa_pct"] / 100 * 0.002 * min(age, 30)
        rate = scale * product.get("prepayment_pct", 0) / 100
        if table := product.get("prepayment_by_incentive"):
            ahead = (later(self.today, months_of(product["reference_tenor"])) - self.today).days
            cost = self.world.market.curve(ahead) + self.world.move(day, ahead)
            saved = loan.first_rate + self.fee - cost - product.get("reference_spread_bp", 0) / 1e4
            rate = np.interp(saved * 1e4, [*map(int, table)], [*table.values()]) / 100
        return rate * min(age / product.get("seasoning_months", 1), 1)

    @property
    def fee(self):
        return self.terms.get("gross_rate_pct", self.terms["rate_pct"]) / 100 - self.rate

    def scheduled(self, loan, balance, day):
        left, terms = len(loan.dates) - loan.dates.index(day), self.terms
        if "instalment" in terms and not loan.is_new and left > 1:
            return np.sign(balance) * terms["instalment"] - balance * loan.rate / terms["frequency"]
        return _repayment(terms, balance, loan.rate + self.fee, left, loan.residual)

    def is_called(self, loan, day):
        """Whether the payments after this day are worth more than the price, or for a put less."""
        terms, market = self.terms, self.world.market
        is_open = day >= terms["expiry_date"] - 4 * DAY
        if terms.get("exercise") == "european":
            is_open &= day <= terms["expiry_date"] + 4 * DAY
        decided = day - timedelta(terms.get("notice_days", 0))
        if not is_open or decided < self.today:
            return False
        value, balance = 0, loan.balance
        for start, end in pairwise(loan.dates[loan.dates.index(day) :]):
            ahead, repaid = (end - day).days, self.scheduled(loan, balance, end)
            zero = market.curve(ahead) + self.world.move(decided, ahead) + self.refinancing_margin
            value += (repaid + balance * loan.rate * _year_fraction(terms, start, end)) * exp(
                -zero * ahead / 365
            )
            balance -= repaid
        gain = value / loan.balance - terms.get("strike_price", 100) / 100
        return gain < 0 if terms.get("option_type") == "put" else gain > 0

    def repay(self, loan, day):
        """Return the principal that is repaid on a payment date, and what a call pays over par."""
        before, extra = loan.balance, 0
        loan.balance -= self.scheduled(loan, before, day)
        if self.terms["frequency"]:
            left = self.left_after_prepayment(loan, day)
            loan.balance, loan.residual, loan.paid_until = (
                loan.balance * left,
                loan.residual * left,
                day,
            )
        if loan.rational and loan.balance and self.is_called(loan, day):
            extra = loan.balance * loan.rational * (self.terms.get("strike_price", 100) / 100 - 1)
            loan.balance, loan.rational = loan.balance * (1 - loan.rational), 0
        return before - loan.balance, extra


def _shrink(loans, amount, month_start):
    """Take an amount off the loans that were written in this month, and the rest off all."""
    fresh = [loan for loan in loans if loan.is_new and loan.start > month_start]
    for chosen in ([loan for loan in fresh if not loan.replaces_withdrawal], loans):
        if held := sum(loan.balance for loan in chosen):
            share = min(amount / held, 1)
            amount -= share * held
            for loan in chosen:
                loan.balance *= 1 - share
                loan.residual *= 1 - share


def contract_income(contract, product, world):
    """The income and the closing balance of each month."""
    book, today, ends = _Contract(contract, product, world), world.market.today, world.ends
    loans, result = [book.existing()], Income(*np.zeros((3, world.months)))
    due = defaultdict(list, {day: [loans[0]] for day in loans[0].dates[1:]})
    payout = contract.get("payout_date", today)
    opening = contract["notional"] * (payout <= today)
    growth = 1 + product.get("growth_pct", 0) / 100 * (world.balance_sheet == "plan")
    overnight = cache(lambda day: world.market.curve(1) + world.move(day, 1))
    for month, (first, last) in enumerate(pairwise(ends)):
        planned = contract["notional"] * (growth ** ((month + 1) / 12) - growth ** (month / 12))
        gone = 0  # A planned fall earns nothing from mid-month, and is taken off at the end.
        for day in (first + timedelta(n) for n in range((last - first).days)):
            fraction, net = _year_fraction(contract, day, day + DAY), -gone
            if gone:
                fraction *= 1 - gone / sum(loan.balance for loan in loans)
            for loan in loans:
                book.reprice(loan, day)
                result.interest[month] += loan.balance * loan.rate * fraction * (day >= loan.start)
                net += loan.balance
            net -= contract["notional"] * (day < payout)
            result.overnight[month] += (opening - net) * overnight(day) / 365
            day, repaid = day + DAY, 0
            if day == today + DAY and (share := product.get("early_withdrawal_pct", 0) / 100):
                repaid = loans[0].balance * share * world.multipliers[1]
                loans[0].balance -= repaid
            for loan in due.pop(day, ()):
                principal, extra = book.repay(loan, day)
                repaid, result.interest[month] = repaid + principal, result.interest[month] + extra
            if day == first + (last - first) // 2:
                repaid, gone = (repaid + planned, 0) if growth > 1 else (repaid, -planned)
            if abs(repaid) > 1e-9 and world.balance_sheet != "run_off":
                loans.append(book.written(day, repaid))
                loans[-1].replaces_withdrawal = day == today + DAY and bool(share)
                for paid in loans[-1].dates[1 : world.months + 2]:
                    due[paid].append(loans[-1])
            loans = [loan for loan in loans if loan.balance]
        _shrink(loans, gone, first)
        result.balance[month] = sum(loan.balance for loan in loans) - contract["notional"] * (
            last < payout
        )
    return result


def _parts(product):
    """Each part of a balance without maturity: its share, months left, and months of renewal."""
    if decay := product.get("decay_pct"):
        count = 12 * product.get("max_years", 30)
        left = [*((1 - decay / 100) ** (n / 12) for n in range(count)), 0]
        return [(left[n] - left[n + 1], n + 1, round(sum(left))) for n in range(count)]
    averages = product.get("moving_average_pct", {}).items()
    return [
        *(
            (pct / 100, months_of(t), months_of(t))
            for t, pct in product.get("profile_pct", {}).items()
        ),
        *(
            (pct / 100 / months_of(t), n + 1, months_of(t))
            for t, pct in averages
            for n in range(months_of(t))
        ),
    ]


def standing_income(contract, product, world):
    """Of a position without maturity, on a constant balance sheet or in run-off."""
    today, rate, result = (
        world.market.today,
        contract["rate_pct"] / 100,
        Income(*np.zeros((3, world.months))),
    )
    lowest = min(product.get("rate_floor_pct", -inf) / 100, rate)
    has_one_rate = any(key.startswith("pass_through") for key in product)
    lag = later(today, months_of(product.get("lag", "0M"))) - today
    tenor = (
        (later(today, 3) - today).days if product.get("pass_through_in_value") else max(lag.days, 1)
    )
    parts = [
        [share, max(months_after(today, left), today + DAY), term, rate]
        for share, left, term in _parts(product)
    ]
    for month, (first, last) in enumerate(pairwise(world.ends)):
        for day in (first + timedelta(n) for n in range((last - first).days + 1)):
            for part in (part for part in parts if part[1] <= day):
                ahead = max((months_after(today, part[2]) - today).days, 1)
                part[0] *= world.balance_sheet != "run_off"
                part[1], part[3] = (
                    max(months_after(day, part[2]), day + DAY),
                    max(rate + world.move(day, ahead), lowest),
                )
            left = sum(part[0] for part in parts)
            earned = sum(part[0] * part[3] for part in parts)
            if has_one_rate:
                move = world.move(day - lag, tenor) if day >= today + lag else 0
                usual = product.get("pass_through_pct", 100)
                share = product.get(f"pass_through_{'up' if move > 0 else 'down'}_pct", usual) / 100
                earned = left * max(rate + share * move, lowest)
            if day < last:
                overnight = world.market.curve(1) + world.move(day, 1)
                result.interest[month] += contract["notional"] * earned / world.days_in_year(month)
                result.overnight[month] += contract["notional"] * (1 - left) * overnight / 365
        result.balance[month] = contract["notional"] * left
    return result
