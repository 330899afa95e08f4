-- One row per date, desk, measure, model, horizon and confidence.
SELECT
    as_of,
    desk,
    parent_desk,
    is_leaf,
    measure,  -- Such as pv, dv01, zp, var, es, zp_spread; see docs/methods/risk-measures.md.
    model,
    horizon_days,
    confidence,
    value,  -- The figure; null for a ratio to a value near zero.
    standard_error,  -- Sampling error of a simulated quantile.
    run_id
FROM store.risk
JOIN store.current_desks USING (run_id, as_of, desk)
