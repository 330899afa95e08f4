"""Compute each desk's figures: the headlines, and those by model, risk class and currency."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy

from ...schemas.arrays import Floats, Texts
from ...schemas.results.result_builder import Results
from ...schemas.results.risk import CurrencyRows, DeskRows, DistributionRows, RiskRows
from ...schemas.results.table import texts
from ..conventions.units import BASIS_POINT
from ..holdings.preparation import Holdings
from ..numerics.quantiles import Tail
from ..parameters.risk_measures import RiskMeasure, headline, risk_measures
from ..portfolio.parts import desks_without_positions
from .coverage import Coverage, incompleteness
from .durations import desk_durations
from .forecasts import Forecaster
from .position_statistics import PortfolioWithFigures
from .relative_risk import add_relative_risk
from .sample_warnings import desk_sample_warnings
from .sensitivities import desk_sensitivities

_HISTOGRAM_BINS = 40


def add_desks(
    results: Results,
    valued: PortfolioWithFigures,
    forecaster: Forecaster,
    holdings: Holdings,
    coverage: Coverage,
    is_wanted: Callable[[RiskMeasure], bool] = lambda measure: True,
) -> dict[RiskMeasure, Tail]:
    """Add the desks' own and relative figures, and return each forecast's losses by desk.

    `is_wanted` lets a what-if skip the forecasts that it does not need.
    """
    groups, desks, today = valued.groups, valued.groups.desks, valued.market.today
    sensitivities = desk_sensitivities(valued)
    durations, balance = desk_durations(valued.money, groups)
    figures = sensitivities._asdict() | durations._asdict() | balance._asdict()
    figures[DeskRows.cs01.name] = cs01 = valued.money.cs01.sum(axis=1) @ groups.to_desks
    if (factors := valued.market.factors).is_real.any():
        is_real = np.flatnonzero(factors.is_real[factors.block_of[factors.rates]])
        figures["breakeven_dv01"] = (
            BASIS_POINT * valued.revaluation.delta[:, is_real].sum(axis=1) @ groups.to_desks
        )
    if factors.volatilities:
        figures["vega"] = valued.revaluation.vega().sum(axis=1) @ groups.to_desks
    results.add(
        RiskRows(
            as_of=today,
            desk=desks.names,
            measure=texts(figures)[:, None],
            model=None,
            horizon_days=None,
            confidence=None,
            value=np.array([*figures.values()]),
            standard_error=None,
        )
    )
    tails = _add_forecasts(results, forecaster, is_wanted)
    for warning in desk_sample_warnings(forecaster, tails):
        results.warn(today, warning)
    zp, var = (tails[headline(forecaster.parameters, name)] for name in ("zp", "var"))
    reasons = incompleteness(holdings, valued, coverage)
    add_relative_risk(results, valued, forecaster, tails, reasons)
    is_complete = np.array([reason is None for reason in reasons])
    # A complete desk without positions, as before a what-if opens it, is truly worth zero.
    empty = desks_without_positions(valued.parts)
    results.withhold(today, set(empty).difference(desks.names[is_complete]))
    results.add(
        DeskRows(
            as_of=today,
            desk=desks.names,
            parent_desk=desks.parents,
            is_leaf=desks.is_leaf,
            pv=sensitivities.pv,
            dv01=sensitivities.dv01,
            cs01=cs01,
            modified_duration=durations.modified_duration,
            duration_gap=balance.duration_gap,
            zp=zp.quantile,
            var=var.quantile,
            es=var.shortfall,
            zp_es=zp.shortfall,
            is_complete=is_complete,
            incomplete_reason=reasons,
            positions_as_of=coverage.oldest(desks, today),
            notional=valued.money.gross.sum(axis=1) @ groups.to_desks,
            net_notional=valued.money.gross @ [1, -1] @ groups.to_desks,
        )
    )
    return tails


def _add_forecasts(
    results: Results, forecaster: Forecaster, is_wanted: Callable[[RiskMeasure], bool]
) -> dict[RiskMeasure, Tail]:
    """Add and return the forecasts that the settings ask for, each with its expected shortfall."""
    parameters, groups = forecaster.parameters, forecaster.priced.groups
    tails, shortfalls = {}, set()

    def add(name: str, forecast: RiskMeasure, value: Floats, error: Floats | None = None) -> None:
        rows = RiskRows(
            as_of=forecaster.priced.market.today,
            desk=groups.desks.names,
            measure=name,
            model=forecast.model,
            horizon_days=forecast.horizon_days,
            confidence=forecast.confidence,
            value=value,
            standard_error=error,
        )
        results.add(rows, where=np.isfinite(value))

    wanted = risk_measures(parameters, "var") + risk_measures(parameters, "zp")
    zp, classes = headline(parameters, "zp"), forecaster.estimates.factors.classes
    for measure in filter(is_wanted, wanted):
        tails[measure] = tail = forecaster.tail(measure, groups.to_desks)
        add(measure.measure, measure, tail.quantile, tail.standard_error)
        if measure[1:] not in shortfalls:
            shortfalls.add(measure[1:])
            add("es", measure, tail.shortfall)
    for name in classes:
        if is_wanted(zp._replace(measure=f"zp_{name}")):
            tail = forecaster.tail(zp, groups.to_desks, name) if len(classes) > 1 else tails[zp]
            add(f"zp_{name}", zp, tail.quantile, tail.standard_error)
    return tails


def add_currencies(results: Results, forecaster: Forecaster) -> None:
    """Add each desk's figures by currency, with its gain if that currency rises by 1%."""
    priced, parameters = forecaster.priced, forecaster.parameters
    groups, factors, delta = priced.groups, priced.market.factors, priced.revaluation.delta
    count, entries = len(factors.currencies), groups.to_desks.tocoo()
    fx_delta = np.zeros((len(groups.desks), count))
    fx_delta[:, 1:] = groups.to_desks.T @ delta[:, factors.fx_factor[1:]] / 100
    pair_of_entry = entries.col * count + groups.currency[entries.row]
    pairs = np.union1d(pair_of_entry, np.flatnonzero(fx_delta))
    if not len(pairs):
        return
    desk, currency = np.divmod(pairs, count)
    cells = entries.row, np.searchsorted(pairs, pair_of_entry)
    sums = scipy.sparse.csr_array((entries.data, cells), (len(groups), len(pairs)))
    rows = CurrencyRows(
        as_of=priced.market.today,
        desk=groups.desks.names[desk],
        currency=texts(factors.currencies)[currency],
        fx_rate=priced.market.fx[currency],
        pv=priced.revaluation.values @ sums,
        dv01=priced.revaluation.dv01 @ sums,
        fx_delta=fx_delta[desk, currency],
        zp=forecaster.tail(headline(parameters, "zp"), sums).quantile,
        var=forecaster.tail(headline(parameters, "var"), sums).quantile,
    )
    results.add(rows)


