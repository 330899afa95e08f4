"""Random positions whose terms come from the registries of columns, schedules and products.

A term is the name of a column, `schedule.COLUMN` or `product.SETTING`. One that has no method of
its own in `_Values` gets a value from its declaration, so a new one is covered at once.
"""

import typing
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import combinations
from random import Random

import polars as pl
from markets import TODAY
from payments import months_after
from zinsrisk.analytics.instruments.registry import INSTRUMENTS, position_table
from zinsrisk.analytics.parameters.products import Product
from zinsrisk.schemas.columns import cells_of, dtype_of
from zinsrisk.schemas.schedules import DATED_TERMS

COLUMNS = {term.name: term for term in position_table().terms}
_LABELS = ("as_of", "position_id", "desk", "type", "currency", "product", "notional")
_RESOLVED_ON_READING = ("side", "term_months")
"""They become the sign and the maturity before the engine sees the row."""
_OF_EVERY_TYPE = (
    *("book", "start_date", "first_coupon_date", "last_coupon_date", "calendar", "roll"),
    *("roll_day", "curve", "market_rate_pct"),
)
SCHEDULE_TERMS = tuple(f"schedule.{name}" for name in DATED_TERMS)
PRODUCT_TERMS = tuple(f"product.{name}" for name in Product.model_fields)
ALL_TERMS = (
    *(name for name in COLUMNS if name not in (*_LABELS, *_RESOLVED_ON_READING)),
    *("is_par", "maturity_tenor", *SCHEDULE_TERMS, *PRODUCT_TERMS),
)
_SELECTS = {
    "floating": ("index",),
    "fixed_to_floating": ("index", "fixed_until"),
    "callable": ("expiry_date", "volatility"),
    "pooled": ("expiry_date", "volatility"),
    "bermudan": ("exercise",),
    "interest": ("interest",),
    "non_maturity": ("rate_pct",),
    "swap_leg": ("trade_id",),
    "fx_forward": ("strike_price",),
    "bond_future": ("delivery_date",),
}
"""By the last part of an instrument's key: what a row needs beside the required terms."""
_INCENTIVE = ("product.prepayment_by_incentive", "product.reference_tenor")
_NEEDS = {
    "rate_steps_pct": ("start_date",),
    "first_coupon_date": ("start_date",),
    "payout_date": ("start_date",),
    "product.core_pct": ("product.core_years",),
    "product.perpetual": ("product.own_funds",),
    "product.max_years": ("product.decay_pct",),
    "product.prepayment_by_incentive": ("product.reference_tenor",),
    "product.reference_tenor": _INCENTIVE,
    "product.reference_spread_bp": _INCENTIVE,
    "product.seasoning_months": _INCENTIVE,
}
_OF_A_BOND = ("conversion_factor", "rate_pct", "frequency", "day_count")
_NEEDS_BY_TYPE = {
    "future_option": dict.fromkeys((*_OF_A_BOND, "deliverable", "delivery_date"), _OF_A_BOND),
    **dict.fromkeys(
        ("cap", "floor", "swap_leg"),
        dict.fromkeys(("instalment", "residual", "initial_repayment_pct"), ("amortisation",)),
    ),
}
_IN_PLACE_OF = {
    **{name: {"rate_pct": "strike_pct", "is_par": "strike_pct"} for name in ("cap", "floor")},
    "swaption": {"rate_pct": "strike_pct", "is_par": "strike_pct"},
    "fra": {"strike_pct": "rate_pct"},
    "future_option": {"strike_pct": "strike_price"},
    "fx_forward": {"is_par": "strike_price"},
}
"""By type: a term that says the same as a required one."""
_ONE_OF = (
    ("price", "dirty_price", "spread_bp", "is_par"),
    ("instalment", "residual", "initial_repayment_pct"),
    ("is_par", "rate_steps_pct", "schedule.rate_pct"),
    ("product.own_funds", "product.fixed_assets"),
    *(
        ("product.prepayment_pct", "product.early_withdrawal_pct", "product.psa_pct", of_incentive)
        for of_incentive in (*_INCENTIVE, "product.reference_spread_bp", "product.seasoning_months")
    ),
    *(
        ("product.profile_pct", "product.moving_average_pct", "product.core_years", of_decay)
        for of_decay in ("product.decay_pct", "product.max_years")
    ),
    ("product.own_funds", "product.fixed_assets", "product.pass_through_in_value"),
    ("reset_frequency", "reset_months"),
    ("product.profile_pct", "product.moving_average_pct", "product.core_pct"),
)
"""Terms that contradict each other, and so meet only where they are asked for."""
_PROFILES = (
    *("product.core_years", "product.decay_pct"),
    *("product.profile_pct", "product.moving_average_pct"),
)
_ADJUSTING = ("periodic_cap_pct", "first_cap_pct", "reset_months")
"""Each of these makes a floating rate an adjustable one."""
_RARE = ("maturity_tenor", "book", "product.own_funds", "product.fixed_assets")
"""They switch much else off."""


