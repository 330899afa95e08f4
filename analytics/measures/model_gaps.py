"""Find the risks that a desk's ZP and VaR leave out, and decide which of them are material.

The size of such a model gap is the loss that a typical error would cause. A gap is material if that
is at least a tenth of the desk's ZP.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

import numpy as np
import polars as pl
import scipy

from ...schemas import terms
from ...schemas.arrays import Bools, Floats, Ints
from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ...schemas.results.result_builder import Results
from ...schemas.results.risk import ModelGapRows
from ..conventions.units import BASIS_POINT
from ..instruments.registry import has_trait
from ..market.snapshot import Market
from ..numerics.quantiles import ROUNDING_NOISE
from ..numerics.sums import scale_rows, summing_matrix
from ..pricers.claims import Claims
from ..pricers.compression import joined_claims
from ..pricing.priced_portfolio import PricedPortfolio
from .credit import NEAR_CURVE, bears_spread
from .forecasts import Forecaster
from .position_gaps import Gap, position_gaps, sums_by_desk
from .position_statistics import PortfolioWithFigures

MATERIAL_SHARE = 0.1
_FAR_FROM_SERIES = 200 * BASIS_POINT
_PRICE_TICK = 1 / 3200
_SPREAD_ERROR_BP, _EXTRAPOLATION_ERROR_BP, _SMILE_ERROR = 30, 20, 0.1
_SLOPE_ERROR_BP, _BASIS_ERROR_BP = 5, 20
_MUCH_NOISE = 0.25
_ALWAYS_WARNED = ("unvalued_option", "deposit_floor")
"""These gaps affect the value as well as ZP, so they raise a warning whatever their size."""


def add_model_gaps(
    results: Results,
    valued: PortfolioWithFigures,
    forecaster: Forecaster,
    zp: Floats,
    ids: pl.Series,
    further: Iterable[Gap] = (),
) -> None:
    """Add each desk's model gaps, and warn of the material ones on the lowest desks with them.

    `zp` is each desk's headline ZP. `ids` are the positions' ids, by `Portfolio.row`.
    `further` gaps are those that only the banking book's rules bring.
    """
    groups, today, desks = valued.groups, valued.market.today, valued.groups.desks.names
    for gap, is_present, is_material in _gaps(valued, forecaster, zp, ids, further):
        rows = ModelGapRows(as_of=today, desk=desks, is_material=is_material, **gap._asdict())
        results.add(rows, where=is_present)
        is_warned = is_present if gap.kind in _ALWAYS_WARNED else is_material
        is_warned_below = np.isin(desks, groups.desks.parents[is_warned & groups.desks.has_parent])
        for number in np.flatnonzero(is_warned & ~is_warned_below):
            message = gap.message if isinstance(gap.message, str) else gap.message[number]
            results.warn(today, DataWarning(gap.kind, message, desks[number]))


def material_gaps(valued: PortfolioWithFigures, forecaster: Forecaster, zp: Floats) -> list[str]:
    """Return the messages of the gaps that are material for a desk, given each desk's `zp`."""
    gaps = (gap for gap, _, matters in _gaps(valued, forecaster, zp, None) if matters.any())
    return [gap.message if isinstance(gap.message, str) else gap.message[0] for gap in gaps]


def _gaps(
    valued: PortfolioWithFigures,
    forecaster: Forecaster,
    zp: Floats,
    ids: pl.Series | None,
    further: Iterable[Gap] = (),
) -> Iterator[tuple[Gap, Bools, Bools]]:
    """Yield each gap with two masks: the desks that have it, and those for which it is material."""
    zp = np.nan_to_num(zp)
    for gap in (
        *_unmoved_spreads(valued),
        *_beyond_last_pillar(valued),
        *_before_first_pillar(valued, zp),
        *_filled_history(forecaster, zp),
        *_without_smile(valued),
        *_without_basis(valued),
        *position_gaps(valued, ids),
        *further,
    ):
        is_present = gap.possible_loss > ROUNDING_NOISE
        yield gap, is_present, is_present & (gap.possible_loss >= MATERIAL_SHARE * zp)


