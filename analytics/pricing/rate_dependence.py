"""The pricer for payments that depend on rates: prepayment, deposit rates and adjustable rates.

A position's legs hold what it is expected to pay in the market in which it was expanded, and go
into the ladder like any others. This pricer adds the value of the *change* in those payments, which
is zero in that market. In another market, such as a stress scenario, it projects them again in
full. For the thousands of scenarios of ZP and VaR, it builds ladders of the change at several
levels of the driving rate, and interpolates between them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
import scipy

from ...schemas import terms
from ...schemas.arrays import Bools, Floats, Ints
from ..conventions.dates import DAYS_PER_YEAR
from ..conventions.units import BASIS_POINT
from ..market.extrapolation import pillar_weights
from ..market.snapshot import Level, Market
from ..numerics.distinct import distinct
from ..numerics.interpolation import tents
from ..numerics.parallel import in_threads
from ..numerics.sums import summing_matrix
from ..portfolio.payments import Payments
from ..portfolio.portfolio import Portfolio
from ..pricers.claims import Claims
from ..pricers.level_ladders import LEVELS_BP, LevelLadders, Nodes
from ..pricers.pricer import Pricer, Prices
from .projections import Driver, Projector, last_days

T = TypeVar("T")

_SLOPE_BP, _CURVATURE_BP = 1, 25
"""DV01 and convexity are central differences over these moves. Where the slope of the value jumps,
as it does at a floor, a smaller move would give a convexity that no scenario bears out."""
_AROUND_BP = np.array([0, _SLOPE_BP, -_SLOPE_BP, _CURVATURE_BP, -_CURVATURE_BP])
_BUMP = 0.05 * BASIS_POINT
_ROUNDING = 1e-14
_MOST_UNMERGED = 16


@dataclass(frozen=True)
class _Piece:
    """One chunk's positions, which share a driver."""

    book: Portfolio
    owner: Ints
    driver: Driver
    levels: tuple[Level, ...]
    """The levels of the market in which the positions were expanded."""
    knots: tuple[int, ...]
    """The days of that market's key rates, and of the pillars of the positions' curves."""
    payments: Payments | None
    """The payments in that market. They take much memory, so a ladder does not keep them."""

    def is_expanded_in(self, market: Market) -> bool:
        """Return whether a market has the same curves as the one in which it was expanded."""
        return market.levels is self.levels or all(map(_is_same, market.curves, self.levels))

    def projector(self, market: Market) -> Projector:
        """Return its projector, given any market of its day."""
        base = market if market.levels is self.levels else replace(market, levels=self.levels)
        return Projector.of(self.book, base, self.payments)


def _is_same(one: Level, other: Level) -> bool:
    if one is None or other is None:
        return one is other
    return one.equals(other)


@dataclass(frozen=True)
class RateDependent(Pricer):
    """Positions whose payments depend on rates. Its items are their distinct owners."""

    pieces: tuple[_Piece, ...]
    _surfaces: list[_Surface] = field(default_factory=list, init=False, repr=False, compare=False)
    """A cache of the ladders around the market in which the positions were expanded."""

    @classmethod
    def of(cls, book: Portfolio, market: Market, payments: Payments) -> Self:
        """Return the pricer for a chunk that has these payments in this market."""
        driver, owner = Driver.of(book, market.today), np.arange(len(book))
        pillars = (market.knots[curve] for curve in (driver.discount_curve, driver.forward_curve))
        knots = tuple(distinct(market.key_offsets, *pillars).tolist())
        return cls._holding([_Piece(book, owner, driver, market.levels, knots, payments)])

    @classmethod
    def _holding(cls, pieces: Sequence[_Piece]) -> Self:
        return cls(distinct(*(piece.owner for piece in pieces)), tuple(pieces))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:  # pyright: ignore[reportIncompatibleMethodOverride]
        return cls._holding([piece for part in parts for piece in part.pieces])

    def owned_by(self, columns: Ints) -> Self:
        pieces = (replace(p, owner=columns[p.owner], payments=None) for p in self.pieces)
        return self._holding([*pieces])

    def with_spread(self, spread: Floats, market: Market) -> Self:
        books = (p.book.with_terms({terms.SPREAD: spread[p.owner]}) for p in self.pieces)
        pairs = zip(self.pieces, books, strict=True)
        return self._holding([replace(p, book=book, payments=None) for p, book in pairs])

    def priced(self, market: Market) -> RateDependentPrices:
        return RateDependentPrices(self, market)

    def values_in(self, markets: Sequence[Market]) -> Floats:
        return _gains(self.pieces, self.owner, markets)

    def surfaces(self, market: Market) -> list[_Surface]:
        """Return the ladders around a market, with one surface for each driver."""
        is_base = all(piece.is_expanded_in(market) for piece in self.pieces)
        if is_base and self._surfaces:
            return self._surfaces
        classes: dict[tuple[Driver, tuple[int, ...]], list[_Piece]] = {}
        for piece in self.pieces:
            classes.setdefault((piece.driver, piece.knots), []).append(piece)
        surfaces = [_Surface(pieces, market) for pieces in classes.values()]
        if is_base:
            self._surfaces[:] = surfaces
        return surfaces

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_surfaces": []}


