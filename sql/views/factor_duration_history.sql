-- One row per date, desk, curve and principal component: the desk's exposure to that movement of
-- the curve.
SELECT
    as_of,
    desk,
    parent_desk,
    is_leaf,
    curve,
    factor,  -- level, steepness or curvature; further components are factor_4 and so on.
    dv01,  -- Loss if each key rate rises by its loading (see factor_history) times 1 bp.
    duration,  -- The sum of the key rate durations, each multiplied by its loading.
    run_id
FROM store.factor_durations
JOIN store.current_desks USING (run_id, as_of, desk)
