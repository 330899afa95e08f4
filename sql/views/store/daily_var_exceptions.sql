-- One row per computed date and desk whose loss, of any kind, exceeded the headline model's
-- one-day VaR.
WITH forecasts AS (
    SELECT daily.*
    FROM store.desks
    JOIN store.current_runs USING (run_id, as_of)
    JOIN store.risk AS headline USING (run_id, as_of, desk)
    JOIN store.risk AS daily USING (run_id, as_of, desk, measure, model, confidence)
    WHERE measure = 'var' AND headline.value = var AND daily.horizon_days = 1
)
SELECT forecasts.run_id, as_of, max(end_date) AS end_date, desk, max(-pnl) AS loss,
    any_value(model) AS model, any_value(confidence) AS confidence
FROM forecasts
JOIN pnl_history USING (as_of, desk, horizon_days)
WHERE -pnl > value AND greatest(abs(pnl), abs(value)) > 1e-5
GROUP BY forecasts.run_id, as_of, desk
