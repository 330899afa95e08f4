-- One row per computation of a date.
SELECT
    run_id,
    as_of,
    status,  -- current, superseded, or stopped by a fatal check.
    status = 'current' AS is_current,  -- Whether the other views show this run.
    outdated_reason IS NOT NULL AS is_outdated,  -- Whether input has been corrected since.
    outdated_reason,  -- The correction that outdated the run.
    flow,  -- What computed it: nightly, backfill or recompute.
    flow_run_id,  -- Prefect's id of the flow run.
    computed_at,  -- In UTC.
    version,  -- The version of zinsrisk.
    settings_sha256,  -- Hash of the settings.
    settings,  -- The text of zinsrisk.toml.
    run_id IN (SELECT run_id FROM store.sign_offs) AS is_signed_off,  -- Whether the run has been signed off; see sign_offs.
    superseded_at  -- When another run took its place, in UTC.
FROM store.runs
JOIN store.settings USING (settings_sha256)
