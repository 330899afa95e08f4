"""Rate a figure against its limit: utilisation, scale factor and status (Oberman, III.2)."""

import polars as pl

from ...schemas.messages.message import Message
from ...schemas.validation import REASON_JSON
from ..numerics.quantiles import ROUNDING_NOISE

Doubt = tuple[pl.Expr, Message]
"""A condition under which a limit cannot be confirmed, and the reason to give."""


def with_reason(rows: pl.DataFrame, *doubts: Doubt) -> pl.DataFrame:
    """Give each row that has no reason yet that of the first doubt which applies to it."""
    return rows.with_columns(
        pl.coalesce(
            pl.col(column) if column in rows else pl.lit(None, pl.String),
            *(pl.when(applies).then(pl.lit(text(message))) for applies, message in doubts),
        ).alias(column)
        for column, text in (("reason", str), (REASON_JSON, Message.to_json))
    )


def with_status(rows: pl.DataFrame, is_loss: bool, scales: pl.Expr) -> pl.DataFrame:
    """Add `utilisation_pct`, `scale_factor` and `status` to limits that have their `value`.

    A limit that is not breached is `incomplete` if it has a `reason`. A limit on a loss has a
    lower bound only if one is given; other limits have the mirror image of their upper bound.
    """
    value, upper, given_lower = pl.col("value"), pl.col("limit_value"), pl.col("lower_limit")
    value = pl.when(value.abs() <= ROUNDING_NOISE).then(0.0).otherwise(value)
    lower = given_lower if is_loss else given_lower.fill_null(-upper)
    # Utilisation runs from zero to the bound on the figure's side; in a band that leaves
    # zero out, from the band's middle.
    middle = pl.when((lower > 0) | (upper < 0)).then((lower + upper) / 2).otherwise(0.0)
    bound = pl.when((value < middle) & lower.is_not_null()).then(lower).otherwise(upper)
    share = pl.when(bound != middle).then((value - middle) / (bound - middle))
    # A figure that must stay above a positive floor uses the more of it, the lower it is.
    has_floor = upper.is_null() & (lower > 0)
    share = pl.when(has_floor).then(pl.when(value > 0).then(lower / value)).otherwise(share)
    status = (
        pl.when((value > upper) | (value < lower))
        .then(pl.lit("breach"))
        .when(value.is_null() | pl.col("reason").is_not_null())
        .then(pl.lit("incomplete"))
        .when(100 * share >= pl.col("warn_pct"))
        .then(pl.lit("warning"))
        .otherwise(pl.lit("ok"))
    )
    return rows.with_columns(
        utilisation_pct=100 * share,
        scale_factor=pl.when((middle == 0) & (share > 1e-12) & scales).then(1 / share),
        status=status,
    )


def in_percent(rows: pl.DataFrame) -> pl.DataFrame:
    """Express `value` in percent of `base_value`, for the limits that have a `percent_of`."""
    is_relative, base = pl.col("percent_of").is_not_null(), pl.col("base_value")
    percent = pl.when(base > ROUNDING_NOISE).then(100 * pl.col("value") / base)
    rows = with_reason(
        rows,
        (base.is_null() & (pl.col("percent_of") == "tier1"), Message("limit_lacks_tier1")),
        (base.is_null() & is_relative, Message("limit_lacks_base")),
        (base <= ROUNDING_NOISE, Message("limit_base_not_positive")),
    )
    return rows.with_columns(value=pl.when(is_relative).then(percent).otherwise("value"))


def crossing_step(
    earlier: float,
    restated: float,
    before_trades: float,
    value: float,
    lower: float | None,
    upper: float | None,
) -> str:
    """Return the step that took a figure beyond the bound which `value` now breaches.

    The steps are a change of the limit, the model, the market and trades, and each argument is the
    figure after one of them. If the figure crosses the bound more than once, the last step counts.
    """
    is_above = upper is not None and value > upper
    bound = upper if is_above else lower if lower is not None else -(upper or 0.0)
    assert bound is not None
    for cause, figure_before in (
        ("trades", before_trades),
        ("market", restated),
        ("model", earlier),
    ):
        if not (figure_before > bound if is_above else figure_before < bound):
            return cause
    return "limit_change"
