-- The effects of the last current run of each month.
SELECT * FROM store.income_effects
JOIN (
    SELECT run_id, as_of FROM store.runs
    WHERE status = 'current' AND run_id IN (SELECT run_id FROM store.income_risk)
    QUALIFY as_of = max(as_of) OVER (PARTITION BY last_day(as_of))
) USING (as_of)
