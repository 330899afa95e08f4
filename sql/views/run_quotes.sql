-- One row per run, series and range of dates whose quotes the run read, for its figures or its P&L.
-- A change to a quote in that range outdates the run.
SELECT DISTINCT
    run_id,
    as_of,
    kind,  -- curves, volatilities, fixings or fx. For a run of version 0.1 it is null, which stands for all kinds.
    name,  -- The curve, series or currency.
    from_date,  -- The first date of the range; one before 1900 stands for all earlier quotes.
    to_date  -- Its last date.
FROM store.quote_reads
