"""European options on sums of claims: their values and sensitivities."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy

from ...schemas import terms
from ...schemas.arrays import Bools, Days, Floats, Ints
from ...schemas.messages.message import Message
from ..conventions.dates import DAYS_PER_YEAR
from ..market.snapshot import Market
from ..market.volatility.caplet_volatilities import variance_days
from ..numerics.distinct import distinct, distinct_rows
from ..numerics.option_formulas import Greeks, option_greeks
from ..numerics.ratios import ratio
from ..numerics.rows import join_rows
from ..numerics.sums import sum_by, summing_matrix
from .claims import Claims, claim_keys
from .option_scenarios import ScenarioTerms, option_pnl
from .optionlets import Optionlets, Summands
from .pricer import Pricer, Prices, RateOptions, Repricing
from .rejections import reject
from .volatility_terms import has_smile, series_of, units_of, volatility_terms

_NEAR_THE_MONEY_SD, _STEP, _BLOCK = 0.25, 1e-4, 4096
_DAYS_PER_QUARTER = 365.25 / 4


@dataclass(frozen=True)
class Options(Pricer):
    """European options, each worth size x A x option(B/A) for an annuity A and an underlying B."""

    size: Floats
    sign: Floats
    strike: Floats
    expiry_days: Ints
    years: Floats
    """The length of its underlying."""
    smile_strike: Floats
    """The strike at which its smile is read. It is NaN for an option on a price, which takes the
    volatility at the money."""
    forward_then: Floats
    """Its forward in the market in which it was created. A smile that is quoted by absolute strike
    moves with the forward from there."""
    series: Ints
    """The number of its volatility's block."""
    deviation_per_quote: Floats
    """sqrt(T), which converts a quoted volatility to a standard deviation."""
    shift: Floats
    is_black: Bools
    keys: Ints
    """The sorted keys of the claims, of which A and B [option, claim] hold amounts."""
    annuity: scipy.sparse.csr_array
    underlying: scipy.sparse.csr_array
    sensitivity: scipy.sparse.csr_array
    """The amounts of C, for an option on a bond. A normal volatility of rates times C/A is that of
    the bond's price. Other options have an empty row."""
    described: Optionlets | None = None
    """The options as the instrument described them. It is None once they are in a ladder."""

    @classmethod
    def of(cls, lets: Optionlets, volatility: Ints, spread: Floats, market: Market) -> Self:
        """Build the pricer from an instrument's optionlets.

        `volatility` holds the number of each position's series, and `spread` each position's spread
        as a decimal.
        """
        today, series = market.today, series_of(market, volatility[lets.position])
        _, shift, is_black = volatility_terms(market, series)
        days, (start, end) = lets.expiry - today, (day for _, day, _ in lets.repricing)
        if lets.compounding:
            days = variance_days(lets.compounding[0] - today, days, lets.compounding[1])
        options = cls(
            lets.position,
            lets.size,
            np.where(lets.is_call, 1.0, -1.0),
            lets.strike,
            lets.expiry - today,
            np.rint((end - start) / 30.4375) / 12,
            lets.strike + (np.nan if lets.is_on_price else 0),
            np.zeros(len(series)),
            series,
            np.sqrt(days / DAYS_PER_YEAR),
            shift,
            is_black,
            *_as_claims(lets, spread, today),
            described=lets,
        )
        if not has_smile(market, series).any():
            return options
        units = options.claims.unit_values(market)
        return replace(
            options, forward_then=ratio(options.underlying @ units, options.annuity @ units)
        )

    @cached_property
    def claims(self) -> Claims:
        return Claims.of(self.keys)

    def priced(self, market: Market) -> OptionPrices:
        return OptionPrices(self, market)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:  # pyright: ignore[reportIncompatibleMethodOverride]
        keys = distinct(*(part.keys for part in parts))

        def stacked(matrices: list[scipy.sparse.csr_array]) -> scipy.sparse.csr_array:
            widened = [
                scipy.sparse.csr_array(
                    (old.data, np.searchsorted(keys, part.keys)[old.indices], old.indptr),
                    (len(part), len(keys)),
                )
                for part, old in zip(parts, matrices, strict=True)
            ]
            return scipy.sparse.csr_array(scipy.sparse.vstack(widened, format="csr"))

        per_option = {n: np.concatenate([getattr(p, n) for p in parts]) for n in _PER_OPTION}
        matrices = {n: stacked([getattr(p, n) for p in parts]) for n in _CLAIM_MATRICES}
        return cls(**per_option, keys=keys, **matrices, described=None)

    def owned_by(self, columns: Ints) -> Self:
        return replace(self, owner=columns[self.owner], described=None)._merged()

    def _merged(self) -> Self:
        """Merge options that differ only in size, if there are many, as with a bank's floors.

        Bought and sold options stay apart, for the figures that count both.
        """
        # Rows that differ give different sums under random weights.
        weights = np.random.default_rng(0).random(len(self.keys))
        sums = self.annuity @ weights, self.underlying @ weights
        if 2 * len(np.unique(sums[1] + self.strike + self.owner)) >= len(self):
            return self
        arrays = {name: getattr(self, name) for name in _PER_OPTION}
        first, kind = distinct_rows(*sums, *(arrays | {"size": self.size > 0}).values())
        kept = {name: getattr(self, name)[first] for name in (*_PER_OPTION, *_CLAIM_MATRICES)}
        return replace(self, **kept | {"size": sum_by(kind, self.size)})

    def with_spread(self, spread: Floats, market: Market) -> Self:
        assert self.described
        keys, *amounts = _as_claims(self.described, spread, market.today)
        return replace(self, keys=keys, **dict(zip(_CLAIM_MATRICES, amounts, strict=True)))

    def prepaid(self, left: Callable[[Ints, Days], Floats]) -> Self:
        assert self.described
        return replace(self, size=self.size * left(self.owner, self.described.annuity[0].pay))


