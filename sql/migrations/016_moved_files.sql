-- Each file that seems to be a loaded one under another date, series or source.
CREATE TABLE store.moved_files (
    file_id INTEGER NOT NULL,
    earlier_file_id INTEGER NOT NULL,
    confirmed_at TIMESTAMP  -- When a load first found both files in the inbox.
);

-- Limit files with unknown columns that were loaded before the rows that fill them were recorded.
CREATE TABLE store.early_limit_files AS
SELECT DISTINCT file_id
FROM store.file_findings
JOIN store.files USING (file_id)
WHERE kind = 'limits' AND check_name = 'ignored_columns'
    AND file_id NOT IN (SELECT file_id FROM store.limits WHERE unknown_columns IS NOT NULL);
