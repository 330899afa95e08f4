"""The laws on figures. Each takes valued contracts, and yields those that break it."""

from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

import numpy as np
import polars as pl
from markets import TENORS, TODAY
from payments import months_after
from zinsrisk.analytics.conventions.dates import tenor_offsets
from zinsrisk.analytics.market.series import TermStructure
from zinsrisk.analytics.measures.revaluation_check import compare_revaluations
from zinsrisk.analytics.pricing.ladder import ladder_of

from .random_contracts import Contract
from .random_markets import CURVES, STRESS
from .valuing import Valued

_BP = 1e-4
_CAPITAL = ("product.own_funds", "product.fixed_assets")
_LOANS = ("bond", "loan", "deposit", "floater", "callable_bond")
_OPTIONS = ("cap", "floor", "swaption", "future_option", "fx_option")


class Violation(NamedTuple):
    law: str
    contract: Contract
    detail: str

    def __str__(self):
        return f"{self.law}: {self.detail}\n    {self.contract}"


def _unlike(law, valued, found, expected, tolerance, where=True):
    """`found` is NaN for a rejected contract; `expected` must not be for any other."""
    is_broken = ~(np.abs(found - expected) <= tolerance) & ~np.isnan(found) & where
    for number in np.flatnonzero(is_broken):
        right = np.broadcast_to(expected, found.shape)[number]
        yield Violation(law, valued.contracts[number], f"{found[number]:,.4f}, not {right:,.4f}")


def _holds(valued, condition):
    return np.array([*map(condition, valued.contracts)], dtype=bool)


def _has_any(contract, *terms):
    return any(term in contract for term in terms)


def _is_paid_out(contract):
    return contract.terms.get("payout_date", TODAY) <= TODAY


def _is_pooled(valued):
    return _holds(valued, lambda of: of.outline.key.endswith(("pooled", "callable")))


def par(valued, draw):
    """A loan with no option that pays the curve's own rate is worth its balance.

    Interest within a period is simple and the curve compounds, so broken periods leave an error
    of second order: up to a quarter of (rate x period)^2 on what is repaid or accrued in them.
    """
    market = valued.random_market.flat()
    loans = [
        _at_the_curves_rate(of, market.rate_pct(of.terms.get("curve", "UST")) / 100)
        for of in valued.contracts
        if of.outline.type in _LOANS[:4] and "maturity_date" in of and "maturity_tenor" not in of
        if _is_paid_out(of) <= (of.terms.get("start_date", TODAY) <= TODAY)
    ]
    if loans:
        valued = Valued(loans, market)
        clean = valued.total("positions", "pv") - valued.total("positions", "accrued")
        stub = 1 + 2 * _holds(
            valued, lambda of: _has_any(of, "first_coupon_date", "last_coupon_date")
        )
        years = stub / np.array([of.outline.frequency for of in loans])
        rate, size = abs(market.level_pct) / 100 + 0.004, np.abs(valued.notional)
        tolerance = size * ((rate * years) ** 2 / 2 + rate * 0.004)
        yield from _unlike(
            "par", valued, clean, valued.notional * _holds(valued, _is_paid_out), tolerance
        )


def _at_the_curves_rate(contract, rate):
    def simple(frequency):
        return frequency * np.expm1(rate / frequency)

    frequency, resets = contract.outline.frequency, contract.terms.get("reset_frequency", 0)
    plain = contract.without(
        *("price", "spread_bp", "is_par", "rate_steps_pct", "schedule.rate_pct", "fixing_pct"),
        *("forward_curve", "cap_pct", "floor_pct", "expiry_date", "schedule.call_price"),
        *("payment_lag_days", "convention", "settlement_days", "ex_coupon_days", *_CAPITAL),
        *("dirty_price", "payment_delay_days", "first_cap_pct", "periodic_cap_pct"),
        *("redemption_price", "compounding"),
    ).changed(frequency=frequency, day_count="ACT/365F")
    if not contract.floats:
        plain = plain.without("index", "margin_bp")
        # A bond's coupon does not grow when its payment rolls.
        plain = plain.without("roll") if contract.outline.type == "bond" else plain
        return plain.changed(rate_pct=100 * simple(frequency))
    if contract.instrument.is_adjustable:
        return _adjustable_at_the_curves_rate(plain, simple, frequency)
    if contract.terms.get("index") == "SOFR":  # It has a day count of its own.
        plain = plain.changed(index="overnight")
    # The margin makes up for rates that are added up, or are those of another tenor.
    is_term = contract.terms.get("index", "term") == "term"
    margin = simple(frequency) - simple(resets or frequency) if is_term else 0
    if contract.terms.get("averaging") == "simple" and not is_term:
        margin = simple(frequency) - simple(365)
    return plain.without("rate_pct").changed(
        forward_curve=contract.terms.get("curve"),
        float_frequency=frequency,
        float_day_count="ACT/365F",
        margin_bp=margin / _BP,
    )


