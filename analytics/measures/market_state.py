"""Add the tables that describe a date's market: zero curves, volatilities and components."""

import numpy as np

from ...schemas.results.market import ComponentRows, VolatilityRows, WindowRows, ZeroCurveRows
from ...schemas.results.result_builder import Results
from ...schemas.results.table import texts
from ..conventions.dates import DAYS_PER_YEAR, tenor_offsets
from ..conventions.units import BASIS_POINT
from ..market.extrapolation import Extrapolated
from ..market.factors.block import Pillars
from ..market.series import TermStructure
from ..numerics.covariance import weighted_variances
from ..numerics.ratios import ratio
from ..scenarios.estimation import Estimates, factor_names

_LONG_TENORS = tuple(f"{years}Y" for years in (*range(5, 60, 5), *range(60, 151, 10)))


def add_market_state(results: Results, estimates: Estimates) -> None:
    """Add the zero rates of each quoted curve, and the estimates of series with enough history."""
    market = estimates.market
    factors = estimates.market.history.factors
    today = estimates.market.today
    for curve in market.history.curves:
        pillars = curve.pillars(today)
        if pillars and (quoted := curve.series.quoted_on(today)) is not None:
            tenors, zero = _with_extrapolated_rates(today, *pillars)
            years = zero.offsets_days / DAYS_PER_YEAR
            rates = ZeroCurveRows(
                as_of=today,
                curve=curve.name,
                tenor=texts(tenors),
                years=years,
                zero_rate_pct=100 * zero.values,
                discount_factor=np.exp(-zero.values * years),
                quote_date=quoted,
            )
            results.add(rates)
    if not len(estimates.moves):
        return
    _add_windows(results, estimates)
    to_keys, decay = estimates.to_key_rates, estimates.parameters.estimation.decay
    rolling = np.maximum(((to_keys @ estimates.covariance) * to_keys).sum(axis=1), 0)
    weighted = weighted_variances(estimates.moves @ to_keys.T, decay)[-1]
    volatilities = VolatilityRows(
        as_of=today,
        kind=factors.kind,
        curve=factors.name,
        tenor=factors.tenor,
        unit=factors.unit,
        rolling_volatility=np.sqrt(rolling) / factors.unit_size,
        weighted_volatility=np.sqrt(weighted) / factors.unit_size,
    )
    results.add(volatilities, where=estimates.past.is_usable[factors.block_of])
    for number, components in estimates.components.items():
        variances = components.variances[:, None]
        loadings = ComponentRows(
            as_of=today,
            curve=factors.curves[number],
            factor=factor_names(len(variances))[:, None],
            tenor=texts(factors.key_rates),
            years=market.key_offsets / DAYS_PER_YEAR,
            loading=components.loadings,
            variance_bp2=variances / BASIS_POINT**2,
            share_explained_pct=100 * ratio(variances, components.total_variance),
        )
        results.add(loadings)


def _with_extrapolated_rates(today: int, tenors: tuple[str, ...], zero: TermStructure) -> Pillars:
    """Return a curve's pillars, and if it is extrapolated, its rates at some later tenors too."""
    if not isinstance(zero, Extrapolated):
        return tenors, zero
    days = dict(zip(_LONG_TENORS, tenor_offsets(today, _LONG_TENORS).tolist(), strict=True))
    days = {tenor: day for tenor, day in days.items() if day > zero.last_liquid_days}
    days |= zip(tenors, zero.offsets_days.tolist(), strict=True)
    offsets = np.array(sorted(days.values()))
    return tuple(sorted(days, key=days.__getitem__)), TermStructure(offsets, zero.at(offsets))


def _add_windows(results: Results, estimates: Estimates) -> None:
    """Add each usable series' window of history, and how much of it is filled in."""
    past, blocks = estimates.past, estimates.factors.blocks
    for number in np.flatnonzero(past.is_usable).tolist():
        first, below = int(past.first[number]), past.under.get(number)
        rows = WindowRows(
            as_of=estimates.market.today,
            kind=blocks[number].folder,
            name=blocks[number].name,
            from_date=past.day_before(first),
            to_date=int(past.days[-1]),
            days=len(past.days) - first,
            filled_days=np.count_nonzero(~past.is_observed[first:, number]),
            filled_pct=100 * past.filled_share(number, slice(first, None)),
            under=None if below is None else blocks[below].name,
        )
        results.add(rows)
