"""Compute a date's income under shocks, its forecast and its ZP, all from one projection."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy

from ...schemas.arrays import Bools, Floats, Ints, Texts
from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ...schemas.results.income import OVERNIGHT_PRODUCT, IncomeForecastRows, IncomeRiskRows
from ...schemas.results.result_builder import Results
from ...schemas.results.table import texts
from ..banking.sums import ShockedIncome
from ..conventions.dates import tenor_offsets
from ..market.snapshot import Market
from ..numerics.quantiles import ROUNDING_NOISE, loss_tail, scenarios_needed
from ..numerics.sums import roll_up, sum_by
from ..parameters.income import BASE, forecast_name
from ..parameters.parameters import Parameters
from ..portfolio.desks import TOTAL
from ..portfolio.groups import TRADING, Groups
from .paths import Paths, base_path, history_months, history_paths, scenario_names, scenario_paths
from .plan_checks import DeliveredProducts, plan_faults, unused_plans
from .pools import Pools
from .projection import Projection
from .records import BALANCE, EARNED, OVERNIGHT_BALANCE, OVERNIGHT_EARNED, RENEWED
from .steps import Steps, month_offsets

LEAST_YEARS, ENOUGH_YEARS = 5, 20
"""The years of history below which the ZP of income is not given, and comes with a warning."""


class Income:
    """The income of a date's banking book."""

    def __init__(
        self, pools: Pools, groups: Groups, market: Market, parameters: Parameters
    ) -> None:
        self._pools, self._groups, self._market = pools, groups, market
        self._parameters, self._today = parameters, market.today
        self._steps, products = Steps.of(market.today, parameters), [*parameters.products.values()]
        self._constant, self._planned = (
            Projection.of(pools, market, self._steps, products, balance_sheet)
            for balance_sheet in (None, parameters.income.balance_sheet)
        )
        self._group = pools.terms["group"].astype(int)
        self._to_desks = groups.to_desks_where(groups.segment != TRADING)
        self._scenarios = scenario_paths(market, parameters, self._steps)
        self._base = base_path(market, parameters, self._steps)

    def under_shocks(self) -> ShockedIncome:
        """Return the income of a constant balance sheet on today's curve, and after each shock."""
        ends = tenor_offsets(self._today, (*self._parameters.banking.income_periods, "1Y"))
        ordered, place = np.unique_inverse(ends)
        terms, shape = self._pools.terms, (len(self._groups), len(self._market.factors.currencies))
        held, cell = np.unique_inverse(
            (self._group * shape[1] + terms["currency"].astype(int)) * 2
            + terms["is_variable"].astype(int)
        )
        results = self._constant.run(self._scenarios, cell, len(held), ordered)
        income = np.zeros((shape[0] * shape[1] * 2, len(self._scenarios), len(ends)))
        income[held] = np.cumsum(net_income(results), axis=2)[:, :, place]
        income = income.reshape(*shape, 2, *income.shape[1:])
        return ShockedIncome(scenario_names(self._parameters), income.sum(axis=2), income[:, :, 1])

    def add(self, results: Results, delivered: DeliveredProducts, by_month: bool = True) -> None:
        """Add the ZP of income and, if asked, the forecast by month. Bad plans leave both out."""
        faults = [*plan_faults(self._parameters, delivered)]
        if np.isnan(self._base.moves[self._used_curves]).any():
            message = Message("income_base_missing", scenario=self._parameters.income.base_rates)
            faults.append(DataWarning("income_plan", message, TOTAL))
        for warning in faults or unused_plans(self._parameters, delivered, self._pools.terms):
            results.warn(self._today, warning)
        if not faults:
            for warning in self._shrinking_products():
                results.warn(self._today, warning)
            self._add_risk(results)
            if by_month:
                self._add_forecast(results)

    def _shrinking_products(self) -> Iterator[DataWarning]:
        """Warn each desk with contracts whose planned fall in volume is simplified by pooling."""
        terms = self._pools.terms
        shrinks = (terms["growth"] < 0) & (terms["renewal"] == RENEWED)
        if self._parameters.income.balance_sheet == "plan":
            desks = self._groups.desks.names[self._groups.desk[self._group[shrinks]]]
            for desk, product in sorted({*zip(desks, self._pools.product[shrinks], strict=True)}):
                message = Message("income_plan_shrinks", product=str(product))
                yield DataWarning("assumption", message, str(desk))

    @property
    def _used_curves(self) -> Ints:
        curves = self._planned.curves
        return np.unique(curves[curves >= 0])

    def _add_forecast(self, results: Results) -> None:
        """Add each desk's balance, interest income and expense by product, scenario and month."""
        parameters, terms, desks = self._parameters, self._pools.terms, self._groups.desks
        names = [BASE, *map(forecast_name, scenario_names(parameters))]
        # The scenario that is the base would otherwise be added to itself.
        is_shock = np.array(names) != parameters.income.base_rates
        shocks = replace(self._scenarios, moves=self._scenarios.moves * is_shock[:, None])
        products = sorted(set(self._pools.product) | {OVERNIGHT_PRODUCT}, key=lambda n: n or "")
        number = {name: place for place, name in enumerate(products)}
        product = np.array([number[name] for name in self._pools.product], dtype=int)
        side = np.where(terms["is_derivative"] == 1, 0, terms["side"]).astype(int)
        shape = len(desks), len(products), 3
        own = np.ravel_multi_index((self._groups.desk[self._group], product, side + 1), shape)
        held, cell = np.unique_inverse(own)
        ends = month_offsets(self._today, parameters.income.months)[1:]
        found = self._planned.run(shocks.on_top_of(self._base), cell, len(held), ends)

        desk, product, side = np.unravel_index(held, shape)
        funded, funding = np.unique_inverse(desk)
        overnight = roll_up(found, _adding(np.arange(len(desk)), funding, len(funded)))
        is_used = (np.abs(np.nan_to_num(overnight[..., OVERNIGHT_BALANCE])) > 1e-3).any(axis=(1, 2))
        overnight, funded = overnight[is_used], funded[is_used]
        desk = np.append(desk, funded)
        product = np.append(product, np.full(len(funded), number[OVERNIGHT_PRODUCT]))
        side = np.append(side - 1, np.zeros(len(funded), dtype=int))[:, None, None]
        earned = np.concatenate([found[..., EARNED], overnight[..., OVERNIGHT_EARNED]])
        balance = np.concatenate([found[..., BALANCE], overnight[..., OVERNIGHT_BALANCE]])
        # Derivatives and overnight money count net, as income or as expense.
        is_expense = (side < 0) | ((side == 0) & (earned < 0))
        figures = np.stack([balance, earned * ~is_expense, -earned * is_expense], axis=-1)

        entry, above = np.array(
            [(row, parent) for row, at in enumerate(desk) for parent in desks.lineages[at]], int
        ).T.reshape(2, -1)
        shown, row = np.unique_inverse(above * len(products) + product[entry])
        figures = roll_up(figures, _adding(entry, row, len(shown)))
        rows = IncomeForecastRows(
            as_of=self._today,
            desk=desks.names[shown // len(products), None, None],
            product=texts(products)[shown % len(products), None, None],
            scenario=texts(names)[:, None],
            month=1 + np.arange(len(ends)),
            end_date=self._today + ends,
            balance=figures[..., 0],
            interest_income=figures[..., 1],
            interest_expense=figures[..., 2],
        )
        results.add(rows)

    def _year_by_desk(self, paths: Paths) -> Floats:
        """Return the next twelve months' income [desk, path]."""
        year = month_offsets(self._today, 12)[-1:]
        found = self._planned.run(paths, self._group, len(self._groups), year)
        return roll_up(net_income(found)[:, :, 0], self._to_desks)

    def _add_risk(self, results: Results) -> None:
        """Add each desk's base income, and its shortfall on the years of history."""
        base, confidence = self._year_by_desk(self._base)[:, 0], self._parameters.zp.confidence
        month_ends, curves = len(history_months(self._market)), self._planned.curves
        zp, paths = np.full(len(base), np.nan), np.full(len(base), max(month_ends - 12, 0))
        has_book = self._to_desks.sum(axis=0) > 0
        if month_ends >= 12 * LEAST_YEARS and len(self._pools):
            history, is_filled = history_paths(self._market, self._used_curves)
            income = self._year_by_desk(history)
            is_known = np.isfinite(income)
            paths = is_known.sum(axis=1)
            has_zp = paths >= max(12 * (LEAST_YEARS - 1), scenarios_needed(confidence))
            for count in np.unique(paths[has_zp]).tolist():
                rows = np.flatnonzero(paths == count)
                known = income[rows][is_known[rows]].reshape(len(rows), count)
                zp[rows] = loss_tail(base[rows, None] - known, confidence).quantile
            zp[np.abs(zp) < ROUNDING_NOISE] = 0
            shown = np.where(has_book & has_zp, paths, -1)
            for warning in (
                *self._short_histories(shown),
                *self._filled(is_filled, curves, shown),
                *self._too_short(history, curves, has_book & ~has_zp),
                *self._no_shortfall(zp),
            ):
                results.warn(self._today, warning)
        terms, balance = self._pools.terms, self._pools.balance
        assets, liabilities = (
            sum_by(self._group, balance * holds * (terms["is_derivative"] == 0), len(self._groups))
            @ self._to_desks
            for holds in (balance > 0, balance < 0)
        )
        rows = IncomeRiskRows(
            as_of=self._today,
            desk=self._groups.desks.names,
            base_income=base,
            income_zp=zp,
            confidence=confidence,
            paths=paths,
            history_years=np.where(paths > 0, paths + 12, min(month_ends, 12)) / 12,
            assets=assets,
            liabilities=-liabilities,
        )
        results.add(rows, where=has_book)

    def _short_histories(self, paths: Ints) -> Iterator[DataWarning]:
        """Warn the desks whose figure rests on few years, unless the desk above has as few."""
        desks = self._groups.desks
        for desk in np.flatnonzero((paths >= 0) & (paths + 12 < 12 * ENOUGH_YEARS)):
            if sum(paths[above] == paths[desk] for above in desks.lineages[desk]) == 1:
                # Whole years, so that a warning which was accepted stays quiet for a year.
                message = Message("income_zp_short_history", years=int(paths[desk] + 12) // 12)
                yield DataWarning("short_income_history", message, desks.names[desk])

    def _too_short(self, history: Paths, curves: Ints, lacks_zp: Bools) -> Iterator[DataWarning]:
        """Name the curve with the least history of each desk that has no ZP, while others may."""
        known = (~np.isnan(history.moves).any(axis=(1, 3))).sum(axis=1)
        desk_of_pool = self._groups.desk[self._group]
        for desk in np.unique(desk_of_pool[lacks_zp[desk_of_pool]]):
            own = curves[desk_of_pool == desk]
            if (own := own[own >= 0]).size and known[own].min() < known.max():
                curve = self._market.factors.curves[own[known[own].argmin()]]
                name = str(self._groups.desks.names[desk])
                message = Message("income_zp_curve_too_short", curve=curve, desk=name)
                yield DataWarning("short_income_history", message, name)

    def _no_shortfall(self, zp: Floats) -> Iterator[DataWarning]:
        """Warn the desks whose chosen base is worse than nearly all years of history."""
        if (base := self._parameters.income.base_rates) != "constant":
            for name in self._groups.desks.names[zp < 0]:
                yield DataWarning("zero_forecast", Message("income_zp_negative", base=base), name)

    def _filled(self, is_filled: Bools, curves: Ints, paths: Ints) -> Iterator[DataWarning]:
        """Warn the desks that depend on a curve whose history was filled from another."""
        factors, names = self._market.factors, self._groups.desks.names
        for curve in np.flatnonzero(is_filled):
            using = np.unique(self._groups.desk[self._group[(curves == curve).any(axis=1)]])
            reference: Texts = texts(factors.curves)[factors.reference[curve]]
            message = Message("income_zp_filled", curve=factors.curves[curve], reference=reference)
            for desk in using[paths[using] >= 0]:
                yield DataWarning("short_income_history", message, str(names[desk]))


def net_income(results: Floats) -> Floats:
    """Return a projection's interest together with that of its overnight money."""
    return results[..., EARNED] + results[..., OVERNIGHT_EARNED]


def _adding(source: Ints, target: Ints, targets: int) -> "scipy.sparse.csr_array":
    """Return the matrix [source, target] that adds each source to its targets."""
    shape = int(source.max(initial=-1)) + 1, targets
    return scipy.sparse.csr_array((np.ones(len(source)), (source, target)), shape)