def _adjustable_at_the_curves_rate(plain, simple, frequency):
    """It pays a compounded overnight rate or Prime, or else resets to the curve's rate."""
    index = "PRIME" if plain.terms["index"] == "PRIME" else "overnight"
    plain = plain.without(
        "averaging", "reset_frequency", "rate_pct", "gross_rate_pct", "volatility"
    )
    plain = plain.without("reset_months") if index == "PRIME" else plain
    return plain.without(*("roll",) * (plain.outline.type == "bond")).changed(
        index=index,
        rate_pct=100 * simple(frequency) if plain.instrument.has_fixed_period else None,
        forward_curve=plain.terms.get("curve", "UST"),
        float_frequency=frequency,
        float_day_count="ACT/365F",
        margin_bp=(simple(frequency) - simple(365)) / _BP if index == "PRIME" else 0,
        cap_pct=90,
    )


def principal(valued, draw):
    """Repayments less drawings and capitalised interest add up to the balance, as does the gap."""
    is_loan = _holds(valued, lambda of: of.outline.type in (*_LOANS, "non_maturity"))
    balance, tolerance = valued.notional * _holds(valued, _is_paid_out), 1e-6 * abs(valued.notional)
    repaid = np.array([of["principal"].sum() for of in valued.payments])
    repaid = np.where(valued.is_valued, repaid, np.nan)
    yield from _unlike("principal", valued, repaid, balance, tolerance, is_loan)
    yield from _unlike("gap", valued, valued.total("gaps", "gap"), balance, tolerance, is_loan)
    # The payout to come stands on the other side.
    sides = valued.total("gaps", "assets") + valued.total("gaps", "liabilities")
    size = np.abs(valued.notional) + np.abs(valued.notional - balance)
    yield from _unlike("sides of the gap", valued, sides, size, tolerance, is_loan)


def _additive_figures(valued):
    yield from ((name, valued.total("positions", name)) for name in ("pv", "accrued", "dv01"))
    yield "vega", valued.total("vegas", "vega")
    yield "5Y key rate", valued.total("key_rates", "dv01", tenor="5Y")
    yield from ((name, valued.total("stress", "pnl", scenario=name)) for name in STRESS)
    for name in ("parallel_down", "steepener"):
        yield name, valued.total("irrbb", "delta_eve", scenario=name)
    moves = np.random.default_rng(0).normal(0, 30 * _BP, (1, valued.market.factors.count))
    yield "scenario P&L", valued.by_contract(valued.book.revaluation.pnl(moves)[0])


def mirror_and_scale(valued, draw):
    """The other side has the opposite figures, and a multiple of a position that multiple."""
    factors = np.array([draw.choice((-1, -1, 3, -0.5, 5)) for _ in valued.contracts])
    other = Valued(map(Contract.scaled, valued.contracts, factors), valued.random_market)
    for number in np.flatnonzero(valued.is_valued & ~other.is_valued):
        yield Violation("mirror", valued.contracts[number], other.rejections[number])
    is_repooled, size = _is_pooled(valued) & (factors != -1), np.abs(other.notional)
    for (name, own), (_, found) in zip(*map(_additive_figures, (valued, other)), strict=True):
        unit = size * (_BP if name in ("dv01", "vega", "5Y key rate") else 0.01)
        pooled = 0.1 * unit + 0.03 * np.abs(found) * (name != "pv")
        if name in ("vega", "5Y key rate"):
            pooled += 0.3 * unit + 0.1 * np.abs(found)
        tolerance = np.where(is_repooled, pooled, 1e-3 * unit)
        law = f"mirror and scale ({name})"
        yield from _unlike(law, valued, found, factors * own, tolerance, valued.is_valued)


