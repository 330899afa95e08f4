-- One row per date and desk: a year's net interest income at today's balances and rates, by source.
SELECT
    as_of,
    desk,
    parent_desk,
    is_leaf,
    asset_margin,  -- What assets earn above their market rates.
    liability_margin,  -- What liabilities cost below their market rates.
    own_funds_and_fixed_assets,  -- The same margin on own funds and fixed assets.
    transformation_result,  -- Interest at market rates, and that of swaps.
    unassigned,  -- The interest of the positions without a market rate, which is in no source.
    net_interest_income,  -- The sum of the five columns above.
    positions_without_market_rate,  -- The number of positions whose interest is unassigned. See positions_lacking_data.
    equity,  -- Own funds; else assets less liabilities; for TOTAL else Tier 1.
    return_on_equity_pct,  -- Net interest income in percent of equity.
    is_complete,
    run_id
FROM store.banking
JOIN store.current_desks USING (run_id, as_of, desk)
