-- One row per date and total of the ledger (inbox/balances) that the positions were reconciled with.
SELECT
    as_of,
    desk,  -- The desk, as the ledger names it.
    currency,  -- The currency of the amounts in this row.
    side,  -- asset or liability.
    ledger_date,  -- The date of the ledger and of the positions.
    ledger,  -- The ledger's total.
    loaded,  -- The notional of the positions that were accepted.
    loaded - ledger AS difference,  -- loaded less ledger.
    is_reconciled,  -- Whether the difference is within the tolerance. If not, the desk is incomplete.
    file_id,
    line,
    run_id
FROM store.reconciliations
JOIN store.current_runs USING (run_id, as_of)
