-- One row for each sign-off of a run.
SELECT
    as_of,
    run_id,
    signed_by,  -- The name that was given.
    comment,  -- The comment that was given.
    signed_at,  -- In UTC.
    status = 'current' AS is_current,  -- False once the date has been restated.
    superseded_at AS restated_at,  -- When another run took its place, in UTC.
    outdated_reason IS NOT NULL AS is_outdated,  -- Whether a correction has changed the run's input, its P&L or its backtest.
    outdated_reason  -- The correction that outdated the run.
FROM store.sign_offs
JOIN store.runs USING (run_id, as_of)
