"""Compute when balances take a new rate, and the effect on income for a constant balance sheet."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...schemas.arrays import Bools, Days, Floats, Ints
from ..conventions.dates import DAYS_PER_YEAR, add_months, tenor_offsets
from ..conventions.day_counts import DAY_COUNTS
from ..market.snapshot import Market
from ..parameters.banking import BASEL_SCENARIOS
from ..parameters.parameters import Parameters
from ..parameters.products import Product
from ..portfolio.groups import OWN_FUNDS
from ..portfolio.payments import Leg
from ..portfolio.portfolio import Portfolio
from ..portfolio.reference_rates import reference_days
from ..pricers.pricer import Prices
from ..pricing.chunks import Chunk
from ..scenarios.shocks import shocked_markets
from .shocks import INCOME_SHOCKS, BaselShocks

BASEL_HORIZON = "1Y"


def income_tenors(parameters: Parameters) -> tuple[str, ...]:
    """Return the ends of the user's income periods, followed by Basel's horizon."""
    return (*parameters.banking.income_periods, BASEL_HORIZON)


def income_scenarios(parameters: Parameters) -> tuple[str, ...]:
    """Return the names of Basel's parallel shocks, followed by those of the stress scenarios."""
    return (*BASEL_SCENARIOS[:INCOME_SHOCKS], *parameters.stress)


