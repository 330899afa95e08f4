-- One row per date, desk, shock and period: net interest income on a constant balance sheet.
-- A shock that cannot be computed for the desk leaves nulls.
SELECT
    as_of,
    desk,
    parent_desk,
    is_leaf,
    scenario,  -- parallel_up, parallel_down, or a stress scenario of the settings.
    period,  -- Named after its end, which it includes.
    end_date,  -- The period's last day.
    base_income,  -- The period's income if today's curve stays.
    income,  -- Its income after the shock.
    income - base_income AS delta_income,  -- The gain from the shock.
    variable_rate_change,  -- The part of that gain that comes from variable rates.
    roe_change_pct,  -- That part as a change in the yearly return on equity, in points.
    variable_rate_pv,  -- That part, discounted at the return on equity; it adds up over periods.
    value_effect,  -- The shock's gain in value without own funds; the same in each period.
    is_loss_behind_gain,  -- Whether income is negative although the value effect is positive.
    positions_without_market_rate,  -- The number of positions that lack a market rate and are renewed at their old rate. See positions_lacking_data.
    is_complete,
    run_id
FROM store.income
JOIN (
    SELECT run_id, as_of, desk, positions_without_market_rate FROM store.banking
) USING (run_id, as_of, desk)
JOIN store.current_desks USING (run_id, as_of, desk)
