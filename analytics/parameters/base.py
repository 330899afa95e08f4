"""The base and the value types of every table in the settings."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from ...schemas.tenors import MAX_YEARS, canonical_tenor, tenor_years


def _check_ascending(tenors: tuple[str, ...]) -> tuple[str, ...]:
    years = list(map(tenor_years, tenors))
    if not years or years != sorted(set(years)) or years[-1] > MAX_YEARS:
        raise ValueError(f"list at least one tenor, shortest first, each once, up to {MAX_YEARS}Y")
    return tenors


Currency = Annotated[str, Field(pattern=r"^[A-Z]{3}$")]
Tenor = Annotated[str, AfterValidator(canonical_tenor)]
Tenors = Annotated[tuple[Tenor, ...], AfterValidator(_check_ascending)]


class Table(BaseModel):
    """A table of the settings. It is immutable, and rejects unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def not_below(least: float, example: str) -> AfterValidator:
    """Return a validator that refuses a number so near zero that it must be in another unit.

    Zero itself is accepted. `example` shows the right unit, like "3.3 for 3.3%".
    """

    def checked(value: float) -> float:
        if 0 < abs(value) < least:
            raise ValueError(f"{value:g} is too small to be in this key's unit; write {example}")
        return value

    return AfterValidator(checked)


AdjustmentBp = Annotated[float, Field(ge=-1000, le=1000), not_below(1, "17 for 0.17%")]
