-- One row per value that a market or P&L file brought; a replaced value stays on record.
SELECT
    quote.kind,  -- curves, volatilities, fixings, fx or pnl.
    quote.name,  -- The curve, series, currency or desk.
    date,  -- The date of the quote.
    CASE WHEN quote.kind <> 'pnl' THEN tenor END AS tenor,  -- The tenor, or the Svensson parameter.
    value,  -- As quoted; a bill discount rate as its yield; an FX rate per euro.
    is_bill,  -- Whether it comes from a bill discount rate, which only fills a tenor that has no yield.
    is_current,  -- False once another file has replaced it, or its file is withdrawn.
    path AS file,
    line,
    file_id,
    CASE WHEN quote.kind = 'pnl' THEN tenor END AS source  -- The declared source of P&L; the sources add up.
FROM store.quotes AS quote
JOIN store.files USING (file_id)
WHERE value IS NOT NULL
