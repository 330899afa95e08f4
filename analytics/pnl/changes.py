"""Split the change of each desk's headline figures into model, market and positions."""

import polars as pl

MEASURES = ("pv", "dv01", "zp", "var", "es")


def split_change(
    earlier: pl.DataFrame,
    restated: pl.DataFrame,
    before_trades: pl.DataFrame,
    later_restated: pl.DataFrame,
    later: pl.DataFrame,
) -> pl.DataFrame:
    """Return `desk, measure, model_change, market_change, position_change`.

    Each argument has the column `desk` and the `MEASURES`. `earlier` and `later` are the stored
    figures of two dates. The others are computed under one model: `restated` is the earlier book
    on the earlier date, `before_trades` the later date without its trades, and `later_restated`
    the later date. That equals `later`, unless another version of the program computed `later`.

        model_change    = (restated - earlier) + (later - later_restated)
        market_change   = before_trades - restated
        position_change = later_restated - before_trades

    The three add up to later - earlier. A desk that lacks one of the figures has no row. The
    column `previous_desk` of `before_trades` gives each desk's name on the earlier date.
    """
    names = before_trades.select("desk", "previous_desk")
    steps = {
        "earlier": names.join(earlier, left_on="previous_desk", right_on="desk"),
        "restated": names.join(restated, left_on="previous_desk", right_on="desk"),
        "before_trades": before_trades,
        "later_restated": later_restated,
        "later": later,
    }
    rows = pl.concat(
        [
            figures.select("desk", pl.col(MEASURES).cast(pl.Float64).fill_nan(None)).unpivot(
                index="desk", variable_name="measure", value_name=name
            )
            for name, figures in steps.items()
        ],
        how="align_inner",
    )
    step = pl.col
    return rows.drop_nulls().select(
        "desk",
        "measure",
        model_change=step("restated") - step("earlier") + (step("later") - step("later_restated")),
        market_change=step("before_trades") - step("restated"),
        position_change=step("later_restated") - step("before_trades"),
    )
