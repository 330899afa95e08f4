"""A book before and after trades, and Benke's comparison of strategies."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from ...schemas.arrays import Floats
from ...schemas.errors import ZinsriskError
from ...schemas.results.result_builder import Results
from ...schemas.results.risk import CurrencyRows, GapRows, KeyRateRows, RiskRows, StressRows
from ...schemas.results.table import Tables
from ..banking.capacity import dominated
from ..banking.tables import add_banking_book
from ..holdings.preparation import Holdings
from ..limits.measures import limit_measures
from ..market.snapshot import Market
from ..measures.coverage import Coverage
from ..measures.desk_figures import add_currencies, add_desks
from ..measures.durations import Money
from ..measures.forecasts import Forecaster
from ..measures.gap import add_gap
from ..measures.sensitivities import add_key_rates
from ..measures.stress import NO_VALUE_AT_SPREAD, add_stress, stress_pnl
from ..parameters.risk_measures import RiskMeasure, headline
from ..portfolio.groups import BANKING, TRADING
from ..portfolio.portfolio import Portfolio
from ..pricing.priced_portfolio import PricedPortfolio
from ..scenarios.models.registry import MODELS
from ..valuation import Valuation

HEADLINES = ("pv", "dv01", "modified_duration", "duration_gap", "zp", "var", "es")
_OUTSIDE_BANKING = {RiskRows, CurrencyRows, KeyRateRows, GapRows, StressRows}


class Wanted:
    """What the engine must compute for the headline figures and for these rows of limits."""

    def __init__(self, limits: pl.DataFrame) -> None:
        self.measures, self.models = set(limits["measure"]), set(limits["model"].drop_nulls())
        measures = limit_measures()
        self.tables = {
            figure.column.table
            for row in limits.iter_rows(named=True)
            for figure in measures.get(row["measure"], ())
            if all(row[column.name] is not None for column in figure.needs)
        }
        self.has_banking = bool(self.tables - _OUTSIDE_BANKING) or "csrbb" in self.measures
        self.needs_positions = self.has_banking or StressRows in self.tables
        """Whether it is plain from the start that a book's sums will not do."""
        self._has_further = bool(limits["horizon_days"].count() or limits["confidence"].count())

    def to_value(self, book: Portfolio) -> Portfolio:
        """Where no limit needs the banking book's ledger, a book that is spared it."""
        if self.has_banking:
            return book
        segment = np.where(book.groups.segment == BANKING, TRADING, book.groups.segment)
        return replace(book, groups=replace(book.groups, segment=segment))

    def includes(self, heads: tuple[RiskMeasure, ...], figure: RiskMeasure) -> bool:
        if figure.measure not in ("zp", "var"):
            return figure.measure in self.measures
        has_model = figure.model in {*self.models, *(head.model for head in heads)}
        is_own = any(figure.measure == head.measure and figure[2:] == head[2:] for head in heads)
        return has_model and (is_own or self._has_further)


def with_trades(held: Valuation, trades: Valuation) -> Valuation:
    """Both together; they must have the same groups."""
    together = replace(
        held,
        parts=held.parts + trades.parts,
        ladder=held.ladder + trades.ladder,
        money=Money(*np.add(held.money, trades.money)),
        gap=held.gap + trades.gap,
        ledger=held.ledger + trades.ledger,
    )
    vars(together)["revaluation"] = held.revaluation.plus(trades.revaluation, together.ladder)
    return together


class WithTrades(Forecaster):
    """Scenario P&Ls add, so the book is revalued once however many sets of trades are tried."""

    def __init__(self, together: Valuation, book: Forecaster, trades: PricedPortfolio) -> None:
        super().__init__(together, book.scenarios.for_book(lambda: together.revaluation))
        self._parts = book, Forecaster(trades, book.scenarios)

    def pnl(self, measure: RiskMeasure, risk_class: str | None = None) -> Floats:
        if risk_class or MODELS[measure.model].choose:  # Trades may make another window the worst.
            return super().pnl(measure, risk_class)
        return self._parts[0].pnl(measure) + self._parts[1].pnl(measure)


def wanted_tables(
    valued: Valuation,
    forecaster: Forecaster,
    holdings: Holdings,
    coverage: Coverage,
    wanted: Wanted,
) -> Tables:
    """The night's tables, as far as they are wanted."""
    results, parameters = Results(), forecaster.parameters
    heads = headline(parameters, "zp"), headline(parameters, "var")
    add_desks(results, valued, forecaster, holdings, coverage, partial(wanted.includes, heads))
    if GapRows in wanted.tables:
        add_gap(results, valued, parameters.gap_buckets)
    if KeyRateRows in wanted.tables:
        add_key_rates(results, valued, forecaster.estimates)
    if CurrencyRows in wanted.tables:
        add_currencies(results, forecaster)
    if wanted.has_banking or StressRows in wanted.tables:
        stressed = add_stress(results, valued, parameters)
        if wanted.has_banking:
            add_banking_book(results, holdings, valued, valued.ledger, parameters, stressed)
    return results.frames()


def compare_strategies(
    books: Mapping[str, Valuation], desk: str, forecast: Market, failures: Mapping[str, Market]
) -> pl.DataFrame:
    """Benke et al., fig. 3. Closing everything now locks in today's value, whatever rates do.

    So a strategy's gain over that is its P&L under the forecast, and its loss is the worst of
    its P&Ls in the scenarios in which the forecast fails.
    """
    markets = [forecast, *failures.values()]
    place = next(iter(books.values())).groups.desks.index[desk]
    pnl = np.array(
        [[b.groups.rolled_up(stress_pnl(b, m))[place] for m in markets] for b in books.values()]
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
