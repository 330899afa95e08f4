"""Decision support on a computed date: what-if, stress tests, hedges, optima and immunisation."""

from .cash_flows import cashflows
from .immunisation import immunise
from .queries import sql
from .run_replay import replay
from .settings_comparison import compare
from .stress_tests import reverse_stress, stress
from .trade_proposals import hedge, optimise
from .what_if import whatif

__all__ = [
    "cashflows",
    "compare",
    "hedge",
    "immunise",
    "optimise",
    "replay",
    "reverse_stress",
    "sql",
    "stress",
    "whatif",
]
