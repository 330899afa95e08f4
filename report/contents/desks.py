"""The tables in each desk's section of the report."""

from datetime import date

import polars as pl

from ..language import say, word
from ..measure_names import forecast_name, measure_name, source_name
from ..reported_run import ReportedRun
from ..table import DESK, TREE_ORDER, Column, Table
from .backtest_results import RESULT

_POSITION_KINDS = "('desk', 'position')"
"""The kinds of contribution that come from a desk or a position, and not from a risk factor."""
_SOURCES = [
    *("carry", "level", "steepness", "curvature", "rest_of_curve", "convexity"),
    *("spread", "volatility", "fx", "unexplained", "pnl"),
]


def history(night: ReportedRun, measure: str, horizon_days: int, first: date) -> Table:
    """Return the history of ZP or VaR from the date `first`, with its limit and realised P&L."""
    name, rows = measure_name(measure), forecasts_and_pnl(night, measure, horizon_days, first)
    is_marked = exceeds("pnl") & (pl.col("as_of") >= night.backtested_from(horizon_days))
    return Table(
        "history",
        {
            **DESK,
            "as_of": Column("date", "date"),
            "forecast": Column("named", "amount", {"name": name}),
            "limit_value": Column("limit", "amount"),
            "pnl": Column("realised_pnl", "change"),
            "exception": Column("exception", "word"),
        },
        rows.with_columns(exception=pl.when(is_marked).then(pl.lit("yes"))),
        is_history=True,
        values={"name": name, "days": say("count.business_days", count=int(horizon_days))},
    )


def exceeds(pnl_column: str) -> pl.Expr:
    """Return whether a P&L is an exception, by the rule of the view `backtest_exceptions`."""
    pnl, forecast = pl.col(pnl_column), pl.col("forecast")
    return (-pnl > forecast) & (pl.max_horizontal(pnl.abs(), forecast.abs()) > 1e-5)


def forecasts_and_pnl(
    night: ReportedRun, measure: str, horizon_days: int, first: date
) -> pl.DataFrame:
    """Return each desk's ZP or VaR from the date `first`, with its limit and each kind of P&L.

    All dates use the reported run's headline model and confidence, so that a change of settings
    cannot join two different series. The column `pnl` is the realised P&L.
    """
    period = "as_of BETWEEN $first AND $as_of AND horizon_days = $days"
    series = f"""{period} AND measure = '{measure}' AND model = ${measure}_model
        AND abs(confidence - ${measure}_confidence) < 1e-9"""
    return night.frame(
        f"""WITH forecasts AS (
            SELECT as_of, desk, value AS forecast FROM risk_history WHERE {series}
        ),
        names AS (  -- A renamed desk's history is shown under today's name.
            SELECT desk AS today, desk FROM desk_risk WHERE as_of = $as_of
            UNION
            SELECT now.desk, former.desk FROM desk_risk AS now
            JOIN former_desks AS former ON former.latest_name = now.desk WHERE as_of = $as_of
        ),
        limits AS (
            SELECT as_of, desk, min(limit_value) AS limit_value FROM limit_history
            WHERE {series} AND coalesce(percent_of, slice, currency) IS NULL GROUP BY ALL
        ),
        outcomes AS (
            SELECT as_of, desk, max(end_date) AS end_date,
                max(pnl) FILTER (kind = 'hypothetical') AS hypothetical,
                max(pnl) FILTER (kind = 'reported') AS reported,
                max(pnl) FILTER (kind = 'realised') AS pnl
            FROM pnl_history WHERE {period} AND end_date <= $as_of GROUP BY as_of, desk
        )
        SELECT as_of, today AS desk, names.desk AS stored_desk, forecast, limit_value, end_date,
            pnl, hypothetical, reported
        FROM forecasts
        JOIN names USING (desk)
        LEFT JOIN limits USING (as_of, desk)
        LEFT JOIN outcomes USING (as_of, desk)
        QUALIFY row_number() OVER (PARTITION BY as_of, today ORDER BY names.desk <> today) = 1
        ORDER BY as_of, desk""",
        first=first,
        days=int(horizon_days),
    )


def backtests(night: ReportedRun) -> Table:
    """Return the backtests that end on the date: one for each desk, forecast and kind of P&L.

    The night's rolling backtest is preferred, and otherwise the one that starts earliest.
    """
    rows = night.frame(
        f"""SELECT *, model = if(measure = 'zp', $zp_model, $var_model) AS is_headline,
            {RESULT} AS result
        FROM backtest_history WHERE as_of = $as_of
        QUALIFY row_number() OVER (
            PARTITION BY desk, measure, model, horizon_days, confidence, kind
            ORDER BY is_rolling DESC, from_date) = 1
        ORDER BY {TREE_ORDER}, measure DESC, horizon_days, confidence,
            NOT is_headline, model, kind"""
    )
    names = [
        f"{measure_name(measure)}, {forecast_name(days, confidence)}"
        for measure, days, confidence in rows["measure", "horizon_days", "confidence"].iter_rows()
    ]
    return Table(
        "backtests",
        {
            **DESK,
            "name": Column("forecast"),
            "model": Column("model", "model"),
            "kind": Column("pnl", "word"),
            "result": Column("result", "status"),
            "zone": Column("zone", "status"),
            "observations": Column("days", "count"),
            "exceptions": Column("exceptions", "count"),
            "expected_exceptions": Column("expected", "number"),
            "rate_low_pct": Column("rate_low", "number"),
            "rate_high_pct": Column("rate_high", "number"),
            "kupiec_p": Column("p_value", "p"),
            "verdict": Column("verdict", "prose"),
        },
        rows.with_columns(name=pl.Series(names, dtype=pl.String)),
    )


