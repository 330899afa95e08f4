"""The tables that explain breaches: the figure on each date, and the trades behind it."""

from itertools import pairwise

import polars as pl

from ..breach_text import NOTIONAL_MEASURES
from ..measure_names import measure_name
from ..reported_run import ReportedRun
from ..table import DESK, Column, Table

_EXPLAINED = 200
"""How many of a date's breaches get a history and a list of trades, the worst first."""
_LATEST_DATES = 10
_TRADES_OF_A_DATE = 5
_SPLIT_MEASURES = ["pv", "dv01", "zp", "var", "es"]
"""The figures for which the effect of each trade is stored."""
_INCIDENT = {"incident_id": Column("incident", "id")}


def explained(limits: Table) -> pl.DataFrame:
    """Return the breaches among a date's limits, in the columns that `history` and `trades` use."""
    breaches = limits.rows.filter(status="breach").drop_nulls("incident_id").head(_EXPLAINED)
    return breaches.select("incident_id", "desk", "measure", "slice", "currency", "breach_since")


def history(night: ReportedRun, breaches: pl.DataFrame) -> Table:
    """Return each breached figure on the date before the breach, its first date and the latest.

    A change is split into its parts only if the limit is on a figure that `desk_changes` has.
    """
    if breaches.is_empty():
        return Table("breach_history", {}, breaches)
    rows = night.frame(
        """WITH dates AS (
            SELECT as_of, lag(as_of) OVER (ORDER BY as_of) AS previous
            FROM runs WHERE is_current AND as_of <= $as_of),
        wanted AS (
            SELECT incident_id, coalesce(latest_name, breaches.desk) AS latest_name, figure,
                day.as_of
            FROM breaches JOIN store.incidents USING (incident_id)
            LEFT JOIN former_desks ON former_desks.desk = breaches.desk
            JOIN dates AS first ON first.as_of = breach_since
            JOIN dates AS day ON day.as_of >= coalesce(first.previous, breach_since)
            WHERE day.as_of <= breach_since OR day.as_of >= $latest)
        SELECT incident_id, as_of, desk, measure, slice, value, limit_value, lower_limit,
            utilisation_pct, status,
            CASE WHEN lag(as_of) OVER days = previous THEN value - lag(value) OVER days END
                AS change
        FROM wanted JOIN dates USING (as_of) JOIN store.current_runs USING (as_of)
        JOIN store.all_limit_checks USING (run_id, as_of, latest_name, figure)
        WINDOW days AS (PARTITION BY incident_id ORDER BY as_of)""",
        breaches=breaches,
        latest=night.dates[-_LATEST_DATES:][0],
    )
    parts = ("position_change", "market_change", "model_change")
    if len(rows):
        rows = night.frame(
            f"""SELECT days.*, {", ".join(parts)} FROM days
            LEFT JOIN (FROM desk_changes WHERE as_of BETWEEN $first AND $as_of) AS moved
                ON (moved.as_of, moved.desk, moved.measure) = (days.as_of, days.desk, days.measure)
                AND slice IS NULL AND abs(moved.value - days.value) <= 1e-9 * abs(moved.value)
                AND abs(moved.change - days.change) <= 1e-6 * abs(moved.value)
            ORDER BY incident_id, days.as_of""",
            days=rows,
            first=rows["as_of"].min(),
        ).with_columns(pl.when(pl.col("model_change").abs() > 0.005).then("model_change"))
    return Table(
        "breach_history",
        {
            **_INCIDENT,
            "as_of": Column("date", "date"),
            "status": Column("status", "status"),
            "value": Column("figure", "figure"),
            "limit_value": Column("limit", "figure"),
            "lower_limit": Column("lower_limit", "figure"),
            "utilisation_pct": Column("utilisation", "pct"),
            "change": Column("change", "change"),
            "position_change": Column("positions", "change"),
            "market_change": Column("market", "change"),
            "model_change": Column("model", "change"),
        },
        rows,
        values={"count": _LATEST_DATES},
    )


