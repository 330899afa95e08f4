-- One row per incident, run and desk, with the approval that covers it, if any.
WITH days AS (
    SELECT DISTINCT incident_id, run_id, as_of, desk, message FROM store.incident_days
),
decisions AS (
    SELECT * FROM store.incident_log
    WHERE action IN ('approve', 'reopen')
    QUALIFY entry_id = max(entry_id) OVER (PARTITION BY incident_id, as_of)
)
SELECT days.*, kind, measure, figure, coalesce(action = 'approve' AND days.as_of <= until, false) AS has_approval, up_to
FROM days
ASOF LEFT JOIN decisions ON days.incident_id = decisions.incident_id AND days.as_of >= decisions.as_of
JOIN store.incidents ON incidents.incident_id = days.incident_id
