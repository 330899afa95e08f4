-- One row per date, desk and currency: what closing the run-off balance would leave, and the class
-- of the mismatch.
SELECT
    as_of,
    desk,
    parent_desk,
    is_leaf,
    currency,
    closing_value,  -- The cash that is left today after the closing trades.
    change_up,  -- The gain in closing_value if par rates rise by 100 bp.
    change_down,  -- The gain in closing_value if par rates fall by 100 bp.
    running_result,  -- A year's transformation result, with any surplus funded overnight.
    closing_result,  -- The gain over book value from closing, without margins.
    mismatch,  -- closed, or the signs of the two results, such as positive_with_closing_loss; null if both are zero.
    positions_without_market_rate,  -- The number of positions without a market rate. If there are any, both results and the class are null. See positions_lacking_data.
    is_complete,
    run_id
FROM store.mismatches
JOIN store.current_desks USING (run_id, as_of, desk)
