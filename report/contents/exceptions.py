"""The table of the dates on which a desk's loss exceeded its ZP or VaR, and what caused it."""

import polars as pl

from ..language import change, say
from ..measure_names import forecast_name, measure_name, source_name
from ..reported_run import ReportedRun
from ..table import DESK, Column, Row, Table
from .desks import exceeds, forecasts_and_pnl
from .incidents import exception_cause

_PNL_COLUMNS = {"hypothetical": "hypothetical", "realised": "pnl", "reported": "reported"}
_NAMED_SOURCES = 3


def exceptions(night: ReportedRun, zp_history: Table, var_history: Table) -> Table:
    """Return the exceptions of the headline ZP and VaR, the latest first.

    They come from the rows that the charts draw, so that a table and its chart always agree. If
    VaR has a longer horizon, the one-day VaR is added, as incidents are opened for that.
    """
    series = [
        ("zp", night.zp, night.zp.horizon_days, zp_history.rows),
        ("var", night.var, night.var.horizon_days, var_history.rows),
    ]
    if night.var.horizon_days != 1:
        series.append(("var", night.var, 1, forecasts_and_pnl(night, "var", 1, night.recent_from)))
    found = pl.concat(
        rows.filter(
            pl.col("as_of") >= night.backtested_from(days),
            pl.any_horizontal(map(exceeds, _PNL_COLUMNS.values())),
        ).select(
            "desk",
            "as_of",
            "end_date",
            "forecast",
            "stored_desk",
            *(
                pl.when(exceeds(name)).then(-pl.col(name)).alias(f"{kind}_loss")
                for kind, name in _PNL_COLUMNS.items()
            ),
            measure=pl.lit(measure),
            horizon_days=pl.lit(int(days)),
            name=pl.lit(f"{measure_name(measure)}, {forecast_name(days, forecast.confidence)}"),
        )
        for measure, forecast, days, rows in series
    )
    rows = _with_causes(night, found)
    causes = [_cause(*row) for row in rows["found_cause", "sources", "given_cause"].iter_rows()]
    largest_loss = pl.max_horizontal(f"{kind}_loss" for kind in _PNL_COLUMNS)
    return Table(
        "exceptions",
        {
            **DESK,
            "name": Column("measure"),
            "end_date": Column("loss_by", "date"),
            "as_of": Column("forecast_of", "date"),
            "forecast": Column("forecast", "amount"),
            **{f"{kind}_loss": Column(f"{kind}_loss", "amount") for kind in _PNL_COLUMNS},
            "excess": Column("excess", "amount"),
            "cause": Column("what_moved", "prose"),
            "incident_id": Column("incident", "id"),
        },
        rows.with_columns(
            cause=pl.Series(causes, dtype=pl.String), excess=largest_loss - pl.col("forecast")
        ),
    )


def _cause(found: str | None, sources: list[Row] | None, given: str | None) -> str | None:
    """Return the cause that the night has found, or else the largest sources, and a reviewer's."""
    largest = (f"{source_name(row['source'])} {change(row['pnl'])}" for row in sources or [])
    moved = exception_cause(found) if found else ", ".join(largest)
    reviewed = given and say("breach.given_cause", cause=given)
    return ". ".join(filter(None, (moved, reviewed))) or None


def _with_causes(night: ReportedRun, found: pl.DataFrame) -> pl.DataFrame:
    """Add each exception's incident, and the largest sources of its loss."""
    if found.is_empty():
        return found.with_columns(
            incident_id=None, found_cause=None, given_cause=None, sources=None
        )
    return night.frame(
        f"""WITH registered AS (
            SELECT as_of, day.desk AS stored_desk, 'var' AS measure, 1 AS horizon_days,
                max(incident_id) AS incident_id, arg_max(cause, incident_id) AS found_cause
            FROM store.incident_days AS day SEMI JOIN store.current_runs USING (run_id)
            JOIN store.incidents USING (incident_id) WHERE kind = 'exception' GROUP BY 1, 2),
        given AS (
            SELECT incident_id, arg_max(cause, entry_id) AS given_cause
            FROM store.incident_log WHERE as_of <= $as_of GROUP BY incident_id),
        losses AS (
            SELECT as_of, desk AS stored_desk, horizon_days, source, pnl FROM pnl_source_history
            WHERE as_of BETWEEN $first AND $as_of AND pnl <= -0.5
                AND (as_of, desk, horizon_days) IN (
                    SELECT (as_of, stored_desk, horizon_days) FROM found
                    WHERE coalesce(hypothetical_loss, realised_loss) IS NOT NULL)
            QUALIFY pnl <= 0.1 * min(pnl) OVER (PARTITION BY as_of, desk, horizon_days)),
        largest AS (
            SELECT as_of, stored_desk, horizon_days,
                list({{source: source, pnl: pnl}} ORDER BY pnl, source)[:{_NAMED_SOURCES}]
                    AS sources
            FROM losses GROUP BY ALL)
        FROM found LEFT JOIN registered USING (as_of, stored_desk, measure, horizon_days)
        LEFT JOIN given USING (incident_id)
        LEFT JOIN largest USING (as_of, stored_desk, horizon_days)
        ORDER BY desk <> 'TOTAL', string_split(desk, '/'), measure, as_of DESC, horizon_days""",
        found=found,
        first=found["as_of"].min(),
    )
