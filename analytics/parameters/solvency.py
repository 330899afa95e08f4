"""The table `[solvency]`: the factors of Solvency II's interest-rate shocks."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ...schemas.tenors import tenor_years
from .base import AdjustmentBp, Currency, Table, Tenor, not_below

SOLVENCY_SCENARIOS = ("up", "down")
NEW_RULES_FROM = date(2027, 1, 30)
Factor = Literal["up_pct", "down_pct", "up_bp", "down_bp", "floor_pct"]


def _yearly(values: str, **at_the_end: float) -> dict[float, float]:
    """Return values by years, from those for 1, 2, 3 years and so on, and others like `y90`."""
    by_year = {float(year): float(value) for year, value in enumerate(values.split(), 1)}
    return by_year | {float(year[1:]): value for year, value in at_the_end.items()}


_FACTORS: dict[str, dict[Factor, dict[float, float]]] = {
    # Articles 166 and 167 of Delegated Regulation (EU) 2015/35.
    "2015": {
        "up_pct": _yearly("70 70 64 59 55 52 49 47 44 42 39 37 35 34 33 31 30 29 27 26", y90=20),
        "down_pct": _yearly("75 65 56 50 46 42 39 36 33 31 30 29 28 28 27 28 28 28 29 29", y90=20),
    },
    # The same articles as amended by Delegated Regulation (EU) 2026/269, ten years to a line.
    "2027": {
        "up_pct": _yearly(
            """61 53 49 46 45 41 37 34 32 30
            30 30 30 29 28 28 27 26 26 25
            25 24 24 23 22 22 21 21 20 20
            20 20 20 20 20 20 21 21 21 21
            21 21 21 21 21 21 21 21 21 21""",
            y90=20,
        ),
        "up_bp": _yearly(
            """214 186 172 161 158 144 130 119 112 105
            105 105 105 102 98 98 95 91 91 88
            87 85 82 80 78 76 74 72 70 69
            70 71 71 71 71 72 72 72 73 73
            74 74 75 75 75 75 75 74 74 73""",
            y60=0,
        ),
        "down_pct": _yearly(
            """58 51 44 40 40 38 37 38 39 40
            41 42 43 44 45 47 48 49 49 50
            49 50 51 51 52 52 53 53 53 53
            53 53 54 54 54 54 55 55 56 57
            57 58 59 61 62 62 63 64 64 65""",
            y90=20,
        ),
        "down_bp": _yearly(
            """116 99 83 74 71 67 63 62 61 61
            60 60 59 58 57 56 55 54 52 50
            49 49 48 48 47 46 45 44 42 41
            40 39 37 36 35 34 33 32 31 30
            29 28 27 26 25 23 22 21 19 18""",
            y60=0,
        ),
        "floor_pct": {1: -1.25, 7: -1.25, 20: -0.893},
    },
}
_ONLY_UNDER = {"2015": ("min_up_bp",), "2027": ("up_bp", "down_bp", "floor_pct", "ufr_shift_bp")}
FACTOR_KEYS = ("up_pct", "down_pct", *_ONLY_UNDER["2015"], *_ONLY_UNDER["2027"])
"""The keys of the table that replace a factor of the regulation."""
_BasisPoints = Annotated[float, Field(ge=0, le=5000), not_below(3, "105 for 1.05%")]
_Percent = Annotated[float, Field(ge=0), not_below(2, "42 for 42%")]
_Floor = Annotated[float, Field(ge=-50, le=0), not_below(0.05, "-0.893 for -0.893%")]


class Solvency(Table):
    """The rules of the shocks. A factor that is given for a tenor replaces the regulation's."""

    rules: Literal["2015", "2027"]
    risk_free_curves: dict[Currency, str] = {}
    """The curve of each currency whose rates size the shock."""
    volatility_adjustment_bp: dict[Currency, AdjustmentBp] = {}
    """What each currency's risk-free curve includes, but is not shocked."""
    up_pct: dict[Tenor, Annotated[_Percent, Field(le=1000)]] = {}
    down_pct: dict[Tenor, Annotated[_Percent, Field(le=100)]] = {}
    up_bp: dict[Tenor, _BasisPoints] = {}
    down_bp: dict[Tenor, _BasisPoints] = {}
    floor_pct: dict[Tenor, _Floor] = {}
    min_up_bp: _BasisPoints = 100
    ufr_shift_bp: Annotated[float, Field(ge=0, le=500), not_below(1, "15 for 0.15%")] = 15

    @field_validator("rules", mode="before")
    @classmethod
    def _year_as_text(cls, rules: Any) -> Any:
        return str(rules) if type(rules) is int else rules

    @model_validator(mode="after")
    def _factors_fit_rules(self) -> Self:
        for rules, keys in _ONLY_UNDER.items():
            for key in keys if rules != self.rules else ():
                if key in self.model_fields_set:
                    raise ValueError(f'{key} applies only with rules = "{rules}"')
        return self

    def factor(self, name: Factor) -> tuple[list[float], list[float]]:
        """Return ascending maturities in years, and the factor at each, with the user's own."""
        own = {tenor_years(tenor): value for tenor, value in getattr(self, name).items()}
        by_years = dict(sorted((_FACTORS[self.rules][name] | own).items()))
        return [*by_years], [*by_years.values()]
