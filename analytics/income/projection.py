"""Project pools along paths of rates, on a constant, running-off or planned balance sheet."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...schemas.arrays import Floats, Ints
from ..banking.closing_trades import reference_curves
from ..banking.market_rates import Contracts, par_rates
from ..conventions.dates import DAYS_PER_YEAR, tenor_offsets
from ..conventions.units import BASIS_POINT, PERCENT
from ..market.snapshot import Market
from ..numerics.parallel import in_threads
from ..parameters.income import BalanceSheet
from ..parameters.products import Product
from .paths import TENORS, Paths
from .pool_terms import Terms
from .pools import Pools
from .records import NEVER_DAYS, NOT_RENEWED, RENEWED, RESULTS
from .steps import Steps

_PIECE_STEPS = 2_000_000
"""The pools times paths times steps that one thread projects at a time."""


@dataclass(frozen=True)
class Projection:
    """A book's pools, with the terms on which they are renewed."""

    pools: Pools
    terms: Terms
    market: Market
    steps: Steps
    products: Sequence[Product]

    @classmethod
    def of(
        cls,
        pools: Pools,
        market: Market,
        steps: Steps,
        products: Sequence[Product],
        balance_sheet: BalanceSheet | None = None,
    ) -> "Projection":
        """Return the projection of a balance sheet.

        Without one, it is constant and ignores `new_business`, as the supervisory tests ask.
        """
        terms = pools.terms.copy()
        if balance_sheet != "plan":
            terms["growth"] = 0
        if balance_sheet == "run_off":
            terms["renewal"][terms["renewal"] == RENEWED] = NOT_RENEWED
        for number, product in enumerate(products if balance_sheet else ()):
            if product.new_business:
                rows = (terms["product"] == number) & (terms["renewal"] == RENEWED)
                terms[rows] = _with_new_business(terms[rows], product, market)
        return cls(pools, terms, market, steps, products)

    @property
    def curves(self) -> Ints:
        """Return the curves [pool, rate] that each pool needs, or -1.

        They are those of new business, of resets, of prepayment, of calls and of overnight money.
        """
        terms = self.terms
        is_renewed = terms["renewal"] != NOT_RENEWED
        changes = (~is_renewed | (terms["growth"] != 0)) & (terms["is_derivative"] == 0)
        overnight = reference_curves(self.market)[terms["currency"].astype(int)]
        is_quoted = np.array([curve is not None for curve in self.market.curves])[overnight]
        needed = (
            (terms["curve"], is_renewed),
            (terms["index_curve"], is_renewed | (terms["first_reset_day"] < NEVER_DAYS)),
            (terms["reference_curve"], True),
            (terms["curve"], terms["call_side"] != 0),
            (np.where(is_quoted, overnight, terms["curve"]), changes),
        )
        return np.column_stack([np.where(holds, curve, -1) for curve, holds in needed]).astype(int)

    def run(
        self, paths: Paths, cell: Ints, cells: int, ends: Ints, curves: Ints | None = None
    ) -> Floats:
        """Return the results [cell, path, period, result] of the pools in each cell.

        Periods end after `ends` days. A cell is NaN on a path that lacks one of its curves.
        `curves` replaces the pools' own, for paths that hold more than the market's curves.
        """
        from .projection_kernel import project_pools  # Loading numba takes time.

        terms, steps, market = self.terms, self.steps, self.market
        curves = self.curves if curves is None else curves
        period, grid = steps.periods(ends), tenor_offsets(market.today, TENORS)
        names = "new_days", "index_days", "reference_days", "call_days"
        days = np.column_stack([*(terms[name] for name in names), np.ones(len(terms))])
        zero = market.level_at(np.maximum(curves[:, -1], 0), np.ones(len(terms), dtype=int))
        by_pool = (
            terms,
            np.column_stack([self.pools.balance, self.pools.premium]),
            self.pools.amounts,
            curves,
            np.interp(days, grid, np.arange(len(grid))),
            np.expm1(np.nan_to_num(zero) / DAYS_PER_YEAR) * DAYS_PER_YEAR,
        )
        knots = paths.knot_days
        common = (
            np.ascontiguousarray(np.nan_to_num(paths.moves)),
            np.interp(np.arange(steps.horizon_days + 2), knots, np.arange(len(knots))),
            np.ones((len(paths), 2)) if paths.multipliers is None else paths.multipliers,
            _cpr_tables(self.products),
            steps.days,
            np.ascontiguousarray(steps.years_per_day.T),
            period,
        )

        def project(shape: tuple[int, ...], rows: Ints) -> tuple[Ints, Floats]:
            own, own_cell = np.unique_inverse(cell[rows])
            results = np.zeros((len(own), *shape))
            arguments = [*(column[rows] for column in by_pool), *common, own_cell, results]
            project_pools(*arguments)
            return own, results

        results = np.zeros((cells, len(paths), len(ends), RESULTS))
        pieces = -(-len(terms) * len(paths) * len(period) // _PIECE_STEPS)
        order = np.array_split(np.argsort(cell, kind="stable"), max(pieces, 1))
        for own, found in in_threads(partial(project, results.shape[1:]), order):
            results[own] += found
        lacks = np.count_nonzero(np.isnan(paths.moves), axis=(1, 3)) > 0
        for curve in np.flatnonzero(lacks.any(axis=1)):
            results[np.ix_(np.unique(cell[(curves == curve).any(axis=1)]), lacks[curve])] = np.nan
        return results


def _with_new_business(terms: Terms, product: Product, market: Market) -> Terms:
    """Return pools' terms with the term and the margin that their product states for renewals."""
    new, today = product.new_business, market.today
    assert new is not None
    is_fixed = terms["floats"] == 0
    stays_fixed = is_fixed & (terms["first_reset_day"] >= NEVER_DAYS)
    if new.term:
        days = tenor_offsets(today, (new.term,))[0]
        terms["term_days"], terms["residual"] = days, 0
        for name in ("fixed_days", "new_days"):
            terms[name][is_fixed] = days
        for name in ("reset_days", "index_days"):
            terms[name][stays_fixed] = days
    part, start = terms[is_fixed], np.full(is_fixed.sum(), today)
    contracts = Contracts(
        part["curve"].astype(int),
        start,
        start + np.rint(part["fixed_days"]).astype(int),
        *(part[name].astype(int) for name in ("frequency", "day_count", "amortisation")),
        residual=part["residual"],
    )
    rate = terms["market_rate"].copy()
    rate[is_fixed] = par_rates(market, contracts) if len(part) else 0
    terms["new_rate"] += rate - terms["market_rate"]
    if new.margin_bp is not None:
        rows = terms["is_derivative"] == 0  # On both legs of a swap, a margin would cancel out.
        terms["new_rate"][rows] = rate[rows] + new.margin_bp * BASIS_POINT
        terms["new_drift"][rows], terms["keeps_margins"][rows] = 0, False
    follows = stays_fixed | ~is_fixed
    for name in ("rate", "drift"):
        terms[f"later_{name}"][follows] = terms[f"new_{name}"][follows]
    return terms


def _cpr_tables(products: Sequence[Product]) -> Floats:
    """Return each product's prepayment as [product, (incentive, CPR), entry], and one for none."""
    tables = [product.prepayment_by_incentive for product in products]
    found = np.zeros((len(tables) + 1, 2, max([2, *map(len, tables)])))
    found[:, 0] = 1 + np.arange(found.shape[2])  # Entries beyond any incentive pad a short table.
    for number, table in enumerate(tables):
        if table:
            found[number, 0, : len(table)] = np.array([*map(int, table)]) * BASIS_POINT
            found[number, 1] = [*table.values()][-1] * PERCENT
            found[number, 1, : len(table)] = np.array([*table.values()]) * PERCENT
    return found
