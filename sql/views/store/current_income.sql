-- One row per month, desk and product of the ledger. A file replaces its earlier version month by
-- month. Of two files the later one counts, product by product, or wholly if only one has products.
WITH latest_versions AS (
    SELECT ledger.*, last_day(date) AS end_date,
        count(product) OVER (PARTITION BY file_id, last_day(date), desk) > 0 AS has_products
    FROM store.ledger_income AS ledger
    JOIN store.files USING (file_id)
    WHERE status = 'loaded'
    QUALIFY file_id = max(file_id) OVER (PARTITION BY path, last_day(date))
)
SELECT * EXCLUDE (has_products)
FROM latest_versions
QUALIFY file_id = max(file_id) OVER (PARTITION BY end_date, desk, product)
    AND has_products = arg_max(has_products, file_id) OVER (PARTITION BY end_date, desk)
