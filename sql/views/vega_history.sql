-- One row per date, desk, volatility series, expiry and underlying: the exposure to implied
-- volatility.
SELECT
    as_of,
    desk,
    parent_desk,
    is_leaf,
    volatility,  -- The name of the series.
    tenor,  -- The option expiry, as one of the key rate tenors.
    vega,  -- Gain if the quote rises by 1 bp (normal) or 1 percentage point (lognormal).
    run_id,
    underlying  -- The length of the underlying swap, if the series depends on it.
FROM store.vegas
JOIN store.current_desks USING (run_id, as_of, desk)
