-- One row per forecast date and desk: the day's P&L from the actual market move, and from the
-- part of that move that the risk models see.
SELECT
    as_of,
    end_date,
    desk,
    parent_desk,
    is_leaf,
    hypothetical_pnl,  -- The P&L from the actual move of every pillar of the curves.
    pnl AS risk_theoretical_pnl,  -- The P&L from the part of that move which the risk factors capture.
    run_id
FROM store.model_pnl
LEFT JOIN (
    SELECT run_id, as_of, desk, pnl AS hypothetical_pnl FROM store.pnl
    WHERE kind = 'hypothetical' AND horizon_days = 1
) USING (run_id, as_of, desk)
JOIN store.current_desks USING (run_id, as_of, desk)