def _unmoved_spreads(valued: PortfolioWithFigures) -> Iterator[Gap]:
    """Yield a gap for each curve from which securities are priced at a wide spread."""
    market, figures, groups = valued.market, valued.figures, valued.groups
    if not figures.cs01.any():
        return
    found: list[tuple[Ints, Ints, Ints, Floats]] = []
    for book in valued.parts:
        allowed = np.where(market.factors.is_credit[book.curve], _FAR_FROM_SERIES, NEAR_CURVE)
        is_far = bears_spread(book, market) & (np.abs(book.spread) > allowed + 1e-12)
        found.append(
            (book.row[is_far], book.group[is_far], book.curve[is_far], book.spread[is_far])
        )
    row, group, curve, spread = map(np.concatenate, zip(*found, strict=True))
    entry, is_alive = valued.find(row)
    # Days before maturity, the rounding of a price is a wide spread.
    worth = np.abs(spread / BASIS_POINT * figures.cs01[entry])
    counts = is_alive & (worth > _PRICE_TICK * np.abs(figures.pv[entry]))
    for number in np.unique(curve[counts]).tolist():
        is_on_curve, name = counts & (curve == number), market.factors.curves[number]
        pv, dv01, cs01 = (
            figure[entry[is_on_curve]] for figure in (figures.pv, figures.dv01, figures.cs01)
        )
        # Gross, as one issuer's spread is no hedge for another's.
        by_desk = sums_by_desk(
            groups, group[is_on_curve], pv, dv01, _SPREAD_ERROR_BP * np.abs(cs01)
        )
        if market.factors.is_credit[number]:
            message = Message("gap_far_from_spread_curve", curve=name)
            yield Gap("proxy", name, message, *by_desk)
        else:
            message = Message("gap_unmoved_spread", curve=name)
            yield Gap("credit_spread", name, message, *by_desk)


def _beyond_last_pillar(priced: PricedPortfolio) -> Iterator[Gap]:
    """Yield a gap for each curve that is extrapolated to payments beyond its last pillar."""
    market = priced.market
    last = market.quoted_days.copy()
    for number, zero in market.extrapolated.items():
        last[number] = zero.last_liquid_days if zero.spread else np.inf

    def curve_of(claims: Claims) -> Ints:
        on_index = np.where(claims.end > last[claims.index], claims.index, -1)
        return np.where(claims.pay > last[claims.curve], claims.curve, on_index)

    for number, days, pv, dv01 in _payments_by_curve(priced, curve_of):
        years = days // 365
        by_year = summing_matrix(years, years.max() + 1) @ dv01
        # Payments that offset each other still depend on the slope between them.
        loss = np.maximum(
            _EXTRAPOLATION_ERROR_BP * np.abs(dv01.sum(axis=0)),
            _SLOPE_ERROR_BP * abs(by_year).sum(axis=0),
        )
        name, tenor = market.factors.curves[number], _quoted_tenors(market, number)[-1]
        message = Message("gap_beyond_last_quote", tenor=tenor, curve=name)
        if number in market.extrapolated and (base := market.history.curves[number].base):
            message = Message("gap_spread_on_extrapolated_curve", curve=name, base=base.name)
        yield Gap("beyond_last_pillar", name, message, pv.sum(axis=0), dv01.sum(axis=0), loss)


def _before_first_pillar(priced: PricedPortfolio, zp: Floats) -> Iterator[Gap]:
    """Yield a gap for each curve that is extrapolated to payments before its first pillar.

    Every book has such payments. They count only where the first rate appears to hedge them, or
    where the curve is one of real rates.
    """
    market, factors = priced.market, priced.market.factors
    first = np.array([market.knots[number][0] for number in range(len(market.curves))])

    def curve_of(claims: Claims) -> Ints:
        return np.where((claims.pay > 0) & (claims.pay < first[claims.curve]), claims.curve, -1)

    delta = priced.groups.to_desks.T @ priced.revaluation.delta
    for number, days, pv, dv01 in _payments_by_curve(priced, curve_of):
        unseen = np.abs((1 - days / first[number]) @ dv01)
        is_hedged = unseen > 2 * BASIS_POINT * np.abs(delta[:, factors.series[number]].sum(axis=1))
        is_hedged |= factors.is_real[number]  # Short real rates lie far from long ones.
        loss = _EXTRAPOLATION_ERROR_BP * unseen
        loss *= is_hedged & (loss >= MATERIAL_SHARE * zp)
        name = factors.curves[number]
        message = Message("gap_before_first_quote", tenor=factors.axes[number][0], curve=name)
        yield Gap("before_first_pillar", name, message, pv.sum(axis=0), dv01.sum(axis=0), loss)


def _payments_by_curve(
    priced: PricedPortfolio, curve_of: Callable[[Claims], Ints]
) -> Iterator[tuple[int, Ints, scipy.sparse.csr_array, scipy.sparse.csr_array]]:
    """Yield each curve with the days of its claims, and their values and DV01s [claim, desk].

    `curve_of` gives each claim a curve, or -1 to leave it out.
    """
    if parts := [*priced.revaluation.claims_where(lambda claims: curve_of(claims) >= 0)]:
        claims, values = joined_claims(parts)
        curves, pv = curve_of(claims), values @ priced.groups.to_desks
        dv01 = scale_rows(pv, claims.durations(priced.market) * BASIS_POINT)
        for number in np.unique(curves).tolist():
            rows = np.flatnonzero(curves == number)
            yield number, claims.pay[rows], pv[rows], dv01[rows]


