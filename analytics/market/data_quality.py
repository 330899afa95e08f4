"""Checks on whether the market data of a date makes sense."""

from collections.abc import Iterator

import numpy as np

from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ...schemas.tenors import tenor_years
from ..conventions.dates import to_date
from ..conventions.trading_days import is_trading_day
from ..conventions.units import BASIS_POINT
from ..parameters.checks import Checks
from .factors.block import FactorBlock
from .factors.curves import CurveBlock
from .history import MarketHistory
from .tenor_jumps import HISTORY_DATES, TenorJump, tenor_jumps

_USUAL_DAYS = 250
_RECENT_DAYS = 20


def market_warnings(history: MarketHistory, today: int, checks: Checks) -> Iterator[DataWarning]:
    """Yield the warnings about the quotes that apply on a day."""
    for block in history.blocks:
        yield from _quote_warnings(block, today)
        yield from _typing_errors(block, today)
    for curve in history.curves:
        yield from _extrapolation_warnings(curve, today)
    yield from _spikes(history, today, checks)


def _quote_warnings(block: FactorBlock, today: int) -> Iterator[DataWarning]:
    """Yield warnings if a series' quotes are unusable, stale, incomplete or repeated."""
    name, series = block.name, block.series
    if today in series.failed_days:
        message = Message("quotes_impossible", series=name, day=to_date(today))
        if others := [other for kind, other in series.keys if kind != "fixings" and other != name]:
            sources = others[0]
            for other in others[1:]:
                sources = Message("series_or_series", first=sources, second=other)
            message = Message("quotes_or_sources_unusable", detail=message, sources=sources)
        yield DataWarning("unusable_curve", message, series=name)
    recent = series.latest_rows(today, _RECENT_DAYS + 1)
    if not recent:
        return
    row = recent[-1]
    last = int(series.days[row])
    since = range(last + 1, min(today, last + 30) + 1)
    if any(is_trading_day(day, block.currency, block.calendar) for day in since):
        yield DataWarning("stale_curve", Message("quotes_stale", series=name, day=to_date(last)))
    if not isinstance(block, CurveBlock) or row == 0:
        return
    count = series.is_quoted[row].sum()
    usual = np.median(series.is_quoted[recent.start : row].sum(axis=1))
    if 2 * count <= usual:
        message = Message(
            "curve_has_few_tenors", curve=name, count=count, day=to_date(last), usual=usual
        )
        yield DataWarning("thin_curve", message, series=name)
    is_same = np.array_equal(series.quotes[row], series.quotes[row - 1], equal_nan=True)
    if is_same and last == today and count > 2:
        before = to_date(series.days[row - 1])
        yield DataWarning("repeated_curve", Message("curve_repeated", curve=name, day=before))


def _extrapolation_warnings(curve: CurveBlock, today: int) -> Iterator[DataWarning]:
    """Warn if a curve cannot be extrapolated, or lacks the tenor that gives its last slope."""
    rules, name = curve.spec.extrapolation, curve.name
    if rules is None:
        return
    if error := curve.extrapolation_error(today):
        yield DataWarning("unusable_curve", error, series=name)
    elif pillars := curve.pillars(today):
        usual = curve.series.usual_tenors(today)
        earlier = usual[: usual.index(rules.last_liquid)]
        if earlier and earlier[-1] not in pillars[0]:
            message = Message(
                "extrapolation_lacks_previous_rate",
                curve=name,
                tenor=earlier[-1],
                day=to_date(today),
            )
            yield DataWarning("thin_curve", message)


def _typing_errors(block: FactorBlock, today: int) -> Iterator[DataWarning]:
    """Warn of each quote that applies on the day and jumps against its neighbours."""
    series = block.series
    for column, expected in _jumps_on(block, today):
        row = series.latest_rows(today, 1)[0]
        message = Message(
            "quote_jumps_against_neighbours",
            series=block.name,
            tenor=series.tenors[column],
            quote=series.quotes[row, column],
            day=to_date(series.days[row]),
            expected=expected,
        )
        yield DataWarning("tenor_jump", message)


def _jumps_on(block: FactorBlock, day: int) -> list[TenorJump]:
    """Return the jumps among the quotes that apply on a day, in the unit of those quotes."""
    series, least = block.series, block.least_tenor_jump
    if least is None or series.quoted_on(day) is None:
        return []
    rows = series.latest_rows(day, HISTORY_DATES + 1)
    quotes = np.where(series.is_quoted[rows], series.quotes[rows], np.nan)
    years = np.array([tenor_years(tenor) for tenor in series.tenors])
    if not block.is_relative:
        return tenor_jumps(quotes, years, least)
    jumps = tenor_jumps(np.log(quotes), years, least)
    return [jump._replace(expected=np.exp(jump.expected)) for jump in jumps]


def _spikes(history: MarketHistory, today: int, checks: Checks) -> Iterator[DataWarning]:
    """Warn of each series whose last daily move is both large and many times its usual size."""
    factors = history.factors_on(today)
    days, recent = history.recent_moves(today, _USUAL_DAYS + 1, factors)
    moves = recent.moves
    if not len(moves):
        return
    latest, past = np.nan_to_num(moves[-1]), moves[:-1]
    usual = np.sqrt(np.nansum(past**2, axis=0) / np.maximum(np.isfinite(past).sum(axis=0), 1))
    for block, columns in zip(factors.blocks, factors.series, strict=True):
        least = (
            checks.spike_bp * BASIS_POINT if isinstance(block, CurveBlock) else block.least_spike
        )
        bound = np.maximum(checks.spike_deviations * usual[columns], least)
        excess = np.abs(latest[columns]) / bound
        if excess.max() > 1 and len(past) and _had_jump(history, block, int(days[-2])):
            # The way back from a typing error is no spike, so the two days count as one.
            excess = np.fmin(excess, np.abs(latest[columns] + past[-1, columns]) / bound)
        if excess.max() > 1:
            worst = columns.start + int(excess.argmax())
            move = latest[worst]
            label = " ".join(filter(None, (block.name, factors.tenor[worst])))
            if block.is_relative:
                message = Message("quote_spike_relative", factor=label, change=np.expm1(move))
            else:
                unit, size = block.unit
                message = Message("quote_spike", factor=label, change=move / size, unit=unit)
            yield DataWarning("spike", message)


def _had_jump(history: MarketHistory, block: FactorBlock, day: int) -> bool:
    """Tell whether a tenor jumped on a day, in a series or in a curve that it is built from."""
    names = block.rests_on if isinstance(block, CurveBlock) else ()
    others = (curve for curve in history.curves if curve.name in names)
    return bool(_jumps_on(block, day)) or any(_had_jump(history, curve, day) for curve in others)
