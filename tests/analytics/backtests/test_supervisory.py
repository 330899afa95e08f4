"""The supervisor's count of exceptions, and the P&L attribution test."""

import numpy as np
import polars as pl
import pytest
from markets import weekdays
from scipy import stats
from zinsrisk.analytics import backtest

DAYS = weekdays(300)


def outcome(var=1.0, business_days=(), var_975=np.nan, **pnl):
    keys = {"as_of": DAYS, "desk": "A", "horizon_days": 1}
    forecasts = {"measure": "var", "model": "m", "confidence": 0.99, "value": var, "es": 2.0}
    kinds = [
        pl.DataFrame(keys | {"kind": kind, "pnl": of}).fill_nan(None) for kind, of in pnl.items()
    ]
    lower = forecasts | {"confidence": 0.975, "value": var_975}
    forecasts = pl.concat(pl.DataFrame(keys | one) for one in (forecasts, lower)).drop_nans("value")
    rows = backtest(forecasts, pl.concat(kinds).drop_nulls(), business_days)
    assert "risk_theoretical" not in rows["kind"]
    return rows.filter(kind="hypothetical", confidence=0.99).row(0, named=True)


def series(losing=(), lacking=(), usual=0.1):
    values = np.full(len(DAYS), usual)
    values[list(losing)], values[list(lacking)] = -5, np.nan
    return values


def count(row):
    return row["supervisor_exceptions"], row["supervisor_zone"], row["supervisor_addend"]


def test_a_model_that_sees_nothing_is_red():
    pnl = np.random.default_rng(0).standard_normal(len(DAYS))
    assert outcome(hypothetical=pnl, risk_theoretical=0 * pnl)["attribution_zone"] == "red"


def test_two_exceptions_and_ten_days_without_pnl_are_twelve():
    row = outcome(hypothetical=series([100, 200], range(120, 130)))
    assert (row["exceptions"], row["zone"], count(row)) == (2, "green", (12, "red", 1))


@pytest.mark.parametrize(
    ("exceptions", "zone", "addend"),
    [(4, "green", 0), (5, "amber", 0.4), (6, "amber", 0.5), (9, "amber", 0.85), (10, "red", 1)],
)
def test_the_greater_count_of_the_last_250_days_sets_the_addend(exceptions, zone, addend):
    few, many = series([*range(50), 60]), series(range(100, 100 + exceptions))
    for hypothetical, realised in ((few, many), (many, few)):
        assert count(outcome(hypothetical=hypothetical, realised=realised)) == (
            exceptions,
            zone,
            addend,
        )


@pytest.mark.parametrize(
    ("exceptions", "addends"), [(4, (0, 0)), (5, (0.4, 0.2)), (8, (0.75, 0.38)), (14, (1, 0.5))]
)
def test_each_addend_names_its_regime(exceptions, addends):
    row = outcome(hypothetical=series(range(100, 100 + exceptions)))
    assert (row["supervisor_addend"], row["frtb_addend"]) == addends
    assert row["supervisor_regime"] == "CRR 366"


def test_reported_pnl_is_the_actual_one_from_its_first_day():
    pnl = {"realised": series([100, 250]), "reported": series([260, 261], range(200))}
    assert count(outcome(hypothetical=series(), **pnl))[0] == 3


def test_a_day_without_var_counts_and_so_does_a_night_that_was_missed():
    var, pnl = series(lacking=[70, 71, 72], usual=1.0), series(lacking=[72])
    assert count(outcome(var, hypothetical=pnl))[0] == 2
    assert count(outcome(var, DAYS.tolist(), hypothetical=pnl))[0] == 3


@pytest.mark.parametrize(
    ("noise", "scale", "zone"),
    [(0.1, 1, "green"), (0.85, 0.76, "amber"), (2, 1, "red"), (0, 0.4, "red")],
)
def test_attribution_has_scipys_statistics(noise, scale, zone):
    pnl, error = np.random.default_rng(0).standard_normal((2, len(DAYS)))
    model = scale * (pnl + noise * error)
    row, last = outcome(hypothetical=pnl, risk_theoretical=model), (pnl[-250:], model[-250:])
    assert row["spearman_correlation"] == pytest.approx(stats.spearmanr(*last).statistic, abs=1e-4)
    assert row["ks_distance"] == pytest.approx(stats.ks_2samp(*last).statistic)
    assert row["attribution_zone"] == zone


@pytest.mark.parametrize(("days", "zone"), [(60, None), (249, None), (250, "green")])
def test_attribution_has_a_zone_only_with_250_days(days, zone):
    pnl = np.random.default_rng(0).standard_normal(len(DAYS))
    pnl[days:] = np.nan
    row = outcome(hypothetical=pnl, risk_theoretical=pnl)
    assert (row["attribution_days"], row["attribution_zone"]) == (days, zone)
    assert row["spearman_correlation"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("at_99", "at_975", "result"), [(12, 30, "passed"), (13, 13, "failed"), (0, 31, "failed")]
)
def test_a_desk_passes_with_at_most_12_and_30_exceptions_on_each_pnl(at_99, at_975, result):
    losing = series([*range(50), *range(100, 100 + at_99)])
    losing[100 + at_99 : 100 + at_975] = -0.9
    for hypothetical, realised in ((losing, series()), (series(), losing)):
        row = outcome(var_975=0.8, hypothetical=hypothetical, realised=realised)
        counts = row["supervisor_exceptions"], row["supervisor_exceptions_975"]
        assert (*counts, row["supervisor_days"], row["desk_test"]) == (at_99, at_975, 250, result)


def test_a_desk_never_passes_on_part_of_the_test_but_can_fail():
    def result(var_975, **pnl):
        row = outcome(var_975=var_975, **{"hypothetical": series(), "realised": series()} | pnl)
        return row["supervisor_exceptions_975"], row["desk_test"]

    assert result(np.nan) == (None, "incomplete")
    assert result(np.nan, realised=series(range(100, 113))) == (None, "failed")
    assert result(series(lacking=range(51), usual=0.8)) == (0, "incomplete")
    assert result(series(lacking=range(100, 131), usual=0.8)) == (31, "failed")
    assert result(0.8, realised=series(lacking=range(300))) == (0, "incomplete")
