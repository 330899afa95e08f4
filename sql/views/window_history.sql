-- One row per date and series with enough history: the window available to the models.
SELECT
    as_of,
    kind,  -- curves, volatilities or fx.
    name,  -- The series.
    from_date,  -- The first day of its window.
    to_date,  -- The last day of its window.
    days,  -- The number of daily moves in the window.
    filled_days,  -- The number of days on which the series has no quotes at all, and which are filled in.
    filled_pct,  -- The share of its moves that is filled in: whole days, and single tenors.
    under,  -- The curve against which the series moves as a spread, and from which its missing days are filled in.
    run_id
FROM store.windows
JOIN store.current_runs USING (run_id, as_of)
