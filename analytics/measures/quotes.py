"""Compute how closely the curves reprice their quotes, and each desk's DV01 to each quote."""

from __future__ import annotations

from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np
import scipy

from ...schemas.arrays import Floats, Ints
from ...schemas.results.market import CalibrationRows
from ...schemas.results.result_builder import Results
from ...schemas.results.risk import ParRateRows
from ...schemas.results.table import texts
from ..conventions.dates import DAYS_PER_YEAR
from ..conventions.units import BASIS_POINT
from ..market.calibration.solver import reprice
from ..market.calibration.zero_rates import PERIODS_PER_YEAR
from ..market.factors.curves import CurveBlock
from ..market.series import TermStructure
from ..market.snapshot import Market
from ..numerics.interpolation import tents
from ..numerics.quantiles import ROUNDING_NOISE
from ..pricing.priced_portfolio import PricedPortfolio


class _Quotes(NamedTuple):
    """The quotes of one curve that are used on a day, in the unit of their file."""

    day: int
    tenors: tuple[str, ...]
    values: Floats
    offsets_days: Ints


def add_quotes(results: Results, priced: PricedPortfolio) -> None:
    """Add each curve's calibration errors, and each desk's DV01 to each quote.

    A curve's zero rates z solve F(z, q) = 0 for its quotes q, so dV/dq = -dV/dz (dF/dz)^-1 dF/dq.
    Where F depends on other curves, that part of the sensitivity is passed on to them. The curves
    are therefore taken in the reverse of the order in which they were solved.
    """
    market, slopes = priced.market, _by_pillar(priced)
    curves = {curve.name: curve for curve in market.history.curves if curve.name in slopes}
    order = TopologicalSorter({name: curve.rests_on for name, curve in curves.items()})
    for name in reversed(list(order.static_order())):
        if name not in curves or curves[name].spec.quote == "svensson":
            continue
        curve, quotes = curves[name], _quotes_of(curves[name], market.today)
        if curve.quoted:
            dv01 = _through_instruments(results, market, curve, quotes, slopes)
        else:
            dv01 = _through_rates(market, curve, quotes, slopes)
        rows = ParRateRows(
            as_of=market.today,
            desk=priced.groups.desks.names[:, None],
            curve=name,
            tenor=texts(quotes.tenors),
            quote=quotes.values,
            dv01=dv01,
        )
        results.add(rows, where=np.abs(dv01) > ROUNDING_NOISE)


def _quotes_of(curve: CurveBlock, today: int) -> _Quotes:
    series, row = curve.series, int(curve.series.rows(np.asarray(today))[0])
    columns = np.flatnonzero(series.is_quoted[row])
    tenors = tuple(series.tenors[column] for column in columns)
    return _Quotes(
        int(series.days[row]), tenors, series.quotes[row, columns], series.offsets[row, columns]
    )


def _level(market: Market, name: str) -> TermStructure | None:
    return market.curves[market.factors.curves.index(name)]


def _by_pillar(priced: PricedPortfolio) -> dict[str, Floats]:
    """Return dV/dz [desk, pillar], the slope to the zero rates, for each curve that has rates."""
    market, levels = priced.market, priced.market.curves
    found = {
        n: np.zeros((len(zero.values), len(priced.groups))) for n, zero in enumerate(levels) if zero
    }
    for claims, values in priced.revaluation.claims_where(lambda candidates: candidates.pay >= 0):
        every, ratios = np.arange(len(claims)), claims.ratios
        dates = [(every, claims.curve, claims.pay, 1)]
        dates += [(ratios, claims.index[ratios], claims.start[ratios], 1)]
        dates += [(ratios, claims.index[ratios], claims.end[ratios], -1)]
        for curve, other, days in market.spot_lags:
            rows = np.flatnonzero(claims.curve == curve)
            dates += [
                (rows, 0 * rows + on, 0 * rows + days, sign)
                for on, sign in ((curve, -1), (other, 1))
            ]
        for rows, curves, days, power in dates:
            for number in np.flatnonzero(np.bincount(curves)).tolist():
                is_on_curve = curves == number
                if zero := market.extrapolated.get(number):
                    loadings = power * zero.loadings(days[is_on_curve])
                    found[number] += (values[rows[is_on_curve]].T @ loadings).T
                elif zero := levels[number]:
                    shares = _shares(
                        days[is_on_curve], rows[is_on_curve], zero.offsets_days, len(claims)
                    )
                    found[number] += (shares @ values).toarray()[:-1] * (power / -DAYS_PER_YEAR)
    names, to_desks = market.factors.curves, priced.groups.to_desks
    return {names[number]: (slope @ to_desks).T for number, slope in found.items()}


