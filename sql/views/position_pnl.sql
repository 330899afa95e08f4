-- One row per date, position and kind: what the position earned by the next business day. It has
-- the dates of position_risk, and adds up to pnl_history.
SELECT
    as_of,
    end_date,
    desk,  -- The position's own desk.
    position_id,  -- The id from the position file.
    kind,  -- hypothetical (the market moves) or realised (time passes too).
    CASE kind WHEN 'hypothetical' THEN hypothetical ELSE realised END
        AS pnl,  -- A gain is positive; null if the position cannot be valued on end_date.
    run_id
FROM store.position_pnl
JOIN store.current_runs USING (run_id, as_of)
CROSS JOIN (VALUES ('hypothetical'), ('realised')) AS kinds (kind)
WHERE end_date IS NOT NULL
