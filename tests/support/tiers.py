"""Which test files `make test` leaves to `make test-slow`. All others are in the main tier."""

from fnmatch import fnmatch

_SLOW = (
    # These run many nights, or need Dask, a browser, a server of their own or a killed process.
    *("flows/*", "warehouse/*", "tasks/*", "decisions/*", "extending/*", "sql/*"),
    *("cli/test_ageing.py", "cli/test_audit.py", "cli/test_demo.py", "test_wheel.py"),
    *("release/test_old_client.py", "release/test_workspace.py", "test_manual_*.py"),
    *("report/test_demo_report.py", "report/test_model_change.py", "report/test_troubled_night.py"),
    # These try hundreds of random positions, markets or files.
    "analytics/laws/*",
    *("analytics/banking/test_every_type.py", "analytics/banking/test_risk_free.py"),
    *("analytics/instruments/test_balances.py", "analytics/instruments/test_front_office.py"),
    *("analytics/instruments/test_position_files.py", "analytics/limits/test_scale_factor.py"),
    *("analytics/market/test_reads.py", "analytics/market/test_swap_curves.py"),
    *("analytics/measures/test_unseen_risk.py", "analytics/scenarios/test_oberman_claims.py"),
    *("analytics/pricers/test_bermudans.py", "analytics/pricers/test_lattice.py"),
    *("inputs/fetch/*", "inputs/formats/test_saved_forms.py", "inputs/readers/test_expressions.py"),
)
_MAIN_ALL_THE_SAME = ("flows/test_nights.py", "flows/test_limits.py", "decisions/test_stress.py")


def is_slow(path):
    """`path` is that of a test file, relative to tests/."""
    return path not in _MAIN_ALL_THE_SAME and any(fnmatch(path, pattern) for pattern in _SLOW)
