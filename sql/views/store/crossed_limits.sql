-- One row per breach, date and reported figure, with the bound that was crossed. place numbers the
-- rows of an incident in order. earlier_bound is the bound before its last change up to that row.
WITH stop_losses AS (
    -- Later P&L gives a stop-loss a new figure within the same run.
    SELECT run_id, desk, value, max(computed_at) AS computed_at FROM store.stop_losses GROUP BY ALL
),
days AS (
    SELECT incident_id, as_of, run_id, value, is_below,
        CASE WHEN is_below THEN value + severity ELSE value - severity END AS bound,
        row_number() OVER (
            PARTITION BY incident_id ORDER BY as_of, run_id, computed_at NULLS FIRST, severity)
            AS place
    FROM store.incident_days
    LEFT JOIN stop_losses USING (run_id, desk, value)
    JOIN store.incidents USING (incident_id)
    WHERE kind = 'breach'
),
changes AS (
    SELECT *,
        CASE WHEN is_below = lag(is_below) OVER in_order
            AND abs(bound - lag(bound) OVER in_order) > 1e-9 * greatest(abs(value), abs(bound))
        THEN lag(bound) OVER in_order END AS changed_from
    FROM days
    WINDOW in_order AS (PARTITION BY incident_id ORDER BY place)
)
SELECT incident_id, as_of, run_id, place, value, bound,
    arg_max(changed_from, place) OVER (PARTITION BY incident_id ORDER BY place) AS earlier_bound
FROM changes