def _quoted_tenors(market: Market, curve: int) -> tuple[str, ...]:
    """Return the tenors at which a curve is quoted today, or else those of its risk factors."""
    found = market.history.blocks[curve].pillars(market.today)
    return found[0] if found else market.factors.axes[curve]


def _filled_history(forecaster: Forecaster, zp: Floats) -> Iterator[Gap]:
    """Yield a gap for each series whose history is partly filled in.

    Its size is ZP times the share of the desk's first-order variance that comes from filled moves.
    """
    estimates, priced = forecaster.estimates, forecaster.priced
    past, factors, to_desks = estimates.past, estimates.factors, priced.groups.to_desks
    rows = slice(estimates.first_row, None)
    shares = {n: past.filled_share(n, rows) for n in np.flatnonzero(past.is_usable).tolist()}
    if not any(shares.values()):
        return
    delta, imputed = to_desks.T @ priced.revaluation.delta, past.imputed[rows]
    variance = np.maximum(((estimates.moves @ delta.T) ** 2).sum(axis=0), 1e-300)
    for number in (number for number, share in shares.items() if share):
        columns, name = factors.series[number], factors.blocks[number].name
        exposure = delta[:, columns]
        share = np.minimum(((imputed[:, columns] @ exposure.T) ** 2).sum(axis=0) / variance, 1)
        if days := np.count_nonzero(~past.is_observed[rows, number]):
            message = Message(
                "gap_filled_days", series=name, days=days, window=len(estimates.moves)
            )
        else:
            # Neighbouring tenors give the risk of an outright position, but not of a hedged one.
            is_hedged = 2 * np.abs(exposure.sum(axis=1)) < np.abs(exposure).sum(axis=1)
            share *= is_hedged & (share > _MUCH_NOISE)
            message = Message("gap_filled_tenors", series=name)
        is_held = forecaster.is_exposed[:, columns].any(axis=1)
        pv = (priced.revaluation.values * is_held) @ to_desks
        dv01 = -BASIS_POINT * exposure.sum(axis=1) * (number < len(factors.curves))
        yield Gap("filled_history", name, message, pv, dv01, share * np.abs(zp))


def _without_smile(priced: PricedPortfolio) -> Iterator[Gap]:
    """Yield a gap for each volatility series without a smile that has options off the money."""
    groups, found = priced.groups, {}
    for prices in priced.revaluation.prices:
        for number, sums in prices.off_the_money(len(groups)).items():
            found[number] = found.get(number, 0) + sums
    for number, sums in found.items():
        name = priced.market.factors.blocks[number].name
        pv, slope, log_vega = sums @ groups.to_desks
        message = Message("gap_no_smile", series=name)
        yield Gap("no_smile", name, message, pv, slope * BASIS_POINT, _SMILE_ERROR * log_vega)


def _without_basis(priced: PricedPortfolio) -> Iterator[Gap]:
    """Yield a gap for each currency that is exchanged without a cross-currency basis.

    That concerns FX forwards and cross-currency legs. Each row of a swap counts as one half.
    """
    market, groups, factors = priced.market, priced.groups, priced.market.factors
    found: dict[int, Floats] = {}
    for book in priced.parts:
        is_linear = has_trait(book, lambda instrument: instrument.settlement is None)
        is_open = (book.counter_curve >= 0) & is_linear & (book.maturity > market.today)
        if not is_open.any():
            continue
        book = book.take(is_open)
        is_implied = np.isin([book.curve, book.counter_curve], list(factors.implied)).any(axis=0)
        first, other = factors.curve_currency[[book.curve, book.counter_curve]]
        days, has_both = book.maturity - market.today, book[terms.STRIKE_PRICE] > 0
        pv = book.notional * market.curve_fx[book.curve] * market.discount(book.curve, days)
        pv *= np.sign(first - other) * ~is_implied * np.where(has_both, 1, 0.5)
        for currency in np.unique(np.maximum(first, other)).tolist():
            exchanged = pv * (np.maximum(first, other) == currency)
            sums = sums_by_desk(groups, book.group, exchanged, exchanged * days / 365)
            found[currency] = found.get(currency, 0) + sums
    for currency, (pv, slope) in found.items():
        name, dv01 = factors.currencies[currency], slope * BASIS_POINT
        message = Message("gap_no_fx_basis", currency=name)
        yield Gap("fx_basis", name, message, pv, dv01, _BASIS_ERROR_BP * np.abs(dv01))
