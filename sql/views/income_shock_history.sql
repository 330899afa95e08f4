-- One row per date, desk, currency and shock: the figure of a limit on delta_nii.
SELECT
    as_of,
    desk,
    parent_desk,
    is_leaf,
    currency,
    scenario,  -- parallel_up, parallel_down, or a stress scenario of the settings.
    delta_nii,  -- The gain in a year's income on a constant balance sheet, without own funds.
    is_complete,
    run_id
FROM store.income_shocks
JOIN store.current_desks USING (run_id, as_of, desk)
