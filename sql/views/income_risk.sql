-- One row per date and desk that holds a banking book: the ZP of its next twelve months' income.
SELECT
    as_of,
    desk,
    base_income,  -- That income in the scenario base.
    income_zp,  -- The shortfall that is not exceeded with the confidence; null below five years of history.
    confidence,
    paths,  -- The number of twelve-month paths, one from each month end of the history.
    history_years,  -- The years of month ends that they come from.
    assets,  -- The principal of today's assets, without derivatives.
    liabilities,  -- The same of liabilities and own funds, as a positive number.
    parent_desk,
    is_leaf,
    is_complete,
    run_id
FROM store.income_risk
JOIN store.current_desks USING (run_id, as_of, desk)
