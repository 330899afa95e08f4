-- One row per date and limit.
WITH dates AS (
    SELECT run_id, row_number() OVER (ORDER BY as_of) AS date_number
    FROM store.runs
    WHERE status = 'current'
),
breaches AS (
    SELECT run_id, file_id, line, date_number,
        (desk, measure, model, horizon_days, confidence, currency, curve, bucket, tenor, scenario)
            AS figure,
        date_number - row_number() OVER (PARTITION BY figure ORDER BY date_number) AS spell
    FROM store.limit_checks
    JOIN dates USING (run_id)
    WHERE status = 'breach'
),
spells AS (
    SELECT run_id, file_id, line,
        row_number() OVER (PARTITION BY figure, spell ORDER BY date_number) AS days
    FROM breaches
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
    limit_value,  -- The limit.
    lower_limit,  -- The bound from below, if one is given.
    utilisation_pct,  -- 100 means at the limit.
    status,  -- ok, warning, breach or incomplete; a breach outranks incomplete.
    CASE WHEN status = 'breach' THEN days ELSE 0 END AS days_in_breach,  -- Computed dates in a row, up to this one, on which the limit was breached; null for a superseded breach.
    scale_factor,  -- The factor by which the book can be scaled to be exactly at the limit; below 1 it must shrink. Null if the figure is not in proportion to the book.
    file_id,
    line,
    run_id
FROM store.limit_checks
JOIN store.current_runs USING (run_id, as_of)
LEFT JOIN spells USING (run_id, file_id, line)
LEFT JOIN store.current_desks USING (run_id, as_of, desk)
