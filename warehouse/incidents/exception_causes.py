"""Name the largest risk factors and positions behind an exception of VaR."""

import shlex
from datetime import date
from functools import reduce

import polars as pl

from ...schemas.messages.message import Message
from ..store.database import Database

_MOST_NAMED = 3
_LOSSES = """
    WITH wanted AS (
        SELECT incident_id, run_id, as_of, end_date, day.desk FROM store.incident_days AS day
        JOIN store.current_runs USING (run_id, as_of) JOIN store.incidents USING (incident_id)
        WHERE needs_cause AND kind = 'exception' GROUP BY ALL),
    moves AS (
        SELECT incident_id, earlier.curve, earlier.years,
            later.zero_rate_pct - earlier.zero_rate_pct AS move_pct
        FROM wanted JOIN zero_curves AS earlier USING (as_of)
        JOIN zero_curves AS later
            ON (later.as_of, later.curve, later.tenor) = (end_date, earlier.curve, earlier.tenor)),
    exposures AS (FROM wanted JOIN store.key_rates USING (run_id, as_of, desk)),
    key_rate_moves AS (
        -- A key rate need not be a pillar, so its move is interpolated between the two around it.
        SELECT key.incident_id, key.curve || ' ' || tenor AS name, dv01, 100 * coalesce(
            below.move_pct + (above.move_pct - below.move_pct) * (key.years - below.years)
                / nullif(above.years - below.years, 0),
            below.move_pct, above.move_pct) AS move_bp
        FROM exposures AS key
        ASOF LEFT JOIN moves AS below ON below.incident_id = key.incident_id
            AND below.curve = key.curve AND key.years >= below.years
        ASOF LEFT JOIN moves AS above ON above.incident_id = key.incident_id
            AND above.curve = key.curve AND key.years <= above.years),
    losses AS (
        SELECT incident_id, 'sources' AS part, source AS name, pnl, NULL AS move_bp
        FROM wanted JOIN pnl_source_history USING (run_id, desk) WHERE horizon_days = 1
        UNION ALL
        SELECT incident_id, 'key_rates', name, -dv01 * move_bp, move_bp FROM key_rate_moves
        UNION ALL
        SELECT incident_id, 'positions', position_id, hypothetical, NULL
        FROM wanted JOIN store.position_pnl AS held USING (run_id)
        LEFT JOIN store.benchmark_desks AS apart
            ON (apart.run_id, apart.desk) = (held.run_id, held.desk)
        WHERE (wanted.desk = 'TOTAL' OR starts_with(held.desk || '/', wanted.desk || '/'))
            AND coalesce(starts_with(wanted.desk || '/', benchmark || '/'), true))
    FROM losses WHERE pnl <= -0.5
    QUALIFY row_number() OVER (PARTITION BY incident_id, part ORDER BY pnl, name) <= ?
        AND pnl <= 0.1 * min(pnl) OVER (PARTITION BY incident_id, part)
    ORDER BY incident_id, part, pnl, name"""


def exception_causes(database: Database) -> dict[int, Message | None]:
    """Return the cause of each exception that still needs one, by its incident.

    One that only the reported P&L shows so far is left out until the market's move is known.
    If the position results of its date are not kept, it names the command that computes them.
    """
    query = """SELECT DISTINCT incident_id FROM store.incidents
        JOIN store.incident_days USING (incident_id) JOIN store.horizons USING (run_id)
        WHERE needs_cause AND kind = 'exception' AND horizon_days = 1"""
    if not (wanted := database.column(query)):
        return {}
    losses = database.frame(_LOSSES, _MOST_NAMED).partition_by("incident_id", as_dict=True)
    only_reported = database.column(
        """SELECT incident_id FROM backtest_exceptions WHERE incident_id IS NOT NULL
        GROUP BY incident_id HAVING bool_and(kind = 'reported')"""
    )
    not_kept = database.rows(
        """SELECT incident_id, day.desk, as_of FROM store.incident_days AS day
        JOIN store.current_runs USING (run_id, as_of) JOIN store.incidents USING (incident_id)
        ANTI JOIN store.position_pnl USING (run_id) WHERE needs_cause AND kind = 'exception'"""
    )
    hints = {number: _positions_hint(desk, as_of) for number, desk, as_of in not_kept}
    causes: dict[int, Message | None] = dict.fromkeys(wanted)
    for number in wanted:
        if number in only_reported:
            causes[number] = Message("exception_only_reported")
        elif (number,) in losses:
            causes[number] = _listed(losses[(number,)], hints.get(number))
    return causes


def _positions_hint(desk: str, as_of: date) -> Message:
    command = f"zinsrisk explain {shlex.quote(desk)} --measure pnl --date {as_of}"
    return Message("exception_positions_not_kept", command=command)


def _item(name: str, pnl: float, move_bp: float | None) -> Message:
    loss = Message("name_and_amount", name=name, amount=pnl)
    return loss if move_bp is None else Message("loss_with_rate_move", loss=loss, move_bp=move_bp)


def _listed(losses: pl.DataFrame, hint: Message | None) -> Message:
    def items(part: str) -> list[Message]:
        return [_item(*row) for row in losses.filter(part=part)["name", "pnl", "move_bp"].rows()]

    parts = (
        Message("exception_sources", items=items("sources")),
        Message("exception_key_rates", items=items("key_rates")),
        Message("exception_positions", items=items("positions")),
    )
    filled = [part for part in parts if part.parameters["items"]] + ([hint] if hint else [])
    return reduce(
        lambda first, second: Message("exception_parts", first=first, second=second), filled
    )
