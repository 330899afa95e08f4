"""The figures of a book before and after trades, and Benke's comparison of strategies."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from ...schemas.arrays import Bools, Floats
from ...schemas.errors import ZinsriskError
from ...schemas.results.funds import FundingRows, RelativeRows, SolvencyRows
from ...schemas.results.result_builder import Results
from ...schemas.results.risk import (
    CurrencyRows,
    DeskRows,
    GapRows,
    KeyRateRows,
    RiskRows,
    SliceRows,
    StressRows,
)
from ...schemas.results.table import Tables
from ..banking.capacity import dominated
from ..holdings.preparation import Holdings
from ..limits.measures import BANKING_TABLES, STOP_LOSS, limit_measures
from ..market.snapshot import Market
from ..measurement import add_banking_figures
from ..measures.coverage import Coverage
from ..measures.desk_figures import add_currencies, add_desks
from ..measures.durations import Money, PositionFigures
from ..measures.forecasts import Forecaster
from ..measures.funding import add_funding
from ..measures.gap import add_gap
from ..measures.sensitivities import add_key_rates
from ..measures.slices import Slicer, Slicing, add_slices
from ..measures.solvency import add_solvency
from ..measures.stress import NO_VALUE_AT_SPREAD, add_stress, stress_pnl
from ..parameters.risk_measures import RiskMeasure, headline
from ..portfolio.groups import as_trading
from ..portfolio.portfolio import Portfolio
from ..pricing.priced_portfolio import PricedPortfolio
from ..scenarios.models.registry import MODELS
from ..valuation import Valuation

HEADLINES = ("pv", "dv01", "modified_duration", "duration_gap", "zp", "var", "es")
_POSITION_TABLES = {SliceRows, StressRows, FundingRows, SolvencyRows}
"""The tables that the stored sums of a book cannot give."""
_TRADING_TABLES = {
    *(DeskRows, RiskRows, CurrencyRows, KeyRateRows, GapRows, RelativeRows),
    *_POSITION_TABLES,
}
"""With `BANKING_TABLES`, these are the tables that `required_tables` can compute."""


class RequiredFigures:
    """The figures that a what-if must compute: the headline ones, and those that limits use."""

    def __init__(self, limits: pl.DataFrame) -> None:
        self.measures, self.models = set(limits["measure"]), set(limits["model"].drop_nulls())
        measures = limit_measures()
        self.tables = {
            figure.column.table
            for row in limits.iter_rows(named=True)
            for figure in measures.get(row["measure"], ())
            if figure != STOP_LOSS and all(row[column.name] is not None for column in figure.needs)
        }
        if unknown := self.tables - _TRADING_TABLES - BANKING_TABLES:
            # A sparse figure of a table that was not computed would count as zero.
            raise NotImplementedError(f"required_tables does not compute {unknown}")
        self.has_banking = bool(self.tables & BANKING_TABLES) or "csrbb" in self.measures
        self.needs_positions = self.has_banking or bool(self.tables & _POSITION_TABLES)
        """Whether the limits need the positions, so that the book's stored sums cannot be used."""
        self._has_other_forecasts = bool(
            limits["horizon_days"].count() or limits["confidence"].count()
        )

    def to_value(self, book: Portfolio) -> Portfolio:
        """Return the book to value.

        If no limit needs banking book figures, its banking segment is relabelled as trading, which
        saves computing those figures.
        """
        return book if self.has_banking else replace(book, groups=as_trading(book.groups))

    def includes(self, headlines: tuple[RiskMeasure, ...], figure: RiskMeasure) -> bool:
        """Return whether a forecast must be computed, given the headline forecasts."""
        if figure.measure not in ("zp", "var"):
            return figure.measure in self.measures
        has_model = figure.model in {*self.models, *(head.model for head in headlines)}
        is_headline_forecast = any(
            figure.measure == head.measure and figure[2:] == head[2:] for head in headlines
        )
        return has_model and (is_headline_forecast or self._has_other_forecasts)


