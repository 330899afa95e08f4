-- One row per rejected line or file that no later file has fixed.
SELECT rejection.*, file.kind, file.name, file.status = 'refused' AS is_whole_file
FROM store.file_rejections AS rejection
JOIN store.files AS file USING (file_id)
WHERE CASE
    WHEN file.status = 'loaded' AND file.kind = 'positions' THEN EXISTS (
        SELECT 1 FROM store.current_slices AS slice
        WHERE slice.file_id = file.file_id AND coalesce(slice.as_of = rejection.as_of, true)
    )
    WHEN file.status = 'loaded' AND rejection.as_of IS NOT NULL
        AND file.kind NOT IN ('limits', 'balances', 'income', 'schedules') THEN
        NOT EXISTS (
            SELECT 1 FROM store.quotes AS quote
            WHERE quote.file_id > file.file_id AND quote.kind = file.kind AND quote.is_current
                AND quote.date = rejection.as_of
                AND CASE WHEN file.kind = 'pnl' THEN file.name = coalesce(quote.tenor, '')
                    ELSE file.name IN ('', quote.name) END
                AND quote.value IS NOT NULL AND NOT quote.is_bill
        )
        AND file.file_id IN (SELECT file_id FROM store.latest_files)
    ELSE file.file_id IN (SELECT file_id FROM store.latest_files)
END
