-- One row per date, position and figure of the banking book for which it lacks the data. At most
-- the 1,000 largest of a desk are named for each reason.
SELECT
    as_of,
    desk,
    parent_desk,
    is_leaf,
    position_id,  -- The position.
    figure,  -- margin, renewal, irrbb, behaviour or book_value.
    reason,  -- What it lacks.
    positions_alike,  -- How many positions of this desk lack the same, named or not.
    run_id
FROM store.lacking
JOIN store.current_desks USING (run_id, as_of, desk)
