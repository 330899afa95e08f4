-- One row per date and supervisory outlier test of the whole bank, if Tier 1 is in the settings.
SELECT
    as_of,
    test,  -- eve for value, nii for income.
    rules,  -- basel or eu.
    scenario,  -- The worst shock; null if none loses.
    loss,  -- Its loss over all currencies; null if one of them has no shock sizes.
    tier1_capital,  -- The Tier 1 capital from the settings.
    loss_pct,  -- The loss in percent of Tier 1.
    threshold_pct,  -- 15 for value, 5 for income.
    loss_pct > threshold_pct AS is_outlier,  -- Whether the loss is above the threshold.
    is_complete,  -- Whether all of the bank's positions are in the figure.
    run_id,
    shocks_bp  -- Each currency's parallel, short and long shock size, and the table that they come from.
FROM store.outlier_tests
LEFT JOIN (SELECT run_id, shocks_bp FROM store.shock_sizes) USING (run_id)
JOIN store.desks USING (run_id, as_of, desk)
JOIN store.current_runs USING (run_id, as_of)