@dataclass(frozen=True)
class Outline:
    """What the terms of one position are drawn around."""

    key: str
    notional: float
    start: date
    years: int
    frequency: int
    level_pct: float
    is_near_the_money: bool
    has_one_period: bool

    @property
    def type(self):
        return INSTRUMENTS[self.key].name

    @property
    def maturity(self):
        return months_after(self.start, 3 if self.has_one_period else 12 * self.years)


@dataclass(frozen=True)
class Contract:
    outline: Outline
    terms: dict
    tested: tuple = ()
    """The terms for which it was drawn."""

    def __contains__(self, term):
        return term in self.terms

    @property
    def instrument(self):
        return INSTRUMENTS[self.outline.key]

    @property
    def balance(self):
        takes_factor = COLUMNS["pool_factor"] in self.instrument.takes
        return self.outline.notional * (self.terms.get("pool_factor", 1) if takes_factor else 1)

    @property
    def floats(self):
        """Whether it is a loan, deposit or security with a floating rate, now or later."""
        return COLUMNS["cap_pct"] in self.instrument.takes

    def changed(self, **terms):
        """A term that is None is taken out."""
        kept = {name: value for name, value in (self.terms | terms).items() if value is not None}
        return replace(self, terms=kept)

    def without(self, *terms):
        return self.changed(**dict.fromkeys(terms))

    def scaled(self, factor):
        """A negative factor gives the other side. Instalments and repayments are sizes."""
        sizes = {
            name: abs(factor) * self.terms[name]
            for name in ("instalment", "residual")
            if name in self
        }
        if "interest" in self:
            sizes["interest"] = factor * self.terms["interest"]
        if own := self.terms.get("schedule.repayment"):
            sizes["schedule.repayment"] = {day: abs(factor) * of for day, of in own.items()}
        outline = replace(self.outline, notional=factor * self.outline.notional)
        return replace(self.changed(**sizes), outline=outline)

    def row(self, name):
        row = {"type": self.outline.type, "notional": self.outline.notional}
        row |= {"position_id": name, "desk": name, "product": name}
        row |= {"currency": "EUR" if self.outline.type.startswith("fx") else "USD"}
        row |= {term: value for term, value in self.terms.items() if "." not in term}
        if "is_par" in self:
            row["rate_pct"] = None
        if "maturity_tenor" in self:
            row["maturity_date"] = None
            for name in ("start_date", "expiry_date"):
                if row.get(name, TODAY) > TODAY:
                    row[name] = f"{(row[name] - TODAY).days}D"
        return row

    def schedule(self, name):
        return [
            {"position_id": name, "date": day, term.removeprefix("schedule."): value}
            for term in SCHEDULE_TERMS
            for day, value in self.terms.get(term, {}).items()
        ]

    def product(self):
        return {
            term.removeprefix("product."): self.terms[term]
            for term in PRODUCT_TERMS
            if term in self
        }

    def __str__(self):
        terms = ", ".join(f"{name}={value}" for name, value in self.terms.items())
        text = f"{self.outline.key}: notional={self.outline.notional}, {terms}"
        return text.replace("datetime.", "")


