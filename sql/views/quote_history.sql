-- One row per value that a file of market data or P&L has delivered. A replaced value stays on
-- record.
SELECT
    quote.kind,  -- curves, volatilities, fixings, fx or pnl.
    quote.name,  -- The curve, series, currency or desk.
    date,  -- The date of the quote.
    CASE WHEN quote.kind <> 'pnl' THEN tenor END AS tenor,  -- The tenor, or the Svensson parameter.
    value,  -- The value as quoted. A bill's discount rate is converted to a yield, and an FX rate is per euro.
    is_bill,  -- Whether it comes from a bill discount rate, which only fills a tenor that has no yield.
    is_current,  -- False once another file has replaced it, or its file is withdrawn.
    path AS file,
    line,
    file_id,
    CASE WHEN quote.kind = 'pnl' THEN tenor END AS source  -- For P&L, its source under [pnl] in the settings. The sources add up.
FROM store.quotes AS quote
JOIN store.files USING (file_id)
WHERE value IS NOT NULL
