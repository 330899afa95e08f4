"""What each position adds to a headline figure of its own desk."""

from __future__ import annotations

import threading
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import scipy

from ...schemas.arrays import Floats, Ints
from ..conventions.dates import by_day_of_month, places_for
from ..market.snapshot import Market
from ..numerics.distinct import distinct, distinct_places
from ..numerics.parallel import Mapper
from ..portfolio.portfolio import Portfolio
from ..pricers.claims import Claims, fixed_keys
from ..pricing.chunks import Flows, expand
from ..pricing.ladder import ladder_of
from ..pricing.revaluation import Revaluation
from .contributions import Selection
from .forecasts import Forecaster
from .position_statistics import SurveyedPortfolio

_AGED_BATCH, _BLOCK_CELLS = 500, 2**18
_LOCK = threading.Lock()


@dataclass(frozen=True)
class _Tails:
    """The few scenarios that make the desks' figures, and their weights [desk, figure,
    scenario].
    """

    market: Market
    moves: Floats
    weights: Floats
    days: int
    """From today, before which nearly all payments lie."""
    _by_day: dict[int, Floats] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_by_day": {}}

    def mean(self, pnl: Floats, desk: Ints) -> Floats:
        """[position, figure], of P&L [scenario, position]."""
        return np.einsum("pfs,sp->pf", self.weights[desk], pnl)

    def mean_gain(self, keys: Ints) -> Floats:
        """[claim, desk, figure]: the mean change in the value of one unit."""
        weights = self.weights.reshape(-1, len(self.moves)).T
        if 20 * np.count_nonzero(weights) < weights.size:
            weights = scipy.sparse.csc_array(weights)
        means, step = (
            np.empty((len(keys), self.weights[:, :, 0].size)),
            _BLOCK_CELLS // len(self.moves) + 1,
        )
        for first in range(0, len(keys), step):
            loadings = Claims.of(keys[first : first + step]).loadings(self.market)
            own = loadings.any(axis=0)
            means[first : first + step] = np.expm1(loadings[:, own] @ self.moves.T[own]) @ weights
        means *= Claims.of(keys).unit_values(self.market)[:, None]
        return means.reshape(len(keys), *self.weights.shape[:2])

    def by_day(self, curve: int, payments: int) -> Floats | None:
        """[desk, `by_day_of_month`, figure]: `mean_gain` of fixed payments; None if so few
        payments are not worth that table.
        """
        with _LOCK:
            if curve not in self._by_day and payments >= self.days:
                gains = self.mean_gain(fixed_keys(curve, np.arange(self.days)))
                _, desks, figures = gains.shape
                table = self._by_day[curve] = np.zeros((desks, places_for(self.days), figures))
                table[:, by_day_of_month(self.market.today, self.days)] = gains.swapaxes(0, 1)
            return self._by_day.get(curve)


def position_contributions(
    valued: SurveyedPortfolio,
    forecaster: Forecaster,
    selections: list[Selection],
    count: int,
    map_parts: Mapper,
) -> list[Floats]:
    """For each selection, what each of the `count` rows adds to the figure of its own desk."""
    contributions: dict[str, Floats] = {}
    desk_of, value = np.zeros(count, dtype=int), np.zeros(count)
    value[valued.rows] = valued.figures.pv
    for book in valued.parts:
        desk_of[book.row] = book.desk
    for is_aged in {forecaster.is_aged(selection.forecast) for selection in selections}:
        chosen = [s for s in selections if forecaster.is_aged(s.forecast) == is_aged]
        losses = np.zeros((count, len(chosen)))
        work = partial(_aged_losses if is_aged else _losses, _tails(chosen, forecaster))
        for rows, part_losses in map_parts(work, valued.parts):
            losses[rows] = part_losses
        for selection, column in zip(chosen, losses.T, strict=True):
            if is_aged:
                column += value * selection.weights.sum(axis=1)[desk_of]
            column[np.isnan(selection.values[desk_of])] = np.nan
            contributions[selection.measure] = column
    return [contributions[selection.measure] for selection in selections]


