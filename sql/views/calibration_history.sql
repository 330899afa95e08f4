-- One row per date and quote of each curve that is solved for its quotes: par, swap and FX curves.
SELECT
    as_of,
    curve,
    tenor,  -- The quote's tenor.
    quote_date,  -- The date of the quotes; earlier than as_of if they were carried forward.
    end_date,  -- The last payment of the quoted instrument, where its pillar lies.
    quote,  -- The market quote in percent, or in pips for forward points.
    repriced,  -- The quote implied by the solved curves, in the same unit.
    error_bp,  -- repriced less quote, in basis points; for forward points, in pips.
    run_id
FROM store.calibrations
JOIN store.current_runs USING (run_id, as_of)