class Renewals:
    """One date's assumptions on how balances are renewed.

    Each array by product has one more entry at its end, for positions without a product.
    """

    def __init__(self, market: Market, parameters: Parameters) -> None:
        self.parameters, self.shocks = parameters, BaselShocks(market, parameters.irrbb)
        self.market, today = market, market.today
        tenors = income_tenors(parameters)
        self._ends = tenor_offsets(today, tenors)
        self.horizon_days = int(self._ends.max())
        years = np.arange(self.horizon_days // 365 + 2)
        # Each anniversary is a whole number of years away.
        anniversaries = add_months(np.asarray(today), 12 * years) - today
        years = np.interp(np.arange(self.horizon_days + 1), anniversaries, years)
        self._years_left = np.maximum(years[self._ends] - years[:, None], 0)
        products = [*parameters.products.values(), Product()]
        lags = [tenor_offsets(today, (lag,))[0] if lag else 0 for lag in map(_lag, products)]
        self._follows_on = today + np.array(lags)
        self.lag_ends = np.where([bool(p.lag) for p in products], self._follows_on, today)
        stated = [product.pass_throughs_pct or (np.nan, np.nan) for product in products]
        self._pass_through = np.array(stated, dtype=float) / 100
        self.has_pass_through = ~np.isnan(self._pass_through[:, 0])
        self.is_capital = np.array([product.is_capital for product in products])
        self.is_own_funds = np.array([product.own_funds for product in products])
        floors = [product.rate_floor_pct for product in products]
        self.floor = np.array([-np.inf if pct is None else pct / 100 for pct in floors])

    def passed_on(self, book: Portfolio, rows: Ints | slice, moves: Floats) -> Floats:
        """Return the part of market moves [row, scenario] that reaches those positions' rates.

        Unless its product states one, that is all of it, but none for what IRRBB leaves out.
        """
        stated = self._pass_through[book.product[rows]]
        shares = np.where(np.isnan(stated), (book.segment[rows] != OWN_FUNDS)[:, None], stated)
        return moves * np.where(moves > 0, shares[:, :1], shares[:, 1:])

    def within_horizon(self, day: Days, amount: Floats) -> tuple[Days, Floats]:
        """Return payments [position, period] with all that lie beyond every period's end as one."""
        end = self.market.today + self.horizon_days
        width = np.flatnonzero(day.min(axis=0) < end).max(initial=0) + 1
        return (
            np.column_stack([day[:, :width], np.full(len(day), end)]),
            np.column_stack([amount[:, :width], amount[:, width:].sum(axis=1)]),
        )

    def since(self, day: Days) -> Floats:
        """Return the years [..., period] from each day, or today if later, to each period's end."""
        return self._years_left.take(day - self.market.today, axis=0, mode="clip")

    def renewed(self, chunk: Chunk, leg: Leg) -> Floats:
        """Return balance x years at a new rate up to each period's end, as [position, period].

        A non-maturity product with a pass-through has one rate for its whole balance.
        """
        book, today = chunk.book, self.market.today
        day, amount = self.within_horizon(*(leg.repricing or (leg.pay, leg.principal)))
        amount = amount * (day > today)
        left = self.since(np.maximum(day, self.lag_ends[book.product, None]))
        renewed = (amount[:, None, :] @ left)[:, 0]
        if chunk.instrument.has_profile:
            at_once = self.since(self._follows_on[book.product]) * book.notional[:, None]
            renewed = np.where(self.has_pass_through[book.product, None], at_once, renewed)
        return renewed * self.market.curve_fx[leg.curve, None]

    def paid_by(self, day: Days) -> Bools:
        """Return whether each day is after today and not after a period's end, as [..., period]."""
        ahead = (day - self.market.today)[..., None]
        return (ahead > 0) & (ahead <= self._ends)

    def fixed_days(self, book: Portfolio) -> Ints:
        """Return the days for which each non-maturity position fixes a new rate."""
        whole = self._follows_on[book.product]
        return np.where(self.has_pass_through[book.product], whole, book.maturity) - book.origin

    @cached_property
    def _stressed(self) -> list[Market | None]:
        scenarios = self.parameters.stress
        markets, _ = shocked_markets(self.market, scenarios, self.parameters)
        return [markets.get(name) for name in scenarios]

    def reference_moves(self, book: Portfolio) -> Floats:
        """Return the move [position, scenario] of the reference rates since `held_on`."""
        days, curve = reference_days(book, self.market.today), np.maximum(book.reference_curve, 0)
        moves = np.nan_to_num(self.shifts(curve, days)) * book.responds[:, None]
        return book.reference_move[:, None] + moves

    def shifts(self, curve: Ints, days: Ints) -> Floats:
        """Return the move [entry, scenario] of the zero rate at each term, or NaN if unknown."""
        shifts = [*self.shocks.shifts(curve, days)[:INCOME_SHOCKS]]
        if self._stressed:
            now = self.market.level_at(curve, days)
            shifts += [m.level_at(curve, days) - now if m else now * np.nan for m in self._stressed]
        return np.array(shifts).T

    def pricer_income(self, book: Portfolio, prices: Prices) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Yield the position, the curve and the income of a pricer's items.

        The income is [entry, (unchanged, *scenarios), period].

        An option on a rate pays what it is in the money, on a curve that keeps its shape. All
        else enters with its underlying times its delta.
        """
        market, today, options = self.market, self.market.today, prices.rate_options()
        if options is None:
            for position, curve, day, amount in prices.repricing():
                rates = np.pad(self.shifts(curve, np.maximum(day - today, 1)), ((0, 0), (1, 0)))
                rates *= (amount * market.curve_fx[curve])[:, None]
                yield position, curve, rates[:, :, None] * self.since(day)[:, None]
            return
        is_in_time = options.start < today + self.horizon_days
        position, start, end, forward, strike, size, is_call = options._make(
            column[is_in_time] for column in options
        )
        start, curve = np.maximum(start, today), book.floating.curve[position]
        days = np.maximum(end - start, 1)
        ahead = market.discount(curve, start - today) / market.discount(curve, start + days - today)
        spot = forward - np.log(ahead * market.discount(curve, days)) * DAYS_PER_YEAR / days
        moves = self.passed_on(book, position, self.shifts(curve, days))
        excess = (spot - strike)[:, None] + np.pad(moves, ((0, 0), (1, 0)))
        pays = np.maximum(np.where(is_call[:, None], excess, -excess), 0)
        volume = size * market.curve_fx[curve] * per_year(book.floating.day_count[position])
        pays *= volume[:, None]
        yield position, curve, pays[:, :, None] * (self.since(start) - self.since(end))[:, None]


def per_year(day_count: Ints) -> Floats:
    """Return the years of interest that each day count gives for one calendar year."""
    return np.where(day_count == DAY_COUNTS.index("ACT/360"), 365 / 360, 1.0)


def _lag(product: Product) -> str | None:
    """Return the tenor after which a product's rate follows the market.

    A profile with a single tenor is a fixed period, and so counts as a lag.
    """
    profile = product.profile()
    return next(iter(profile)) if len(profile) == 1 and not product.lag else product.lag