def trades(night: ReportedRun, breaches: pl.DataFrame, with_later: bool = True) -> Table:
    """Return the largest trades of each breach's first date, and of its latest dates together.

    They are those of the limit's desk and the desks below it. A position whose terms are kept is
    left out if its slice or currency is not the limit's. `trades` counts all of each group.
    """
    if breaches.is_empty():
        return Table("breach_trades", {}, breaches)
    latest = night.dates[-_LATEST_DATES:] if with_later else []
    # The dates are written out, so that the query reads only their rows.
    dates = {*breaches["breach_since"], *latest}
    before = (earlier for earlier, day in pairwise(night.dates) if day in dates)
    days, held_days = (
        ", ".join(f"DATE '{day}'" for day in wanted) for wanted in (dates, {night.as_of, *before})
    )
    effects = " ".join(f"WHEN '{name}' THEN {name}_change" for name in _SPLIT_MEASURES)
    rows = night.frame(
        f"""WITH changed AS (
            FROM position_changes WHERE change <> 'matured' AND as_of IN ({days})),
        places AS (
            SELECT desk, previous_desk, coalesce(latest_name, desk) AS today
            FROM (SELECT DISTINCT desk, previous_desk FROM changed)
            LEFT JOIN former_desks USING (desk)),
        below AS (
            SELECT incident_id, places.desk, previous_desk, today FROM places, (
                SELECT incident_id, coalesce(latest_name, desk) AS desk
                FROM breaches LEFT JOIN former_desks USING (desk)) AS breach
            WHERE starts_with(today || '/', breach.desk || '/')
                OR starts_with(previous_desk || '/', breach.desk || '/')
                OR (breach.desk = 'TOTAL' AND today NOT IN (
                    SELECT desk FROM desk_risk WHERE as_of = $as_of AND is_benchmark))),
        held AS (
            FROM position_risk WHERE as_of IN ({held_days})
                AND position_id IN (SELECT position_id FROM changed))
        SELECT below.incident_id, changed.as_of, changed.desk, changed.position_id, change,
            changed_terms, type, notional, held.currency, maturity_date,
            CASE breaches.measure {effects} ELSE dv01_change END AS ranked_by,
            CASE WHEN breaches.measure NOT IN {NOTIONAL_MEASURES} THEN ranked_by END AS effect,
            CASE WHEN breaches.measure IN {tuple(_SPLIT_MEASURES)} THEN breaches.measure
                WHEN effect NOTNULL THEN 'dv01' END AS measure,
            count(*) OVER part AS trades
        FROM changed
        JOIN below ON below.desk = changed.desk
            AND below.previous_desk IS NOT DISTINCT FROM changed.previous_desk
        JOIN breaches ON breaches.incident_id = below.incident_id
        LEFT JOIN held ON held.position_id = changed.position_id
            AND held.as_of = if(change = 'closed', previous_as_of, $as_of)
            AND held.desk = if(change = 'closed', changed.desk, today)
        WHERE (changed.as_of = breach_since
                OR (changed.as_of > breach_since AND changed.as_of >= $latest))
            AND coalesce(held.currency = breaches.currency, true)
            AND coalesce(slice = split_part(slice, '=', 1) || '=' || CASE split_part(slice, '=', 1)
                WHEN 'type' THEN type WHEN 'product' THEN product WHEN 'book' THEN book
                WHEN 'currency' THEN held.currency
                ELSE attributes[split_part(slice, '=', 1)] END, true)
        WINDOW part AS (PARTITION BY below.incident_id, changed.as_of = breach_since)
        QUALIFY row_number() OVER (part ORDER BY abs(ranked_by) DESC, changed.as_of,
            changed.desk, changed.position_id) <= {_TRADES_OF_A_DATE}
        ORDER BY 1, 2, abs(ranked_by) DESC, 3, 4""",
        breaches=breaches,
        latest=latest[0] if latest else None,
    )
    names = {name: measure_name(name) for name in _SPLIT_MEASURES}
    return Table(
        "breach_trades",
        {
            **_INCIDENT,
            "as_of": Column("date", "date"),
            **DESK,
            "position_id": Column("position"),
            "change": Column("change", "word"),
            "changed_terms": Column("changed_columns"),
            "figure": Column("effect_on"),
            "effect": Column("effect", "change"),
            "type": Column("type", "word"),
            "notional": Column("notional", "figure"),
            "currency": Column("currency"),
            "maturity_date": Column("maturity", "date"),
        },
        rows.with_columns(figure=pl.col("measure").replace(names)),
        values={"some": _TRADES_OF_A_DATE, "count": _LATEST_DATES},
    )
