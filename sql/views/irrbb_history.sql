-- One row per date, desk, currency and Basel shock: the banking book without own funds.
-- The changes are null for a currency that has no shock sizes.
SELECT
    as_of,
    desk,
    parent_desk,
    is_leaf,
    currency,
    scenario,  -- parallel_up, parallel_down, steepener, flattener, short_up or short_down.
    delta_eve,  -- The gain in economic value.
    delta_nii,  -- The gain in a year's net interest income; for the parallel shocks only.
    is_complete,
    run_id,
    rules,  -- basel or eu. This column and the shock sizes are null for a run of version 0.1.
    calibration,  -- The table of shock sizes: d578, d368, eu, or own for sizes from the settings.
    parallel_bp,  -- The currency's size of the parallel shock.
    short_bp,  -- The currency's size of the shock to short rates.
    long_bp  -- The currency's size of the shock to long rates.
FROM store.irrbb
LEFT JOIN store.irrbb_rules USING (run_id, as_of, currency)
JOIN store.current_desks USING (run_id, as_of, desk)
