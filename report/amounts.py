"""Amounts of money, rounded to three significant digits with a unit such as "m" or "bn"."""

import math

UNITS = ((1e12, "tn"), (1e9, "bn"), (1e6, "m"), (1e3, "k"), (1.0, ""))


def scaled_amount(value: float) -> tuple[str, float]:
    """Return an amount as three significant digits and the size of their unit.

    For example, 45,600,000 gives ("45.6", 1e6).
    """
    for size, _ in UNITS:
        if abs(value) >= 0.9995 * size:
            scaled = value / size
            return f"{scaled:,.{2 - min(int(math.log10(abs(scaled) * 1.0005)), 2)}f}", size
    return f"{value:.2f}" if abs(value) >= 0.005 else "0", 1.0


def short_amount(value: float) -> str:
    """Return an amount as the commands print it, such as 1.23bn, 45.6m or 789k."""
    digits, size = scaled_amount(value)
    return digits + dict(UNITS)[size]