_CLAIM_MATRICES = ("annuity", "underlying", "sensitivity")
_PER_OPTION = [
    f.name for f in fields(Options) if f.name not in ("keys", "described", *_CLAIM_MATRICES)
]


def _as_claims(
    lets: Optionlets, spread: Floats, today: int
) -> tuple[Ints, scipy.sparse.csr_array, scipy.sparse.csr_array, scipy.sparse.csr_array]:
    """Return the claims' keys, and the amounts of A, B and C with the spreads applied."""
    spread = spread[lets.position]

    def entries(parts: list[Summands]) -> tuple[Floats, Ints, Ints]:
        each = join_rows(parts)
        pay, start, end = (np.maximum(days - today, 0) for days in (each.pay, each.start, each.end))
        amount = each.amount * np.exp(-spread[each.owner] * pay / DAYS_PER_YEAR)
        return amount, each.owner, claim_keys(each.curve, pay, each.index, start, end)

    none = np.empty(0), np.empty(0, dtype=int), np.empty(0, dtype=int)
    sums = lets.annuity, lets.underlying, lets.sensitivity
    parts = [entries(summed) if summed else none for summed in sums]
    keys = distinct(*(key for _, _, key in parts))
    annuity, underlying, sensitivity = (
        scipy.sparse.csr_array(
            (amount, (owner, np.searchsorted(keys, key))), (len(spread), len(keys))
        )
        for amount, owner, key in parts
    )
    underlying.eliminate_zeros()  # On one curve a floating leg cancels to its two ends.
    return keys, annuity, underlying, sensitivity


