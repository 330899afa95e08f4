"""Build the banking book's result tables for one date."""

from functools import cached_property

import numpy as np

from ...schemas.arrays import Bools, Floats
from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ...schemas.results.banking import (
    BankingRows,
    CapacityRows,
    IncomeRows,
    IrrbbRows,
    MismatchRows,
    OutlierRows,
    RunOffRows,
    StrategyRows,
)
from ...schemas.results.income import IncomeShockRows
from ...schemas.results.result_builder import Results
from ...schemas.results.table import texts
from ...schemas.tenors import tenor_years
from ..conventions.dates import tenor_offsets
from ..holdings.preparation import Holdings
from ..measures.durations import NEGLIGIBLE_SHARE
from ..measures.position_statistics import PortfolioWithFigures
from ..measures.stress import Stressed
from ..numerics.ratios import ratio
from ..numerics.sums import roll_up
from ..parameters.banking import BASEL_SCENARIOS, CLOSING_TENORS
from ..parameters.parameters import Parameters
from ..portfolio.desks import TOTAL
from ..portfolio.groups import BANKING, TRADING
from .capacity import (
    DEFAULT_STRATEGIES,
    dominated,
    strategy_notionals,
    structural_result,
    trade_gains,
)
from .closing_trades import ParTrades, reference_curves, reference_discounts
from .irrbb import OUTLIER_PCT, WorstLoss, group_changes, narrow_band_warnings, worst_loss
from .missing_data import add_missing_data
from .rules import add_rules
from .run_off import period_ends, run_off
from .shocks import INCOME_SHOCKS, BaselShocks
from .sums import Balances, BankingSums, ShockedIncome

_ROUNDING = 1e-11
"""Amounts below this share of a desk's notional are rounding errors, and count as zero."""
_MISMATCHES = texts(
    [
        *("negative_with_closing_loss", "negative_with_closing_gain"),
        *("positive_with_closing_loss", "positive_with_closing_gain"),
        *("closed", None),
    ]
)


def add_banking_book(
    results: Results,
    holdings: Holdings,
    valued: PortfolioWithFigures,
    sums: BankingSums,
    parameters: Parameters,
    stressed: Stressed,
    income: ShockedIncome,
) -> None:
    """Add the banking book's tables for a date on which any of its positions is alive."""
    book = _BankingBook(valued, sums, parameters, stressed, income)
    book.add(results)
    add_rules(results, holdings.parts, valued.market, parameters, book.currencies_held)
    add_missing_data(results, holdings, valued.market, sums, parameters)