def _shares(days: Ints, claims: Ints, pillars: Ints, count: int) -> scipy.sparse.coo_array:
    """Return each claim's days, split between its two neighbouring pillars.

    The result is [pillar, claim], with a spare last row.
    """
    place = np.interp(days, pillars, np.arange(len(pillars)))
    left = place.astype(int)
    shares = np.concatenate([days * (1 - place + left), days * (place - left)])
    cells = np.concatenate([left, left + 1]), np.tile(claims, 2)
    return scipy.sparse.coo_array((shares, cells), (len(pillars) + 1, count))


def _through_instruments(
    results: Results, market: Market, curve: CurveBlock, quotes: _Quotes, slopes: dict[str, Floats]
) -> Floats:
    """Return the DV01s [desk, quote] of a curve that is calibrated to instruments.

    It also adds the curve's calibration errors, and updates the `slopes` of the curves under it.
    """
    quoted, then = curve.quoted, {}
    assert quoted
    for block in market.history.curves:
        if block.name in (curve.name, *curve.rests_on) and (found := block.pillars(quotes.day)):
            then[block.name] = found[1]
    adjusted = quotes.values + curve.adjustment_pct
    # The bootstrap is linear between pillars, but the errors are those of the curve in use.
    linear = {name: zero.linear() for name, zero in then.items()}
    repriced = reprice(quoted, quotes.day, quotes.tenors, adjusted, linear)
    if curve.spec.extrapolation:
        in_use = reprice(quoted, quotes.day, quotes.tenors, adjusted, then).quotes
        repriced = repriced._replace(quotes=in_use - curve.adjustment_pct)
    rows = CalibrationRows(
        as_of=market.today,
        curve=curve.name,
        tenor=texts(quotes.tenors),
        quote_date=quotes.day,
        end_date=quotes.day + quotes.offsets_days,
        quote=quotes.values,
        repriced=repriced.quotes,
        error_bp=(repriced.quotes - quotes.values) * quoted.unit / quoted.tick,
    )
    results.add(rows)
    hedge = np.linalg.solve(repriced.by_zero[curve.name].T, slopes[curve.name].T).T
    for name in curve.rests_on:
        if zero := _level(market, name):
            to_today = tents(then[name].offsets_days, zero.offsets_days)
            slopes[name] -= hedge @ repriced.by_zero[name] @ to_today
    return hedge * repriced.by_quote * quoted.tick


def _through_rates(
    market: Market, curve: CurveBlock, quotes: _Quotes, slopes: dict[str, Floats]
) -> Floats:
    """Return the DV01s [desk, quote] of a curve that is quoted as rates or spreads.

    A rate r compounded f times a year has dz/dr = exp(-z/f), and a spread adds to such a rate. The
    `slopes` of a base curve are updated.
    """
    zero = _level(market, curve.name)
    per_year = PERIODS_PER_YEAR.get(curve.spec.compounding, np.inf)
    assert zero
    by_rate = slopes[curve.name] * np.exp(-zero.linear().at(zero.offsets_days) / per_year)
    if curve.base and (base := _level(market, curve.base.name)):
        growth = np.exp(base.linear().at(zero.offsets_days) / per_year)
        slopes[curve.base.name] += (by_rate * growth) @ tents(zero.offsets_days, base.offsets_days)
    sign = 1 if curve.spec.quote == "breakeven" else -1
    return sign * BASIS_POINT * by_rate @ tents(zero.offsets_days, quotes.offsets_days)