def with_trades(book: Valuation, trades: Valuation) -> Valuation:
    """Return the valuation of a book plus trades. Both must have the same groups."""
    together = replace(
        book,
        parts=book.parts + trades.parts,
        ladder=book.ladder + trades.ladder,
        rows=np.concatenate([book.rows, trades.rows]),
        figures=PositionFigures(
            *map(np.concatenate, zip(book.figures, trades.figures, strict=True))
        ),
        rejections=book.rejections + trades.rejections,
        money=Money(*np.add(book.money, trades.money)),
        gap=book.gap + trades.gap,
        banking=book.banking + trades.banking,
        pools=book.pools + trades.pools,
    )
    vars(together)["revaluation"] = book.revaluation.plus(trades.revaluation, together.ladder)
    return together


class WithTrades(Forecaster):
    """A forecaster for a book plus trades, which adds the scenario P&Ls of the two.

    The book is therefore revalued only once, however many sets of trades are tried.
    """

    def __init__(self, together: Valuation, book: Forecaster, trades: PricedPortfolio) -> None:
        super().__init__(together, book.scenarios.for_book(together.total_pnl))
        self._parts = book, Forecaster(trades, book.scenarios)

    def pnl(self, measure: RiskMeasure, risk_class: str | None = None) -> Floats:
        if risk_class or MODELS[measure.model].choose:  # Trades may make another window the worst.
            return super().pnl(measure, risk_class)
        return self._parts[0].pnl(measure) + self._parts[1].pnl(measure)


def required_tables(
    valued: Valuation,
    forecaster: Forecaster,
    holdings: Holdings,
    coverage: Coverage,
    required: RequiredFigures,
    slicing: Slicing,
    is_absent: Bools,
) -> Tables:
    """Return those of the nightly run's result tables that are required.

    `is_absent` marks the rows of the holdings that are no part of this book, such as other trades.
    """
    results, parameters = Results(), forecaster.parameters
    headlines = headline(parameters, "zp"), headline(parameters, "var")
    add_desks(
        results, valued, forecaster, holdings, coverage, partial(required.includes, headlines)
    )
    add_slices(
        results, Slicer(holdings, valued, forecaster, coverage, is_absent=is_absent), slicing
    )
    if GapRows in required.tables:
        add_gap(results, valued, parameters.gap_buckets)
    if KeyRateRows in required.tables:
        add_key_rates(results, valued, forecaster.estimates)
    if CurrencyRows in required.tables:
        add_currencies(results, forecaster)
    if FundingRows in required.tables:
        add_funding(results, valued)
    if SolvencyRows in required.tables:
        add_solvency(results, valued, parameters)
    if required.has_banking or StressRows in required.tables:
        stressed = add_stress(results, valued, parameters)
        if required.has_banking:
            add_banking_figures(
                results, holdings, coverage, valued, parameters, stressed, in_detail=False
            )
    return results.frames()


def compare_strategies(
    books: Mapping[str, Valuation], desk: str, forecast: Market, failures: Mapping[str, Market]
) -> pl.DataFrame:
    """Return each strategy's gain and loss, and whether it is dominated (Benke et al., fig. 3).

    The benchmark is to close everything now, which locks in today's value whatever rates do. So a
    strategy's gain is its P&L under the forecast, and its loss is that of its worst P&L in the
    scenarios in which the forecast fails.
    """
    markets = [forecast, *failures.values()]
    desk_index = next(iter(books.values())).groups.desks.index[desk]
    pnl = np.array(
        [
            [b.groups.rolled_up(stress_pnl(b, m))[desk_index] for m in markets]
            for b in books.values()
        ]
    )
    for name, market, column in zip(["the forecast", *failures], markets, pnl.T, strict=True):
        if np.isnan(column).any():
            reason = f"{desk} depends on a series that lacks the history for {name}"
            reason += f", or {NO_VALUE_AT_SPREAD}" if market.spread_shift else ""
            raise ZinsriskError(reason)
    gain, loss = np.append(0, pnl[:, 0]), np.append(0, -pnl[:, 1:].min(axis=1))
    return pl.DataFrame(
        {
            "strategy": ["close_all", *books],
            "gain": gain,
            "loss": loss,
            "failure": [None, *([*failures][worst] for worst in pnl[:, 1:].argmin(axis=1))],
            "is_dominated": dominated(gain, loss, 1e-9 * np.abs(pnl).max()),
        }
    )
