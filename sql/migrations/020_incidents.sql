-- The register. An incident is never deleted, and its days and its log only ever gain rows.
CREATE TABLE store.incidents (
    incident_id INTEGER NOT NULL,
    kind VARCHAR NOT NULL,
    desk VARCHAR,
    slice VARCHAR,
    measure VARCHAR NOT NULL,
    figure VARCHAR NOT NULL,  -- with the desk, this identifies the limit or the warning's cause
    cause VARCHAR,
    needs_cause BOOLEAN NOT NULL,
    is_withdrawn BOOLEAN NOT NULL
);

-- One row for each date on which an incident was reported, and again for each corrected value.
CREATE TABLE store.incident_days (
    incident_id INTEGER NOT NULL,
    as_of DATE NOT NULL,
    end_date DATE NOT NULL,
    run_id INTEGER NOT NULL,
    desk VARCHAR,
    value DOUBLE,
    severity DOUBLE,  -- how far the value lies beyond its bound
    is_below BOOLEAN,  -- whether that bound is a lower one
    message VARCHAR
);

CREATE TABLE store.incident_log (
    entry_id INTEGER NOT NULL,
    incident_id INTEGER NOT NULL,
    recorded_at TIMESTAMP NOT NULL,
    recorded_by VARCHAR NOT NULL,
    action VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    status VARCHAR,  -- null if the entry leaves it as it is
    comment VARCHAR,
    cause VARCHAR,
    until DATE,
    up_to DOUBLE,
    review_id VARCHAR  -- null for an entry of the batch itself
);

-- The night that has announced each entry of the log.
CREATE TABLE store.announced_entries (
    entry_id INTEGER NOT NULL,
    as_of DATE NOT NULL
);

-- The last run whose warnings have been registered.
CREATE TABLE store.registered_runs AS SELECT coalesce(max(run_id), 0) AS run_id FROM store.runs;

-- The breaches and exceptions of an existing history. Those that have ended are closed.
CREATE TEMP TABLE past_days AS
WITH computed AS (
    SELECT run_id, as_of, row_number() OVER (ORDER BY as_of) AS date_number
    FROM store.runs WHERE status = 'current'
),
unconfirmed AS (
    SELECT *,
        concat_ws(' ', measure, named_forecast, currency, curve, bucket, tenor, scenario) AS figure,
        date_number - dense_rank() OVER (PARTITION BY desk, figure ORDER BY date_number) AS spell,
        value < coalesce(lower_limit, -limit_value) AS is_below
    FROM store.limit_checks JOIN computed USING (run_id, as_of)
    LEFT JOIN (
        SELECT file_id, line,
            nullif(concat_ws(' ', model, horizon_days || '-day', confidence), '') AS named_forecast
        FROM store.limits
    ) USING (file_id, line)
    WHERE status IN ('breach', 'incomplete')
),
forecasts AS (
    SELECT daily.* FROM store.desks JOIN computed USING (run_id, as_of)
    JOIN store.risk AS headline USING (run_id, as_of, desk)
    JOIN store.risk AS daily USING (run_id, as_of, desk, measure, model, confidence)
    WHERE measure = 'var' AND headline.value = var AND daily.horizon_days = 1
),
daily_pnl AS (
    SELECT as_of, end_date, desk, pnl FROM store.pnl JOIN computed USING (run_id, as_of)
    WHERE horizon_days = 1
    UNION ALL
    SELECT as_of, end_date, desk, pnl FROM store.reported_pnl WHERE horizon_days = 1
)
SELECT 'breach' AS kind, desk, measure, figure,
    min(as_of) OVER (PARTITION BY desk, figure, spell) AS first_date, as_of, as_of AS end_date,
    run_id, value,
    CASE WHEN is_below THEN coalesce(lower_limit, -limit_value) - value ELSE value - limit_value END
        AS severity,
    is_below
FROM unconfirmed WHERE status = 'breach'
UNION ALL
SELECT 'exception', desk, 'var', 'var', as_of, as_of, max(end_date), run_id, max(-pnl), max(-pnl), false
FROM forecasts JOIN daily_pnl USING (as_of, desk)
WHERE -pnl > value AND greatest(abs(pnl), abs(value)) > 1e-5
GROUP BY desk, as_of, run_id;

CREATE TEMP TABLE past_incidents AS
SELECT row_number() OVER (ORDER BY first_date, kind, desk, figure) AS incident_id,
    kind, desk, measure, figure, first_date, max(end_date) AS last_date
FROM past_days GROUP BY kind, desk, measure, figure, first_date;

INSERT INTO store.incidents
SELECT incident_id, kind, desk, NULL, measure, figure, NULL, true, false FROM past_incidents;

INSERT INTO store.incident_days
SELECT incident_id, as_of, end_date, run_id, desk, value, severity, is_below, NULL
FROM past_days JOIN past_incidents USING (kind, desk, figure, first_date);

INSERT INTO store.incident_log BY NAME
SELECT row_number() OVER (ORDER BY incident_id, action DESC) AS entry_id, incident_id,
    (SELECT max(computed_at) FROM store.runs) AS recorded_at, 'zinsrisk' AS recorded_by, action,
    CASE action WHEN 'open' THEN first_date ELSE last_date END AS as_of, status,
    'found in the history when zinsrisk was upgraded' AS comment
FROM past_incidents, (VALUES ('open', 'open'), ('close', 'closed')) AS entries (action, status)
WHERE action = 'open' OR last_date < (SELECT max(as_of) FROM store.runs WHERE runs.status = 'current');

DROP TABLE past_days;
DROP TABLE past_incidents;
