-- One row per date, desk and pair of key rates, in both orders; pairs that are zero are left out.
WITH both_triangles AS (
    SELECT * FROM store.key_rate_convexities
    UNION ALL
    SELECT * REPLACE (
        other_curve AS curve, other_tenor AS tenor, curve AS other_curve, tenor AS other_tenor
    )
    FROM store.key_rate_convexities
    WHERE curve <> other_curve OR tenor <> other_tenor
)
SELECT
    as_of,
    desk,
    parent_desk,
    is_leaf,
    curve,
    tenor,
    other_curve,  -- The curve of the second key rate.
    other_tenor,  -- The second key rate.
    gamma,  -- The second derivative of value with respect to the two key rates, per bp squared.
    convexity,  -- The same derivative with rates as fractions, divided by the desk's value.
    run_id
FROM both_triangles
JOIN store.current_desks USING (run_id, as_of, desk)
