-- One row per computed date and limit in breach. A spell goes on through dates on which the limit
-- cannot be confirmed.
WITH dates AS (
    SELECT run_id, row_number() OVER (ORDER BY as_of) AS date_number
    FROM store.runs
    WHERE status = 'current'
),
unconfirmed AS (
    SELECT *,
        date_number - dense_rank() OVER (PARTITION BY latest_name, figure ORDER BY date_number)
            AS spell
    FROM store.all_limit_checks
    JOIN dates USING (run_id)
    WHERE status IN ('breach', 'incomplete')
),
spells AS (
    SELECT *, max(as_of) OVER (PARTITION BY latest_name, figure, spell) AS lasts_until
    FROM unconfirmed
),
breaches AS (
    SELECT *, coalesce(lower_limit, -limit_value) AS lower_bound,
        date_number - dense_rank() OVER (PARTITION BY latest_name, figure ORDER BY date_number)
            AS unbroken_spell
    FROM spells
    WHERE status = 'breach'
)
SELECT run_id, as_of, desk, latest_name, slice, measure, figure, value,
    value < lower_bound AS is_below,
    CASE WHEN is_below THEN lower_bound - value ELSE value - limit_value END AS severity,
    min(as_of) OVER (PARTITION BY latest_name, figure, spell) AS breach_since,
    dense_rank() OVER (PARTITION BY latest_name, figure, unbroken_spell ORDER BY date_number)
        AS days_in_breach,
    lasts_until
FROM breaches
