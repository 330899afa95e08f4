-- One row for each thing that has happened to an incident. Rows are only ever added.
SELECT
    incident_id,  -- See incidents.
    recorded_at,  -- In UTC.
    recorded_by,  -- The reviewer, or zinsrisk for the batch itself.
    action,  -- A reviewer's acknowledge, approve, close or comment; or the batch's open, reopen, escalate, close, withdraw, reinstate or comment.
    comment,  -- The reviewer's comment, or the batch's reason.
    until,  -- The last date that an approval covers.
    up_to,  -- The largest figure that an approval covers; null if it covers any.
    cause,  -- The cause that the reviewer has given.
    as_of,  -- The valuation date from which the entry applies.
    entry_id  -- Rises with each entry.
FROM store.incident_log
