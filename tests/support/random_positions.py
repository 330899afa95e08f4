"""Seeded rows of terms of every kind, for the market of `quantlib_market`."""

from datetime import timedelta
from random import Random

import QuantLib as ql
from markets import TODAY
from quantlib_legs import CALENDARS, ROLLS
from quantlib_market import ql_date
from zinsrisk.analytics.conventions.day_counts import DAY_COUNTS as ALL_DAY_COUNTS

DAY_COUNTS = tuple(name for name in ALL_DAY_COUNTS if name != "BUS/252")
"""Those under which interest is simple; test_compounding.py has the other."""
LINEAR = ("bond", "bill", "cashflow", "loan", "deposit", "floater", "swap", "overnight_swap")
DERIVATIVES = (
    *("fra", "rate_future", "overnight_future", "bond_future", "rate_option", "bond_option"),
    *("cap", "floor", "swaption", "callable_bond", "bounded_floater", "fx_forward", "fx_option"),
)


def random_rows(kind, count, seed=0, years=12, expiry_days=None):
    """`expiry_days` fixes when what expires does so, counted from today."""
    draw = _Draw(f"{kind}{seed}", years, expiry_days)
    return [draw.row(kind) for _ in range(count)]


def months_after(day, months):
    moved = ql_date(day) + ql.Period(months, ql.Months)
    return (ql.Date.endOfMonth(moved) if ql.Date.isEndOfMonth(ql_date(day)) else moved).to_date()


def _month_end(day):
    return ql.Date.endOfMonth(ql_date(day)).to_date()


