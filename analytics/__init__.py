"""Measure interest-rate risk on arrays and frames, without Prefect or DuckDB."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ..schemas.errors import ZinsriskError

if TYPE_CHECKING:
    from .backtests import backtest
    from .frames import measure_risk
    from .parameters.parameters import Parameters

__all__ = ["Parameters", "ZinsriskError", "backtest", "measure_risk"]

_MODULES = {
    "Parameters": ".parameters.parameters",
    "backtest": ".backtests",
    "measure_risk": ".frames",
}


def __getattr__(name: str) -> Any:
    # Import on demand, so that `zinsrisk sql` gets the error class without loading numpy or polars.
    if name not in _MODULES:
        raise AttributeError(name)
    return getattr(import_module(_MODULES[name], __name__), name)
