-- One row per quote, reported P&L or ledger total that replaced a different value of another
-- file. What a file changes in its own earlier version is in quote_history.
SELECT
    new.kind,  -- The inbox folder.
    new.name,  -- The curve, series, currency or desk.
    date,  -- The date of the value.
    CASE WHEN new.kind <> 'pnl' THEN tenor END AS tenor,  -- The tenor; for a ledger total, its currency and side.
    value,  -- The new value.
    file.path AS file,
    line,
    earlier_value,  -- The value that it replaced.
    earlier.path AS earlier_file,  -- The file that gave the earlier value.
    earlier_line,  -- The line in that file.
    new.file_id,
    earlier_file_id  -- The version of that file; see input_files.
FROM store.replacements AS new
JOIN store.files AS file ON file.file_id = new.file_id
JOIN store.files AS earlier ON earlier.file_id = earlier_file_id
WHERE file.path <> earlier.path
