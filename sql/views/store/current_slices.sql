-- One row per position file, desk and date. A file replaces its earlier version date by date.
SELECT file_id, name AS source, desk, as_of, positions, rejected, is_constant, gross_notional
FROM store.slices
JOIN store.files USING (file_id)
WHERE status = 'loaded'
QUALIFY file_id = max(file_id) OVER (PARTITION BY path, as_of)
