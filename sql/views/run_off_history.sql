-- One row per date, desk, currency and period: the banking book's cash flows, up to the day on
-- which each position takes a new rate. A period without any has no row.
SELECT
    as_of,
    desk,
    parent_desk,
    is_leaf,
    currency,
    period,  -- The period, named after its end, which it includes.
    end_date,  -- The period's last day.
    contractual,  -- The net receipts under the terms of the contracts.
    assumed,  -- What profiles, prepayment, early withdrawal and options add.
    contractual + assumed AS cash_flow,  -- The sum of contractual and assumed.
    open_cash_flow,  -- The amount to be closed on end_date, after each payment has been split between the two ends of its period.
    is_complete,
    run_id
FROM store.run_off
JOIN store.current_desks USING (run_id, as_of, desk)
