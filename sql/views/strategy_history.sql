-- One row per date and strategy of the whole bank, if a forecast is in the settings and all
-- scenarios can be computed.
SELECT
    as_of,
    strategy,  -- Its name in the settings, keep_open or close_all.
    forecast,  -- The stress scenario that is expected.
    gain,  -- The gain compared with closing everything now, if the forecast comes true.
    loss,  -- The loss compared with closing everything now, in the worst other scenario.
    is_dominated,  -- Whether another gains no less and loses no more, and is better in one.
    run_id
FROM store.strategies
JOIN store.current_runs USING (run_id, as_of)
