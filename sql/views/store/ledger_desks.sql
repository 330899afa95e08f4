-- One row per desk of the ledger's income, and whether that is a desk of the banking book. A name
-- below one that holds positions counts too, unless it holds positions of its own.
WITH banking AS (
    SELECT DISTINCT coalesce(latest_name, desk) AS name
    FROM store.income_risk LEFT JOIN store.former_desks USING (desk)
),
delivered AS (
    SELECT DISTINCT coalesce(latest_name, desk) AS name
    FROM store.current_slices LEFT JOIN store.former_desks USING (desk)
),
ledger AS (
    SELECT DISTINCT desk, coalesce(latest_name, desk) AS name
    FROM store.ledger_income LEFT JOIN store.former_desks USING (desk)
)
SELECT desk, name,
    name IN (FROM banking) OR name NOT IN (FROM delivered) AND EXISTS (
        SELECT 1 FROM banking AS above JOIN delivered USING (name)
        WHERE starts_with(ledger.name, above.name || '/')) AS is_banking
FROM ledger
