"""Compute what each position contributes to the headline figures of its group, such as its desk."""

from __future__ import annotations

import threading
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import scipy

from ...schemas.arrays import Floats, Ints
from ..market.snapshot import Market
from ..numerics.distinct import distinct
from ..numerics.parallel import Mapper
from ..portfolio.portfolio import Portfolio
from ..pricers.claims import Claims, fixed_keys
from ..pricers.nonlinearity import Nonlinearity
from ..pricers.rejections import Rejection, is_rejected
from ..pricing.chunks import expand
from ..pricing.day_table import DayTable
from ..pricing.extrapolated_prices import mean_pnl_of
from ..pricing.ladder import ladder_of
from ..pricing.revaluation import Revaluation
from .contributions import Selection
from .forecasts import Forecaster

_AGED_BATCH, _BLOCK_CELLS = 500, 2**20
_LOCK = threading.Lock()


@dataclass
class _Tails:
    """The tail scenarios that determine the groups' figures, with their weights."""

    market: Market
    moves: Floats
    weights: Floats
    """The weights [group, figure, scenario]."""
    table: DayTable
    _gains_by_day: Floats | None = field(default=None, init=False)

    @property
    def figures(self) -> int:
        return self.weights.shape[1]

    def gains_by_day(self) -> Floats:
        """Return `unit_gains` [cell, figure] for the cells of `table`, computed on first use."""
        with _LOCK:
            if self._gains_by_day is None:
                table = self.table
                gains = np.zeros((*table.shape, self.figures))
                for curve in distinct(table.curve).tolist():
                    rows = np.flatnonzero(table.curve == curve)
                    for days in self.blocks(table.days):
                        keys = fixed_keys(curve, np.arange(days.start, days.stop))
                        gains[rows, days] = self.unit_gains(keys, table.owner[rows]).swapaxes(0, 1)
                self._gains_by_day = gains.reshape(-1, self.figures)
            return self._gains_by_day

    def blocks(self, claims: int) -> list[slice]:
        """Split so many claims into blocks that are small enough for `unit_gains`."""
        step = _BLOCK_CELLS // max(*self.moves.shape, len(self.weights)) + 1
        return [slice(first, min(first + step, claims)) for first in range(0, claims, step)]

    def unit_gains(self, keys: Ints, groups: Ints) -> Floats:
        """Return the mean gain [claim, group, figure] of one unit of each claim, in some groups."""
        claims, weights = Claims.of(keys), self.weights[groups].reshape(-1, len(self.moves))
        loadings = claims.loadings(self.market)
        scenarios, factors = (np.flatnonzero(part.any(axis=0)) for part in (weights, loadings))
        changes = np.expm1(self.moves[scenarios[:, None], factors] @ loadings[:, factors].T)
        Nonlinearity(claims, self.market).corrected(changes.T, self.moves[scenarios])
        gains = scipy.sparse.csr_array(weights[:, scenarios]) @ changes
        return (gains * claims.unit_values(self.market)).T.reshape(len(keys), -1, self.figures)


def position_contributions(
    parts: list[Portfolio],
    value: Floats,
    forecaster: Forecaster,
    selections: list[Selection],
    map_parts: Mapper,
) -> list[Floats]:
    """For each selection, return what each position adds to the figure of its group.

    The selections have one row for each group of `parts`. The results and `value` are indexed by
    `Portfolio.row`. A position that cannot be valued in the scenarios' market gets NaN.
    """
    contributions: dict[str, Floats] = {}
    group_of = np.zeros(count := len(value), dtype=int)
    for book in parts:
        group_of[book.row] = book.group
    for is_aged in {forecaster.is_aged(selection.forecast) for selection in selections}:
        chosen = [s for s in selections if forecaster.is_aged(s.forecast) == is_aged]
        losses = np.zeros((count, len(chosen)))
        work = partial(_aged_losses if is_aged else _losses, _tails(parts, chosen, forecaster))
        results = map_parts(work, parts)
        for book, (part_losses, rejections) in zip(parts, results, strict=True):
            losses[book.row] = part_losses
            losses[book.row[is_rejected(book.row, rejections)]] = np.nan
        for selection, column in zip(chosen, losses.T, strict=True):
            if is_aged:
                column += value * selection.weights.sum(axis=1)[group_of]
            column[np.isnan(selection.values[group_of])] = np.nan
            contributions[selection.measure] = column
    return [contributions[selection.measure] for selection in selections]


