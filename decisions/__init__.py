"""Decision support on a computed date: what-if, stress tests, hedges, optima and immunisation.

Each function is imported when it is first used, which keeps the commands' start-up short.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .cash_flows import cashflows
    from .immunisation import immunise
    from .run_replay import replay
    from .stress_tests import reverse_stress, stress
    from .trade_proposals import hedge, optimise
    from .what_if import whatif

__all__ = [
    "cashflows",
    "hedge",
    "immunise",
    "optimise",
    "replay",
    "reverse_stress",
    "stress",
    "whatif",
]

_MODULES = {
    "cashflows": ".cash_flows",
    "whatif": ".what_if",
    "immunise": ".immunisation",
    "replay": ".run_replay",
    **dict.fromkeys(("hedge", "optimise"), ".trade_proposals"),
    **dict.fromkeys(("reverse_stress", "stress"), ".stress_tests"),
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)
