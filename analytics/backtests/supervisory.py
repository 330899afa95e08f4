"""Run the supervisor's count, desk-level test and P&L attribution on the last 250 business days."""

from typing import Any

import numpy as np
import polars as pl

from ...schemas.arrays import Days, Floats
from ..numerics.quantiles import ROUNDING_NOISE

WINDOW_DAYS = 250
_FEWEST_DAYS = 60
"""With fewer days, a single day moves the Kolmogorov-Smirnov distance by much of its threshold."""
_ADDENDS = (0, 0, 0, 0, 0, 0.40, 0.50, 0.65, 0.75, 0.85, 1)
"""The addend to a multiplier of at least 3, by the number of exceptions (CRR Article 366)."""
_REGIME = "CRR 366"
"""The regulation that `_ADDENDS` follows."""
_FRTB_ADDENDS = (0, 0, 0, 0, 0, 0.20, 0.26, 0.33, 0.38, 0.42, 0.50)
"""The addend to a multiplier of 1.5, by the number of exceptions (CRR Article 325bf(6))."""
_CONFIDENCE, _LOWER_CONFIDENCE = 0.99, 0.975
_MOST_EXCEPTIONS, _MOST_EXCEPTIONS_975 = 12, 30
"""The most exceptions with which a desk passes, at 99% and at 97.5% (CRR Article 325bf(3))."""

Daily = dict[int, float]
"""Figures by the day of their forecast."""
Cells = dict[str, Any]
"""Some cells of one row of the backtest table, by the name of their column."""


def attribution(pnl: Floats, model_pnl: Floats) -> Cells:
    """Return Spearman's correlation, the Kolmogorov-Smirnov distance, and the test's zone.

    The thresholds are set for 250 days, so there is no zone with fewer.
    """
    ranks = np.array([pl.Series(series).round(5).rank().to_numpy() for series in (pnl, model_pnl)])
    correlation = float(np.corrcoef(ranks)[0, 1]) if np.ptp(ranks, axis=1).all() else 0.0
    both = np.concatenate([pnl, model_pnl])
    # Days without a move must tie, whatever rounding leaves of their P&L.
    reach = both + ROUNDING_NOISE
    counts = [np.searchsorted(np.sort(series), reach, side="right") for series in (pnl, model_pnl)]
    distance = float(np.abs(counts[0] - counts[1]).max() / len(pnl))
    if len(pnl) < WINDOW_DAYS:
        zone = None
    elif correlation < 0.70 or distance > 0.12:
        zone = "red"
    else:
        zone = "green" if correlation > 0.80 and distance < 0.09 else "amber"
    return {
        "spearman_correlation": correlation,
        "ks_distance": distance,
        "attribution_zone": zone,
        "attribution_days": len(pnl),
    }


def supervisors_count(var: Daily, var_975: Daily, pnl: dict[str, Daily], days: Days) -> Cells:
    """Return the exceptions of one-day VaR, their addends to capital, and the desk-level test.

    A count is the greater of those on hypothetical and on actual P&L. A day without VaR or P&L is
    an exception. Actual P&L is the reported one from the day on which that begins, and the realised
    one before. VaR at 97.5% is optional, so it is counted from its first forecast on.

    A desk fails as soon as a count is too high, but passes only on 250 days of both confidences and
    both kinds of P&L.
    """
    reported = pnl.get("reported", {})
    actual = {d: x for d, x in pnl.get("realised", {}).items() if d < min(reported, default=d + 1)}
    outcomes = [series for series in (pnl.get("hypothetical"), actual | reported) if series]

    def exceptions(forecasts: Daily, counted: Days) -> int:
        return max(
            sum(
                not -series.get(day, np.nan) <= forecasts.get(day, np.nan) + ROUNDING_NOISE
                for day in counted.tolist()
            )
            for series in outcomes or pnl.values()
        )

    days_975 = days[days >= min(var_975, default=np.inf)]
    count, count_975 = exceptions(var, days), exceptions(var_975, days_975)
    if count > _MOST_EXCEPTIONS or count_975 > _MOST_EXCEPTIONS_975:
        desk_test = "failed"
    else:
        is_whole = len(days_975) == WINDOW_DAYS and len(outcomes) == 2
        desk_test = "passed" if is_whole else "incomplete"
    return {
        "supervisor_days": len(days),
        "supervisor_exceptions_975": count_975 if var_975 else None,
        "desk_test": desk_test,
        "supervisor_exceptions": count,
        "supervisor_zone": "green" if count < 5 else "amber" if count < 10 else "red",
        "supervisor_addend": _ADDENDS[min(count, 10)],
        "supervisor_regime": _REGIME,
        "frtb_addend": _FRTB_ADDENDS[min(count, 10)],
    }


def add_supervisory_cells(
    rows: list[Cells], forecasts: pl.DataFrame, pnl: pl.DataFrame, calendar: Days
) -> None:
    """Add the cells of `attribution` and `supervisors_count` to the rows that they apply to.

    `pnl` includes the kind `risk_theoretical`. `calendar` holds all business days that are known.
    """
    is_daily = pl.col("horizon_days") == 1
    outcomes: dict[str, dict[str, Daily]] = {}
    for (desk, kind), daily_pnl in _by_day(pnl.filter(is_daily), ("desk", "kind"), "pnl").items():
        outcomes.setdefault(desk, {})[kind] = daily_pnl
    vars_, vars_975 = (
        _by_day(
            forecasts.filter(is_daily, measure="var", confidence=level), ("desk", "model"), "value"
        )
        for level in (_CONFIDENCE, _LOWER_CONFIDENCE)
    )
    attributions, counts = {}, {}
    for desk, kinds in outcomes.items():
        model = kinds.pop("risk_theoretical", {})
        for kind, daily_pnl in kinds.items():
            days = sorted(daily_pnl.keys() & model.keys())[-WINDOW_DAYS:]
            sides = np.array([[side[day] for day in days] for side in (daily_pnl, model)])
            if len(days) >= _FEWEST_DAYS and (np.ptp(sides, axis=1) > ROUNDING_NOISE).any():
                attributions[desk, kind] = attribution(*sides)
    for (desk, model), var in vars_.items():
        if kinds := outcomes.get(desk):
            known = [*var, *(day for series in kinds.values() for day in series)]
            days = calendar[(calendar >= min(known)) & (calendar <= max(known))]
            var_975 = vars_975.get((desk, model), {})
            counts[desk, model] = supervisors_count(var, var_975, kinds, days[-WINDOW_DAYS:])
    for row in rows:
        if row["horizon_days"] == 1:
            row |= attributions.get((row["desk"], row["kind"]), {})
            if row["measure"] == "var" and row["confidence"] == _CONFIDENCE:
                row |= counts.get((row["desk"], row["model"]), {})


def _by_day(rows: pl.DataFrame, keys: tuple[str, str], column: str) -> dict[tuple[str, str], Daily]:
    """Return a column's figures by day, for each pair of keys."""
    series = rows.drop_nulls(column).group_by(keys).agg(pl.col("as_of").to_physical(), column)
    return {
        (a, b): dict(zip(days, figures, strict=True)) for a, b, days, figures in series.iter_rows()
    }
