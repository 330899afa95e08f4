-- One row per month end's forecast, later calendar month and desk: its net interest income against
-- the ledger's (inbox/income). A desk that the ledger lacks has the sum of those below it in
-- that month, if the ledger has them all.
WITH effects AS (
    SELECT run_id, as_of, end_date, desk, coalesce(latest_name, desk) AS name,
        holds_positions, forecast, rate_effect, volume_effect
    FROM store.current_income_effects LEFT JOIN store.former_desks USING (desk)
),
completeness AS (
    SELECT run_id, coalesce(latest_name, desk) AS name, bool_and(is_complete) AS is_complete
    FROM store.current_desks LEFT JOIN store.former_desks USING (desk) GROUP BY ALL
),
ledger AS (FROM store.income_by_desk),
lineage AS (FROM store.income_trees),
-- For each desk, the highest of the ledger's rows at or below it.
highest AS (
    SELECT ledger.end_date, under.above AS name, ledger.name AS part, actual
    FROM ledger JOIN lineage AS under USING (end_date, name)
    WHERE NOT EXISTS (
        SELECT 1 FROM lineage AS step
        JOIN ledger AS other ON other.name = step.above AND other.end_date = step.end_date
        JOIN lineage AS within ON within.name = step.above AND within.end_date = step.end_date
        WHERE step.name = ledger.name AND step.end_date = ledger.end_date
            AND step.above <> ledger.name AND within.above = under.above)
),
uncovered AS (
    SELECT run_id, end_date, under.above AS name
    FROM effects JOIN lineage AS under USING (end_date, name)
    -- A desk that has since been closed earns nothing, and needs no row in the ledger.
    WHERE holds_positions AND coalesce(abs(forecast + rate_effect + volume_effect) > 0.005, true)
        AND NOT EXISTS (
        SELECT 1 FROM highest JOIN lineage AS step ON step.above = part
            AND step.end_date = highest.end_date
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
    volume_effect,  -- What other balances and new business added to that; null if this desk, or one below it, was incomplete or carried forward on every computed date of the month before, or if that month has none.
    actual - forecast - rate_effect - coalesce(volume_effect, 0)
        AS unexplained,  -- The rest, such as fees, other customer rates and other exchange rates. It includes the effect of volumes where that is null.
    is_complete,  -- False if the desk was incomplete on as_of, so that its forecast may lack positions.
    run_id
FROM effects
JOIN (SELECT end_date, name, sum(actual) AS actual FROM highest GROUP BY ALL) USING (end_date, name)
LEFT JOIN completeness USING (run_id, name)
ANTI JOIN uncovered USING (run_id, end_date, name)
