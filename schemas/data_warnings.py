"""Warnings about input that looks suspicious but was still used, and the checks that raise them."""

from typing import Literal, NamedTuple, get_args

GapKind = Literal[
    "credit_spread",
    "proxy",
    "beyond_last_pillar",
    "before_first_pillar",
    "filled_history",
    "no_smile",
    "fx_basis",
    "unvalued_option",
    "floating_annuity",
    "futures_convexity",
    "inflation",
    "cap_time_value",
    "deposit_floor",
    "perpetual",
]
"""The kinds of model gap. A material gap is reported as a warning whose check is its kind."""
_AddedCheck = Literal[
    GapKind,
    "zero_forecast",
    "self_check",
    "other_index",
    "replaced_value",
    "replaced_limit",
    "missing_pnl",
    "moved_file",
    "par_swap_quotes",
    "irregular_schedule",
    "lone_leg",
    "distressed_price",
    "outlier",
    "changed_terms",
    "past_maturity",
    "one_sided",
    "ignored_terms",
    "left_out",
    "ledger_difference",
    "not_reconciled",
    "future_start",
    "rate_expired",
    "unused_schedule",
    "deposit_cap",
    "eu_rules",
    "few_scenarios",
    "long_horizon",
    "call_passed",
    "volatility_quotes",
    "tenor_jump",
    "fixing_mismatch",
    "far_fixing",
    "attribute_values",
    "unused_limit",
    "renamed_desk",
    "unused_benchmark",
    "unbooked_payments",
    "solvency_rules",
    "curve_parameters",
    "income_plan",
    "short_income_history",
    "matured_since_delivery",
]
ADDED_CHECKS: tuple[str, ...] = get_args(_AddedCheck)
"""The checks that were added after version 0.1."""

Check = Literal[
    _AddedCheck,
    "fractions",
    "source_convention",
    "ignored_columns",
    "assumption",
    "unterminated",
    "spike",
    "repeated_curve",
    "thin_curve",
    "stale_curve",
    "unusable_curve",
    "stale_book",
    "vanished_desk",
    "size_jump",
    "desk_spelling",
    "short_history",
    "estimated_fixings",
    "default_forward_curve",
    "no_shock_sizes",
    "unknown_product",
]


class DataWarning(NamedTuple):
    """A warning about the input, with the check that raised it and the desk that it concerns."""

    check: Check
    message: str
    desk: str | None = None
    series: str | None = None
    """A curve, volatility series or currency. If set, desks that depend on it are incomplete."""
