"""The result of each backtest in one word, and the table of each desk's worst results."""

import polars as pl

from ...schemas.messages.message import Message
from ..language import say, word
from ..reported_run import ReportedRun
from ..table import DESK, TREE_ORDER, Column, Table

RESULT = f"""CASE
    WHEN observations > 0 AND (starts_with(verdict, '{Message("backtest_too_few_observations")}')
        OR zone = 'green' AND expected_exceptions < 2) THEN 'too_few_days'
    WHEN zone = 'red' THEN zone
    WHEN rate_low_pct > 100 * (1 - confidence) THEN 'too_many_exceptions'
    ELSE zone END"""
"""SQL for a backtest's zone, unless that would mislead.

The verdict decides whether a series is too short, as only it knows how much the horizons overlap.
As in the verdict, an interval above the target rate rejects the model in any zone.
"""
REJECTING = ["red", "too_many_exceptions"]
ALARMING = [*REJECTING, "amber"]
_WORST_FIRST = {name: n for n, name in enumerate([*ALARMING, "too_few_days", "green"])}
_MEASURES = ("var", "zp")


def by_desk(backtests: Table) -> Table:
    """Return each desk's worst backtest of the headline VaR and ZP models, the worst desk first."""
    rank = pl.col("result").replace_strict(_WORST_FIRST, default=None, return_dtype=pl.Int8)
    tested = backtests.rows.filter("is_headline").with_columns(rank=rank).drop_nulls("rank")
    worst = tested.sort("rank", -pl.col("exceptions"), maintain_order=True).unique(
        ["desk", "measure"], keep="first", maintain_order=True
    )
    rows = tested.group_by("desk", maintain_order=True).agg(pl.min("rank"))
    columns = dict(DESK)
    for measure in _MEASURES:
        own = worst.filter(measure=measure)
        counts = [
            say(
                "phrase.exceptions_in",
                some=row["exceptions"],
                days=say("count.business_days", count=row["observations"]),
                kind=word("word", row["kind"]),
                name=row["name"].split(", ", 1)[1],
            )
            for row in own.iter_rows(named=True)
        ]
        found = own.select(
            "desk",
            pl.col("result").alias(measure),
            pl.Series(f"{measure}_count", counts, pl.String),
        )
        rows = rows.join(found, "desk", "left", maintain_order="left")
        columns[measure] = Column("named", "status", {"name": word("measure", measure)})
        columns[f"{measure}_count"] = Column("exceptions_of", values=columns[measure].values)
    return Table("backtests_by_desk", columns, rows.sort("rank", maintain_order=True))


def rejected_desks(night: ReportedRun) -> list[str]:
    """Return the desks whose rolling backtest rejects the headline ZP or VaR on the date."""
    return night.frame(
        f"""SELECT desk FROM backtest_history
        WHERE as_of = $as_of AND is_rolling AND model = if(measure = 'zp', $zp_model, $var_model)
            AND {RESULT} IN {REJECTING}
        GROUP BY desk ORDER BY {TREE_ORDER}"""
    )["desk"].to_list()


def desks_with(results: Table, wanted: list[str]) -> pl.Series:
    """Return the desks whose VaR or ZP has one of these results in the table `by_desk`."""
    return results.rows.filter(pl.any_horizontal(pl.col(_MEASURES).is_in(wanted)))["desk"]
