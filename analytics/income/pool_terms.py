"""Work out how each balance's rate is reset, and on which terms it is renewed."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...schemas import terms
from ...schemas.arrays import NO_DATE, Floats
from ..banking.income_sources import (
    AT_MARKET,
    DISCOUNT,
    FIXED,
    FLOATING,
    PROFILE,
    PricedLegs,
    is_non_accrual,
)
from ..banking.market_rates import index_rates
from ..conventions.dates import DAYS_PER_YEAR, tenor_offsets
from ..conventions.schedules import adjust
from ..conventions.units import BASIS_POINT, PERCENT
from ..instruments.cash import CASH
from ..instruments.following_rates import stated_fixings
from ..instruments.registry import has_trait
from ..instruments.reset_terms import (
    CurveRate,
    Method,
    has_periodic_caps,
    methods,
    reset_dates,
    reset_months,
)
from ..instruments.resets import ROLL_DAYS
from ..market.snapshot import Market
from ..parameters.products import DEPOSIT_REFERENCE_TENOR, Product
from ..portfolio.groups import OWN_FUNDS
from ..portfolio.portfolio import BULLET, Portfolio
from ..portfolio.prepayment import first_day_of_behaviour
from ..portfolio.reference_rates import reference_days
from .records import (
    ALWAYS_RENEWED,
    NEVER_DAYS,
    NO_BOUND,
    NOT_RENEWED,
    RENEWED,
    TERMS,
)
from .steps import DAYS_PER_MONTH, Accrual, accrual_of

Terms = NDArray[Any]
"""An array of `records.TERMS`."""


class Facts(NamedTuple):
    """What the payments tell about each balance, beyond its leg's terms. NaN is for unknown."""

    rate: Floats
    """Replaces the leg's rate. For an option on a rate, it is the rate less the strike."""
    term_days: Floats
    """Replaces the term for which the balance is renewed."""
    first_reset_day: Floats
    last_fixed_rate: Floats
    premium: Floats
    premium_yield: Floats
    """What amortising the premium adds to the rate; negative for a book value above par."""
    capitalises: Floats
    """Whether interest is added to the balance, and no drawing is."""
    is_payout: Floats
    is_exposure: Floats
    """Whether it is principal that a derivative reprices."""
    option_curve: Floats
    option_side: Floats
    """One for a call on a rate, and minus one for a put."""
    call_side: Floats
    """One for a contract that can be called, and minus one for one that can be put."""
    call_step: Floats
    call_move: Floats
    call_years: Floats
    """Of the first exercise: its step from one, its break-even move, and the mean life after it."""


def terms_of(book: Portfolio, priced: PricedLegs, facts: Facts, market: Market) -> Terms:
    """Return the terms of some balances. All arguments but the market have one entry for each."""
    found, legs = np.zeros(len(book), TERMS), priced.legs
    found["group"], found["product"] = book.group, book.product
    found["curve"] = np.where(np.isnan(facts.option_curve), legs.curve, facts.option_curve)
    found["currency"] = market.factors.curve_currency[found["curve"].astype(int)]
    found["is_derivative"] = legs.is_derivative | np.isfinite(facts.option_curve)
    found["rate"] = np.where(np.isnan(facts.rate), legs.rate, facts.rate)
    _set_product_terms(found, book, priced, market.today)
    _set_fixed_rate(found, book, priced, facts)
    if (rows := np.flatnonzero(np.isfinite(facts.first_reset_day) & (legs.kind <= FLOATING))).size:
        part = found[rows]
        chosen = Facts(*(column[rows] for column in facts))
        _set_floating_rate(part, book.take(rows), priced.take(rows), chosen, market)
        found[rows] = part
    _set_behaviour(found, book, priced, facts, market.today)
    _set_derivatives(found, book, facts)
    is_idle = (facts.is_payout == 1) | is_non_accrual(book)
    found["renewal"][is_idle], found["first_reset_day"][is_idle] = NOT_RENEWED, NEVER_DAYS
    for name in ("prepayment", "withdrawal", "call_side"):
        found[name][is_idle] = 0
    found["reference_curve"][is_idle] = -1
    for rule, bound in (("new", "new_"), ("reset", "")):
        bounds = found[f"{bound}floor"], found[f"{bound}cap"]
        found[f"base_{rule}_rate"] = np.clip(unbounded_rates(found, rule), *bounds)
    found["keeps_margins"], found["capitalises"] = True, facts.capitalises == 1
    return found


