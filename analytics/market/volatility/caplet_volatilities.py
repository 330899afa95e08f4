"""Strip caplet volatilities from flat volatilities, each of which prices a whole cap."""

from dataclasses import dataclass

import numpy as np

from ....schemas.arrays import Days, Floats
from ....schemas.messages.message import Message
from ....schemas.tenors import tenor_parts
from ...conventions.calendars import adjustment_table, advance
from ...conventions.dates import DAYS_PER_YEAR
from ...conventions.day_counts import year_fraction
from ...conventions.rate_indices import RateIndex
from ...conventions.units import BASIS_POINT
from ...numerics.option_formulas import option_greeks
from ..series import TermStructure
from .cubes import Cube, Places, places_of

_OVERNIGHT_MONTHS = 3
_NEAR_STRIKES = 10 * BASIS_POINT
"""An at-the-money quote this near a quoted strike is ignored, as it would only add a kink."""


_PRICE_TOLERANCE = 0.1 * BASIS_POINT
"""The largest error in a cap's price that gives no warning, as a share of notional."""


def _fill_missing_strikes(labels: tuple[str, ...], quotes: Floats) -> tuple[Places, Floats]:
    """Fill in each strike that a quoted maturity lacks, by interpolating between maturities."""
    places, quoted = places_of(labels), np.flatnonzero(np.isfinite(quotes))
    years = {places.expiries[n]: places.expiry_years[n] for n in quoted}
    by_strike: dict[str, dict[float, float]] = {}
    for n in quoted[np.argsort(places.expiry_years[quoted])].tolist():
        strike = labels[n].removeprefix(places.expiries[n])
        by_strike.setdefault(strike, {})[float(places.expiry_years[n])] = float(quotes[n])
    filled = {
        tenor + strike: np.interp(at, [*known], [*known.values()])
        for strike, known in by_strike.items()
        for tenor, at in years.items()
        if min(known) <= at <= max(known)
    }
    return places_of(tuple(filled)), np.array([*filled.values()])


def variance_days(start: Days, end: Days, length_days: Days) -> Floats:
    """Return the effective days of variance of a rate compounded from `start` to `end`.

    Both are in days from today. The variance fades through the period, which gives start + (end -
    start)^3/(3 length^2).
    """
    start = np.maximum(start, 0)
    return start + np.maximum(end - start, 0) ** 3 / (3 * np.maximum(length_days, 1) ** 2)


@dataclass(frozen=True)
class Caps:
    """The terms of the caps whose flat volatilities a series quotes."""

    index: RateIndex
    is_lognormal: bool
    shift: float

    def stripped(
        self,
        day: int,
        labels: tuple[str, ...],
        quotes: Floats,
        discount: TermStructure,
        forward: TermStructure,
    ) -> Cube | None:
        """Return the cube of caplet volatilities that reprices the quoted caps.

        The caplets between two quoted maturities share one smile, which is fitted to the longer
        caps. A cap starts on the spot date. On a term rate its first period is left out. The result
        is None if no cap has a caplet.
        """
        places, quotes = _fill_missing_strikes(labels, quotes)
        step, unmet = self.index.months or _OVERNIGHT_MONTHS, []
        first = int(not self.index.is_overnight)
        counts = np.array([tenor_parts(tenor)[0] // step - first for tenor in places.expiries])
        if counts.max() <= 0:
            return None
        expiry, years, annuity, rates = self._caplets(
            day, step, counts.max() + first, discount, forward
        )[:, first:]

        def prices(caplets: slice, strikes: Floats, volatilities: Floats) -> tuple[Floats, Floats]:
            """Return the prices and vegas of a range of caplets, summed for each strike.

            Strikes below the money are priced as floors, which loses fewer digits.
            """
            root = np.sqrt(years[caplets])[:, None]
            sign = np.where(strikes < at_the_money, -1.0, 1.0)
            shifted = rates[caplets, None] + self.shift, strikes + self.shift
            found = option_greeks(
                *shifted, volatilities * root, sign, np.asarray(self.is_lognormal)
            )
            return annuity[caplets] @ found.price, annuity[caplets] @ (found.vega * root)

        smiles: list[tuple[slice, Floats, Floats]] = []
        for count in np.unique(counts[counts > 0]).tolist():
            at_the_money = annuity[:count] @ rates[:count] / annuity[:count].sum()
            strikes = places.strikes + at_the_money * ~places.is_absolute
            absolute_strikes = strikes[(counts == count) & places.is_absolute]
            is_near = (np.abs(strikes[:, None] - absolute_strikes) < _NEAR_STRIKES).any(axis=1)
            used = np.flatnonzero((counts == count) & (places.is_absolute | ~is_near))
            used = used[np.argsort(strikes[used])]
            strikes, flat = strikes[used], quotes[used]
            left = prices(slice(0, count), strikes, flat)[0]
            for part, knots, values in smiles:
                left -= prices(part, strikes, np.interp(strikes, knots, values))[0]
            part, found = slice(smiles[-1][0].stop if smiles else 0, count), flat
            for _ in range(40):
                price, vega = prices(part, strikes, found)
                change = np.clip((left - price) / np.maximum(vega, 1e-30), -found / 2, found / 2)
                # A cap with next to no time value tells nothing of its caplets.
                change *= np.abs(left - price) > 1e-15
                found = np.clip(found + change, flat / 10, 10 * flat)
                if (np.abs(change) < 1e-12).all():
                    break
            smiles.append((part, strikes, found))
            if (np.abs(left - prices(part, strikes, found)[0]) > _PRICE_TOLERANCE).any():
                unmet.append(places.expiries[used[0]])
        strikes = np.unique(np.concatenate([knots for _, knots, _ in smiles]))
        ends = np.array([(expiry[part.start], expiry[part.stop - 1]) for part, _, _ in smiles])
        # The margin covers a caplet whose dates roll slightly differently.
        days = (ends + np.array([-7, 7])).ravel()
        values = np.repeat(
            [np.interp(strikes, knots, smile) for _, knots, smile in smiles], 2, axis=0
        )
        doubt = Message("cap_quotes_not_repriced", maturities=unmet) if unmet else ""
        return Cube(days, np.zeros(1), strikes, True, values[:, None, :], doubt)

    def _caplets(
        self, day: int, step: int, count: int, discount: TermStructure, forward: TermStructure
    ) -> Floats:
        """Return the caplets' days to expiry, years of variance, annuities and forward rates.

        The result is [4, caplet].
        """
        index, months = self.index, step * np.arange(count + 1)
        bounds = index.after(index.spot(np.asarray(day)), months, 0 * months)
        bounds = adjustment_table(index.calendar, index.roll)[bounds]
        start, end = bounds[:-1], bounds[1:]
        fraction = year_fraction(index.day_count, start, end, end)
        pay = advance(index.calendar, end, index.payment_lag_days)
        growth = np.exp(np.diff(forward.at(bounds - day) * (bounds - day)) / DAYS_PER_YEAR)
        annuity = fraction * np.exp(discount.at(pay - day) * (day - pay) / DAYS_PER_YEAR)
        expiry = days = advance(index.calendar, start, -index.fixing_lag_days) - day
        if index.is_overnight:
            expiry, days = end - day, variance_days(start - day, end - day, end - start)
        return np.array(
            [expiry, np.maximum(days, 0) / DAYS_PER_YEAR, annuity, (growth - 1) / fraction],
            dtype=float,
        )
