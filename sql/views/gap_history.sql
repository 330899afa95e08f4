-- One row per date, desk, currency and bucket: principal by next repricing date.
SELECT
    as_of,
    desk,
    parent_desk,
    is_leaf,
    currency,
    bucket,  -- Named after its upper bound, which it includes.
    bucket_number,  -- For sorting, from 1.
    assets,  -- Principal of assets, and received on derivatives. A drawing counts as negative.
    liabilities,  -- The same of liabilities, and paid on derivatives, as a positive number.
    gap,  -- Assets less liabilities.
    cumulative_gap,  -- The gap of this bucket and all shorter ones.
    run_id,
    banking_assets,  -- The assets of the banking book alone; null if the desk has none in the currency.
    banking_liabilities,  -- The same of liabilities and own funds.
    banking_assets - banking_liabilities AS banking_gap  -- The gap of the banking book alone.
FROM store.gaps
JOIN store.current_desks USING (run_id, as_of, desk)
