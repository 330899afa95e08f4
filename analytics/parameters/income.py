"""Settings of the forecast of net interest income."""

from typing import Literal

from pydantic import Field

from .base import Table

BASE = "base"
"""The scenario of a forecast that has no shock."""
BUILT_IN_RATES = ("constant", "forward")
BalanceSheet = Literal["constant", "run_off", "plan"]


class IncomeSettings(Table):
    """The horizon and the assumptions of `income_forecast` and of the ZP of income."""

    months: int = Field(default=24, ge=1, le=60)
    balance_sheet: BalanceSheet = "constant"
    base_rates: str = "constant"
    """`constant`, `forward`, or the `forecast_name` of a stress scenario."""


def forecast_name(scenario: str) -> str:
    """Return the name of a stress scenario in a forecast, where some names have a meaning."""
    return f"stress.{scenario}" if scenario in (BASE, *BUILT_IN_RATES) else scenario
