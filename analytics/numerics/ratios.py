"""Division that gives NaN where the denominator is negligible."""

import numpy as np

from ...schemas.arrays import Floats


def ratio(
    numerator: Floats | float, denominator: Floats | float, negligible: Floats | float = 0.0
) -> Floats:
    """Return the quotient, or NaN where the denominator's size is at most `negligible`."""
    return numerator / np.where(np.abs(denominator) > negligible, denominator, np.nan)
