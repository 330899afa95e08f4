-- One row per computed date and desk of the banking book, under its name now, with the figures of
-- its own positions. Those leave out the desks below it.
WITH desks AS (
    SELECT run_id, risk.as_of, desk, parent_desk, assets, liabilities, base_income
    FROM store.income_risk AS risk JOIN store.current_desks USING (run_id, desk)
),
below AS (
    SELECT run_id, parent_desk AS desk, sum(assets) AS assets, sum(liabilities) AS liabilities,
        sum(base_income) AS base_income
    FROM desks GROUP BY ALL
)
SELECT run_id, as_of, coalesce(latest_name, desk) AS name,
    desks.assets - coalesce(below.assets, 0) AS own_assets,
    desks.liabilities - coalesce(below.liabilities, 0) AS own_liabilities,
    below.desk IS NULL OR greatest(
        own_assets, own_liabilities, abs(desks.base_income - below.base_income)) > 0.5
        AS holds_positions
FROM desks LEFT JOIN below USING (run_id, desk) LEFT JOIN store.former_desks USING (desk)
