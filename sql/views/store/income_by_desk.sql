-- One row per month and desk of the banking book for which the ledger is whole, under its name now.
SELECT end_date, name, sum(net_interest_income) AS actual
FROM store.current_income AS ledger JOIN store.ledger_desks USING (desk)
WHERE is_banking AND NOT EXISTS (
    SELECT 1 FROM store.file_rejections AS rejection
    WHERE rejection.file_id = ledger.file_id
        AND coalesce(last_day(rejection.as_of) = end_date, true)
        AND coalesce(rejection.desk = ledger.desk, true))
GROUP BY ALL
