-- One row per date and desk that holds a banking book: its risk to value and to income.
SELECT
    as_of,
    desk,
    parent_desk,
    is_leaf,
    result_risk,  -- The larger loss in the closing value (see mismatch_history) if par rates rise or fall by 100 bp.
    largest_open_cash_flow,  -- The largest open cash flow by absolute value, over all periods and currencies.
    eve_loss,  -- The loss of value in the worst Basel shock, over all currencies.
    eve_scenario,  -- The shock that gives eve_loss.
    eve_loss_pct,  -- eve_loss in percent of Tier 1 capital.
    nii_loss,  -- The loss of a year's income in the worse parallel shock.
    nii_scenario,  -- The shock that gives nii_loss.
    nii_loss_pct,  -- nii_loss in percent of Tier 1 capital.
    equity_shift_bp,  -- The move of every yield that the next two columns assume.
    equity_change_estimate,  -- The gain in the value of equity, estimated from durations.
    equity_change_exact,  -- The gain in the value of equity, from a full revaluation.
    is_complete,
    run_id,
    rules,  -- basel or eu, for eve_loss and nii_loss.
    shocks_bp,  -- Each currency's parallel, short and long shock size, and the table that they come from.
    eve,  -- The economic value before any shock, without own funds.
    eve_ratio_pct,  -- eve in percent of the value of the assets.
    base_nii  -- A year's net interest income before any shock, on a constant balance sheet.
FROM store.banking
LEFT JOIN store.shock_sizes USING (run_id)
JOIN store.current_desks USING (run_id, as_of, desk)
