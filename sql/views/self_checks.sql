-- One row for each date and each check that the run made of its own figures.
SELECT
    as_of,
    check_name,  -- principal, option_sign, dv01_sign, bounds or revaluation; see docs/methods/self-check.md.
    positions,  -- How many positions were checked.
    failures,  -- How many of them failed. The view warnings names them.
    run_id
FROM store.self_checks
JOIN store.current_runs USING (run_id, as_of)
