-- One row per date, desk, currency and bucket: principal by next repricing date.
SELECT
    as_of,
    desk,
    parent_desk,
    is_leaf,
    currency,
    bucket,  -- The time bucket, named after its upper bound, which it includes.
    bucket_number,  -- For sorting, from 1.
    assets,  -- The principal of assets, and principal that is received on derivatives. A drawing counts as negative.
    liabilities,  -- The principal of liabilities, and principal that is paid on derivatives, as a positive number.
    gap,  -- Assets less liabilities.
    cumulative_gap,  -- The gap of this bucket and all shorter ones.
    run_id,
    banking_assets,  -- The assets of the banking book alone; null if the desk has none in the currency.
    banking_liabilities,  -- The liabilities and own funds of the banking book alone.
    banking_assets - banking_liabilities AS banking_gap  -- The gap of the banking book alone.
FROM store.gaps
JOIN store.current_desks USING (run_id, as_of, desk)
