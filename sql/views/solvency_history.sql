-- One row per date, desk and interest-rate shock of Solvency II, if the settings have [solvency].
SELECT
    as_of,
    desk,
    parent_desk,
    is_leaf,
    scenario,  -- up or down.
    delta_assets,  -- The rise of the assets, with all derivatives; null if a risk-free curve is missing.
    delta_liabilities,  -- The rise of the liabilities.
    delta_own_funds,  -- delta_assets less delta_liabilities; a gain is positive.
    loss,  -- The loss of own funds, or zero for a gain. The larger of a desk's two is scr_interest.
    rules,  -- The version of the shocks: 2015 or 2027.
    is_complete,
    run_id
FROM store.solvency
JOIN store.current_desks USING (run_id, as_of, desk)