def distribution(night: ReportedRun) -> Table:
    """Return the histogram of each desk's simulated P&L under the headline ZP model."""
    return Table(
        "distribution",
        {
            **DESK,
            "pnl_from": Column("pnl_from", "amount"),
            "pnl_to": Column("pnl_to", "amount"),
            "share_pct": Column("share_of_scenarios", "pct"),
        },
        night.frame(f"FROM pnl_distribution WHERE as_of = $as_of ORDER BY {TREE_ORDER}, pnl_from"),
        values={"days": int(night.zp.horizon_days)},
    )


def gaps(night: ReportedRun) -> Table:
    """Return each desk's repricing gaps, by currency and bucket."""
    return Table(
        "gap_ladder",
        {
            **DESK,
            "currency": Column("currency"),
            "bucket": Column("repricing_up_to"),
            "assets": Column("assets", "amount"),
            "liabilities": Column("liabilities", "amount"),
            "gap": Column("gap", "amount"),
            "cumulative_gap": Column("cumulative_gap", "amount"),
        },
        night.frame(
            f"FROM gap_history WHERE as_of = $as_of ORDER BY {TREE_ORDER}, currency, bucket_number"
        ),
    )


def key_rates(night: ReportedRun) -> Table:
    """Return each desk's DV01, by curve and key rate."""
    return Table(
        "key_rate_profile",
        {
            **DESK,
            "curve": Column("curve"),
            "tenor": Column("key_rate"),
            "dv01": Column("dv01", "amount"),
        },
        night.frame(
            f"FROM key_rate_history WHERE as_of = $as_of ORDER BY {TREE_ORDER}, curve, years"
        ),
    )


def _contributions(
    night: ReportedRun, key: str, heading: str, label: str, condition: str, **words: object
) -> Table:
    """Return the table `key` of the contributions to ZP that meet an SQL condition.

    `label` is the SQL for the column under `heading`, and `words` are the parameters that it uses.
    """
    rows = night.frame(
        f"""SELECT desk, {label} AS label, contribution,
            100 * contribution / nullif(zp, 0) AS share_pct
        FROM contribution_history JOIN desk_risk USING (as_of, desk)
        WHERE as_of = $as_of AND measure = 'zp' AND {condition}
            AND abs(contribution) > 1e-9 * abs(zp)
        ORDER BY {TREE_ORDER}, abs(contribution) DESC, label""",
        **words,
    )
    columns = {
        **DESK,
        "label": Column(heading),
        "contribution": Column("adds_to_zp", "change"),
        "share_pct": Column("share", "pct"),
    }
    return Table(key, columns, rows)


def contributors(night: ReportedRun) -> Table:
    """Return the desks and positions that contribute most to each desk's ZP."""
    condition = f"kind IN {_POSITION_KINDS}"
    return _contributions(night, "largest_contributors", "desk_or_position", "name", condition)


def factor_contributors(night: ReportedRun) -> Table:
    """Return the risk factors that contribute most to each desk's ZP."""
    label = """CASE kind
        WHEN 'non_linear' THEN $non_linear
        WHEN 'key_rate' THEN concat_ws(' ', name, tenor)
        ELSE concat_ws(' ', name, tenor, map($kinds, $labels)[kind]) END"""
    condition = f"kind NOT IN {_POSITION_KINDS}"
    kinds = night.frame("SELECT DISTINCT kind FROM contribution_history WHERE as_of = $as_of")
    words = {"non_linear": word("word", "non_linear"), "kinds": ["", *kinds["kind"]]}
    words["labels"] = [word("word", kind) for kind in words["kinds"]]
    return _contributions(night, "largest_risk_factors", "risk_factor", label, condition, **words)


def explained(night: ReportedRun) -> Table:
    """Return the P&L by source, over the horizons of VaR and ZP that end on the date."""
    horizons = sorted({night.var.horizon_days, night.zp.horizon_days})
    sums = ", ".join(f"sum(earned) FILTER (horizon_days = {n:d}) AS days_{n}" for n in horizons)
    rows = night.frame(
        f"""WITH sources AS (
            SELECT desk, horizon_days, coalesce(source, 'pnl') AS source, sum(pnl) AS earned
            FROM pnl_source_history WHERE end_date = $as_of
            GROUP BY desk, horizon_days, ROLLUP (source)
        )
        SELECT desk, source, {sums} FROM sources
        GROUP BY desk, source HAVING max(abs(earned)) >= 0.005 OR source = 'pnl'
        ORDER BY {TREE_ORDER}, source IN ('unexplained', 'pnl'),
            list_position({_SOURCES}, source), source"""
    )
    periods = {f"days_{n}": Column("last_days", "change", {"count": int(n)}) for n in horizons}
    names = [*map(source_name, rows["source"])]
    return Table(
        "explained_pnl",
        {**DESK, "name": Column("source")} | periods,
        rows.with_columns(
            name=pl.Series(names, dtype=pl.String),
            is_sum=pl.col("source") == "pnl",
        ),
    )
