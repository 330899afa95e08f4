-- One row per computed date, curve and pillar.
SELECT
    as_of,
    curve,
    tenor,  -- The pillar.
    years,
    zero_rate_pct,  -- The zero rate, continuously compounded, ACT/365F.
    discount_factor,  -- exp(-rate x years).
    quote_date,  -- The date of the quotes; earlier than as_of if they were carried forward.
    run_id
FROM store.zero_curves
JOIN store.current_runs USING (run_id, as_of)
