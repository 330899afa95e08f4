-- Which limits are most used on the latest date?
SELECT as_of, desk,
    concat_ws(' ', measure, model, horizon_days || '-day', confidence, currency, curve, bucket,
        tenor, scenario, slice, period) AS figure,
    value, limit_value, round(utilisation_pct, 1) AS utilisation_pct, status, days_in_breach
FROM limit_history
WHERE as_of = (SELECT max(as_of) FROM desk_risk)
ORDER BY utilisation_pct DESC NULLS FIRST