def unbounded_rates(found: Terms, rule: str) -> Floats:
    """Return the `new`, `later` or `reset` rate on an unchanged market, before floor and cap."""
    drift = found[f"{rule}_drift"]
    passed_on = np.where(drift > 0, found["pass_through_up"], found["pass_through_down"])
    return found[f"{rule}_rate"] + passed_on * drift


def _by_product(book: Portfolio, values: list[Any]) -> Floats:
    """Return each position's value, from one for each product and a last one for no product."""
    return np.array(values, dtype=float)[book.product]


def _set_product_terms(found: Terms, book: Portfolio, priced: PricedLegs, today: int) -> None:
    """Set the pass-through, the lag, the floor and the growth that each product states."""
    products, is_profile = [*book.products, Product()], priced.legs.kind == PROFILE
    stated = _by_product(book, [p.pass_throughs_pct or (np.nan,) * 2 for p in products]) * PERCENT
    has_stated = np.isfinite(stated[:, 0])
    is_cash = has_trait(book, lambda instrument: instrument is CASH)
    is_idle_cash = is_cash & (found["rate"] == 0) & ~has_stated
    follows = (book.segment != OWN_FUNDS) & ~is_idle_cash
    shares = np.where(has_stated[:, None], stated, follows[:, None])
    found["pass_through_up"], found["pass_through_down"] = shares.T
    found["is_variable"], found["index"] = has_stated | is_profile, -1
    found["is_managed"] = is_profile

    def days(tenors: list[str | None]) -> Floats:
        return _by_product(book, [tenor_offsets(today, (t,))[0] if t else 0 for t in tenors])

    # A profile with a single tenor is a fixed period, and so counts as a lag.
    periods = [p.lag or next(iter(s)) if len(s := p.profile()) == 1 else p.lag for p in products]
    one_rate = is_profile & has_stated
    found["lag_days"] = np.where(one_rate, days(periods), days([p.lag for p in products]))
    in_value = [DEPOSIT_REFERENCE_TENOR if p.pass_through_in_value else None for p in products]
    tenor = days([a or b for a, b in zip(in_value, periods, strict=True)])
    found["index_days"] = np.where(one_rate, np.maximum(tenor, 1), 0)

    lowest = _by_product(book, [p.rate_floor_pct for p in products]) * PERCENT
    found["floor"] = np.nan_to_num(np.minimum(lowest, found["rate"]), nan=-NO_BOUND)
    found["growth"] = _by_product(book, [p.growth_pct for p in products]) * PERCENT
    is_permanent = is_profile & (_by_product(book, [p.is_capital for p in products]) == 1)
    found["renewal"] = np.where(is_permanent | is_idle_cash, ALWAYS_RENEWED, RENEWED)


