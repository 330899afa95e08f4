"""FX rates as risk factors."""

from collections.abc import Iterable, Sequence
from typing import Self

import polars as pl

from ....schemas.files import FX
from ...parameters.parameters import Parameters
from ..series import quote_grid
from .block import SPOT, FactorBlock, QuotesOf


class FxBlock(FactorBlock):
    """The price of one currency in the reporting currency, from the rates of both per euro."""

    folder, quotes, is_relative, least_spike = "fx", FX, True, 0.05
    kind = risk_class = "fx"

    @classmethod
    def names(cls, parameters: Parameters) -> Iterable[str]:
        return parameters.currencies[1:]

    @classmethod
    def quote_keys(cls, name: str, parameters: Parameters) -> tuple[tuple[str, str], ...]:
        return (cls.folder, parameters.reporting_currency), (cls.folder, name)

    @classmethod
    def all_of(cls, parameters: Parameters, quotes_of: QuotesOf) -> Sequence[Self]:
        blocks = []
        for name in cls.names(parameters):
            grid = quote_grid(cross_rates(quotes_of, parameters.reporting_currency, name))
            blocks.append(cls(name, cls.scaled_series(name, grid, 1.0, parameters), (SPOT,), "EUR"))
        return blocks


def cross_rates(quotes_of: QuotesOf, quote_currency: str, base_currency: str) -> pl.DataFrame:
    """Return the price of one `base_currency` in `quote_currency` as rows `date, tenor, value`.

    It is the ratio of the two currencies' rates per euro.
    """
    home, foreign = (quotes_of(FxBlock.folder, name) for name in (quote_currency, base_currency))
    if quote_currency == "EUR":
        home = foreign.with_columns(value=1.0)
    if base_currency == "EUR":
        foreign = home.with_columns(value=1.0)
    return home.join(foreign, on="date").with_columns(
        tenor=pl.lit(SPOT), value=pl.col("value") / pl.col("value_right")
    )
