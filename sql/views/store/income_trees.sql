-- One row per month of the ledger, desk of the banking book, and desk at or above it in that month,
-- all under their names now. A desk is where it was on the last computed date up to the month's end.
WITH seen AS (
    SELECT coalesce(latest_name, desk) AS name, desk, run_id, last_day(as_of) AS seen_in
    FROM store.income_risk LEFT JOIN store.former_desks USING (desk)
    QUALIFY row_number() OVER (PARTITION BY name, seen_in ORDER BY as_of DESC, run_id DESC) = 1
),
placed AS (
    SELECT end_date, name, desk, run_id, string_split(desk, '/') AS levels
    FROM seen, (SELECT DISTINCT last_day(date) AS end_date FROM store.ledger_income)
    QUALIFY row_number() OVER (
        PARTITION BY end_date, name ORDER BY seen_in > end_date, abs(end_date - seen_in)) = 1
),
lineage AS (
    SELECT end_date, name, desk, run_id, unnest(
        ['TOTAL'] || [array_to_string(levels[:n], '/') FOR n IN range(1, len(levels) + 1)]) AS above
    FROM placed
)
SELECT DISTINCT end_date, name, coalesce(latest_name, above) AS above
FROM lineage
LEFT JOIN store.benchmark_desks USING (run_id, desk)
LEFT JOIN store.former_desks AS former ON former.desk = lineage.above
WHERE coalesce(starts_with(lineage.above || '/', benchmark || '/'), true)
