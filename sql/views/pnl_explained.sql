-- One row per forecast date, desk and horizon: realised P&L by source. The sources add up to pnl.
SELECT
    as_of,
    desk,
    parent_desk,
    is_leaf,
    end_date,
    horizon_days,
    carry + level + steepness + curvature + rest_of_curve + convexity
        + spread + volatility + fx + unexplained + coalesce(further.pnl, 0) AS pnl,  -- Realised P&L.
    carry,  -- Carry and roll: time passes and the market stands still.
    level,  -- First-order effect of the first principal component.
    steepness,  -- First-order effect of the second principal component.
    curvature,  -- First-order effect of the third principal component.
    rest_of_curve,  -- The effect of the curve's move that those three components do not explain.
    convexity,  -- Second and higher orders of the curve's move.
    spread,  -- The effect of other curves moving against their currency's reference curve.
    volatility,  -- The effect of changes in implied volatilities.
    fx,  -- The effect of changes in FX rates.
    unexplained,  -- The effect of what happened between the two dates, such as fixings and expiries.
    run_id,
    coalesce(further.pnl, 0) AS other  -- Further classes of risk; pnl_source_history names them.
FROM store.pnl_sources
LEFT JOIN (
    SELECT run_id, desk, horizon_days, sum(pnl) AS pnl FROM store.further_pnl_sources GROUP BY ALL
) AS further USING (run_id, desk, horizon_days)
JOIN store.current_desks USING (run_id, as_of, desk)
