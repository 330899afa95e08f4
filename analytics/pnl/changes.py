"""Split the change of each desk's headline figures into model, market and positions."""

import polars as pl

MEASURES = ("pv", "dv01", "zp", "var", "es")


def split_change(
    earlier: pl.DataFrame,
    restated: pl.DataFrame,
    carried: pl.DataFrame,
    later_restated: pl.DataFrame,
    later: pl.DataFrame,
) -> pl.DataFrame:
    """Return `desk, measure, model_change, market_change, position_change`.

    Each argument has the column `desk` and the `MEASURES`. `earlier` and `later` are the stored
    figures of two dates. The others are computed under one model: `restated` is the earlier book
    on the earlier date, `carried` that book on the later date, and `later_restated` the later book
    on the later date. That equals `later`, unless another version of the program computed `later`.

        model_change    = (restated - earlier) + (later - later_restated)
        market_change   = carried - restated
        position_change = later_restated - carried

    The three add up to later - earlier. A desk that lacks one of the figures has no row.
    """
    steps = {
        "earlier": earlier,
        "restated": restated,
        "carried": carried,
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
        market_change=step("carried") - step("restated"),
        position_change=step("later_restated") - step("carried"),
    )
