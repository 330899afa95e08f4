-- One row per date, desk and headline figure: its change since the computed date before. The
-- three parts add up to the change.
WITH computed AS (
    SELECT as_of AS previous_as_of, run_id AS previous_run_id
    FROM store.runs
    WHERE status = 'current'
),
dates AS (
    SELECT * FROM store.current_runs ASOF LEFT JOIN computed ON as_of > previous_as_of
),
side_by_side AS (
    SELECT today.as_of, today.desk, today.parent_desk, today.is_leaf, today.run_id,
        dates.previous_as_of,
        today.is_complete AND coalesce(earlier.is_complete, true) AS is_complete,
        [today.pv, today.dv01, today.zp, today.var, today.es] AS now,
        [earlier.pv, earlier.dv01, earlier.zp, earlier.var, earlier.es] AS before,
        CASE WHEN untraded.desk IS NULL
            THEN [carried.pv, carried.dv01, carried.zp, carried.var, carried.es]
            ELSE [untraded.pv, untraded.dv01, untraded.zp, untraded.var, untraded.es] END
            AS unchanged_book,
        compared.has_same_model, compared.computed_at
    FROM store.desks AS today
    JOIN dates USING (run_id, as_of)
    LEFT JOIN store.latest_before_trades AS untraded
        ON untraded.run_id = today.run_id AND untraded.desk = today.desk
        AND untraded.previous_as_of = dates.previous_as_of
    LEFT JOIN store.desks AS earlier
        ON earlier.run_id = dates.previous_run_id
        AND earlier.desk = coalesce(untraded.previous_desk, today.desk)
    -- Runs of versions up to 0.2 have the earlier book carried into the later market instead.
    LEFT JOIN store.carried AS carried
        ON carried.run_id = dates.previous_run_id AND carried.desk = today.desk
        AND carried.end_date = today.as_of
    LEFT JOIN store.latest_comparisons AS compared
        ON compared.run_id = today.run_id AND compared.previous_run_id = dates.previous_run_id
),
by_measure AS (
    SELECT *, now[place] AS value, before[place] AS previous_value,
        CASE WHEN coalesce(has_same_model, true) AND value IS NOT NULL
            THEN unchanged_book[place] END AS carried_value
    FROM side_by_side,
        (VALUES (1, 'pv'), (2, 'dv01'), (3, 'zp'), (4, 'var'), (5, 'es')) AS names (place, measure)
)
SELECT
    as_of,
    desk,
    parent_desk,
    is_leaf,
    measure,  -- pv, dv01, zp, var or es.
    value,  -- The figure.
    previous_as_of,  -- The computed date before.
    value - previous_value AS change,  -- The figure less that of previous_as_of.
    coalesce(split.market_change, carried_value - previous_value)
        AS market_change,  -- The part due to the market and time, which includes new prices and scheduled payments.
    coalesce(split.position_change, value - carried_value)
        AS position_change,  -- The part due to trades; position_changes lists them.
    run_id,
    is_complete,  -- Whether the desk is complete on both dates. If not, position_change also includes the missing positions.
    CASE WHEN has_same_model AND carried_value - previous_value IS NOT NULL THEN 0
        ELSE split.model_change END
        AS model_change  -- The part due to other settings, another version, or a correction that only one of the two runs has. Null also where a version up to 0.2 made the split and left this part among the other two.
FROM by_measure
LEFT JOIN store.change_splits AS split USING (run_id, computed_at, desk, measure)
