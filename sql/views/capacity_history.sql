-- One row per date: the bank's risk-bearing capacity, if required_result is in the settings.
SELECT
    as_of,
    structural_result,  -- A year's net interest income and fees, less costs.
    required_result,  -- The yearly result that the bank must earn, from the settings.
    structural_result - required_result AS capacity,  -- structural_result less required_result: what is left to bear losses.
    loss,  -- The loss in the worst stress scenario, or else the result risk; null if one has no figure.
    scenario,  -- The scenario that gives the loss.
    shortfall,  -- The loss less the capacity.
    shortfall <= 0 AS is_bearable,  -- Whether the capacity covers the loss.
    positions_without_market_rate,  -- The number of positions without a market rate, which matters with a planned result. See positions_lacking_data.
    is_complete,  -- Whether all of the bank's positions are in the figure.
    run_id
FROM store.capacity
JOIN store.desks USING (run_id, as_of, desk)
JOIN store.current_runs USING (run_id, as_of)
