-- One row per date and limit.
WITH spells AS (
    SELECT run_id, desk, figure, days_in_breach AS days, breach_since FROM store.breach_days
),
reported AS (
    SELECT run_id, desk, figure, incident_id, has_approval, up_to
    FROM store.reported_days
    WHERE kind = 'breach'
)
SELECT
    as_of,
    desk,
    parent_desk,
    coalesce(is_leaf, true) AS is_leaf,
    measure,  -- The figure that is limited.
    model,
    horizon_days,
    confidence,
    currency,
    curve,
    bucket,  -- The gap bucket.
    tenor,
    scenario,  -- The stress or IRRBB scenario.
    value,  -- The figure; null if it is missing.
    limit_value,  -- The limit; null if there is only a lower one.
    lower_limit,  -- The bound from below, if one is given.
    utilisation_pct,  -- The figure in percent of the limit; 100 means exactly at the limit.
    status,  -- ok, warning, breach or incomplete. An incomplete desk that exceeds its limit shows breach.
    CASE WHEN status = 'breach' THEN days ELSE 0 END AS days_in_breach,  -- Computed dates in a row, up to this one, on which the limit was breached; null for a superseded breach.
    scale_factor,  -- The factor by which the book can be scaled to be exactly at the limit; below 1 it must shrink. Null if the figure is not in proportion to the book.
    file_id,
    line,
    run_id,
    slice,  -- The slice that is limited, such as issuer=ACME; a limit on issuer=* has a row for each value.
    period,  -- The period of a stop-loss limit: day, month or year.
    percent_of,  -- tier1, pv, assets or base, if the limit and value are in percent of that.
    warn_pct,  -- The utilisation from which the status is warning.
    base_value,  -- The amount that percent_of refers to.
    reason,  -- Why the limit could not be fully checked. A breach with a reason may be larger than shown.
    incident_id,  -- The incident of a breach; see incidents.
    breach_since,  -- The first date of the breach; null for a superseded one.
    coalesce(has_approval AND status = 'breach' AND CASE
        WHEN up_to IS NULL THEN true
        WHEN value > limit_value THEN value <= up_to
        ELSE value >= CASE WHEN value < 0 THEN -abs(up_to) ELSE up_to END END, false)
        AS is_approved  -- Whether an approval covers the breach on this date.
FROM store.all_limit_checks
JOIN store.current_runs USING (run_id, as_of)
LEFT JOIN spells USING (run_id, desk, figure)
LEFT JOIN reported USING (run_id, desk, figure)
LEFT JOIN store.current_desks USING (run_id, as_of, desk)
