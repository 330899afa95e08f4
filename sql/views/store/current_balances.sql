-- One row per date, desk, currency and side of the ledger. A file replaces its earlier version
-- date by date, and of two files the later one counts.
SELECT * FROM (
    SELECT balance.*
    FROM store.balances AS balance
    JOIN store.files USING (file_id)
    WHERE status = 'loaded'
    QUALIFY file_id = max(file_id) OVER (PARTITION BY path, as_of)
)
QUALIFY file_id = max(file_id) OVER (PARTITION BY as_of, desk, currency, side)
