from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sweeps import in_sweep
from zinsrisk.analytics.backtests import BACKTEST_COLUMNS, backtest
from zinsrisk.analytics.backtests.overlap import count_probabilities, exception_correlations
from zinsrisk.analytics.backtests.statistics import series_statistics
from zinsrisk.analytics.backtests.verdict import verdict


def weekdays(days):
    return np.busday_offset("2001-01-01", days)


def forecasts_of(value, days, es=2.0, model="filtered", horizon_days=1, confidence=0.99):
    figures = {"value": np.full(len(days), value, float), "es": np.full(len(days), es, float)}
    keys = {"model": model, "horizon_days": horizon_days, "confidence": confidence}
    frame = pl.DataFrame({"as_of": weekdays(days), "desk": "A", "measure": "var"} | keys | figures)
    return frame.fill_nan(None)


def pnl_of(loss, days, kind="hypothetical", horizon_days=1):
    keys = {"desk": "A", "kind": kind, "horizon_days": horizon_days}
    return pl.DataFrame({"as_of": weekdays(days), "pnl": -np.full(len(days), loss, float)} | keys)


def row_of(loss, value=1.0, days=None, horizon_days=1, **forecast):
    days = np.arange(len(loss)) if days is None else days
    forecasts = forecasts_of(value, days, horizon_days=horizon_days, **forecast)
    (row,) = backtest(forecasts, pnl_of(loss, days, horizon_days=horizon_days)).to_dicts()
    return row


def losses_on(exceptions, days=250):
    loss = np.zeros(days)
    loss[list(exceptions)] = 1.5
    return loss


def simulate(days, horizon_days, confidence, volatility=1.0, histories=2000):
    """The tests of standard normal forecasts against overlapping sums of normal days."""
    rng = np.random.default_rng(0)
    z = stats.norm.ppf(confidence)
    value, es = np.full(days, z), np.full(days, stats.norm.pdf(z) / (1 - confidence))
    found = []
    for _ in range(histories):
        walk = rng.normal(0, volatility / np.sqrt(horizon_days), days + horizon_days).cumsum()
        loss = walk[horizon_days:] - walk[:-horizon_days]
        found.append(series_statistics(loss, value, es, horizon_days, confidence))
    return found


def rejected(found, test):
    return np.mean([getattr(s, test) is not None and getattr(s, test) < 0.05 for s in found])


def test_no_exception_in_250_days():
    row = row_of(losses_on([]))
    assert (row["kupiec_lr"], row["kupiec_p"]) == pytest.approx((5.0252, 0.0250), abs=5e-5)
    assert (row["zone"], row["expected_exceptions"], row["es_ratio"]) == ("green", 2.5, None)
    assert (row["from_date"], row["to_date"]) == (date(2001, 1, 1), date(2001, 12, 14))


def test_basel_zones():
    zones = [row_of(losses_on(range(count)))["zone"] for count in range(12)]
    assert zones == ["green"] * 5 + ["amber"] * 5 + ["red"] * 2


@given(st.integers(0, 999), st.floats(0.7, 0.95), st.floats(0.6, 1))
def test_one_day_statistics_agree_with_scipy_and_plain_loops(seed, confidence, kept):
    rng = np.random.default_rng(seed)
    days = np.flatnonzero(rng.random(600) < kept)
    n, rate = len(days), 1 - confidence
    loss, value = rng.normal(0, 1.3, n), stats.norm.ppf(confidence) + rng.uniform(0, 0.2, n)
    es, hit = value + 0.6, loss > value
    row = row_of(loss, value, days, es=es, confidence=confidence)

    x = hit.sum()
    kupiec = stats.power_divergence([x, n - x], [n * rate, n - n * rate], lambda_=0)
    table = np.zeros((2, 2))
    for i in range(1, n):
        table[int(hit[i - 1]), int(hit[i])] += days[i] - days[i - 1] == 1
    markov = stats.chi2_contingency(table, correction=False, lambda_=0)
    windows = [hit[i : i + 250].sum() for i in range(n - 249)]
    expected = {
        "observations": n,
        "exceptions": x,
        "exception_rate_pct": 100 * x / n,
        "kupiec_lr": kupiec.statistic,
        "kupiec_p": kupiec.pvalue,
        "independence_p": markov.pvalue,
        "conditional_coverage_p": stats.chi2.sf(kupiec.statistic + markov.statistic, 2),
        "es_ratio": loss[hit].mean() / es[hit].mean(),
        "es_p": stats.ttest_1samp((loss / es)[hit], 1, alternative="greater").pvalue,
        "quantile_loss": np.where(hit, confidence * (loss - value), rate * (value - loss)).mean(),
        "red_windows_pct": 100 * np.mean(stats.binom.cdf(windows, 250, rate) >= 0.9999),
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected, rel=1e-6)