def bounds(valued, draw):
    """An option is worth no less than nothing, and a right no less than using it on any date."""
    value, slack = valued.total("positions", "pv"), 2e-4 * np.abs(valued.notional)
    is_option = _holds(valued, lambda of: of.outline.type in _OPTIONS)
    right_sign = np.sign(valued.notional) * np.maximum(value * np.sign(valued.notional), 0)
    yield from _unlike("sign of an option", valued, value, right_sign, 1e-3 * slack, is_option)
    slack = np.where(_is_pooled(valued), 5 * slack, slack)
    for number in np.flatnonzero(valued.is_valued & valued.has_option):
        contract, payments = valued.contracts[number], valued.payments[number]
        if "expiry_date" in contract.terms and contract.outline.type in _LOANS:
            yield from _right_to_end(contract, payments, slack[number])
    yield from _among_europeans(valued)


def _right_to_end(contract, payments, slack):
    """Its payments up to a call date and the price on that date, against all its payments."""
    terms, sign = contract.terms, np.sign(contract.outline.notional)
    if contract.floats or _has_any(contract, *_CAPITAL):
        return
    is_put = terms.get("option_type", "put" if contract.outline.type == "deposit" else "") == "put"
    holder = sign * (1 if is_put else -1)
    right, least = holder * payments.filter(kind="option")["pv"].sum(), 0
    paid = payments.filter(kind="payment")
    is_plain = not _has_any(
        contract,
        *("maturity_tenor", "schedule.call_price", "payment_lag_days", "roll", "convention"),
        *("schedule.repayment", "product.early_withdrawal_pct", "settlement_days"),
    )
    first = max(terms["expiry_date"], TODAY + timedelta(terms.get("notice_days", 0) + 20))
    is_once = terms.get("exercise", "european" if "bond" in contract.outline.type else "")
    last = terms["expiry_date"] if is_once == "european" else terms.get("last_exercise_date")
    for row in paid.iter_rows(named=True) if is_plain else ():
        if first <= row["date"] <= (last or row["date"]) and row["interest"]:
            later = paid.filter(pl.col("date") > row["date"])
            price = terms.get("strike_price", 100) / 100 * later["principal"].sum()
            least = max(least, holder * (price * row["discount_factor"] - later["pv"].sum()))
    if contract.outline.type != "callable_bond":
        least *= terms.get("product.exercised_pct", 100) / 100
    if right < least - slack:
        yield Violation("bounds", contract, f"the right is worth {right:,.2f}, below {least:,.2f}")


def _among_europeans(valued):
    """A Bermudan swaption lies between its best European and the sum of them all."""
    bermudans, europeans = [], []
    for contract in valued.contracts:
        if contract.outline.key == "swaption/bermudan" and "strike_pct" in contract:
            kept = ("strike_pct", "option_type", "volatility", "day_count", "curve", "frequency")
            terms = {name: of for name, of in contract.terms.items() if name in kept}
            outline = replace(contract.outline, notional=1e6)
            plain = Contract(outline, terms | {"maturity_date": outline.maturity})
            step, end = 12 // outline.frequency, contract.terms.get("last_exercise_date")
            days = [months_after(outline.start, n) for n in range(0, 12 * outline.years, step)]
            bermudans.append(
                plain.changed(expiry_date=days[0], exercise="bermudan", last_exercise_date=end)
            )
            europeans.append([plain.changed(expiry_date=of) for of in days if of <= (end or of)])
    if bermudans:
        both = Valued(
            [*bermudans, *(of for own in europeans for of in own)], valued.random_market
        ).position_values()
        parts = np.split(both, np.cumsum([len(bermudans), *map(len, europeans)]))
        for contract, value, own in zip(bermudans, parts[0], parts[1:], strict=False):
            if not 0.995 * own.max() - 100 <= value <= 1.005 * own.sum() + 100:
                detail = f"{value:,.0f} is not between {own.max():,.0f} and {own.sum():,.0f}"
                yield Violation("bounds", contract, detail)


def _shifted(market, days, shifts, currency=None):
    own = (currency in (None, curve["currency"]) for curve in CURVES.values())
    shift = TermStructure(np.asarray(days), np.asarray(shifts, dtype=float))
    return market.with_rate_shifts([shift if is_own else None for is_own in own])


