-- One row per date and strategy of the whole bank, if a forecast is in the settings and all
-- scenarios can be computed.
SELECT
    as_of,
    strategy,  -- Its name in the settings, keep_open or close_all.
    forecast,  -- The stress scenario that is expected.
    gain,  -- The gain compared with closing everything now, if the forecast comes true.
    loss,  -- The loss compared with closing everything now, in the worst other scenario.
    is_dominated,  -- Whether another strategy is at least as good in both gain and loss, and better in one of them.
    run_id
FROM store.strategies
JOIN store.current_runs USING (run_id, as_of)
