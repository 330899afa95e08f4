"""Parse a stress scenario from its name in the settings, or from a short description."""

from typing import Any

from pydantic import ValidationError

from ..analytics.parameters.banking import Scenario
from ..analytics.parameters.parameters import Parameters
from ..analytics.scenarios.estimation import FACTOR_NAMES
from ..analytics.scenarios.shocks import DEFAULT_SCENARIOS
from ..schemas.errors import ZinsriskError

_FORMS = "100bp, 3M=150,10Y=-25, level=1,steepness=-2, spread=50 or 1994-02-03..1994-11-07"


def scenario_of(text: str, parameters: Parameters) -> Scenario:
    """Return the scenario that a text names or describes.

    A description has parts separated by commas, such as 100bp, 10Y=-25, level=2, spread=5,
    curve=UST or DATE..DATE.
    """
    named = DEFAULT_SCENARIOS | parameters.stress
    if text in named:
        return named[text]
    keys: dict[str, Any] = {}
    try:
        for part in text.split(","):
            _add_part(keys, part.strip())
        return Scenario.model_validate(keys)
    except ValidationError as error:
        problem = error.errors()[0]
        cause = ": ".join([*map(str, problem["loc"][:1]), problem["msg"]])
        raise ZinsriskError(f"scenario {text}: {cause.replace('Value error, ', '')}") from None
    except ValueError:
        raise ZinsriskError(
            f"{text} is no scenario. Name one of {', '.join(named)}, or write a move like {_FORMS}"
        ) from None


def _add_part(keys: dict[str, Any], part: str) -> None:
    """Add one part of a description to a scenario's settings.

    Raise `ValueError` if it is invalid.
    """
    name, _, size = (word.strip() for word in part.rpartition("="))
    if name == "curve":
        keys["curves"] = (*keys.get("curves", ()), size)
    elif ".." in part:
        keys["from_date"], keys["to_date"] = part.split("..")
    elif name in keys.get("factors_sd", {}) | keys.get("tenors_bp", {}):
        raise ZinsriskError(f"the scenario moves {name} twice; name it once")
    elif name.lower() in ("spread", "spreads") and "spread_bp" not in keys:
        keys["spread_bp"] = float(size.removesuffix("bp"))
    elif name.lower() in ("breakeven", "breakevens") and "breakeven_bp" not in keys:
        keys["breakeven_bp"] = float(size.removesuffix("bp"))
    elif name in FACTOR_NAMES:
        keys.setdefault("factors_sd", {})[name] = float(size.removesuffix("sd"))
    elif name:
        keys.setdefault("tenors_bp", {})[name] = float(size.removesuffix("bp"))
    elif "parallel_bp" in keys:
        raise ValueError("two parallel moves, or a decimal comma")
    else:
        keys["parallel_bp"] = float(size.removesuffix("bp"))