class _BankingBook:
    """Computes the banking book's tables for every desk."""

    def __init__(
        self,
        valued: PortfolioWithFigures,
        sums: BankingSums,
        parameters: Parameters,
        stressed: Stressed,
        income: ShockedIncome,
    ) -> None:
        self._revaluation, self._groups, self._sums = valued.revaluation, valued.groups, sums
        self._market, self._stressed = valued.market, stressed
        self._parameters, self._today, groups = parameters, valued.market.today, valued.groups
        self._desks, self._currencies = groups.desks.names, texts(parameters.currencies)
        self._whole = groups.to_desks_where(groups.segment != TRADING)
        self._without_own_funds = groups.to_desks_where(groups.segment == BANKING)
        self._has_banking_book = self._whole.sum(axis=0) > 0
        self._assets = valued.money.pv[:, 0] @ self._without_own_funds
        self._gross = valued.money.gross.sum(axis=1) @ self._whole
        balances = roll_up(self._or_zeros(sums.balances, len(Balances._fields)), self._whole)
        self._by_currency = Balances(*balances.transpose(2, 0, 1))
        self._gross += np.abs(self._by_currency.own_funds).sum(axis=1)
        self._totals = Balances(*balances.sum(axis=1).T)
        self._income = self._totals.net_interest_income

        self._scenarios, self._earned, self._variable = income

        strategies = parameters.banking.strategies.values()
        least = max((CLOSING_TENORS.index(t) + 1 for s in strategies for t in s.trades), default=1)
        self._run_off = run_off(self._revaluation, sums, least)
        is_own = groups.currency[:, None] == np.arange(len(self._currencies))
        self._holds = is_own | self._run_off.present_values.any(axis=2)
        """Whether each group holds anything in each currency, as [group, currency]."""

        ends = period_ends(self._today)[: self._run_off.assumed.shape[2]]
        self._trades = ParTrades.of(self._market, ends)
        values = roll_up(self._run_off.present_values, self._whole)
        self._open_flows = self._without_rounding(values[:, :, 1:]) / self._trades.discounts
        notionals = self._trades.close(self._open_flows)
        self._closing_notionals = self._without_rounding(notionals[0])
        self._closing_value = values[:, :, 0] - notionals.sum(axis=3)
        """The value [move of the par rates, desk, currency] that is left after closing."""

    def add(self, results: Results) -> None:
        result_risks, totals = self._add_run_off(results), self._totals
        value_effects, eve, nii = self._add_irrbb(results)
        self._add_income(results, value_effects)
        self._add_capacity(results, result_risks[0])
        assert self._sums.equity_change is not None
        estimate, exact = roll_up(self._sums.equity_change, self._without_own_funds).T
        value = self._revaluation.values @ self._without_own_funds
        rows = BankingRows(
            as_of=self._today,
            desk=self._desks,
            asset_margin=totals.asset_margin,
            liability_margin=totals.liability_margin,
            own_funds_and_fixed_assets=totals.own_funds_and_fixed_assets,
            transformation_result=totals.transformation_result,
            unassigned=totals.unassigned,
            positions_without_market_rate=totals.positions_without_market_rate,
            net_interest_income=self._income,
            equity=self._equity,
            return_on_equity_pct=100 * self._income / self._equity,
            equity_shift_bp=self._parameters.banking.equity_shift_bp,
            equity_change_estimate=estimate,
            equity_change_exact=exact,
            result_risk=result_risks,
            largest_open_cash_flow=np.abs(self._open_flows).max(axis=(1, 2)),
            eve=value,
            eve_ratio_pct=100 * ratio(value, self._assets, NEGLIGIBLE_SHARE * self._gross),
            base_nii=self._earned[:, :, 0, -1].sum(axis=1) @ self._without_own_funds,
            eve_loss=eve.loss,
            eve_loss_pct=eve.loss_pct,
            eve_scenario=eve.scenario,
            nii_loss=nii.loss,
            nii_loss_pct=nii.loss_pct,
            nii_scenario=nii.scenario,
        )
        results.add(rows, where=self._has_banking_book)

    @property
    def currencies_held(self) -> Bools:
        return np.asarray(self._holds[self._groups.segment == BANKING].any(axis=0))

    def _or_zeros(self, sums: Floats | None, *inner: int) -> Floats:
        shape = len(self._groups), len(self._currencies), *inner
        return np.zeros(shape) if sums is None else sums

    def _without_rounding(self, amounts: Floats) -> Floats:
        """Return amounts [desk, ...], which start at TOTAL, with rounding errors set to zero."""
        rounding = _ROUNDING * self._gross[: len(amounts)].reshape(-1, *(1,) * (amounts.ndim - 1))
        return np.where(np.abs(amounts) <= rounding, 0, amounts)

    def _add_run_off(self, results: Results) -> Floats:
        """Add the run-off balance and the mismatches, and return each desk's result risk."""
        market, trades = self._market, self._trades
        contractual, assumed = (
            self._without_rounding(roll_up(flows, self._whole)) for flows in self._run_off[:2]
        )
        open_flows, notionals, left = self._open_flows, self._closing_notionals, self._closing_value
        curves = texts(market.factors.curves)[reference_curves(market)]
        rows = RunOffRows(
            as_of=self._today,
            desk=self._desks[:, None, None],
            currency=self._currencies[:, None],
            period=texts(CLOSING_TENORS[: len(trades.ends)]),
            end_date=self._today + trades.ends,
            contractual=contractual,
            assumed=assumed,
            open_cash_flow=open_flows,
            curve=curves[:, None],
            closing_notional=notionals / market.fx[:, None],
            par_rate_pct=100 * trades.rates,
        )
        results.add(
            rows, where=(contractual != 0) | (assumed != 0) | (open_flows != 0) | (notionals != 0)
        )
        changes, balances = left[1:] - left[0], self._by_currency
        overnight = np.nan_to_num(1 / reference_discounts(market, np.ones(1, dtype=int))[:, 0] - 1)
        running = self._without_rounding(
            balances.transformation_result - balances.balance * overnight * 365
        )
        closing = self._without_rounding(balances.closing_result)
        lacking = balances.positions_without_market_rate
        has_no_sign = (lacking > 0) | ((running == 0) & (closing == 0))
        kind = np.where(has_no_sign, -1, 2 * (running >= 0) + (closing >= 0))
        mismatches = MismatchRows(
            as_of=self._today,
            desk=self._desks[:, None],
            currency=self._currencies,
            closing_value=left[0],
            change_up=changes[0],
            change_down=changes[1],
            running_result=np.where(lacking > 0, np.nan, running),
            closing_result=np.where(lacking > 0, np.nan, closing),
            mismatch=_MISMATCHES[np.where(open_flows.any(axis=2), kind, -2)],
            positions_without_market_rate=lacking,
        )
        results.add(mismatches, where=self._whole.T @ self._holds > 0)
        return -changes.sum(axis=2).min(axis=0)

    def _add_irrbb(self, results: Results) -> tuple[Floats, WorstLoss, WorstLoss]:
        """Add the changes in value and income in Basel's shocks, and the outlier tests.

        Return the change in value [desk, scenario], and the worst losses of value and of income.
        """
        settings, to_desks = self._parameters.irrbb, self._without_own_funds
        shocks = BaselShocks(self._market, settings)
        by_group = group_changes(self._revaluation, self._sums, shocks)
        is_held = to_desks.T @ self._holds > 0
        is_unsized = is_held & ~shocks.has_sizes
        year = self._earned[..., -1]
        eve = self._without_rounding(roll_up(by_group, to_desks))
        changes = self._without_rounding(roll_up(year[:, :, 1:] - year[:, :, :1], to_desks))
        nii = changes[:, :, :INCOME_SHOCKS]
        eve[is_unsized] = nii[is_unsized] = np.nan
        shocked = IncomeShockRows(
            as_of=self._today,
            desk=self._desks[:, None, None],
            currency=self._currencies[:, None],
            scenario=texts(self._scenarios),
            delta_nii=changes,
        )
        results.add(shocked, where=(is_held | changes.any(axis=2))[:, :, None])
        delta_nii = np.full(eve.shape, np.nan)
        delta_nii[:, :, :INCOME_SHOCKS] = nii
        rows = IrrbbRows(
            as_of=self._today,
            desk=self._desks[:, None, None],
            currency=self._currencies[:, None],
            scenario=texts(BASEL_SCENARIOS),
            delta_eve=eve,
            delta_nii=delta_nii,
        )
        # A far FX option pays nothing in its other currency today, but may after a shock.
        results.add(rows, where=(is_held | eve.any(axis=2))[:, :, None])
        for name in self._currencies[is_unsized[0]]:
            message = Message("irrbb_no_shock_sizes", currency=name)
            results.warn(self._today, DataWarning("no_shock_sizes", message))
        for warning in narrow_band_warnings(
            (eve[0], nii[0]), self._parameters.currencies, settings
        ):
            results.warn(self._today, warning)
        losses = worst_loss(eve, settings), worst_loss(nii, settings)
        for test, worst in zip(OUTLIER_PCT, losses, strict=True):
            if settings.tier1_capital:
                outlier = OutlierRows(
                    as_of=self._today,
                    desk=TOTAL,
                    test=test,
                    rules=settings.rules,
                    scenario=worst.scenario[:1],
                    loss=worst.loss[0],
                    tier1_capital=settings.tier1_capital,
                    loss_pct=worst.loss_pct[0],
                    threshold_pct=OUTLIER_PCT[test],
                )
                results.add(outlier)
        return eve.sum(axis=1), *losses

    @cached_property
    def _equity(self) -> Floats:
        """Each desk's own funds or, if it has none, its assets less its liabilities.

        Where that is not clearly positive it is NaN, or Tier 1 capital for the whole bank.
        """
        own_funds, net = self._totals.own_funds, self._totals.balance
        equity = np.where(own_funds > 0, own_funds, net)
        equity[equity <= NEGLIGIBLE_SHARE * self._gross] = np.nan
        if np.isnan(equity[0]):
            equity[0] = self._parameters.irrbb.tier1_capital or np.nan
        return equity

    def _add_income(self, results: Results, basel_effects: Floats) -> None:
        """Add net interest income by scenario and period (Wondrak, eq. 11 to 15).

        Changes in income are discounted at the return on equity before the move.
        """
        tenors, scenarios = self._parameters.banking.income_periods, self._scenarios
        earned, variable = (
            np.diff(roll_up(to_date.sum(axis=1)[:, :, :-1], self._whole), prepend=0)
            for to_date in (self._earned, self._variable)
        )
        variable = self._without_rounding(variable[:, 1:] - variable[:, :1])
        effects = np.full((len(self._desks), len(scenarios)), np.nan)
        effects[:, :INCOME_SHOCKS] = basel_effects[:, :INCOME_SHOCKS]
        for name, (_, pnl) in self._stressed.items():
            effects[:, scenarios.index(name)] = roll_up(pnl, self._without_own_funds)
        earned = self._without_rounding(earned)
        effects = self._without_rounding(effects)[:, :, None]
        years, equity = np.array([*map(tenor_years, tenors)]), self._equity[:, None, None]
        growth = 1 + self._income[:, None, None] / equity
        rows = IncomeRows(
            as_of=self._today,
            desk=self._desks[:, None, None],
            scenario=texts(scenarios)[:, None],
            period=texts(tenors),
            end_date=self._today + tenor_offsets(self._today, tenors),
            base_income=earned[:, :1],
            income=earned[:, 1:],
            variable_rate_change=variable,
            roe_change_pct=100 * variable / np.diff(years, prepend=0) / equity,
            variable_rate_pv=variable * np.where(growth > 1e-2, growth, np.nan) ** -years,
            value_effect=effects,
            is_loss_behind_gain=(earned[:, 1:] < 0) & (effects > 0),
        )
        results.add(rows, where=self._has_banking_book[:, None, None])

    def _add_capacity(self, results: Results, result_risk: float) -> None:
        """Add the risk-bearing capacity and the strategies, as far as the settings ask for them."""
        settings = self._parameters.banking
        if settings.required_result is None and settings.forecast is None:
            return
        gains = {name: roll_up(pnl, self._whole)[0] for name, (_, pnl) in self._stressed.items()}
        gains = {name: gains.get(name, np.nan) for name in self._parameters.stress}
        if settings.required_result is not None:
            losses = -np.array([*gains.values()] or [-result_risk])
            transformation = self._totals.transformation_result[0]
            structural = structural_result(settings, self._income[0], transformation)
            rows = CapacityRows(
                as_of=self._today,
                desk=TOTAL,
                structural_result=structural,
                required_result=settings.required_result,
                loss=losses.max(),
                shortfall=losses.max() - (structural - settings.required_result),
                scenario=texts([[*gains, None][losses.argmax()]]),
                positions_without_market_rate=self._totals.positions_without_market_rate[0],
            )
            results.add(rows)
        if settings.forecast is not None:
            self._add_strategies(results, gains, settings.forecast)

    def _add_strategies(self, results: Results, gains: dict[str, float], forecast: str) -> None:
        """Add each strategy's gain and loss, compared with closing everything now.

        If the forecast is the only stress scenario, the loss is the result risk.
        """
        strategies = DEFAULT_STRATEGIES | self._parameters.banking.strategies
        trades = self._trades
        closing = self._closing_notionals[0]
        beyond = strategy_notionals(strategies, closing) - closing

        def gain(name: str) -> Floats:
            if np.isnan(gains[name]):
                return np.full(len(strategies), np.nan)
            return trade_gains(trades, beyond, self._market, self._stressed[name][0])

        if failures := [name for name in gains if name != forecast]:
            loss = -np.min([gain(name) for name in failures], axis=0)
        else:
            flows = np.einsum("sct,ctp->scp", beyond, trades.payments(trades.rates))
            needed = trades.close(flows).sum(axis=(2, 3))
            loss = (needed[1:] - needed[0]).max(axis=0)
        expected, loss = self._without_rounding(np.array([[gain(forecast), loss]]))[0]
        rows = StrategyRows(
            as_of=self._today,
            desk=TOTAL,
            strategy=texts(strategies),
            forecast=forecast,
            gain=expected,
            loss=loss,
            is_dominated=dominated(expected, loss, _ROUNDING * self._gross[0]),
        )
        results.add(rows, where=np.isfinite(expected + loss))
