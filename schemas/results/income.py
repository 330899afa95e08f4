"""The tables of the forecast of net interest income, its ZP and its backtest."""

from .table import (
    Column,
    Count,
    Day,
    Flag,
    Key,
    Nullable,
    NullableKey,
    Number,
    ResultTable,
    Scope,
    Text,
)

OVERNIGHT_PRODUCT = "(overnight)"
"""The product under which a forecast shows the money that funds a change in the net balance."""


class IncomeShockRows(ResultTable, name="income_shocks"):
    """The change in a year's income on a constant balance sheet, without own funds."""

    desk: Key[Text]
    currency: Key[Text]
    scenario: Key[Text]
    delta_nii: Nullable[Number]


class IncomeForecastRows(ResultTable, name="income_forecast"):
    """Balances and interest by product, scenario and month."""

    desk: Key[Text]
    product: NullableKey[Text]
    scenario: Key[Text]
    month: Key[Count]
    end_date: Column[Day]
    balance: Nullable[Number]
    interest_income: Nullable[Number]
    interest_expense: Nullable[Number]


class IncomeRiskRows(ResultTable, name="income_risk"):
    """The next twelve months' income, its ZP, and the balances that it starts from."""

    desk: Key[Text]
    confidence: Column[Number]
    paths: Column[Count]
    history_years: Column[Number]
    assets: Column[Number]
    liabilities: Column[Number]
    base_income: Nullable[Number]
    income_zp: Nullable[Number]


class IncomeEffectRows(ResultTable, name="income_effects"):
    """A forecast for a calendar month, and what actual rates and volumes would have changed."""

    scope = Scope.HISTORY

    desk: Key[Text]
    end_date: Key[Day]
    holds_positions: Column[Flag]
    forecast: Nullable[Number]
    rate_effect: Nullable[Number]
    volume_effect: Nullable[Number]
