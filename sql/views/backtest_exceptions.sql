-- One row for each forecast and kind of P&L for which the loss exceeded the forecast.
SELECT
    as_of,
    end_date,
    desk,
    risk.parent_desk,
    risk.is_leaf,
    measure,  -- zp or var.
    model,
    horizon_days,
    confidence,
    kind,  -- hypothetical, realised or reported.
    value AS forecast,  -- The ZP or VaR.
    -pnl AS loss,  -- The loss that followed.
    -pnl - value AS excess,  -- Loss less forecast.
    risk.run_id,
    incident_id,  -- For the headline model's one-day VaR, the incident of that desk and day.
    value = CASE measure WHEN 'zp' THEN zp ELSE var END
        AS is_headline  -- Whether the forecast is the date's headline ZP or VaR.
FROM risk_history AS risk
JOIN pnl_history USING (as_of, desk, horizon_days)
JOIN (SELECT as_of, desk, zp, var FROM desk_risk) USING (as_of, desk)
LEFT JOIN (
    SELECT as_of, desk, 'var' AS measure, model, 1 AS horizon_days, confidence, incident_id
    FROM store.daily_var_exceptions
    JOIN store.reported_days USING (run_id, as_of, desk)
    WHERE kind = 'exception'
) USING (as_of, desk, measure, model, horizon_days, confidence)
WHERE measure IN ('zp', 'var') AND -pnl > value
    AND greatest(abs(pnl), abs(value)) > 1e-5