def test_the_overlap_law_agrees_with_scipy():
    z = stats.norm.ppf(0.05)
    both = [stats.multivariate_normal.cdf([z, z], cov=[[1, r], [r, 1]]) for r in (0.75, 0.5, 0.25)]
    expected = (np.array(both) - 0.05**2) / (0.05 * 0.95)
    assert exception_correlations(4, 0.05) == pytest.approx(expected, abs=1e-3)
    expected = stats.betabinom.pmf(range(101), 100, 0.5, 9.5)  # Inflation (10 + 100) / (10 + 1).
    assert count_probabilities(100, 0.05, 10.0) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("days", "horizon_days", "confidence"),
    [
        (250, 21, 0.95),
        (2500, 21, 0.95),
        in_sweep(10_500, 21, 0.95),
        (250, 10, 0.99),
        in_sweep(10_500, 1, 0.99),
    ],
)
def test_a_true_model_is_rejected_about_one_time_in_twenty(days, horizon_days, confidence):
    found = simulate(days, horizon_days, confidence)
    assert 0.035 < rejected(found, "kupiec_p") < 0.065
    assert 0.035 < np.mean([s.zone != "green" for s in found]) < 0.075
    assert np.mean([s.red_windows_pct for s in found]) < 0.1
    for test in ("independence_p", "conditional_coverage_p", "es_p"):
        assert rejected(found, test) < 0.065


def test_a_model_that_understates_volatility_is_rejected_despite_overlap():
    assert rejected(simulate(250, 21, 0.95, 1.5, 300), "kupiec_p") > 0.35
    found = simulate(2500, 21, 0.95, 1.5, 300)
    assert min(rejected(found, "kupiec_p"), rejected(found, "es_p")) > 0.95
    assert rejected(simulate(2500, 21, 0.95, 0.7, 300), "kupiec_p") > 0.9


def test_a_run_of_exceptions_is_a_cluster_only_if_it_outlasts_the_overlap():
    def found(length):
        loss = losses_on([i for i in range(5000) if i % (20 * length) < length], 5000)
        return row_of(loss, horizon_days=21, confidence=0.95)["verdict"]

    assert "clusters" not in found(10)
    assert "clusters" in found(50)


def test_forecasts_a_horizon_apart_do_not_overlap():
    loss = losses_on(range(0, 60, 10))
    spaced = row_of(loss, days=21 * np.arange(250), horizon_days=21)
    daily_only = dict.fromkeys(("supervisor_exceptions", "supervisor_zone", "supervisor_addend"))
    daily_only |= dict.fromkeys(
        ("supervisor_regime", "frtb_addend", "supervisor_days", "desk_test")
    )
    assert spaced == row_of(loss) | {"to_date": spaced["to_date"], "horizon_days": 21} | daily_only


def test_holidays_hide_no_overlap():
    loss, days = losses_on(range(30)), np.delete(np.arange(260), np.arange(5, 255, 25))
    with_holidays = row_of(loss, days=days, horizon_days=21, confidence=0.95)
    assert with_holidays["kupiec_p"] == row_of(loss, horizon_days=21, confidence=0.95)["kupiec_p"]


def test_days_either_side_of_a_gap_are_not_neighbours():
    assert row_of(losses_on(range(5)), days=2 * np.arange(250))["independence_p"] is None


@pytest.mark.parametrize(
    ("loss", "words"),
    [
        (losses_on([9, 99]), "or to confirm it: 2 exceptions in 250 days, against 2.5 expected."),
        (losses_on([9, 99]), "is 0.8% and should be 1%; its 95% interval is 0.097% to 2.86%."),
        (losses_on([]), "Fewer exceptions than usual, though chance"),
        (losses_on(range(0, 5000, 100), 5000), "The forecasts hold: 50 exceptions in 5,000 days"),
        (losses_on(range(0, 250, 50)), "More exceptions than usual"),
        (losses_on(range(0, 250, 25)), "Too many exceptions"),
        (losses_on([5], 1000), "Too few exceptions"),
        (losses_on([5, 6, 7]), "Exceptions come in clusters"),
        (losses_on([5, 50, 150]) * np.linspace(5, 6, 250), "exceed the expected shortfall"),
        (losses_on([], 1), "Too few observations to tell"),
        (losses_on(range(20), 20), "Too many exceptions"),
    ],
)
def test_verdicts(loss, words):
    assert words in row_of(loss)["verdict"]


