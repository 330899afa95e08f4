-- One row per date, curve, principal component and key rate: the main movements of the curve.
SELECT
    as_of,
    curve,
    factor,  -- level, steepness or curvature; further components are factor_4 and so on.
    tenor,
    years,
    loading,  -- The key rate's weight in the component. The squares of the weights add up to one.
    variance_bp2,  -- Daily variance of the component, in bp squared.
    share_explained_pct,  -- The component's share of the curve's variance.
    run_id
FROM store.factors
JOIN store.current_runs USING (run_id, as_of)
