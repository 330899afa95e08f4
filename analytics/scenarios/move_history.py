"""The history of daily moves that the models use, with the gaps in each series filled."""

import numpy as np

from ...schemas.arrays import Bools, Days, Floats, Ints
from ..market.factors.curves import CurveBlock
from ..market.snapshot import Market
from .imputation import with_days_filled, with_tenors_filled

MIN_DAYS_ON_A_CURVE = 60
"""The history that a curve needs if its other days can be filled from its underlying curve."""
_MIN_COVER = 0.75
"""The share of a curve's history that its reference curve must cover. With less, modelling the
curve as a spread would shorten its window too much."""


class Past:
    """Up to `count` daily moves until the market's date. A series is given by its block's number.

    A series' window begins where the lead curve's does, or with its own quotes if they are older. A
    curve that is modelled as a spread over an underlying curve has that curve's window.
    """

    def __init__(self, market: Market, count: int, days_needed: int) -> None:
        self._market, factors = market, market.factors
        self._days, observed = market.history.recent_moves(market.today, count, factors)
        self._observed, self._is_interpolated = observed.moves, observed.is_interpolated
        self.days: Days = self._days[1:]
        """The day on which each move ended."""
        self.is_observed: Bools = np.isfinite(observed.moves[:, factors.first_of])
        """[day, series]: whether the move was observed."""
        self.observed_days: Ints = self.is_observed.sum(axis=0) + 1
        self.is_usable: Bools = self.observed_days >= days_needed
        self.is_usable &= np.array([level is not None for level in market.levels])
        self.moves: Floats = np.zeros(observed.moves.shape)
        """The moves [day, factor]. They are zero before a series' window, and if it is unusable."""
        self.under: dict[int, int] = {}
        """For each curve that moves as a spread, its underlying curve. Lower curves come first."""

        seen_from = (~self.is_observed).cumprod(axis=0).sum(axis=0)
        self.first: Ints = np.minimum(seen_from, seen_from[market.history.lead])
        """The row at which each series' window begins."""
        for number in sorted(range(len(factors.blocks)), key=self._depth):
            self._link(number, len(self.days) - seen_from)
            if self.is_usable[number]:
                rows = slice(self.first[number], None)
                self.moves[rows, factors.series[number]] = self._filled(number, rows)

    def day_before(self, row: int) -> int:
        """Return the day on which the move of this row began."""
        return int(self._days[row])

    @property
    def imputed(self) -> Floats:
        """Return the part of `moves` [day, factor] that was imputed rather than observed."""
        return np.where(self.moves != 0, self.moves - np.nan_to_num(self._observed), 0)

    def filled_share(self, number: int, rows: slice) -> float:
        """Return the share of a series' moves in these rows that is imputed, by day or tenor."""
        is_imputed = ~self.is_observed[rows, [number]] | self._lacks_tenor(number, rows)
        return float(np.mean(is_imputed))

    def _depth(self, number: int) -> int:
        """Return how many curves lie under a series, each one under the last."""
        below = self._market.factors.under[number]
        return 0 if below is None else 1 + self._depth(below)

    def _has_base(self, number: int) -> bool:
        block = self._market.factors.blocks[number]
        return isinstance(block, CurveBlock) and block.base is not None

    def _link(self, number: int, spans: Ints) -> None:
        """Model a curve as a spread over its underlying curve, if they share enough history."""
        below = self._market.factors.under[number]
        if below is None or not self.is_usable[below] or self._market.levels[number] is None:
            return
        shared = np.count_nonzero(self.is_observed[:, number] & self.is_observed[:, below])
        is_covered = self._has_base(number) or spans[below] >= _MIN_COVER * spans[number]
        if is_covered and shared + 1 >= MIN_DAYS_ON_A_CURVE:
            self.under[number], self.first[number] = below, self.first[below]
            self.is_usable[number] = True

    def _lacks_tenor(self, number: int, rows: slice) -> Bools:
        """Return [day, factor] whether a tenor that the series usually quotes is missing.

        A spread curve's factors include its base's pillars, which it need not quote itself.
        """
        market = self._market
        is_interpolated = self._is_interpolated[rows, market.factors.series[number]]
        if not is_interpolated.any():
            return is_interpolated
        quoted = market.history.blocks[number].series.usual_tenors(market.today)
        return is_interpolated & np.isin(market.factors.axes[number], quoted)

    def _filled(self, number: int, rows: slice) -> Floats:
        """Return a series' moves [day, factor] in these rows, with all gaps imputed."""
        market, days, below = self._market, self.days[rows], self.under.get(number)
        columns, is_comparable = market.factors.series[number], self.is_observed[rows, number]
        moves = self._observed[rows, columns]
        under = base = observed_base = np.zeros(moves.shape)
        if below is not None:
            weights, under_columns = market.weights(below, number).T, market.factors.series[below]
            under = self.moves[rows, under_columns] @ weights
            is_comparable = is_comparable & self.is_observed[rows, below]
            if self._has_base(number):
                base, observed_base = under, self._observed[rows, under_columns] @ weights
        # A spread is imputed by itself, and then added to the imputed moves of its base.
        is_lacking = self._lacks_tenor(number, rows)
        if is_lacking.any() or (base != observed_base)[is_comparable].any():
            spreads = moves - observed_base
            moves = base + with_tenors_filled(spreads, is_lacking, days, market.knots[number])
        return with_days_filled(moves, days, under, is_comparable)