def add_distribution(results: Results, forecaster: Forecaster, zp: Floats) -> None:
    """Add a histogram of each desk's simulated P&L under the headline ZP model.

    The bins are of equal width. `zp` is each desk's ZP; a desk without one gets no histogram.
    """
    groups, measure = forecaster.priced.groups, headline(forecaster.parameters, "zp")
    pnl = groups.to_desks.T @ forecaster.pnl(measure).T
    today = forecaster.priced.market.today
    for desks, rows in forecaster.windows(measure, groups.to_desks):
        desks = desks & np.isfinite(zp)
        if desks.any():
            _add_bins(results, today, groups.desks.names[desks], pnl[desks, rows])


def _add_bins(results: Results, today: int, desks: Texts, pnl: Floats) -> None:
    low = pnl.min(axis=1, keepdims=True)
    width = (pnl.max(axis=1, keepdims=True) - low) / _HISTOGRAM_BINS
    bins = np.minimum((pnl - low) / np.maximum(width, 1e-300), _HISTOGRAM_BINS - 1).astype(int)
    cells = bins + _HISTOGRAM_BINS * np.arange(len(pnl))[:, None]
    counts = np.bincount(cells.ravel(), minlength=len(pnl) * _HISTOGRAM_BINS).reshape(len(pnl), -1)
    rows = DistributionRows(
        as_of=today,
        desk=desks[:, None],
        pnl_from=low + width * np.arange(_HISTOGRAM_BINS),
        pnl_to=low + width * np.arange(1, _HISTOGRAM_BINS + 1),
        share_pct=100 * counts / pnl.shape[1],
    )
    results.add(rows, where=width > 0)