def _set_fixed_rate(found: Terms, book: Portfolio, priced: PricedLegs, facts: Facts) -> None:
    """Set the terms of a balance that is renewed at a fixed rate, for its original term."""
    legs, contracts = priced.legs, priced.renewal
    term_days = np.where(
        np.isnan(facts.term_days), contracts.end - contracts.start, facts.term_days
    )
    one_rate = found["index_days"] > 0
    found["term_days"] = term_days
    found["fixed_days"] = found["reset_days"] = np.where(one_rate, 1, term_days)
    found["new_days"] = found["index_days"] = np.where(one_rate, found["index_days"], term_days)
    found["first_reset_day"] = np.where(one_rate, 0, NEVER_DAYS)
    found["floats"], found["index_curve"] = one_rate, found["curve"]
    has_day_count = ~np.isin(legs.kind, (PROFILE, DISCOUNT, AT_MARKET))
    accrual = np.where(has_day_count, accrual_of(book.fixed.day_count), Accrual.ACTUAL)
    found["accrual"] = found["index_accrual"] = accrual
    found["frequency"], found["day_count"] = contracts.frequency, contracts.day_count
    found["amortisation"] = np.where(legs.kind == PROFILE, BULLET, book[terms.AMORTISATION])
    found["residual"], found["market_rate"] = legs.residual, np.nan_to_num(priced.now)
    found["index_rate"] = found["market_rate"]

    # An issuer refinances at its spread, and so does a borrower if no margin is known.
    is_security = has_trait(book, lambda instrument: instrument.is_security)
    at_spread = np.isfinite(facts.call_side) & (is_security | np.isnan(priced.market_rate))
    then = np.where(legs.kind == FIXED, priced.market_rate, priced.then)
    spread = np.where(is_security | np.isnan(book.renewal_margin), book.spread, book.renewal_margin)
    then = np.where(at_spread, legs.rate - spread, then)
    widening = priced.widening * (legs.kind == FIXED) * ~at_spread
    found["call_spread"] = np.nan_to_num(legs.rate - then) + widening
    # A premium may stem from the issue or from a later purchase. Only the first is in the margin,
    # and it shows in a yield that is nearer than the coupon to the market rate of that time.
    extra = np.nan_to_num(facts.premium_yield) * (legs.kind == FIXED) * (widening == 0) * ~at_spread
    extra *= ~(np.abs(found["rate"] + extra - then) > np.abs(found["rate"] - then))
    for rule in ("new", "later", "reset"):
        found[f"{rule}_rate"] = found["rate"] + widening + extra
        found[f"{rule}_drift"] = np.nan_to_num(priced.now - then)
    found["new_floor"] = found["floor"]
    for name in ("cap", "new_cap", "first_cap", "periodic_cap", "new_first_cap"):
        found[name] = NO_BOUND


def _set_floating_rate(
    found: Terms, book: Portfolio, priced: PricedLegs, facts: Facts, market: Market
) -> None:
    """Set the resets of floating legs, and of legs that float after a fixed period."""
    today, index, margin = market.today, CurveRate.of(book), book.floating.margin
    is_floating = priced.legs.kind == FLOATING
    now, rate = index_rates(market, index) + book.index_spread, found["rate"]
    floor, cap = np.fmax(book[terms.FLOOR], -NO_BOUND), np.fmin(book[terms.CAP], NO_BOUND)
    # The pass-through applies to the index's move since the last reset, where the row tells that.
    then = np.where(has_periodic_caps(book), book[terms.FIXING], stated_fixings(book))
    is_free = ~has_periodic_caps(book) & (rate > floor + 1e-9) & (rate < cap - 1e-9)
    then = np.where(is_free, rate - margin, then)
    then = np.where(np.isnan(then) | ~is_floating, now, then)
    found["reset_rate"], found["reset_drift"], found["index_rate"] = then + margin, now - then, now
    found["later_rate"] = then + margin + priced.widening * is_floating
    found["later_drift"], found["is_variable"], found["index"] = now - then, True, book.index
    states_share = _by_product(book, [*(bool(p.pass_throughs_pct) for p in book.products), False])
    found["is_managed"] = is_floating & (states_share == 1) & ~priced.legs.is_derivative
    found["floor"], found["cap"] = np.minimum(np.maximum(found["floor"], floor), cap), cap

    is_daily = np.isin(methods(book), (Method.OVERNIGHT, Method.DAILY))
    found["first_reset_day"] = facts.first_reset_day
    found["reset_days"] = np.where(is_daily, 1, reset_months(book) * DAYS_PER_MONTH)
    found["index_days"] = index.ends(np.full((len(book), 1), today))[:, 0] - today
    found["index_curve"], found["index_accrual"] = index.curve, accrual_of(book.floating.day_count)

    periodic = np.fmin(book[terms.PERIODIC_CAP], NO_BOUND)
    first = np.where(np.isnan(book[terms.FIRST_CAP]), periodic, book[terms.FIRST_CAP])
    found["periodic_cap"] = found["first_cap"] = periodic
    found["new_first_cap"] = first
    if (first != periodic).any():
        before = today + facts.first_reset_day.astype(int)[:, None] - ROLL_DAYS
        has_reset = reset_dates(book, before)[:, 0] > adjust(book.start, book.floating)
        is_first = ~is_floating | ((book[terms.FIXED_UNTIL] == NO_DATE) & ~has_reset)
        found["first_cap"] = np.where(is_first, first, periodic)
    found["rate"] = np.where(np.isnan(facts.last_fixed_rate), rate, facts.last_fixed_rate)

    life = book.maturity - np.where(book.start == NO_DATE, today, book.start)
    found["term_days"], found["floats"] = np.maximum(life, 1), is_floating
    found["frequency"] = np.where(is_floating, book.floating.frequency, found["frequency"])
    like = {"new_rate": "later_rate", "new_drift": "later_drift", "new_days": "index_days"}
    like |= {"new_floor": "floor", "new_cap": "cap", "fixed_days": "reset_days"}
    like |= {"curve": "index_curve", "accrual": "index_accrual", "market_rate": "index_rate"}
    for name, source in like.items():
        found[name] = np.where(is_floating, found[source], found[name])
    # Before it floats, a contract is renewed for its fixed period, with its balloon left to float.
    found["term_days"] = np.where(is_floating, found["term_days"], found["fixed_days"])


