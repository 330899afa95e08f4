"""The output of the command `backtest`."""

from pathlib import Path

import polars as pl

from ..analytics.parameters.risk_measures import headline
from ..inputs.settings import load_settings
from ..schemas.errors import ZinsriskError
from ..warehouse.store.database import open_history
from .options import FormatName
from .output import one_line, print_frame, short_amount

_LARGEST_EXCEPTIONS = 5


def print_backtest(
    workspace: Path,
    tested: pl.DataFrame,
    desk: str | None,
    kind: str | None,
    format_name: FormatName,
) -> None:
    """Print backtest results, optionally only those of one desk or one kind of P&L.

    The table format adds the headline model's verdicts, supervisory tests and largest exceptions.
    """
    settings = load_settings(workspace)
    if kind is None and format_name == "table":
        # An aged ZP includes carry, so it is compared with realised P&L, which does too.
        is_aged = (pl.col("measure") == "zp") & settings.zp.ageing
        default_kind = pl.when(is_aged).then(pl.lit("realised")).otherwise(pl.lit("hypothetical"))
        tested = tested.filter(pl.col("kind") == default_kind)
    for column, wanted in (("desk", desk), ("kind", kind)):
        if wanted is not None and wanted not in tested[column]:
            known = ", ".join(tested[column].unique().sort())
            raise ZinsriskError(f"no backtest has the {column} {wanted}; there are: {known}")
        tested = tested if wanted is None else tested.filter(pl.col(column) == wanted)
    order = [pl.col("desk") != "TOTAL", "desk", "kind", "model_rank"]
    tested = tested.sort("measure", "horizon_days", "confidence", *order, nulls_last=True)
    if format_name != "table":
        return print_frame(tested, format_name)
    for key, rows in tested.group_by("measure", "horizon_days", "confidence", maintain_order=True):
        measure, horizon_days, confidence = key
        kind = rows["kind"][0]
        name = {"zp": "ZP", "var": "VaR"}[measure]
        first, last = rows["from_date"].min(), rows["to_date"].max()
        print(
            f"{name}, {horizon_days}-day, {100 * confidence:g}%, against {kind} P&L, {first} to "
            f"{last}: should be exceeded on {100 * (1 - confidence):g}% of days\n"
        )
        table = rows.select(
            Desk="desk",
            Model="model",
            Rank="model_rank",
            Days="observations",
            Exceeded="exceptions",
            **{
                "%": pl.col("exception_rate_pct").round(2),
                "Kupiec p": pl.col("kupiec_p").round(3),
                "Indep. p": pl.col("independence_p").round(3),
                "ES p": pl.col("es_p").round(3),
            },
            Zone="zone",
        )
        print_frame(table)
        model = headline(settings, measure).model
        print(f"\nVerdict on the headline model, {model}:")
        for row in rows.filter(model=model).iter_rows(named=True):
            print(one_line(f"  {row['desk']}: {row['verdict']}"))
        _print_supervisory(rows.filter(model=model))
        with open_history(workspace) as history:
            exceptions = history.rows(
                """SELECT as_of, desk, loss, forecast FROM backtest_exceptions
                WHERE measure = ? AND horizon_days = ? AND confidence = ? AND model = ? AND kind = ?
                    AND as_of BETWEEN ? AND ? AND desk = coalesce(?, desk)
                ORDER BY loss / abs(forecast) DESC LIMIT ?""",
                *(*key, model, kind, first, last, desk, _LARGEST_EXCEPTIONS),
            )
        if exceptions:
            print("Its largest exceptions (all are in the view backtest_exceptions):")
        for as_of, where, loss, forecast in exceptions:
            amounts = f"lost {short_amount(loss)}, {name} {short_amount(forecast)}"
            print(one_line(f"  {as_of} {where}: {amounts}"))
        print()


def _print_supervisory(rows: pl.DataFrame) -> None:
    """Print the supervisory backtest and P&L attribution test of the desks that have them."""
    table = rows.filter(pl.coalesce("supervisor_zone", "attribution_zone").is_not_null()).select(
        Desk="desk",
        Exceptions="supervisor_exceptions",
        Zone="supervisor_zone",
        **{"Addend, CRR 366": "supervisor_addend", "Addend, CRR 325bf (FRTB)": "frtb_addend"},
        Spearman=pl.col("spearman_correlation").round(3),
        KS=pl.col("ks_distance").round(3),
        Attribution="attribution_zone",
    )
    if len(table):
        print("\nThe supervisor's count and P&L attribution, over the last 250 days:")
        print_frame(table)
        print()