def _tails(parts: list[Portfolio], selections: list[Selection], forecaster: Forecaster) -> _Tails:
    """Collect the scenarios that have a weight in any of the selections."""
    groups, moves, used = distinct(*(book.group for book in parts)), [], {}
    for forecast in dict.fromkeys(selection.forecast for selection in selections):
        has_weight = [s.weights[groups].any(axis=0) for s in selections if s.forecast == forecast]
        scenarios = np.union1d(np.flatnonzero(np.any(has_weight, axis=0)), [0])
        first = sum(map(len, moves))
        used[forecast] = scenarios, slice(first, first + len(scenarios))
        moves.append(forecaster.scenarios.of(forecast).moves[scenarios])
    weights = np.zeros((len(parts[0].groups), len(selections), sum(map(len, moves))))
    for figure, selection in enumerate(selections):
        scenarios, places = used[selection.forecast]
        weights[:, figure, places] = selection.weights[:, scenarios]
    market = forecaster.outlook(selections[0].forecast).revaluation.market
    table = DayTable(parts, market, lambda book: book.group)
    return _Tails(market, np.concatenate(moves), weights, table)


def _losses(tails: _Tails, book: Portfolio) -> tuple[Floats, list[Rejection]]:
    """Return the mean losses [position, figure] of a part of the book, and its rejections."""
    rejections: list[Rejection] = []
    pnl, by_day = np.zeros((len(book), tails.figures)), tails.gains_by_day()
    listed: list[tuple[Ints, Ints, Floats]] = [
        (np.empty(0, dtype=int), np.empty(0, dtype=np.int64), np.empty(0))
    ]
    for chunk in expand(book, tails.market, rejections):
        group = chunk.book.group
        for flows in chunk.flows:
            positions, cells, amounts, (position, keys, sizes) = tails.table.split(flows, group)
            entries = amounts.ravel(), cells.ravel(), np.arange(len(cells) + 1) * cells.shape[1]
            due = scipy.sparse.csr_array(entries, (len(cells), len(by_day)))
            pnl[chunk.rows[positions]] += due @ by_day
            listed.append((chunk.rows[position], keys, sizes))
        for prices in chunk.prices:
            pnl[chunk.rows] += mean_pnl_of(prices, tails.moves, tails.weights, group)
    pnl += _listed_gains(tails, book.group, *map(np.concatenate, zip(*listed, strict=True)))
    return -pnl, rejections


def _listed_gains(
    tails: _Tails, group: Ints, position: Ints, keys: Ints, amounts: Floats
) -> Floats:
    """Return the mean gain [position, figure] of listed payments; `group` is by position.

    Neighbouring claims are on one curve, so a block of them needs only the groups that hold it.
    """
    keys, claim = np.unique_inverse(keys)
    due = scipy.sparse.csr_array((amounts, (claim, position)), (len(keys), len(group)))
    pnl = np.zeros((len(group), tails.figures))
    for block in tails.blocks(len(keys)):
        entries = due[block].tocoo()
        groups, place = np.unique_inverse(group[entries.col])
        gains = tails.unit_gains(keys[block], groups).reshape(-1, tails.figures)
        cells = entries.col, entries.row * len(groups) + place
        pnl += scipy.sparse.coo_array((entries.data, cells), (len(group), len(gains))) @ gains
    return pnl


def _aged_losses(tails: _Tails, book: Portfolio) -> tuple[Floats, list[Rejection]]:
    """Return minus the mean value at the horizon, from ladders with one column a position."""
    rejections: list[Rejection] = []
    losses: list[Floats] = [np.empty((0, tails.figures))]
    for first in range(0, len(book), _AGED_BATCH):
        batch = book.take(slice(first, first + _AGED_BATCH))
        later = Revaluation(ladder_of([batch.ungrouped()], tails.market, rejections), tails.market)
        values = later.pnl(tails.moves) + later.values
        losses.append(-np.einsum("pfs,sp->pf", tails.weights[batch.group], values))
    return np.concatenate(losses), rejections
