"""Run the statistical tests on one series of forecasts. Arrays have one entry a business day."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from ...schemas.arrays import Bools, Floats, Ints
from ..numerics.quantiles import ROUNDING_NOISE
from .overlap import (
    count_probabilities,
    exception_correlations,
    overlapping_pairs,
    variance_inflation,
)

_ZONES = ("green", "amber", "red")
_ZONES_FROM = (0.95, 0.9999)
_WINDOW = 250
_INTERVAL_TAIL = 0.025
_FEWEST_EPISODES = 3
# Pairs of exceptions are correlated about as single ones to this power. Found by simulation:
# 2, as for independent factors, rejects a true model too often.
_PAIR_POWER = 1.5


@dataclass(frozen=True)
class Statistics:
    """The test results of one series. A field is None where its test has too little data."""

    observations: int = 0
    missing_days: int = 0
    idle_days: int = 0
    exceptions: int = 0
    expected_exceptions: float = 0.0
    inflation: float = 1.0
    exception_rate_pct: float | None = None
    rate_low_pct: float | None = None
    rate_high_pct: float | None = None
    kupiec_lr: float | None = None
    kupiec_p: float | None = None
    independence_p: float | None = None
    clustered: bool = False
    conditional_coverage_p: float | None = None
    es_ratio: float | None = None
    es_p: float | None = None
    quantile_loss: float | None = None
    zone: str | None = None
    red_windows_pct: float | None = None


def series_statistics(
    loss: Floats, value: Floats, es: Floats, horizon_days: int, confidence: float
) -> Statistics:
    """Run every test on the forecasts `value` and `es`. NaN marks a day without a figure."""
    rate = 1 - confidence
    no_loss, no_value = np.isnan(loss), np.isnan(value)
    missing_days = int(np.count_nonzero(no_loss != no_value))
    # A desk without risk cannot have an exception, so such a day is no trial.
    idle = (np.abs(loss) <= ROUNDING_NOISE) & (np.abs(value) <= ROUNDING_NOISE)
    idle_days = int(np.count_nonzero(idle))
    observed = ~(no_loss | no_value | idle)
    days = int(np.count_nonzero(observed))
    if not days:
        zone = _ZONES[0] if idle_days else None
        return Statistics(missing_days=missing_days, idle_days=idle_days, zone=zone)

    hit = (loss > value) & observed
    count = int(np.count_nonzero(hit))
    pairs = overlapping_pairs(observed, horizon_days)
    correlations = exception_correlations(horizon_days, rate)
    inflation = variance_inflation(days, pairs, correlations)
    kupiec_lr, kupiec_p = _kupiec(count, days, rate, inflation)
    independence_p = coverage_p = None
    markov_lr, clustered = _christoffersen(hit, observed, horizon_days)
    if markov_lr is not None:
        markov_lr /= variance_inflation(days, pairs, correlations**_PAIR_POWER)
        independence_p = _chi_square_p(markov_lr)
        coverage_lr = kupiec_lr if inflation == 1 else float(scipy.special.ndtri(kupiec_p / 2)) ** 2
        coverage_p = math.exp(-(coverage_lr + markov_lr) / 2)
    es_ratio, es_p = _shortfall_test(loss, es, hit, horizon_days)
    rate_low, rate_high = rate_interval(count, days, inflation)
    return Statistics(
        observations=days,
        missing_days=missing_days,
        idle_days=idle_days,
        exceptions=count,
        expected_exceptions=round(days * rate, 9),
        inflation=inflation,
        exception_rate_pct=100 * count / days,
        rate_low_pct=100 * rate_low,
        rate_high_pct=100 * rate_high,
        kupiec_lr=kupiec_lr,
        kupiec_p=kupiec_p,
        independence_p=independence_p,
        clustered=clustered,
        conditional_coverage_p=coverage_p,
        es_ratio=es_ratio,
        es_p=es_p,
        quantile_loss=float(quantile_losses(loss, value, confidence)[observed].sum()) / days,
        zone=_ZONES[sum(count >= start for start in _zone_starts(days, rate, inflation))],
        red_windows_pct=_red_windows_pct(hit[observed], rate, pairs, correlations),
    )


def rate_interval(count: int, days: int, inflation: float) -> tuple[float, float]:
    """Return Clopper and Pearson's 95% interval of the rate of x exceptions in n days.

    It runs from the 2.5% quantile of Beta(x, n - x + 1) to the 97.5% quantile of Beta(x + 1,
    n - x). With overlap, x and n are first divided by the inflation of the count's variance, which
    gives the independent days that the series is worth.
    """
    hits, misses = count / inflation, (days - count) / inflation
    low = scipy.special.betaincinv(hits, misses + 1, _INTERVAL_TAIL) if hits else 0
    high = scipy.special.betaincinv(hits + 1, misses, 1 - _INTERVAL_TAIL) if misses else 1
    return float(low), float(high)


def quantile_losses(loss: Floats, value: Floats, confidence: float) -> Floats:
    """Return each day's quantile loss, whose mean is least for forecasts of the true quantile.

    It is (loss - value) (confidence - [loss <= value]).
    """
    return (loss - value) * (confidence - (loss <= value))


def _chi_square_p(statistic: float) -> float:
    return math.erfc(math.sqrt(statistic / 2))


def _kupiec(count: int, days: int, rate: float, inflation: float) -> tuple[float, float]:
    """Return the likelihood ratio of Kupiec's test of the number of exceptions, and its p-value.

    For x exceptions in n days at the rate p, LR = 2 (x log(x / np) + (n - x) log((n - x) / (n -
    np))). Without overlap, LR is chi-square. With overlap, the p-value is the probability of a
    count whose LR is at least as large.
    """
    counts = np.arange(days + 1)
    fit = scipy.special.rel_entr(counts, days * rate) + scipy.special.rel_entr(
        days - counts, days * (1 - rate)
    )
    lr = np.maximum(2 * fit, 0)
    if inflation == 1:
        return float(lr[count]), _chi_square_p(lr[count])
    p = count_probabilities(days, rate, inflation)[lr >= lr[count]].sum()
    return float(lr[count]), min(float(p), 1.0)


def _christoffersen(hit: Bools, observed: Bools, lag: int) -> tuple[float | None, bool]:
    """Return the likelihood ratio of Christoffersen's test, and whether exceptions cluster.

    It tests independence in the 2 x 2 table of exceptions `lag` days apart. They cluster if one
    exception makes the next more likely.
    """
    paired = observed[:-lag] & observed[lag:]
    before, after = hit[:-lag] & paired, hit[lag:] & paired
    n, first, second, both = (
        int(np.count_nonzero(days)) for days in (paired, before, after, before & after)
    )
    if not n:
        return None, False
    cells = both, first - both, second - both, n - first - second + both, n
    margins = first, n - first, second, n - second
    fit = sum(k * math.log(k) for k in cells if k) - sum(k * math.log(k) for k in margins if k)
    return max(2 * fit, 0.0), both * n > first * second


def _shortfall_test(
    loss: Floats, es: Floats, hit: Bools, horizon_days: int
) -> tuple[float | None, float | None]:
    """Return the ratio of losses to expected shortfalls on days of exception, and a p-value.

    The p-value is that of a one-sided t test that (loss - es) / es has mean zero on those days.
    Exceptions whose horizons overlap count as one episode.
    """
    days = np.flatnonzero(hit & (es > 0))
    if not len(days):
        return None, None
    loss, es = loss[days], es[days]
    ratio = float(loss.sum() / es.sum())
    starts = np.flatnonzero(days[1:] - days[:-1] >= horizon_days) + 1
    episodes = len(starts) + 1
    if episodes < _FEWEST_EPISODES:
        return ratio, None
    residual = loss / es - 1
    total = residual.sum()
    sums = np.add.reduceat(residual - total / len(days), np.concatenate([[0], starts]))
    error = math.sqrt(sums @ sums * episodes / (episodes - 1))
    return ratio, float(scipy.special.stdtr(episodes - 1, -total / error)) if error else None


def _zone_starts(days: int, rate: float, inflation: float) -> list[int]:
    """Return the counts at which the amber and red zones begin. A count of zero is always green."""
    cumulative = count_probabilities(days, rate, inflation).cumsum()
    return np.maximum(np.searchsorted(cumulative, _ZONES_FROM), 1).tolist()


def _red_windows_pct(hit: Bools, rate: float, pairs: Ints, correlations: Floats) -> float | None:
    """Return the percentage of rolling 250-day windows that are in the red zone.

    The horizons in each window are taken to overlap as densely as in the whole series.
    """
    if len(hit) < _WINDOW:
        return None
    lags = np.arange(1, len(pairs) + 1)
    in_window = pairs * np.maximum(_WINDOW - lags, 0) / np.maximum(len(hit) - lags, 1)
    red = _zone_starts(_WINDOW, rate, variance_inflation(_WINDOW, in_window, correlations))[-1]
    running = np.concatenate([[0], hit.cumsum()])
    counts = running[_WINDOW:] - running[:-_WINDOW]
    return 100 * int(np.count_nonzero(counts >= red)) / len(counts)
