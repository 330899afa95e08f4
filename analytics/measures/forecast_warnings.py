"""Warn of forecasts that lack history, rest on a doubtful fixing, or show no loss."""

from collections.abc import Iterator

import numpy as np

from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ...schemas.results.market import StressedWindowRows
from ...schemas.results.result_builder import Results
from ..conventions.dates import to_date
from ..conventions.units import BASIS_POINT
from ..market.calibration.swaps import Swaps
from ..market.factors.curves import CurveBlock
from ..numerics.quantiles import ROUNDING_NOISE, Tail
from ..parameters.risk_measures import RiskMeasure
from ..portfolio.desks import TOTAL
from ..scenarios.models.stressed import STRESSED
from .forecasts import Forecaster
from .position_statistics import PortfolioWithFigures

_LEAST_OBSERVED_SHARE = 0.9
_MOST_FIXING_GAP = 25 * BASIS_POINT
_CANCELLED_SHARE = 1e-9
"""Risk below this share of the gross notional is rounding left by positions that cancel."""


def short_histories(forecaster: Forecaster) -> Iterator[DataWarning]:
    """Warn of each series whose history is too short, which leaves desks without a forecast."""
    estimates, factors = forecaster.estimates, forecaster.estimates.factors
    for block, columns in zip(factors.blocks, factors.series, strict=True):
        if forecaster.lacks_history[:, columns].any():
            message = Message(
                "forecast_history_too_short",
                series=block.name,
                days=estimates.history_days[columns.start],
                needed=estimates.days_needed,
            )
            yield DataWarning("short_history", message)


def mismatched_fixings(forecaster: Forecaster) -> Iterator[DataWarning]:
    """Warn each exposed desk of fixings that lie far from the curve's quote for their tenor.

    A fixing helps to set its day's curve, so a wrong one looks like a move of the market.
    """
    estimates, groups = forecaster.estimates, forecaster.priced.groups
    factors, today = estimates.factors, estimates.market.today
    for block, columns in zip(factors.blocks, factors.series, strict=True):
        if not (isinstance(block, CurveBlock) and isinstance(block.quoted, Swaps)):
            continue
        series = block.series
        rows = (series.days >= estimates.past.days.min(initial=today)) & (series.days <= today)
        quotes = np.where(series.is_quoted[rows], series.quotes[rows], np.nan)
        gaps = block.quoted.fixings_less_deposits(series.days[rows], series.tenors, quotes)
        if (days := series.days[rows][np.abs(gaps).round(12) > _MOST_FIXING_GAP]).size:
            message = Message(
                "fixing_far_from_curve_quote",
                curve=block.name,
                count=len(days),
                last=to_date(days[-1]),
            )
            desks = np.unique(groups.desk[forecaster.is_exposed[:, columns].any(axis=1)])
            for desk in groups.desks.names[desks].tolist():
                yield DataWarning("fixing_mismatch", message, desk)


def riskless_forecasts(
    valued: PortfolioWithFigures, tails: dict[RiskMeasure, Tail]
) -> Iterator[DataWarning]:
    """Warn of each desk whose forecast shows no loss although it has open risk."""
    groups, factors = valued.groups, valued.market.factors
    open_risk = np.abs(groups.to_desks.T @ valued.revaluation.delta) @ factors.unit_size
    gross = valued.money.gross.sum(axis=1) @ groups.to_desks
    is_open = open_risk > _CANCELLED_SHARE * gross + ROUNDING_NOISE
    # A forecast of zero has a rounding error in proportion to the size of the book.
    is_nothing = {measure: tail.quantile <= 1e-4 * open_risk for measure, tail in tails.items()}
    for desk in np.flatnonzero(is_open & np.any([*is_nothing.values()], axis=0)):
        names = dict.fromkeys(
            f"{'ZP' if measure.measure == 'zp' else 'VaR'} ({measure.model})"
            for measure in tails
            if is_nothing[measure][desk]
        )
        message = Message("forecast_zero_despite_risk", forecasts=list(names))
        if all(measure.model != STRESSED.name for measure in tails):
            message = Message("forecast_zero_try_stressed", detail=message)
        yield DataWarning("zero_forecast", message, groups.desks.names[desk])


def add_stressed_windows(
    results: Results, forecaster: Forecaster, measures: list[RiskMeasure]
) -> None:
    """Add the window of history that the model `stressed` chose for each of its forecasts.

    A series that lacks more than a tenth of a window's days gets a warning.
    """
    thin: dict[str, None] = {}
    for measure in measures:
        if measure.model != STRESSED.name or not len(forecaster.estimates.moves):
            continue
        estimates = forecaster.estimates.from_whole_history
        chosen = forecaster.scenarios.of(measure)
        past, first = estimates.past, estimates.first_row + chosen.first_row
        rows = slice(first, first + len(chosen.moves) + measure.horizon_days - 1)
        exposed = np.unique(estimates.factors.block_of[forecaster.is_exposed.any(axis=0)]).tolist()
        window = StressedWindowRows(
            as_of=estimates.market.today,
            measure=measure.measure,
            horizon_days=measure.horizon_days,
            confidence=measure.confidence,
            from_date=past.day_before(first),
            to_date=int(past.days[rows][-1]),
            filled_pct=100 * max((past.filled_share(n, rows) for n in exposed), default=0),
        )
        results.add(window)
        for number in exposed:
            if past.is_observed[rows, number].mean() < _LEAST_OBSERVED_SHARE:
                thin[estimates.factors.blocks[number].name] = None
    for name in thin:
        message = Message("stressed_window_filled_in", series=name)
        results.warn(forecaster.priced.market.today, DataWarning("short_history", message, TOTAL))
