-- Stored tests stay as they were reported, so these are null in their rows.
ALTER TABLE store.backtests ADD COLUMN rate_low_pct DOUBLE;
ALTER TABLE store.backtests ADD COLUMN rate_high_pct DOUBLE;
ALTER TABLE store.backtests ADD COLUMN attribution_days INTEGER;
ALTER TABLE store.backtests ADD COLUMN supervisor_days INTEGER;
ALTER TABLE store.backtests ADD COLUMN supervisor_exceptions_975 INTEGER;
ALTER TABLE store.backtests ADD COLUMN desk_test VARCHAR;
