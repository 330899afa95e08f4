-- One row per date, desk, headline forecast and rank: the 25 scenarios in which the desk loses most.
SELECT
    as_of,
    desk,
    measure,  -- zp or var; the expected shortfall has the scenarios of var.
    rank,  -- 1 is the worst.
    scenario_date,  -- The day on which the replayed move ended; null for a model that draws at random.
    pnl,  -- The desk's P&L in the scenario; a loss is negative.
    run_id
FROM store.worst_scenarios
JOIN store.current_runs USING (run_id, as_of)
