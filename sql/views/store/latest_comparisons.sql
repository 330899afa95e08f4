-- One row per pair of runs that has been compared: its last comparison.
SELECT *
FROM store.comparisons
QUALIFY computed_at = max(computed_at) OVER (PARTITION BY run_id, previous_run_id)
