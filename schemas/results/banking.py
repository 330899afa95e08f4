"""Declare the banking book's result tables. Money is in the reporting currency."""

import polars as pl

from .table import Column, Count, Day, Flag, Key, Nullable, Number, ResultTable, Text


class IrrbbRows(ResultTable, name="irrbb"):
    """The gain in value and in income in each of Basel's shocks."""

    desk: Key[Text]
    currency: Key[Text]
    scenario: Key[Text]
    delta_eve: Nullable[Number]
    delta_nii: Nullable[Number]


class IrrbbRuleRows(ResultTable, name="irrbb_rules"):
    """The rules and sizes for a currency, and the repricing maturity of its deposits."""

    currency: Key[Text]
    rules: Column[Text]
    calibration: Column[Text]
    parallel_bp: Nullable[Number]
    short_bp: Nullable[Number]
    long_bp: Nullable[Number]
    deposits: Column[Number]
    mean_repricing_years: Nullable[Number]
    longest_repricing_years: Nullable[Number]
    is_beyond_cap: Column[Flag]
    core_deposits: Nullable[Number]
    core_mean_repricing_years: Nullable[Number]
    core_longest_repricing_years: Nullable[Number]
    capped_mean_repricing_years: Nullable[Number]
    discount_curve: Nullable[Text]


class OutlierRows(ResultTable, name="outlier_tests"):
    """The supervisory outlier tests of the whole bank."""

    desk: Key[Text]
    test: Key[Text]
    rules: Column[Text]
    tier1_capital: Column[Number]
    threshold_pct: Column[Number]
    scenario: Nullable[Text]
    loss: Nullable[Number]
    loss_pct: Nullable[Number]


class BankingRows(ResultTable, name="banking"):
    """The banking book's figures that have a single value for each desk."""

    desk: Key[Text]
    asset_margin: Column[Number]
    liability_margin: Column[Number]
    own_funds_and_fixed_assets: Column[Number]
    transformation_result: Column[Number]
    unassigned: Column[Number]
    net_interest_income: Column[Number]
    result_risk: Column[Number]
    largest_open_cash_flow: Column[Number]
    equity_shift_bp: Column[Number]
    equity_change_estimate: Column[Number]
    positions_without_market_rate: Column[Count]
    equity: Nullable[Number]
    return_on_equity_pct: Nullable[Number]
    equity_change_exact: Nullable[Number]
    eve: Nullable[Number]
    eve_ratio_pct: Nullable[Number]
    base_nii: Nullable[Number]
    eve_loss: Nullable[Number]
    eve_loss_pct: Nullable[Number]
    nii_loss: Nullable[Number]
    nii_loss_pct: Nullable[Number]
    eve_scenario: Nullable[Text]
    nii_scenario: Nullable[Text]

    @classmethod
    def checks(cls) -> dict[str, pl.Expr]:
        margins = cls.asset_margin, cls.liability_margin, cls.own_funds_and_fixed_assets
        sources = [source.value for source in (*margins, cls.transformation_result, cls.unassigned)]
        rounding = 1e-2 + 1e-9 * pl.sum_horizontal(source.abs() for source in sources)
        excess = pl.sum_horizontal(sources) - cls.net_interest_income.value
        return {"the sources add up to net interest income": excess.abs() <= rounding}


class RunOffRows(ResultTable, name="run_off"):
    """Cash flows by period, and the par trades that close them."""

    desk: Key[Text]
    currency: Key[Text]
    period: Key[Text]
    end_date: Column[Day]
    curve: Column[Text]
    contractual: Column[Number]
    assumed: Column[Number]
    open_cash_flow: Column[Number]
    closing_notional: Column[Number]
    par_rate_pct: Column[Number]


class MismatchRows(ResultTable, name="mismatches"):
    """The value and the results that closing each currency's run-off balance would leave."""

    desk: Key[Text]
    currency: Key[Text]
    closing_value: Column[Number]
    change_up: Column[Number]
    change_down: Column[Number]
    positions_without_market_rate: Column[Count]
    mismatch: Nullable[Text]
    running_result: Nullable[Number]
    closing_result: Nullable[Number]


class IncomeRows(ResultTable, name="income"):
    """Net interest income by shock and period."""

    desk: Key[Text]
    scenario: Key[Text]
    period: Key[Text]
    end_date: Column[Day]
    base_income: Column[Number]
    is_loss_behind_gain: Column[Flag]
    income: Nullable[Number]
    variable_rate_change: Nullable[Number]
    roe_change_pct: Nullable[Number]
    variable_rate_pv: Nullable[Number]
    value_effect: Nullable[Number]


class CapacityRows(ResultTable, name="capacity"):
    """The whole bank's risk-bearing capacity."""

    desk: Key[Text]
    structural_result: Column[Number]
    required_result: Column[Number]
    positions_without_market_rate: Column[Count]
    scenario: Nullable[Text]
    loss: Nullable[Number]
    shortfall: Nullable[Number]


class StrategyRows(ResultTable, name="strategies"):
    """Each strategy's gain and loss against closing everything."""

    desk: Key[Text]
    strategy: Key[Text]
    forecast: Column[Text]
    is_dominated: Column[Flag]
    gain: Column[Number]
    loss: Column[Number]


class MissingDataRows(ResultTable, name="lacking"):
    """Positions that lack the data for a figure."""

    desk: Key[Text]
    position_id: Key[Text]
    figure: Key[Text]
    reason: Column[Text]
    positions_alike: Column[Count]