def needed_terms(key):
    required = (term.name for term in INSTRUMENTS[key].requires if term.name not in _LABELS)
    if key.endswith("adjustable"):
        return (*required, "index", *(("fixed_until",) if key.startswith("bond") else ()))
    return (*required, *_SELECTS.get(key.rpartition("/")[2], ()))


def accepted_terms(key):
    """Those that an instrument names, those of every type, and all settings of a product."""
    takes = [term.name for term in INSTRUMENTS[key].takes if term.name not in _LABELS]
    follow = {
        "forward_curve": "index",
        "float_frequency": "index",
        "float_day_count": "index",
        "is_par": "rate_pct",
        "maturity_tenor": "maturity_date",
        "schedule.repayment": "amortisation",
        "schedule.rate_pct": "rate_steps_pct",
        "schedule.call_price": "notice_days",
    }
    more = (term for term, other in follow.items() if other in takes)
    return tuple(dict.fromkeys((*takes, *_OF_EVERY_TYPE, *more, *PRODUCT_TERMS)))


def pairs_of(key):
    """Every pair of terms that an instrument accepts. A needed term is in each of its rows."""
    pairs = combinations([t for t in accepted_terms(key) if t not in needed_terms(key)], 2)
    is_hybrid = key.endswith("fixed_to_floating")
    return [pair for pair in pairs if not (is_hybrid and {*pair} == {"expiry_date", "volatility"})]


def contradict(first, second):
    return any(first in group and second in group for group in _ONE_OF)


class Draw(Random):
    """Contracts for a market whose rates are near `level_pct`."""

    def __init__(self, seed, level_pct, is_near_the_money=False):
        super().__init__(seed)
        self.level_pct, self.is_near_the_money = level_pct, is_near_the_money

    def contract(self, key, tested, further=0):
        """One that has the tested terms, and up to so many further ones."""
        names = [*needed_terms(key), *tested]
        others = [term for term in accepted_terms(key) if term not in _RARE]
        for term in self.sample(others, min(further, len(others))):
            wanted = (term, *_NEEDS.get(term, ()))
            if not any(a != b and contradict(a, b) for a in wanted for b in names):
                names.append(term)
        names += [other for term in names for other in _NEEDS.get(term, ())]
        kind = INSTRUMENTS[key].name
        if kind == "non_maturity" and not set(names) & set(_PROFILES):
            names.append(self.choice(_PROFILES[:2]))
        if key.endswith("fixed_to_floating") and "expiry_date" in names:
            # With a volatility too, the loan ends with its fixed rate.
            names = [term for term in names if term != "volatility"]
        if "gross_rate_pct" in names and "cap_pct" in accepted_terms(key):
            names.append("rate_pct")
        if key.endswith("adjustable") and not set(names) & set(_ADJUSTING):
            names.append("periodic_cap_pct" if "volatility" in names else self.choice(_ADJUSTING))
        if key.endswith(("floater", "/floating")) and {"cap_pct", "floor_pct"} & set(names):
            names.append("volatility")
        names += [other for term in names for other in _NEEDS_BY_TYPE.get(kind, {}).get(term, ())]
        replaced = [*map(_IN_PLACE_OF.get(kind, {}).get, names)]
        names = [term for term in names if term not in replaced]
        return replace(self.with_terms(key, names), tested=tuple(tested))

    def with_terms(self, key, names):
        outline = self._outline(key, names)
        values = _Values(self, outline, names)
        return Contract(outline, {name: values.of(name) for name in dict.fromkeys(names)})

    def other_value(self, contract, term):
        """The contract with another value of a term; without it, if it has only one value."""
        for _ in range(20):
            value = _Values(self, contract.outline, contract.terms, is_change=True).of(term)
            if value != contract.terms[term]:
                return contract.changed(**{term: value})
        return contract.without(term)

    def _outline(self, key, names):
        name = INSTRUMENTS[key].name
        is_forward = name in ("swaption", "fra", "rate_future", "future_option")
        is_forward |= "payout_date" in names and self.random() < 0.7
        days = self.randint(5, 900) if is_forward else self.randint(-900, 60)
        start = TODAY + timedelta(days)
        start = start.replace(day=min(start.day, 28))
        size = self.uniform(5e6, 2e7) if key.endswith("callable") else self.uniform(1e5, 1.5e6)
        frequencies = (4, 6, 12) if key.endswith("pooled") else (1, 1, 2, 3, 4, 6, 12)
        return Outline(
            key,
            self.choice((-1, 1)) * round(size, 2),
            start,
            self.choice((4, 5, 6, 7, 8, 10, 12, 15, 25, 40)),
            self.choice(frequencies),
            self.level_pct,
            self.is_near_the_money,
            name in ("fra", "rate_future", "future_option") and "conversion_factor" not in names,
        )


