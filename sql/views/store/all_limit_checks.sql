-- One row per run and limit, with the latest figure of each stop-loss. latest_name and figure
-- identify a limit across dates and renames.
WITH stop_losses AS (
    SELECT * FROM store.stop_losses
    QUALIFY computed_at = max(computed_at) OVER (PARTITION BY run_id, file_id, line, desk)
)
SELECT
    checks.* REPLACE (
        coalesce(stop.value, checks.value) AS value,
        coalesce(stop.utilisation_pct, checks.utilisation_pct) AS utilisation_pct,
        coalesce(stop.status, checks.status) AS status,
        coalesce(stop.reason, checks.reason) AS reason),
    coalesce(latest_name, desk) AS latest_name,
    concat_ws(' ', slice, measure, period, named_forecast, currency, curve, bucket, tenor, scenario,
        'in % of ' || percent_of) AS figure
FROM store.limit_checks AS checks
LEFT JOIN (
    -- A limit that names no model stays the same limit when the headline forecast changes.
    SELECT file_id, line,
        nullif(concat_ws(' ', model, horizon_days || '-day', confidence), '') AS named_forecast
    FROM store.limits
) USING (file_id, line)
LEFT JOIN stop_losses AS stop USING (run_id, file_id, line, desk)
LEFT JOIN store.former_desks USING (desk)
