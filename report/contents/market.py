"""The tables of zero curves, volatilities and principal components."""

from ..reported_run import ReportedRun
from ..table import Column, Table

_CURVE = {"curve": Column("curve")}


def curves(night: ReportedRun) -> Table:
    """Return the zero curves of the date, the date before, and a month and a year earlier."""
    return Table(
        "zero_curves",
        {
            **_CURVE,
            "as_of": Column("date", "date"),
            "tenor": Column("pillar"),
            "years": Column("years", "number"),
            "zero_rate_pct": Column("zero_rate", "pct"),
            "quote_date": Column("quoted_on", "date"),
        },
        night.frame(
            """WITH dates AS (
                SELECT unnest([
                    $as_of,
                    max(as_of) FILTER (as_of < $as_of),
                    max(as_of) FILTER (as_of <= $as_of - INTERVAL 1 MONTH),
                    max(as_of) FILTER (as_of <= $as_of - INTERVAL 1 YEAR)
                ]) AS as_of FROM runs WHERE is_current
            )
            FROM zero_curves SEMI JOIN dates USING (as_of)
            WHERE curve IN (SELECT curve FROM zero_curves WHERE as_of = $as_of)
            ORDER BY curve, as_of DESC, years"""
        ),
    )


def volatilities(night: ReportedRun) -> Table:
    """Return the rolling and the weighted volatility of each risk factor."""
    return Table(
        "volatilities",
        {
            "curve": Column("series"),
            "tenor": Column("tenor"),
            "unit": Column("unit", "word"),
            "rolling_volatility": Column("rolling", "number"),
            "weighted_volatility": Column("weighted", "number"),
        },
        night.frame(
            """FROM volatility_history WHERE as_of = $as_of
            ORDER BY kind, curve, try_cast(tenor[:-2] AS DOUBLE)
                * CASE tenor[-1] WHEN 'Y' THEN 365 WHEN 'M' THEN 30.4 WHEN 'W' THEN 7 ELSE 1 END"""
        ),
    )


def factors(night: ReportedRun) -> Table:
    """Return the loadings of each curve's principal components."""
    return Table(
        "factor_loadings",
        {
            **_CURVE,
            "factor": Column("factor", "word"),
            "tenor": Column("key_rate"),
            "loading": Column("loading", "number"),
            "share_explained_pct": Column("share_of_variance", "pct"),
        },
        night.frame(
            """FROM factor_history WHERE as_of = $as_of
            ORDER BY curve, variance_bp2 DESC, factor, years"""
        ),
    )
