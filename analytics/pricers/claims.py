"""Claims: the few kinds of payment into which every position breaks up.

One unit of a claim is worth X D(pay) P(start)/P(end): X is the FX rate and D the discount factor
of its curve, and P that of its index curve. For a fixed payment start = end = 0. Days count from
the valuation date. Five numbers pack into one integer key, so that equal claims add up.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from ...schemas.arrays import Floats, Ints, Numbers
from ..conventions.dates import DAYS_PER_YEAR
from ..market.extrapolation import pillar_weights
from ..market.snapshot import Market
from ..numerics.rows import Rows

D = TypeVar("D", Ints, Floats)
MAX_OFFSET_DAYS = 2**16 - 1


def claim_keys(curve: Ints, pay: Ints, index: Ints, start: Ints, end: Ints) -> Ints:
    """Return the keys of claims, simplified so that equal payments get equal keys.

    On a single curve, D(end) P(start)/P(end) is the fixed payment D(start).
    """
    collapses = (curve == index) & (pay == end)
    is_fixed = collapses | (start == end)
    ratio = np.where(is_fixed, 0, (index << 48) | (start << 16) | end)
    return fixed_keys(curve, np.where(collapses, start, pay)) | ratio


def fixed_keys(curve: Ints | int, pay: Ints) -> Ints:
    """Return the keys of fixed payments on a curve, `pay` days from today."""
    return (curve << 55) | (pay << 32)


@dataclass(frozen=True)
class Claims(Rows, Generic[D]):
    """Claims as arrays. Days may be fractional after compression onto interpolation nodes."""

    curve: Ints
    pay: D
    index: Ints
    start: D
    end: D

    @staticmethod
    def of(keys: Ints) -> "Claims[Ints]":
        """Unpack claims from their keys."""
        days = (keys >> 32) & MAX_OFFSET_DAYS, (keys >> 16) & MAX_OFFSET_DAYS
        return Claims(keys >> 55, days[0], (keys >> 48) & 127, days[1], keys & MAX_OFFSET_DAYS)

    @cached_property
    def ratios(self) -> Ints:
        """Return the indices of the claims that are not fixed payments."""
        return np.flatnonzero(self.start != self.end)

    def unit_values(self: "Claims[Ints]", market: Market) -> Floats:
        """Return the value of one unit of each claim, in the reporting currency."""
        values = market.discount(self.curve, self.pay) * market.curve_fx[self.curve]
        if self.ratios.size:
            index, start, end = (c[self.ratios] for c in (self.index, self.start, self.end))
            values[self.ratios] *= market.discount(index, start) / market.discount(index, end)
        return values

    def years(self) -> Floats:
        """Return each claim's duration -d ln(value)/dz, for a parallel move of all zero rates."""
        return (self.pay + self.start - self.end) / DAYS_PER_YEAR

    def durations(self, market: Market) -> Floats:
        """Return `years` for a parallel move of the liquid rates, which extrapolation dampens."""
        years = self.years()
        for number, curve in market.extrapolated.items():
            for rows, days, power in self.discounts_on(number):
                years[rows] += power * (curve.parallel_derivatives(days)[0] - days / DAYS_PER_YEAR)
        return years

    def discounts_on(self, curve: int) -> list[tuple[Ints, D, int]]:
        """Return the claims' discount factors on one curve, as rows, days and their power."""
        paid = np.flatnonzero(self.curve == curve)
        ratios = self.ratios[self.index[self.ratios] == curve]
        found = (paid, self.pay, 1), (ratios, self.start, 1), (ratios, self.end, -1)
        return [(rows, days[rows], power) for rows, days, power in found if rows.size]

    def loadings(self, market: Market) -> Floats:
        """Return L [claim, factor], such that factor moves x multiply the values by exp(L x).

        On a Smith-Wilson curve that holds to first order, and `Nonlinearity` has the rest.
        """
        factors = market.factors
        loadings = np.zeros((len(self), factors.count))
        knots, cells = market.knots[: len(factors.curves)], loadings.ravel()
        offsets, lasts = np.concatenate(knots), np.cumsum([*map(len, knots)]) - 1
        ordered = offsets + factors.block_of[factors.rates] * (MAX_OFFSET_DAYS + 1)

        def add(rows: Ints, curve: Ints, days: Numbers, sign: int) -> None:
            """Add each date's sensitivity to the two factors of its curve that lie around it."""
            within = np.clip(days, offsets[factors.first_of[curve]], offsets[lasts[curve]])
            left = np.searchsorted(ordered, within + curve * (MAX_OFFSET_DAYS + 1), "right") - 1
            right, years = np.minimum(left + 1, lasts[curve]), sign * days / DAYS_PER_YEAR
            share = (within - offsets[left]) / np.maximum(offsets[right] - offsets[left], 1)
            cells[rows * factors.count + left] += years * (1 - share)
            cells[rows * factors.count + right] += years * share

        add(np.arange(len(self)), self.curve, self.pay, -1)
        if self.ratios.size:
            add(self.ratios, self.index[self.ratios], self.start[self.ratios], -1)
            add(self.ratios, self.index[self.ratios], self.end[self.ratios], 1)
        for number, zero in market.extrapolated.items():
            columns, weights = factors.series[number], pillar_weights(zero, knots[number])
            loadings[:, columns] = 0
            for rows, days, power in self.discounts_on(number):
                loadings[rows, columns] += power * zero.loadings(days) @ weights
        for curve, other, days in market.spot_lags:
            rows = np.flatnonzero(self.curve == curve)
            for on, sign in ((curve, 1), (other, -1)):
                add(rows, np.full(len(rows), on), np.full(len(rows), days), sign)
        currency = factors.curve_currency[self.curve]
        foreign = np.flatnonzero(currency)
        loadings[foreign, factors.fx_factor[currency[foreign]]] = 1
        return loadings
