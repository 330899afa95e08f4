-- One row per date and risk factor: the volatility of one day's move.
SELECT
    as_of,
    kind,  -- key_rate, volatility or fx.
    curve,  -- The curve, volatility series or currency.
    tenor,
    unit,  -- bp for rates; percent for the relative moves of volatilities and FX rates.
    rolling_volatility,  -- Standard deviation over the rolling window.
    weighted_volatility,  -- Exponentially weighted standard deviation.
    run_id
FROM store.volatilities
JOIN store.current_runs USING (run_id, as_of)
