-- One row per limit breach, exception of the headline one-day VaR, and data warning. An incident
-- records what was reported, so a correction marks it as withdrawn and never removes it.
WITH days AS (
    SELECT incident_id, min(as_of) AS first_date, max(end_date) AS last_date,
        count(DISTINCT as_of) AS days, arg_max(value, severity) AS worst_value,
        arg_max(desk, (as_of, run_id)) AS last_desk, arg_max(message, (as_of, run_id)) AS message
    FROM store.incident_days
    GROUP BY incident_id
),
limits AS (
    SELECT incident_id, value AS last_value, bound AS last_limit, earlier_bound AS earlier_limit
    FROM store.crossed_limits
    QUALIFY place = max(place) OVER (PARTITION BY incident_id)
),
entries AS (
    SELECT incident_id, arg_max(status, entry_id) AS status, arg_max(cause, entry_id) AS given_cause,
        arg_max(recorded_by, entry_id) FILTER (action = 'approve') AS approved_by,
        arg_max(until, entry_id) AS approved_until,
        max(recorded_at) FILTER (action = 'approve') AS approved_at,
        arg_max_null(up_to, entry_id) FILTER (action = 'approve') AS approved_up_to
    FROM store.incident_log
    GROUP BY incident_id
)
SELECT
    incident_id,  -- The number that you give to `zinsrisk review`.
    kind,  -- breach, exception or warning.
    last_desk AS desk,  -- The desk, under its name on the last date; null for a warning on all desks.
    slice,  -- The slice whose limit is breached.
    measure,  -- The measure of the limit, var, or the check that raised the warning.
    first_date,  -- Its first date; for an exception, that of the forecast.
    last_date,  -- Its last date so far; for an exception, the day of the loss.
    status,  -- open, acknowledged, approved or closed.
    coalesce(given_cause, cause)
        AS cause,  -- The cause that a reviewer has given, or else found_cause.
    worst_value,  -- For a breach, the figure that was furthest beyond the limit. For an exception, the largest loss of any kind of P&L.
    is_withdrawn,  -- Whether a correction or a backdated limit has removed the incident from all its dates.
    days,  -- The number of computed dates on which it was reported.
    cause AS found_cause,  -- The cause that zinsrisk has found. For a breach: trades, market, model or limit_change. For an exception: the largest risk factors and positions.
    CASE WHEN kind = 'breach' THEN figure END
        AS limit_name,  -- The limit's measure, together with its currency, tenor, scenario and other selectors.
    message,  -- The warning, as last raised.
    approved_by,  -- Who gave the last approval.
    approved_until,  -- The last date that this approval covers.
    approved_up_to,  -- The largest figure that this approval covers; null if it covers any.
    approved_at,  -- When the approval was entered, in UTC.
    status = 'open' OR (status = 'acknowledged' AND kind <> 'warning')
        AS is_waiting,  -- Whether the incident still waits for a review.
    last_value,  -- For a breach, the figure on last_date.
    last_limit,  -- The bound that last_value has crossed.
    earlier_limit  -- If the limit was changed during the breach, also with a past date, what it was before.
FROM store.incidents
JOIN days USING (incident_id)
JOIN entries USING (incident_id)
LEFT JOIN limits USING (incident_id)
