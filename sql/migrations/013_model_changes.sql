-- One row each time that a run is compared with the run of the business day before. The latest row
-- of a pair counts.
CREATE TABLE store.comparisons (
    run_id INTEGER NOT NULL,
    previous_run_id INTEGER NOT NULL,
    computed_at TIMESTAMP NOT NULL,
    has_same_model BOOLEAN,  -- unless false, store.carried splits the change; null: not known
    book_digest VARCHAR  -- of the position rows that were in force for the earlier date
);

-- The split of a comparison whose runs differ in their settings, version or corrections.
CREATE TABLE store.change_splits (
    run_id INTEGER NOT NULL,
    computed_at TIMESTAMP NOT NULL,
    desk VARCHAR NOT NULL,
    measure VARCHAR NOT NULL,
    model_change DOUBLE NOT NULL,
    market_change DOUBLE NOT NULL,
    position_change DOUBLE NOT NULL
);

-- Stored changes keep their split. The model's part is known to be zero where no setting, version
-- or correction separates the two runs.
INSERT INTO store.comparisons
WITH computed AS (
    SELECT *, replace(outdated_reason, ', which bears on its P&L only', '') AS correction
    FROM store.runs
    WHERE status = 'current'
)
SELECT later.run_id, earlier.run_id, greatest(later.computed_at, earlier.computed_at),
    CASE WHEN later.settings_sha256 = earlier.settings_sha256 AND later.version = earlier.version
        AND (later.correction = earlier.correction OR earlier.correction IS NULL
            AND coalesce(later.correction <> later.outdated_reason, true))
        THEN true END,
    NULL
FROM computed AS later
ASOF JOIN computed AS earlier ON later.as_of > earlier.as_of;
