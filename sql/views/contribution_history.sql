-- One row per date, desk, headline figure and contributor. The rows of the kind desk add up to the
-- figure. So do the rows of the kinds key_rate, volatility, fx and non_linear together. The kind
-- position lists only the largest positions.
SELECT
    as_of,
    desk,
    parent_desk,
    is_leaf,
    measure,  -- zp, var or es.
    kind,  -- desk, position, key_rate, volatility, fx or non_linear.
    name,  -- The desk below, position id, curve, volatility series or currency.
    tenor,
    contribution,  -- The contributor's mean loss in the scenarios that determine the figure.
    run_id
FROM store.contributions
JOIN store.current_desks USING (run_id, as_of, desk)
