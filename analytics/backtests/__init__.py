"""Test ZP and VaR forecasts against the P&L that followed."""

from .table import BACKTEST_COLUMNS, backtest

__all__ = ["BACKTEST_COLUMNS", "backtest"]
