-- One row per date and currency of the banking book: the rules and shock sizes of its IRRBB
-- figures, and how its deposits with no maturity reprice.
SELECT
    as_of,
    currency,
    rules,  -- basel or eu.
    calibration,  -- The table of sizes: d578, d368, eu, or own for irrbb.shocks_bp.
    parallel_bp,  -- Size of the parallel shock; null if the table lacks the currency.
    short_bp,  -- Size of the shock to short rates.
    long_bp,  -- Size of the shock to long rates.
    deposits,  -- The balance of retail and non-financial customers' deposits with no maturity.
    mean_repricing_years,  -- Their mean repricing maturity, by balance.
    longest_repricing_years,  -- Their longest repricing maturity.
    is_beyond_cap,  -- Whether the EU's rules apply, and capped_mean_repricing_years exceeds five years.
    run_id,
    core_deposits,  -- The core part of deposits. This and the next columns are null for runs of release 0.2.
    core_mean_repricing_years,  -- The core's mean repricing maturity, by balance.
    core_longest_repricing_years,  -- The core's longest repricing maturity.
    capped_mean_repricing_years,  -- The mean repricing maturity of the deposits that count towards the EU's five-year cap.
    discount_curve  -- The risk-free curve of the EU's outlier test; null under Basel's rules.
FROM store.irrbb_rules
JOIN store.current_runs USING (run_id, as_of)
