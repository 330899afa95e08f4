-- One row per quote, reported P&L or ledger total that replaced a different value when its file
-- was loaded.
SELECT
    new.kind,  -- The inbox folder.
    new.name,  -- The curve, series, currency or desk.
    date,  -- The date of the value.
    CASE WHEN new.kind <> 'pnl' THEN tenor END AS tenor,  -- The tenor; for a ledger total, its currency and side.
    value,  -- The value that took over.
    file.path AS file,
    line,
    earlier_value,  -- The value that it replaced.
    earlier.path AS earlier_file,  -- The file that gave the earlier value; it may be an earlier version of the same file.
    earlier_line,  -- The line in that file.
    new.file_id,
    earlier_file_id  -- The version of that file; see input_files.
FROM store.replacements AS new
JOIN store.files AS file ON file.file_id = new.file_id
JOIN store.files AS earlier ON earlier.file_id = earlier_file_id
