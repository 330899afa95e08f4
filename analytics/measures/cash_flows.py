"""List the payments of each position, with the discount factors and FX rates that value them."""

from collections.abc import Callable, Iterator

import numpy as np
import polars as pl

from ..holdings.preparation import Holdings
from ..market.snapshot import Market
from ..portfolio.portfolio import Portfolio
from ..pricers.rejections import Rejection
from ..pricing.chunks import Chunk, expand
from ..pricing.resolution import resolve

_COLUMNS = pl.Schema(
    {"row": pl.Int64, "date": pl.Int32, "kind": pl.String, "currency": pl.String}
    | dict.fromkeys(
        ("principal", "interest", "amount", "discount_factor", "fx_rate", "pv"), pl.Float64
    )
)
_ROUNDING = 1e-13


def cash_flows(
    holdings: Holdings,
    market: Market,
    in_scenario: Callable[[Portfolio], tuple[Portfolio, Market]] | None = None,
) -> tuple[pl.DataFrame, list[Rejection]]:
    """Return the payments by position, date and currency, and the positions that were rejected.

    In each row, pv = amount x discount_factor x fx_rate. A position's options are one more row,
    which has only their value. `in_scenario` returns the resolved book as a scenario changes it,
    and that scenario's market.
    """
    rejections: list[Rejection] = []
    book = resolve(holdings.book, market, rejections)
    chunks = expand(*(in_scenario(book) if in_scenario else (book, market)), rejections)
    parts = [
        pl.DataFrame(part).cast(_COLUMNS).select(*_COLUMNS)
        for chunk in chunks
        for part in _parts(chunk)
    ]
    key = ("row", "kind", "date", "currency", "discount_factor", "fx_rate")
    notional = pl.lit(pl.Series(np.abs(holdings.book.notional))).gather(pl.col("row"))
    money = pl.col("principal", "interest", "amount", "pv")
    rows = (
        pl.concat([pl.DataFrame(schema=_COLUMNS), *parts])
        .group_by(key)
        .agg(pl.when(money.count() > 0).then(money.sum()))
        # The principals of a swap's two legs cancel.
        .with_columns(
            pl.when(money.abs() <= _ROUNDING * notional).then(0.0).otherwise(money).name.keep()
        )
        .filter(pl.any_horizontal(money != 0) | (pl.col("kind") == "option"))
        .with_columns(pl.col("date").cast(pl.Date))
    )
    labels = holdings.labels.select("desk", "position_id")[rows["row"]]
    rows = pl.concat([labels, rows.select(*_COLUMNS).drop("row")], how="horizontal")
    rows = rows.sort("desk", "position_id", pl.col("kind") == "option", "date", "currency")
    return rows, rejections


def _parts(chunk: Chunk) -> Iterator[dict[str, object]]:
    """Yield the columns for the payments of each leg of a chunk, and then those for its options."""
    book, market = chunk.book, chunk.market
    names = np.array(market.factors.currencies)[market.factors.curve_currency]
    options = chunk.pricer_values()
    for flows in chunk.flows:
        if flows.leg.is_of_option:
            options = options + flows.present_values.sum(axis=1)
            continue
        cells = np.nonzero(flows.is_due & ((flows.cash != 0) | (flows.leg.principal != 0)))
        curve, is_valued = flows.leg.curve[cells[0]], book.is_valued[cells[0]]
        fx, principal = market.curve_fx[curve], flows.leg.principal[cells]
        yield {
            "row": book.row[cells[0]],
            "date": market.today + flows.days[cells],
            "kind": np.where(is_valued, "payment", "run_off"),
            "currency": names[curve],
            "principal": principal,
            "interest": flows.cash[cells] - principal,
            "amount": flows.cash[cells],
            "discount_factor": flows.discount[cells] / fx * is_valued,
            "fx_rate": fx,
            "pv": flows.present_values[cells] * is_valued,
        }
    if (has := chunk.has_pricer).any():
        yield dict.fromkeys(_COLUMNS) | {
            "row": book.row[has],
            "date": market.today,
            "kind": "option",
            "currency": names[book.curve[has]],
            "pv": (options * book.is_valued)[has],
        }
