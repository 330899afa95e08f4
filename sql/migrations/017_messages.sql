-- The code and the parameters of each stored English text, from which a report translates it.
-- A text that belongs to no single run, such as a file's rejection, has no run_id.
CREATE TABLE store.messages (
    run_id INTEGER,
    as_of DATE,
    text VARCHAR NOT NULL,
    message_json VARCHAR NOT NULL
);

-- Whether a correction affects the run's own figures, and not only its P&L or a backtest.
ALTER TABLE store.runs ADD COLUMN is_forecast_outdated BOOLEAN DEFAULT false;

-- The result tables that the run's version wrote. A replay compares only these.
ALTER TABLE store.runs ADD COLUMN result_tables VARCHAR[];

UPDATE store.runs
SET is_forecast_outdated
        = coalesce(NOT ends_with(outdated_reason, ', which bears on its P&L only'), false),
    result_tables = list_concat(
        [
            'banking', 'capacity', 'carried', 'contributions', 'currencies', 'desks',
            'distributions', 'factor_durations', 'factors', 'findings', 'gaps', 'horizons',
            'income', 'irrbb', 'key_rate_convexities', 'key_rates', 'lacking', 'limit_checks',
            'mismatches', 'outlier_tests', 'pnl', 'pnl_sources', 'positions', 'rejections', 'risk',
            'run_off', 'run_slices', 'strategies', 'stress', 'vegas', 'volatilities', 'zero_curves'
        ],
        -- Version 0.1 lacked these, but its runs' P&L is replayed only if a later version added it.
        ['further_pnl_sources', 'model_pnl'],
        CASE WHEN version NOT LIKE '0.1.%' THEN [
            'calibrations', 'input_reads', 'irrbb_rules', 'model_gaps', 'par_rates', 'quote_reads',
            'reconciliations', 'stressed_windows', 'windows'
        ] END,
        CASE WHEN version NOT LIKE '0.1.%' AND version NOT LIKE '0.2.%' THEN ['self_checks'] END
    );
