-- One row per forecast date, desk, kind and horizon: what the book held on as_of earned by
-- end_date.
WITH all_kinds AS (
    SELECT * FROM store.pnl JOIN store.current_desks USING (run_id, as_of, desk)
    UNION ALL BY NAME
    SELECT *, 'reported' AS kind, true AS is_complete FROM store.reported_pnl
)
SELECT
    as_of,
    end_date,
    desk,
    parent_desk,
    is_leaf,
    kind,  -- hypothetical (the market moves), realised (time passes too) or reported (your own).
    horizon_days,
    pnl,  -- A gain is positive.
    run_id,
    is_complete  -- False if the desk was incomplete on as_of, so that its computed P&L may lack positions.
FROM all_kinds
