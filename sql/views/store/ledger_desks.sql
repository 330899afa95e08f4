-- One row per desk of the ledger's income, with its name now and whether it ever held a banking book.
SELECT desk, coalesce(latest_name, desk) AS name,
    coalesce(latest_name, desk) IN (
        SELECT coalesce(latest_name, desk)
        FROM store.income_risk LEFT JOIN store.former_desks USING (desk)) AS is_banking
FROM (SELECT DISTINCT desk FROM store.ledger_income)
LEFT JOIN store.former_desks USING (desk)
