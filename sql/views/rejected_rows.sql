-- One row per line or whole file that is rejected and not yet fixed.
WITH rejected AS (
    SELECT * FROM store.open_rejections
    UNION ALL BY NAME
    SELECT *, false AS is_whole_file
    FROM store.rejections
    JOIN store.current_runs USING (run_id, as_of)
)
SELECT
    path AS file,
    line,
    "column",  -- The column with the error.
    value,  -- The value in that column.
    reason,  -- What is wrong, and how to fix it.
    as_of,  -- The row's date, or the date on which it could not be valued.
    desk,
    position_id,  -- The row's id, if it has one.
    rejected.is_whole_file,  -- Whether nothing of the file could be used.
    files.kind,  -- The inbox folder.
    file_id,
    run_id  -- The run that could not value the row; null if it was rejected when the file was read.
FROM rejected
JOIN store.files AS files USING (file_id)
