"""Summarise the tests of a series of forecasts in plain words."""

from ...schemas.messages.message import Message
from .statistics import Statistics

_LEVEL = 0.05
# With fewer independent exceptions to expect, even a model that is far out usually passes.
_FEWEST_EXPECTED = 2.0
# One large move of the market is no evidence, however soon it comes.
_FEWEST_OBSERVED = 2.0
_TOLERANCE = 1.5
"""The forecasts hold only if the rate's whole interval lies within this factor of its target."""


def verdict(found: Statistics) -> Message:
    """Return the finding, followed by the counts that it rests on and the rate's interval."""
    if not found.observations:
        return Message("backtest_no_risk") if found.idle_days else Message("backtest_no_days")
    missing, idle = found.missing_days, found.idle_days
    counts = Message(
        "backtest_verdict",
        finding=_finding(found),
        exceptions=Message("backtest_exceptions", count=found.exceptions),
        days=Message("backtest_days", count=found.observations),
        expected=round(found.expected_exceptions, 2),
        missing=Message("backtest_missing_days", count=missing) if missing else "",
        idle=Message("backtest_idle_days", count=idle) if idle else "",
    )
    (low, target, high), rate = _interval(found), found.exception_rate_pct
    low = round(low, 3)  # Or else it could be printed with an exponent.
    return Message(
        "backtest_verdict_with_rate", verdict=counts, rate=rate, target=target, low=low, high=high
    )


def _interval(found: Statistics) -> tuple[float, float, float]:
    """Return the interval's lower end, the target rate and the upper end, in percent."""
    assert found.rate_low_pct is not None and found.rate_high_pct is not None
    target = 100 * found.expected_exceptions / found.observations
    return found.rate_low_pct, target, found.rate_high_pct


def _finding(found: Statistics) -> Message:
    is_short = found.expected_exceptions / found.inflation < _FEWEST_EXPECTED
    has_evidence = not is_short or found.exceptions / found.inflation >= _FEWEST_OBSERVED
    if has_evidence and (faults := _faults(found)):
        return faults
    if is_short and not (has_evidence and found.zone != "green"):
        if found.inflation > 1:
            return Message("backtest_too_few_with_overlap")
        return Message("backtest_too_few_observations")
    if found.zone != "green":
        return Message("backtest_more_than_usual")
    if _rejects(found.kupiec_p):
        return Message("backtest_fewer_than_usual")
    low, target, high = _interval(found)
    if low < target / _TOLERANCE or high > target * _TOLERANCE:
        if found.inflation > 1:
            return Message("backtest_inconclusive_with_overlap")
        return Message("backtest_inconclusive")
    if _rejects(found.independence_p):
        return Message("backtest_evenly_spaced")
    return Message("backtest_holds")


def _faults(found: Statistics) -> Message | None:
    """Return one sentence on all tests that reject the forecasts, or None if none does."""
    faults = None
    low, target, high = _interval(found)
    if low > target:
        faults = Message("backtest_too_many_exceptions")
    elif high < target:
        faults = Message("backtest_too_few_exceptions")
    elif _rejects(found.kupiec_p) and found.exceptions > found.expected_exceptions:
        faults = Message("backtest_borderline")
    if found.clustered and _rejects(found.independence_p):
        if faults:
            faults = Message("backtest_and_clusters", faults=faults)
        else:
            faults = Message("backtest_clusters")
    if _rejects(found.es_p):
        if faults:
            return Message("backtest_and_shortfall_exceeded", faults=faults)
        return Message("backtest_shortfall_exceeded")
    return faults


def _rejects(p: float | None) -> bool:
    return p is not None and p < _LEVEL
