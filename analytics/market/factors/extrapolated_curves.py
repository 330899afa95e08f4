"""Build one date's extrapolated curve from its liquid rates and its settings."""

import numpy as np

from ....schemas.messages.message import Message
from ...conventions.dates import to_date
from ...conventions.units import PERCENT
from ...parameters.curves import Extrapolation
from ..extrapolation import MAX_ALPHA, Extrapolated, FirstSmoothingPoint, SmithWilson
from .block import Pillars


def extrapolate(
    name: str, rules: Extrapolation, day: int, pillars: Pillars
) -> Extrapolated | Message:
    """Return the curve through the liquid pillars that were quoted on a day, or why it has none."""
    (tenors, liquid), ufr = pillars, float(np.log1p(rules.ufr_pct * PERCENT))
    if missing := [tenor for tenor in rules.weights if tenor not in tenors]:
        return Message("extrapolation_lacks_rate", curve=name, tenor=missing[0], day=to_date(day))
    if rules.method == "first_smoothing_point":
        alpha, weights = rules.alpha_pct * PERCENT, tuple(rules.weights.values())
        return FirstSmoothingPoint(liquid.offsets_days, liquid.values, ufr, alpha, weights)
    return SmithWilson.fitted(liquid, ufr, rules.convergence_point_years) or Message(
        "extrapolation_does_not_converge",
        curve=name,
        day=to_date(day),
        years=rules.convergence_point_years,
        alpha=MAX_ALPHA,
    )