class _Values:
    """Sensible values for the terms of one contract."""

    def __init__(self, draw, outline, names, is_change=False):
        self.draw, self.outline, self.names, self.is_change = draw, outline, names, is_change
        self.type, self.size = outline.type, abs(outline.notional)

    def of(self, term):
        if own := getattr(self, term.replace(".", "_"), None):
            return own()
        if term in PRODUCT_TERMS:
            return self._setting(Product.model_fields[term.removeprefix("product.")])
        column = COLUMNS[term].column
        cells, dtype = cells_of(column), dtype_of(column)
        if cells.words:
            word = self.draw.choice(list(cells.words))
            return int(word) if dtype == pl.Int64 else word
        if dtype == pl.Date:
            return self._day()
        if dtype == pl.Int64:
            return self.draw.randint(1, 7)
        if dtype == pl.Float64:
            return self.draw.uniform(-50, 400) if cells.unit == "bp" else self._rate()
        return self.draw.choice("XY")

    def _setting(self, field):
        kinds = [field.annotation, *typing.get_args(field.annotation)]
        if bool in kinds:
            return not field.default
        for kind in kinds:
            if typing.get_origin(kind) is typing.Literal:
                return self.draw.choice(typing.get_args(kind))
        if int in kinds:
            return self.draw.randint(2, 6)
        if float in kinds or any(float in typing.get_args(kind) for kind in kinds):
            return self.draw.uniform(2, 50)
        return self.draw.choice(("1M", "6M", "18M"))

    def _rate(self):
        if self.outline.is_near_the_money or self.draw.random() < 0.4:
            return round(self.outline.level_pct + self.draw.uniform(-0.5, 1), 3)
        return round(self.draw.uniform(-1, 15), 3)

    def _day(self, earliest=0.0, latest=0.9):
        """A payment date to come, or now and then a day between two."""
        outline = self.outline
        step, periods = 12 // outline.frequency, outline.years * outline.frequency
        cycle = [months_after(outline.start, step * n) for n in range(periods)]
        ahead = [day for day in cycle if day > TODAY]
        day = ahead[int(len(ahead) * self.draw.uniform(earliest, latest))]
        return day + timedelta(self.draw.choice((0, 0, self.draw.randint(6, 25 * step))))

    def _dated(self, value):
        return {self._day(0, 0.6): value() for _ in range(self.draw.randint(1, 4))}

    def _other(self, day):
        return months_after(day, self.draw.choice((-1, 1))) if self.is_change else day

    def book(self):
        return "banking" if self.is_change else "trading"

    def start_date(self):
        return self._other(self.outline.start)

    def maturity_date(self):
        return self._other(self.outline.maturity)

    def maturity_tenor(self):
        return f"{(self._other(self.outline.maturity) - TODAY).days}D"

    def first_coupon_date(self):
        step = 12 // self.outline.frequency
        return months_after(self.outline.start, self.draw.choice((step, 2 * step, step + 1)))

    def last_coupon_date(self):
        step = 12 // self.outline.frequency
        return months_after(self.outline.maturity, -self.draw.choice((step, 2 * step)))

    def payout_date(self):
        return self._other(self.outline.start)

    def fixed_until(self):
        has_ended = self.outline.key.endswith(("/floating", "adjustable"))
        if self.outline.key.endswith("fixed_to_floating"):
            return self._day(0.05, 0.7)
        return TODAY - timedelta(self.draw.randint(0, 90)) if has_ended else self._day(0.65, 0.95)

    def capitalise_until(self):
        return self._day(0.05, 0.5)

    def first_repayment_date(self):
        return self._day(0.1, 0.6)

    def expiry_date(self):
        if self.type in ("swaption", "fra", "rate_future", "future_option"):
            return self.outline.start - timedelta(2 * self.is_change)
        if self.type in ("fx_option", "bond_future"):
            return TODAY + timedelta(self.draw.randint(5, 200))
        return self._day(0, 0.5)

    def last_exercise_date(self):
        return self._day(0.5, 0.9)

    def delivery_date(self):
        first = self.outline.start if self.type == "future_option" else TODAY + timedelta(200)
        return first + timedelta(self.draw.randint(0, 30))

    def frequency(self):
        return self.draw.choice((4, 6, 12)) if self.is_change else self.outline.frequency

    def float_frequency(self):
        return self.draw.choice((self.frequency(), self.frequency(), 4))

    def day_count(self):
        """BUS/252 is refused on options and on most floating rates."""
        takes = INSTRUMENTS[self.outline.key].takes
        compounds = COLUMNS["compounding"] in takes and COLUMNS["index"] not in takes
        return self.draw.choice(
            [w for w in COLUMNS["day_count"].words if compounds or "BUS" not in w]
        )

    float_day_count = day_count

    def reset_frequency(self):
        return self.draw.choice((1, 2, 4, 12))

    def reset_months(self):
        return self.draw.choice((18, 24, 36, 60))

    def first_cap_pct(self):
        return round(self.draw.uniform(0.05, 0.5 if self.outline.is_near_the_money else 5), 2)

    def periodic_cap_pct(self):
        return round(self.first_cap_pct() / 2, 3)

    def redemption_price(self):
        return round(self.draw.uniform(92, 112), 2)

    def pool_factor(self):
        return round(self.draw.uniform(0.6, 0.99), 6)

    def gross_rate_pct(self):
        return self._rate()

    def payment_delay_days(self):
        return self.draw.choice((14, 19, 24, 44))

    def amortisation(self):
        has_rate = self.type not in ("cap", "floor", "swap_leg")
        return self.draw.choice(("linear", "annuity")) if has_rate else "linear"

    def instalment(self):
        return round(self.size * self.draw.uniform(0.17, 0.25) / self.outline.frequency, 2)

    def residual(self):
        return round(self.size * self.draw.uniform(0.1, 0.8), 2)

    def initial_repayment_pct(self):
        return round(self.draw.uniform(1, 10), 2)

    def rate_steps_pct(self):
        return "/".join(str(self._rate()) for _ in range(self.draw.randint(4, 7)))

    def is_par(self):
        return True

    def price(self):
        return round(self.draw.uniform(85, 104), 2)

    def dirty_price(self):
        return self.price()

    def strike_price(self):
        if self.type.startswith("fx"):
            return round(self.draw.uniform(0.9, 1.4), 4)
        if self.type.endswith(("future", "option")):
            return round(100 - self._rate(), 3)
        return round(self.draw.uniform(100, 103), 2)

    def cap_pct(self):
        return max(self._rate(), self.outline.level_pct + 0.4)

    def floor_pct(self):
        return min(self._rate(), self.outline.level_pct + 0.4)

    def underlying(self):
        return "rate_future" if self.outline.has_one_period else "bond_future"

    def option_type(self):
        own = {"swaption": ("payer", "receiver"), "cap": ("call",), "floor": ("put",)}
        return self.draw.choice(own.get(self.type, ("call", "put")))

    def exercise(self):
        if self.outline.key.endswith(("bermudan", "pooled")) and not self.is_change:
            return "bermudan"
        has_choice = "notice_days" in accepted_terms(self.outline.key) or self.is_change
        return self.draw.choice(("european", "bermudan")) if has_choice else "european"

    def notice_days(self):
        return self.draw.choice((30, 91, 182))

    def volatility(self):
        names = ("PRICE", "HIGHER_PRICE") if self.type == "fx_option" else ("NORMAL", "HIGHER")
        return names[self.is_change]

    def index(self):
        if INSTRUMENTS[self.outline.key].is_adjustable:
            is_plain = "rate_pct" in self.names and "margin_bp" not in self.names
            return self.draw.choice(
                ("overnight", "SOFR", "PRIME", "CMT", "PRIME" if is_plain else "term")
            )
        if self.type in ("loan", "deposit") and "rate_pct" in self.names:
            return self.draw.choice(("overnight", "SOFR"))  # Beside a rate, `term` says nothing.
        return self.draw.choice(("term", "term", "overnight", "SOFR"))

    def curve(self):
        if self.type.startswith("fx") or self.type == "inflation_bond":
            return "TIPS" if self.type == "inflation_bond" else "EUR"
        return self.draw.choice(("UST", "BANK"))

    def forward_curve(self):
        return self.curve()

    def calendar(self):
        return self.draw.choice(("TARGET", "US", "JP"))

    def roll_day(self):
        return self.draw.choice((str(self.outline.start.day),) * 3 + ("EOM", "IMM", "15"))

    def counter_currency(self):
        return "USD" if self.type.startswith("fx") else "EUR"

    def conversion_factor(self):
        return round(self.draw.uniform(0.7, 1.1), 4)

    def index_ratio(self):
        return round(self.draw.uniform(0.95, 1.6), 4)

    def interest(self):
        return round(self.outline.notional * self.draw.uniform(0.01, 0.3), 2)

    def modified_duration(self):
        return round(self.draw.uniform(-2, 15), 2)

    def convexity(self):
        return round(self.draw.uniform(-50, 200), 1)

    def schedule_repayment(self):
        found = self._dated(lambda: round(self.size * self.draw.uniform(-0.15, 0.2), 2))
        if self.outline.start > TODAY and self.draw.random() < 0.4:
            found[self.outline.start] = round(self.size / 10, 2)
        return found

    def schedule_rate_pct(self):
        return self._dated(self._rate)

    def schedule_call_price(self):
        return self._dated(self.strike_price)

    def book_value(self):
        return round(abs(self.outline.notional) * self.draw.uniform(0.9, 1.1), 2)

    def product_new_business(self):
        return {"margin_bp": self.draw.randint(0, 300)}

    def product_profile_pct(self):
        share = self.draw.randint(10, 45)
        return {"1D": 100 - share, f"{self.draw.randint(1, 4)}Y": share}

    def product_moving_average_pct(self):
        return {f"{self.draw.randint(2, 10)}Y": 100}

    def product_prepayment_by_incentive(self):
        speeds = sorted(round(self.draw.uniform(0, 50), 1) for _ in range(4))
        return dict(zip(("-200", "0", "100", "300"), speeds, strict=True))

    def product_reference_tenor(self):
        return self.draw.choice(("2Y", "8Y", "10Y"))

    def product_psa_pct(self):
        return self.draw.randint(50, 500)

    def product_seasoning_months(self):
        return self.draw.randint(35, 60)

    def product_rate_floor_pct(self):
        return self._rate()
