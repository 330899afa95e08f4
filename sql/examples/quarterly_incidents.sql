-- Which breaches and exceptions were there in each quarter, why, for how long, and who approved
-- them? A breach is listed in every quarter in which it lasted.
SELECT year(quarter) || '-Q' || quarter(quarter) AS quarter, incident_id, kind, desk,
    coalesce(limit_name, measure) AS figure, first_date, last_date, days, worst_value, status,
    is_withdrawn, approved_by, approved_at::DATE AS approved_on, approved_until, approved_up_to, cause
FROM incidents,
    generate_series(
        date_trunc('quarter', CASE kind WHEN 'exception' THEN last_date ELSE first_date END),
        date_trunc('quarter', last_date), INTERVAL 3 MONTH) AS quarters (quarter)
WHERE kind IN ('breach', 'exception')
ORDER BY 1, kind, first_date, incident_id
