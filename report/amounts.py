"""Amounts of money, rounded to three significant digits with a unit such as "m" or "bn"."""

import math

UNITS = ((1e12, "tn"), (1e9, "bn"), (1e6, "m"), (1e3, "k"), (1.0, ""))


def scaled_amount(value: float, more_digits: int = 0) -> tuple[str, float]:
    """Return an amount as three or more significant digits and the size of their unit.

    For example, 45,600,000 gives ("45.6", 1e6).
    """
    for size, _ in UNITS:
        if abs(value) >= 0.9995 * size:
            scaled = value / size
            decimals = 2 - min(int(math.log10(abs(scaled) * 1.0005)), 2)
            return f"{scaled:,.{decimals + more_digits}f}", size
    return f"{value:.{2 + more_digits}f}" if abs(value) >= 0.005 else "0", 1.0


def short_amount(value: float, more_digits: int = 0) -> str:
    """Return an amount as the commands print it, such as 1.23bn, 45.6m or 789k."""
    digits, size = scaled_amount(value, more_digits)
    return digits + dict(UNITS)[size]


def digits_to_differ(value: float | None, bound: float | None) -> int:
    """Return how many more digits a figure and its bound need so as not to read the same."""
    if value is None or bound is None:
        return 0
    sizes = abs(value), abs(bound)
    enough = (n for n in range(5) if len({scaled_amount(size, n) for size in sizes}) == 2)
    return next(enough, 0)


def against(value: float, bound: float) -> str:
    """Return a figure and its bound as the commands print them, such as "2.31m against 1.60m"."""
    more = digits_to_differ(value, bound)
    return f"{short_amount(value, more)} against {short_amount(bound, more)}"
