-- One row per date and desk: its assets against its liabilities, without own funds.
SELECT
    as_of,
    desk,
    parent_desk,
    is_leaf,
    assets,  -- The value of the positions with a positive notional, and the net value of all derivatives.
    liabilities,  -- The value of all other positions, as a positive amount.
    assets - liabilities AS surplus,  -- Assets less liabilities.
    funding_ratio_pct,  -- Assets in percent of liabilities; null without liabilities.
    hedge_ratio_pct,  -- asset_dv01 in percent of liability_dv01; null if that is near zero.
    asset_dv01,  -- The fall of the assets if all zero rates rise by 1 bp.
    liability_dv01,  -- The fall of the liabilities if all zero rates rise by 1 bp.
    is_complete,
    run_id
FROM store.funding
JOIN store.current_desks USING (run_id, as_of, desk)
