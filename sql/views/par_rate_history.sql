-- One row per date, desk and market quote that the desk depends on: its DV01 to that quote. A
-- Svensson curve has no rows.
SELECT
    as_of,
    desk,
    parent_desk,
    is_leaf,
    curve,
    tenor,  -- The quote's tenor.
    quote,  -- The market quote in percent, or in pips for forward points.
    dv01,  -- Loss if this quote alone rises by 1 bp, or 1 pip, and all curves are solved again.
    run_id
FROM store.par_rates
JOIN store.current_desks USING (run_id, as_of, desk)
