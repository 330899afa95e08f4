-- One row per date, sliced desk, attribute and value: the figures that a desk with just those
-- positions would have. The rows of one desk and attribute add up, except for zp, var and es.
SELECT
    as_of,
    desk,
    attribute,  -- The attribute, such as issuer.
    value,  -- Its value; (none) for the positions that leave it empty.
    positions,  -- The number of positions.
    notional,  -- The gross notional of those that have not matured, in the reporting currency.
    pv,  -- Present value; null, as are all figures, if the slice has only rejected rows.
    dv01,  -- Loss if all zero rates rise by 1 bp.
    cs01,  -- Loss if the credit spread of each of its securities widens by 1 bp.
    zp,  -- Headline ZP of the slice alone.
    var,  -- Headline VaR of the slice alone.
    es,  -- Expected shortfall of the slice alone, at VaR's horizon and confidence.
    zp_contribution,  -- The amount that the slice contributes to the desk's ZP.
    var_contribution,  -- The amount that the slice contributes to the desk's VaR.
    is_complete,  -- False if a rejected row might belong to it, or other input of the desk is missing.
    net_notional,  -- The net notional, in which liabilities and short positions are negative.
    incomplete_reason,  -- Why the slice is incomplete.
    run_id
FROM store.slice_figures
JOIN store.current_runs USING (run_id, as_of)