@pytest.mark.parametrize(
    ("exceptions", "words"),
    [
        (71, "With overlapping horizons, this is too little data to reject the model"),
        (85, "Risk may be understated"),
        (110, "Too many exceptions"),
    ],
)
def test_many_overlapping_exceptions_are_never_said_to_hold(exceptions, words):
    loss = losses_on([day for day in range(750) if day % 50 < 10][:exceptions], 750)
    row = row_of(loss, horizon_days=21, confidence=0.95)
    assert row["verdict"].startswith(words)
    assert f"{exceptions} exceptions in 750 days, against 37.5 expected" in row["verdict"]
    assert (row["rate_low_pct"] > 5) == (words == "Too many exceptions")


@pytest.mark.parametrize(("exceptions", "days"), [(0, 250), (3, 250), (71, 750), (20, 20)])
def test_the_interval_without_overlap_is_scipys_exact_one(exceptions, days):
    row = row_of(losses_on(range(exceptions), days))
    exact = stats.binomtest(exceptions, days).proportion_ci(method="exact")
    assert (row["rate_low_pct"] / 100, row["rate_high_pct"] / 100) == pytest.approx(exact)


@pytest.mark.parametrize(("days", "volatility"), [(250, 1), (750, 1.3), (2500, 1.3), (2500, 0.85)])
def test_the_interval_covers_the_true_rate_despite_overlap(days, volatility):
    true_pct = 100 * stats.norm.sf(stats.norm.ppf(0.95) / volatility)
    found = simulate(days, 21, 0.95, volatility, histories=400)
    assert 0.92 < np.mean([s.rate_low_pct <= true_pct <= s.rate_high_pct for s in found]) < 1
    assert np.mean(["forecasts hold" in verdict(s) for s in found]) < 0.025


@pytest.mark.parametrize("horizon_days", [1, 21, 260])
@pytest.mark.parametrize("days", [1, 2, 249])
def test_a_short_history_without_exceptions_is_green(days, horizon_days):
    row = row_of(losses_on([], days), horizon_days=horizon_days)
    assert (row["zone"], row["red_windows_pct"]) == ("green", None)


def test_a_desk_without_risk_is_no_failure():
    row = row_of(np.zeros(250), value=0, es=0)
    assert (row["exceptions"], row["kupiec_p"], row["zone"]) == (0, None, "green")
    assert row["verdict"].startswith("Nothing to test")
    opened_late = row_of(losses_on([600, 700], 750), value=np.arange(750) >= 500)
    assert opened_late["kupiec_p"] == row_of(losses_on([100, 200]))["kupiec_p"]


def test_a_loss_equal_to_the_forecast_is_no_exception_and_forecasts_may_be_gains():
    assert row_of([1, -10, -9], value=[1, -10, -10], es=-10)["exceptions"] == 1


def test_missing_days_are_counted_from_both_sides():
    forecasts = forecasts_of([np.nan, 1, 1, 1, 1], [0, 1, 2, 3, 4])
    (row,) = backtest(forecasts, pnl_of(0, [0, 1, 2, 5])).to_dicts()
    assert (row["observations"], row["missing_days"]) == (2, 4)
    assert "4 days lacked a forecast or a P&L" in row["verdict"]


def test_models_are_ranked_on_the_days_that_all_have():
    days = np.arange(100)
    forecasts = pl.concat(
        [
            forecasts_of(1, days, model="best"),
            forecasts_of(2, days[1:], model="missed the crash"),
            forecasts_of(np.nan, days, model="no figure"),
            forecasts_of(1, days, model="twin"),
        ]
    )
    table = backtest(forecasts, pnl_of(100 * losses_on([0], 100), days))
    assert table["model_rank"].to_list() == [1, 3, None, 1]
    assert table["quantile_loss"].arg_min() == 1
    assert table["zone"][2] is None


def test_one_row_for_each_series_and_kind_whatever_the_order():
    days = np.arange(300)
    loss = np.random.default_rng(0).normal(size=300)
    forecasts = pl.concat([forecasts_of(1, days, horizon_days=h) for h in (1, 10, 21)])
    kinds = [(1, "hypothetical"), (1, "reported"), (21, "realised")]
    pnl = pl.concat([pnl_of(loss, days, kind, h) for h, kind in kinds])
    table = backtest(forecasts, pnl)
    assert table.select("horizon_days", "kind").rows() == kinds
    assert table.equals(backtest(forecasts.reverse(), pnl.sample(fraction=1, shuffle=True, seed=0)))
    for empty in (pnl.clear(), pnl.with_columns(desk=pl.lit("B"))):
        assert backtest(forecasts, empty).equals(table.clear())
    assert table.schema == pl.Schema(BACKTEST_COLUMNS)
