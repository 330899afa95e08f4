-- One row per date and position that has changed since the computed date before, with its effect on
-- its own desk. The effects add up to position_change in desk_changes, provided that the desk has
-- no desks below it and no position has moved out of it.
WITH computed AS (
    SELECT as_of AS previous_as_of FROM store.runs WHERE status = 'current'
),
dates AS (
    SELECT * FROM store.current_runs ASOF JOIN computed ON as_of > previous_as_of
)
SELECT
    as_of,
    desk,  -- The position's desk; for a closed or matured one, its last.
    position_id,  -- The id from the position file.
    change,  -- new, closed, matured, amended or moved.
    changed_terms,  -- The columns and attributes that differ, separated by commas.
    pv_change,  -- Its effect on the desk's value, at this date's market.
    dv01_change,  -- Its effect on the desk's DV01.
    zp_change,  -- Its effect on the desk's ZP.
    var_change,  -- Its effect on the desk's VaR.
    es_change,  -- Its effect on the desk's expected shortfall.
    previous_desk,  -- The desk that a moved position came from.
    previous_as_of,  -- The computed date before.
    run_id
FROM store.position_changes
JOIN dates USING (run_id, as_of, previous_as_of)
SEMI JOIN store.latest_before_trades USING (run_id, previous_as_of, computed_at)
