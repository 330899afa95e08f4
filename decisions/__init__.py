"""Decision support on a computed date: what-if, stress tests, hedges, optima and immunisation."""

from .cash_flows import cashflows
from .explanations import explain
from .immunisation import immunise
from .income_forecast import income
from .queries import sql
from .register import incidents, rename_desk, review
from .run_replay import replay
from .selection_risk import risk
from .settings_comparison import compare
from .stress_tests import reverse_stress, stress
from .trade_proposals import hedge, optimise
from .what_if import whatif

__all__ = [
    "cashflows",
    "compare",
    "explain",
    "hedge",
    "immunise",
    "incidents",
    "income",
    "optimise",
    "rename_desk",
    "replay",
    "reverse_stress",
    "review",
    "risk",
    "sql",
    "stress",
    "whatif",
]
