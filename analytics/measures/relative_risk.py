"""Compute each desk's risk against its benchmark.

The active book is the desk less k times the benchmark, where k = PV(desk) / PV(benchmark). It is
one more weighted sum of the groups, so its forecasts come from the desks' own scenarios.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import scipy

from ...schemas.arrays import Bools, Floats, Texts
from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ...schemas.misspellings import nearest
from ...schemas.results.funds import RelativeRows
from ...schemas.results.result_builder import Results
from ...schemas.results.risk import RiskRows
from ...schemas.results.table import texts
from ..conventions.units import BASIS_POINT
from ..numerics.quantiles import ROUNDING_NOISE, Tail
from ..numerics.ratios import ratio
from ..parameters.benchmarks import Benchmarks
from ..parameters.risk_measures import RiskMeasure, headline
from .coverage import Coverage
from .durations import NEGLIGIBLE_SHARE
from .forecasts import Forecaster
from .position_statistics import PortfolioWithFigures

_BUSINESS_DAYS_A_YEAR = 250


def with_empty_benchmarks(
    coverage: Coverage, valued: PortfolioWithFigures, benchmarks: Benchmarks
) -> Coverage:
    """Return the coverage in which each desk whose benchmark holds nothing is incomplete.

    The desks above it then are too, and rightly: a misspelt benchmark's positions count in TOTAL.
    """
    desks, values = valued.groups.desks, _positive_values(valued)
    reasons = {
        desk: _holds_nothing(benchmark, values)
        for desk, benchmark in benchmarks.pairs_among(desks.names).items()
        if desk in desks.index and np.isnan(values.get(benchmark, np.nan))
    }
    return replace(coverage, reasons={**reasons, **coverage.reasons})


def unused_benchmarks(
    valued: PortfolioWithFigures, benchmarks: Benchmarks
) -> Iterator[DataWarning]:
    """Warn of each desk in `[benchmarks]` that the date does not have."""
    desks = valued.groups.desks
    for desk, benchmark in benchmarks.pairs_among(desks.names).items():
        if desk not in desks.index:
            message = Message("benchmark_of_absent_desk", desk=desk, benchmark=benchmark)
            yield DataWarning("unused_benchmark", _with_hint(message, desk, [*desks.names]))


def add_relative_risk(
    results: Results,
    valued: PortfolioWithFigures,
    forecaster: Forecaster,
    tails: Mapping[RiskMeasure, Tail],
    incomplete: Texts,
) -> None:
    """Add the relative figures of each desk that has a benchmark, for each VaR among `tails`.

    `incomplete` has each desk's reason, or None. A benchmark that has one gives no figure.
    """
    groups, today, parameters = valued.groups, valued.market.today, forecaster.parameters
    index, values = groups.desks.index, _positive_values(valued)
    pairs = parameters.benchmark_desks.pairs_among(index)
    if not (pairs := {desk: benchmark for desk, benchmark in pairs.items() if desk in index}):
        return
    reasons = texts(
        _why_incomparable(desk, other, values, incomplete[index[other]] if other in index else None)
        for desk, other in pairs.items()
    )
    is_known: Bools = np.array([reason is None for reason in reasons])
    desk = np.array([index[name] for name in pairs])
    benchmark = np.array([index.get(name, 0) for name in pairs.values()])
    value = np.array([*values.values()])
    scale = np.where(is_known, value[desk] / value[benchmark], np.nan)
    known = np.where(is_known, 1.0, np.nan)
    scaled = groups.to_desks[:, benchmark] @ scipy.sparse.diags_array(np.nan_to_num(scale))
    active = scipy.sparse.csr_array(groups.to_desks[:, desk] - scaled)

    forecasts: dict[RiskMeasure, tuple[Floats, Floats]] = {}
    for forecast in (forecast for forecast in tails if forecast.measure == "var"):
        own, other = tails[forecast].quantile[desk], scale * tails[forecast].quantile[benchmark]
        var_ratio = ratio(own, np.maximum(other, 0), ROUNDING_NOISE)
        forecasts[forecast] = forecaster.tail(forecast, active).quantile * known, var_ratio
        for name, figure in zip(("active_var", "var_ratio"), forecasts[forecast], strict=True):
            cells = forecast._replace(measure=name)._asdict()
            rows = RiskRows(
                as_of=today, desk=texts(pairs), value=figure, standard_error=None, **cells
            )
            results.add(rows, where=np.isfinite(figure))

    var = headline(parameters, "var")
    (active_var, var_ratio), dv01 = forecasts[var], valued.revaluation.dv01 @ active * known
    for is_missing, why in (
        (np.isnan(active_var), Message("relative_risk_lacks_history")),
        (np.isnan(var_ratio), Message("benchmark_has_no_var")),
    ):
        reasons[is_missing & ~reasons.astype(bool)] = texts([why])
    deviation = _daily_deviations(forecaster, var, active) * known
    rows = RelativeRows(
        as_of=today,
        desk=texts(pairs),
        benchmark=texts(pairs.values()),
        benchmark_scale=scale,
        active_dv01=dv01,
        active_duration=dv01 / BASIS_POINT / value[desk],
        tracking_error_pct=100 * deviation * np.sqrt(_BUSINESS_DAYS_A_YEAR) / value[desk],
        active_var=active_var,
        var_ratio=var_ratio,
        reason=reasons,
    )
    results.add(rows)


def _daily_deviations(
    forecaster: Forecaster, var: RiskMeasure, sums: scipy.sparse.csr_array
) -> Floats:
    """Return the standard deviation of each column's one-day P&L in the scenarios of VaR."""
    daily, deviations = var._replace(horizon_days=1), np.full(sums.shape[1], np.nan)
    pnl = sums.T @ forecaster.pnl(daily).T
    for columns, rows in forecaster.windows(daily, sums):
        if pnl[:, rows].shape[1] > 1:
            deviations[columns] = pnl[columns, rows].std(axis=1, ddof=1)
    lacks_history = forecaster.lacks_history.any(axis=1) @ abs(sums) > 0
    return np.where(lacks_history, np.nan, deviations)


def _positive_values(valued: PortfolioWithFigures) -> dict[str, float]:
    """Return each desk's value by its name, or NaN if it is negative or too near zero to scale."""
    to_desks = valued.groups.to_desks
    value = valued.revaluation.values @ to_desks
    is_positive = value > NEGLIGIBLE_SHARE * valued.money.gross.sum(axis=1) @ to_desks
    return dict(zip(valued.groups.desks.names, np.where(is_positive, value, np.nan), strict=True))


def _why_incomparable(
    desk: str, benchmark: str, values: Mapping[str, float], incomplete: str | None
) -> Message | None:
    """Return why a desk cannot be compared with its benchmark, or None if it can."""
    if incomplete:
        return Message("benchmark_is_incomplete", benchmark=benchmark, reason=incomplete)
    if np.isnan(values.get(benchmark, np.nan)):
        return _holds_nothing(benchmark, values)
    return Message("desk_has_no_value_to_scale_to") if np.isnan(values[desk]) else None


def _holds_nothing(benchmark: str, values: Mapping[str, float]) -> Message:
    if benchmark in values:
        return Message("benchmark_has_no_value", benchmark=benchmark)
    return _with_hint(Message("benchmark_is_absent", benchmark=benchmark), benchmark, [*values])


def _with_hint(message: Message, desk: str, known: list[str]) -> Message:
    similar = nearest(desk, known)
    return Message("benchmark_desk_hint", problem=message, nearest=similar) if similar else message
