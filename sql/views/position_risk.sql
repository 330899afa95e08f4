-- One row per date and position, for the latest dates (setting history.position_dates). In
-- `zinsrisk sql` also for every month end and signed-off date.
SELECT
    as_of,
    desk,
    parent_desk,
    is_leaf,
    position_id,  -- The id from the position file.
    type,  -- The type of position.
    currency,
    book,  -- banking or trading.
    product,  -- The user's product name.
    curve,  -- The discount curve.
    notional,  -- As in the file, in the position's currency.
    maturity_date,  -- For a constant-maturity position, as resolved on this date.
    spread_bp,  -- The spread over the curve, continuously compounded; given, or solved from the price.
    pv,  -- Present value, accrued interest included.
    accrued,  -- Accrued interest.
    ytm_pct,  -- Yield in the position's own day count and frequency; null for a derivative.
    macaulay_duration,  -- The mean time to the payments in years; for a floater, the time to its next reset.
    modified_duration,  -- The modified duration at the position's own yield; for derivatives and options, the effective one.
    convexity,  -- The convexity at the position's own yield; for derivatives and options, the effective one.
    dv01,  -- Loss if all zero rates rise by 1 bp.
    zp_contribution,  -- The amount that it contributes to its own desk's headline ZP.
    var_contribution,  -- The amount that it contributes to its own desk's headline VaR.
    es_contribution,  -- The amount that it contributes to its own desk's expected shortfall.
    is_fixing_estimated,  -- Whether a past fixing was estimated from the curve.
    file_id,
    line,
    run_id,
    cs01,  -- Loss if its own credit spread widens by 1 bp; 0 if it bears none.
    rate_pct,  -- The contract's rate in the running period; for a swap, the fixed one.
    map(coalesce(string_split(attribute_names, chr(31)), []), coalesce(string_split(attribute_values, chr(31)), []))
        AS attributes,  -- Your own columns as text, as in attributes['issuer']; (none) if empty.
    total_zp_contribution,  -- The amount that it contributes to TOTAL's headline ZP.
    total_var_contribution  -- The amount that it contributes to TOTAL's headline VaR.
FROM store.positions
JOIN store.current_desks USING (run_id, as_of, desk)
