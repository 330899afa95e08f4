-- Which limits were breached in the last year, how often and how badly?
WITH breaches AS (
    SELECT as_of, desk, utilisation_pct,
        concat_ws(' ', measure, model, horizon_days || '-day', confidence, currency, curve, bucket,
            tenor, scenario) AS figure,
        -- If a breach began before the year, only its dates within the year count.
        least(days_in_breach, row_number() OVER (PARTITION BY desk, figure ORDER BY as_of))
            AS spell_days
    FROM limit_history
    WHERE status = 'breach' AND as_of > (SELECT max(as_of) FROM desk_risk) - INTERVAL 1 YEAR
)
SELECT desk, figure, count(*) AS days, max(spell_days) AS longest_spell_days,
    max(as_of) AS last_breach, round(max(utilisation_pct), 1) AS worst_utilisation_pct
FROM breaches
GROUP BY desk, figure
ORDER BY days DESC