def _tails(selections: list[Selection], forecaster: Forecaster) -> _Tails:
    desks, moves, weights = np.unique(forecaster.priced.groups.desk), [], []
    for forecast in dict.fromkeys(selection.forecast for selection in selections):
        own = np.stack([of.weights for of in selections if of.forecast == forecast], axis=1)
        used = np.union1d(np.flatnonzero(own[desks].any(axis=(0, 1))), [0])
        moves.append(forecaster.scenarios.of(forecast).moves[used])
        weights.append(np.zeros((len(own), len(selections), len(used))))
        weights[-1][:, [of.forecast == forecast for of in selections]] = own[:, :, used]
    market = forecaster.outlook(selections[0].forecast).revaluation.market
    last = max(int(book.maturity.max(initial=market.today)) for book in forecaster.priced.parts)
    return _Tails(
        market, np.concatenate(moves), np.concatenate(weights, axis=2), last - market.today + 32
    )


def _losses(tails: _Tails, part: Portfolio) -> tuple[Ints, Floats]:
    none = np.empty(0, dtype=int)
    rows, desks, pnl, first = [none], [none], [np.empty((0, tails.weights.shape[1]))], 0
    loose: list[tuple[Ints, Ints, Floats]] = [(none, none, np.empty(0))]
    for chunk in expand(part, tails.market, []):
        row, desk = chunk.book.row, chunk.book.desk
        own = np.zeros((len(row), tails.weights.shape[1]))
        for flows in chunk.flows:
            found = [flows.projected]
            own += _of_known(tails, flows, desk, found)
            loose += [(first + position, keys, amounts) for position, keys, amounts in found]
        for prices in chunk.prices:
            own += prices.mean_pnl(tails.moves, tails.weights, desk)
        rows, desks, pnl, first = [*rows, row], [*desks, desk], [*pnl, own], first + len(row)
    position, keys, amounts = map(np.concatenate, zip(*loose, strict=True))
    keys, claim = distinct_places(keys)
    gains = tails.mean_gain(keys)
    cells = position, claim * gains.shape[1] + np.concatenate(desks)[position]
    held = scipy.sparse.coo_array((amounts, cells), (first, gains[:, :, 0].size))
    return np.concatenate(rows), -(np.concatenate(pnl) + held @ gains.reshape(-1, gains.shape[2]))


def _of_known(
    tails: _Tails, flows: Flows, desk: Ints, loose: list[tuple[Ints, Ints, Floats]]
) -> Floats:
    """[position, figure]. Payments that are too few for a table are added to `loose`."""
    pnl, is_within = np.zeros((len(desk), tails.weights.shape[1])), flows.days.max() < tails.days
    for curve in distinct(flows.leg.curve).tolist():
        own = np.flatnonzero(flows.leg.curve == curve)
        days, amounts = flows.days[own], flows.due[own].ravel()
        if is_within and (table := tails.by_day(curve, days.size)) is not None:
            cells = by_day_of_month(tails.market.today, tails.days).take(days)
            cells += desk[own, None] * table.shape[1]
            table = table.reshape(-1, table.shape[2])
            entries = amounts, cells.ravel(), np.arange(0, days.size + 1, days.shape[1])
            pnl[own] = scipy.sparse.csr_array(entries, (len(own), len(table))) @ table
        else:
            keys = fixed_keys(curve, days.ravel().astype(int))
            loose.append((np.repeat(own, days.shape[1]), keys, amounts))
    return pnl


def _aged_losses(tails: _Tails, book: Portfolio) -> tuple[Ints, Floats]:
    """Minus the mean value at the horizon, from ladders with one column a position."""
    losses: list[Floats] = [np.empty((0, tails.weights.shape[1]))]
    for first in range(0, len(book), _AGED_BATCH):
        batch = book.take(slice(first, first + _AGED_BATCH)).ungrouped()
        later = Revaluation(ladder_of([batch], tails.market, []), tails.market)
        losses.append(-tails.mean(later.pnl(tails.moves) + later.values, batch.desk))
    return book.row, np.concatenate(losses)