def bumps(valued, draw):
    """Sensitivities and shocks agree with valuing again on the moved market.

    A proxy's value is an input. The repayments of some floating loans stay as they are in a
    scenario, which the run reports as a gap in the model.
    """
    market, size = valued.market, np.abs(valued.notional)
    applies = ~_holds(valued, lambda of: of.outline.type == "proxy")
    applies &= valued.total("model_gaps", "possible_loss", kind="floating_annuity") == 0
    base, keys = valued.valued_again(market), tenor_offsets(market.today, TENORS)
    years = np.array([of.outline.years for of in valued.contracts])
    share = np.where(_is_pooled(valued), 0.03, 0.01 * valued.has_option) + 1e-4
    # An averaged rate, and one with a lookback, are documented to be within 0.3% of their change.
    by_formula = 0.003 * size * years
    by_formula *= _holds(valued, lambda of: _has_any(of, "averaging", "lookback_days"))

    def slopes(moved):
        return [step * (valued.valued_again(moved(step)) - base) for step in (1, -1)]

    def derivative(law, found, up, down, unit, formula_bp=1, slack=0):
        """At a kink, any slope between those of its two sides is right."""
        nearest = np.clip(found, np.minimum(up, down), np.maximum(up, down))
        tolerance = share * (np.abs(nearest) + unit * size * years) + by_formula * formula_bp * _BP
        return _unlike(f"bumps ({law})", valued, found, nearest, tolerance + slack, applies)

    def shock(law, found, expected, where=True):
        tolerance = share * (np.abs(expected) * _is_pooled(valued) + 0.03 * size)
        tolerance += by_formula * 0.03  # For a shock of 300 bp.
        return _unlike(f"bumps ({law})", valued, found, expected, tolerance, applies & where)

    dv01 = -valued.total("positions", "dv01")
    up, down = slopes(lambda by: _shifted(market, [1], [by * _BP]))
    yield from derivative("DV01", dv01, up, down, 0.1 * _BP)
    # What the docs allow to lie on the wrong key rates: half of a kink's jump without volatility,
    # and 3% of the DV01 of a long right with several dates at a high volatility.
    volatility_bp = valued.random_market.volatility_bp
    is_long_right = (years > 30) & _holds(valued, lambda of: of.outline.key.endswith("bermudan"))
    misplaced = np.abs(up - down) / 2 * (volatility_bp == 0)
    misplaced += 0.03 * np.abs(dv01) * is_long_right * (volatility_bp > 150)
    tent = np.array(TENORS) == (tenor := draw.choice(TENORS))
    dv01 = -valued.total("key_rates", "dv01", tenor=tenor)
    yield from derivative(
        f"{tenor} key rate",
        dv01,
        *slopes(lambda by: _shifted(market, keys, by * _BP * tent)),
        0.2 * _BP,
        formula_bp=3,  # At a key rate, the forward rates jump by several times its move.
        slack=misplaced,
    )
    if valued.random_market.volatility_bp > 5:
        vega = sum(valued.total("vegas", "vega", volatility=name) for name in ("NORMAL", "HIGHER"))
        sides = slopes(lambda by: _with_volatility(market, by * _BP))
        yield from derivative("vega", vega, *sides, _BP)
    for name, moved in (
        ("up", _shifted(market, [1], [0.03])),
        ("twist", _shifted(market, keys[[2, 8]], [-0.025, 0.015])),
    ):
        found = valued.total("stress", "pnl", scenario=name)
        yield from shock(f"stress {name}", found, valued.valued_again(moved) - base)
    is_banking = ~_holds(valued, lambda of: "book" in of or _has_any(of, *_CAPITAL))
    name = draw.choice(list(_BASEL))
    for currency in ("USD", "EUR"):
        found = valued.total("irrbb", "delta_eve", scenario=name, currency=currency)
        if currency == "USD" or found.any():
            expected = _under_basel(valued, name, currency) - base
            yield from shock(name, found, expected, is_banking)


def _with_volatility(market, step):
    normal = market.factors.volatilities[:2]
    return market.with_levels(
        {n: replace(market.levels[n], values=market.levels[n].values + step) for n in normal}
    )


_BASEL = {
    "parallel_up": ((1, 0, 0), 0.8, 1.2),
    "parallel_down": ((-1, 0, 0), 1.2, 0.8),
    "steepener": ((0, -0.65, 0.9), 0.8, 0.8),
    "flattener": ((0, 0.8, -0.6), 1.2, 1.2),
    "short_up": ((0, 1, 0), 0.8, 1.2),
    "short_down": ((0, -1, 0), 1.2, 0.8),
}
"""The weights of the parallel, short and long shock; multipliers of prepayment and withdrawal."""
_SIZES_BP = {"USD": (200, 300, 225), "EUR": (225, 350, 200)}


