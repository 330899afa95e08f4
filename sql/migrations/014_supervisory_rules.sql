ALTER TABLE store.irrbb_rules ADD COLUMN core_deposits DOUBLE;
ALTER TABLE store.irrbb_rules ADD COLUMN core_mean_repricing_years DOUBLE;
ALTER TABLE store.irrbb_rules ADD COLUMN core_longest_repricing_years DOUBLE;
ALTER TABLE store.irrbb_rules ADD COLUMN capped_mean_repricing_years DOUBLE;
ALTER TABLE store.irrbb_rules ADD COLUMN discount_curve VARCHAR;

ALTER TABLE store.backtests ADD COLUMN supervisor_regime VARCHAR;
ALTER TABLE store.backtests ADD COLUMN frtb_addend DOUBLE;

-- Both follow from the stored count.
UPDATE store.backtests
SET supervisor_regime = 'CRR 366',
    frtb_addend = [0, 0, 0, 0, 0, 0.20, 0.26, 0.33, 0.38, 0.42, 0.50][
        least(supervisor_exceptions, 10) + 1]
WHERE supervisor_exceptions IS NOT NULL;
