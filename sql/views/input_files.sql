-- One row per version of a file that was read.
SELECT
    file_id,
    path AS file,
    kind,  -- The inbox folder.
    name,  -- The curve or series, or the source of positions or P&L.
    sha256,  -- Hash of the content.
    size_bytes,  -- Size of the file.
    loaded_at,  -- In UTC.
    status,  -- loaded, refused, withdrawn, reread (under other settings), or removed (after it was refused).
    retired_at,  -- When it was withdrawn, reread or removed.
    good_rows,  -- The number of rows or quotes that were accepted.
    rejected_rows  -- The number of rows that were rejected when the file was read.
FROM store.files