def _gains(pieces: Sequence[_Piece], owners: Ints, markets: Sequence[Market]) -> Floats:
    """Return the value [market, owner] of projecting the payments in each market."""

    def gains(piece: _Piece) -> Floats:
        found = np.zeros((len(markets), len(piece.book)))
        if others := [n for n, market in enumerate(markets) if not piece.is_expanded_in(market)]:
            projector = piece.projector(markets[others[0]])
            found[others] = [projector.gains(markets[n]) for n in others]
        return found

    totals = np.zeros((len(markets), len(owners)))
    for piece, found in zip(pieces, in_threads(gains, pieces), strict=True):
        np.add.at(totals.T, np.searchsorted(owners, piece.owner), found.T)
    return totals


class _Side(NamedTuple):
    """The ladders on one side of today's level, up to the level with the number `reach`."""

    reach: int
    ladders: LevelLadders | None


class _Surface:
    """The ladders of the positions that share a driver, by its level, around one market.

    They are built when they are first needed, and only as far out as the scenarios reach.
    """

    def __init__(self, pieces: list[_Piece], market: Market) -> None:
        self.pieces, self.market, self.driver = pieces, market, pieces[0].driver
        self.owners = distinct(*(piece.owner for piece in pieces))
        self.last_days = np.zeros((2, len(self.owners)), dtype=int)
        """For each owner, the last day that matters on the discount and on the forward curve."""
        self._gross, fx = np.zeros(len(self.owners)), market.curve_fx[self.driver.discount_curve]
        for piece in pieces:
            owner = np.searchsorted(self.owners, piece.owner)
            np.add.at(self._gross, owner, np.abs(piece.book.notional) * fx)
            for days, own in zip(self.last_days, last_days(piece.book, market.today), strict=True):
                np.maximum.at(days, owner, own)
        self._nodes = Nodes(np.array(pieces[0].knots), int(self.last_days.max()))
        curves = [*dict.fromkeys((self.driver.discount_curve, self.driver.forward_curve))]
        self.claims = _fixed_claims(
            np.repeat(curves, len(self._nodes)), np.tile(self._nodes.days, len(curves))
        )
        self._sides = {1: _Side(0, None), -1: _Side(0, None)}

    @cached_property
    def offset(self) -> Floats:
        """Return the ladders [owner, node] at the market's own level."""
        if all(piece.is_expanded_in(self.market) for piece in self.pieces):
            return np.zeros((len(self.owners), len(self.claims)))
        return self._directly(np.zeros(1, dtype=int))[0]

    @cached_property
    def around(self) -> Floats:
        """Return the ladders [level, owner, node] at the levels that give the sensitivities."""
        if len(self.pieces) == 1:
            ladders = np.stack([self.offset, *self._directly(_AROUND_BP[1:])])
        else:
            self._cover(_AROUND_BP)
            sides = ((self._sides[1 if bp > 0 else -1].ladders, abs(bp)) for bp in _AROUND_BP)
            ladders = self.offset + np.stack([s.at(bp, len(self.owners)) for s, bp in sides if s])
        # Rounding must not show as a sensitivity to a rate on which nothing depends.
        return np.where(np.abs(ladders) < _ROUNDING * self._gross[:, None], 0, ladders)

    def driver_loadings(self, market: Market) -> Floats:
        """Return how much each of a market's factors moves the driving rate."""
        curve, days = self.driver.curve, np.array([self.driver.first_day, self.driver.last_day])
        loadings = np.zeros(market.factors.count)
        if zero := market.extrapolated.get(curve):
            slopes = (
                np.array([1, -1]) @ zero.loadings(days) @ pillar_weights(zero, market.knots[curve])
            )
            # The level of floating payments is a parallel move of the liquid rates.
            is_floating = self.pieces[0].book.index[0] >= 0
            years = slopes.sum() if is_floating else (days[1] - days[0]) / DAYS_PER_YEAR
            loadings[market.factors.series[curve]] = slopes / years
            return loadings
        weights = days * [-1, 1] / (days[1] - days[0])
        loadings[market.factors.series[curve]] = weights @ tents(days, market.knots[curve])
        return loadings

    def pnl(self, market: Market, moves: Floats) -> Floats:
        """Return the P&L [scenario, owner] under moves of a market's factors."""
        levels_bp = np.nan_to_num(moves @ self.driver_loadings(market) / BASIS_POINT)
        self._cover(levels_bp)
        growth = np.exp(moves @ self.claims.loadings(market).T)
        pnl = np.zeros((len(moves), len(self.owners)))
        if self.offset.any():
            pnl += (growth - 1) @ self.offset.T
        for sign, (_, ladders) in self._sides.items():
            if ladders and len(rows := np.flatnonzero(sign * levels_bp > 0)):
                pnl[rows] += ladders.values(sign * levels_bp[rows], growth[rows], len(self.owners))
        return pnl

    def _each(self, work: Callable[[Projector, Ints], T]) -> Iterator[T]:
        """Apply a function to each piece's projector and to its positions' owners."""

        def of_piece(piece: _Piece) -> T:
            return work(piece.projector(self.market), np.searchsorted(self.owners, piece.owner))

        return in_threads(of_piece, self.pieces)

    def _directly(self, levels_bp: Ints) -> Floats:
        """Return the ladders [level, owner, node] at a few levels, without interpolation."""

        def ladders(projector: Projector, owner: Ints) -> tuple[Ints, Floats]:
            levels = np.tile(levels_bp, (len(owner), 1))
            found = projector.ladders(self.market, self._nodes, levels).reshape(len(owner), -1)
            owners, place = np.unique_inverse(owner)
            return owners, summing_matrix(place, len(owners)) @ found

        totals = np.zeros((len(self.owners), len(levels_bp) * len(self.claims)))
        for owners, found in self._each(ladders):
            totals[owners] += found
        return totals.reshape(len(totals), len(levels_bp), -1).swapaxes(0, 1)

    def _cover(self, levels_bp: Floats | Ints) -> None:
        """Extend the ladders on both sides until they reach these levels."""
        sides, wanted = self._sides, {}
        for sign, side in sides.items():
            reach = np.searchsorted(LEVELS_BP, (sign * levels_bp).max(initial=0))
            if min(reach, len(LEVELS_BP) - 1) > side.reach:
                # A large book is expanded less often if it goes a little further than it must.
                wanted[sign] = LEVELS_BP[side.reach : reach + 1 + (len(self.pieces) > 1)]
        if not wanted:
            return

        def extensions(projector: Projector, owner: Ints) -> list[LevelLadders]:
            kinks = np.rint(projector.kinks_bp(self.market))
            levels = [_with_kinks(grid, sign * kinks) for sign, grid in wanted.items()]
            signed = np.hstack([sign * side for sign, side in zip(wanted, levels, strict=True)])
            ladders = projector.ladders(self.market, self._nodes, signed)
            parts = np.split(ladders, [levels[0].shape[1]], axis=1)
            return [LevelLadders.through(*side, owner) for side in zip(levels, parts, strict=False)]

        parts = {sign: [*filter(None, [sides[sign].ladders])] for sign in wanted}
        for found in self._each(extensions):
            for side, more in zip(parts.values(), found, strict=True):
                side.append(more)
                if len(side) > _MOST_UNMERGED and sum(map(len, side[1:])) > len(side[0]):
                    side[:] = [LevelLadders.added(side)]
        self._sides = sides | {
            sign: _Side(sides[sign].reach + len(grid) - 1, LevelLadders.added(parts[sign]))
            for sign, grid in wanted.items()
        }


