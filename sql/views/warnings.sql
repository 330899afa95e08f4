-- One row for each data warning on each date, from the date's last run.
SELECT
    as_of,
    check_name,  -- The check that raised the warning; see docs/operations.md.
    desk,
    message,  -- What the check found.
    status = 'stopped' AS stopped_run,  -- Whether a fatal check kept this run from giving figures.
    run_id
FROM store.findings
JOIN store.last_runs USING (run_id, as_of)
