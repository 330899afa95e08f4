-- One row per file or folder in the inbox that the last load skipped. Files that were loaded
-- earlier and have not been touched since are not listed.
SELECT
    path AS file,
    reason,  -- Why it was skipped.
    is_new  -- Whether the last load was the first to skip it for this reason.
FROM store.skipped_files
