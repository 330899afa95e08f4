"""Set the figures and limit checks under other settings beside the stored ones."""

import polars as pl

from ...schemas.results.banking import BankingRows
from ...schemas.results.funds import FundingRows, RelativeRows, SolvencyRows
from ...schemas.results.income import IncomeRiskRows
from ...schemas.results.risk import DeskRows, LimitRows, StressRows
from ...schemas.results.table import Column, Tables
from ..limits.measures import FORECAST_DIMENSIONS
from ..numerics.quantiles import ROUNDING_NOISE

FIGURES: tuple[Column, ...] = (
    *(DeskRows.pv, DeskRows.dv01, DeskRows.cs01, DeskRows.modified_duration, DeskRows.duration_gap),
    *(DeskRows.zp, DeskRows.var, DeskRows.es),
    *(BankingRows.net_interest_income, BankingRows.eve_loss, BankingRows.nii_loss),
    *(IncomeRiskRows.base_income, IncomeRiskRows.income_zp),
    *(FundingRows.funding_ratio_pct, FundingRows.hedge_ratio_pct),
    *(RelativeRows.active_dv01, RelativeRows.tracking_error_pct, RelativeRows.var_ratio),
)
"""The figures that are compared, beside those of each scenario."""
_BY_SCENARIO = {"stress": StressRows.pnl, "solvency": SolvencyRows.delta_own_funds}
FIGURE_TABLES = {column.table for column in (*FIGURES, *_BY_SCENARIO.values())}
_TOLERANCE = 1e-9


def differs(stored: pl.Expr, other: pl.Expr) -> pl.Expr:
    """Return whether two numbers differ by more than rounding, or only one of them is given."""
    noise = ROUNDING_NOISE + _TOLERANCE * pl.max_horizontal(stored.abs(), other.abs())
    return ((stored - other).abs() > noise).fill_null(stored.is_null() != other.is_null())


def compared_figures(stored: Tables, other: Tables) -> pl.DataFrame:
    """Return `as_of, desk, measure, stored, other, change`; a change within rounding is zero."""
    before, after = pl.col("stored"), pl.col("other")
    both = _figures(stored, "stored").join(
        _figures(other, "other"), ["as_of", "desk", "measure"], "full", coalesce=True
    )
    order = {column.name: number for number, column in enumerate(FIGURES)}
    place = pl.col("measure").replace_strict(order, default=len(order))
    return (
        both.filter(before.is_not_null() | after.is_not_null())
        .with_columns(change=pl.when(differs(before, after)).then(after - before).otherwise(0.0))
        .sort("as_of", pl.col("desk") != "TOTAL", "desk", place, "measure")
    )


def _figures(tables: Tables, name: str) -> pl.DataFrame:
    parts = [
        tables[column.table].select(
            "as_of", "desk", measure=pl.lit(column.name), value=column.value
        )
        for column in FIGURES
    ]
    parts += [
        tables[column.table].select(
            "as_of", "desk", measure=f"{kind}." + pl.col("scenario"), value=column.value
        )
        for kind, column in _BY_SCENARIO.items()
    ]
    return pl.concat(parts).rename({"value": name})


def compared_limits(stored: pl.DataFrame, other: pl.DataFrame) -> pl.DataFrame:
    """Return each limit's dates in breach, dates without a figure and peak use, on both sides.

    A limit is matched by its line, as it follows the headline forecast unless it names another.
    `changed_days` counts the dates on which only one side is in breach, or only one has a figure.
    """
    labels = [name for name in LimitRows.keys() if name != "as_of"]  # noqa: SIM118
    keys = ["as_of", "file_id", "line", *(n for n in labels if n not in FORECAST_DIMENSIONS)]
    both = stored.join(other, keys, "full", coalesce=True, nulls_equal=True, suffix="_other")
    is_new = pl.col("status").is_null()
    breach, other_breach = (pl.col(n).eq_missing("breach") for n in ("status", "status_other"))
    lacking, other_lacking = pl.col("value").is_null(), pl.col("value_other").is_null()
    return (
        both.filter(~is_new | ~other_lacking)
        .with_columns(
            pl.when(is_new).then(f"{name}_other").otherwise(name).alias(name)
            for name in FORECAST_DIMENSIONS
        )
        .group_by(labels)
        .agg(
            days=pl.len(),
            stored_breaches=breach.sum(),
            other_breaches=other_breach.sum(),
            stored_unchecked=lacking.sum(),
            other_unchecked=other_lacking.sum(),
            changed_days=((breach != other_breach) | (lacking != other_lacking)).sum(),
            stored_peak_pct=pl.max("utilisation_pct"),
            other_peak_pct=pl.max("utilisation_pct_other"),
        )
        .sort(pl.col("desk") != "TOTAL", *labels)
    )
