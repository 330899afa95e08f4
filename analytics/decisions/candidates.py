"""A book and the instruments that it may trade, valued in the same scenarios."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
import polars as pl
import scipy

from ...schemas import terms
from ...schemas.arrays import Floats, Ints
from ...schemas.errors import ZinsriskError
from ..banking.closing_trades import reference_discounts
from ..conventions.dates import add_weekdays
from ..instruments.registry import INSTRUMENTS
from ..measures.credit import spread_pnl
from ..measures.forecasts import Forecaster
from ..measures.sample_warnings import sample_warnings
from ..measures.stress import NO_VALUE_AT_SPREAD
from ..numerics.quantiles import Tail, loss_tail, scenarios_needed
from ..parameters.banking import Scenario
from ..parameters.risk_measures import headline
from ..portfolio.groups import TRADING, Groups
from ..portfolio.portfolio import Portfolio
from ..pricers.rejections import Rejection
from ..pricing.ladder import ladder_of
from ..pricing.priced_portfolio import PricedPortfolio
from ..pricing.revaluation import Revaluation
from ..scenarios.models.definition import Scenarios
from ..scenarios.models.registry import MODELS
from ..scenarios.scenario_sets import ScenarioSets
from ..scenarios.shocks import shocked_market


def grouped_by_column(
    book: Portfolio, column: Ints, desk: str, segment: int = TRADING
) -> Portfolio:
    """Return the positions regrouped, so that position i is added up in group `column[i]`.

    All of the groups belong to the given desk and segment.
    """
    zeros, desks = np.zeros(column.max(initial=0) + 1, dtype=int), book.groups.desks
    return replace(
        book, groups=Groups(desks, zeros + desks.index[desk], zeros, zeros + segment), group=column
    )


def _with_book(notionals: Floats) -> scipy.sparse.csr_array:
    """Return the weights [column, 1] that add trades of these notionals to the book."""
    return scipy.sparse.csr_array(np.append(1.0, notionals)[:, None])


class Candidates:
    """The candidate instruments for a hedge or an optimum, valued beside the book.

    Column 0 of `valued` is the book, and column i + 1 is a notional of one of the instrument in row
    i of `rows`. `rows` has the columns of an instrument file. Notionals are in each instrument's
    currency.
    """

    def __init__(
        self, valued: PricedPortfolio, scenarios: ScenarioSets, rows: pl.DataFrame
    ) -> None:
        self.valued, self.rows, self.market = valued, rows, valued.market
        self.estimates, self._forecaster = scenarios.estimates, Forecaster(valued, scenarios)
        self.scenarios = self._forecaster.scenarios
        self.figure = headline(scenarios.parameters, "zp")
        self.names = rows[terms.POSITION_ID.name].to_numpy()
        self.fx = self.market.fx[
            [*map(self.market.factors.currencies.index, rows[terms.CURRENCY.name])]
        ]
        self.costs = self.column_values("cost_bp", 0) * 1e-4 * self.fx
        self.is_derivative = np.array(
            [INSTRUMENTS[name].is_derivative for name in rows[terms.TYPE.name]]
        )

    def column_values(self, column: str, default: float) -> Floats:
        """Return a column of the instrument file, with `default` in its empty cells."""
        return self.rows[column].fill_null(default).to_numpy()

    @cached_property
    def pnl(self) -> Floats:
        """Return the P&L [scenario, column] in the headline ZP model, or raise if ZP is absent."""
        if (lacks := self._forecaster.lacks_history.any(axis=0)).any():
            name, days = self.market.factors.name[lacks][0], self.estimates.history_days[lacks][0]
            raise ZinsriskError(
                f"{name} has {days} days of history, and ZP needs {self.estimates.days_needed}"
            )
        if self._forecaster.outlook(self.figure).is_lost.any():
            raise ZinsriskError("a position cannot be valued at the horizon, so there is no ZP")
        if np.isnan(self.zp(np.ones(len(self.rows)))):
            raise ZinsriskError("; ".join(self.sample_warnings))
        return self._forecaster.pnl(self.figure)[self._window]

    @cached_property
    def sample_warnings(self) -> list[str]:
        """Return any reasons why ZP with the instruments is uncertain or cannot be given."""
        return sample_warnings(self._forecaster, self.figure)

    @cached_property
    def _window(self) -> slice:
        """Return the range of scenarios that have moves for the book and for every instrument."""
        whole = _with_book(np.ones(len(self.rows)))
        return next(self._forecaster.windows(self.figure, whole))[1]

    def tail(self, notionals: Floats) -> Tail:
        """Return the loss tail behind the headline ZP after these trades, in `pnl`'s scenarios."""
        return self._forecaster.tail(self.figure, _with_book(notionals))

    def zp(self, notionals: Floats) -> float:
        """Return the headline ZP after these trades, in the scenarios of `pnl`."""
        return float(self.tail(notionals).quantile[0])

    def scenarios_after(self, notionals: Floats) -> Scenarios | None:
        """Return the scenarios that a run would use after these trades.

        Return None if the model's scenarios do not depend on the book.
        """
        if MODELS[self.figure.model].choose is None:
            return None
        weights = np.append(0, notionals)
        return self.scenarios.after_trades(
            self.figure, lambda moves: self.valued.revaluation.pnl(moves) @ weights
        )

    def zp_of_a_run(self, notionals: Floats) -> float:
        """Return the headline ZP that a run would compute after these trades."""
        chosen = self.scenarios_after(notionals)
        if chosen is None or np.isnan(self.zp(notionals)):
            return self.zp(notionals)
        return float(self.tail_in(chosen, notionals).quantile[0])

    def tail_in(self, scenarios: Scenarios, notionals: Floats) -> Tail:
        """Return the headline ZP of the book with these trades, in other scenarios."""
        if len(scenarios.moves) < (needed := scenarios_needed(self.figure.confidence)):
            raise ZinsriskError(
                f"checking ZP at its confidence takes at least {needed:,} scenarios, and there "
                f"are {len(scenarios.moves):,}; lower zp.confidence"
            )
        pnl = self._forecaster.outlook(self.figure).pnl(scenarios.moves) @ np.append(1, notionals)
        return loss_tail(-pnl[None], self.figure.confidence, scenarios.independent)

    def expected_gains(self, forecast: Scenario | None) -> Floats:
        """Return each column's expected gain over the horizon of ZP.

        The gain is the mean value at the horizon, less today's value and the cost of funding it.
        The market keeps its rates by time to maturity, or moves as forecast, and the model's
        scenarios are centred on that. Funding is at the reporting currency's rate for the horizon.
        """
        market, rejections = self.market, list[Rejection]()
        day = add_weekdays(market.today, self.figure.horizon_days)
        ladder = ladder_of(self.valued.parts, market.rolled(day), rejections)
        if rejections:
            raise ZinsriskError(f"a position has no value at the horizon: {rejections[0].reasons}")
        moved = shocked_market(market, forecast, self.estimates.parameters) if forecast else market
        expected = moved.rolled(day)
        if np.isnan(ladder.values(expected)).any():
            raise ZinsriskError(
                "a curve, volatility series or FX rate lacks the forecast's history"
            )
        if np.isnan(spread_gains := spread_pnl(self.valued, moved)).any():
            raise ZinsriskError(f"in the forecast, {NO_VALUE_AT_SPREAD}")
        later = Revaluation(ladder, expected)
        moves = self.scenarios.of(self.figure).moves[self._window]
        discounts = reference_discounts(market, np.array([day - market.today]))
        funded = self.valued.revaluation.values / discounts[np.isfinite(discounts)][0]
        mean_pnl = later.pnl(moves - moves.mean(axis=0)).mean(axis=0)
        return later.values + mean_pnl + spread_gains - funded
