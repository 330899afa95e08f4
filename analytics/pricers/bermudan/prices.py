"""Holdings of contracts in one market. In scenarios, tables stand in for the rollback."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
import scipy

from ....schemas.arrays import Bools, Floats, Ints
from ...conventions.dates import DAYS_PER_YEAR
from ...conventions.units import BASIS_POINT
from ...market.snapshot import Market
from ...numerics.distinct import distinct_places
from ...numerics.parallel import Mapper
from ..claims import Claims, fixed_keys
from ..futures_convexity import units_of
from ..pricer import Pricer, Prices, Repricing
from .contracts import Contracts, Rows
from .solving import (
    Slopes,
    at_no_move,
    model_terms,
    shapes_of,
    slopes_of,
    spans,
    tables_of,
    unit_values,
    values_of,
)
from .standing_in import Responses, stand_in_pnl

R = TypeVar("R", bound=Rows)
_OPTIONS_A_CONTRACT, _PIECE_CONTRACTS = 20, 250
_NEAR_THE_MONEY = 0.0025


class BermudanPrices(Prices):
    """`held` [item, contract] is the notional that each item has of each contract."""

    def __init__(self, pricer: Pricer, market: Market, held: scipy.sparse.csr_array) -> None:
        super().__init__(pricer, market)
        self.held, self._by_columns = held, dict[int, scipy.sparse.csr_array]()

    @property
    def contracts(self) -> Contracts:
        raise NotImplementedError

    def solved(self, solve: Callable[[Contracts, Market], R], mapper: Mapper | None = None) -> R:
        """For each contract; in pieces if there is a `mapper`."""
        raise NotImplementedError

    def _solve(
        self, solve: Callable[[Contracts, Market], R], contracts: Contracts, mapper: Mapper | None
    ) -> R:
        if mapper is None:
            return solve(contracts, self.market)
        firsts = range(0, len(contracts), _PIECE_CONTRACTS)
        pieces = [contracts.take(slice(first, first + _PIECE_CONTRACTS)) for first in firsts]
        of_piece: Callable[..., R] = solve
        found = list(mapper(partial(of_piece, market=self.market), pieces))
        return type(found[0]).joined(found)

    def derived(self, derive: Callable[[BermudanPrices], R]) -> R:
        """For each contract, from what is solved and from the market's factors."""
        return derive(self)

    @cached_property
    def values(self) -> Floats:  # pyright: ignore[reportIncompatibleMethodOverride]
        return self.held @ self.solved(values_of).value

    @cached_property
    def slopes(self) -> Slopes:
        return self.solved(slopes_of)

    def parallel_derivatives(self, columns: int) -> Floats:
        return np.stack(
            [
                self.by_owner(self.held @ of, columns)
                for of in (self.slopes.first, self.slopes.second)
            ]
        )

    def pnl(self, moves: Floats, columns: int) -> Floats:
        return self.to_send(columns)(moves)

    def prepare(self, mapper: Mapper) -> None:
        if len(self.contracts) > _PIECE_CONTRACTS:
            for solve in (values_of, slopes_of, tables_of):
                self.solved(solve, mapper)

    @property
    def work(self) -> int:
        return _OPTIONS_A_CONTRACT * len(self.contracts)

    def to_send(self, columns: int) -> Callable[[Floats], Floats]:
        return partial(stand_in_pnl, self._owned(columns).tocsc(), self._tables, self._responses)

    def replication(self) -> tuple[Claims, scipy.sparse.csr_array]:
        return self._claims[0], scipy.sparse.csr_array(self.held @ self._replicating)

    def delta(self, columns: int) -> Floats:
        return self._owned(columns) @ (self._coordinates[:, 3] * self.slopes.log_vega[:, None])

    def is_exposed(self, columns: int) -> Bools:
        return (
            abs(self._owned(columns))
            @ (np.abs(self._coordinates).sum(axis=1) + np.abs(self._responses.delta))
            > 0
        )

    def gamma(self, factors: Sequence[Ints]) -> list[Floats]:
        owned, hessian = self._owned(len(factors)), at_no_move(self._tables)[2]
        hessian[:, :3, :3] -= self._replicated_hessian
        found = []
        for owner, own in enumerate(factors):
            entries = slice(*owned.indptr[owner : owner + 2])
            rows = owned.indices[entries]
            coordinates = self._coordinates[rows][:, :, own]
            weighted = (hessian[rows] * owned.data[entries, None, None]) @ coordinates
            flat = 4 * len(rows), len(own)
            found.append(coordinates.reshape(flat).T @ weighted.reshape(flat))
        return found

    def vega(self, columns: int) -> Floats:
        contracts, is_black = self.contracts, model_terms(self.market)[:, 2] > 0
        rows, points = self._exercises
        smiles, distance = self.market.smiles(*points), self._distances[rows]
        quoted = smiles.at(np.where(smiles.is_absolute, contracts.strike[rows[0]], distance))
        sizes = self.slopes.log_vega[rows[0]] / quoted * units_of(is_black[points[0]])
        return self._owned(columns) @ self._by_volatility(sizes)

    def off_the_money(self, columns: int) -> dict[int, Floats]:
        series, slopes = self.contracts.series, self.slopes
        is_off = (np.abs(self._distances) * slopes.weights).sum(axis=1) > _NEAR_THE_MONEY
        figures = slopes.value, slopes.first, np.abs(slopes.log_vega)
        holdings = self._owned(columns), self._owned(columns), abs(self._owned(columns))
        return {
            block: np.array(
                [
                    held @ (of * (is_off & (series == block)))
                    for held, of in zip(holdings, figures, strict=True)
                ]
            )
            for block in np.unique(series[is_off]).tolist()
            if not self.market.has_smile(block)
        }

    def moneyness(self) -> Floats:
        """That of its first exercise."""
        return self.held @ -self._by_exercise(self._present)[:, 0]

    def repricing(self) -> list[Repricing]:
        contracts, held = self.contracts, self.held.tocoo()
        amounts = (contracts.principal * self.slopes.used)[held.col] * held.data[:, None]
        rows, entries = np.nonzero(amounts)
        day = self.market.today + contracts.days[held.col[rows], entries]
        position, curve = self.owner[held.row[rows]], contracts.curve[held.col[rows]]
        return [Repricing(position, curve, day, amounts[rows, entries])]

    def _owned(self, columns: int) -> scipy.sparse.csr_array:
        """[owner, contract]."""
        if columns not in self._by_columns:
            held = self.held.tocoo()
            shape = columns, self.held.shape[1]  # pyright: ignore[reportOptionalSubscript]
            entries = held.data, (self.owner[held.row], held.col)
            self._by_columns[columns] = scipy.sparse.csr_array(entries, shape)
        return self._by_columns[columns]

    @cached_property
    def _tables(self) -> Floats:
        return self.solved(tables_of).tables

    @cached_property
    def _units(self) -> Floats:
        return np.nan_to_num(unit_values(self.contracts, self.market))

    @cached_property
    def _present(self) -> Floats:
        return self.contracts.amount * self._units

    def _by_exercise(self, of_entries: Floats) -> Floats:
        contracts = self.contracts
        count, width = len(contracts), contracts.expiry_days.shape[1] + 1
        first, size = width * np.arange(count)[:, None], count * width
        steps = np.bincount((first + contracts.since).ravel(), of_entries.ravel(), size)
        steps -= np.bincount((first + contracts.until).ravel(), of_entries.ravel(), size)
        return np.cumsum(steps.reshape(count, width), axis=1, dtype=float)[:, :-1]

    @cached_property
    def _annuities(self) -> Floats:
        return np.maximum(self._by_exercise(self.contracts.accrual * self._units), 1e-12)

    @cached_property
    def _distances(self) -> Floats:
        """[contract, exercise]: strike less forward."""
        return self._by_exercise(self._present) / self._annuities * (self.slopes.weights > 0)

    def _of_annuities(self, by_exercise: Floats) -> Floats:
        """[contract, entry]: the sum of a figure over the annuity, for the exercises that
        give it.
        """
        sums = np.pad(np.cumsum(by_exercise / self._annuities, axis=1), ((0, 0), (1, 0)))
        ends = self.contracts.until, self.contracts.since
        return np.subtract(*(np.take_along_axis(sums, of, axis=1) for of in ends))

    def _of_distances(self, shares: Floats) -> Floats:
        """[contract, entry]: d(the sum of shares x distances)/d ln(its claim)."""
        annuity, of = self.contracts.accrual * self._units, self._of_annuities
        return of(shares) * self._present - of(shares * self._distances) * annuity

    @cached_property
    def _skews(self) -> Floats:
        """Of each of `_exercises`: d ln(normal volatility)/d(strike less forward)."""
        rows, points = self._exercises
        smiles, distance = self.market.smiles(*points), self._distances[rows]
        up, down = (smiles.at(distance + step) for step in (BASIS_POINT, -BASIS_POINT))
        skews = np.log(up / down) / (2 * BASIS_POINT) * ~smiles.is_absolute
        _, shift, is_black = model_terms(self.market)[points[0]].T
        both = 2 * (self.contracts.strike[rows[0]] + shift) - distance
        return np.nan_to_num(skews - is_black / np.maximum(both, 1e-3))

    @cached_property
    def _claims(self) -> tuple[Claims, Ints]:
        """All of them, and which each entry is; after the entries come the first and last day."""
        contracts = self.contracts
        ends = [fixed_keys(contracts.curve, days) for days in spans(contracts)]
        keys, place = distinct_places(np.column_stack([contracts.keys, *ends]))
        return Claims.of(keys), place

    def _by_claim(self, of_entries: Floats) -> scipy.sparse.csr_array:
        claims, place = self._claims
        rows, entries = np.nonzero(of_entries)
        shape = len(of_entries), len(claims)
        return scipy.sparse.csr_array(
            (of_entries[rows, entries], (rows, place[rows, entries])), shape
        )

    @cached_property
    def _replicating_entries(self) -> Floats:
        """Each entry by the chance that it is received, and by what it does to the volatilities
        through the forward rates. Two payments at the ends make up the value and the DV01.
        """
        contracts, slopes = self.contracts, self.slopes
        values, (first, last) = self._present * slopes.used, spans(contracts)
        by_distance = np.zeros(slopes.weights.shape)
        by_distance[self._exercises[0]] = self._skews
        values += self._of_distances(by_distance * slopes.weights * slopes.log_vega[:, None])
        years = self._claims[0].years()[self._claims[1][:, :-2]]
        value, slope = (
            slopes.value - values.sum(axis=1),
            slopes.first - (values * years).sum(axis=1),
        )
        at_end = (slope * DAYS_PER_YEAR - value * first) / (last - first)
        return np.column_stack([values, value - at_end, at_end])

    @cached_property
    def _replicating(self) -> scipy.sparse.csr_array:
        return self._by_claim(self._replicating_entries)

    @cached_property
    def _replicated_hessian(self) -> Floats:
        """[contract, 3, 3]: what the replicating claims add by themselves."""
        first, last = spans(self.contracts)
        shapes = np.pad(shapes_of(self.contracts), ((0, 0), (1, 0), (0, 2)))
        shapes[:, 0], shapes[:, 1, -1] = 1, (last - first) / DAYS_PER_YEAR
        return (shapes * self._replicating_entries[:, None]) @ shapes.swapaxes(1, 2)

    @cached_property
    def _loadings(self) -> Floats:
        return self._claims[0].loadings(self.market)

    @cached_property
    def _responses(self) -> Responses:
        return self.derived(BermudanPrices._respond)

    @property
    def _coordinates(self) -> Floats:
        return self._responses.coordinates

    @cached_property
    def _exercises(self) -> tuple[tuple[Ints, ...], tuple[Ints, Ints, Floats]]:
        contracts, cells = self.contracts, np.nonzero(self.slopes.weights)
        return cells, (
            contracts.series[cells[0]],
            contracts.expiry_days[cells],
            contracts.years[cells],
        )

    def _by_volatility(self, of_exercises: Floats | float) -> Floats:
        """[contract, factor], with each exercise weighted by its share of the vega."""
        cells, (series, days, years) = self._exercises
        codes = (series * 2**16 + days) * 2**11 + np.rint(12 * years).astype(int)
        _, first, point = np.unique(codes, return_index=True, return_inverse=True)
        shares = self.slopes.weights[cells] * of_exercises
        weights = scipy.sparse.csr_array(
            (shares, (cells[0], point)), (len(self.contracts), len(first))
        )
        return weights @ self.market.volatility_loadings(series[first], days[first], years[first])

    def _respond(self) -> Responses:
        """a, b and c are those that move three figures as the factor does: the annuity, and the
        forward rates of the earlier and of the later exercises that matter.
        """
        contracts, weights = self.contracts, self.slopes.weights
        lateness = np.cumsum(weights, axis=1) - weights / 2
        early, late = (self._of_distances(weights * of) for of in (1 - lateness, lateness))
        annuity = self._of_annuities(weights) * contracts.accrual * self._units
        functionals = np.stack([annuity, early + late, late - early], axis=1)
        shapes = np.pad(shapes_of(contracts), ((0, 0), (1, 0), (0, 0)), constant_values=1)
        matrix = functionals @ shapes.swapaxes(1, 2)
        matrix[:, 2, 2] += 0.01  # One exercise alone tells no tilt.
        functionals = np.linalg.pinv(matrix) @ functionals
        by_rates = [-(self._by_claim(of) @ self._loadings) for of in functionals.swapaxes(0, 1)]
        by_volatility = self._by_volatility(1.0)
        delta = self._replicating @ self._loadings + by_volatility * self.slopes.log_vega[:, None]
        return Responses(np.stack([*by_rates, by_volatility], axis=1), delta)
