-- One row per date, desk, product, scenario and month: the banking book's balance and interest, under
-- the settings of [income]. Like position results, it is kept for the latest dates, month ends and
-- signed-off dates.
SELECT
    as_of,
    desk,
    product,  -- Null for positions without one. (overnight) funds or invests a change in the net balance.
    scenario,  -- base, parallel_up, parallel_down, or a stress scenario on top of base.
    month,  -- From 1.
    end_date,  -- The month's last day.
    balance,  -- The principal on that day; negative for a liability, and zero for a derivative.
    interest_income,  -- Earned on assets in that month. Null if the scenario cannot be computed.
    interest_expense,  -- Paid on liabilities, as a positive number.
    interest_income - interest_expense AS net_interest_income,  -- Income less expense.
    parent_desk,
    is_leaf,
    is_complete,
    run_id
FROM store.income_forecast
JOIN store.current_desks USING (run_id, as_of, desk)
