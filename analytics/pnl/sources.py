"""Add up the P&L that several source systems report, and find the figures that one lacks."""

from collections.abc import Container, Sequence

import polars as pl

from ..portfolio.desks import TOTAL, lineage


def summed_over_sources(rows: pl.DataFrame, benchmarks: Container[str] = ()) -> pl.DataFrame:
    """Turn rows `date, desk, pnl, source, file_id` into one row `date, desk, pnl` a date and desk.

    Sources may report at different levels. Where one gives a figure for a parent, each other
    source adds its own figure for that parent, or else its figures for the desks below it.
    A row without a source is a whole figure: it and the sum replace each other, the later file
    winning.
    """
    is_declared, key = pl.col("source").is_not_null(), ["date", "desk"]
    declared = rows.filter(is_declared)
    chains = [
        (desk, above, level)
        for desk in declared["desk"].unique()
        for level, above in enumerate(lineage(desk, benchmarks))
    ]
    columns = {"desk": pl.String, "above": pl.String, "level": pl.Int64}
    reported = declared.select("date", "source", above="desk", is_given=True)
    is_covered = pl.col("is_given").fill_null(False) & (pl.col("level") > 0)
    sums = (
        declared.join(pl.DataFrame(chains, columns, orient="row"), on="desk")
        .join(reported, on=["date", "source", "above"], how="left")
        # A row counts upwards until its source has a figure of its own for a parent.
        .filter(is_covered.cum_sum().over(*key, "source", order_by="level") == 0)
        .join(reported, on=["date", "above"], how="semi")
        .sort("source", "desk")
        .group_by("date", desk="above")
        .agg(pl.sum("pnl"), pl.max("file_id"))
    )
    whole = rows.filter(~is_declared).select(sums.columns)
    return pl.concat([sums, whole]).sort("file_id").unique(key, keep="last").drop("file_id")


def source_gaps(rows: pl.DataFrame, sources: Sequence[str]) -> pl.DataFrame:
    """Return `date, source, desk` wherever a source lacks a figure on a date that others report.

    A source is expected to report the desks of its last date before. Before its first date, the
    desk is TOTAL.
    """
    rows = rows.filter(pl.col("source").is_in(list(sources))).select("date", "source", "desk")
    reported = rows.select("date", "source").unique().sort("date")
    expected = (
        reported.select(pl.col("date").unique().sort())
        .join(pl.DataFrame({"source": sources}, {"source": pl.String}), how="cross")
        .sort("date")
        .join_asof(
            reported.with_columns(last="date"),
            on="date",
            by="source",
            allow_exact_matches=False,
            check_sortedness=False,
        )
    )
    since_first = expected.join(rows.rename({"date": "last"}), on=["last", "source"])
    before_first = expected.filter(pl.col("last").is_null()).with_columns(desk=pl.lit(TOTAL))
    gaps = [
        since_first.join(rows, on=["date", "source", "desk"], how="anti"),
        before_first.join(reported, on=["date", "source"], how="anti"),
    ]
    return pl.concat(gaps).select("date", "source", "desk").sort("date", "source", "desk")
