-- One row per date and desk that has a benchmark, which is scaled to the desk's value.
SELECT
    as_of,
    desk,
    parent_desk,
    is_leaf,
    benchmark,  -- The desk that it is compared with.
    active_dv01,  -- The desk's DV01 less the benchmark's.
    active_duration,  -- The desk's effective duration less the benchmark's, in years.
    tracking_error_pct,  -- The yearly tracking error in percent of the desk's value: the standard deviation of one day's active P&L in VaR's scenarios, times the square root of 250.
    active_var,  -- The headline VaR of the difference between the desk and its benchmark; risk_history has the other forecasts.
    var_ratio,  -- The desk's headline VaR divided by the benchmark's.
    benchmark_scale,  -- The desk's value divided by the benchmark's.
    reason,  -- Why a figure is null.
    is_complete AND benchmark_scale IS NOT NULL AS is_complete,  -- False if the desk is incomplete, or cannot be compared with its benchmark.
    run_id
FROM store.relative_figures
JOIN store.current_desks USING (run_id, as_of, desk)
