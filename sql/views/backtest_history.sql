-- One row per tested range of dates, desk, forecast and kind of P&L. The nightly tests and those of
-- `zinsrisk backtest` have separate rows. docs/methods/backtest-statistics.md explains the
-- statistics.
SELECT
    from_date,  -- The window's first forecast date.
    to_date,  -- The window's last forecast date.
    as_of,  -- The last date whose P&L is part of the test.
    is_rolling,  -- True for a night's 250-day test, false for one from `zinsrisk backtest`.
    desk,
    parent_desk,
    is_leaf,
    measure,  -- zp or var.
    model,
    horizon_days,
    confidence,
    kind,  -- hypothetical, realised or reported.
    observations,  -- Days with both a forecast and a P&L.
    missing_days,  -- Days with only one of the two.
    exceptions,  -- Days on which the loss exceeded the forecast.
    expected_exceptions,  -- The mean number of exceptions of a correct model.
    exception_rate_pct,  -- Exceptions in percent of observations.
    kupiec_lr,  -- Kupiec's likelihood ratio.
    kupiec_p,  -- p-value of the number of exceptions, allowing for overlapping horizons.
    independence_p,  -- p-value of Christoffersen's test that exceptions do not cluster.
    conditional_coverage_p,  -- p-value of the joint test of the number and the clustering of exceptions.
    es_ratio,  -- The mean loss on the days of exceptions, divided by their mean expected shortfall; 1 is right.
    es_p,  -- p-value of the expected shortfall test.
    quantile_loss,  -- A score of the forecasts' accuracy (the mean pinball loss); lower is better.
    model_rank,  -- The rank among the models by quantile loss; 1 is best.
    zone,  -- The traffic light for the number of exceptions: green, amber or red.
    red_windows_pct,  -- Share of the rolling 250-day windows that are red.
    verdict,  -- The result in plain words.
    spearman_correlation,  -- The rank correlation of this kind of P&L with the risk-theoretical one, over the last 250 days.
    ks_distance,  -- The Kolmogorov-Smirnov distance between this kind of P&L and the risk-theoretical one.
    attribution_zone,  -- green, amber or red; null with fewer than 250 days. The supervisor's test is that of hypothetical P&L.
    supervisor_exceptions,  -- For 1-day 99% VaR: the greater count on hypothetical or actual P&L in the last 250 days. A day without P&L or VaR counts.
    supervisor_zone,  -- green for up to 4 supervisor_exceptions, amber for up to 9, and red for more.
    supervisor_addend,  -- What is added to the capital multiplier of supervisor_regime, which is at least 3.
    supervisor_regime,  -- The rule behind supervisor_addend: CRR 366.
    frtb_addend,  -- What supervisor_exceptions adds to the multiplier of 1.5 under CRR 325bf (FRTB).
    rate_low_pct,  -- The lower end of a 95% interval of the exception rate, allowing for overlapping horizons.
    rate_high_pct,  -- The upper end of that interval.
    attribution_days,  -- The number of days used for spearman_correlation and ks_distance.
    supervisor_days,  -- The number of days used for supervisor_exceptions.
    supervisor_exceptions_975,  -- As supervisor_exceptions, for the same model at 97.5%; null if that is not computed.
    desk_test  -- The desk-level test: failed with over 12 exceptions at 99% or 30 at 97.5%; else passed, or incomplete without 250 days of both.
FROM store.backtests
WHERE superseded_at IS NULL
