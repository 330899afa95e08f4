"""Read what the store knows about the first date of each breach that still needs its cause."""

from typing import Any

from ..store.database import Database

_QUERY = """
    WITH computed AS (FROM store.current_runs),
    firsts AS (
        SELECT incident_id, figure, min(as_of) AS as_of, arg_min(day.desk, as_of) AS desk
        FROM store.incidents JOIN store.incident_days AS day USING (incident_id)
        WHERE needs_cause AND kind = 'breach' GROUP BY ALL),
    checks AS (FROM store.all_limit_checks SEMI JOIN computed USING (run_id)),
    breaches AS (
        SELECT incident_id, checks.*, previous.run_id AS previous_run_id,
            previous.as_of AS previous_as_of
        FROM firsts JOIN checks USING (as_of, desk, figure)
        ASOF JOIN computed AS previous ON firsts.as_of > previous.as_of),
    facts AS (
        SELECT breach.*, before.value AS stored_earlier, before.run_id IS NOT NULL AS had_limit,
            EXISTS (
                FROM store.desks LEFT JOIN store.former_desks AS former USING (desk)
                WHERE run_id = breach.previous_run_id
                    AND coalesce(former.latest_name, desk) = breach.latest_name) AS had_desk,
            -- The same row of a limit on each value had no check for a value that was not held.
            EXISTS (
                FROM checks AS other JOIN store.limits AS given USING (file_id, line)
                WHERE other.run_id = breach.previous_run_id AND ends_with(given.slice, '*')
                    AND (other.latest_name, other.measure, split_part(other.slice, '=', 1))
                        = (breach.latest_name, breach.measure, split_part(breach.slice, '=', 1)))
                AS is_new_value,
            EXISTS (
                FROM store.latest_before_trades AS step JOIN store.desks AS now USING (run_id, desk)
                WHERE run_id = breach.run_id AND desk = breach.desk
                    AND step.previous_as_of = breach.previous_as_of)
            AND NOT EXISTS (
                FROM position_changes AS traded
                WHERE traded.as_of = breach.as_of AND change <> 'matured' AND (breach.desk = 'TOTAL'
                    OR starts_with(traded.desk || '/', breach.desk || '/')
                    OR starts_with(previous_desk || '/', breach.desk || '/')))
            AND breach.as_of NOT IN (SELECT from_date FROM store.renames) AS is_untraded,
            coalesce(compared.has_same_model, false) AS has_same_model,
            model_change, position_change
        FROM breaches AS breach
        LEFT JOIN checks AS before ON (before.run_id, before.latest_name, before.figure)
            = (breach.previous_run_id, breach.latest_name, breach.figure)
        LEFT JOIN store.latest_comparisons AS compared
            ON (compared.run_id, compared.previous_run_id) = (breach.run_id, breach.previous_run_id)
        LEFT JOIN desk_changes AS moved
            ON (moved.run_id, moved.desk, moved.measure)
                = (breach.run_id, breach.desk, breach.measure)
            AND breach.slice IS NULL AND abs(moved.value - breach.value) <= 1e-9 * abs(moved.value)
            AND abs(moved.value - change - before.value) <= 1e-6 * abs(moved.value))
    SELECT *,
        CASE WHEN NOT had_desk THEN 'trades'
            WHEN NOT (had_limit OR is_new_value) THEN 'limit_change' END AS evident_cause,
        CASE WHEN measure = 'stop_loss' THEN coalesce(stored_earlier, 0)
            WHEN had_limit THEN stored_earlier ELSE 0 END AS earlier,
        CASE WHEN has_same_model OR measure = 'stop_loss' THEN earlier
            ELSE earlier + model_change END AS restated,
        CASE WHEN is_untraded OR measure = 'stop_loss' THEN value
            ELSE value - position_change END AS before_trades
    FROM facts"""


def new_breaches(database: Database) -> list[dict[str, Any]]:
    """Return the limit check on the first date of each such breach, with the steps that led to it.

    `earlier` is the figure of the computed date before, `restated` that figure under this date's
    model, and `before_trades` this date's figure without its trades. Each is None if it is not
    stored. `evident_cause` is given if the desk or the limit is new. A breach that began on the
    first computed date has no row.
    """
    is_any = database.value("SELECT bool_or(needs_cause AND kind = 'breach') FROM store.incidents")
    return database.frame(_QUERY).to_dicts() if is_any else []
