-- One row per date, desk, currency and maturity: the par trades that close the desk's run-off
-- balance, in the columns of a position file.
SELECT
    as_of,
    desk,
    parent_desk,
    is_leaf,
    'close-' || currency || '-' || period AS position_id,  -- A name for the trade.
    CASE WHEN period LIKE '%Y' THEN 'bond' ELSE 'deposit' END AS type,  -- deposit for a trade below one year, and otherwise bond.
    currency,  -- The currency of the trade and of its notional.
    closing_notional AS notional,  -- The amount; positive to lend, and negative to borrow.
    period AS maturity_date,  -- The maturity, as a tenor.
    par_rate_pct AS rate_pct,  -- The par rate.
    CASE WHEN period LIKE '%Y' THEN 1 ELSE 0 END AS frequency,  -- Payments a year; 0 is at maturity.
    CASE WHEN period LIKE '%Y' THEN 'ACT/ACT ICMA' ELSE 'ACT/365F' END AS day_count,  -- The day count of the interest.
    curve,
    end_date,  -- The day on which it matures.
    is_complete,
    run_id
FROM store.run_off
JOIN store.current_desks USING (run_id, as_of, desk)
WHERE closing_notional <> 0