class OptionPrices(Prices):
    """Options in one market, with their derivatives in closed form."""

    def __init__(self, options: Options, market: Market) -> None:
        super().__init__(options, market)
        self.options, self.units = options, options.claims.unit_values(market)
        self.annuity: Floats = options.annuity @ self.units
        divisor = np.where(self.annuity == 0, np.nan, self.annuity)
        self.forward: Floats = options.underlying @ self.units / divisor
        smiles = market.smiles(options.series, options.expiry_days, options.years)
        strikes = (
            smiles.strikes - (np.nan_to_num(options.forward_then) * smiles.is_absolute)[:, None]
        )
        self.smiles = smiles._replace(strikes=strikes)
        self.reads_smile = np.isfinite(options.smile_strike)
        self.distance = np.nan_to_num(options.smile_strike - self.forward)
        self.quoted = self.smiles.at(self.distance)
        self._converted = np.flatnonzero(np.diff(options.sensitivity.indptr) * ~options.is_black)
        self.per_quote = options.deviation_per_quote.copy()
        self.per_quote[self._converted] *= (options.sensitivity @ self.units / divisor)[
            self._converted
        ]
        self.deviation = self.quoted * self.per_quote
        shifted = self.forward + options.shift, options.strike + options.shift
        self.greeks = option_greeks(*shifted, self.deviation, options.sign, options.is_black)
        if strikes.shape[1] > 1:
            self.greeks = self._along_smile(self.greeks)

    def _along_smile(self, greeks: Greeks) -> Greeks:
        """Adjust the Greeks for a smile that moves with the forward, so that s depends on F."""
        below, above = (self.smiles.at(self.distance + step) for step in (-_STEP, _STEP))
        slope = (below - above) / (2 * _STEP) * self.per_quote * self.reads_smile
        return greeks._replace(
            delta=greeks.delta + greeks.vega * slope,
            gamma=greeks.gamma + (2 * greeks.vanna + greeks.volga * slope) * slope,
            vanna=greeks.vanna
            + (greeks.volga + np.nan_to_num(ratio(greeks.vega, self.deviation))) * slope,
        )

    @property
    def values(self) -> Floats:
        # A missing volatility must not pass for an option without time value.
        return self.options.size * self.annuity * self.greeks.price + 0 * self.deviation

    def pnl(self, moves: Floats, columns: int) -> Floats:
        return option_pnl(self.scenario_terms, moves, columns)

    @property
    def cost_in_options(self) -> int:
        return len(self.owner)

    def check(self, positions: int) -> None:
        options = self.options

        def any_by_position(holds: Bools) -> Bools:
            return np.bincount(self.owner, holds, positions) > 0

        has_no_annuity = any_by_position(~(self.annuity > 0))
        reject(has_no_annuity, terms.EXPIRY, Message("resolved_date_not_before_maturity"))
        if options.described and options.described.is_on_price:
            reject(
                any_by_position(options.shift > 0),
                terms.VOLATILITY,
                Message("shifted_volatility_for_price_option"),
            )
        is_outside = options.is_black & (self.forward + options.shift <= 0)
        reject(
            any_by_position(is_outside & (self.deviation > 0)),
            terms.VOLATILITY,
            Message("lognormal_forward_not_positive"),
        )

    def replication(self) -> tuple[Claims, scipy.sparse.csr_array]:
        return self.options.claims, self._replicating_values

    def delta(self, columns: int) -> Floats:
        owned = summing_matrix(self.owner, columns, self._log_vega)
        return (owned @ self._deviation_loadings).toarray()

    def vega(self, columns: int) -> Floats:
        unit = units_of(self.options.is_black)
        owned = summing_matrix(self.owner, columns, self._log_vega / self.quoted * unit)
        return (owned @ self._volatility_loadings).toarray()

    def is_exposed(self, columns: int) -> Bools:
        options = self.options
        owned = summing_matrix(self.owner, columns)
        reach = owned @ (abs(options.annuity) + abs(options.underlying)) @ abs(self._claim_loadings)
        return (reach + owned @ self._volatility_loadings).toarray() > 0

    def gamma(self, factors: Sequence[Ints]) -> list[Floats]:
        """Return each owner's d2V/dx2 over its `factors`, excluding the replicating claims'.

        With ' for the gradient and u for the log volatility, an option contributes

            A (Gamma F' F' + s Vanna (F' u' + u' F') + s^2 Volga u' u')
            + s Vega (A' u' + u' A' + A u' u').
        """
        options, by_claim = self.options, self._claim_loadings * self.units[:, None]
        result: list[Floats] = [np.zeros((len(used), len(used))) for used in factors]
        size, annuity, s = (
            array[:, None] for array in (options.size, self.annuity, self.deviation)
        )
        gamma, vega, vanna, volga = (greek[:, None] for greek in self.greeks[2:])
        d_annuity, d_volatility = options.annuity @ by_claim, self._deviation_loadings
        d_forward = options.underlying @ by_claim - d_annuity * self.forward[:, None]
        d_forward = scipy.sparse.csr_array(d_forward * (1 / annuity))
        mixed = d_forward * (annuity * vanna) + d_annuity * vega
        mixed += d_volatility * (annuity * (vega + s * volga) / 2)
        weighted = d_forward * (size * annuity * gamma / 2)
        left, right = (
            scipy.sparse.csr_array(scipy.sparse.vstack(parts))
            for parts in ([weighted, mixed * (size * s)], [d_forward, d_volatility])
        )
        owners = np.tile(self.owner, 2)
        for owner in np.unique(self.owner):
            rows, exposed = np.flatnonzero(owners == owner), factors[owner]
            half = (left[rows].T @ right[rows]).toarray()[np.ix_(exposed, exposed)]
            result[owner] = half + half.T
        return result

    def parallel_derivatives(self, columns: int) -> Floats:
        options, replicating = self.options, self._replicating_values
        years = options.claims.years()
        slopes = self.units * years
        # A dF/dz, up to its sign.
        change = options.underlying @ slopes - self.forward * (options.annuity @ slopes)
        gamma = options.size * self.greeks.gamma * change**2 / self.annuity
        slope, conversion = replicating @ years, np.zeros(len(options))
        if self._converted.size:  # The terms of `gamma` with u', for the change of C/A.
            conversion[self._converted] = self._conversion_change(years)
            _, _, _, vega, vanna, volga = self.greeks
            mixed = 2 * (vanna * change + vega * (options.annuity @ slopes))
            mixed += self.annuity * (vega + self.deviation * volga) * conversion
            slope += self._log_vega * conversion
            gamma += options.size * self.deviation * mixed * conversion
        return np.stack(
            [self.by_owner(figure, columns) for figure in (slope, replicating @ years**2 + gamma)]
        )

    def off_the_money(self, columns: int) -> dict[int, Floats]:
        options = self.options
        unit = np.where(options.is_black, np.abs(self.forward + options.shift), 1) * self.deviation
        is_off = np.abs(self.forward - options.strike) > _NEAR_THE_MONEY_SD * unit
        is_off &= ~(has_smile(self.market, options.series) & self.reads_smile)
        slope = self._replicating_values @ options.claims.years()
        figures = self.values, slope, np.abs(self._log_vega)
        return {
            block: np.array(
                [
                    self.by_owner(figure * (is_off & (options.series == block)), columns)
                    for figure in figures
                ]
            )
            for block in np.unique(options.series[is_off]).tolist()
        }

    def moneyness(self) -> Floats:
        return self.options.size * self.annuity * (self.forward - self.options.strike)

    def repricing(self) -> list[Repricing]:
        assert self.options.described
        delta_size = self.options.size * self.greeks.delta
        return [
            Repricing(self.owner, curve, day, delta_size * amount)
            for curve, day, amount in self.options.described.repricing
        ]

    def rate_options(self) -> RateOptions | None:
        options, lets = self.options, self.options.described
        if lets is None or lets.is_on_price:
            return None
        (_, start, _), (_, end, _) = lets.repricing
        return RateOptions(
            self.owner, start, end, self.forward, options.strike, options.size, lets.is_call
        )

    @cached_property
    def scenario_terms(self) -> ScenarioTerms:
        """Return the data that `option_pnl` needs to revalue the options in scenarios."""
        options = self.options
        first, point = self._points
        point = point.copy()
        point[self._converted] = len(first) + np.arange(len(self._converted))
        volatility_rows = (
            self._volatility_loadings[first],
            self._deviation_loadings[self._converted],
        )
        rows = scipy.sparse.vstack([self._claim_loadings, *volatility_rows])
        last_day = options.claims.pay[options.annuity.indices[options.annuity.indptr[1:] - 1]]
        return ScenarioTerms(
            loadings=scipy.sparse.csr_array(rows),
            volatility_row=len(self.units) + point,
            units=self.units,
            annuity=options.annuity,
            underlying=options.underlying,
            owner=self.owner,
            values=self.values,
            size=options.size,
            sign=options.sign,
            strike=options.strike,
            shift=options.shift,
            deviation=np.where(self.reads_smile, self.smiles.values[:, 0], self.quoted)
            * self.per_quote,
            bends=self._bends(),
            is_black=options.is_black,
            # Options of one series and day of a quarter share most claims, which stay in the cache.
            order=np.lexsort((last_day % _DAYS_PER_QUARTER, options.series)),
        )

    def _bends(self) -> tuple[Floats, Floats]:
        """Return the smile as the forward at each knot and its bend, both [option, knot].

        s(F) is the first knot's deviation, plus the sum of bend x max(forward at the knot - F, 0).
        """
        options, (strikes, values, _) = self.options, self.smiles
        if strikes.shape[1] == 1:
            return strikes[:, :0], strikes[:, :0]
        slopes = np.diff(values) / np.diff(strikes) * (self.per_quote * self.reads_smile)[:, None]
        return (options.strike + options.shift)[:, None] - strikes, np.diff(
            slopes, prepend=0, append=0
        )

    @property
    def _log_vega(self) -> Floats:
        """Return each option's dV/d ln(sigma)."""
        return self.options.size * self.annuity * self.greeks.vega * self.deviation

    @cached_property
    def _claim_loadings(self) -> scipy.sparse.csr_array:
        claims = self.options.claims
        blocks = (claims.take(slice(n, n + _BLOCK)) for n in range(0, len(claims), _BLOCK))
        return scipy.sparse.csr_array(
            scipy.sparse.vstack(
                [scipy.sparse.csr_array(block.loadings(self.market)) for block in blocks]
            )
        )

    @cached_property
    def _points(self) -> tuple[Ints, Ints]:
        """Return one option for each distinct point of a cube, and each option's point."""
        options = self.options
        points = options.expiry_days.astype(np.int64) * len(self.market.levels) + options.series
        points = points * 2**11 + np.rint(12 * options.years).astype(int)
        return np.unique(points, return_index=True, return_inverse=True)[1:]

    @cached_property
    def _volatility_loadings(self) -> scipy.sparse.csr_array:
        options, (first, point) = self.options, self._points
        where = options.series[first], options.expiry_days[first], options.years[first]
        return scipy.sparse.csr_array(self.market.volatility_loadings(*where))[point]

    @cached_property
    def _deviation_loadings(self) -> scipy.sparse.csr_array:
        """Return d ln(s)/dx [option, factor], from the volatility and, for a bond, from C/A."""
        if not (rows := self._converted).size:
            return self._volatility_loadings
        to_options = summing_matrix(rows, len(self.owner))
        from_rates = to_options @ self._conversion_change(self._claim_loadings)
        return scipy.sparse.csr_array(self._volatility_loadings + from_rates)

    def _conversion_change(self, claim_changes: Any) -> Any:
        """Return the change of ln(C/A) for options on bonds, from that of each claim's log."""
        sums = self.options.sensitivity[self._converted], self.options.annuity[self._converted]
        above, below = (
            amounts * self.units * (1 / (amounts @ self.units))[:, None] for amounts in sums
        )
        return scipy.sparse.csr_array(above - below) @ claim_changes

    @cached_property
    def _replicating_values(self) -> scipy.sparse.csr_array:
        """Return the values [option, claim] that match each option's value and rate delta."""
        options, greeks = self.options, self.greeks
        annuity_size = options.size * (greeks.price - self.forward * greeks.delta)
        amounts = options.annuity * annuity_size[:, None]
        amounts += options.underlying * (options.size * greeks.delta)[:, None]
        return scipy.sparse.csr_array(amounts * self.units)
