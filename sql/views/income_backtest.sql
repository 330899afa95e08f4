-- One row per month end's forecast, later calendar month and desk: its net interest income against
-- the ledger's (inbox/income). A desk that the ledger lacks has the sum of those below it, if the
-- ledger has them all.
WITH effects AS (
    SELECT run_id, as_of, end_date, desk, coalesce(latest_name, desk) AS name,
        holds_positions, forecast, rate_effect, volume_effect
    FROM store.current_income_effects LEFT JOIN store.former_desks USING (desk)
),
ledger AS (
    SELECT end_date, name, sum(net_interest_income) AS actual
    FROM store.current_income AS ledger JOIN store.ledger_desks USING (desk)
    WHERE is_banking AND NOT EXISTS (
        SELECT 1 FROM store.file_rejections AS rejection
        WHERE rejection.file_id = ledger.file_id
            AND coalesce(last_day(rejection.as_of) = end_date, true)
            AND coalesce(rejection.desk = ledger.desk, true))
    GROUP BY ALL
),
names AS (
    SELECT name, string_split(name, '/') AS levels
    FROM (SELECT name FROM effects UNION SELECT name FROM ledger)
),
lineage AS (
    SELECT name, unnest([array_to_string(levels[:n], '/') FOR n IN range(1, len(levels) + 1)])
        AS above
    FROM names
    UNION SELECT name, 'TOTAL' FROM names
),
-- For each desk, the highest of the ledger's rows at or below it.
highest AS (
    SELECT end_date, under.above AS name, ledger.name AS part, actual
    FROM ledger JOIN lineage AS under USING (name)
    WHERE NOT EXISTS (
        SELECT 1 FROM lineage AS step
        JOIN ledger AS other ON other.name = step.above AND other.end_date = ledger.end_date
        JOIN lineage AS within ON within.name = step.above AND within.above = under.above
        WHERE step.name = ledger.name AND step.above <> ledger.name)
),
uncovered AS (
    SELECT run_id, end_date, under.above AS name
    FROM effects JOIN lineage AS under USING (name)
    -- A desk that has since been closed earns nothing, and needs no row in the ledger.
    WHERE holds_positions AND coalesce(abs(forecast + rate_effect + volume_effect) > 0.005, true)
        AND NOT EXISTS (
        SELECT 1 FROM highest JOIN lineage AS step ON step.above = part
        WHERE step.name = effects.name AND highest.name = under.above
            AND highest.end_date = effects.end_date)
)
SELECT
    as_of,  -- The date of the forecast: the last one that was computed in its month.
    end_date,  -- The last day of the calendar month that was forecast.
    name AS desk,  -- The desk's name now; parents and TOTAL stand beside their children.
    date_diff('month', as_of, end_date)::INTEGER AS month,  -- How many months ahead that was.
    forecast,  -- That month's income in the scenario base.
    actual,  -- That month's income in the ledger.
    rate_effect,  -- What the rates that came would have added to the forecast.
    volume_effect,  -- What the book that was held added to that; null if the month before has no run.
    actual - forecast - rate_effect - coalesce(volume_effect, 0)
        AS unexplained,  -- The rest of the difference.
    run_id
FROM effects
JOIN (SELECT end_date, name, sum(actual) AS actual FROM highest GROUP BY ALL) USING (end_date, name)
ANTI JOIN uncovered USING (run_id, end_date, name)
