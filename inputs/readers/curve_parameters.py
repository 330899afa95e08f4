"""Compare the parameters that a supervisor's curve file states with the curve's settings."""

import math
import re
from collections.abc import Iterator, Mapping

from ...analytics.parameters.curves import Extrapolation
from ...schemas.messages.message import Message
from ...schemas.tenors import tenor_years
from ...schemas.text import name_key

_UFR, _LAST_LIQUID = ("ufr", "ultimateforward"), ("llp", "lastliquid")
_SMOOTHING_POINT = ("fsp", "firstsmoothing")
_NUMBER = re.compile(r"-?\d+(?:[.,]\d+)?")
_LEAST_UFR_PCT, _MOST_UFR_PCT = 0.2, 20


def parameter_differences(stated: Mapping[str, str], rules: Extrapolation) -> Iterator[Message]:
    """Yield a message for a UFR, and for a last liquid point, that differs from the settings.

    `stated` has the text of each parameter, by the name of its row.
    """
    point = _find(stated, _LAST_LIQUID)
    if rules.method == "first_smoothing_point" or point is None:
        point = _find(stated, _SMOOTHING_POINT) or point
    if found := _find(stated, _UFR):
        name, ufr = found
        # It may be a fraction, in percent or in basis points.
        ufr *= 100 if abs(ufr) < _LEAST_UFR_PCT else 0.01 if ufr > _MOST_UFR_PCT else 1
        if not math.isclose(ufr, rules.ufr_pct, abs_tol=1e-6):
            yield _difference(name, stated[name], f"ufr_pct = {rules.ufr_pct:g}")
    if point and not math.isclose(point[1], tenor_years(rules.last_liquid)):
        yield _difference(point[0], stated[point[0]], f'last_liquid = "{rules.last_liquid}"')


def _find(stated: Mapping[str, str], names: tuple[str, ...]) -> tuple[str, float] | None:
    """Return the name and the number of the first parameter whose name starts like one of these."""
    for name, text in stated.items():
        if name_key(name).startswith(names) and (number := _NUMBER.search(text)):
            return name, float(number[0].replace(",", "."))
    return None


def _difference(name: str, text: str, setting: str) -> Message:
    return Message("curve_parameter_differs", name=name, stated=text, setting=setting)
