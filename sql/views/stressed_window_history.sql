-- One row per date and forecast of the model `stressed`: the historical window that was worst
-- for the book.
SELECT
    as_of,
    measure,  -- zp or var.
    horizon_days,
    confidence,
    from_date,  -- The first day of the window.
    to_date,  -- The last day of the window.
    filled_pct,  -- The share of the window's moves that had to be filled in, for the series of the book that lacks most.
    run_id
FROM store.stressed_windows
JOIN store.current_runs USING (run_id, as_of)