def _under_basel(valued, name, currency):
    weights, prepayment, withdrawal = _BASEL[name]
    days, (parallel, short, long) = np.arange(17_000), np.multiply(weights, _SIZES_BP[currency])
    decay = np.exp(-days / 365 / 4)
    shifts = (parallel + short * decay + long * (1 - decay)) * _BP

    def behaving(book):
        scaled = book.prepayment * prepayment, book.withdrawal * withdrawal
        return replace(book, prepayment=scaled[0], withdrawal=scaled[1])

    shocked = _shifted(valued.market, days, shifts, currency)
    return valued.valued_again(shocked, behaving if currency == "USD" else lambda book: book)


def passing_time(valued, draw):
    """On a flat curve the forward rates come true, so each payment earns its discount rate.

    What is paid on the way is held as cash. After its end, no position has rate risk.
    """
    valued = Valued(valued.contracts, valued.random_market.flat())
    market, days = valued.market, draw.choice((1, 30, 200, 800))
    later, size = market.rolled(market.today + days), np.abs(valued.notional)
    found = valued.by_contract(ladder_of(valued.book.parts, later, []).values(later))
    expected = np.array([_worth_after(of, days) for of in valued.payments])
    applies = ~valued.has_option & ~_holds(valued, lambda of: _has_any(of, *_CAPITAL))
    spread = np.abs(valued.total("positions", "spread_bp")) * _BP
    # A price's spread discounts from the settlement date, which moves too.
    settles = _holds(valued, lambda of: _has_any(of, "settlement_days", "convention"))
    applies &= ~(settles & _holds(valued, lambda of: of.terms.get("start_date", TODAY) > TODAY))
    tolerance = size * (
        2e-5 + 1e-4 * _holds(valued, lambda of: "averaging" in of) + spread * settles * 20 / 365
    )
    yield from _unlike("time", valued, found, expected, tolerance, applies)
    is_short = np.array(
        [
            of.outline.years <= 5
            and of.outline.type != "proxy"
            and ("product.decay_pct" not in of or "product.max_years" in of)
            for of in valued.contracts
        ]
    )
    if (is_short := is_short & valued.is_valued).any():
        valued = Valued(np.array(valued.contracts, dtype=object)[is_short], valued.random_market)
        market, size = valued.market, size[is_short]
        ended = market.rolled(market.today + 11 * 365)
        ladder = ladder_of(valued.book.parts, ended, [])
        risk = valued.by_contract(
            ladder.values(_shifted(ended, [1], [0.01])) - ladder.values(ended)
        )
        yield from _unlike("time (after the end)", valued, risk, 0, 1e-9 * size)


def _worth_after(payments, days):
    ahead = (pl.col("date") - TODAY).dt.total_days()
    discount = pl.col("discount_factor") ** ((ahead - days).clip(0) / ahead.clip(1))
    return payments.select((pl.col("amount") * pl.col("fx_rate") * discount).sum()).item()


def self_check(valued, draw):
    """The run's own check finds nothing, also when it revalues every position in large moves."""
    for number, contract in enumerate(valued.contracts):
        for message in valued.messages(number):
            if "self-check" in message:
                yield Violation("self-check", contract, message)
    factors, random = valued.market.factors, np.random.default_rng(draw.getrandbits(32))
    # One forward rate decides whether an adjustable rate is at its bounds, as the docs say.
    jaggedness = 0.02 if valued.contracts[0].instrument.is_adjustable else 0.15
    moves = np.array([[1], [-1]]) + random.normal(0, jaggedness, (2, factors.count))
    moves *= np.where(factors.kind == "key_rate", 0.01, 0.2)
    ids = valued.holdings.labels["position_id"]
    for failures in compare_revaluations(valued.book.parts, valued.market, moves).failures:
        for name, error in zip(ids.gather(failures.rows), failures.errors, strict=True):
            contract = valued.contracts[valued.names.index(name)]
            yield Violation("bumps (scenario P&L)", contract, f"off by {error:,.2f}")


LAWS = (self_check, par, principal, mirror_and_scale, bounds, bumps, passing_time)
