-- One row per date, position and figure of the banking book for which the position lacks data. For
-- each desk and reason, at most the 1,000 largest positions are listed.
SELECT
    as_of,
    desk,
    parent_desk,
    is_leaf,
    position_id,  -- The position.
    figure,  -- What is affected: margin, renewal, irrbb, behaviour, book_value or income.
    reason,  -- What it lacks.
    positions_alike,  -- The number of this desk's positions with the same reason, including those not listed.
    run_id
FROM store.lacking
JOIN store.current_desks USING (run_id, as_of, desk)