def _set_behaviour(
    found: Terms, book: Portfolio, priced: PricedLegs, facts: Facts, today: int
) -> None:
    """Set the prepayment, the early withdrawal and the use of rights."""
    products, is_contract = [*book.products, Product()], priced.legs.kind != PROFILE
    responds = book.responds & is_contract
    found["prepayment"] = book.prepayment
    found["withdrawal"] = book.withdrawal * (first_day_of_behaviour(book) <= today)
    found["reference_curve"] = np.where(responds, book.reference_curve, -1)
    if responds.any():
        spread = _by_product(book, [p.reference_spread_bp for p in products]) * BASIS_POINT
        found["reference_days"] = reference_days(book, today)
        found["refinancing_rate"] = (book.reference_rate + book.reference_move + spread) * responds
        found["customer_rate"] = np.nan_to_num(book.customer_rate) * responds
        found["servicing_fee"] = book.servicing_fee
    seasoning = _by_product(book, [p.ramp_months for p in products]) * book.is_prepaid
    age = np.where(book.start == NO_DATE, np.inf, (today - book.start) / DAYS_PER_MONTH)
    found["seasoning_months"], found["age_months"] = seasoning, np.minimum(age, seasoning)

    has_right = np.isfinite(facts.call_side)
    found["call_side"] = np.nan_to_num(facts.call_side)
    is_customer = ~has_trait(book, lambda instrument: instrument.is_security)
    found["exercised"] = np.where(is_customer, book.exercised, 1) * has_right
    found["call_days"] = np.nan_to_num(facts.call_years) * DAYS_PER_YEAR
    found["notice_days"] = book[terms.NOTICE]
    found["is_variable"][has_right] = True


def _set_derivatives(found: Terms, book: Portfolio, facts: Facts) -> None:
    """Set the terms of principal that a derivative reprices, and of options on a rate."""
    is_option = np.isfinite(facts.option_side)
    is_exposure = facts.is_exposure == 1
    if not (rows := np.flatnonzero(is_exposure | is_option)).size:
        return
    part, side = found[rows], facts.option_side[rows]
    for name in ("rate", "new_rate", "later_rate"):
        part[name] = np.nan_to_num(facts.rate[rows]) * is_exposure[rows]
    for name in ("new_drift", "later_drift", "reset_drift"):
        part[name] = 0
    for name in ("prepayment", "withdrawal", "call_side", "growth", "amortisation"):
        part[name] = 0
    part["renewal"] = np.where(is_option[rows], NOT_RENEWED, ALWAYS_RENEWED)
    part["is_variable"] = np.maximum(part["is_variable"], np.isfinite(facts.option_curve[rows]))
    part["reset_rate"] = np.nan_to_num(facts.rate[rows])
    part["first_reset_day"] = np.nan_to_num(facts.first_reset_day[rows], nan=NEVER_DAYS)
    part["floor"], part["cap"] = np.where(side == 1, 0, -NO_BOUND), np.where(side < 0, 0, NO_BOUND)
    part["new_floor"], part["lag_days"], part["index"] = -NO_BOUND, 0, -1
    accrual = accrual_of(book.floating.day_count[rows])
    part["index_accrual"] = np.where(is_option[rows], accrual, part["accrual"])
    # A caplet has one rate, unless it is on an overnight index that it follows from day to day.
    is_daily = book.floating.is_overnight[rows] & ~has_trait(book, lambda i: i.is_swap)[rows]
    part["reset_days"][is_option[rows]] = np.where(is_daily, 1, NEVER_DAYS)[is_option[rows]]
    found[rows] = part
