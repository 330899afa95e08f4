-- One row per run and file that it was based on: its position and limit files, and the market files
-- that had been loaded by then.
WITH market_files AS (
    SELECT file_id, min(date) AS first_date FROM store.quotes WHERE kind <> 'pnl' GROUP BY file_id
),
used AS (
    SELECT run_id, as_of, file_id FROM store.run_slices
    UNION
    SELECT run_id, as_of, file_id FROM store.limit_checks
    UNION
    SELECT run_id, as_of, file_id
    FROM store.runs
    JOIN market_files ON file_id <= last_file_id AND first_date <= as_of
    WHERE file_id NOT IN (
        SELECT file_id FROM store.files WHERE retired_at <= computed_at
    )
)
SELECT
    run_id,
    as_of,
    file_id,
    kind,  -- The inbox folder.
    path AS file,
    sha256  -- Hash of the file's content.
FROM used
JOIN store.files USING (file_id)