def _with_kinks(grid_bp: Ints, kinks_bp: Floats) -> Ints:
    """Return rising levels [position, level]: a grid, and each position's kinks that lie inside."""
    is_inside = (kinks_bp > grid_bp[0]) & (kinks_bp < grid_bp[-1])
    kinks = np.sort(np.where(is_inside, kinks_bp, grid_bp[-1]), axis=1).astype(int)
    kinks = kinks[:, : is_inside.sum(axis=1).max()]
    return np.sort(np.hstack([np.tile(grid_bp, (len(kinks), 1)), kinks]), axis=1)


def _fixed_claims(curve: Ints, days: Floats | Ints) -> Claims:
    none = np.zeros(len(days), dtype=days.dtype)
    return Claims(curve, days, np.zeros(len(days), dtype=int), none, none)  # pyright: ignore[reportArgumentType]


class RateDependentPrices(Prices):
    """The value of the change in payments in one market, and its sensitivities, by owner."""

    convexity_step_bp = _CURVATURE_BP

    def __init__(self, pricer: RateDependent, market: Market) -> None:
        super().__init__(pricer, market)
        self._pricer = pricer

    @cached_property
    def _values(self) -> Floats:
        return self._pricer.values_in([self.market])[0]

    @property
    def values(self) -> Floats:
        return self._values

    @cached_property
    def _surfaces(self) -> list[_Surface]:
        return self._pricer.surfaces(self.market)

    def pnl(self, moves: Floats, columns: int) -> Floats:
        pnl = np.zeros((len(moves), columns))
        for surface in self._surfaces:
            pnl[:, surface.owners] += surface.pnl(self.market, moves)
        return pnl

    def mean_pnl(self, moves: Floats, weights: Floats, desk: Ints) -> Floats:
        # Scenarios without a weight would only make the ladders reach further.
        is_used = weights[distinct(desk)].any(axis=(0, 1))
        return super().mean_pnl(moves[is_used], weights[:, :, is_used], desk)

    def parallel_derivatives(self, columns: int) -> Floats:
        found = np.zeros((2, columns))
        for surface in self._surfaces:
            found[:, surface.owners] += _parallel_derivatives(surface) * [[-1], [1]]
        return found

    def is_exposed(self, columns: int) -> Bools:
        market, factors = self.market, self.market.factors
        is_exposed = np.zeros((columns, factors.count), dtype=bool)
        for surface in self._surfaces:
            driver, is_alive = surface.driver, surface.last_days[0][:, None] > 0
            found = is_alive & (surface.driver_loadings(market) != 0)
            if surface.pieces[0].book.index[0] >= 0:
                earlier = np.append(0, market.knots[driver.forward_curve][:-1])
                found[:, factors.series[driver.forward_curve]] |= (
                    earlier < surface.last_days[1][:, None]
                )
            is_exposed[surface.owners] |= found
        return is_exposed

    def delta(self, columns: int) -> Floats:
        claims, values = self._replication
        delta = np.zeros((columns, self.market.factors.count))
        delta[self.owner] = self._delta - values @ claims.loadings(self.market)
        return delta

    def replication(self) -> tuple[Claims, scipy.sparse.csr_array]:
        claims, values = self._replication
        return claims, scipy.sparse.csr_array(values)

    def gamma(self, factors: Sequence[Ints]) -> list[Floats]:
        """Return each owner's d2V/dx2 over its `factors`, excluding the replicating claims'.

        With a(d) the ladder at the level d = D x, and L its nodes' loadings, it is
        L' a L + D (a' L) + (a' L) D + c D D. The number c makes a parallel move come out right.
        """
        market, rates = self.market, self.market.factors.rates
        matrices: list[Floats] = [np.zeros((len(used), len(used))) for used in factors]
        for surface in self._surfaces:
            loadings, along = surface.claims.loadings(market), surface.driver_loadings(market)
            now, _, _, up, down = surface.around
            slopes = (up - down) / (2 * _CURVATURE_BP * BASIS_POINT)
            years = surface.claims.durations(market)
            cross = slopes @ loadings
            bend = _parallel_derivatives(surface)[1] - now @ years**2
            bend -= 2 * cross[:, rates].sum(axis=1)
            for place, owner in enumerate(surface.owners.tolist()):
                used = factors[owner]
                half = np.outer(along[used], cross[place, used] + bend[place] * along[used] / 2)
                matrices[owner] += half + half.T
                matrices[owner] += (loadings[:, used].T * now[place]) @ loadings[:, used]
        claims, values = self._replication
        loadings = claims.loadings(market)
        for owner, own in zip(self.owner.tolist(), values, strict=True):
            part = loadings[:, factors[owner]]
            matrices[owner] -= (part.T * own) @ part
        return matrices

    @cached_property
    def _delta(self) -> Floats:
        """Return dV/dx [item, factor]. What the other factors leave of DV01 is the driver's."""
        market, factors = self.market, self.market.factors
        delta = np.zeros((len(self.owner), factors.count))
        for surface in self._surfaces:
            found = surface.offset @ surface.claims.loadings(market)
            if surface.driver.needs_bumps:
                curve = surface.driver.forward_curve
                earlier = np.append(0, market.knots[curve][:-1])
                bumped = factors.first_of[curve] + np.flatnonzero(earlier < surface.last_days.max())
                moved = [market.after(bump) for bump in _BUMP * np.eye(factors.count)[bumped]]
                values = _gains(surface.pieces, surface.owners, [market, *moved])
                found[:, bumped] = (values[1:] - values[0]).T / _BUMP
            rest = _parallel_derivatives(surface)[0] - found[:, factors.rates].sum(axis=1)
            found += np.outer(rest, surface.driver_loadings(market))
            delta[np.searchsorted(self.owner, surface.owners)] += found
        return delta

    @cached_property
    def _replication(self) -> tuple[Claims, Floats]:
        """Return claims on the factors' days, and values [item, claim] with the items' delta.

        Cash that is due today makes up the value. A claim of no value marks each curve's last day.
        """
        market, factors = self.market, self.market.factors
        used = np.flatnonzero(self._delta[:, factors.rates].any(axis=0))
        curve, days = factors.block_of[used], np.concatenate(market.knots)[used]
        values = self._delta[:, used] * (-DAYS_PER_YEAR / days)
        cash = np.zeros((len(self.owner), len(factors.curves)))
        cash -= values @ summing_matrix(curve, len(factors.curves)).T
        last = np.zeros(len(factors.curves), dtype=int)
        for surface in self._surfaces:
            driver, rows = surface.driver, np.searchsorted(self.owner, surface.owners)
            cash[rows, driver.discount_curve] += surface.offset.sum(axis=1)
            curves = [driver.discount_curve, driver.forward_curve, driver.curve]
            np.maximum.at(last, curves, [*surface.last_days.max(axis=1), driver.last_day])
        held = np.flatnonzero(last)
        claims = _fixed_claims(
            np.concatenate([curve, held, held]), np.concatenate([days, 0 * held, last[held]])
        )
        return claims, np.hstack([values, cash[:, held], np.zeros((len(cash), len(held)))])


def _parallel_derivatives(surface: _Surface) -> Floats:
    """Return dV/dz and d2V/dz2 [2, owner] for a parallel move of all zero rates."""
    growth = np.exp(-np.outer(_AROUND_BP * BASIS_POINT, surface.claims.durations(surface.market)))
    now, up, down, far_up, far_down = np.einsum("lon,ln->lo", surface.around, growth)
    slope = (up - down) / (2 * _SLOPE_BP * BASIS_POINT)
    return np.stack([slope, (far_up + far_down - 2 * now) / (_CURVATURE_BP * BASIS_POINT) ** 2])
