-- One row per date and desk: the headline figures.
SELECT
    as_of,
    desk,
    parent_desk,
    is_leaf,
    pv,  -- Present value, accrued interest included; null, as are all figures, if none of the desk's positions could be valued.
    dv01,  -- Loss if all zero rates rise by 1 bp.
    modified_duration,  -- Value-weighted modified duration; null if the value is near zero.
    duration_gap,  -- The assets' duration less the liabilities' duration times liabilities / assets, in years and without own funds; null if assets are near zero.
    zp,  -- ZP of the headline model; null if the history is too short.
    var,  -- VaR of the headline model.
    es,  -- Expected shortfall at VaR's horizon and confidence.
    zp_es,  -- Expected shortfall at ZP's horizon and confidence.
    is_complete,  -- False if input for this desk, or one below it, is rejected, missing or too old.
    incomplete_reason,  -- Why the desk is incomplete.
    positions_as_of,  -- The oldest date of the position rows used.
    outdated_reason IS NOT NULL AS is_outdated,  -- Whether input has been corrected since; `zinsrisk recompute` updates the date.
    run_id,
    cs01,  -- Loss if the credit spread of each of its securities widens by 1 bp.
    notional,  -- The gross notional of the positions that have not matured, in the reporting currency.
    net_notional,  -- The net notional of those positions, in which liabilities and short positions are negative.
    benchmark IS NOT NULL AS is_benchmark  -- Whether the desk is a benchmark or part of one, so that TOTAL leaves it out.
FROM store.desks
JOIN store.current_runs USING (run_id, as_of)
JOIN store.runs USING (run_id, as_of)
LEFT JOIN store.benchmark_desks USING (run_id, desk)
