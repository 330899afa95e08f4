"""The values, sensitivities and scenario P&L of holdings of contracts in one market."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha1

import numpy as np
import scipy

from ....schemas.arrays import Bools, Floats, Ints
from ...conventions.dates import DAYS_PER_YEAR
from ...conventions.units import BASIS_POINT
from ...market.snapshot import Market
from ...numerics.ratios import ratio
from ...numerics.rows import R, Rows
from ...numerics.sums import sum_by
from ..claims import Claims, fixed_keys
from ..compression import compress
from ..pricer import Pricer, Prices, Repricing
from ..volatility_terms import units_of, volatility_terms
from .contracts import Contracts
from .solver import Slopes, grid_values_of, slopes_of, spans, values_of
from .tables import Tables, derivatives_today, scenario_pnl, table_terms

_OPTIONS_A_CONTRACT = 20
_NEAR_THE_MONEY = 0.0025
_BLOCK_CONTRACTS = 500


@dataclass(frozen=True)
class _Means(Rows):
    """[contract, desk, figure]: the weighted mean of one unit's P&L."""

    pnl: Floats


class BermudanPrices(Prices):
    """Holdings of Bermudan rights in one market.

    `notionals` [item, contract] is the notional that each item has of each contract.
    """

    def __init__(self, pricer: Pricer, market: Market, notionals: scipy.sparse.csr_array) -> None:
        super().__init__(pricer, market)
        self.notionals = notionals

    @property
    def contracts(self) -> Contracts:
        """Return the terms of the contracts, one for each column of `notionals`."""
        raise NotImplementedError

    def solved(self, solve: Callable[[Contracts, Market], R]) -> R:
        """Return what `solve` gives for each contract, from a cache if it is known already."""
        raise NotImplementedError

    def derived(self, name: Hashable, derive: Callable[[BermudanPrices], R]) -> R:
        """Return rows for each contract that follow from its solution and the market's factors.

        Contracts that many holdings share keep their rows under `name`.
        """
        return derive(self)

    @cached_property
    def values(self) -> Floats:  # pyright: ignore[reportIncompatibleMethodOverride]
        return self.notionals @ self.solved(values_of).value

    @cached_property
    def slopes(self) -> Slopes:
        """Return each contract's value and derivatives."""
        slopes, entries = self.solved(slopes_of), self.contracts.keys.shape[1]
        # Rows from a cache may have been padded for longer contracts.
        weights = slopes.weights[:, : self.contracts.expiry_days.shape[1]]
        used, refits = slopes.used[:, :entries], slopes.refits[:, :entries]
        return replace(slopes, used=used, refits=refits, weights=weights)

    def parallel_derivatives(self, columns: int) -> Floats:
        slopes = self.solved(slopes_of)  # Not `slopes`, of which each chunk would keep a copy.
        return np.stack(
            [
                self.by_owner(self.notionals @ figure, columns)
                for figure in (slopes.first, slopes.second)
            ]
        )

    def pnl(self, moves: Floats, columns: int) -> Floats:
        return self._scenario_pnl(self._owner_notionals(columns), moves)

    def mean_pnl(self, moves: Floats, weights: Floats, desk: Ints) -> Floats:
        name = sha1(moves.tobytes() + weights.tobytes(), usedforsecurity=False).digest()
        means = self.derived(name, lambda prices: prices._means(moves, weights)).pnl
        holdings = self._owner_notionals(len(desk)).tocoo()
        parts = means[holdings.col, desk[holdings.row]].T * holdings.data
        return np.column_stack([sum_by(holdings.row, part, len(desk)) for part in parts])

    def _means(self, moves: Floats, weights: Floats) -> _Means:
        """Return each contract's weighted mean P&L, for weights [desk, figure, scenario]."""
        each = scipy.sparse.csr_array(scipy.sparse.eye_array(len(self.contracts)))
        by_figure = scipy.sparse.csr_array(weights.reshape(-1, len(moves)))
        means = [
            by_figure @ self._scenario_pnl(each[first : first + _BLOCK_CONTRACTS], moves)
            for first in range(0, len(self.contracts), _BLOCK_CONTRACTS)
        ]
        return _Means(np.hstack(means).T.reshape(-1, *weights.shape[:2]))

    @property
    def cost_in_options(self) -> int:
        return _OPTIONS_A_CONTRACT * len(self.contracts)

    def _scenario_pnl(self, owned: scipy.sparse.csr_array, moves: Floats) -> Floats:
        """Return the P&L [scenario, owner] of notionals [owner, contract]."""
        rows, values = np.unique(owned.indices), scipy.sparse.csr_array(owned @ self._replicating)
        used = np.unique(values.indices)
        claims, values = self._claims[0].take(used), scipy.sparse.csr_array(values[:, used].T)
        claims, values = compress(claims, values, self.market)
        sizes, tables = scipy.sparse.csc_array(owned[:, rows]), self._tables.take(rows)
        return scenario_pnl(claims.loadings(self.market), values.toarray(), sizes, tables, moves)

    def replication(self) -> tuple[Claims, scipy.sparse.csr_array]:
        return self._claims[0], scipy.sparse.csr_array(self.notionals @ self._replicating)

    def delta(self, columns: int) -> Floats:
        return self._owner_notionals(columns) @ (
            self._tables.coordinates[:, 3] * self.slopes.log_vega[:, None]
        )

    def is_exposed(self, columns: int) -> Bools:
        claim_loadings = abs(self._replicating) @ np.abs(self._loadings)
        reach = np.abs(self._tables.coordinates).sum(axis=1) + claim_loadings
        return abs(self._owner_notionals(columns)) @ reach > 0

    def gamma(self, factors: Sequence[Ints]) -> list[Floats]:
        owned = self._owner_notionals(len(factors))
        hessian = derivatives_today(self._tables.terms)[1]
        found = []
        for owner, exposed in enumerate(factors):
            entries = slice(*owned.indptr[owner : owner + 2])
            rows = owned.indices[entries]
            coordinates = self._tables.coordinates[rows][:, :, exposed]
            weighted = (hessian[rows] * owned.data[entries, None, None]) @ coordinates
            flat = 4 * len(rows), len(exposed)
            found.append(coordinates.reshape(flat).T @ weighted.reshape(flat))
        return found

    def vega(self, columns: int) -> Floats:
        rows, points = self._exercises
        smiles, distance = self.market.smiles(*points), self._distances[rows]
        quoted = smiles.at(np.where(smiles.is_absolute, self.contracts.strike[rows[0]], distance))
        sizes = np.nan_to_num(ratio(self.slopes.log_vega[rows[0]], quoted))
        sizes *= units_of(volatility_terms(self.market, points[0]).is_lognormal)
        return self._owner_notionals(columns) @ self._by_volatility(sizes)

    def off_the_money(self, columns: int) -> dict[int, Floats]:
        series, slopes = self.contracts.series, self.slopes
        is_off = (np.abs(self._distances) * slopes.weights).sum(axis=1) > _NEAR_THE_MONEY
        figures = slopes.value, slopes.first, np.abs(slopes.log_vega)
        owned = self._owner_notionals(columns)
        holdings = owned, owned, abs(owned)
        return {
            block: np.array(
                [
                    holding @ (figure * (is_off & (series == block)))
                    for holding, figure in zip(holdings, figures, strict=True)
                ]
            )
            for block in np.unique(series[is_off]).tolist()
            if not self.market.has_smile(block)
        }

    def moneyness(self) -> Floats:
        """Return each item's value if its first exercise were certain."""
        return self.notionals @ -self.contracts.by_exercise(self._present)[:, 0]

    def repricing(self) -> list[Repricing]:
        contracts, holdings = self.contracts, self.notionals.tocoo()
        amounts = (contracts.principal * self._chances())[holdings.col] * holdings.data[:, None]
        rows, entries = np.nonzero(amounts)
        day = self.market.today + contracts.days[holdings.col[rows], entries]
        position, curve = self.owner[holdings.row[rows]], contracts.curve[holdings.col[rows]]
        return [Repricing(position, curve, day, amounts[rows, entries])]

    def _chances(self) -> Floats:
        """Return the chance that each entry is exchanged; a put's are negative.

        `Slopes.used` weighs each entry in the measure of its own date. Here all that one exercise
        gives takes the weight of its price, so that the principal adds up to zero in the gap.
        """
        contracts, rows = self.contracts, np.arange(len(self.contracts))[:, None]
        prices = np.zeros(contracts.expiry_days.shape, dtype=int)
        row, entry = np.nonzero(contracts.until == contracts.since + 1)
        np.maximum.at(prices, (row, contracts.since[row, entry]), entry)  # Prices come last.
        at_prices = self.slopes.used[rows, prices] * contracts.is_exercise
        sums = np.pad(np.cumsum(at_prices, axis=1), ((0, 0), (1, 0)))
        sums /= np.maximum(np.abs(sums[:, -1:]), 1)
        return sums[rows, contracts.until] - sums[rows, contracts.since]

    def _owner_notionals(self, columns: int) -> scipy.sparse.csr_array:
        """Return the notionals [owner, contract]."""
        holdings = self.notionals.tocoo()
        entries = holdings.data, (self.owner[holdings.row], holdings.col)
        return scipy.sparse.csr_array(entries, (columns, holdings.shape[1]))

    @cached_property
    def _units(self) -> Floats:
        return np.nan_to_num(self.contracts.unit_values(self.market))

    @cached_property
    def _present(self) -> Floats:
        return self.contracts.amount * self._units

    @cached_property
    def _annuities(self) -> Floats:
        return np.maximum(self.contracts.by_exercise(self.contracts.accrual * self._units), 1e-12)

    @cached_property
    def _distances(self) -> Floats:
        """Return the strike less the forward rate, as [contract, exercise]."""
        return (
            self.contracts.by_exercise(self._present) / self._annuities * (self.slopes.weights > 0)
        )

    def _per_annuity(self, by_exercise: Floats) -> Floats:
        """Sum figure/annuity over the exercises that give each entry, as [contract, entry]."""
        sums = np.pad(np.cumsum(by_exercise / self._annuities, axis=1), ((0, 0), (1, 0)))
        ends = self.contracts.until, self.contracts.since
        return np.subtract(*(np.take_along_axis(sums, end, axis=1) for end in ends))

    def _distance_slopes(self, shares: Floats) -> Floats:
        """Return d(sum of shares x distances)/d ln(the entry's claim), as [contract, entry]."""
        annuity, per_annuity = self.contracts.accrual * self._units, self._per_annuity
        return per_annuity(shares) * self._present - per_annuity(shares * self._distances) * annuity

    @cached_property
    def _skews(self) -> Floats:
        """Return d ln(normal volatility)/d(strike less forward) for each of `_exercises`."""
        rows, points = self._exercises
        smiles, distance = self.market.smiles(*points), self._distances[rows]
        up, down = (smiles.at(distance + step) for step in (BASIS_POINT, -BASIS_POINT))
        skews = np.nan_to_num(ratio(up - down, up + down)) / BASIS_POINT * ~smiles.is_absolute
        _, shift, is_black = volatility_terms(self.market, points[0])
        both = 2 * (self.contracts.strike[rows[0]] + shift) - distance
        return np.nan_to_num(skews - is_black / np.maximum(both, 1e-3))

    @cached_property
    def _claims(self) -> tuple[Claims, Ints]:
        """Return the distinct claims, and the index among them of each entry.

        After its entries, each contract has two more columns for its first and its last day.
        """
        contracts = self.contracts
        ends = [fixed_keys(contracts.curve, days) for days in spans(contracts)]
        keys, place = np.unique_inverse(np.column_stack([contracts.keys, *ends]))
        return Claims.of(keys), place

    def _by_claim(self, entry_values: Floats) -> scipy.sparse.csr_array:
        """Sum a figure [contract, entry] by claim, giving [contract, claim]."""
        claims, place = self._claims
        rows, entries = np.nonzero(entry_values)
        shape = len(entry_values), len(claims)
        return scipy.sparse.csr_array(
            (entry_values[rows, entries], (rows, place[rows, entries])), shape
        )

    @cached_property
    def _replicating_entries(self) -> Floats:
        """Return the present values of the claims that have each contract's value and deltas.

        Each entry counts by the chance that it is received, and by what it does to the model's fit
        and to the volatility on the smile. Two payments at the ends make up the small rest.
        """
        contracts, slopes = self.contracts, self.slopes
        values, (first, last) = self._present * slopes.used + slopes.refits, spans(contracts)
        by_distance = np.zeros(slopes.weights.shape)
        by_distance[self._exercises[0]] = self._skews
        values += self._distance_slopes(by_distance * slopes.weights * slopes.log_vega[:, None])
        years = self._claims[0].years()[self._claims[1][:, :-2]]
        value = slopes.value - values.sum(axis=1)
        slope = slopes.first - (values * years).sum(axis=1)
        at_end = (slope * DAYS_PER_YEAR - value * first) / (last - first)
        return np.column_stack([values, value - at_end, at_end])

    @cached_property
    def _replicating(self) -> scipy.sparse.csr_array:
        return self._by_claim(self._replicating_entries)

    @cached_property
    def _loadings(self) -> Floats:
        return self._claims[0].loadings(self.market)

    @cached_property
    def _tables(self) -> Tables:
        return self.derived(Tables, BermudanPrices._tabulate)

    @cached_property
    def _exercises(self) -> tuple[tuple[Ints, ...], tuple[Ints, Ints, Floats]]:
        """Return the cells of the exercises that have vega, and their series, expiry and life."""
        contracts, cells = self.contracts, np.nonzero(self.slopes.weights)
        return cells, (
            contracts.series[cells[0]],
            contracts.expiry_days[cells],
            contracts.years[cells],
        )

    def _by_volatility(self, exercise_sizes: Floats | float) -> Floats:
        """Return volatility loadings [contract, factor], weighting exercises by their vega."""
        cells, (series, days, years) = self._exercises
        codes = (series * 2**16 + days) * 2**11 + np.rint(12 * years).astype(int)
        _, first, point = np.unique(codes, return_index=True, return_inverse=True)
        shares = self.slopes.weights[cells] * exercise_sizes
        weights = scipy.sparse.csr_array(
            (shares, (cells[0], point)), (len(self.contracts), len(first))
        )
        return weights @ self.market.volatility_loadings(series[first], days[first], years[first])

    def _tabulate(self) -> Tables:
        """Build each contract's table for the scenario P&L."""
        grid, last = self.solved(grid_values_of), spans(self.contracts)[1]
        shapes, bends = (array[:, :, : self._units.shape[1]] for array in (grid.shapes, grid.bends))
        is_there = self.contracts.until > self.contracts.since
        at_last = (is_there & (self.contracts.days == last[:, None])).argmax(axis=1)
        at_end = shapes[np.arange(len(last)), :, at_last]
        with_ends = np.dstack([shapes, 0 * at_end, at_end])
        terms = table_terms(grid.values, self._replicating_entries, with_ends)
        return Tables(terms, self._fitted_coordinates(shapes, bends), self.slopes.log_vega)

    def _fitted_coordinates(self, shapes: Floats, bends: Floats) -> Floats:
        """Return `Tables.coordinates`.

        Those of the rates are chosen to move three figures as each factor does: the annuity, and
        the value's slopes by level and by tilt. That leaves the least error of the second order.
        """
        # Where no probe comes near the boundary, early and late forward rates decide.
        weights = self._annuities * (self.slopes.weights > 0)
        weights /= weights.sum(axis=1, keepdims=True)
        lateness = 2 * np.cumsum(weights, axis=1) - weights - 1
        slopes = bends + np.stack(
            [self._distance_slopes(weights * scale) for scale in (1, lateness)], 1
        )
        annuity = self._per_annuity(weights) * self.contracts.accrual * self._units

        def response(figure: Floats, shape: int) -> Floats:
            return np.einsum("ce,ce->c", figure, shapes[:, shape])[:, None]

        level = slopes[:, 0] / np.maximum(response(slopes[:, 0], 0), 0.5)
        tilt = slopes[:, 1] / np.maximum(response(slopes[:, 0], 0), 0.5)
        tilt -= response(tilt, 0) * level
        tilt *= response(tilt, 1) / (response(tilt, 1) ** 2 + 1e-4)  # One exercise tells no tilt.
        a, b, c = (-(self._by_claim(figure) @ self._loadings) for figure in (annuity, level, tilt))
        # A tilt that is hardly told from other moves would reach far beyond the table.
        most, size = 2 * np.abs(b).sum(axis=1), np.maximum(np.abs(c).sum(axis=1), 1e-12)
        c *= np.minimum(most / size, 1)[:, None]
        b -= response(level, 1) * c
        a -= response(annuity, 0) * b + response(annuity, 1) * c
        return np.stack([a, b, c, self._by_volatility(1.0)], axis=1)
