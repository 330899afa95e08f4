-- One row per date with a forecast of income and desk that has position rows of its own, under its
-- name now. It is delivered if it is complete and none of those rows is carried forward. Rows of
-- constant maturity never become old. Desks that never held a banking book are left out.
WITH own AS (
    SELECT run_id, used.desk, bool_and(positions_as_of = used.as_of OR is_constant) AS is_of_the_day
    FROM store.run_slices AS used
    JOIN store.slices AS slice ON slice.file_id = used.file_id AND slice.desk = used.desk
        AND slice.as_of = positions_as_of
    GROUP BY ALL
),
banking AS (
    SELECT DISTINCT coalesce(latest_name, desk) AS name
    FROM store.income_risk LEFT JOIN store.former_desks USING (desk)
)
SELECT run_id, as_of, coalesce(latest_name, desk) AS name,
    bool_and(is_complete AND coalesce(is_of_the_day, true)) AS is_delivered
FROM store.current_desks
LEFT JOIN own USING (run_id, desk)
LEFT JOIN store.former_desks USING (desk)
WHERE (is_leaf OR is_of_the_day IS NOT NULL)
    AND run_id IN (SELECT run_id FROM store.income_risk)
    AND coalesce(latest_name, desk) IN (SELECT name FROM banking)
GROUP BY ALL
