"""The output of the command `backtest`."""

from datetime import date
from pathlib import Path

import polars as pl

from ..analytics.numerics.quantiles import ROUNDING_NOISE
from ..analytics.parameters.risk_measures import headline
from ..inputs.settings import load_settings
from ..schemas.errors import ZinsriskError
from ..warehouse.results import backtests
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
    as_reported: bool,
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
    sources = backtests.AS_REPORTED if as_reported else backtests.CURRENT
    if as_reported and len(tested):
        _print_reported_dates(workspace, tested)
    for key, rows in tested.group_by("measure", "horizon_days", "confidence", maintain_order=True):
        measure, horizon_days, confidence = key
        kind = rows["kind"][0]
        name = {"zp": "ZP", "var": "VaR"}[measure]
        first, last = span = _span(rows)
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
            Expected=pl.col("expected_exceptions").round(1),
            **{
                "%": pl.col("exception_rate_pct").round(2),
                "95% interval": pl.format(
                    "{} to {}", pl.col("rate_low_pct").round(2), pl.col("rate_high_pct").round(2)
                ),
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
            forecasts, pnl = backtests.forecasts_and_pnl(history, horizon_days, *span, sources)
        series = forecasts.filter(measure=measure, confidence=confidence, model=model)
        exceptions = _largest_exceptions(series, pnl.filter(kind=kind), desk)
        if exceptions:
            others = "" if as_reported else " (all are in the view backtest_exceptions)"
            print(f"Its largest exceptions{others}:")
        for as_of, where, loss, forecast in exceptions:
            amounts = f"lost {short_amount(loss)}, {name} {short_amount(forecast)}"
            print(one_line(f"  {as_of} {where}: {amounts}"))
        print()


def _print_reported_dates(workspace: Path, tested: pl.DataFrame) -> None:
    """Say on how many dates the reported forecasts are not those that the views show."""
    with open_history(workspace) as history:
        count = backtests.dates_reported_otherwise(history, *_span(tested))
    print(
        "The forecasts as they were signed, or else as first computed, against the P&L as it is "
        f"known today. Dates that have been computed again since: {count:,}. "
        "These tests are not stored.\n"
    )


def _span(tested: pl.DataFrame) -> tuple[date, date]:
    return min(tested["from_date"]), max(tested["to_date"])


def _largest_exceptions(
    forecasts: pl.DataFrame, pnl: pl.DataFrame, desk: str | None
) -> list[tuple[date, str, float, float]]:
    """Return the date, desk, loss and forecast of the losses that most exceed their forecast."""
    loss, forecast = -pl.col("pnl"), pl.col("value")
    has_risk = pl.max_horizontal(loss.abs(), forecast.abs()) > ROUNDING_NOISE
    rows = forecasts.join(pnl if desk is None else pnl.filter(desk=desk), on=["as_of", "desk"])
    exceptions = rows.filter(loss > forecast, has_risk).sort(
        -loss / forecast.abs(), "as_of", "desk"
    )
    return exceptions.select("as_of", "desk", loss, forecast).head(_LARGEST_EXCEPTIONS).rows()


def _print_supervisory(rows: pl.DataFrame) -> None:
    """Print the supervisor's count, desk-level test and P&L attribution, where there are any."""
    counted = rows.drop_nulls("supervisor_zone")
    if len(counted):
        print("\nThe supervisor's count and desk-level test, over the last 250 days:")
        table = counted.select(
            Desk="desk",
            Days="supervisor_days",
            **{"At 99%": "supervisor_exceptions"},
            Zone="supervisor_zone",
            **{"Addend, CRR 366": "supervisor_addend", "Addend, CRR 325bf (FRTB)": "frtb_addend"},
            **{"At 97.5%": "supervisor_exceptions_975", "Desk test": "desk_test"},
        )
        print_frame(table)
        if "incomplete" in counted["desk_test"]:
            print("A desk passes only on 250 days of VaR at both 99% and 97.5%.")
        if not counted["supervisor_exceptions_975"].count():
            print("For the second, set further_confidences = [0.975] under [var], and backfill.")
    attributed = rows.drop_nulls("spearman_correlation")
    if len(attributed):
        print("\nP&L attribution, over the last 250 days:")
        table = attributed.select(
            Desk="desk",
            Days="attribution_days",
            Spearman=pl.col("spearman_correlation").round(3),
            KS=pl.col("ks_distance").round(3),
            Zone=pl.col("attribution_zone").fill_null("none before 250 days"),
        )
        print_frame(table)
    if len(counted) or len(attributed):
        print()