class _Draw(Random):
    def __init__(self, seed, years, expiry_days):
        super().__init__(seed)
        self.years, self.expiry_days = years, expiry_days

    def row(self, kind):
        is_euro = self.random() < 0.35
        self.level, self.prefix = (-0.5, "EUR_") if is_euro else (4.0, "")
        notional = self.choice((-1, 1)) * self.uniform(1e5, 1e7)
        row = {"type": kind, "notional": notional, "currency": "EUR" if is_euro else "USD"}
        if not is_euro and not kind.startswith("fx"):
            row |= {name: self.choice(("UST", "BANK")) for name in ("curve", "forward_curve")}
        return row | getattr(self, kind)()

    def day(self, low, high):
        day = TODAY + timedelta(self.randint(low, high))
        return _month_end(day) if self.random() < 0.3 else day

    def expiry(self, high=700):
        days = self.expiry_days
        return self.day(1, high) if days is None else TODAY + timedelta(days)

    def rate(self):
        return self.level + self.uniform(-1, 1)

    def rolls(self, share=0.5, rolls=tuple(ROLLS)):
        given = {"calendar": self.choice(list(CALENDARS)), "roll": self.choice(rolls)}
        return given if self.random() < share else {}

    def maybe(self, **terms):
        return terms if self.random() < 0.5 else {}

    def volatility(self):
        return {"volatility": self.prefix + self.choice(("NORMAL", "SHIFTED"))}

    def periods(self, first_day=1, day_counts=DAY_COUNTS, stubs=True):
        """Regular, or with a short or long first period, or a short last one."""
        frequency, maturity = self.choice((1, 2, 4, 12)), self.day(first_day, 365 * self.years)
        row = {"maturity_date": maturity, "frequency": frequency}
        row |= {"day_count": self.choice(day_counts)} | self.rolls()
        shape = self.choice(("regular", "short", "long", "last") if stubs else ("regular", "short"))
        step, start = 12 // frequency, self.day(-300, 60)
        if shape == "regular" or (maturity - start).days < 1200:
            return row
        row["start_date"] = start
        if row["day_count"] == "ACT/ACT ICMA":
            # QuantLib counts a stub's reference period from its rolled or shortened end date.
            row["roll"] = "unadjusted"
            if maturity.day > 27:
                row["maturity_date"] = maturity = _month_end(maturity)
        if shape != "short":
            cycle = (months_after(maturity, -step * n) for n in range(400 // step))
            first = [day for day in cycle if day > start][-2]
            is_off = shape == "last" and step > 1 and first.day < 28
            row["first_coupon_date"] = months_after(first, -1) if is_off else first
        return row

    def bond(self):
        row = self.periods() | {"rate_pct": self.rate()}
        row |= self.maybe(spread_bp=self.uniform(-50, 300))
        return row | self.maybe(amortisation=self.choice(("linear", "annuity")))

    loan = bond

    def bill(self):
        row = {"maturity_date": self.day(1, 400), "day_count": self.choice(DAY_COUNTS[1:])}
        return row | self.rolls() | self.maybe(spread_bp=self.uniform(0, 90))

    cashflow = bill

    def deposit(self):
        terms = {"start_date": self.day(-400, -35), "frequency": 0, "rate_pct": self.rate()}
        return self.bill() | terms

    def floating(self, stubs=True):
        row = self.periods(day_counts=DAY_COUNTS[1:], stubs=stubs)
        return row | self.maybe(fixing_pct=self.rate()) | self.maybe(amortisation="linear")

    def floater(self):
        row = self.floating() | self.maybe(margin_bp=self.uniform(-30, 150))
        return row | self.maybe(spread_bp=self.uniform(0, 200))

    def swap(self):
        row = self.floater() | {"rate_pct": self.rate(), "float_day_count": "ACT/360"}
        if "amortisation" in row or "first_coupon_date" in row:
            return row
        return row | {"float_frequency": self.choice((1, 2, 4, 12))}

    def overnight(self):
        rolls = self.rolls(1, ("following", "modified_following"))
        return rolls | {"index": "overnight", "float_day_count": self.choice(DAY_COUNTS[2:4])}

    def overnight_swap(self):
        row = self.swap() | self.overnight() | {"type": "swap", "day_count": "30E/360"}
        return {name: term for name, term in row.items() if name != "fixing_pct"}

    def period(self, start):
        return {"start_date": start, "maturity_date": months_after(start, self.choice((1, 3, 6)))}

    def fra(self):
        return self.period(self.expiry()) | self.rolls() | {"rate_pct": self.rate()}

    def rate_future(self):
        return self.period(self.expiry()) | {"type": "rate_future", "price": 100 - self.rate()}

    def overnight_future(self):
        end = self.expiry(200)
        period = {"start_date": months_after(end, -3), "maturity_date": end}
        return self.rate_future() | period | self.overnight()

    def bond_future(self):
        row = self.periods(900, stubs=False) | {"rate_pct": self.uniform(0, 6)}
        row |= {"delivery_date": self.expiry(300), "conversion_factor": self.uniform(0.7, 1.1)}
        return row | {"price": self.uniform(95, 125)}

    def right(self):
        return {"expiry_date": self.expiry(300), "option_type": self.choice(("call", "put"))}

    def rate_option(self):
        row = self.right() | self.volatility() | {"strike_price": 100 - self.rate()}
        start = row["expiry_date"] + timedelta(self.choice((0, 2, 365)))
        return row | self.period(start) | {"type": "future_option"}

    def bond_option(self):
        row = self.bond_future() | self.right() | {"type": "future_option", "currency": "USD"}
        row["delivery_date"] = row["expiry_date"] + timedelta(self.randint(0, 30))
        row |= {"strike_price": row.pop("price")}
        return row | {"volatility": self.choice(("NORMAL", "PRICE"))}

    def cap(self):
        return self.floating() | self.volatility() | {"strike_pct": self.rate()}

    floor = cap

    def bounded_floater(self):
        low, high = sorted((self.rate(), self.rate()))
        bounds = self.choice(({"cap_pct": high}, {"floor_pct": low}))
        row = self.floating() | self.maybe(margin_bp=self.uniform(-30, 50), spread_bp=40)
        row |= bounds | self.maybe(cap_pct=high, floor_pct=low) | self.volatility()
        return row | {"type": "floater"}

    def swaption(self):
        expiry = self.expiry()
        start = expiry + timedelta(self.choice((0, 2)))
        row = {"expiry_date": expiry, "strike_pct": self.rate()} | self.volatility()
        row |= {"maturity_date": months_after(start, 12 * self.randint(1, self.years))}
        row |= {"frequency": self.choice((1, 2)), "day_count": self.choice(DAY_COUNTS[1:])}
        row |= {"float_frequency": self.choice((2, 4)), "float_day_count": "ACT/360"}
        row |= {"start_date": start} if start > expiry else {}
        row |= self.rolls(rolls=("following",))
        return row | {"option_type": self.choice(("payer", "receiver"))}

    def callable_bond(self):
        row = self.periods(1000, stubs=False) | self.volatility() | {"rate_pct": self.rate()}
        row |= self.maybe(strike_price=101.0) | self.maybe(spread_bp=self.uniform(0, 100))
        return row | {"expiry_date": self.expiry()}

    def exchange(self):
        return {"currency": "EUR", "strike_price": self.uniform(1.05, 1.2)}

    def fx_forward(self):
        return self.exchange() | {"maturity_date": self.expiry()} | self.rolls()

    def fx_option(self):
        row = self.exchange() | self.right() | {"volatility": "PRICE"}
        delivery = {"maturity_date": row["expiry_date"] + timedelta(2)}
        return row | self.maybe(**delivery, **self.rolls(rolls=("following",)))
