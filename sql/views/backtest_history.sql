-- One row per window, forecast series, kind of P&L and is_rolling; see docs/methods/backtest-statistics.md.
SELECT
    from_date,  -- The window's first forecast date.
    to_date,  -- The window's last forecast date.
    as_of,  -- The last date whose P&L enters.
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
    conditional_coverage_p,  -- p-value of both together.
    es_ratio,  -- Losses beyond the forecast against the expected shortfall; 1 is right.
    es_p,  -- p-value of the expected shortfall test.
    quantile_loss,  -- Mean pinball loss; lower is better.
    model_rank,  -- The rank among the models by quantile loss; 1 is best.
    zone,  -- green, amber or red.
    red_windows_pct,  -- Share of the rolling 250-day windows that are red.
    verdict,  -- The result in plain words.
    spearman_correlation,  -- The rank correlation of this kind of P&L with the risk-theoretical one, over the last 250 days.
    ks_distance,  -- The Kolmogorov-Smirnov distance between the two.
    attribution_zone,  -- green, amber or red; null with fewer than 250 days. The supervisor's test is that of hypothetical P&L.
    supervisor_exceptions,  -- For 1-day 99% VaR: the greater count on hypothetical or actual P&L in the last 250 days. A day without P&L or VaR counts.
    supervisor_zone,  -- green up to 4, amber up to 9, then red.
    supervisor_addend,  -- What is added to the capital multiplier of supervisor_regime, which is at least 3.
    supervisor_regime,  -- The rule behind supervisor_addend: CRR 366.
    frtb_addend,  -- The same count's addend under CRR 325bf (FRTB), to a multiplier of 1.5.
    rate_low_pct,  -- The lower end of a 95% interval of the exception rate, allowing for overlapping horizons.
    rate_high_pct,  -- Its upper end.
    attribution_days,  -- The days behind spearman_correlation and ks_distance.
    supervisor_days,  -- The days behind supervisor_exceptions.
    supervisor_exceptions_975,  -- As supervisor_exceptions, for the same model at 97.5%; null if that is not computed.
    desk_test  -- The desk-level test: failed with over 12 exceptions at 99% or 30 at 97.5%; else passed, or incomplete without 250 days of both.
FROM store.backtests
WHERE superseded_at IS NULL
