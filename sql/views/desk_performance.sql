-- One row per calendar month, desk and kind of P&L: P&L per unit of the ZP carried.
SELECT
    CAST(date_trunc('month', end_date) AS DATE) AS month,  -- The first day of the month in which it was earned.
    desk,
    any_value(risk.parent_desk) AS parent_desk,
    bool_and(risk.is_leaf) AS is_leaf,
    kind,  -- hypothetical, realised or reported.
    count(*) AS days,  -- Days with both P&L and ZP.
    sum(pnl) AS pnl,  -- The sum of the daily P&L.
    avg(zp) AS mean_zp,  -- The mean headline ZP.
    CASE WHEN avg(zp) > 1e-5 THEN sum(pnl) / avg(zp) END AS pnl_per_zp  -- pnl divided by mean_zp; null if the desk carried no risk of loss.
FROM pnl_history
JOIN desk_risk AS risk USING (as_of, desk)
WHERE horizon_days = 1 AND zp IS NOT NULL
GROUP BY month, desk, kind
