-- One row for each data warning on each date, from the date's last run.
SELECT
    as_of,
    check_name,  -- The check that raised the warning; see docs/guides/operations.md.
    desk,
    message,  -- What the check found.
    status = 'stopped' AS stopped_run,  -- Whether the check is fatal, and stopped this run before it gave figures.
    run_id,
    incident_id,  -- Its incident; null on most dates that only a backfill has computed.
    coalesce(is_accepted, false) AS is_accepted  -- Whether a reviewer has accepted the warning, so that it no longer alerts.
FROM store.findings
JOIN store.last_runs USING (run_id, as_of)
LEFT JOIN (
    SELECT run_id AS of_run, desk AS of_desk, measure, message AS text, incident_id, is_accepted
    FROM store.reported_days
    JOIN (
        SELECT incident_id, arg_max(review_id IS NOT NULL, entry_id) AS is_accepted
        FROM store.incident_log WHERE status IS NOT NULL GROUP BY incident_id
    ) USING (incident_id)
    WHERE kind = 'warning'
) ON of_run = run_id AND of_desk IS NOT DISTINCT FROM desk AND measure = check_name AND text = message
